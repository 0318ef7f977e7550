//! The examples in the manual and in `--help` are run as they are written.

use std::path::Path;

use crate::sandbox::{PROGRAM, Ran, Sandbox, assert_says};

const VERBS: [&str; 10] =
    ["solve", "info", "show", "export", "eval", "check", "decode", "list", "bench", "report"];

/// Runs a script in one folder, with `sifopt` on the path and the examples as `$MASTSIF`.
///
/// Lines with `sifopt fetch` are left out, since no test may download anything.
#[cfg(unix)]
fn run_script(script: &str) {
    let script: String = script.split_inclusive('\n').filter(|line| !line.contains("sifopt fetch")).collect();
    let sandbox = Sandbox::new();
    for name in sifopt_eval::examples::names() {
        sandbox.write(&format!("collection/{}.SIF", name.to_uppercase()), crate::sandbox::example(name));
    }
    let path =
        format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = sandbox.program("sh");
    shell
        .args(["-exc", &script])
        .env("PATH", path)
        .env("MASTSIF", "collection")
        .env("SLURM_ARRAY_TASK_ID", "1");
    Ran::of(&mut shell, "").expect(0);
}

#[test]
#[cfg(unix)]
fn the_examples_of_the_manual_run() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    let pages = [
        "../README.md",
        "command-line.md",
        "campaigns.md",
        "cutest.md",
        "binary-format.md",
        "show-and-export.md",
    ];
    let methods = std::fs::read_dir(docs.join("methods")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.map(|page| docs.join(page)).into_iter().chain(methods) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks: Vec<_> =
            text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
        assert!(!blocks.is_empty(), "{page:?}");
        run_script(&blocks.concat());
    }
}

#[test]
#[cfg(unix)]
fn the_examples_of_the_help_run() {
    let mut script = String::from(": > other-solver.jsonl\n");
    for verb in VERBS {
        let help = Sandbox::new().run(&format!("{verb} --help")).expect(0).out;
        script += help.split_once("Examples:\n").unwrap().1.split("\n\n").next().unwrap();
        script += "\n";
    }
    run_script(&script);
}

#[test]
fn the_completions_and_the_manual_page_know_every_verb() {
    let sandbox = Sandbox::new();
    let page = sandbox.run("man").expect(0).out;
    assert!(page.contains(".TH sifopt 1") && page.contains("SIFOPT_CACHE") && !page.contains("worker"));
    for verb in VERBS {
        assert_says(&page, &format!("SIFOPT {}", verb.to_uppercase()));
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = sandbox.run(&format!("completions {shell}")).expect(0).out;
        VERBS.iter().chain(&["doubly-constrained"]).for_each(|word| assert_says(&script, word));
    }
}
