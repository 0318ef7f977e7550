//! The one test behind `converged`.

use crate::linalg::sparse::add_transposed_product;
use crate::linalg::vector::{add_scaled, clamp, largest};
use crate::{Constrained, Task};

/// How far a point is from the first-order (KKT) conditions. What could not be evaluated makes it NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct KktError {
    /// The larger of `‖P(x − g − J'y) − x‖∞` and `‖Q(c + y) − c‖∞`.
    pub optimality: f64,
    /// The largest violation of a bound or a constraint.
    pub infeasibility: f64,
    /// `Σ |multiplier| · violation / (1 + |f|)`: to first order, what the violations are worth in the objective.
    pub weighted_infeasibility: f64,
    /// The sum of the constraints' squared violations. It is no part of the test.
    pub sum_of_squares: f64,
}

impl KktError {
    /// For a point at which nothing could be evaluated.
    pub(crate) const UNKNOWN: Self = Self::uniform(f64::NAN);

    const fn uniform(value: f64) -> Self {
        Self { optimality: value, infeasibility: value, weighted_infeasibility: value, sum_of_squares: value }
    }

    /// Measures the unscaled problem, where `lagrangian_gradient` is `g + J'y`.
    pub(crate) fn new(
        task: &Task,
        (x, y): (&[f64], &[f64]),
        (objective, c): (f64, &[f64]),
        lagrangian_gradient: &[f64],
    ) -> Self {
        let (lower, upper) = (task.constraint_lower, task.constraint_upper);
        let stationarity = projected_step_norm(x, lagrangian_gradient, -1.0, task.lower, task.upper);
        let complementarity = projected_step_norm(c, y, 1.0, lower, upper);
        let mut error = Self::feasible(largest([stationarity, complementarity, 0.0 * objective]));
        let mut add = |violation: f64, multiplier: f64, is_constraint: bool| {
            if violation != 0.0 {
                error.infeasibility = largest([error.infeasibility, violation]);
                error.weighted_infeasibility += (multiplier * violation).abs() / (1.0 + objective.abs());
                error.sum_of_squares += if is_constraint { violation * violation } else { 0.0 };
            }
        };
        violations(x, task.lower, task.upper).zip(lagrangian_gradient).for_each(|(v, &z)| add(v, z, false));
        violations(c, lower, upper).zip(y).for_each(|(v, &y)| add(v, y, true));
        error
    }

    /// For a point that is known to be feasible.
    pub(crate) fn feasible(optimality: f64) -> Self {
        Self { optimality, ..Self::uniform(0.0) }
    }

    /// The larger of the two measures of infeasibility.
    pub(crate) fn primal(&self) -> f64 {
        largest([self.infeasibility, self.weighted_infeasibility])
    }

    /// Whether the point has converged.
    pub fn passes(&self, tolerance: f64) -> bool {
        self.optimality <= tolerance && self.primal() <= tolerance
    }
}

/// The objective and the error at the start of `task`, with its multipliers.
pub fn measure(problem: &mut dyn Constrained, task: &Task) -> (f64, KktError) {
    let (x, y, pattern) = (task.start, task.multipliers, problem.jacobian_pattern());
    let [mut gradient, mut sum, mut c, mut jacobian] =
        [x.len(), x.len(), y.len(), pattern.nonzeros()].map(|length| vec![0.0; length]);
    let objective = problem.gradient(x, &mut gradient);
    problem.jacobian(x, &mut c, &mut jacobian);
    add_transposed_product(&pattern, &jacobian, y, &mut sum);
    add_scaled(&mut sum, 1.0, &gradient);
    // A derivative by a fixed variable plays no part, so it need not exist.
    for (entry, (lower, upper)) in sum.iter_mut().zip(task.lower.iter().zip(task.upper)) {
        *entry = if entry.is_finite() || lower < upper { *entry } else { 0.0 };
    }
    (objective, KktError::new(task, (x, y), (objective, &c), &sum))
}

/// `‖P(x + sign · step) − x‖∞`, computed so that a large `x` cannot round a step away.
pub(crate) fn projected_step_norm(x: &[f64], step: &[f64], sign: f64, lower: &[f64], upper: &[f64]) -> f64 {
    largest(x.iter().zip(lower).zip(upper).zip(step).map(|(((x, lower), upper), step)| {
        if x.is_finite() { clamp(sign * step, lower - x, upper - x) } else { f64::NAN }
    }))
}

/// The distance of each value from its range.
pub(crate) fn violations(values: &[f64], lower: &[f64], upper: &[f64]) -> impl Iterator<Item = f64> {
    let ranges = values.iter().zip(lower).zip(upper);
    ranges.map(
        |((&value, &low), &high)| if value < low { low - value } else { value - clamp(value, low, high) },
    )
}

/// The largest of those distances.
pub(crate) fn violation(values: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    largest(violations(values, lower, upper))
}
