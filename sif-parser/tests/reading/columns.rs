//! A card that is valid in its columns is read by its columns.

use super::*;

/// The sample with a name changed in every field that holds it.
fn renamed(old: &str, new: &str) -> String {
    let rename = |line: &str| {
        let mut line = format!("{line:65}");
        for start in [4, 14, 39] {
            if line.starts_with(' ') && line[start..start + 10].trim_end() == old {
                line.replace_range(start..start + 10, &format!("{new:10}"));
            }
        }
        line + "\n"
    };
    SAMPLE.lines().map(rename).collect()
}

/// All that a model means, but for its names.
fn numbers(model: &Model) -> String {
    let Model { variables, groups, constraints, elements, quadratic, .. } = model;
    format!("{:?}", (&variables.start, &variables.lower, &constraints.lower, groups, elements, quadratic))
}

#[test]
fn a_name_may_hold_blanks_dollars_and_digits() {
    let expected = numbers(&model(SAMPLE));
    for old in ["SLACK", "COST", "CAP", "HALF", "WEIGHT", "N", "GAP", "RIGHT", "BOX", "FIRST"] {
        for new in ["X A", "NET COST", "ARC AB,CDE", "A        1", "IN $A", "1.1", "7 2", "A B C", "* A"] {
            // `RIGHT` is also a variable of a type, which has to be a name of Fortran.
            let text = if old == "RIGHT" {
                SAMPLE.replace("    RIGHT     CAP", &format!("    {new:10}CAP"))
            } else {
                renamed(old, new)
            };
            let parsed = parse(&text).unwrap_or_else(|error| panic!("{old} as `{new}`: {error:?}"));
            assert_eq!(numbers(&parsed.model), expected, "{old} as `{new}`");
            assert!(parsed.warnings.is_empty() || new == "* A", "{old} as `{new}`: {:?}", parsed.warnings);
            assert_eq!(parsed.model.parameters.len(), 2, "{old} as `{new}`");
        }
    }
}

#[test]
fn a_name_with_indices_and_a_blank_may_touch_the_next_field() {
    let text =
        renamed("E(I)", "ARC AB,(I)").replace("E1       ", "ARC AB,1 ").replace("E2       ", "ARC AB,2 ");
    assert_eq!(numbers(&model(&text)), numbers(&model(SAMPLE)));
}

#[test]
fn an_element_may_be_named_like_a_number() {
    let text =
        renamed("E(I)", "1.(I)").replace("E1 ", "1.1").replace("E2        -3.0", "1.2").replace("E2 ", "1.2");
    assert_eq!(model(&text).groups.weights, [1.0, 1.0, 0.75]);
}

#[test]
fn a_card_may_only_announce_its_first_name() {
    for (old, added) in [
        (" EV GAP", " EV GAP"),
        (" EP GAP", " EP GAP"),
        (" GP HUBER", " GP HUBER"),
        ("    RIGHT     CAP", "    RIGHT     $ the right sides"),
        ("    WIDTH", "    WIDTH"),
        (" E  CAP", " E  CAP"),
    ] {
        assert_eq!(
            meaning(&model(&edited(old, &format!("{added}\n{old}")))),
            meaning(&model(SAMPLE)),
            "{added}"
        );
    }
}

#[test]
fn no_entry_follows_a_scale_a_default_constant_or_a_blank() {
    for (old, new) in [
        ("'SCALE'   4.0", "'SCALE'   4.0            X2        5.0"),
        ("    WIDTH", "    WIDTH                              LINK1     5.0\n    WIDTH"),
        ("    RIGHT     CAP", "    RIGHT     'DEFAULT' 0.0            LINK2     5.0\n    RIGHT     CAP"),
    ] {
        assert_eq!(meaning(&warned(&edited(old, new), "ignored")), meaning(&model(SAMPLE)), "{new}");
    }
}

#[test]
fn an_entry_may_follow_an_integer_mark() {
    let model = model(
        "NAME\nGROUPS\n N  F\nVARIABLES\n    X         'INTEGER'                F         3.0\nENDATA\n",
    );
    assert_eq!((model.variables.integer.len(), model.groups.coefficients), (1, vec![3.0]));
}

#[test]
fn the_name_of_the_problem_is_all_of_its_field() {
    for (written, name) in [
        ("          TWO VARS", "TWO VARS"),
        ("          SAMPLE    remark", "SAMPLE"),
        ("          SAMPLE   (remark)", "SAMPLE"),
        (" A B", "A"),
    ] {
        assert_eq!(model(&edited("          SAMPLE", written)).name, name);
    }
}

#[test]
fn a_comment_that_could_be_part_of_a_name_is_one_where_the_name_fails() {
    let text = edited("    SLACK\n", "    SLACK $ s\n    * a remark on the line above\n");
    assert_eq!(meaning(&model(&text)), meaning(&model(SAMPLE)));
}

#[test]
fn words_after_column_65_are_no_part_of_an_expression() {
    let card = " F                      TWO * S";
    assert_eq!(
        meaning(&warned(&edited(card, &format!("{card:66}twice")), "ignored")),
        meaning(&model(SAMPLE))
    );
}
