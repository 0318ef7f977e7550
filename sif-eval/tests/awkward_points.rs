//! Derivatives where a careless chain rule gives NaN or a wrong zero.

use sifopt_eval::{Derivatives, EvaluatorSettings, Limits, Options, PartiallySeparable, Problem, Source};

/// The value, the gradient and the Hessian's lower triangle of a formula in `X`, `Y` and the
/// parameter `P`. It is evaluated alone and among many, which take different paths.
fn jet(formula: &str, [x, y, p]: [f64; 3]) -> [f64; 6] {
    let [alone, among_many] = [1, 40].map(|count| {
        let text = format!(
            "NAME          AWKWARD
 IE 1                   1
 IE N                   {count}
VARIABLES
 DO I         1                        N
 X  X(I)
 X  Y(I)
 ND
GROUPS
 DO I         1                        N
 XN G(I)
 ND
ELEMENT TYPE
 EV T         X                        Y
 EP T         P
ELEMENT USES
 T  'DEFAULT' T
 DO I         1                        N
 ZV E(I)      X                        X(I)
 ZV E(I)      Y                        Y(I)
 IA I-1       I         -1
 RI SHIFT     I-1
 RA VALUE     SHIFT     {p:?}
 ZP E(I)      P                        VALUE
 ND
GROUP USES
 DO I         1                        N
 XE G(I)      E(I)
 ND
ENDATA
ELEMENTS      AWKWARD
INDIVIDUALS
 T  T
 F                      {formula}
ENDATA
"
        );
        let source = Source::from_bytes("awkward.sif", text.into_bytes(), &Limits::default()).unwrap();
        let mut evaluator =
            Problem::parse(&source, &Options::default()).unwrap().evaluator(EvaluatorSettings::default());
        let point = [x, y].repeat(count);
        let [mut values, mut gradient, mut first, mut second] = [(); 4].map(|()| vec![f64::NAN; 2 * count]);
        evaluator.nufn(&point, &mut values);
        evaluator.gradient(&point, &mut gradient);
        evaluator.product(&point, &[1.0, 0.0].repeat(count), &mut first);
        evaluator.product(&point, &[0.0, 1.0].repeat(count), &mut second);
        [values[0], gradient[0], gradient[1], first[0], first[1], second[1]]
    });
    assert!(
        alone.iter().zip(among_many).all(|(a, b)| a == &b || (a - b).abs() < 1e-14),
        "{alone:?} {among_many:?}"
    );
    alone
}

#[test]
fn whole_powers_are_smooth_at_zero_and_below() {
    assert_eq!(jet("X**2.0", [0.0, 0.0, 0.0]), [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]);
    assert_eq!(jet("X**2.0", [-3.0, 0.0, 0.0]), [9.0, -6.0, 0.0, 2.0, 0.0, 0.0]);
    assert_eq!(jet("X**P", [-3.0, 0.0, 2.0]), [9.0, -6.0, 0.0, 2.0, 0.0, 0.0]);
    assert_eq!(jet("X**P", [0.0, 0.0, 1.0]), [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(jet("X**P", [0.0, 0.0, 0.0]), [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_variable_exponent_has_its_limits_at_a_zero_base() {
    assert_eq!(jet("X**Y", [0.0, 3.0, 0.0]), [0.0; 6]);
}

#[test]
fn a_zero_exponent_keeps_the_mixed_derivative() {
    assert_eq!(jet("X**Y", [1.0, 0.0, 0.0]), [1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
}

#[test]
fn an_argument_held_at_a_singularity_has_no_slope() {
    assert_eq!(jet("Y + SQRT(MAX(X, 0.0D0))", [-1.0, 2.0, 0.0]), [2.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
    assert_eq!(jet("Y + ACOS(MIN(X, 1.0D0))", [4.0, 2.0, 0.0]), [2.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_power_of_a_norm_is_flat_at_the_origin() {
    assert_eq!(jet("SQRT(X*X + Y*Y)**3", [0.0, 0.0, 0.0]), [0.0; 6]);
    assert_eq!(jet("(X*X + Y*Y)**1.5", [0.0, 0.0, 0.0]), [0.0; 6]);
}

#[test]
fn a_vanishing_factor_tames_a_root() {
    assert_eq!(jet("X**2 * ABS(X)**0.85", [0.0, 0.0, 0.0]), [0.0; 6]);
    assert_eq!(jet("X * SQRT(Y)", [0.0, 4.0, 0.0]), [0.0, 2.0, 0.0, 0.0, 0.25, 0.0]);
}

#[test]
fn a_root_keeps_its_curvature_where_its_argument_is_stationary() {
    assert_eq!(jet("SQRT(1.0 + X*X)", [0.0, 0.0, 0.0]), [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
}

#[test]
fn file_derivatives_sum_in_the_order_of_the_file() {
    let mut text = String::from("NAME          ORDER\nVARIABLES\n    X\nGROUPS\n");
    // From first to last each 1 is lost beside 1e16; in any other order some would survive.
    let slopes = [1e16].into_iter().chain([1.0; 98]).chain([-1e16]);
    for (group, slope) in slopes.enumerate() {
        text += &format!(" N  G{group:<9}X         {slope:e}\n");
    }
    let source =
        Source::from_bytes("order.sif", (text + "ENDATA\n").into_bytes(), &Limits::default()).unwrap();
    let mut settings = EvaluatorSettings::default();
    settings.derivatives = Derivatives::File;
    let mut gradient = [f64::NAN];
    Problem::parse(&source, &Options::default()).unwrap().evaluator(settings).gradient(&[1.0], &mut gradient);
    assert_eq!(gradient, [0.0]);
}
