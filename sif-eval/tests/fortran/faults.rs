//! Each fault is reported at its line, at load if it can be.

use sifopt_eval::{EvaluatorSettings, Options, PartiallySeparable, Problem};

use crate::{common, file};

#[test]
fn what_cannot_be_run_is_refused_at_load() {
    for (statements, code, line) in [
        ("F = 1; READ (5, *) F", "unsupported", "READ"),
        ("OPEN (7, FILE = 'a')", "unsupported", "OPEN"),
        ("COMPLEX Z", "unsupported", "COMPLEX"),
        ("SELECT CASE (I)", "unsupported", "SELECT"),
        ("CHARACTER*4 S; S(1:2) = 'ab'", "unsupported", "S(1:2)"),
        ("EQUIVALENCE (D, I); DATA I / 1 /", "unsupported", "DATA I"),
        ("F = 1; CALL SYSTEM('ls')", "undefined-name", "SYSTEM"),
        ("F = G(X); END; FUNCTION G(A); IMPLICIT NONE; REAL G; G = B", "undefined-name", "G = B"),
        ("F = (X + 1", "syntax", "(X + 1"),
        ("GO TO 7", "fortran", "GO TO"),
        ("1 F = 1; 1 F = 2", "fortran", "F = 2"),
        ("DO 1 I = 1, 2; F = 1", "fortran", "DO 1"),
        ("IF (X .GT. 0) THEN", "fortran", "THEN"),
        ("ELSE", "fortran", "ELSE"),
        ("IF (X) F = 1", "fortran", "IF (X)"),
        ("CALL S(X); END; SUBROUTINE S(A, B)", "fortran", "CALL S"),
        ("DIMENSION A(2); F = A(1, 1)", "fortran", "A(1, 1)"),
        ("DIMENSION A(2); DATA A / 1 /", "fortran", "DATA A"),
        ("DIMENSION A(2000000000); F = A(1)", "limit", "F = A"),
        ("G(T) = G(T); F = G(X)", "limit", "G(T)"),
        ("DATA ((A, I = 1, 0), J = 1, 2000000000) / 1 /", "limit", "DATA (("),
    ] {
        let text = file(statements);
        let error = common::parse(&text).map(drop).expect_err(statements);
        assert_eq!(
            (error.code(), error.line()),
            (code, common::line_of(&text, line)),
            "{statements}: {error}"
        );
    }
}

#[test]
fn a_run_that_fails_gives_nan_and_says_why() {
    let mut options = Options::default();
    options.limits.fortran_steps = 100_000;
    for (statements, words, line) in [
        ("IF (X .GT. 2) STOP 'large'", "F reached a STOP", "STOP"),
        ("DIMENSION A(2); A(INT(X)) = 1", "subscript of `A`", "A(INT"),
        (
            "DIMENSION A(2); CALL S(A(2), INT(X) - 1); END; SUBROUTINE S(B, I); REAL*8 B(9); B(I) = 1",
            "`B` in S",
            "B(I)",
        ),
        ("F = 1 / (INT(X) - 3)", "divided by 0", "1 / ("),
        ("IF (X .GT. 2) CALL S; END; SUBROUTINE S; CALL  S", "while it is running", "CALL  S"),
        ("1 IF (X .GT. 2) GO TO 1", "fortran-steps", "GO TO"),
    ] {
        let text = file(statements);
        let problem = Problem::parse(&common::source(&text), &options).unwrap();
        let mut evaluator = problem.evaluator(EvaluatorSettings::default());
        for _ in 0..2 {
            assert!(
                evaluator.value(&[2.0, 0.0]).is_finite() && evaluator.take_error().is_none(),
                "{statements}"
            );
            assert!(evaluator.gradient(&[3.0, 0.0], &mut [0.0; 2]).is_nan(), "{statements}");
            let error = evaluator.take_error().unwrap();
            assert!(error.message().contains(words), "{error}");
            assert_eq!(error.line(), common::line_of(&text, line), "{error}");
        }
        // A first value records nothing, and so runs as machine code.
        let mut evaluator = problem.evaluator(EvaluatorSettings::default());
        assert!(evaluator.value(&[3.0, 0.0]).is_nan(), "{statements}");
        assert_eq!(evaluator.take_error().unwrap().line(), common::line_of(&text, line), "{statements}");
    }
}

#[test]
fn damaged_routines_load_or_are_refused_at_a_place() {
    let (text, mut random) = (sifopt_eval::examples::get("kepler").unwrap(), fastrand::Rng::with_seed(2));
    let (start, mut options) = (text.find("      DOUBLE").unwrap(), Options::default());
    options.limits.fortran_steps = 100_000;
    let mut refused = 0;
    for _ in 0..2000 {
        let (mut damaged, at) = (text.to_owned(), random.usize(start..text.len() - 9));
        damaged.replace_range(
            at..at + random.usize(..9),
            random.choice(["", "(", ")", ",", "=", "'", "\n", "é", "9"]).unwrap(),
        );
        match Problem::parse(&common::source(&damaged), &options) {
            Ok(problem) => {
                let mut evaluator = problem.evaluator(EvaluatorSettings::default());
                let (value, recorded) =
                    (evaluator.value(&[0.1, 0.2]), evaluator.gradient(&[0.1, 0.2], &mut [0.0; 2]));
                assert!(value == recorded || recorded.is_nan(), "{damaged}");
            }
            Err(error) => {
                assert!(error.line().is_some(), "{error}");
                refused += 1;
            }
        }
    }
    assert!((500..1900).contains(&refused), "{refused}");
}

/// Its 100,000 elements take a million steps each.
#[test]
fn a_long_evaluation_is_abandoned_at_the_deadline() {
    let in_a_loop = |cards: &str| {
        format!(
            " IE 1                   1\n IE N                   100000\n DO I         1                        N\n{cards} ND\n"
        )
    };
    let uses = " XT E(I)      CALL\n ZV E(I)      X                        X\n ZV E(I)      Y                        Y\n ZP E(I)      P                        P\n";
    let text = file("F = X; DO 1 I = 1, 1000000; 1 F = 0.5D0 * F + Y")
        .replace(
            "ELEMENT USES\n",
            &format!(" EP CALL      P\nELEMENT USES\n{}", in_a_loop(&format!(" RI P         I\n{uses}"))),
        )
        .replace("GROUP USES\n", " P  E         P         0.0\nGROUP USES\n")
        .replace(" E  OBJ       E\n", &in_a_loop(" XE OBJ       E(I)\n"));
    let mut evaluator = common::parse(&text).unwrap().evaluator(EvaluatorSettings::default());
    evaluator.set_deadline(Some(std::time::Instant::now()));
    assert!(evaluator.value(&[3.0, 4.0]).is_nan());
    assert_eq!(evaluator.take_error(), None);
}
