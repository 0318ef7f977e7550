//! What a file says beside its functions: its dialect, its sense and its known answers.

use crate::sandbox::*;

/// Maximizes X subject to X <= 10. By SIF's rules the `MI` card also gives X <= 0.
const MAXIMUM: &str = "NAME MOST\nOBJSENSE\n MAX\nROWS\n N GAIN\n L CAP\nCOLUMNS\n X GAIN 1 CAP 1\nRHS\n RHS CAP 10\nBOUNDS\n MI B X\nENDATA\n";

#[test]
fn the_cache_keeps_the_dialects_of_one_text_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("most.MPS", MAXIMUM);
    sandbox.write("most.sif", MAXIMUM);
    for (arguments, is_mps) in [
        ("most.MPS", true),
        ("most.sif", false),
        ("most.MPS --dialect sif", false),
        ("most.sif --dialect mps", true),
    ] {
        let upper = &sandbox.json(&format!("info {arguments} --arrays"))["variables"]["upper"][0];
        assert_eq!(upper == "Infinity", is_mps, "{arguments}");
    }
}

#[test]
fn a_maximization_shows_its_maximum() {
    let sandbox = Sandbox::new();
    sandbox.write("most.mps", MAXIMUM);
    sandbox.write("x.json", "[3]");
    sandbox.run("decode most.mps -o most.sifb").expect(0);
    for verb in ["solve most.mps", "solve most.sifb", "bench most.mps -o rows.jsonl"] {
        let result = sandbox.json(verb);
        assert_eq!(result["sense"], "maximize");
        assert_close(
            &[numbers(&result["maximum"]), numbers(&result["objective"])].concat(),
            &[10.0, -10.0],
            1e-4,
        );
    }
    let text = sandbox.run("solve most.mps").expect(0).out;
    let shown = text.lines().find_map(|line| line.strip_prefix("maximum")).unwrap();
    assert_close(&[shown.trim().parse().unwrap()], &[10.0], 1e-4);
    let values = sandbox.json("eval most.mps --at x.json");
    assert_eq!([&values["f"], &values["maximum"]], [-3.0, 3.0]);
    assert_eq!(sandbox.json("info most.mps")["sense"], "maximize");
    assert!(sandbox.json("solve diet").get("sense").is_none());
}

#[test]
fn a_known_answer_stands_beside_the_result() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "v.sif",
        example("valley").replacen("ENDATA", "*LO SOLTN(4)  0.5\n*LO SOLTN(6)  ???\nENDATA", 1).replacen(
            " IE N ",
            "*IE N                   4              $-PARAMETER\n IE N ",
            1,
        ),
    );
    sandbox.run("decode v.sif -p N=4 -o v.sifb").expect(0);
    for verb in ["solve v.sif -p N=4", "solve v.sifb", "bench v.sif -p N=4 -o rows.jsonl"] {
        assert_eq!(sandbox.json(verb)["known_objective"], 0.5, "{verb}");
    }
    assert_says(sandbox.run("solve v.sifb").out, "known objective");
    assert!(sandbox.json("solve v.sif -p N=6").get("known_objective").is_none());
    let listed = serde_json::json!([{"value": 0.5, "label": "4", "applies": false}]);
    assert_eq!(sandbox.json("info v.sif -p N=6")["known_objectives"], listed);
}
