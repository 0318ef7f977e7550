//! `show`: the printed formulas are evaluated here, and must give the problem's values.

use std::collections::HashMap;

use regex_lite::Regex;
use serde_json::json;

use crate::sandbox::{MEDLEY, Sandbox, assert_close, assert_says, numbers};

/// The formulas under a heading, with broken lines joined.
fn section(text: &str, heading: &str) -> Vec<String> {
    let body = text.split("\n\n").find_map(|part| part.strip_prefix(heading)?.strip_prefix('\n'));
    body.unwrap_or("").replace("\n        ", " ").lines().map(|line| line[4..].to_owned()).collect()
}

fn tokens(formula: &str) -> Vec<String> {
    let token = Regex::new(r"'[^']*'|[\d.]+(e-?\d+)?|\w+([,.]\w+)*|[<>=!]=|\S").unwrap();
    token.find_iter(formula).map(|token| token.as_str().to_owned()).collect()
}

/// A precedence-climbing evaluator.
struct Reader<'a> {
    tokens: &'a [String],
    values: &'a HashMap<String, f64>,
    /// The lines under `where`.
    functions: &'a [String],
}

impl Reader<'_> {
    fn take(&mut self) -> String {
        self.tokens.split_off_first().unwrap().clone()
    }

    /// Reads as far as the operators bind at least at `level`.
    fn expression(&mut self, level: u8) -> f64 {
        let mut a = self.operand();
        loop {
            let binding = match self.tokens.first().map_or("", String::as_str) {
                "and" | "or" => 1,
                "<" | "<=" | "==" | "!=" => 2,
                "+" | "-" => 3,
                "*" | "/" => 4,
                "^" => 5,
                _ => return a,
            };
            if binding < level {
                return a;
            }
            let (operator, b) = (self.take(), self.expression(binding + 1));
            a = match &operator[..] {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a / b,
                "^" => a.powf(b),
                "<" => f64::from(a < b),
                "<=" => f64::from(a <= b),
                "==" => f64::from(a == b),
                "!=" => f64::from(a != b),
                "and" => a * b,
                _ => a.max(b),
            };
        }
    }

    /// Reads an expression, and the word or bracket that ends it.
    fn until(&mut self, end: &str) -> f64 {
        let value = self.expression(0);
        assert_eq!(self.take(), end);
        value
    }

    fn operand(&mut self) -> f64 {
        let token = self.take();
        match &token[..] {
            "(" => self.until(")"),
            "-" => -self.expression(5),
            "not" => 1.0 - self.operand(),
            "if" => {
                let (condition, a, b) = (self.until("then"), self.until("else"), self.expression(0));
                if condition != 0.0 { a } else { b }
            }
            _ if self.tokens.first().is_some_and(|next| next == "(") => {
                let mut arguments = Vec::new();
                while self.take() != ")" {
                    arguments.push(self.expression(0));
                }
                self.call(&token, &arguments)
            }
            _ => token.parse().unwrap_or_else(|_| self.values[token.trim_matches('\'')]),
        }
    }

    fn call(&self, name: &str, arguments: &[f64]) -> f64 {
        let (a, b) = (arguments[0], arguments[arguments.len() - 1]);
        let built_in = json!({
            "abs": a.abs(), "sqrt": a.sqrt(), "exp": a.exp(), "log": a.ln(), "log10": a.log10(), "sin": a.sin(),
            "cos": a.cos(), "tan": a.tan(), "asin": a.asin(), "acos": a.acos(), "atan": a.atan(), "sinh": a.sinh(),
            "cosh": a.cosh(), "tanh": a.tanh(), "trunc": a.trunc(), "round": a.round(), "atan2": a.atan2(b),
            "min": a.min(b), "max": a.max(b), "mod": a % b, "sign": a.copysign(b),
        });
        if let Some(value) = built_in.get(name) {
            return value.as_f64().unwrap_or(f64::NAN);
        }
        let first = self.functions.iter().position(|line| line.starts_with(&format!("{name}("))).unwrap();
        let Some((heading, formula)) = self.functions[first].split_once(" = ") else {
            // The Fortran of `kepler` solves u - e sin u = m.
            assert_eq!(self.functions[first], "ANOMALY(E, P, T) is computed by the file's Fortran");
            return (0..200).fold(0.0, |u: f64, _| arguments[1] + b + a * u.sin());
        };
        let mut values: HashMap<_, _> =
            tokens(heading).into_iter().skip(2).step_by(2).zip(arguments.iter().copied()).collect();
        for part in self.functions[first + 1..].iter().map_while(|line| line.strip_prefix("  ")) {
            let (name, formula) = part.split_once(" = ").unwrap();
            values.insert(name.to_owned(), evaluate(formula, &values, &[]));
        }
        evaluate(formula, &values, &[])
    }
}

fn evaluate(formula: &str, values: &HashMap<String, f64>, functions: &[String]) -> f64 {
    let tokens = tokens(formula);
    let mut reader = Reader { tokens: &tokens, values, functions };
    let value = reader.expression(0);
    assert!(reader.tokens.is_empty(), "{formula}");
    value
}

/// The subject of a relation, and its lower and upper bounds.
fn relation(text: &str) -> (&str, [f64; 2]) {
    let number = |text: &str| text.parse::<f64>().ok();
    let ending =
        |symbol| text.rsplit_once(symbol).and_then(|(subject, bound)| Some((subject, number(bound)?)));
    match (ending(" = "), ending(" >= "), ending(" <= ")) {
        (Some((subject, both)), ..) => (subject, [both; 2]),
        (_, Some((subject, lower)), _) => (subject, [lower, f64::INFINITY]),
        (.., Some((subject, upper))) => (subject.split_once(" <= "))
            .and_then(|(lower, subject)| Some((subject, [number(lower)?, upper])))
            .unwrap_or((subject, [f64::NEG_INFINITY, upper])),
        _ => (text.strip_suffix(" free").unwrap(), [f64::NEG_INFINITY, f64::INFINITY]),
    }
}

#[test]
fn the_printed_formulas_give_the_values_of_the_problem() {
    let sandbox = Sandbox::new();
    sandbox.write("medley.sif", MEDLEY);
    for name in sifopt_eval::examples::names().chain(["medley.sif"]) {
        let (text, problem) = (sandbox.run(&format!("show {name} --all")).expect(0).out, sandbox.load(name));
        let functions = section(&text, "where");
        for shift in [0.0, 0.07, 2.0] {
            let moved = |(index, x): (usize, &f64)| {
                if index == 2 { x + shift } else { x + shift.min(0.1) / (index + 1) as f64 }
            };
            let x: Vec<f64> = problem.start().iter().enumerate().map(moved).collect();
            sandbox.write("at.json", json!({"x": x}).to_string());
            let expected = sandbox.json(&format!("eval {name} --at at.json --want f,c"));
            let values =
                (0..problem.n()).map(|index| (problem.variable_name(index).to_owned(), x[index])).collect();
            let objective = evaluate(&section(&text, "minimize").join(" "), &values, &functions);
            assert_close(&[objective], &numbers(&expected["f"]), 1e-12);

            let constraints = section(&text, "subject to");
            assert_eq!(constraints.len(), problem.m());
            for (row, (line, c)) in constraints.iter().zip(numbers(&expected["c"])).enumerate() {
                let (label, rest) = line.split_once(": ").unwrap();
                assert_eq!(label, problem.constraint_name(row));
                let (formula, bounds) = relation(rest);
                let value = evaluate(formula, &values, &functions);
                let slacks =
                    |value: f64, bounds: [f64; 2]| bounds.map(|bound| (value - bound).clamp(-1e30, 1e30));
                let stated = [problem.constraint_lower()[row], problem.constraint_upper()[row]];
                assert_close(&slacks(value, bounds), &slacks(c, stated), 1e-12);
            }
        }
        let mut printed = HashMap::new();
        for line in section(&text, "bounds").iter().filter(|line| !line.ends_with(" integer")) {
            let (names, bounds) = relation(line);
            printed.extend(names.split(", ").map(|name| (name.trim_matches('\'').to_owned(), bounds)));
        }
        for index in 0..problem.n() {
            let bounds =
                printed.get(problem.variable_name(index)).unwrap_or(&[f64::NEG_INFINITY, f64::INFINITY]);
            let stated = [problem.lower()[index], problem.upper()[index]];
            let [bounds, stated] = [*bounds, stated].map(|pair| pair.map(|bound| bound.clamp(-1e30, 1e30)));
            assert_close(&bounds, &stated, 1e-14);
        }
    }
}

#[test]
fn the_manual_shows_what_is_printed() {
    let manual = include_str!("../../../docs/show-and-export.md");
    let transcripts: Vec<_> = manual.split("```text\n$ sifopt ").skip(1).collect();
    assert!(transcripts.len() >= 3);
    for transcript in transcripts {
        let (command, printed) = transcript.split("```").next().unwrap().split_once('\n').unwrap();
        assert_eq!(Sandbox::new().run(command).expect(0).out, printed);
    }
}

#[test]
fn a_large_problem_has_each_shape_once_with_its_count() {
    let listing = Sandbox::new().json("show chain -p N=5000");
    assert_eq!(listing["abridged"], true);
    let count = |line: &serde_json::Value| {
        let count =
            line.as_str().unwrap().strip_suffix(" constraints]").and_then(|line| line.rsplit_once('['));
        count.map_or(1, |(_, count)| count.parse().unwrap())
    };
    let constraints = listing["constraints"].as_array().unwrap();
    assert!(constraints.len() <= 3);
    assert_eq!(constraints.iter().map(count).sum::<u64>(), listing["m"]);
}

#[test]
fn a_maximization_is_shown_as_the_file_states_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "most.mps",
        "NAME MOST\nOBJSENSE\n MAX\nROWS\n N GAIN\nCOLUMNS\n X GAIN 3\nRHS\n R GAIN 2\nENDATA\n",
    );
    assert_says(sandbox.run("show most.mps").expect(0).out, "maximize\n    3*X - 2\n");
}
