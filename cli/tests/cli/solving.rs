//! `solve`.

use std::f64::consts::PI;
use std::io::{BufRead, BufReader, Read};

use crate::sandbox::{Sandbox, assert_close, assert_says, example, lines, numbers};

/// Takes thousands of iterations.
const LONG_RUN: &str = "solve valley -p N=5000 --method single";

#[test]
fn the_result_has_the_minimizer_and_its_multipliers() {
    let result = Sandbox::new().json("solve can --tolerance 1e-8");
    assert!(result["problem"] == "CAN" && result["status"] == "converged");
    assert_close(&numbers(&result["objective"]), &[6.0 * PI], 1e-7);
    assert_close(&numbers(&result["x"]), &[1.0, 2.0], 1e-6);
    assert_close(&numbers(&result["y"]), &[0.0, -2.0], 1e-6);
    for key in ["/optimality", "/infeasibility", "/successful_iterations", "/factorizations", "/seconds/load"]
    {
        assert!(result.pointer(key).unwrap().is_number(), "{key}");
    }
    assert!(result["evaluations"]["values"].as_u64() >= Some(1));
}

#[test]
fn a_run_that_stops_short_exits_with_1_and_can_be_continued() {
    let sandbox = Sandbox::new();
    let short = sandbox.run("solve rosenbrock --max-iterations 3 --json").expect(1);
    assert!(short.document()["status"] == "iteration_limit" && short.document()["iterations"] == 3);
    sandbox.write("short.json", &short.out);
    assert_eq!(sandbox.json("eval rosenbrock --at short.json")["f"], short.document()["objective"]);

    sandbox.write("done.json", sandbox.json("solve rosenbrock --start short.json").to_string());
    assert_eq!(sandbox.json("solve rosenbrock --start done.json")["iterations"], 0);
    sandbox.write("bad.json", r#"{"x": [1, "NaN"]}"#);
    assert_says(&sandbox.error("solve rosenbrock --start bad.json", 3)["message"], "is NaN");
}

#[test]
fn the_table_is_short_and_the_summary_names_the_variables() {
    let out = Sandbox::new().run("solve valley -p N=300 --method single --tolerance 1e-10").expect(0).out;
    assert!(out.lines().count() < 80 && !out.contains('\u{1b}'), "{out}");
    assert_says(&out, "status           converged");
    assert_says(&out, "X20              1\nand 280 more");
}

#[test]
fn the_trace_has_each_iteration_with_its_element_radii() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("solve valley --method doubly-constrained --trace trace.jsonl --plot run.svg");
    let trace = lines(&sandbox.read("trace.jsonl"));
    assert_eq!(result["iterations"], trace.len());
    assert!(trace.iter().zip(1..).all(|(line, number)| line["schema"] == 1 && line["iteration"] == number));
    assert!(
        trace
            .iter()
            .map(|line| numbers(&line["radii"]))
            .any(|radii| radii.iter().any(|&radius| radius != radii[0]))
    );
    assert_says(sandbox.read("run.svg"), "smallest radius");
}

#[test]
fn settings_that_make_no_sense_are_wrong_usage() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.error("solve rosenbrock --method dogleg --hybrid", 2)["message"], "hybrid");
    assert_eq!(sandbox.error("solve can --method dogleg", 2)["code"], "unsupported");
    assert_says(&sandbox.error("solve rosenbrock --plot run.png", 2)["message"], ".svg");
}

#[test]
fn no_output_overwrites_the_problem() {
    let sandbox = Sandbox::new();
    sandbox.write("own.sif", example("rosenbrock"));
    for arguments in ["solve own.sif --trace ./own.sif", "decode own -o own.sif"] {
        assert_says(&sandbox.error(arguments, 2)["message"], "would be overwritten");
    }
    assert_eq!(sandbox.read("own.sif"), example("rosenbrock"));
}

#[test]
fn integer_variables_are_relaxed_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("whole.sif", example("can").replace("    HEIGHT\n", "    HEIGHT    'INTEGER'\n"));
    assert_eq!(sandbox.json("info whole")["integer_variables"], 1);
    assert_says(sandbox.run("solve whole").expect(0).err, "1 integer variable");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for arguments in [LONG_RUN, "info valley -p N=20000 --arrays --json"] {
        let sandbox = Sandbox::new();
        let mut child = sandbox.command(arguments).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_prints_the_best_point() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(LONG_RUN).spawn().unwrap();
    let mut out = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    out.find(|line| line.contains("optimality")).unwrap();
    // SAFETY: the child has not been waited for, so its number is still its own.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_says(out.collect::<Vec<_>>().join("\n"), "status           interrupted");
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_change_of_method_is_shown() {
    let sandbox = Sandbox::new();
    let out = sandbox.run("solve can --max-iterations 1e3 --trace t.jsonl --plot run.svg").expect(0).out;
    let trace = lines(&sandbox.read("t.jsonl"));
    assert!(
        trace[0]["method"] == "interior-point" && trace[trace.len() - 1]["method"] == "augmented-lagrangian"
    );
    assert_says(out, "now by augmented-lagrangian");
    assert_says(sandbox.read("run.svg"), "augmented-lagrangian");
    assert_says(&sandbox.error("solve can --trace -", 2)["message"], "needs a file");
}
