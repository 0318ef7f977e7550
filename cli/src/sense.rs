//! How a maximization is shown. The solver and the JSON key `objective` have the negative of its function.

use serde::Serialize;
use sifopt_eval::Problem;

/// The keys that a JSON document gains for a maximization.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Maximum {
    sense: &'static str,
    maximum: f64,
}

impl Maximum {
    pub(crate) fn of(problem: &Problem, objective: f64) -> Option<Self> {
        Some(Self { sense: name(problem)?, maximum: stated(problem, objective) })
    }
}

/// The value of the JSON key `sense`, which a minimization does not have.
pub(crate) fn name(problem: &Problem) -> Option<&'static str> {
    problem.is_maximization().then_some("maximize")
}

/// The value of the function that the file states, from that of the one which is minimized.
pub(crate) fn stated(problem: &Problem, objective: f64) -> f64 {
    if problem.is_maximization() { 0.0 - objective } else { objective }
}

/// What to call that value.
pub(crate) fn label(problem: &Problem) -> &'static str {
    if problem.is_maximization() { "maximum" } else { "objective" }
}
