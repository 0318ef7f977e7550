//! The data part, section by section.

use sifopt_parser::Literals;
use sifopt_parser::model::{ElementId, TypeId, VariableId};

use super::*;

/// The real parameter `R` after these cards.
fn real(cards: &str) -> f64 {
    model(&free(&format!("{cards}\nVARIABLES;_X\nSTART POINT;Z S X_R"))).variables.start[0]
}

fn variables(cards: &str) -> Vec<String> {
    let model = parse(&free(&format!("VARIABLES;{cards}"))).unwrap().model;
    names(&model.variables.names).into_iter().map(str::to_owned).collect()
}

#[test]
fn the_sample_has_the_values_on_its_cards() {
    let model = model(SAMPLE);
    assert_eq!((model.name.as_str(), model.classification.as_deref()), ("SAMPLE", Some("OOR2-AN-V-V")));
    assert_eq!(names(&model.variables.names), ["X1", "X2", "X3", "SLACK"]);
    assert_eq!(model.variables.start, [-1.2, 0.5, 0.5, 0.5]);
    assert_eq!(model.variables.lower, [-10.0, -10.0, -10.0, -INFINITY]);
    assert_eq!(model.variables.upper, [INFINITY, 12.5, INFINITY, INFINITY]);
    assert_eq!(names(&model.constraints.names), ["LINK1", "LINK2", "CAP"]);
    assert_eq!(model.constraints.lower, [0.0, 0.0, -3.0]);
    assert_eq!(model.constraints.upper, [INFINITY, INFINITY, 0.0]);
    assert_eq!(model.constraints.multipliers, [0.0, 0.0, 2.0]);
    assert_eq!([row(&model, 0), row(&model, 2)], [[12.0, 0.0, 0.0, -1.5], [0.0, 1.0, -2.0, 1.25]]);
    assert_eq!(model.groups.constants, [0.0, -0.25, 0.0, 7.0]);
    assert_eq!(model.groups.scales, [4.0, 1.0, 1.0, 1.0]);
    assert_eq!(model.groups.types, [TypeId(0), TypeId::TRIVIAL, TypeId::TRIVIAL, TypeId::TRIVIAL]);
    assert_eq!(model.groups.parameters[0], [2.5]);
    assert_eq!(model.groups.uses[0], [ElementId(0), ElementId(1)]);
    assert_eq!(model.groups.weights, [1.0, -3.0, 0.75]);
    assert_eq!(model.elements.variables[1], [VariableId(1), VariableId(2)]);
    assert_eq!(model.functions.element_types[0].internals[0].terms, [(0, 1.0), (1, -2.0)]);
    assert_eq!(model.objective_bounds, [-100.0, INFINITY]);
}

#[test]
fn integer_cards_compute_as_fortran_does() {
    for (card, expected) in [
        ("IA K A 3", -4.0),
        ("IS K A 3", 10.0),
        ("IM K A 3", -21.0),
        ("ID K A 20", -2.0),
        ("I= K A", -7.0),
        ("I+ K A_B", -5.0),
        ("I- K A_B", -9.0),
        ("I* K A_B", -14.0),
        ("I/ K A_B", -3.0),
        ("RE T_-2.9;IR K T", -2.0),
    ] {
        assert_eq!(real(&format!("IE A_-7;IE B_2;{card};RI R K")), expected, "{card}");
    }
}

#[test]
fn real_cards_compute_alike_on_scalars_and_arrays() {
    for (card, expected) in [
        ("A R P 3.0", 11.0),
        ("S R P 3.0", -5.0),
        ("M R P 3.0", 24.0),
        ("D R P 2.0", 0.25),
        ("= R P", 8.0),
        ("+ R P_Q", 12.0),
        ("- R P_Q", 4.0),
        ("* R P_Q", 32.0),
        ("/ R P_Q", 2.0),
        ("( R SQRT_Q", 2.0),
        ("F R LOG10 1000.0", 3.0),
        ("F R ARCTAN 1.0", std::f64::consts::FRAC_PI_4),
        ("F R HYPCOS 0.0", 1.0),
    ] {
        assert_eq!(real(&format!("RE P_8.0;RE Q_4.0;R{card}")), expected, "R{card}");
        let indexed = card.replace(" P", " P(I)").replace("_Q", "_Q(I,I)");
        assert_eq!(real(&format!("IE I_2;AE P(I)_8.0;RE Q2,2_4.0;A{indexed}")), expected, "A{indexed}");
    }
}

#[test]
fn an_integer_becomes_a_real_through_single_precision_unless_literals_are_double() {
    let text = free("IE K_16777217;RI R K\nVARIABLES;_X\nSTART POINT;Z S X_R");
    assert_eq!(model(&text).variables.start, [16777216.0]);
    let mut options = Options::default();
    options.literals = Literals::Double;
    assert_eq!(sifopt_parser::parse(&source(&text), &options).unwrap().model.variables.start, [16777217.0]);
}

#[test]
fn impossible_arithmetic_is_an_error_at_its_card() {
    for card in [
        "IM K A 65536",
        "I/ K A_O",
        "RD R Z 1.0",
        "RF R SQRT -1.0",
        "R( R LOG_Z",
        "IR K H",
        "IE K_3000000000",
    ] {
        let error =
            parse(&free(&format!("IE A_65536;IE O_0;RE Z_0.0;RE H_1E10\n{card}\nVARIABLES;_X"))).unwrap_err();
        assert_eq!((error.code(), error.line()), ("arithmetic", Some(4)), "{card}");
    }
}

#[test]
fn loops_step_nest_and_may_be_empty() {
    assert_eq!(variables("DO I 4_-3;DI I -3;X X(I);ND"), ["X4", "X1", "X-2"]);
    assert_eq!(
        variables("DO I 1_2;DO J I_2;X X(I,J);OD J;X Y(I);OD I"),
        ["X1,1", "X1,2", "Y1", "X2,2", "Y2"]
    );
    assert_eq!(variables("DO I 1_0;X NEVER(I);ND;_ONLY"), ["ONLY"]);
    assert_eq!(variables("DO I 2147483646_2147483647;X X(I);ND"), ["X2147483646", "X2147483647"]);
}

#[test]
fn a_name_is_its_spelling_however_it_is_reached() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (mut cards, mut expected) = (String::new(), Vec::new());
        for _ in 0..8 {
            let stem = ["X", "X1", "X-", "X1,", "X0", ""][random.usize(..6)];
            let (outer, first) = (random.i32(-2..13), random.i32(-25..110));
            let has_two = random.bool();
            let indices = if has_two { "K,I" } else { "I" };
            cards += &format!("IE K_{outer};DO I {first}_{};X {stem}({indices});ND\n", first + 24);
            for index in first..=first + 24 {
                let name = if has_two { format!("{stem}{outer},{index}") } else { format!("{stem}{index}") };
                if random.u8(..8) == 0 {
                    cards += &format!("_{name}\n");
                }
                if !expected.contains(&name) {
                    expected.push(name);
                }
            }
        }
        assert_eq!(variables(&cards), expected);
    }
}

#[test]
fn rows_and_columns_give_the_same_matrix_and_repeats_are_summed() {
    let by_rows = model(&free("VARIABLES;_X;_Y\nGROUPS;E A X 1 Y 2;L B Y 3;E A X 4"));
    let by_columns = model(&free("ROWS;E A;L B\nCOLUMNS;_X A 1;_Y A 2 B 3;_X A 4"));
    assert_eq!([row(&by_rows, 0), row(&by_rows, 1)], [[5.0, 2.0], [0.0, 3.0]]);
    assert_eq!(by_rows.groups.coefficients.len(), 3);
    assert_eq!(meaning(&by_rows), meaning(&by_columns));
}

#[test]
fn a_d_group_combines_the_coefficients_of_earlier_groups() {
    let by_rows = model(&free("VARIABLES;_X;_Y\nGROUPS;N A X 1 Y 2;E B Y 3;DG C A 2 B -1;DL D C 10"));
    let by_columns = model(&free("ROWS;N A;E B;DG C A 2 B -1;DL D C 10\nCOLUMNS;_X A 1;_Y A 2 B 3"));
    assert_eq!([row(&by_rows, 2), row(&by_rows, 3)], [[2.0, 1.0], [20.0, 10.0]]);
    assert_eq!(by_rows.constraints.upper, [0.0, INFINITY, 0.0]);
    assert_eq!(meaning(&by_rows), meaning(&by_columns));
    assert_eq!(parse(&free("VARIABLES;_X\nGROUPS;DE A A 2")).unwrap_err().code(), "syntax");
}

#[test]
fn bounds_follow_the_rules_of_mps() {
    for (cards, expected) in [
        ("", [0.0, INFINITY]),
        ("MI B X", [-INFINITY, 0.0]),
        ("UP B X 0", [-INFINITY, 0.0]),
        ("UP B X 5;MI B X", [-INFINITY, 5.0]),
        ("LO B X -1;UP B X 0", [-1.0, 0.0]),
        ("FX B 'DEFAULT' 2;PL B X", [2.0, INFINITY]),
        ("LO B X -1D20;UP B X 1E30", [-INFINITY, INFINITY]),
        ("BV B X", [0.0, 1.0]),
        ("LO B X 1;LO OTHER X 2", [1.0, INFINITY]),
    ] {
        let variables = model(&free(&format!("VARIABLES;_X\nBOUNDS;{cards}"))).variables;
        assert_eq!([variables.lower[0], variables.upper[0]], expected, "{cards}");
    }
    let crossed = warned(&free("VARIABLES;_X\nBOUNDS;UP B X -1"), "crossed-bounds").variables;
    assert_eq!([crossed.lower[0], crossed.upper[0]], [0.0, -1.0]);
}

#[test]
fn ranges_depend_on_the_kind_of_group_and_a_default_spares_equalities() {
    let groups = "VARIABLES;_X\nGROUPS;G A;L B;E C;E D;E E;L F";
    let constraints =
        model(&free(&format!("{groups}\nRANGES;_R 'DEFAULT' 9;_R A -2 B -3;_R C 4 D -5"))).constraints;
    assert_eq!(constraints.lower, [0.0, -3.0, 0.0, -5.0, 0.0, -9.0]);
    assert_eq!(constraints.upper, [2.0, 0.0, 4.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_start_card_with_no_letter_sets_variables_and_multipliers() {
    let declarations = "VARIABLES;_X1;_X2\nGROUPS;E X3;E X4;E X5";
    let model =
        model(&free(&format!("{declarations}\nSTART POINT;_S 'DEFAULT' 7;DO I 2_3;X S X(I) 1;ND;M S X4 2")));
    assert_eq!(model.variables.start, [7.0, 1.0]);
    assert_eq!(model.constraints.multipliers, [1.0, 2.0, 7.0]);
}

#[test]
fn every_name_of_the_quadratic_section_gives_one_triangle() {
    for heading in ["QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION", "QMATRIX"] {
        let quadratic = model(&free(&format!("VARIABLES;_X;_Y\n{heading};_X Y 1 X 4;_X Y 2"))).quadratic;
        assert_eq!(quadratic.rows, [VariableId(0), VariableId(1)]);
        assert_eq!(quadratic.columns, [VariableId(0), VariableId(0)]);
        assert_eq!(quadratic.values, [4.0, 3.0]);
    }
    assert_eq!(
        warned(&free("VARIABLES;_X;_Y\nQMATRIX;_X Y 1;_Y X 1"), "both-triangles").quadratic.values,
        [2.0]
    );
}

#[test]
fn marks_and_scales_change_no_value() {
    let variables = model(&free("VARIABLES;_A 'INTEGER';_B 'ZERO-ONE';_C 'SCALE' 5;_D INTEGER")).variables;
    assert_eq!(variables.integer, [VariableId(0), VariableId(3)]);
    assert_eq!(variables.zero_one, [VariableId(1)]);
    assert_eq!(variables.scales, [(VariableId(2), 5.0)]);
    assert_eq!(variables.upper, [INFINITY; 4]);
}

#[test]
fn a_v_card_may_define_a_variable_which_takes_the_default_bounds() {
    let model =
        warned(&edited("RIGHT                    X(I+1)", "RIGHT                    NEW"), "new-variable");
    assert_eq!(names(&model.variables.names)[4], "NEW");
    assert_eq!([model.variables.lower[4], model.variables.start[4]], [-10.0, 0.0]);
}

fn with_parameter(name: &str, value: &str) -> Result<Parsed, Diagnostic> {
    let mut options = Options::default();
    options.parameters.push((name.to_owned(), value.to_owned()));
    sifopt_parser::parse(&source(SAMPLE), &options)
}

#[test]
fn the_caller_sets_a_marked_parameter_to_any_value() {
    let model = with_parameter("N", "1e2").unwrap().model;
    assert_eq!(model.variables.start.len(), 101);
    assert_eq!((model.parameters[0].value, &model.parameters[0].listed[..]), (100.0, &[10.0, 3.0][..]));
    assert_eq!(with_parameter("weight", "-4").unwrap().model.groups.parameters[0], [-4.0]);
}

#[test]
fn a_wrong_parameter_is_refused_with_what_would_be_right() {
    let unknown = with_parameter("WIEGHT", "1").unwrap_err();
    assert!(unknown.message().ends_with("it has N, WEIGHT"));
    assert_eq!(unknown.help(), Some("did you mean `WEIGHT`?"));
    for (name, value) in [("N", "2.5"), ("N", "1e10"), ("N", ""), ("WEIGHT", "inf"), ("N-1", "2")] {
        assert_eq!(with_parameter(name, value).unwrap_err().code(), "parameter", "{name}={value}");
    }
}
