//! `sifopt eval`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use serde::ser::{Serialize, SerializeMap, Serializer};
use sifopt_collection::Caching;
use sifopt_eval::{Constrained, Evaluator, Hessian, PartiallySeparable, Pattern, Problem};

use crate::arguments::Subject;
use crate::failure::Failure;
use crate::json::Streamed;
use crate::point::Point;
use crate::sense::{self, Maximum};
use crate::terminal::Output;
use crate::units::exact;

/// Compute values and derivatives at a point
#[derive(Args)]
#[command(after_help = r#"Examples:
  sifopt eval rosenbrock
  sifopt eval can --want f,c,jac,hess --json
  echo '{"x": [1, 1], "v": [1, 0]}' | sifopt eval rosenbrock --at - --want hprod"#)]
pub(crate) struct Eval {
    /// A file, or -, that holds {"x": [], "y": [], "v": []}; x and y default to the problem's start
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,

    /// What to compute, separated by commas
    #[arg(long, value_name = "LIST", value_enum, value_delimiter = ',', default_value = "f,g")]
    want: Vec<Quantity>,

    #[command(flatten)]
    subject: Subject,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Quantity {
    /// The objective
    F,
    /// Its gradient
    G,
    /// The constraints
    C,
    /// Their sparse Jacobian
    Jac,
    /// The lower triangle of the Hessian of the Lagrangian f + y'c
    Hess,
    /// That Hessian times v
    Hprod,
    /// The pattern of the element-variable matrix
    Nusetup,
    /// The elemental values
    Nufn,
    /// The elemental gradients, a row each
    Nugr,
    /// Each elemental Hessian times v, a row each
    Nuprd,
}

enum Answer {
    Number(f64),
    Vector(Vec<f64>),
    Structure(Arc<Pattern>),
    Rows(Arc<Pattern>, Vec<f64>),
    Triangle(Hessian),
}

#[derive(serde::Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    answers: &'a Answers,
    #[serde(flatten)]
    maximum: Option<Maximum>,
}

struct Answers(Vec<(Quantity, Answer)>);

/// The arguments of the functions.
struct At<'a> {
    x: &'a [f64],
    y: &'a [f64],
    v: &'a [f64],
}

impl Eval {
    pub(crate) fn run(mut self, out: &mut Output) -> Result<(), Failure> {
        self.subject.check_input("--at", &self.at)?;
        let problem = self.subject.load(&[], Caching::IfPossible)?.problem;
        let point = self.at.as_ref().map_or(Ok(Point::default()), |path| Point::read(path, &problem))?;
        self.check_direction(&point, &problem)?;
        let at = At {
            x: point.x.as_deref().unwrap_or(problem.start()),
            y: point.y.as_deref().unwrap_or(problem.multipliers()),
            v: point.v.as_deref().unwrap_or_default(),
        };
        self.want.sort();
        self.want.dedup();
        let mut evaluator = self.subject.evaluating.evaluator(&problem);
        let answers = self.want.iter().map(|&quantity| (quantity, quantity.evaluate(&mut evaluator, &at)));
        let answers = Answers(answers.collect());
        if let Some(error) = evaluator.take_error() {
            return Err(Failure::from(error).in_file(&self.subject.problem));
        }
        let maximum = match answers.0.first() {
            Some(&(_, Answer::Number(f))) => Maximum::of(&problem, f),
            _ => None,
        };
        if out.is_json() {
            out.document(&Document { answers: &answers, maximum })
        } else {
            answers.print(&problem, out)
        }
    }

    fn check_direction(&self, point: &Point, problem: &Problem) -> Result<(), Failure> {
        let is_needed =
            self.want.iter().any(|quantity| matches!(quantity, Quantity::Hprod | Quantity::Nuprd));
        if !is_needed || point.v.is_some() || problem.n() == 0 {
            return Ok(());
        }
        let message = "hprod and nuprd need a vector `v`";
        let failure = match &self.at {
            Some(path) => Failure::input("point", message).in_file(path),
            None => Failure::usage(message),
        };
        Err(failure.with_help(r#"give --at a file that holds {"v": [...]}"#))
    }
}

impl Quantity {
    fn evaluate(self, evaluator: &mut Evaluator, &At { x, y, v }: &At) -> Answer {
        fn filled<T>(length: usize, fill: impl FnOnce(&mut [f64]) -> T) -> Vec<f64> {
            let mut values = vec![0.0; length];
            fill(&mut values);
            values
        }
        let rows = |pattern: Arc<Pattern>, fill: &mut dyn FnMut(&mut [f64])| {
            let values = filled(pattern.nonzeros(), fill);
            Answer::Rows(pattern, values)
        };
        match self {
            Self::F => Answer::Number(evaluator.value(x)),
            Self::G => Answer::Vector(filled(x.len(), |g| evaluator.gradient(x, g))),
            Self::C => Answer::Vector(filled(y.len(), |c| evaluator.constraints(x, c))),
            Self::Jac => rows(evaluator.jacobian_pattern(), &mut |jac| {
                evaluator.jacobian(x, &mut vec![0.0; y.len()], jac)
            }),
            Self::Hess => {
                let mut hessian = evaluator.new_lagrangian_hessian(usize::MAX);
                evaluator.lagrangian_hessian(x, 1.0, y, &mut hessian);
                Answer::Triangle(hessian)
            }
            Self::Hprod => {
                Answer::Vector(filled(x.len(), |to| evaluator.lagrangian_product(x, 1.0, y, v, to)))
            }
            Self::Nusetup => Answer::Structure(evaluator.nusetup()),
            Self::Nufn => Answer::Vector(filled(evaluator.nusetup().height(), |to| evaluator.nufn(x, to))),
            Self::Nugr => rows(evaluator.nusetup(), &mut |to| evaluator.nugr(x, to)),
            Self::Nuprd => rows(evaluator.nusetup(), &mut |to| evaluator.nuprd(x, v, to)),
        }
    }

    /// What a row stands for, for a person to read.
    fn row_name(self, problem: &Problem, row: usize) -> String {
        match self {
            Self::C | Self::Jac => problem.constraint_name(row).to_owned(),
            Self::Nusetup | Self::Nufn | Self::Nugr | Self::Nuprd => row.to_string(),
            _ => problem.variable_name(row).to_owned(),
        }
    }
}

impl Answers {
    fn print(&self, problem: &Problem, out: &mut Output) -> Result<(), Failure> {
        if let Some(name) = sense::name(problem) {
            out.field("sense", format_args!("{name}; f is the negative of the file's objective"))?;
        }
        for (quantity, answer) in &self.0 {
            let key = crate::json::text(&crate::json::to_value(quantity));
            let row_name = |row| quantity.row_name(problem, row);
            let mut entry = |(row, column): (u32, u32), value: Option<&f64>| {
                let (row, column) = (row_name(row as usize), problem.variable_name(column as usize));
                out.field(
                    &format!("{key}[{row}, {column}]"),
                    value.map_or(String::new(), |&value| exact(value)),
                )
            };
            match answer {
                Answer::Structure(pattern) => pattern.entries().try_for_each(|place| entry(place, None)),
                Answer::Rows(pattern, values) => {
                    pattern.entries().zip(values).try_for_each(|(place, value)| entry(place, Some(value)))
                }
                Answer::Triangle(Hessian { rows, columns, values, .. }) => (0..values.len())
                    .try_for_each(|index| entry((rows[index], columns[index]), Some(&values[index]))),
                Answer::Vector(values) => (values.iter().enumerate()).try_for_each(|(row, &value)| {
                    out.field(&format!("{key}[{}]", row_name(row)), exact(value))
                }),
                Answer::Number(value) if problem.is_maximization() => {
                    out.field("objective", exact(sense::stated(problem, *value)))?;
                    out.field(&key, exact(*value))
                }
                Answer::Number(value) => out.field(&key, exact(*value)),
            }?;
        }
        Ok(())
    }
}

impl Serialize for Answers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(quantity, answer)| (quantity, answer)))
    }
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn places<M: SerializeMap>(map: &mut M, pattern: &Pattern) -> Result<(), M::Error> {
            map.serialize_entry("row", &Streamed(|| pattern.entries().map(|(row, _)| row)))?;
            map.serialize_entry("col", pattern.columns())
        }
        let mut map;
        match self {
            Self::Number(value) => return value.serialize(serializer),
            Self::Vector(values) => return values.serialize(serializer),
            Self::Structure(pattern) => {
                map = serializer.serialize_map(None)?;
                map.serialize_entry("n", &pattern.width())?;
                map.serialize_entry("p", &pattern.height())?;
                places(&mut map, pattern)?;
            }
            Self::Rows(pattern, values) => {
                map = serializer.serialize_map(None)?;
                places(&mut map, pattern)?;
                map.serialize_entry("val", values)?;
            }
            Self::Triangle(hessian) => {
                map = serializer.serialize_map(None)?;
                map.serialize_entry("row", &hessian.rows[..])?;
                map.serialize_entry("col", &hessian.columns[..])?;
                map.serialize_entry("val", &hessian.values)?;
            }
        }
        map.end()
    }
}
