//! `decode` and the cache.

use std::fs;

use serde_json::{Value, json};

use crate::sandbox::{PROGRAM, Ran, Sandbox, assert_says, example};

fn entries(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.json("cache list")["entries"].as_array().unwrap().clone()
}

fn first_file(sandbox: &Sandbox) -> String {
    entries(sandbox)[0]["file"].as_str().unwrap().to_owned()
}

#[test]
fn every_example_evaluates_alike_from_text_cache_and_binary() {
    let sandbox = Sandbox::new();
    for name in sifopt_eval::examples::names() {
        let evaluate = |problem: &str| sandbox.json(&format!("eval {problem} --want f,g,c,jac,hess,nugr"));
        let from_text = evaluate(name);
        sandbox.json(&format!("decode {name} -o decoded.sifb"));
        assert_eq!([evaluate(name), evaluate("decoded.sifb")], [from_text.clone(), from_text], "{name}");
    }
}

#[test]
fn an_entry_is_read_instead_of_the_text() {
    let sandbox = Sandbox::new();
    let entry = sandbox.json("decode valley")["file"].take();
    sandbox.command("decode can -o").arg(entry.as_str().unwrap()).output().unwrap();
    assert_eq!(sandbox.json("info valley")["name"], "CAN");
    assert_eq!(sandbox.json("info valley --no-cache")["name"], "VALLEY");
}

#[test]
fn the_key_covers_the_text_the_parameters_and_the_literals() {
    let sandbox = Sandbox::new();
    sandbox.write("own.sif", example("valley"));
    sandbox.json("info own --no-cache");
    assert!(!sandbox.path("cache").exists());
    for options in ["", "", "--derivatives file", "-p N=3", "--literals double"] {
        sandbox.json(&format!("info own {options}"));
    }
    assert_eq!(entries(&sandbox).len(), 3);
    assert!(
        entries(&sandbox)
            .iter()
            .any(|entry| entry["problem"] == "own" && entry["parameters"] == json!({"N": "3"}))
    );
    sandbox.write("own.sif", example("can"));
    assert_eq!(sandbox.json("info own")["name"], "CAN");
}

#[test]
#[cfg(unix)]
fn another_build_does_not_use_this_ones_entries() {
    let sandbox = Sandbox::new();
    // A copy has another time. It is made by another process, so that no child of this one holds it open.
    Ran::of(sandbox.program("cp").args([PROGRAM, "other"]), "").expect(0);
    sandbox.json("info can");
    Ran::of(sandbox.program(sandbox.path("other")).args(["info", "can"]), "").expect(0);
    assert_eq!(entries(&sandbox).len(), 2);
}

#[test]
fn a_damaged_entry_is_rebuilt_but_a_damaged_file_is_an_error() {
    let sandbox = Sandbox::new();
    let expected = sandbox.json("eval can");
    let file = first_file(&sandbox);
    let whole = fs::read(&file).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() / 2], b""] {
        fs::write(&file, damaged).unwrap();
        assert_eq!(sandbox.json("eval can"), expected);
        assert_eq!(fs::read(&file).unwrap(), whole);
        sandbox.write("damaged.sifb", damaged);
        assert_eq!(sandbox.error("eval damaged.sifb", 3)["file"], "damaged.sifb");
    }
}

#[test]
fn many_processes_may_decode_one_problem_at_once() {
    let sandbox = Sandbox::new();
    let children: Vec<_> =
        (0..8).map(|_| sandbox.command("info valley -p N=5000").spawn().unwrap()).collect();
    for output in children.into_iter().map(|child| child.wait_with_output().unwrap()) {
        assert!(output.status.success() && output.stderr.is_empty());
    }
    assert_eq!(fs::read_dir(sandbox.path("cache")).unwrap().count(), 1);
}

#[test]
fn a_cache_that_cannot_be_written_is_a_warning_except_to_decode() {
    let sandbox = Sandbox::new();
    sandbox.write("cache", "a file in the folder's place");
    assert_says(sandbox.run("info can").expect(0).err, "warning: the problem is not cached");
    assert_eq!(sandbox.error("decode can", 3)["code"], "io");
}

#[test]
fn the_cache_keeps_to_its_limit() {
    let sandbox = Sandbox::new();
    for size in 2..8 {
        let mut command = sandbox.command(&format!("info valley -p N={size}"));
        Ran::of(command.env("SIFOPT_CACHE_LIMIT", "48K"), "").expect(0);
    }
    assert_eq!(entries(&sandbox).len(), 3);
}

#[test]
fn clear_deletes_only_what_sifopt_wrote() {
    let sandbox = Sandbox::new();
    sandbox.json("info can");
    sandbox.json("decode can -o cache/mine.sifb");
    sandbox.write("cache/notes.txt", "mine");
    assert_eq!(sandbox.json("cache clear")["removed"], 1);
    assert_eq!(fs::read_dir(sandbox.json("cache dir")["dir"].as_str().unwrap()).unwrap().count(), 2);
}

#[test]
fn a_binary_keeps_the_parameters_that_it_was_decoded_with() {
    let sandbox = Sandbox::new();
    sandbox.json("decode valley -p N=4 -o four.sifb");
    assert_eq!(sandbox.json("info four -p N=4")["n"], 4);
    assert_says(&sandbox.error("info four -p N=5", 2)["message"], "decoded with N=4");
}
