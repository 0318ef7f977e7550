//! Derivatives through routines.

use sifopt_eval::{Derivatives, Evaluator, EvaluatorSettings, PartiallySeparable, examples};

use crate::{CARDS, common, evaluator};

/// The value, the gradient and the two columns of the Hessian.
fn jet(evaluator: &mut Evaluator, x: [f64; 2]) -> [f64; 7] {
    let mut jet = [0.0; 7];
    jet[0] = evaluator.gradient(&x, &mut jet[1..3]);
    evaluator.product(&x, &[1.0, 0.0], &mut jet[3..5]);
    evaluator.product(&x, &[0.0, 1.0], &mut jet[5..]);
    jet
}

#[track_caller]
fn assert_close(got: [f64; 7], expected: [f64; 7]) {
    let is_close = got
        .iter()
        .zip(expected)
        .all(|(got, expected)| (got - expected).abs() <= 1e-11 * (1.0 + expected.abs()));
    assert!(is_close, "{got:?} is not {expected:?}");
}

#[test]
fn every_operation_has_the_derivatives_that_it_has_on_a_card() {
    let unary = "ABS SQRT EXP LOG LOG10 SIN COS TAN ASIN ACOS ATAN SINH COSH TANH AINT ANINT";
    let unary = unary.split(' ').map(|name| format!("{name}( X * Y ) * X"));
    let binary = "ATAN2 MIN MAX MOD SIGN DIM".split(' ').map(|name| format!("{name}( 5 * X * X, - Y ) * Y"));
    let others =
        ["X / Y - Y", "X ** Y", "( - X ) ** 3.0 * Y", "Y ** ( - 2 ) * ABS( - X )", "X"].map(String::from);
    for formula in unary.chain(binary).chain(others) {
        let on_card = CARDS.replacen("F( X, Y )", &formula, 1) + "      END\n";
        let mut on_card = common::parse(&on_card).unwrap().evaluator(EvaluatorSettings::default());
        assert_close(
            jet(&mut evaluator(&format!("F = {formula}")), [0.7, 0.9]),
            jet(&mut on_card, [0.7, 0.9]),
        );
    }
}

#[test]
fn derivatives_pass_through_an_iteration() {
    let mut root = evaluator("F = X; DO 1 I = 1, 40; 1 F = (F + X * Y / F) / 2");
    assert_close(jet(&mut root, [4.0, 1.0]), [2.0, 0.25, 1.0, -1.0 / 32.0, 0.125, 0.125, -0.5]);
}

#[test]
fn an_infinite_slope_that_has_no_effect_gives_no_nan() {
    let mut function = evaluator("S = SQRT(X); F = Y * Y + 0 * S; IF (S .GT. 1) F = 0");
    assert_eq!(jet(&mut function, [0.0, 3.0]), [9.0, 0.0, 6.0, 0.0, 0.0, 0.0, 2.0]);
}

#[test]
fn results_do_not_depend_on_earlier_points() {
    let body =
        "DIMENSION A(3); DATA A / 2, 3, 5 /; F = A(INT(Y)); DO WHILE (F .LT. 9); F = F * X + SIN(Y); END DO";
    let (mut used, mut random) = (evaluator(body), fastrand::Rng::with_seed(1));
    let mut x = [2.0, 2.0];
    for _ in 0..200 {
        if random.bool() {
            x = [2.0 + 3.0 * random.f64(), 1.0 + 2.9 * random.f64()];
        }
        x[0] += 1e-9 * f64::from(random.u8(..2));
        let mut fresh = used.problem().evaluator(EvaluatorSettings::default());
        assert_eq!(used.value(&x), fresh.value(&x));
        if random.bool() {
            assert_eq!(jet(&mut used, x), jet(&mut fresh, x));
        }
    }
}

#[test]
fn the_routines_own_derivatives_are_used_on_request() {
    let jet_of = |text: &str, derivatives| {
        let mut settings = EvaluatorSettings::default();
        settings.derivatives = derivatives;
        jet(&mut common::parse(text).unwrap().evaluator(settings), [0.3, 0.1])
    };
    let right = examples::get("kepler").unwrap();
    let (automatic, wrong) =
        (jet_of(right, Derivatives::Auto), right.replace("DU( 1 ) = S * DU( 2 )", "DU( 1 ) = 0"));
    assert_close(jet_of(right, Derivatives::File), automatic);
    assert_eq!(jet_of(&wrong, Derivatives::File)[1], 0.0);
    assert_eq!(jet_of(&wrong, Derivatives::Auto), automatic);
}
