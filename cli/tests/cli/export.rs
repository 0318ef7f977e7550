//! `export`: the .nl files are read back here, and must give the problem's values.

use std::collections::HashSet;

use serde_json::json;

use crate::sandbox::{MEDLEY, Sandbox, assert_close, assert_says, numbers};

/// Evaluates an .nl file as it reads it.
struct Reader<'a> {
    lines: std::str::Lines<'a>,
    /// The variables, and then the defined ones.
    values: Vec<f64>,
    /// The variables that an expression has referred to.
    seen: HashSet<usize>,
}

impl Reader<'_> {
    fn numbers(&mut self) -> Vec<f64> {
        let line = self.lines.next().unwrap().split('#').next().unwrap();
        line.split_whitespace().map(|word| word.parse().unwrap()).collect()
    }

    fn expression(&mut self) -> f64 {
        let (kind, rest) = self.lines.next().unwrap().split_at(1);
        let code = match kind {
            "n" => return rest.parse().unwrap(),
            _ => rest.parse().unwrap(),
        };
        if kind == "v" {
            self.seen.insert(code);
            return self.values[code];
        }
        let count = match code {
            11 | 12 | 54 => self.numbers()[0] as usize,
            35 => 3,
            0..=5 | 20..=30 | 48 => 2,
            _ => 1,
        };
        let operands: Vec<f64> = (0..count).map(|_| self.expression()).collect();
        let (a, b) = (operands[0], operands[count - 1]);
        let results = json!({
            "0": a + b, "1": a - b, "2": a * b, "3": a / b, "4": a % b, "5": a.powf(b), "11": a.min(b), "12": a.max(b),
            "13": a.floor(), "14": a.ceil(), "15": a.abs(), "16": -a, "20": a.max(b), "21": a * b,
            "22": u8::from(a < b), "23": u8::from(a <= b), "24": u8::from(a == b), "30": u8::from(a != b),
            "34": 1.0 - a, "35": if a != 0.0 { operands[count / 2] } else { b }, "37": a.tanh(), "38": a.tan(),
            "39": a.sqrt(), "40": a.sinh(), "41": a.sin(), "42": a.log10(), "43": a.ln(), "44": a.exp(),
            "45": a.cosh(), "46": a.cos(), "48": a.atan2(b), "49": a.atan(), "51": a.asin(), "53": a.acos(),
            "54": operands.iter().sum::<f64>(),
        });
        results.get(rest).unwrap().as_f64().unwrap_or(f64::NAN)
    }
}

/// The constraints and then the objective at `x`, in the file's order.
fn evaluate(nl: &str, x: Vec<f64>) -> Vec<f64> {
    let mut reader = Reader { lines: nl.lines(), values: x, seen: HashSet::new() };
    assert!(reader.lines.next().unwrap().starts_with("g3 1 1 0"));
    let header: Vec<_> = (0..9).map(|_| reader.numbers()).collect();
    let [n, m] = [0, 1].map(|position| header[0][position] as usize);
    let (mut functions, mut entries) = (vec![0.0; m + 1], [0.0; 2]);
    while let Some(line) = reader.lines.next() {
        let (segment, rest) = line.split_at(1);
        let given: Vec<usize> = rest.split_whitespace().map(|word| word.parse().unwrap()).collect();
        match segment {
            "V" => {
                let value = reader.expression();
                assert!(value.is_finite() && given[0] == reader.values.len(), "{line}");
                reader.values.push(value);
            }
            "C" => functions[given[0]] += reader.expression(),
            "O" => functions[m] += reader.expression(),
            "J" | "G" => (0..given[1]).for_each(|_| {
                let entry = reader.numbers();
                functions[if segment == "J" { given[0] } else { m }] +=
                    entry[1] * reader.values[entry[0] as usize];
                entries[usize::from(segment == "G")] += 1.0;
            }),
            "r" | "b" => (0..if segment == "r" { m } else { n }).for_each(|_| drop(reader.numbers())),
            _ => (0..given[0]).for_each(|_| drop(reader.numbers())),
        }
    }
    assert_eq!(header[6], entries);
    assert_eq!(header[8].iter().sum::<f64>(), (reader.values.len() - n) as f64);
    let nonlinear = header[3][0].max(header[3][1]) as usize;
    assert!(reader.seen.iter().all(|&variable| variable < nonlinear || variable >= n));
    functions
}

#[test]
fn an_exported_file_gives_the_values_of_the_problem() {
    let sandbox = Sandbox::new();
    sandbox.write("medley.sif", MEDLEY);
    for name in sifopt_eval::examples::names().filter(|&name| name != "kepler").chain(["medley.sif"]) {
        assert_eq!(sandbox.json(&format!("export {name} -o p.nl"))["col_file"], "p.col");
        let problem = sandbox.load(name);
        let positions = |file, count, name: &dyn Fn(usize) -> String| -> Vec<usize> {
            let find = |line| (0..count).find(|&index| name(index) == line).unwrap();
            sandbox.read(file).lines().take(count).map(find).collect()
        };
        let columns = positions("p.col", problem.n(), &|index| problem.variable_name(index).to_owned());
        let rows = positions("p.row", problem.m(), &|index| problem.constraint_name(index).to_owned());
        for shift in [0.0, 0.07, 2.0] {
            let moved = |(index, x): (usize, &f64)| {
                if index == 2 { x + shift } else { x + shift.min(0.1) / (index + 1) as f64 }
            };
            let x: Vec<f64> = problem.start().iter().enumerate().map(moved).collect();
            sandbox.write("at.json", json!({"x": x}).to_string());
            let values = sandbox.json(&format!("eval {name} --at at.json --want f,c"));
            let c = numbers(&values["c"]);
            let expected: Vec<f64> = rows.iter().map(|&row| c[row]).chain(numbers(&values["f"])).collect();
            let found = evaluate(&sandbox.read("p.nl"), columns.iter().map(|&column| x[column]).collect());
            assert_close(&found, &expected, 1e-12);
        }
    }
}

#[test]
fn the_order_the_bounds_and_the_start_are_those_that_the_format_prescribes() {
    let sandbox = Sandbox::new();
    sandbox.write("medley.sif", MEDLEY);
    sandbox.run("export medley.sif -o p.nl").expect(0);
    assert_eq!(sandbox.read("p.col"), "1\nA-B\nX1,2\nLINEAR\nCOUNT\n");
    assert_eq!(sandbox.read("p.row"), "BAND\nBENT\nFLAT\nobjective\n");
    let nl = sandbox.read("p.nl");
    let header: Vec<_> =
        nl.lines().skip(1).take(8).map(|line| line.split('\t').next().unwrap().trim()).collect();
    assert_eq!(header, ["5 3 1 1 1", "2 1", "0 0", "3 3 3", "0 0 0 1", "0 1 0 0 0", "7 5", "9 6"]);
    let start = "d1\n1 -1.5\nx5\n0 0.3\n1 -1.7\n2 0.8\n3 0\n4 2\n";
    let bounds = "r\n0 0 5\n4 0\n1 0\nb\n2 0\n3\n2 0\n4 0.5\n0 0 9\n";
    assert_says(&nl, &format!("{start}{bounds}k4\n1\n3\n5\n6\nJ0 3\n"));
}

#[test]
fn shared_subexpressions_are_written_once() {
    // Written out as a tree, this function would have 3^40 sines.
    let steps = " A  S                   SIN( S ) + S * COS( S )\n".repeat(40);
    let (head, _) = MEDLEY.split_once("GROUPS        MEDLEY").unwrap();
    let body = format!("TEMPORARIES\n R  S\nINDIVIDUALS\n T  LOSS\n A  S                   T\n{steps}");
    let sandbox = Sandbox::new();
    sandbox
        .write("deep.sif", format!("{head}GROUPS        MEDLEY\n{body} F                      S\nENDATA\n"));
    assert!(sandbox.run("export deep.sif -o -").expect(0).out.len() < 6000);
    assert!(sandbox.run("show deep.sif").expect(0).out.len() < 6000);
}

#[test]
fn a_maximization_stays_one() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "most.mps",
        "NAME MOST\nOBJSENSE\n MAX\nROWS\n N GAIN\nCOLUMNS\n X GAIN 3\nRHS\n R GAIN 2\nENDATA\n",
    );
    let nl = sandbox.run("export most.mps -o -").expect(0).out;
    assert_says(&nl, "\nO0 1\n");
    assert_eq!(evaluate(&nl, vec![5.0]), [13.0]);
}

#[test]
fn what_cannot_be_written_is_refused_and_leaves_no_file() {
    let sandbox = Sandbox::new();
    let error = sandbox.error("export kepler -o p.nl", 3);
    assert_says(&error["message"], "ANOMALY calls appended Fortran");
    assert_says(&sandbox.error("export can -o p.mps", 2)["message"], "does not end in .nl");
    sandbox.write("p.row", MEDLEY);
    assert_says(&sandbox.error("export p.row -o p.nl", 2)["message"], "would be overwritten");
    assert!(!sandbox.path("p.nl").exists() && !sandbox.path("p.col").exists());
}
