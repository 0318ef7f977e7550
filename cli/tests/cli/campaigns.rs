//! `list` and `bench`.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_close, assert_says, example, lines, numbers, utf16};

/// The problem and the method asked for, of each row, sorted.
fn runs(sandbox: &Sandbox, file: &str) -> Vec<String> {
    let word = |value: &Value| value.as_str().unwrap().to_owned();
    let rows = lines(&sandbox.read(file));
    let mut runs: Vec<_> =
        rows.iter().map(|row| word(&row["problem"]) + " " + &word(&row["settings"]["method"])).collect();
    runs.sort();
    runs
}

fn with_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["can", "chain", "rosenbrock", "valley"] {
        sandbox.write(&format!("set/{name}.SIF"), example(name));
    }
    sandbox.write(
        "set/broken.sif",
        "NAME          BROKEN\nVARIABLES\n    X\nGROUPS\n N  COST      X         one\nENDATA\n",
    );
    sandbox.write("set/README", "not a problem");
    sandbox
}

#[test]
fn list_selects_by_kind_size_and_classification() {
    let sandbox = with_folder();
    let listed = |options: &str| {
        let ran = sandbox.run(&format!("list set --json {options}")).expect(0);
        assert_says(&ran.err, "broken.sif is left out");
        lines(&ran.out)
            .iter()
            .map(|line| line["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(listed(""), "CAN CHAIN ROSENBROCK VALLEY");
    assert_eq!(listed("--kind unconstrained,bounds --min-n 3"), "VALLEY");
    assert_eq!(listed("--max-n 2 --min-m 2 --max-m 2"), "CAN");
    assert_eq!(listed("--classification *-V-*"), "CHAIN VALLEY");
    assert_eq!(sandbox.run("list").expect(0).out.lines().count(), 1 + sifopt_eval::examples::names().count());
}

#[test]
fn a_row_is_the_result_without_its_point_and_with_what_was_asked() {
    let sandbox = Sandbox::new();
    let row = sandbox.json("bench valley -p N=5 --method dogleg --tolerance 1e-7 --out r.jsonl");
    assert_eq!(lines(&sandbox.read("r.jsonl")), std::slice::from_ref(&row));
    for (key, value) in
        sandbox.json("solve valley -p N=5 --method dogleg --tolerance 1e-7").as_object().unwrap()
    {
        match &key[..] {
            "x" | "y" => assert!(row.get(key).is_none()),
            "seconds" => assert!(row[key]["solve"].is_number()),
            _ => assert_eq!(&row[key], value),
        }
    }
    assert_eq!((&row["parameters"], &row["settings"]["tolerance"]), (&json!({"N": 5}), &json!(1e-7)));
}

#[test]
fn a_failure_costs_one_row() {
    let sandbox = with_folder();
    let rows = lines(&sandbox.run("bench set --method dogleg --jobs 2 --out r.jsonl --json").expect(0).out);
    let row = |name: &str| rows.iter().find(|row| row["problem"] == name).unwrap();
    assert!(rows.len() == 5 && row("VALLEY")["status"] == "converged");
    assert!(row("broken")["status"] == "failed" && row("broken")["error"]["line"] == 5);
    assert!(row("CAN")["status"] == "failed" && row("CAN")["error"]["code"] == "unsupported");
}

#[test]
#[cfg(target_os = "linux")]
fn a_solve_that_passes_its_memory_fails_alone() {
    let row = Sandbox::new().json("bench valley -p N=5000000 --memory-limit 50M --no-cache --out r.jsonl");
    assert_eq!((&row["status"], &row["error"]["code"]), (&json!("failed"), &json!("memory")));
}

#[test]
fn a_killed_campaign_resumes_without_losing_or_repeating_a_row() {
    let sandbox = Sandbox::new();
    let arguments = "bench rosenbrock valley beale powell --method auto,single,dogleg --out";
    sandbox.run(&format!("{arguments} whole.jsonl")).expect(0);

    let mut child = sandbox.command(&format!("{arguments} r.jsonl --json")).spawn().unwrap();
    let mut out = BufReader::new(child.stdout.take().unwrap()).lines();
    let first = out.next().unwrap().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.write("r.jsonl", sandbox.read("r.jsonl") + &first[..first.len() / 2]);

    sandbox.run(&format!("{arguments} r.jsonl")).expect(0);
    assert!(sandbox.read("r.jsonl").starts_with(&first));
    assert_eq!(
        (runs(&sandbox, "r.jsonl"), runs(&sandbox, "r.jsonl").len()),
        (runs(&sandbox, "whole.jsonl"), 12)
    );
    assert_says(sandbox.run(&format!("{arguments} r.jsonl")).expect(0).out, "12 there already");
}

#[test]
fn other_settings_or_parameters_make_another_run_but_another_path_does_not() {
    let sandbox = with_folder();
    sandbox.write("moved/valley.SIF", example("valley"));
    let rows_after = |arguments: &str| {
        sandbox.run(&format!("bench {arguments} --out r.jsonl")).expect(0);
        runs(&sandbox, "r.jsonl").len()
    };
    assert_eq!(rows_after("set/valley.SIF ./set/valley.SIF --method auto,auto"), 1);
    assert_eq!(rows_after("moved --threads 1"), 1);
    assert_eq!(rows_after("moved -p N=3"), 2);
    assert_eq!(rows_after("moved --elements split"), 3);
}

#[test]
fn shards_share_out_a_list() {
    let sandbox = with_folder();
    sandbox.write("list.jsonl", utf16(&sandbox.run("list set -p N=4 --json").out));
    for shard in 1..=3 {
        sandbox.run(&format!("bench --from list.jsonl --shard {shard}/3 --out {shard}.jsonl")).expect(0);
    }
    let shares = [1, 2, 3].map(|shard| runs(&sandbox, &format!("{shard}.jsonl")).join(" "));
    assert_eq!(shares, ["CHAIN auto", "VALLEY auto", ""]);
    assert_eq!(lines(&sandbox.read("2.jsonl"))[0]["n"], 4);

    sandbox.write("names.txt", "# two of them\r\nbeale\r\n\r\nset/can.SIF\r\n");
    sandbox.run("bench --from names.txt --out named.jsonl").expect(0);
    assert_eq!(runs(&sandbox, "named.jsonl"), ["BEALE auto", "CAN auto"]);
}

#[test]
fn each_value_of_a_parameter_is_run() {
    let sandbox = Sandbox::new();
    sandbox.write("my valley.sif", example("valley"));
    sandbox.write("odd N=9", example("beale"));
    let sizes = |arguments: &str| {
        std::fs::remove_file(sandbox.path("r.jsonl")).ok();
        let rows = lines(&sandbox.run(&format!("bench {arguments} --out r.jsonl --json")).expect(0).out);
        rows.iter().map(|row| row["n"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(sizes("valley -p N=3 -p N=5 -p n=3"), [3, 5]);
    let list = "valley N=3\n\"my valley.sif\" -p N=4 -p N=5\nvalley,\tN = 6, # the largest\n";
    sandbox.write("list.txt", format!("{list}odd N=9\n"));
    assert_eq!(sizes("--from list.txt"), [3, 4, 5, 6, 2]);
    sandbox.write("list.txt", list);
    assert_eq!(sizes("--from list.txt -p N=7"), [7, 7]);
}

#[test]
fn a_history_runs_from_the_start_to_the_result_and_changes_nothing_else() {
    let sandbox = Sandbox::new();
    for (problem, start) in
        [("rosenbrock", 24.2), ("can --method augmented-lagrangian", 12.0 * std::f64::consts::PI)]
    {
        let plain = sandbox.json(&format!("bench {problem} --out r.jsonl"));
        let row = sandbox.json(&format!("bench {problem} --history --out r.jsonl"));
        assert!(plain.get("history").is_none() && plain["evaluations"] == row["evaluations"]);
        let history: Vec<_> = row["history"].as_array().unwrap().iter().map(numbers).collect();
        assert_close(
            &[history[0][0], history[0][1], numbers(&row["start_objective"])[0]],
            &[1.0, start, start],
            1e-14,
        );
        assert!(history.windows(2).all(|pair| pair[0][0] < pair[1][0] && pair[0][1] > pair[1][1]));
        let last = history.last().unwrap();
        assert!(last[0] > 1.0 && last[0] <= numbers(&row["evaluations"]["values"])[0]);
        assert_close(&last[1..], &numbers(&row["objective"]), 1e-5);
    }
    assert_says(sandbox.run("bench rosenbrock --history --out r.jsonl").expect(0).out, "1 there already");
}

#[test]
fn a_file_that_holds_no_results_is_left_alone() {
    let sandbox = Sandbox::new();
    for contents in [example("can").into(), Vec::from("{\"x\": [1]}"), utf16("{}\n")] {
        sandbox.write("precious", &contents);
        assert_eq!(sandbox.error("bench rosenbrock --out precious", 3)["file"], "precious");
        assert_eq!(std::fs::read(sandbox.path("precious")).unwrap(), contents);
    }
}

#[test]
fn a_warning_is_kept_in_each_row_and_shown_once() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "most.mps",
        "NAME MOST\nOBJSENSE\n MAX\nROWS\n N GAIN\nCOLUMNS\n X GAIN 1\nBOUNDS\n UP B X -2\nENDATA\n",
    );
    let ran = sandbox.run("bench most.mps --method auto,sbmin --out r.jsonl --json").expect(0);
    assert!(lines(&ran.out).iter().all(|row| row["warnings"][0]["message"].is_string()), "{}", ran.out);
    assert_eq!(ran.err.matches("most.mps:").count(), 1, "{}", ran.err);
}

#[test]
fn list_names_one_of_the_files_that_lack_a_parameter() {
    let ran = Sandbox::new().run("list -p N=4 --json").expect(0);
    assert!(lines(&ran.out).iter().all(|line| line["parameters"]["N"]["value"] == 4) && !ran.out.is_empty());
    assert_eq!(ran.err.matches("is left out").count(), 1, "{}", ran.err);
}
