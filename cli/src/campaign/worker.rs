//! The process of one solve.
//!
//! It reads a job from the first line of standard input. It prints the problem's [`Identity`] once
//! that is loaded, and then the row. It ends as soon as standard input does, so that it cannot
//! outlive its campaign.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use sifopt_collection::{Loaded, Location};
use sifopt_eval::{Diagnostic, Evaluator, Problem};
use sifopt_solver::{Iteration, Method, Observer, Solution};

use super::history::{History, projected_start, start_objective};
use super::job::Job;
use crate::failure::{Exit, Failure, Fault};
use crate::terminal::Output;
use crate::verbs::solve::{Outcome, minimize};

/// What is known of a problem before it is solved.
#[derive(Serialize, Deserialize)]
pub(super) struct Identity {
    problem: String,
    #[serde(flatten)]
    shape: Option<Shape>,
}

#[derive(Serialize, Deserialize)]
struct Shape {
    kind: String,
    n: usize,
    m: usize,
}

impl Identity {
    pub(super) fn unknown(job: &Job) -> Self {
        Self { problem: job.name().to_owned(), shape: None }
    }

    /// The row of a run that gave no solution.
    pub(super) fn failed_row(&self, job: &Job, cause: &Diagnostic) -> String {
        #[derive(Serialize)]
        struct Failed<'a> {
            #[serde(flatten)]
            identity: &'a Identity,
            method: Method,
            status: &'static str,
            error: Fault,
        }
        job.row(Failed {
            identity: self,
            method: job.recipe.settings.method,
            status: "failed",
            error: cause.into(),
        })
    }
}

pub(crate) fn serve(out: &mut Output) -> Result<(), Failure> {
    let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let job: Job =
        serde_json::from_str(&line).map_err(|cause| Failure::usage(format!("not a job: {cause}")))?;
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(Exit::Unsuccessful as i32);
    });
    let mut identity = Identity::unknown(&job);
    let row = solve(&job, &mut identity, out)
        .unwrap_or_else(|failure| identity.failed_row(&job, &failure.diagnostic));
    out.bytes(row)
}

fn solve(job: &Job, identity: &mut Identity, out: &mut Output) -> Result<String, Failure> {
    #[derive(Serialize)]
    struct Solved<'a> {
        #[serde(flatten)]
        outcome: Outcome<'a>,
        #[serde(flatten)]
        shape: &'a Option<Shape>,
        start_objective: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        history: Option<History>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<Fault>,
    }
    let began = Instant::now();
    let Loaded { problem, warnings, .. } = job.recipe.reading.load(&Location::find(Path::new(&job.file))?)?;
    let shape = Shape { kind: problem.kind().name().to_owned(), n: problem.n(), m: problem.m() };
    *identity = Identity { problem: problem.name().to_owned(), shape: Some(shape) };
    out.document(identity)?;
    out.flush()?;
    let mut evaluator = job.recipe.evaluating.evaluator(&problem);
    let load_seconds = began.elapsed().as_secs_f64();
    let mut recorder = job.recipe.has_history.then(|| Recorder::new(job, &problem));
    let observer: &mut dyn Observer = match &mut recorder {
        Some(recorder) => recorder,
        None => &mut (),
    };
    let (mut solution, later) =
        minimize(&problem, &mut evaluator, (None, None), &job.recipe.settings, observer)?;
    let history = recorder.map(|recorder| recorder.finish(&mut solution));
    let start_objective = start_objective(&problem, &mut evaluator);
    let warnings = warnings.iter().chain(&later).map(Fault::from).collect();
    let outcome = Outcome::new(&problem, &solution, load_seconds);
    Ok(job.row(Solved { outcome, shape: &identity.shape, start_objective, history, warnings }))
}

/// Records a history. It evaluates each point afresh, since an iteration may show a penalty function.
struct Recorder<'a> {
    problem: &'a Problem,
    evaluator: Evaluator,
    tolerance: f64,
    history: History,
    spent: Duration,
}

impl<'a> Recorder<'a> {
    fn new(job: &Job, problem: &'a Problem) -> Self {
        let (evaluator, tolerance) =
            (job.recipe.evaluating.evaluator(problem), job.recipe.settings.tolerance);
        let mut recorder =
            Self { problem, evaluator, tolerance, history: History::default(), spent: Duration::ZERO };
        if start_objective(problem, &mut recorder.evaluator).is_finite() {
            recorder.visit(&projected_start(problem), 1);
        }
        recorder
    }

    fn visit(&mut self, x: &[f64], values: u64) {
        self.history.visit(self.problem, &mut self.evaluator, x, values, self.tolerance);
    }

    /// Takes the time of recording out of the solution's.
    fn finish(mut self, solution: &mut Solution) -> History {
        if solution.objective.is_finite() {
            self.visit(&solution.x, solution.evaluations.values);
        }
        solution.seconds = (solution.seconds - self.spent.as_secs_f64()).max(0.0);
        self.history
    }
}

impl Observer for Recorder<'_> {
    fn observe(&mut self, iteration: &Iteration<'_>) {
        let began = Instant::now();
        if iteration.accepted {
            self.visit(iteration.x, iteration.values);
        }
        self.spent += began.elapsed();
    }
}
