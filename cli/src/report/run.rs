//! A row of a results file, whichever solver it is from.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::Serialize;
use serde_json::Value;

use crate::campaign::job::{changed_settings, parameters_text};
use crate::json::{self, SCHEMA};

/// A cost by which solvers are compared.
#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Metric {
    /// Trial steps
    Iterations,
    /// Points at which the functions were evaluated
    Values,
    /// Points at which their first derivatives were evaluated
    Gradients,
    /// Matrix factorizations
    Factorizations,
    /// The time to solve, without the time to load
    Seconds,
}

impl Metric {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Iterations => "iterations",
            Self::Values => "function values",
            Self::Gradients => "gradients",
            Self::Factorizations => "factorizations",
            Self::Seconds => "seconds",
        }
    }

    /// A smaller cost counts as this one, so that no ratio divides by zero or by a timer's noise.
    pub(crate) fn floor(self) -> f64 {
        if self == Self::Seconds { 1e-4 } else { 1.0 }
    }
}

/// What one solver did on one problem.
pub(crate) struct Run {
    pub(crate) problem: String,
    pub(crate) parameters: String,
    pub(crate) file: Option<String>,
    pub(crate) digest: Option<String>,
    pub(crate) solver: String,
    /// Those that are not defaults, the method aside.
    pub(crate) settings: BTreeMap<String, String>,
    pub(crate) status: String,
    /// The error's code, or empty.
    pub(crate) code: String,
    /// The error's message, or empty.
    pub(crate) message: String,
    /// What the solver itself said, where sifopt judged its point.
    pub(crate) claims_success: Option<bool>,
    pub(crate) time_limit: Option<f64>,
    pub(crate) kind: Option<String>,
    pub(crate) n: Option<f64>,
    pub(crate) m: Option<f64>,
    pub(crate) objective: Option<f64>,
    /// The objectives here are then the negatives of the file's.
    pub(crate) is_maximization: bool,
    pub(crate) start_objective: Option<f64>,
    pub(crate) known_objective: Option<f64>,
    /// Counts of function values, each with the lowest feasible objective by then.
    pub(crate) history: Vec<(f64, f64)>,
    pub(crate) optimality: Option<f64>,
    pub(crate) infeasibility: Option<f64>,
    iterations: Option<f64>,
    values: Option<f64>,
    gradients: Option<f64>,
    factorizations: Option<f64>,
    seconds: Option<f64>,
    /// The keys that were not understood, each with the form that it should have.
    pub(crate) ignored: Vec<(&'static str, &'static str)>,
}

/// Reads the keys that release 0.1 did not. A stored row may use them in its own way, and must still open.
struct Lenient(Vec<(&'static str, &'static str)>);

impl Lenient {
    fn read<T>(
        &mut self,
        (key, value): (&'static str, &Value),
        form: &'static str,
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Option<T> {
        let converted = convert(value);
        self.0.extend((converted.is_none() && !value.is_null()).then_some((key, form)));
        converted
    }

    fn finite(&mut self, key: &'static str, value: &Value) -> Option<f64> {
        self.read((key, value), "a number", json::number).filter(|number| number.is_finite())
    }

    fn count(&mut self, key: &'static str, value: &Value) -> Option<f64> {
        self.finite(key, value).filter(|&count| count >= 0.0)
    }
}

impl Run {
    /// An error says what the row lacks.
    pub(crate) fn new(row: &Value) -> Result<Self, String> {
        if json::number(&row["schema"]).is_some_and(|schema| schema > SCHEMA.into()) {
            return Err(format!("this row has schema {}, which needs a newer sifopt", row["schema"]));
        }
        if !(row["parameters"].is_object() || row["parameters"].is_null()) {
            return Err(r#"`parameters` must be an object, such as {"N": 100}"#.to_owned());
        }
        let required = |key: &str, found: Option<String>| found.ok_or(format!("this row has no `{key}`"));
        // For `auto`, `method` is what it chose, and the settings hold what was asked for.
        let solver = [&row["solver"], &row["settings"]["method"], &row["method"]].into_iter().find_map(word);
        let mut settings = changed_settings(&row["settings"]);
        settings.remove("method");
        let mut lenient = Lenient(Vec::new());
        let history =
            lenient.read(("history", &row["history"]), "a list of [values, objective] pairs", history);
        let history = history.unwrap_or_default();
        let first_value =
            history.first().filter(|&&(values, _)| values <= 1.0).map(|&(_, objective)| objective);
        let is_maximization = row["sense"] == "maximize";
        let known_objective = lenient.finite("known_objective", &row["known_objective"]);
        Ok(Self {
            problem: required("problem", row["problem"].as_str().map(str::to_owned))?,
            parameters: parameters_text(&row["parameters"]),
            file: word(&row["file"]),
            digest: word(&row["digest"]),
            solver: required("method", solver)?,
            settings,
            status: required("status", word(&row["status"]))?.to_lowercase(),
            code: word(&row["error"]["code"]).unwrap_or_default(),
            message: word(&row["error"]["message"]).or_else(|| word(&row["error"])).unwrap_or_default(),
            claims_success: lenient.read(
                ("claims_success", &row["claims_success"]),
                "true or false",
                Value::as_bool,
            ),
            time_limit: json::number(&row["settings"]["time_limit"]).filter(|limit| limit.is_finite()),
            kind: word(&row["kind"]),
            n: number(row, "n", "")?,
            m: number(row, "m", "")?,
            objective: number(row, "objective", "")?,
            is_maximization,
            start_objective: lenient.finite("start_objective", &row["start_objective"]).or(first_value),
            known_objective: known_objective.map(|known| if is_maximization { -known } else { known }),
            history,
            optimality: number(row, "optimality", "")?,
            infeasibility: number(row, "infeasibility", "")?,
            iterations: cost(row, "iterations", "")?,
            values: cost(row, "evaluations", "values")?,
            gradients: lenient.count("evaluations.gradients", &row["evaluations"]["gradients"]),
            factorizations: lenient.count("factorizations", &row["factorizations"]),
            seconds: cost(row, "seconds", "solve")?,
            ignored: lenient.0,
        })
    }

    pub(crate) fn is_converged(&self) -> bool {
        self.status == "converged"
    }

    /// Whether the status is one that sifopt writes. Any other may be another solver's word for success.
    pub(crate) fn has_known_status(&self) -> bool {
        matches!(&self.status[..], "failed" | "not_converged")
            || serde_json::from_value::<sifopt_solver::Status>(self.status.as_str().into()).is_ok()
    }

    pub(crate) fn cost(&self, metric: Metric) -> Option<f64> {
        match metric {
            Metric::Iterations => self.iterations,
            Metric::Values => self.values,
            Metric::Gradients => self.gradients,
            Metric::Factorizations => self.factorizations,
            Metric::Seconds => self.seconds,
        }
    }

    /// The status, with the kind of error where there is one.
    pub(crate) fn cause(&self) -> String {
        if self.code.is_empty() { self.status.clone() } else { format!("{} ({})", self.status, self.code) }
    }
}

fn word(value: &Value) -> Option<String> {
    value.as_str().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
}

fn history(value: &Value) -> Option<Vec<(f64, f64)>> {
    let entry = |pair: &Value| match &pair.as_array()?[..] {
        [values, objective] => {
            json::number(values).filter(|&count| count >= 0.0).zip(json::number(objective))
        }
        _ => None,
    };
    let mut entries = value.as_array()?.iter().map(entry).collect::<Option<Vec<_>>>()?;
    entries.retain(|(values, objective)| values.is_finite() && objective.is_finite());
    Some(entries)
}

/// The number at `key`, or at `inner` within it where that is an object.
fn number(row: &Value, key: &str, inner: &str) -> Result<Option<f64>, String> {
    match if row[key].is_object() && !inner.is_empty() { &row[key][inner] } else { &row[key] } {
        Value::Null => Ok(None),
        value => {
            json::number(value).map(Some).ok_or_else(|| format!("`{key}` is {value}, which is not a number"))
        }
    }
}

/// Tables that pass through pandas mark a missing number as NaN.
fn cost(row: &Value, key: &str, inner: &str) -> Result<Option<f64>, String> {
    match number(row, key, inner)? {
        Some(cost) if cost < 0.0 => Err(format!("`{key}` is {cost}, which is negative")),
        cost => Ok(cost.filter(|cost| cost.is_finite())),
    }
}
