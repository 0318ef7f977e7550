//! What a descent remembers: whether it is getting anywhere, and how far uphill it may go.

use std::collections::VecDeque;

use super::Descent;
use super::model::Iterate;
use super::trial::Trial;
use crate::Status;

/// A descent has stalled after this many trial steps without progress. It leaves room to halve a
/// radius from 10²⁰ to 10⁻²⁰.
const PATIENCE: u32 = 150;
/// A smaller relative fall of the objective may be rounding.
const LEAST_FALL: f64 = 1e-13;
/// The optimality measure makes progress when it falls below this share of its record.
const LEAST_GAIN: f64 = 0.9;

pub(super) struct Progress {
    iterations: u64,
    idle: u32,
    objective_record: f64,
    optimality_record: f64,
    is_motionless: bool,
    /// Whether the last step that moved at all ended where the function is not finite.
    is_walled_in: bool,
    memory: usize,
    /// How far each remembered point lies above the current one. Sums of decreases survive rounding.
    heights: VecDeque<f64>,
    /// The lowest point, and how far the current one lies above it, while that is so.
    lowest: Option<(Descent, f64)>,
}

impl Progress {
    pub(super) fn new(memory: usize) -> Self {
        Self {
            iterations: 0,
            idle: 0,
            objective_record: f64::INFINITY,
            optimality_record: f64::INFINITY,
            is_motionless: false,
            is_walled_in: false,
            memory,
            heights: VecDeque::new(),
            lowest: None,
        }
    }

    pub(super) fn iterations(&self) -> u64 {
        self.iterations
    }

    /// How far the worst remembered point lies above the current one.
    pub(super) fn allowance(&self) -> f64 {
        self.heights.iter().fold(0.0, |most, &height| height.max(most))
    }

    /// Called before a step from `point` is taken.
    pub(super) fn leave(&mut self, point: &Iterate, optimality: f64, decrease: f64) {
        if self.memory == 0 {
            return;
        }
        self.heights.push_front(0.0);
        self.heights.truncate(self.memory);
        self.heights.iter_mut().for_each(|height| *height += decrease);
        let here = || Descent {
            status: Status::Stalled,
            x: point.x.clone(),
            objective: point.objective,
            optimality,
        };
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
        self.is_motionless = trials.iter().all(|trial| trial.is_null);
        if !self.is_motionless {
            self.is_walled_in = trials.iter().all(|trial| trial.actual == f64::NEG_INFINITY);
        }
    }

    pub(super) fn dead_end(&self) -> Option<Status> {
        let status = if self.is_walled_in { Status::EvaluationError } else { Status::Stalled };
        (self.is_motionless || self.idle >= PATIENCE).then_some(status)
    }

    pub(super) fn lowest(self, last: Descent) -> Descent {
        let status = last.status;
        self.lowest.map_or(last, |(lowest, _)| Descent { status, ..lowest })
    }
}
