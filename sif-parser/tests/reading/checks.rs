//! What a file's author is told.

use sifopt_parser::Severity;

use super::*;

fn check(text: &str) -> Vec<Diagnostic> {
    sifopt_parser::check(&source(text), &Options::default()).1
}

fn places(diagnostics: &[Diagnostic], severity: Severity) -> Vec<(&str, Option<usize>)> {
    diagnostics.iter().filter(|it| it.severity() == severity).map(|it| (it.code(), it.line())).collect()
}

#[test]
fn a_sound_file_has_no_diagnostic() {
    assert_eq!(check(SAMPLE), []);
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    for (old, new, meant) in [
        ("COST      SLACK ", "COST      SLCAK ", "SLACK"),
        ("RIGHT     CAP", "RIGHT     cap", "CAP"),
        ("HALF      WEIGHT", "HALF      WIEGHT", "WEIGHT"),
        ("E(I)      GAP", "E(I)      GAPP", "GAP"),
        ("E(I)      POWER", "E(I)      POWR ", "POWER"),
        ("BOUNDS", "BOUNSD", "BOUNDS"),
        ("START POINT", "START PIONT", "START POINT"),
        ("INDIVIDUALS", "INDIVIDUAL", "INDIVIDUALS"),
        ("SIN( U * POWER )", "SIN( U * POWRE )", "POWER"),
        ("ABS( T ) .LE.", "ABSS( T ) .LE.", "ABS"),
    ] {
        let text = edited(old, new);
        let error = parse(&text).unwrap_err();
        assert_eq!(error.help(), Some(format!("did you mean `{meant}`?").as_str()), "{error}");
        assert_eq!((error.file(), error.line()), (Some("test.sif"), line_of(&text, new)));
    }
}

#[test]
fn an_error_in_a_loop_gives_the_name_that_was_meant() {
    let error =
        parse(&edited("N-1\n IA I+1       I         1", "N-1\n IA I+1       I         2")).unwrap_err();
    assert_eq!(error.message(), "the variable `X4`, which `X(I+1)` stands for here, is not defined");
    assert_eq!(error.column(), Some(40));
}

#[test]
fn one_run_reports_each_fault_once() {
    let faults = [
        (" RM HALF      WEIGHT    0.5", " RM HALF      WEIGHT    O.5", "syntax"),
        (" L  CAP       SLACK     1.0", " L  CAP       SLOCK     1.0", "undefined-name"),
        (" UP BOX       X2        1.25D+1", " UP BOX       X2        -11.0", "crossed-bounds"),
        (" FR BOX       SLACK", " FE BOX       SLACK", "syntax"),
        (" XT E(I)      GAP\n ZV E(I)      LEFT                     X(I)", " XT E(I)      GAP", "unset"),
        (" F+                     - U", " F+                     - * U", "syntax"),
        (" F                      V", " F                      W", "undefined-name"),
    ];
    let text = faults.iter().fold(SAMPLE.to_owned(), |text, (old, new, _)| text.replacen(old, new, 1));
    let expected = faults.map(|(_, new, code)| (code, line_of(&text, new)));
    assert_eq!(places(&check(&text), Severity::Error), expected);
}

#[test]
fn a_misspelt_heading_is_one_fault() {
    for (old, new) in [("BOUNDS", "BOUNSD"), ("ELEMENT USES", "ELEMENT USE"), ("INDIVIDUALS", "INDIVIDUAL")] {
        let text = edited(old, new);
        assert_eq!(places(&check(&text), Severity::Error), [("syntax", line_of(&text, new))]);
    }
}

#[test]
fn what_is_left_unset_is_an_error() {
    for (card, message) in [
        (" XP E(I)      POWER     2.0\n", "the parameter `POWER` of the element `E1` is never set"),
        (
            " ZP COST      EDGE                     WEIGHT\n",
            "the parameter `EDGE` of the group `COST` is never set",
        ),
        (" F                      V\n", "the type `HUBER` has no `F` card to give its value"),
        (" OD I\n", "this loop is still open at the CONSTANTS card"),
    ] {
        assert_eq!(parse(&edited(card, "")).unwrap_err().message(), message);
    }
    let data = &SAMPLE[..SAMPLE.find("ELEMENTS").unwrap()];
    assert_eq!(
        parse(data).unwrap_err().message(),
        "the element type `GAP` is used, but its function is never given"
    );
}

#[test]
fn only_a_check_mentions_what_is_doubtful_but_well_defined() {
    for (old, added, code) in [
        (" IE 1 ", " IE SPARE               1", "unused-name"),
        (" IE 1 ", " RE SPARE               1.0", "unused-name"),
        ("    SLACK\n", "    SPARE", "unused-name"),
        (" EV GAP", " EV SPARE     X", "unused-name"),
        (" R  TWO", " R  SPARE", "unused-name"),
        ("\nRANGES", "    OTHER     CAP       1.0", "unused-vector"),
        (" G  U", " F+                     + 0.1", "single-precision"),
    ] {
        let text = edited(old, &format!("{added}\n{old}"));
        assert_eq!(parse(&text).unwrap().warnings, []);
        assert_eq!(places(&check(&text), Severity::Warning), [(code, line_of(&text, added))], "{added}");
    }
}

#[test]
fn a_misspelt_vector_is_not_dropped_in_silence() {
    let model = warned(&edited("    FIRST     X1", "    FRIST     X1"), "unused-vector");
    assert_eq!(model.variables.start[0], 0.5);
}

#[test]
fn control_codes_in_a_file_do_not_reach_a_message() {
    let error = parse(&edited("COST      SLACK ", "COST      \u{1b}[31mS")).unwrap_err();
    assert!(!error.message().contains('\u{1b}') && !error.card().unwrap().contains('\u{1b}'));
}
