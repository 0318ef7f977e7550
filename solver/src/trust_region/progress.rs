//! The history of a minimization: the test for a stall, and the reference values of a non-monotone method.

use std::collections::VecDeque;

use super::model::QuadraticModel;
use super::trial::Trial;
use crate::Status;
use crate::problem::run::Outcome;

/// A minimization has stalled after this many trial steps without progress. It leaves room to halve a
/// radius from 10²⁰ to 10⁻²⁰.
pub(super) const PATIENCE: u32 = 150;
/// A smaller relative fall of the objective may be rounding.
const LEAST_FALL: f64 = 1e-13;
/// The optimality measure makes progress when it falls below this share of its best value.
const LEAST_GAIN: f64 = 0.9;

#[derive(Default)]
pub(super) struct Progress {
    iterations: u64,
    idle: u32,
    objective_record: f64,
    optimality_record: f64,
    is_step_null: bool,
    /// Whether the last step that moved at all ended where the function is not finite.
    is_undefined: bool,
    memory: usize,
    /// How far each remembered point lies above the current one. Sums of decreases survive rounding.
    heights: VecDeque<f64>,
    /// The lowest point and how far the current one lies above it; `None` if the current one is lowest.
    lowest: Option<(Outcome, f64)>,
}

impl Progress {
    pub(super) fn new(memory: usize) -> Self {
        Self { memory, objective_record: f64::INFINITY, optimality_record: f64::INFINITY, ..Self::default() }
    }

    pub(super) fn iterations(&self) -> u64 {
        self.iterations
    }

    /// How far the worst remembered point lies above the current one.
    pub(super) fn allowance(&self) -> f64 {
        self.heights.iter().fold(0.0, |most, &height| height.max(most))
    }

    /// Called before a step from `point` is taken.
    pub(super) fn leave(&mut self, model: &QuadraticModel, optimality: f64, decrease: f64) {
        if self.memory == 0 {
            return;
        }
        self.heights.push_front(0.0);
        self.heights.truncate(self.memory);
        self.heights.iter_mut().for_each(|height| *height += decrease);
        let here = || model.outcome(Status::Stalled, optimality);
        let lowest = self.lowest.take().or_else(|| (decrease < 0.0).then(|| (here(), 0.0)));
        self.lowest = lowest.map(|(point, rise)| (point, rise - decrease)).filter(|(_, rise)| *rise > 0.0);
    }

    /// Called after each iteration, with the error of the current point.
    pub(super) fn note(&mut self, trials: &[Trial], objective: f64, optimality: f64) {
        self.iterations += 1;
        self.idle += 1;
        if objective + LEAST_FALL * objective.abs() < self.objective_record {
            (self.objective_record, self.idle) = (objective, 0);
        }
        if optimality < LEAST_GAIN * self.optimality_record {
            (self.optimality_record, self.idle) = (optimality, 0);
        }
        self.is_step_null = trials.iter().all(|trial| trial.is_null);
        if !self.is_step_null {
            self.is_undefined = trials.iter().all(|trial| trial.actual == f64::NEG_INFINITY);
        }
    }

    pub(super) fn stall(&self, patience: u32) -> Option<Status> {
        let status = if self.is_undefined { Status::EvaluationError } else { Status::Stalled };
        (self.is_step_null || self.idle >= patience).then_some(status)
    }

    pub(super) fn lowest(self, last: Outcome) -> Outcome {
        let status = last.status;
        self.lowest.map_or(last, |(lowest, _)| Outcome { status, ..lowest })
    }
}
