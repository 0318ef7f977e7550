//! `sifopt solve`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde::Serialize;
use sifopt_collection::{Caching, files};
use sifopt_eval::{Diagnostic, Evaluator, Problem};
use sifopt_solver::{Evaluations, Method, Observer, Settings, Solution, Status, Task};

use super::summary;
use super::watch::Watcher;
use crate::arguments::Subject;
use crate::failure::{Exit, Failure};
use crate::plot;
use crate::point::Point;
use crate::sense::Maximum;
use crate::terminal::{self, Output};
use crate::units::counted;

/// Minimize a problem
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt solve rosenbrock
  sifopt solve valley -p N=1000 --method doubly-constrained --trace steps.jsonl --plot steps.svg
  sifopt solve chain --tolerance 1e-3 --json > rough.json
  sifopt solve chain --start rough.json

Ctrl-C stops the run and prints the best point so far.")]
pub(crate) struct Solve {
    /// Start from an earlier result, or from a file that holds {"x": []}
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,

    /// Write each iteration, with the element radii, as JSON Lines, and say where the time went
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Draw the convergence and the spread of the element radii, as SVG
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path)]
    plot: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Solving")]
    settings: Settings,

    #[command(flatten)]
    subject: Subject,
}

/// The document that `solve` prints, and the start of a row of `bench`.
#[derive(Serialize)]
pub(crate) struct Outcome<'a> {
    problem: &'a str,
    method: Method,
    status: Status,
    objective: f64,
    #[serde(flatten)]
    maximum: Option<Maximum>,
    /// The file's own claim, where one clearly belongs to this size.
    #[serde(skip_serializing_if = "Option::is_none")]
    known_objective: Option<f64>,
    optimality: f64,
    infeasibility: f64,
    weighted_infeasibility: f64,
    /// For a data fit.
    #[serde(skip_serializing_if = "Option::is_none")]
    sum_of_squares: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    x: Option<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    y: Option<&'a [f64]>,
    iterations: u64,
    successful_iterations: u64,
    evaluations: Evaluations,
    factorizations: u64,
    seconds: Seconds,
}

#[derive(Serialize)]
struct Seconds {
    load: f64,
    solve: f64,
    /// These four are parts of `solve`.
    evaluation: f64,
    ordering: f64,
    factorization: f64,
    substitution: f64,
}

impl<'a> Outcome<'a> {
    /// Without `x` and `y`.
    pub(crate) fn new(problem: &'a Problem, solution: &Solution, load_seconds: f64) -> Self {
        Self {
            problem: problem.name(),
            method: solution.method,
            status: solution.status,
            objective: solution.objective,
            maximum: Maximum::of(problem, solution.objective),
            known_objective: problem.known_objective(),
            optimality: solution.optimality,
            infeasibility: solution.infeasibility,
            weighted_infeasibility: solution.weighted_infeasibility,
            sum_of_squares: summary::is_fit(problem, solution).then_some(solution.sum_of_squares),
            x: None,
            y: None,
            iterations: solution.iterations,
            successful_iterations: solution.successful_iterations,
            evaluations: solution.evaluations,
            factorizations: solution.factorizations,
            seconds: Seconds {
                load: load_seconds,
                solve: solution.seconds,
                evaluation: solution.evaluation_seconds,
                ordering: solution.ordering_seconds,
                factorization: solution.factorization_seconds,
                substitution: solution.substitution_seconds,
            },
        }
    }
}

/// Solves `problem` from `x` and `y`, or else from its own start. Returns warnings too.
pub fn minimize(
    problem: &Problem,
    evaluator: &mut Evaluator,
    (x, y): (Option<&[f64]>, Option<&[f64]>),
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<(Solution, Vec<Diagnostic>), Failure> {
    let task = Task::new(x.unwrap_or(problem.start()), problem.lower(), problem.upper()).with_constraints(
        problem.constraint_lower(),
        problem.constraint_upper(),
        y.unwrap_or(problem.multipliers()),
    );
    let solution = sifopt_solver::solve(evaluator, &task, settings, observer)?;
    let mut warnings = Vec::new();
    let variables = &problem.model().variables;
    if let marked @ 1.. = variables.integer.len() + variables.zero_one.len() {
        let message = format!(
            "the problem is relaxed: {} may take any real value",
            counted(marked, "integer variable")
        );
        warnings.push(Diagnostic::warning("relaxed", message));
    }
    let is_infinite = |x: &f64| x.abs() >= 1e20;
    if solution.status == Status::Converged && solution.x.iter().any(is_infinite) {
        let message =
            "the point passes the test, but a variable is beyond 1e20: the problem may be unbounded";
        warnings.push(Diagnostic::warning("diverged", message));
    }
    // An error at a trial point only shrinks the region, and is no news. Nor is a Hessian that did not
    // fit in memory, unless the method could not go on without it.
    match evaluator.take_error() {
        Some(error)
            if error.code() == "memory"
                && matches!(solution.status, Status::Stalled | Status::EvaluationError) =>
        {
            return Err(error.into());
        }
        error => warnings.extend(error.filter(|_| solution.status == Status::EvaluationError)),
    }
    Ok((solution, warnings))
}

impl Solve {
    pub(crate) fn run(self, out: &mut Output) -> Result<Exit, Failure> {
        self.settings.validate()?;
        self.subject.check_input("--start", &self.start)?;
        if self.trace.as_deref().is_some_and(files::is_standard_stream) {
            return Err(Failure::usage("--trace needs a file, since the result goes to standard output"));
        }
        let began = Instant::now();
        let problem = self.subject.load(&[&self.trace, &self.plot], Caching::IfPossible)?.problem;
        let mut evaluator = self.subject.evaluating.evaluator(&problem);
        let load_seconds = began.elapsed().as_secs_f64();

        let Point { x, y, .. } = self.starting_point(&problem)?;
        let mut watcher = Watcher::new(&problem, self.trace.as_deref(), self.plot.as_deref(), out)?;
        let start = (x.as_deref(), y.as_deref());
        let (solution, warnings) = minimize(&problem, &mut evaluator, start, &self.settings, &mut watcher)?;
        watcher.finish(&solution)?;
        let file = files::display_name(&self.subject.problem);
        warnings.into_iter().for_each(|warning| terminal::show(&warning.in_file(&file)));

        let outcome = Outcome::new(&problem, &solution, load_seconds);
        if out.is_json() {
            out.document(&Outcome { x: Some(&solution.x), y: Some(&solution.y), ..outcome })?;
        } else {
            summary::print(&problem, &solution, load_seconds, self.trace.is_some(), out)?;
        }
        Ok(if solution.status == Status::Converged { Exit::Done } else { Exit::Unsuccessful })
    }

    fn starting_point(&self, problem: &Problem) -> Result<Point, Failure> {
        let Some(path) = &self.start else { return Ok(Point::default()) };
        if let Some(trace) = &self.trace {
            files::check_output(trace, path)?;
        }
        let point = Point::read(path, problem)?;
        let refusal = |message| Err(Failure::input("point", message).in_file(path));
        let Some(x) = &point.x else { return refusal("the file holds no `x`".to_owned()) };
        match x.iter().position(|value| !value.is_finite()) {
            Some(index) => refusal(format!("the start of {} is {}", problem.variable_name(index), x[index])),
            None => Ok(point),
        }
    }
}
