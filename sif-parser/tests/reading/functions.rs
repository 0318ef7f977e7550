//! Function cards are Fortran.

use sifopt_parser::Literals;

use super::*;

/// A file whose one element, of `X` and `Y`, has these cards.
fn with_cards(declarations: &str, cards: &str) -> String {
    let data = free(&format!(
        "VARIABLES;_A\nELEMENT TYPE;EV T X_Y;{declarations}\nELEMENT USES;T E T;V E X_A;V E Y_A"
    ));
    format!("{data}ELEMENTS\nFREE FORMAT\nTEMPORARIES;R R;I K;L L\nINDIVIDUALS;T T\n{cards}\nENDATA\n")
}

fn value_of(model: &Model, x: f64) -> f64 {
    let formula = formula(&model.functions.element_types[0]);
    evaluate(formula, formula.value.node, &[x, 0.0], &[])
}

fn value(expression: &str, x: f64) -> f64 {
    value_of(&parse(&with_cards("", &format!("F__{expression}"))).unwrap().model, x)
}

#[test]
fn expressions_have_the_types_and_precedence_of_fortran() {
    for (expression, expected) in [
        ("0.1", f64::from(0.1_f32)),
        ("0.1D0", 0.1),
        ("1.0/3.0", f64::from(1.0_f32 / 3.0)),
        ("SQRT(2.0)", f64::from(2.0_f32.sqrt())),
        ("1.0/3.0D0", 1.0 / 3.0),
        ("X*0.1*0.1", 3.0 * f64::from(0.1_f32) * f64::from(0.1_f32)),
        ("1/2 + 2**(-1)", 0.0),
        ("7/2*2.0", 6.0),
        ("2**3**2", 512.0),
        ("-X**2", -9.0),
        ("2*-X+1", -5.0),
        ("X**-1*6", 2.0),
        ("12-X-1", 8.0),
        ("NINT(2.5) + 10*MOD(-7,3)", -7.0),
        ("INT(X)/2", 1.0),
        ("SIGN(X,-1.0D0) + MAX(1,X,2) * DIM(X,1.0D0)", 3.0),
        ("SIGN(1,-1/2)", 1.0),
        ("1 2 . 5 d 0 + sq rt( 4.d0 )", 14.5),
        ("1.E1+.5", 10.5),
    ] {
        assert_eq!(value(expression, 3.0), expected, "{expression}");
    }
}

#[test]
fn literals_can_be_double() {
    let mut options = Options::default();
    options.literals = Literals::Double;
    let parsed = sifopt_parser::parse(&source(&with_cards("", "F__0.1+1.0/3.0+1/2")), &options).unwrap();
    assert_eq!(value_of(&parsed.model, 0.0), 0.1 + 1.0 / 3.0);
}

#[test]
fn assignments_run_in_order_and_convert_to_the_type_of_their_target() {
    assert_eq!(value_of(&model(&with_cards("", "A K_X;A R_K;A R_R*\nA+__10;F__R+K/2")), -2.9), -21.0);
}

#[test]
fn a_conditional_assignment_does_not_leak_the_branch_not_taken() {
    let model = model(&with_cards("", "A L_X.GT.0..AND..NOT.1.EQ.2;I L R SQRT(X);E L R -X;F__R"));
    assert_eq!([value_of(&model, 4.0), value_of(&model, -4.0)], [2.0, 4.0]);
}

#[test]
fn the_error_functions_have_their_tabulated_values() {
    for (expression, x, expected) in [
        ("ERF(X)", 1e-10, 1.1283791670955126e-10),
        ("ERF(X)", 0.4, 0.42839235504666845),
        ("ERF(X)", -1.0, -0.8427007929497149),
        ("ERFC(X)", 5.0, 1.537459794428035e-12),
        ("ERFC_SCALED(X)", 0.0, 1.0),
        ("ERFC_SCALED(X)", 100.0, 0.005641613782989433),
        ("ERFC_SCALED(X)", -1.0, 5.008980080762283),
    ] {
        assert!((value(expression, x) / expected - 1.0).abs() < 2e-15, "{expression} at {x}");
    }
}

#[test]
fn the_later_intrinsics_have_their_tabulated_values() {
    for (expression, x, expected) in [
        ("ASINH(X)", 1e-09, 1e-09),
        ("ASINH(X)", 0.24, 0.23775374915239997),
        ("ASINH(X)", -2.0, -1.4436354751788103),
        ("ASINH(X)", 1e200, 461.2101657793691),
        ("ACOSH(X)", 1.5, 0.9624236501192069),
        ("ATANH(X)", -0.24, -0.2447741126593529),
        ("ATANH(X)", 0.9, 1.4722194895832204),
        ("GAMMA(X)", 0.3, 2.991568987687591),
        ("GAMMA(X)", 5.0, 24.0),
        ("GAMMA(X)", -1.5, 2.3632718012073544),
        ("GAMMA(X)", -2.5, -0.9453087204829417),
        ("LOG_GAMMA(X)", 30.0, 71.257038967168),
        ("LOG_GAMMA(X)", -0.5, 1.265512123484645),
        ("HYPOT(X,4.0D0)", 3.0, 5.0),
        ("ATAN(X,-2.0D0)", 1.0, 2.677945044588987),
        ("FLOOR(X)", -2.5, -3.0),
        ("FLOOR(X)/2", 3.0, 1.0),
        ("CEILING(X)", 2.5, 3.0),
        ("CEILING(X)", -2.5, -2.0),
        ("MODULO(X,3.0D0)", -7.0, 2.0),
    ] {
        assert!((value(expression, x) / expected - 1.0).abs() < 2e-14, "{expression} at {x}");
    }
}

#[test]
fn cards_that_use_elemental_variables_beside_internal_ones_go_through_the_chain_rule() {
    let model = model(&with_cards("IV T U", "R U X 2 Y -3;F__U*(2*X-3*Y);G U_2*U;H U U 2"));
    let function = &model.functions.element_types[0];
    let formula = formula(function);
    let at = |node| evaluate(formula, node, &[4.0, 1.0], &[]);
    assert_eq!((function.arity(), at(formula.value.node)), (2, 25.0));
    let gradient: Vec<_> = formula.gradient.iter().map(|&(_, card)| at(card.node)).collect();
    let hessian: Vec<_> = formula.hessian.iter().map(|&(_, _, card)| at(card.node)).collect();
    assert_eq!((gradient, hessian), (vec![20.0, -30.0], vec![8.0, -12.0, 18.0]));
}

#[test]
fn a_wrong_expression_is_an_error_at_its_fault() {
    for (cards, code, column) in [
        ("F__X*(Y+1", "syntax", 6),
        ("F__X^2", "syntax", 5),
        ("F__X+", "syntax", 6),
        ("F__X)", "syntax", 5),
        ("F__X+Z", "undefined-name", 6),
        ("F__2*SQR(X)", "undefined-name", 6),
        ("F__SIN(X,Y)", "type", 4),
        ("F__X.GT.Y", "type", 4),
        ("F__X+1/0", "arithmetic", 6),
        ("A Q_X;F__X", "undefined-name", 3),
        ("F__X;G Z_1", "undefined-name", 8),
        ("F__X;F__Y", "duplicate", 6),
    ] {
        let text = with_cards("", cards);
        let error = parse(&text).unwrap_err();
        assert_eq!(
            (error.code(), error.line(), error.column()),
            (code, line_of(&text, cards), Some(column)),
            "{cards}"
        );
    }
}

#[test]
fn an_unknown_name_in_a_derivative_card_does_not_stop_a_load() {
    assert_eq!(value_of(&warned(&with_cards("", "F__X*X;G X_2*Z"), "undefined-name"), 3.0), 9.0);
}

#[test]
fn a_sum_of_many_terms_is_not_deep() {
    let cards = format!("F__X{}", "\nF+__+X+X+X+X".repeat(25_000));
    assert_eq!(value_of(&model(&with_cards("", &cards)), 1.0), 100_001.0);
}
