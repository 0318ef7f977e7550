//! MPS and QPS files mean what HiGHS, Gurobi and CPLEX take them to mean.

use sifopt_parser::Dialect;
use sifopt_parser::model::VariableId;

use super::*;

const FREE: &str = "NAME a_long_problem_name
ROWS
 N total_cost_of_all
 L CAP
 G FLOOR
COLUMNS
 X total_cost_of_all 0.12345678901234567 CAP 2
    y[1,2] FLOOR -1
RHS
 RHS CAP 4 FLOOR 5
ENDATA
";

fn read_as(file: &str, dialect: Option<Dialect>, text: &str) -> Result<Parsed, Diagnostic> {
    let mut options = Options::default();
    options.dialect = dialect;
    sifopt_parser::parse(&Source::from_bytes(file, text, &options.limits).unwrap(), &options)
}

/// The model of a file that must load with warnings of exactly these codes.
#[track_caller]
fn mps(text: &str, codes: &[&str]) -> Model {
    let parsed = read_as("test.mps", None, text).unwrap();
    assert_eq!(parsed.warnings.iter().map(Diagnostic::code).collect::<Vec<_>>(), codes);
    parsed.model
}

#[track_caller]
fn refusal(text: &str) -> Diagnostic {
    read_as("test.mps", None, text).unwrap_err()
}

fn ending_in(sections: &str) -> String {
    FREE.replace("ENDATA", &format!("{sections}\nENDATA"))
}

fn first_bounds(model: &Model) -> [f64; 2] {
    [model.variables.lower[0], model.variables.upper[0]]
}

#[test]
fn the_option_then_the_extension_then_the_content_chooses_the_dialect() {
    let text = ending_in("BOUNDS\n MI B X");
    let is_mps = |file, dialect, text: &str| {
        read_as(file, dialect, text).unwrap().model.variables.upper[0] == INFINITY
    };
    for file in ["a.mps", "a.QPS", "a.Mps.GZ", "a.txt", "a", "sif"] {
        assert!(is_mps(file, None, &text) && !is_mps(file, Some(Dialect::Sif), &text), "{file}");
    }
    for file in ["a.sif", "a.mps.SIF.gz"] {
        assert!(!is_mps(file, None, &text) && is_mps(file, Some(Dialect::Mps), &text), "{file}");
    }
    let fixed = "NAME\nROWS\n N  F\nCOLUMNS\n    X         F         1.0\nBOUNDS\n MI B         X\nENDATA\n";
    assert!(is_mps("-", None, fixed));
    for (old, new) in [
        ("ROWS", "GROUPS"),
        ("ROWS", "* classification LBR2-AN-1-0\nROWS"),
        ("COLUMNS", "COLUMNS\n IE N                   2"),
        (" MI B         X", " MI B         'DEFAULT'"),
        (" MI", " XM"),
    ] {
        assert!(!is_mps("-", None, &fixed.replace(old, new)), "{new}");
    }
}

#[test]
fn sif_under_the_name_of_mps_is_read_with_a_warning() {
    assert_eq!(meaning(&mps(SAMPLE, &["dialect"])), meaning(&model(SAMPLE)));
    assert_eq!(mps(&ending_in("BOUNDS\n UP B 'DEFAULT' 4"), &["dialect"]).variables.upper, [4.0; 2]);
    assert_eq!(read_as("a.sif", Some(Dialect::Mps), SAMPLE).unwrap_err().code(), "syntax");
}

#[test]
fn a_bound_card_sets_only_its_own_side() {
    for (cards, expected) in [
        (" MI B X", [-INFINITY, INFINITY]),
        (" UP B X 0", [0.0, 0.0]),
        (" LO X 0\n UP X 0", [0.0, 0.0]),
        (" UP B X -2\n MI X", [-INFINITY, -2.0]),
        (" LO B X -1e30\n PL B X", [-INFINITY, INFINITY]),
        (" BV X 1", [0.0, 1.0]),
        (" fx B X 3", [3.0, 3.0]),
        (" UP           X         4", [0.0, 4.0]),
    ] {
        assert_eq!(first_bounds(&mps(&ending_in(&format!("BOUNDS\n{cards}")), &[])), expected, "{cards}");
    }
    assert_eq!(first_bounds(&mps(&ending_in("BOUNDS\n UP B X -2"), &["negative-upper"])), [-INFINITY, -2.0]);
    assert_eq!(
        first_bounds(&mps(&ending_in("BOUNDS\n UP B X -2\n LO B X 0"), &["crossed-bounds"])),
        [0.0, -2.0]
    );
}

#[test]
fn a_marked_integer_with_no_bound_card_is_binary() {
    let text =
        FREE.replace("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'").replace("    y", " M 'MARKER' 'INTEND'\n y");
    let variables = mps(&text, &[]).variables;
    assert_eq!((variables.integer, variables.upper), (vec![VariableId(0)], vec![1.0, INFINITY]));
    assert_eq!(
        first_bounds(&mps(&text.replace("ENDATA", "BOUNDS\n LO B X 0\nENDATA"), &[])),
        [0.0, INFINITY]
    );
}

#[test]
fn one_free_row_is_the_objective_and_the_others_are_dropped() {
    let text = FREE.replace(" L CAP", " N CAP");
    let first = mps(&text, &[]);
    assert_eq!(
        (first.groups.coefficients, first.groups.constants),
        (vec![0.12345678901234567, -1.0], vec![0.0, 5.0])
    );
    for heading in ["OBJNAME CAP\nROWS", "OBJNAME\n    CAP\nROWS"] {
        let named = mps(&text.replace("ROWS", heading), &[]);
        assert_eq!((named.groups.coefficients, named.groups.constants), (vec![2.0, -1.0], vec![4.0, 5.0]));
    }
    assert_eq!(refusal(&text.replace("ROWS", "OBJNAME FLOOR\nROWS")).code(), "type");
}

#[test]
fn a_maximum_is_the_minimum_of_the_negative() {
    let text = ending_in("QUADOBJ\n X X 6");
    for text in [
        format!("OBJSENSE\n MAX\n{text}"),
        text.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS"),
        text.replace("ROWS", "OBJSENSE\nMAX\nROWS"),
    ] {
        let model = mps(&text, &[]);
        assert_eq!(
            (model.maximize, model.groups.scales, model.quadratic.values),
            (true, vec![-1.0, 1.0, 1.0], vec![-6.0])
        );
    }
    assert!(!mps(&format!("*SENSE:Maximize\n{FREE}"), &["ignored"]).maximize);
}

#[test]
fn an_infinite_right_side_frees_its_row() {
    let model = mps(&FREE.replace("CAP 4 FLOOR 5", "CAP inf FLOOR -1e30"), &[]);
    assert_eq!([model.constraints.lower, model.constraints.upper], [[-INFINITY; 2], [INFINITY; 2]]);
    assert_eq!(model.groups.constants, [0.0; 3]);
    assert_eq!(refusal(&FREE.replace("FLOOR 5", "FLOOR 1e30")).code(), "arithmetic");
}

#[test]
fn each_quadratic_section_has_its_own_form() {
    let hessian = |section: &str, codes| mps(&ending_in(section), codes).quadratic.values;
    assert_eq!(hessian("QUADOBJ\n X X 2\n X y[1,2] 3", &[]), [2.0, 3.0]);
    assert_eq!(hessian("QSECTION total_cost_of_all\n X X 2\n X y[1,2] 3", &[]), [2.0, 3.0]);
    assert_eq!(hessian("QMATRIX\n X X 2\n X y[1,2] 3\n y[1,2] X 3", &[]), [2.0, 3.0]);
    assert_eq!(hessian("QMATRIX\n X y[1,2] 3", &["one-triangle"]), [1.5]);
    assert_eq!(hessian("QUADOBJ\n X y[1,2] 3\n y[1,2] X 3", &["both-triangles"]), [6.0]);
    assert_eq!(hessian("ENDATA\nNAME Q\nQUADOBJ\n X X 2", &["extension"]), [2.0]);

    let model = mps(&ending_in("QCMATRIX FLOOR\n X X 2\n X y[1,2] 3\n y[1,2] X 3"), &[]);
    let terms = model.groups.uses[2].iter().zip(&model.groups.weights).map(|(element, weight)| {
        let body = formula(&model.functions.element_types[model.elements.types[element.index()].index()]);
        let x: Vec<_> =
            model.elements.variables[element.index()].iter().map(|at| [5.0, 7.0][at.index()]).collect();
        weight * evaluate(body, body.value.node, &x, &[])
    });
    assert_eq!(terms.sum::<f64>(), 2.0 * 25.0 + 6.0 * 35.0);
    assert_eq!(refusal(&ending_in("QCMATRIX FLOR\n X X 2")).help(), Some("did you mean `FLOOR`?"));
}

#[test]
fn lazy_rows_are_constraints_and_a_column_may_first_appear_in_bounds() {
    let expected = meaning(&mps(FREE, &[]));
    assert_eq!(meaning(&mps(&FREE.replace(" G ", "LAZYCONS\n G "), &[])), expected);
    assert_eq!(meaning(&mps(&ending_in("LAZYCONS\n 1 FLOOR"), &[])), expected);
    assert_eq!(mps(&ending_in("BOUNDS\n UP B SPARE 4"), &["new-variable"]).variables.upper[2], 4.0);
}

#[test]
fn any_word_may_be_a_name() {
    let expected = mps(&ending_in("BOUNDS\n UP B X 3"), &[]);
    for name in ["$", "$A", "A$B", "*A", "1", "1e3", "inf", "RHS", "NAME", "DO", "ZN", "MARKER", "A(I)"] {
        for old in ["X", "CAP"] {
            let model = mps(&ending_in("BOUNDS\n UP B X 3").replace(old, name), &[]);
            assert_eq!(format!("{:?}", model.groups), format!("{:?}", expected.groups), "{name}");
            assert_eq!(model.variables.upper, expected.variables.upper, "{name}");
        }
    }
}

#[test]
fn a_dollar_that_can_start_no_name_starts_a_comment() {
    let text = FREE
        .replace(" L CAP", " L CAP $ at most")
        .replace("FLOOR -1", "FLOOR -1 $below\n * A remark.\n * Note 1");
    assert_eq!(meaning(&mps(&text, &[])), meaning(&mps(FREE, &[])));
    assert_eq!(refusal(&FREE.replace("FLOOR -1", "$FLOOR -1")).code(), "undefined-name");
}

#[test]
fn in_fixed_columns_names_may_hold_blanks() {
    let text = "NAME\nROWS\n N  COST\n G  R 1\nCOLUMNS\n    X 1       R 1       0.3333333333333333\n    X 2       COST      2.0            R 1       3.0                    CARD0007\nRHS\n              R 1                2.5\nBOUNDS\n FR B 1       X 2\nENDATA\n";
    let model = mps(text, &[]);
    assert_eq!(names(&model.variables.names), ["X 1", "X 2"]);
    assert_eq!((row(&model, 1), model.groups.constants[1]), (vec![1.0 / 3.0, 3.0], 2.5));
    assert_eq!(model.variables.lower, [0.0, -INFINITY]);
}

#[test]
fn what_solvers_read_differently_gets_a_warning() {
    let constants = |cards, code| mps(&FREE.replace(" FLOOR 5", cards), &[code]).groups.constants;
    assert_eq!(constants("\n OTHER CAP 7 FLOOR 5", "several-vectors"), [0.0, 4.0, 5.0]);
    assert_eq!(constants(" CAP 7", "repeated-entry"), [0.0, 7.0, 0.0]);
    assert_eq!(
        row(&mps(&FREE.replace("FLOOR -1", "FLOOR -1 FLOOR -2"), &["repeated-entry"]), 2),
        [0.0, -3.0]
    );
}

#[test]
fn what_would_change_the_problem_if_dropped_is_refused_by_name() {
    for (cards, name) in [
        ("SOS\n S1 SOS s1 1\n X 1", "SOS"),
        ("INDICATORS\n IF CAP X 1", "INDICATORS"),
        ("CSECTION K 0.0 QUAD\n X", "CSECTION"),
        ("GENCONS\n ABS g\n X", "GENCONS"),
        ("PWLOBJ\n X 1 1", "PWLOBJ"),
        ("BOUNDS\n SC B X 4", "SC"),
        ("COLUMNS\n S1 SET 'MARKER' 'SOSORG'", "SOSORG"),
        ("ROWS\n N OTHER 2 1 0 0", "priority"),
    ] {
        let error = refusal(&ending_in(cards));
        assert!(error.code() == "unsupported" && error.message().contains(name), "{error:?}");
    }
    assert!(refusal(&ending_in("BRANCH\n UP X 1")).message().contains("BRANCH"));
}

#[test]
fn a_wrong_card_is_named_with_its_line() {
    for (old, new, code, line) in [
        ("CAP 2", "CAP 2,5", "syntax", 7),
        ("CAP 2", "CAP", "syntax", 7),
        ("CAP 2", "CPA 2", "undefined-name", 7),
        ("CAP 2", "CAP 1e999", "arithmetic", 7),
        (" G FLOOR", " G CAP", "duplicate", 5),
        (" G FLOOR", " Q FLOOR", "syntax", 5),
        ("COLUMNS", "COLUMN", "syntax", 6),
        ("ENDATA", "", "syntax", 10),
    ] {
        let error = refusal(&FREE.replace(old, new));
        assert_eq!((error.code(), error.line()), (code, Some(line)), "{new}");
    }
}

#[test]
fn no_damage_makes_the_reader_panic() {
    let text = ending_in("RANGES\n R CAP 2\nBOUNDS\n UP B X 3\nQCMATRIX CAP\n X X 2");
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut damaged: Vec<_> = text.chars().collect();
        for _ in 0..2 {
            let at = random.usize(..damaged.len());
            damaged[at] = random.choice([' ', '\n', '\t', '$', '*', '1', 'N', 'é']).unwrap();
        }
        let source = Source::from_bytes("a.mps", String::from_iter(damaged), &Default::default()).unwrap();
        let (_, found) = sifopt_parser::check(&source, &Options::default());
        if sifopt_parser::parse(&source, &Options::default()).is_ok() {
            accepted += 1;
        } else {
            assert!(!found.is_empty());
        }
    }
    assert!((100..2000).contains(&accepted), "{accepted}");
}
