//! `info`, `eval` and `check`.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::sandbox::{PROGRAM, Ran, Sandbox, assert_close, assert_says, example, numbers, utf16};

/// A sparse matrix of two columns, row after row.
fn dense(matrix: &Value, rows: usize) -> Vec<f64> {
    let [row, column, values] = ["row", "col", "val"].map(|key| numbers(&matrix[key]));
    let mut dense = vec![0.0; 2 * rows];
    for (index, value) in values.iter().enumerate() {
        dense[(2.0 * row[index] + column[index]) as usize] += value;
    }
    dense
}

#[test]
fn info_gives_sizes_parameters_and_arrays() {
    let sandbox = Sandbox::new();
    let can = sandbox.json("info can --arrays");
    assert_eq!(
        (&can["name"], &can["kind"], &can["n"], &can["m"]),
        (&json!("CAN"), &json!("nonlinear"), &json!(2), &json!(2))
    );
    let variables = json!({"names": ["RADIUS", "HEIGHT"], "start": [2.0, 1.0], "lower": [0.1, 0.1], "upper": ["Infinity", "Infinity"]});
    assert_eq!(can["variables"], variables);
    let constraints = json!({"names": ["SHAPE", "VOLUME"], "lower": ["-Infinity", 0.0], "upper": [0.0, "Infinity"], "multipliers": [0.0, -1.0]});
    assert_eq!(can["constraints"], constraints);

    let valley = sandbox.json("info valley -p N=7");
    assert_eq!(valley["parameters"], json!({"N": {"value": 7, "listed": [10, 1000]}}));
    assert!(valley["n"] == 7 && valley.get("variables").is_none());
    assert_says(sandbox.run("info valley").expect(0).out, "N = 10 (listed: 10, 1000)");
}

#[test]
fn eval_gives_only_what_is_wanted() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("eval rosenbrock");
    assert_eq!(result.as_object().unwrap().keys().collect::<Vec<_>>(), ["f", "g", "schema"]);
    assert_close(&numbers(&result["f"]), &[24.2], 1e-14);
    assert_close(&numbers(&result["g"]), &[-215.6, -88.0], 1e-14);
    let empty = json!({"schema": 1, "c": [], "jac": {"row": [], "col": [], "val": []}});
    assert_eq!(sandbox.json("eval rosenbrock --want c,jac,c"), empty);
}

#[test]
fn eval_gives_the_derivatives_of_the_lagrangian() {
    let sandbox = Sandbox::new();
    sandbox.write("at.json", r#"{"y": [5, 3], "v": [1, 2]}"#);
    for derivatives in ["auto", "file"] {
        let result = sandbox
            .json(&format!("eval can --at at.json --want c,jac,hess,hprod --derivatives {derivatives}"));
        assert_close(&numbers(&result["c"]), &[-5.0, 2.0 * PI], 1e-14);
        assert_close(&dense(&result["jac"], 2), &[-3.0, 1.0, 4.0 * PI, 4.0 * PI], 1e-14);
        assert_close(&dense(&result["hess"], 2), &[10.0 * PI, 0.0, 14.0 * PI, 0.0], 1e-14);
        assert_close(&numbers(&result["hprod"]), &[38.0 * PI, 14.0 * PI], 1e-14);
    }
    assert_says(sandbox.run("eval can --want jac").expect(0).out, "jac[SHAPE, RADIUS] -3");
}

#[test]
fn eval_gives_the_elemental_tools() {
    let arguments = "eval rosenbrock --at - --want nusetup,nufn,nugr,nuprd --json";
    let result =
        Ran::of(&mut Sandbox::new().command(arguments), r#"{"x": [0, 1], "v": [1, 1]}"#).expect(0).document();
    assert_eq!(result["nusetup"], json!({"n": 2, "p": 2, "row": [0, 0, 1], "col": [0, 1, 0]}));
    assert_close(&numbers(&result["nufn"]), &[100.0, 1.0], 1e-14);
    assert_close(&dense(&result["nugr"], 2), &[0.0, 200.0, -2.0, 0.0], 1e-14);
    assert_close(&dense(&result["nuprd"], 2), &[-400.0, 200.0, 2.0, 0.0], 1e-14);
}

#[test]
#[cfg(unix)]
fn a_hessian_beyond_any_memory_is_refused() {
    assert_eq!(Sandbox::new().error("eval sphere -p N=1000000 --want hess --no-cache", 3)["code"], "memory");
}

/// Forty squares, each of the sum of `N` variables that overlap with the next square's by half.
const BLOCKS: &str = "\
NAME          BLOCKS
 IE N                   1500           $-PARAMETER
 IE STEP                750            $-PARAMETER
 IE 1                   1
 IE 40                  40
GROUPS
 DO I         1                        40
 XN G(I)
 ND
VARIABLES
 DO I         1                        40
 I* SHIFT     I                        STEP
 DO J         1                        N
 I+ K         J                        SHIFT
 X  X(K)      G(I)      1.0
 ND
GROUP TYPE
 GV SQUARE    T
GROUP USES
 T  'DEFAULT' SQUARE
ENDATA
GROUPS        BLOCKS
INDIVIDUALS
 T  SQUARE
 F                      T * T
ENDATA
";

#[test]
#[cfg(target_os = "linux")]
fn a_hessian_is_held_to_the_limits_of_the_process() {
    let sandbox = Sandbox::new();
    sandbox.write("blocks.sif", BLOCKS);
    let run = |limit: &str, arguments: &str| {
        let script = format!("ulimit {limit} 300000; exec \"$0\" eval {arguments} --threads 1 --json");
        Ran::of(sandbox.program("sh").args(["-c", &script, PROGRAM]), "")
    };
    // One dense block that is too large, and forty that each would fit.
    for (problem, entries) in [("sphere -p N=20000", 200_010_000), ("blocks.sif", 34_046_625)] {
        for limit in ["-v", "-d"] {
            let error = run(limit, &format!("{problem} --want hess")).expect(3).document()["error"].take();
            assert_eq!(error["code"], "memory");
            assert_says(&error["message"], &format!("{entries} entries"));
            assert_says(&error["message"], "GiB of memory");
        }
    }
    // Blocks that coincide need the room of one.
    let fitting = run("-v", "blocks.sif -p N=700 -p STEP=0 --want hess").expect(0).document();
    assert_eq!(fitting["hess"]["val"].as_array().unwrap().len(), 700 * 701 / 2);
}

#[test]
fn a_value_that_is_not_finite_is_a_result() {
    let sandbox = Sandbox::new();
    for (point, value) in
        [(r#"{"x": ["NaN", 1]}"#, "NaN"), (r#"{"x": [NaN, -Infinity]}"#, "NaN"), ("1e200 1", "Infinity")]
    {
        sandbox.write("at", point);
        assert_eq!(sandbox.json("eval rosenbrock --at at --want f")["f"], value);
    }
}

#[test]
fn a_point_is_read_however_it_was_saved() {
    let sandbox = Sandbox::new();
    let texts = [
        "\u{feff}{\r\n\t\"X\": [\"1.5\", 2e0],\r\n\t\"y\": null, \"note\": \"NaN\"\r\n}\r\n\r\n",
        "[1.5, 2]",
        "```json\n// typed\n{\"x\": [1.5, 2,], \"from\": \"a//b\",}\n```",
        "# from savetxt\n1.5e+00\n2.0e+00\n",
        "1.5D0   2.0D0",
        "1.5, 2\n",
        "\"1.5\";\"2\"",
    ];
    for contents in texts.map(Vec::from).into_iter().chain([utf16(r#"{"x": [1.5, 2]}"#)]) {
        sandbox.write("at", &contents);
        assert_close(&numbers(&sandbox.json("eval rosenbrock --at at")["f"]), &[6.5], 1e-14);
    }
}

#[test]
fn a_bad_point_is_refused_at_its_place() {
    let sandbox = Sandbox::new();
    for (contents, message, line) in [
        ("{\"x\": [1, 2, 3]}", "`x` has 3 numbers, but ROSENBROCK has 2 variables", None),
        ("{\"point\": [1, 2]}", "no `x`", None),
        ("", "no `x`", None),
        ("{\"x\": [1,\n null]}", "expected a number", Some(2)),
        ("{\"x\": [1, 2", "cut short", Some(1)),
        ("1,5\n2,5\n", "`1,5` is not one number", Some(1)),
        ("1,5;2,5", "`1,5` is not one number", Some(1)),
    ] {
        sandbox.write("at", contents);
        let error = sandbox.error("eval rosenbrock --at at", 3);
        assert_says(&error["message"], message);
        assert_eq!((&error["file"], &error["line"]), (&json!("at"), &json!(line)));
    }
    assert_says(&sandbox.error("eval rosenbrock --want hprod", 2)["message"], "`v`");
}

#[test]
fn check_reports_on_every_file_and_exits_with_1_on_an_error() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("check rosenbrock")["files"], json!([{"file": "rosenbrock", "diagnostics": []}]));

    let card = " G  H                   PI * R * R";
    sandbox.write("wrong.sif", example("can").replace(card, " G  H                   PI * R"));
    let files = sandbox.run("check wrong.sif missing.sif can --json").expect(1).document()["files"].take();
    let line = example("can").lines().position(|text| text == card).unwrap() + 1;
    let first = |file: usize, key: &str| files[file]["diagnostics"][0][key].clone();
    assert_eq!((first(0, "severity"), first(0, "line")), (json!("error"), json!(line)));
    assert_eq!((first(1, "severity"), first(1, "code")), (json!("error"), json!("not_found")));
    assert_eq!(files[2]["diagnostics"], json!([]));
    assert_says(sandbox.run("check wrong.sif").expect(1).out, "1 file: 1 error, 0 warnings");
}
