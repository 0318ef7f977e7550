//! Finding a problem, and what is said when something is wrong.

use serde_json::json;

use crate::sandbox::{Ran, Sandbox, assert_says, example};

#[test]
fn a_name_is_found_here_then_in_mastsif_then_among_the_examples() {
    let sandbox = Sandbox::new();
    let found = || {
        let mut command = sandbox.command("info Rosenbrock --json");
        Ran::of(command.env("MASTSIF", sandbox.path("collection")), "").expect(0).document()["name"].take()
    };
    assert_eq!(found(), "ROSENBROCK");
    sandbox.write("collection/ROSENBROCK.SIF", example("can"));
    assert_eq!(found(), "CAN");
    sandbox.write("rosenbrock.Sif", example("valley"));
    assert_eq!(found(), "VALLEY");
}

#[test]
fn a_problem_may_come_from_standard_input() {
    let sandbox = Sandbox::new();
    assert_eq!(Ran::of(&mut sandbox.command("info - --json"), example("can")).expect(0).document()["m"], 2);
    let decoded = sandbox.command("decode can -o -").output().unwrap().stdout;
    assert_eq!(Ran::of(&mut sandbox.command("info - --json"), decoded).expect(0).document()["m"], 2);
    assert_says(&sandbox.error("eval - --at -", 2)["message"], "standard input");
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let error = Sandbox::new().error("info rosenbrok", 3);
    assert_eq!(error["code"], "not_found");
    assert_says(&error["help"], "did you mean rosenbrock?");
}

#[test]
fn a_bad_card_is_shown_with_its_place() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.sif", example("can").replace("LID       PRODUCT", "LID       PRODUCE"));
    let line = example("can").lines().position(|card| card.contains("LID       PRODUCT")).unwrap() + 1;
    let error = sandbox.error("info bad.sif", 3);
    assert_eq!(
        (&error["file"], &error["line"], &error["column"]),
        (&json!("bad.sif"), &json!(line), &json!(15))
    );
    let ran = sandbox.run("info bad.sif").expect(3);
    assert!(
        ran.out.is_empty() && ran.err.starts_with("error: ") && !ran.err.contains('\u{1b}'),
        "{}",
        ran.err
    );
    assert_says(&ran.err, "LID       PRODUCE");
}

#[test]
fn wrong_usage_exits_with_2_and_is_json_too() {
    let sandbox = Sandbox::new();
    for (arguments, part) in [
        ("solve", "<PROBLEM>"),
        ("solve can --methd auto", "--method"),
        ("eval can --want f,gradient", "gradient"),
        ("info valley -p N", "NAME=VALUE"),
        ("info valley -p M=3", "N"),
        ("info valley -p N=many", "many"),
        ("info valley --limit speed=3", "cards"),
        ("bench can --out r.jsonl --shard 0/2", "I/N"),
        ("report r.jsonl --out r.png", ".html"),
    ] {
        let error = sandbox.error(arguments, 2);
        assert_says(format!("{} {}", error["message"], error["help"]), part);
    }
}

#[test]
fn a_limit_names_the_flag_that_raises_it() {
    let sandbox = Sandbox::new();
    sandbox.json("info valley -p N=1000");
    assert_says(&sandbox.error("info valley -p N=1000 --limit cards=100", 3)["help"], "--limit cards=");
    assert_eq!(sandbox.json("info valley -p N=1000 --limit cards=1e6 --limit file-size=1M")["n"], 1000);
}
