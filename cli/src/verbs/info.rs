//! `sifopt info`.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use sifopt_collection::Caching;
use sifopt_eval::{Counts, Problem};

use crate::arguments::Subject;
use crate::failure::Failure;
use crate::json::{self, Streamed};
use crate::terminal::Output;
use crate::units::exact;
use crate::{plot, sense};

/// Show a problem's sizes, kind, structure and parameters
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt info valley
  sifopt info chain -p N=20 --plot sparsity.svg
  sifopt info can --arrays --json")]
pub(crate) struct Info {
    /// Add the names, start, bounds and multipliers of the variables and constraints
    #[arg(long)]
    arrays: bool,

    /// Draw the sparsity of the Hessian, the Jacobian and the element-variable matrix, as SVG
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path)]
    plot: Option<PathBuf>,

    #[command(flatten)]
    subject: Subject,
}

/// What `info` and `list` say of a problem.
#[derive(Serialize)]
pub(crate) struct Description {
    pub(crate) name: String,
    pub(crate) classification: Option<String>,
    pub(crate) kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    sense: Option<&'static str>,
    pub(crate) n: usize,
    pub(crate) m: usize,
    pub(crate) parameters: BTreeMap<String, Parameter>,
    objective_bounds: Interval,
    known_objectives: Vec<KnownObjective>,
    #[serde(flatten)]
    counts: Counts,
}

#[derive(Serialize)]
pub(crate) struct Parameter {
    pub(crate) value: Value,
    listed: Vec<Value>,
}

/// An integer parameter's values are JSON integers.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Value {
    Integer(i64),
    Real(f64),
}

#[derive(Serialize)]
struct KnownObjective {
    value: f64,
    label: Option<String>,
    applies: bool,
}

#[derive(Serialize)]
struct Interval {
    lower: f64,
    upper: f64,
}

#[derive(Serialize)]
struct WithArrays<'a, V, C> {
    #[serde(flatten)]
    description: &'a Description,
    variables: Variables<'a, V>,
    constraints: Constraints<'a, C>,
}

#[derive(Serialize)]
struct Variables<'a, N> {
    names: N,
    start: &'a [f64],
    lower: &'a [f64],
    upper: &'a [f64],
}

#[derive(Serialize)]
struct Constraints<'a, N> {
    names: N,
    lower: &'a [f64],
    upper: &'a [f64],
    multipliers: &'a [f64],
}

/// What `info` prints without `--arrays`.
pub fn information(problem: &Problem) -> impl Serialize + use<> {
    Description::new(problem)
}

impl Info {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let problem = self.subject.load(&[&self.plot], Caching::IfPossible)?.problem;
        if let Some(path) = &self.plot {
            let mut evaluator = self.subject.evaluating.evaluator(&problem);
            let picture = plot::sparsity::draw(problem.name(), &mut evaluator);
            evaluator.take_error().map_or(Ok(()), Err)?;
            plot::save(path, &picture)?;
        }
        let description = Description::new(&problem);
        match (out.is_json(), self.arrays) {
            (true, false) => out.document(&description),
            (true, true) => out.document(&with_arrays(&description, &problem)),
            (false, false) => description.print(out),
            (false, true) => description.print(out).and_then(|()| print_arrays(&problem, out)),
        }
    }
}

impl Description {
    pub(crate) fn new(problem: &Problem) -> Self {
        let parameters = problem.parameters().iter().map(|parameter| {
            let typed = |&value: &f64| {
                if parameter.is_integer { Value::Integer(value as i64) } else { Value::Real(value) }
            };
            let listed = parameter.listed.iter().map(typed).collect();
            (parameter.name.clone(), Parameter { value: typed(&parameter.value), listed })
        });
        let known = problem.model().known_objectives.iter().map(|known| KnownObjective {
            value: known.value,
            label: known.label.clone(),
            applies: known.applies,
        });
        let [lower, upper] = problem.objective_bounds();
        Self {
            name: problem.name().to_owned(),
            classification: problem.classification().map(str::to_owned),
            kind: problem.kind().name(),
            sense: sense::name(problem),
            n: problem.n(),
            m: problem.m(),
            parameters: parameters.collect(),
            objective_bounds: Interval { lower, upper },
            known_objectives: known.collect(),
            counts: problem.counts(),
        }
    }

    fn print(&self, out: &mut Output) -> Result<(), Failure> {
        let mut rows = Vec::new();
        let mut add =
            |label: &str, value: &dyn Display| rows.push(vec![label.replace('_', " "), value.to_string()]);
        add("name", &self.name);
        add("classification", &self.classification.as_deref().unwrap_or("none"));
        add("kind", &self.kind);
        self.sense.iter().for_each(|sense| add("sense", sense));
        add("variables", &self.n);
        add("constraints", &self.m);
        let counts = json::to_value(&self.counts);
        for (key, count) in counts.as_object().into_iter().flatten().filter(|(_, count)| **count != 0) {
            add(key, count);
        }
        let Interval { lower, upper } = self.objective_bounds;
        let (lower, upper) = if self.sense.is_some() { (0.0 - upper, 0.0 - lower) } else { (lower, upper) };
        if lower.is_finite() || upper.is_finite() {
            add("objective", &format_args!("from {} to {}", exact(lower), exact(upper)));
        }
        for (name, Parameter { value, listed }) in &self.parameters {
            let listed: Vec<String> = listed.iter().map(Value::to_string).collect();
            add("parameter", &format_args!("{name} = {value} (listed: {})", listed.join(", ")));
        }
        for KnownObjective { value, label, applies } in &self.known_objectives {
            let label = label.as_ref().map_or(String::new(), |label| format!(" ({label})"));
            add(
                "known objective",
                &format_args!("{}{label}{}", exact(*value), if *applies { ", for this size" } else { "" }),
            );
        }
        out.table(&rows, 2)
    }
}

impl Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(value) => value.fmt(formatter),
            Self::Real(value) => exact(value).fmt(formatter),
        }
    }
}

fn with_arrays<'a>(description: &'a Description, problem: &'a Problem) -> impl Serialize {
    WithArrays {
        description,
        variables: Variables {
            names: Streamed(|| (0..problem.n()).map(|index| problem.variable_name(index))),
            start: problem.start(),
            lower: problem.lower(),
            upper: problem.upper(),
        },
        constraints: Constraints {
            names: Streamed(|| (0..problem.m()).map(|index| problem.constraint_name(index))),
            lower: problem.constraint_lower(),
            upper: problem.constraint_upper(),
            multipliers: problem.multipliers(),
        },
    }
}

fn print_arrays(problem: &Problem, out: &mut Output) -> Result<(), Failure> {
    let columns = [problem.start(), problem.lower(), problem.upper()];
    print_columns(
        ["variable", "start", "lower", "upper"],
        |index| problem.variable_name(index),
        columns,
        out,
    )?;
    let columns = [problem.multipliers(), problem.constraint_lower(), problem.constraint_upper()];
    print_columns(
        ["constraint", "multiplier", "lower", "upper"],
        |index| problem.constraint_name(index),
        columns,
        out,
    )
}

fn print_columns<'a>(
    headings: [&str; 4],
    name: impl Fn(usize) -> &'a str,
    columns: [&[f64]; 3],
    out: &mut Output,
) -> Result<(), Failure> {
    if columns[0].is_empty() {
        return Ok(());
    }
    out.line("")?;
    let mut row =
        |label: &str, [a, b, c]: [String; 3]| out.field(label, format_args!("{a:>23} {b:>23} {c:>23}"));
    let [label, headings @ ..] = headings;
    row(label, headings.map(str::to_owned))?;
    (0..columns[0].len()).try_for_each(|index| row(name(index), columns.map(|column| exact(column[index]))))
}
