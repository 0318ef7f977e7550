//! Slips in the data part: each is read as it was meant, or its cause is named.

use super::*;

const DIET: &str = "NAME          DIET
ROWS
 N  COST
 L  BULK
COLUMNS
    OATS      COST      2.0            BULK      1.0
    MILK      COST      3.0            BULK      1.0
BOUNDS
 UP BOUND     OATS      3.0
ENDATA
";
const SQUARE: &str = "    OATS      OATS      2.0\nENDATA\n";

fn with_sections(sections: &str) -> String {
    free(&format!("VARIABLES;_X;_Y\nGROUPS;L A X 1;L B Y 1\n{sections}"))
}

#[test]
fn a_second_vector_that_adds_to_the_first_gets_a_warning() {
    for sections in [
        "BOUNDS;LO LOWER X 1;UP UPPER X 2",
        "CONSTANTS;_RIGHT 'DEFAULT' 1;_LIMIT A 5",
        "RANGES;_WIDE A 1;_NARROW B 5",
        "START POINT;V HERE X 1;V ALSO Y 2",
        "START POINT;V HERE 'DEFAULT' 1;V ALSO Y 2",
        "START POINT;V HERE 'DEFAULT' 1;M DUAL A 2;M DUAL B 2",
    ] {
        warned(&with_sections(sections), "unused-vector");
    }
}

#[test]
fn a_second_vector_that_is_an_alternative_is_quiet() {
    for sections in [
        "BOUNDS;LO NEAR X 1;LO FAR X 2;UP FAR Y 2",
        "START POINT;V HERE X 1;V BEST X 2 Y 3",
        "START POINT;V HERE 'DEFAULT' 1;V BEST X 2;V BEST Y 3",
        "START POINT;V HERE X 1;V FLAT 'DEFAULT' 2",
    ] {
        model(&with_sections(sections));
    }
}

#[test]
fn a_quadratic_part_after_endata_is_read() {
    let model = warned(&format!("{DIET}NAME  DIET\nQUADOBJ\n{SQUARE}"), "extension");
    assert_eq!(model.quadratic.values, [2.0]);
}

#[test]
fn other_text_after_endata_gets_a_warning() {
    for first in ["BOUNDS", " UP"] {
        let text = DIET.replace(first, &format!("ENDATA\n{first}"));
        assert_eq!(warned(&text, "ignored").variables.upper, [INFINITY; 2]);
        assert_eq!(parse(&text).unwrap().warnings[0].line(), line_of(&text, first));
    }
    model(&format!("{DIET}ENDATA\n* The end.\n      SUBROUTINE SPARE\n      END\n"));
}

#[test]
fn a_qsection_belongs_to_the_objective_or_is_refused() {
    let text = |row| DIET.replace("ENDATA\n", &format!("QSECTION      {row}\n{SQUARE}"));
    assert_eq!(model(&text("COST")).quadratic.values, [2.0]);
    assert_eq!(parse(&text("BULK")).unwrap_err().code(), "unsupported");
    warned(&text("BLUK"), "ignored");
}

#[test]
fn a_second_name_on_a_bound_card_gets_a_warning() {
    let text = DIET.replace("UP BOUND     OATS      3.0", "FR BOUND     OATS                     MILK");
    assert_eq!(warned(&text, "ignored").variables.lower, [-INFINITY, 0.0]);
}

#[test]
fn a_group_keeps_its_first_kind_with_a_warning() {
    let model = warned(&DIET.replace("COLUMNS", " G  BULK\nCOLUMNS"), "group-kind");
    assert_eq!([model.constraints.lower, model.constraints.upper], [[-INFINITY], [0.0]]);
}

#[test]
fn a_maximum_in_a_comment_gets_a_warning() {
    assert_eq!(warned(&format!("*SENSE:Maximize\n{DIET}"), "ignored").groups.scales, [1.0; 2]);
    model(&format!("*SENSE:Minimize\n{DIET}"));
    model(&format!("*SENSE:Maximize\n{}", DIET.replace("ROWS", "OBJSENSE MAX\nROWS")));
}

#[test]
fn a_heading_out_of_its_place_is_named() {
    let indented: String = SAMPLE.lines().flat_map(|line| ["    ", line, "\n"]).collect();
    let error = parse(&indented).unwrap_err();
    assert_eq!(
        (error.message(), error.line()),
        ("NAME is indented, but a heading starts in column 1", Some(1))
    );
    let error = parse(&edited("ENDATA", "")).unwrap_err();
    assert_eq!(error.message(), "the data part has no ENDATA card before ELEMENTS");
}

#[test]
fn a_name_lost_from_a_variables_card_is_traced_to_it() {
    for (card, lost) in [("    X         Y", "X"), ("    ONE       TWO", "TWO")] {
        let error = parse(&format!("NAME\nVARIABLES\n{card}\nGROUPS\n N  F         {lost:10}1.0\nENDATA\n"))
            .unwrap_err();
        assert!(error.help().unwrap().starts_with(&format!("line 3 has `{lost}`")), "{error:?}");
    }
}

#[test]
fn a_keyword_without_its_single_quotes_is_named() {
    for (keyword, written) in [("'SCALE'", "SCALE  "), ("'SCALE'", "\"SCALE\""), ("'DEFAULT'", "DEFAULT  ")] {
        let error = parse(&edited(keyword, written)).unwrap_err();
        assert_eq!(error.help().unwrap(), format!("the keyword is written {keyword}, in single quotes"));
    }
}

#[test]
fn an_infinite_value_is_an_error_at_its_card() {
    for cards in [
        "START POINT;V S X 1e999",
        "CONSTANTS;_C A -1e999",
        "GROUPS;L A Y 1e999",
        "RE BIG_1e999\nSTART POINT;ZV S X_BIG",
    ] {
        let text = with_sections(cards);
        let error = parse(&text).unwrap_err();
        assert_eq!((error.code(), error.line()), ("arithmetic", Some(text.lines().count() - 1)), "{cards}");
    }
}

#[test]
fn an_infinite_bound_on_the_wrong_side_gets_a_warning() {
    for cards in ["LO B X 1e20", "FR B X;UP B X -1e20", "FX B X 1e30"] {
        warned(&with_sections(&format!("BOUNDS;{cards}")), "crossed-bounds");
    }
}

#[test]
fn a_slip_that_changes_a_function_warns_on_every_load() {
    for (old, added, code) in [
        (" G  U", " F+                     + 1/2*U**2", "integer-division"),
        (" G  U", " F+                     + 2**(-1)*U", "integer-division"),
        (" ZG LINK", " RI R[I]      I", "brackets"),
        (" ZG LINK", " AI R(I)      I\n AI R(I)SQ    I", "ignored"),
        (" L  CAP", " N  F X1 2.0", "columns"),
    ] {
        warned(&edited(old, &format!("{added}\n{old}")), code);
    }
    warned(&edited(" R  TWO", " I  TWO").replace("2.0D0", "2.5D0"), "truncated");
    linted(&edited(" ZG LINK", " AI R(I)SQ    I\n ZG LINK"), "ignored");
}

#[test]
fn a_check_mentions_a_name_that_keeps_leading_blanks() {
    let model = linted(&edited("    SLACK\n", "      SLACK\n"), "leading-blanks");
    assert_eq!(names(&model.variables.names)[3], "  SLACK");
}
