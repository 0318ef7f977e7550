//! Watching a run, and stopping it.

use serde::Serialize;

use crate::Method;

/// One trial step, and the state after it was accepted or rejected.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Iteration<'a> {
    /// The number of the trial step, from 1.
    pub iteration: u64,
    /// The method that took it. Under `auto`, several may take turns.
    pub method: Method,
    /// The function being minimized, at `x`.
    pub objective: f64,
    /// The distance from first-order optimality at `x`.
    pub optimality: f64,
    /// The largest violation of a constraint at `x`.
    pub infeasibility: f64,
    /// Whether the step was taken.
    pub accepted: bool,
    /// A word for how the step was found, for people to read.
    pub kind: &'static str,
    /// The step's length in the infinity norm.
    pub step: f64,
    /// The actual decrease over the predicted one, where the method has a trust region.
    pub ratio: Option<f64>,
    /// The next radius, or the largest of the elements' radii.
    pub radius: Option<f64>,
    /// The smallest of the elements' radii, where each has its own.
    pub smallest_radius: Option<f64>,
    /// The points at which the functions have been evaluated so far.
    pub values: u64,
    /// The wall time since the run began.
    pub seconds: f64,
    /// The next radius of each element; empty where they share one.
    #[serde(skip)]
    pub radii: &'a [f64],
    /// The current point.
    #[serde(skip)]
    pub x: &'a [f64],
}

/// Is told of each iteration. `()` ignores them all, and a closure can serve as well.
pub trait Observer {
    /// Called after each trial step.
    fn observe(&mut self, iteration: &Iteration<'_>);

    /// Asked before each trial step and during long ones. Once it says `true`, the run returns
    /// its best point with [`Status::Interrupted`](crate::Status::Interrupted).
    fn should_stop(&mut self) -> bool {
        false
    }
}

impl Observer for () {
    fn observe(&mut self, _: &Iteration<'_>) {}
}

impl<F: FnMut(&Iteration<'_>)> Observer for F {
    fn observe(&mut self, iteration: &Iteration<'_>) {
        self(iteration);
    }
}
