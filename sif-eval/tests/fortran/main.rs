//! Appended Fortran: what statements mean, their derivatives, and their faults.

#[path = "../common/mod.rs"]
mod common;
mod derivatives;
mod faults;
mod statements;

use sifopt_eval::{Evaluator, EvaluatorSettings, PartiallySeparable};

const CARDS: &str = "\
NAME          TEST
VARIABLES
    X
    Y
GROUPS
 N  OBJ
ELEMENT TYPE
 EV CALL      X                        Y
ELEMENT USES
 T  E         CALL
 V  E         X                        X
 V  E         Y                        Y
GROUP USES
 E  OBJ       E
ENDATA
ELEMENTS      TEST
TEMPORARIES
 R  F
 F  F
INDIVIDUALS
 T  CALL
 F                      F( X, Y )
ENDATA
      DOUBLE PRECISION FUNCTION F( X, Y )
      IMPLICIT DOUBLE PRECISION ( A-H, O-Z )
";

/// A problem whose objective is `F(X, Y)`. Its statements, and those of any routines after it, are
/// parted by `;`. One that starts with a number has that label.
fn file(statements: &str) -> String {
    let line = |statement: &str| {
        let label = statement.split(' ').next().filter(|word| word.parse::<u32>().is_ok()).unwrap_or("");
        format!("{label:6}{}\n", &statement[label.len()..])
    };
    CARDS.to_owned() + &statements.split(';').map(str::trim).chain(["END"]).map(line).collect::<String>()
}

#[track_caller]
fn evaluator(statements: &str) -> Evaluator {
    common::parse(&file(statements)).unwrap().evaluator(EvaluatorSettings::default())
}

/// `F(3, 4)`, on which machine code, the interpreter and its record must agree.
#[track_caller]
fn value(statements: &str) -> f64 {
    let (mut compiled, mut plain) = (evaluator(statements), EvaluatorSettings::default());
    plain.vectorize = false;
    let value = compiled.value(&[3.0, 4.0]);
    assert_eq!(compiled.take_error(), None);
    let interpreted = compiled.problem().evaluator(plain).value(&[3.0, 4.0]);
    let recorded = compiled.gradient(&[3.0, 4.0], &mut [0.0; 2]);
    assert_eq!([interpreted, recorded].map(f64::to_bits), [value.to_bits(); 2], "{statements}");
    value
}
