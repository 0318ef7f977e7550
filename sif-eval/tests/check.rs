//! `check` finds wrong derivative cards and a start at which a function is undefined.

mod common;

use sifopt_eval::{Diagnostic, Options, Severity, check, examples};

/// The faults of an example after one piece of it is replaced, and the new text.
fn faults(example: &str, old: &str, new: &str) -> (Vec<Diagnostic>, String) {
    let text = examples::get(example).unwrap();
    assert!(text.contains(old));
    let text = text.replacen(old, new, 1);
    (check(&common::source(&text), &Options::default()), text)
}

#[track_caller]
fn only_fault(example: &str, old: &str, new: &str, code: &str, line: &str) -> Diagnostic {
    let (mut faults, text) = faults(example, old, new);
    let found: Vec<_> = faults.iter().map(|fault| (fault.code(), fault.line())).collect();
    assert_eq!(found, [(code, common::line_of(&text, line))]);
    faults.remove(0)
}

#[test]
fn a_wrong_card_is_an_error_at_that_card_with_both_values() {
    let fault =
        only_fault("chain", "DY        DY        2.0", "DY        DY        2.5", "wrong-derivative", "2.5");
    assert_eq!(fault.severity(), Severity::Error);
    assert!(
        fault
            .message()
            .starts_with("this H card gives 2.5, but the second derivative of LENGTH2 in DY and DY is 2.0")
    );
}

#[test]
fn cards_of_groups_and_of_routines_are_checked() {
    only_fault("surface", "0.5 / S", "0.625 / S", "wrong-derivative", "0.625");
    only_fault("kepler", "DDU( 3 ) = - E", "DDU( 3 ) = E", "wrong-derivative", " H  P         P");
}

#[test]
fn a_card_that_is_wrong_on_one_branch_is_found() {
    only_fault(
        "huber",
        "SIGN( D, R )",
        "SIGN( D, - R )",
        "wrong-derivative",
        " G                      SLOPE",
    );
}

#[test]
fn a_missing_card_is_reported_at_the_function() {
    let card = " H  R         H         2.0 * PI * R\n";
    only_fault("can", card, "", "missing-derivative", "PI * R * R * H");
    let fault = only_fault("entropy", " H  P         P         1.0 / P\n", "", "missing-derivative", "P * L");
    assert_eq!(fault.severity(), Severity::Warning);
}

#[test]
fn cancellation_in_a_right_card_is_not_a_fault() {
    assert_eq!(faults("rosenbrock", "2.0 * V", "( 2.0 * V + 1.0D13 ) - 1.0D13").0, []);
}

#[test]
fn a_function_that_is_undefined_at_the_start_is_named() {
    let fault = only_fault("entropy", "RI        1.0", "RI        -1.0", "non-finite-start", "P * L");
    assert!(fault.message().contains("P = -1.0"), "{fault}");
}

#[test]
fn a_routine_that_stops_at_the_start_is_an_error() {
    only_fault("kepler", "I = 1, 100", "I = 1, 1", "evaluation", "STOP");
}

#[test]
fn a_type_with_many_variables_is_checked() {
    let names = ["A", "B", "C", "D", "E", "F"];
    let cards = |card: fn(&str) -> String| names.map(card).concat();
    let text = format!(
        "NAME          WIDE\nVARIABLES\n{}GROUPS\n N  OBJ\nELEMENT TYPE\n{}ELEMENT USES\n T  E         SUM\n{}\
         GROUP USES\n E  OBJ       E\nENDATA\nELEMENTS      WIDE\nINDIVIDUALS\n T  SUM\n F{:22}A+B+C+D+E+F*F\n{}ENDATA\n",
        cards(|name| format!("    {name}\n")),
        cards(|name| format!(" EV SUM       {name}\n")),
        cards(|name| format!(" V  E         {name:25}{name}\n")),
        "",
        cards(|name| format!(" G  {name:20}1.0\n H  {name:10}{name:10}0.0\n")),
    );
    let lines: Vec<_> =
        check(&common::source(&text), &Options::default()).iter().map(Diagnostic::line).collect();
    assert_eq!(lines, [" G  F", " H  F"].map(|card| common::line_of(&text, card)));
}
