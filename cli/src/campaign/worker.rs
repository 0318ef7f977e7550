//! The process of one solve.
//!
//! It reads a job from the first line of standard input. It prints the problem's [`Identity`] once
//! that is loaded, and then the row. It ends as soon as standard input does, so that it cannot
//! outlive its campaign.

use std::io;
use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use sifopt_eval::Diagnostic;
use sifopt_solver::Method;

use super::job::Job;
use crate::failure::{Exit, Failure, Fault};
use crate::load::Loaded;
use crate::locate::Location;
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
        #[serde(skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<Fault>,
    }
    job.recipe.evaluating.limit_solver_threads();
    let began = Instant::now();
    let Loaded { problem, warnings, .. } = job.recipe.reading.load(&Location::find(Path::new(&job.file))?)?;
    let shape = Shape { kind: problem.kind().name().to_owned(), n: problem.n(), m: problem.m() };
    *identity = Identity { problem: problem.name().to_owned(), shape: Some(shape) };
    out.document(identity)?;
    out.flush()?;
    let mut evaluator = job.recipe.evaluating.evaluator(&problem);
    let load_seconds = began.elapsed().as_secs_f64();
    let (solution, later) = minimize(&problem, &mut evaluator, (None, None), &job.recipe.settings, &mut ())?;
    let warnings = warnings.iter().chain(&later).map(Fault::from).collect();
    let outcome = Outcome::new(&problem, &solution, load_seconds);
    Ok(job.row(Solved { outcome, shape: &identity.shape, warnings }))
}
