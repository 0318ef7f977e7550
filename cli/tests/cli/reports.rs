//! `report`, and the plots.

mod judging;

use serde_json::json;

use crate::sandbox::{Sandbox, assert_close, assert_says, example, numbers, utf16};

/// Rows that release 0.1 wrote, and some as another solver's script would. Every release reads them.
const SCHEMA_1: &str = include_str!("../samples/results-1.jsonl");

const OTHER: &str = r#"{"problem": "P", "method": "a", "status": "converged", "iterations": 10, "seconds": 4}
{"problem": "P", "method": "b", "status": "converged", "iterations": 40, "seconds": {"solve": 1}}
{"problem": "Q", "method": "a", "status": "time_limit", "objective": NaN}
{"problem": "Q", "method": "b", "status": "converged", "iterations": 7, "seconds": 2}
"#;

#[test]
fn rows_of_schema_1_are_read() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", SCHEMA_1);
    let report = sandbox.json("report r.jsonl --out table.csv");
    let solvers = report["solvers"].as_array().unwrap().iter();
    let standings: Vec<_> =
        solvers.map(|solver| json!([solver["solver"], solver["runs"], solver["solved"]])).collect();
    assert_eq!(json!(standings), json!([["auto", 2, 2], ["dogleg", 2, 1], ["other", 2, 1]]));
    assert_eq!(report["problems"], 2);
    assert_says(sandbox.read("table.csv"), "\nVALLEY,N=4,other,converged,4,0,0,,,25,31,0.5,");
}

#[test]
fn rows_of_schema_1_give_the_tables_that_their_release_gave() {
    const TABLES: &str = "\
| solver | runs | solved | fewest iterations | mean ratio |
| --- | ---: | ---: | ---: | ---: |
| auto | 2 | 2 | 1 | 1.29 |
| dogleg | 2 | 1 | 1 | 1.00 |
| other | 2 | 1 | 0 | 3.57 |

The iterations that each solver took:

| problem | n | m | auto | dogleg | other |
| --- | ---: | ---: | ---: | ---: | ---: |
| CAN | 2 | 2 | 6 | failed (unsupported) | infeasible |
| VALLEY N=4 | 4 | 0 | 9 | 7 | 25 |
";
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", SCHEMA_1);
    assert_eq!(sandbox.run("report r.jsonl --out table.md").expect(0).err, "");
    assert_eq!(sandbox.read("table.md")[..TABLES.len()], *TABLES);
}

#[test]
fn a_row_that_uses_a_later_key_in_its_own_way_still_opens() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER.replacen('{', r#"{"history": [3, 2, 1], "factorizations": "none", "#, 1));
    let ran = sandbox.run("report r.jsonl --json").expect(0);
    assert_says(&ran.err, "`history` is ignored");
    sandbox.write("r.jsonl", OTHER);
    assert_eq!(ran.document(), sandbox.json("report r.jsonl"));
}

#[test]
fn the_metric_decides_who_is_best() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER);
    for (metric, expected) in [("iterations", [1.0, 4.0]), ("seconds", [4.0, 1.0])] {
        let solvers = sandbox.json(&format!("report r.jsonl --metric {metric}"))["solvers"].take();
        assert_close(
            &numbers(&json!([solvers[0]["mean_ratio"], solvers[1]["mean_ratio"]])),
            &expected,
            1e-14,
        );
    }
    assert_says(sandbox.run("report r.jsonl --metric values --out p.svg").expect(0).err, "3 converged runs");
    sandbox.run("report r.jsonl --out table.md").expect(0);
    assert_says(sandbox.read("table.md"), "| P |  |  | 10 | 40 |\n| Q |  |  | time_limit | 7 |\n");
}

#[test]
fn results_are_read_however_they_were_saved() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER);
    let expected = sandbox.json("report r.jsonl");
    let array = format!("[\n{}\n]", OTHER.trim().replace('\n', ",\n"));
    let texts =
        [array, OTHER.replace('\n', "\r\n\r\n"), OTHER.repeat(2), format!("{OTHER}{{\"problem\": \"R")];
    for contents in texts.map(Vec::from).into_iter().chain([utf16(OTHER)]) {
        sandbox.write("r.jsonl", contents);
        assert_eq!(sandbox.json("report r.jsonl"), expected);
    }
}

#[test]
fn another_word_for_success_draws_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER);
    assert_eq!(sandbox.run("report r.jsonl").expect(0).err, "");
    sandbox.write("r.jsonl", OTHER.replacen("converged", "Optimal", 1));
    assert_says(sandbox.run("report r.jsonl").expect(0).err, "and not `optimal`");
}

#[test]
fn a_bad_row_is_refused_at_its_line() {
    let sandbox = Sandbox::new();
    for (row, message) in [
        (r#"{"problem": "R", "status": "converged"}"#, "no `method`"),
        (r#"{"problem": "R", "method": "a", "status": "converged", "iterations": "many"}"#, "not a number"),
        (r#"{"schema": 2}"#, "newer sifopt"),
        ("R, a, converged", "not JSON"),
    ] {
        sandbox.write("r.jsonl", format!("{OTHER}{row}\n{OTHER}"));
        let error = sandbox.error("report r.jsonl --out page.html", 3);
        assert_says(&error["message"], message);
        assert!(error["line"] == 5 && !sandbox.path("page.html").exists());
    }
}

#[test]
fn names_stay_text_in_every_format() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.sif", example("rosenbrock").replace("ROSENBROCK", "<b>=1+1"));
    sandbox.run("bench odd.sif --out r.jsonl").expect(0);
    let row = json!({"problem": "=1+1", "method": "<b>=1+1", "status": "@x|y", "error": "\"><b>\u{1}"});
    sandbox.write("other.jsonl", row.to_string());
    for file in ["page.html", "profile.svg", "table.md", "table.csv"] {
        sandbox.run(&format!("report r.jsonl other.jsonl --out {file}")).expect(0);
    }
    sandbox.run("solve odd.sif --plot run.svg").expect(0);
    sandbox.run("info odd.sif --plot sparsity.svg").expect(0);
    for text in
        ["page.html", "profile.svg", "table.md", "run.svg", "sparsity.svg"].map(|file| sandbox.read(file))
    {
        assert!(!text.contains("<b>") && !text.contains('\u{1}') && text.contains("&lt;b&gt;=1+1"), "{text}");
    }
    assert_says(sandbox.read("table.csv"), "\n<b>=1+1,,auto,converged,");
    assert_says(sandbox.read("table.csv"), "\n'=1+1,,<b>=1+1,'@x|y,");
    assert_says(sandbox.read("table.md"), "@x\\|y");
}

#[test]
fn names_stay_text_in_latex_and_among_the_points() {
    let sandbox = Sandbox::new();
    let row =
        |solver| json!({"problem": "P\n\\end", "solver": solver, "status": "converged", "iterations": 1});
    sandbox.write("r.jsonl", json!([r"[1] \input{x} 5% a_b & $---é", "=τ中"].map(row)).to_string());
    sandbox.run("report r.jsonl --out table.tex --points points.csv").expect(0);
    let table = sandbox.read("table.tex");
    assert_says(&table, r"{[}1] \textbackslash{}input\{x\} 5\% a\_b \& \$-{}-{}-é & 1 &");
    assert_says(&table, r"=$\tau${[U+4E2D]} & 1 &");
    assert_says(sandbox.read("points.csv"), "\n'=τ中,1,1\n");
}

#[test]
fn a_pdf_is_a_column_wide_and_holds_its_font() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER.replace("\"b\"", "\"λ中\""));
    sandbox.run("report r.jsonl --out figure.pdf").expect(0);
    let bytes = std::fs::read(sandbox.path("figure.pdf")).unwrap();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.starts_with("%PDF-") && bytes.len() < 50_000);
    // The last is λ, in the map from glyphs to characters.
    for part in ["/MediaBox [0 0 241 ", "/FontFile2", "+DejaVuSans", "<03BB>"] {
        assert!(text.contains(part), "{part}");
    }
}

#[test]
fn the_page_holds_all_that_it_shows() {
    let sandbox = Sandbox::new();
    sandbox.write("r.jsonl", OTHER);
    sandbox.run("report r.jsonl --out page.HTML").expect(0);
    let page = sandbox.read("page.HTML");
    assert!(page.contains("<svg") && !page.contains("src=") && !page.contains("href="));
    assert_says(page, "<tr><td>time_limit</td><td>a</td><td>1</td><td>Q</td></tr>");
}

#[test]
fn a_large_or_dense_problem_has_a_small_sparsity_plot() {
    let sandbox = Sandbox::new();
    sandbox.json("info chain --plot chain.svg");
    assert_says(sandbox.read("chain.svg"), "Jacobian, 6 × ");
    sandbox.json("info sphere -p N=100000 --plot sphere.svg");
    assert_says(sandbox.read("sphere.svg"), "Hessian, 100000 × 100000");
    assert!(sandbox.read("sphere.svg").len() < 200_000);
}
