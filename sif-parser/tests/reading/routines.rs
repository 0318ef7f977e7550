//! Slips in appended Fortran.

use super::*;

/// A problem whose element is the function `F(X)` with these statements.
fn with_body(statements: &str) -> String {
    let data =
        free("VARIABLES;_X\nGROUPS;N G\nELEMENT TYPE;EV T V\nELEMENT USES;T E T;V E V_X\nGROUP USES;E G E");
    let part =
        "ELEMENTS\nTEMPORARIES\n R  F\n F  F\nINDIVIDUALS\n T  T\n F                      F( V )\nENDATA\n";
    let setter = "      SUBROUTINE SET(I)\n      I = 1\n      END\n";
    format!("{data}{part}      REAL*8 FUNCTION F(X)\n      REAL*8 X\n{statements}\n      END\n{setter}")
}

/// `F = kept` up to column 72, and then `lost`.
fn crossing(kept: &str, lost: &str) -> String {
    with_body(&format!("      F = {kept:>62}{lost}"))
}

#[test]
fn a_statement_that_crosses_column_72_gets_a_warning() {
    for (kept, lost) in [("2.0", "*X"), ("X*1.2", "5"), ("X ", " + 1")] {
        warned(&crossing(kept, lost), "columns");
    }
    assert!(parse(&crossing("2.0*", "X")).unwrap_err().help().unwrap().contains("column 72"));
}

#[test]
fn sequence_numbers_and_comments_may_follow_column_72() {
    for (kept, lost) in [("X", "FUN00010"), ("X", "      10"), ("X ", "10"), ("X ! a", ", b"), ("X", " ! a")]
    {
        model(&crossing(kept, lost));
    }
}

#[test]
fn a_variable_or_a_result_that_nothing_assigns_gets_a_warning() {
    for (body, place) in
        [("      F = XX", "XX"), ("      FF = X", "FUNCTION"), ("      REAL A(2)\n      F = A(1)", "A(1)")]
    {
        let text = with_body(body);
        warned(&text, "unassigned");
        assert_eq!(parse(&text).unwrap().warnings[0].line(), line_of(&text, place));
    }
}

#[test]
fn a_variable_may_be_set_without_an_assignment() {
    for setting in [
        "COMMON /B/ I",
        "DATA I /1/",
        "EQUIVALENCE (I, J)\n      J = 1",
        "CALL SET(I)",
        "DO I = 1, 2\n      END DO",
    ] {
        model(&with_body(&format!("      {setting}\n      F = X * I")));
    }
}
