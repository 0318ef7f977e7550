//! What a run returns.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Method;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Optimality, infeasibility and weighted infeasibility are all at most the tolerance.
    Converged,
    /// No feasible point was found, and the violation cannot be reduced from here.
    Infeasible,
    /// The objective falls without limit over feasible points.
    Unbounded,
    /// No step makes progress, although the tolerance is not met.
    Stalled,
    /// The allowed number of trial steps is spent.
    IterationLimit,
    /// The allowed time is spent.
    TimeLimit,
    /// A function or a derivative is not finite at a point that the method cannot avoid.
    EvaluationError,
    /// The observer asked to stop.
    Interrupted,
}

impl Status {
    /// The spelling in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::EvaluationError => "evaluation_error",
            Self::Interrupted => "interrupted",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// How often the problem was evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluations {
    /// Points at which the functions were evaluated.
    pub values: u64,
    /// Points at which their first derivatives were evaluated.
    pub gradients: u64,
    /// Assembled Hessians.
    pub hessians: u64,
    /// Hessian-vector products asked of the function, whole or element by element.
    pub products: u64,
}

/// The best point of a run, and what it cost.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The method that found the point: where `auto` was asked for, the one that it chose.
    pub method: Method,
    /// Why the run ended.
    pub status: Status,
    /// The objective at `x`.
    pub objective: f64,
    /// The larger of `‖P(x − g − J'y) − x‖∞` and `‖Q(c + y) − c‖∞`, where `P` and `Q` project onto
    /// the bounds of the variables and of the constraints.
    pub optimality: f64,
    /// The largest violation of a bound or a constraint.
    pub infeasibility: f64,
    /// `Σ |multiplier| · violation / (1 + |f|)`: to first order, the relative error that the
    /// violations leave in the objective.
    pub weighted_infeasibility: f64,
    /// The sum of the constraints' squared violations: for equations with no solution, the error of the fit.
    pub sum_of_squares: f64,
    /// The variables.
    pub x: Vec<f64>,
    /// The multipliers of the Lagrangian `f + y'c`.
    pub y: Vec<f64>,
    /// Trial steps, accepted or not, inner ones included.
    pub iterations: u64,
    /// Trial steps that were accepted.
    pub successful_iterations: u64,
    /// Calls to the problem.
    pub evaluations: Evaluations,
    /// Matrix factorizations, failed ones included.
    pub factorizations: u64,
    /// The wall time of the run.
    pub seconds: f64,
    /// The part of it spent evaluating the problem. Where calls are very short, the parts are estimates.
    pub evaluation_seconds: f64,
    /// The part spent ordering and analysing sparse matrices.
    pub ordering_seconds: f64,
    /// The part spent factorizing them.
    pub factorization_seconds: f64,
    /// The part spent solving with the factors, iterative refinement included.
    pub substitution_seconds: f64,
}
