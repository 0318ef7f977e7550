//! The one test behind `converged`.

use crate::Task;
use crate::linalg::vector::{clamp, largest};

/// How far a point is from a solution. A value that could not be evaluated makes a measure NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KktError {
    /// The larger of `‖P(x − g − J'y) − x‖∞` and `‖Q(c + y) − c‖∞`.
    pub(crate) optimality: f64,
    /// The largest violation of a bound or a constraint.
    pub(crate) infeasibility: f64,
}

impl KktError {
    /// For a point at which nothing could be evaluated.
    pub(crate) const UNKNOWN: Self = Self { optimality: f64::NAN, infeasibility: f64::NAN };

    /// KktError the unscaled problem, where `lagrangian_gradient` is `g + J'y`.
    pub(crate) fn new(task: &Task<'_>, x: &[f64], lagrangian_gradient: &[f64], c: &[f64], y: &[f64]) -> Self {
        let (lower, upper) = (task.constraint_lower, task.constraint_upper);
        let stationarity =
            projected_step_norm(x, lagrangian_gradient.iter().map(|g| -g), task.lower, task.upper);
        let complementarity = projected_step_norm(c, y.iter().copied(), lower, upper);
        Self {
            optimality: largest([stationarity, complementarity]),
            infeasibility: largest([violation(x, task.lower, task.upper), violation(c, lower, upper)]),
        }
    }

    /// For a point that is known to be feasible.
    pub(crate) fn feasible(optimality: f64) -> Self {
        Self { optimality, infeasibility: 0.0 }
    }

    pub(crate) fn pass(&self, tolerance: f64) -> bool {
        self.optimality <= tolerance && self.infeasibility <= tolerance
    }
}

/// `‖P(point + step) − point‖∞`, computed so that a large point cannot round a step away.
pub(crate) fn projected_step_norm(
    point: &[f64],
    step: impl Iterator<Item = f64>,
    lower: &[f64],
    upper: &[f64],
) -> f64 {
    let ranges = point.iter().zip(lower).zip(upper);
    largest(ranges.zip(step).map(|(((point, lower), upper), step)| {
        if point.is_finite() { clamp(step, lower - point, upper - point) } else { f64::NAN }
    }))
}

/// The largest distance of a value from its range.
pub(crate) fn violation(values: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let ranges = values.iter().zip(lower).zip(upper);
    largest(ranges.map(
        |((&value, &lower), &upper)| {
            if value < lower { lower - value } else { value - clamp(value, lower, upper) }
        },
    ))
}
