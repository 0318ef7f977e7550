//! The profiles, statistics and filters, on a table that is small enough to work by hand.

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_close, assert_says, numbers};

/// With τ = 0.1, the objectives to reach are 1 on P, 10 on Q, 1.4 on R and −7 on S.
///
/// On P, `b` stops soon at a worse minimum. On Q it gets lowest, but does not converge. On R its point is
/// lowest, but infeasible. On S, both end far above the known objective.
fn table() -> Sandbox {
    let problems = [
        json!({"problem": "P", "n": 1, "m": 0, "kind": "unconstrained", "start_objective": 10}),
        json!({"problem": "Q", "n": 3, "m": 0, "kind": "bounds", "start_objective": 100}),
        json!({"problem": "R", "n": 4, "m": 1, "kind": "nonlinear", "start_objective": 5, "known_objective": 1}),
        json!({"problem": "S", "n": 9, "m": 0, "kind": "bounds", "start_objective": 2, "known_objective": -8}),
    ];
    // The problem, solver, status, objective, infeasibility, iterations, values and history.
    let runs = [
        (0, "a", "converged", 0.0, 0, 4, 8, json!([[1, 10], [4, 0.5], [8, 0]])),
        (0, "b", "converged", 5.0, 0, 1, 2, json!([[1, 10], [2, 5]])),
        (1, "a", "converged", 9.0, 0, 20, 40, Value::Null),
        (1, "b", "iteration_limit", 0.0, 0, 50, 100, json!([[1, 100], [8, 10], [100, 0]])),
        (2, "a", "converged", 1.2, 0, 6, 10, Value::Null),
        (2, "b", "stalled", -3.0, 1, 2, 5, Value::Null),
        (3, "a", "converged", 0.0, 0, 3, 3, Value::Null),
        (3, "b", "converged", 0.0, 0, 12, 20, Value::Null),
    ];
    let rows =
        runs.map(|(problem, solver, status, objective, infeasibility, iterations, values, history)| {
            let mut row = json!({
                "solver": solver, "status": status, "objective": objective, "infeasibility": infeasibility,
                "iterations": iterations, "evaluations": {"values": values, "gradients": values - 1},
                "factorizations": 3 * iterations, "history": history, "claims_success": solver == "b",
            });
            row.as_object_mut().unwrap().extend(problems[problem].as_object().unwrap().clone());
            format!("{row}\n")
        });
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", rows.concat());
    sandbox
}

fn points(sandbox: &Sandbox, options: &str) -> String {
    sandbox.run(&format!("report r.jsonl --tau 0.1 --points p.csv {options}")).expect(0);
    sandbox.read("p.csv").split_whitespace().collect::<Vec<_>>().join(" ")
}

fn column(report: &Value, key: &str) -> Value {
    report["solvers"].as_array().unwrap().iter().map(|solver| solver[key].clone()).collect()
}

#[test]
fn the_points_of_both_profiles_are_those_worked_by_hand() {
    let sandbox = table();
    // The iterations are 4:1, 20:none, 6:none and 3:12, and the factorizations are in proportion.
    for metric in ["iterations", "factorizations"] {
        let found = points(&sandbox, &format!("--metric {metric}"));
        assert_eq!(found, "solver,ratio,share a,1,0.75 a,4,1 b,1,0.25 b,4,0.5");
    }
    // The gradients are 7:1, 39:none, 9:none and 2:19.
    assert_eq!(
        points(&sandbox, "--metric gradients"),
        "solver,ratio,share a,1,0.75 a,7,1 b,1,0.25 b,9.5,0.5"
    );
    // The values by which the objective is reached are 4:none, 40:8, 10:none and none:none.
    let found = points(&sandbox, "--metric values --success objective");
    assert_eq!(found, "solver,ratio,share a,1,0.5 a,5,0.75 b,1,0.25");
    // Over n + 1, those are 2:none, 10:2 and 2:none.
    assert_eq!(points(&sandbox, "--figure data"), "solver,budget,share a,2,0.5 a,10,0.75 b,2,0.25");
}

#[test]
fn the_statistics_are_those_worked_by_hand() {
    let sandbox = table();
    let report = sandbox.json("report r.jsonl");
    // A failure costs as much as the dearest solve, 20 iterations.
    let means = [14.0 * 30.0 * 16.0 * 13.0, 11.0 * 30.0 * 30.0 * 22.0].map(|all: f64| all.powf(0.25) - 10.0);
    assert_close(&numbers(&column(&report, "shifted_mean")), &means, 1e-14);
    let expected = json!({"solver": "a", "against": "b", "wins": 3, "losses": 1, "lower_objective": 1, "higher_objective": 0});
    assert_eq!(report["pairs"][0], expected);
    let means = column(&sandbox.json("report r.jsonl --shift 0 --penalty 100"), "shifted_mean");
    assert_close(&numbers(&means), &[1440f64.powf(0.25), 120_000f64.powf(0.25)], 1e-14);
}

#[test]
fn each_test_of_success_counts_its_own_runs() {
    let sandbox = table();
    let solved = |options: &str| column(&sandbox.json(&format!("report r.jsonl {options}")), "solved");
    assert_eq!(solved(""), json!([4, 2]));
    assert_eq!(solved("--success claim"), json!([0, 4]));
    assert_eq!(solved("--success objective"), json!([1, 1]));
    assert_eq!(solved("--success objective --tau 0.1"), json!([3, 1]));
    assert_eq!(solved("--success objective --tau 0.1 --feasibility 1"), json!([2, 2]));
    assert_eq!(solved("--success objective --tau 0.1 --ignore-known"), json!([4, 2]));
    let warnings = sandbox.run("report r.jsonl --success objective --tau 0.1").expect(0).err;
    assert_says(warnings, "no run reaches the known objective of S\n");
    assert_says(&sandbox.error("report r.jsonl --tau 1", 2)["message"], "below 1");
}

#[test]
fn a_start_below_the_best_and_a_maximum_are_judged_rightly() {
    let sandbox = Sandbox::new();
    let solved = |facts: &str, objectives: [f64; 3]| {
        let row = |(solver, objective)| {
            format!(
                r#"{{"problem": "P", "solver": "{solver}", "status": "converged", "objective": {objective}, {facts}}}"#
            )
        };
        sandbox.write("r.jsonl", ["a", "b", "c"].into_iter().zip(objectives).map(row).collect::<String>());
        column(&sandbox.json("report r.jsonl --success objective"), "solved")
    };
    assert_eq!(solved(r#""start_objective": 0"#, [9.0, 9.005, 9.02]), json!([1, 1, 0]));
    assert_eq!(solved(r#""m": 1, "start_objective": 9"#, [8.999999, 9.005, 9.02]), json!([1, 1, 0]));
    // An iterate that dipped below every result sets no target.
    assert_eq!(solved(r#""start_objective": 20, "history": [[5, 8]]"#, [9.0, 9.005, 9.02]), json!([1, 1, 0]));
    let maximum = r#""sense": "maximize", "start_objective": 0, "known_objective": 10"#;
    assert_eq!(solved(maximum, [-9.995, -9.9, 10.0]), json!([1, 0, 0]));
}

#[test]
fn every_format_marks_different_objectives() {
    let sandbox = table();
    assert_eq!(sandbox.json("report r.jsonl")["different_objectives"], json!(["P"]));
    for (options, mark) in [
        ("t.md", "| P † | 1 | 0 | 4 | 1† |\n| Q | 3 |"),
        ("t.csv", ",true,true\nQ,"),
        ("t.html", "<tr><td>P</td><td class=\"best\">0</td><td class=\"solved\">5</td></tr>"),
        ("t.svg", "different objectives on 1 of 4 problems"),
        ("t.tex", " & 1 \\\\\n\\hline\n\\end{tabular}"),
        ("t.tex --table problems", "P $^\\dagger$ & 1 & 0 & 4 & 1$^\\dagger$ \\\\"),
    ] {
        assert_says(
            sandbox.run(&format!("report r.jsonl --out {options}")).expect(0).out,
            "on 1 problem: P.",
        );
        assert_says(sandbox.read(options.split(' ').next().unwrap()), mark);
    }
}

#[test]
fn filters_choose_problems_and_solvers() {
    let sandbox = table();
    sandbox.write("c.jsonl", r#"{"problem": "Q", "solver": "c", "status": "stalled"} {"problem": "T", "solver": "c", "status": "stalled"}"#);
    let runs = |options: &str| column(&sandbox.json(&format!("report r.jsonl c.jsonl {options}")), "runs");
    assert_eq!(runs(""), json!([4, 4, 2]));
    assert_eq!(runs("--kind bounds,nonlinear"), json!([3, 3, 1]));
    assert_eq!(runs("--min-n 3 --max-n 4 --max-m 0"), json!([1, 1, 1]));
    assert_eq!(runs("--name p,T*"), json!([1, 1, 1]));
    assert_eq!(runs("--common"), json!([1, 1, 1]));
    assert_eq!(runs("--common --solver a,B"), json!([4, 4]));
    assert_says(&sandbox.error("report r.jsonl --solver a,z", 2)["help"], "`a`, `b`");
    assert_says(&sandbox.error("report r.jsonl --min-n 10", 3)["message"], "no problem");
}

#[test]
fn cost_is_plotted_against_size_where_a_problem_has_several() {
    let sandbox = table();
    assert_says(&sandbox.error("report r.jsonl --figure size --out s.pdf", 3)["message"], "several sizes");
    let row = |n: u32| json!({"problem": "V", "parameters": {"N": n}, "n": n, "solver": "a", "status": "converged", "iterations": n / 5});
    sandbox.write("r.jsonl", sandbox.read("r.jsonl") + &json!([500, 1000, 20].map(row)).to_string());
    assert_eq!(
        points(&sandbox, "--figure size"),
        "problem,solver,size,cost V,a,20,4 V,a,500,100 V,a,1000,200"
    );
}
