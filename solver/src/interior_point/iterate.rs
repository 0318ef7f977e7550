//! A primal-dual point, and how far it is from solving a barrier problem.

use super::barrier_problem::{BarrierProblem, PrimalPoint};
use crate::Pattern;
use crate::linalg::sparse::add_transposed_product;
use crate::linalg::vector::{add_scaled, clamp, largest};
use crate::problem::Evaluation;

/// A bound's multiplier stays within this factor of `μ / gap` (equation 16).
const MULTIPLIER_SPREAD: f64 = 1e10;

#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) point: PrimalPoint,
    pub(super) evaluation: Evaluation,
    /// The multipliers of the scaled equations.
    pub(super) y: Vec<f64>,
    /// The multiplier of each side.
    pub(super) z: Vec<f64>,
}

/// A change to the unknowns and to both kinds of multipliers.
#[derive(Clone, Default)]
pub(super) struct Direction {
    pub(super) w: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) z: Vec<f64>,
}

impl Iterate {
    /// The gradient of what the form minimizes, without the barrier terms.
    pub(super) fn cost_gradient(&self, form: &BarrierProblem, barrier: f64, gradient: &mut Vec<f64>) {
        gradient.clear();
        gradient.extend(self.evaluation.gradient.iter().map(|g| form.weight() * g));
        for (i, anchor) in form.anchor.iter().enumerate() {
            gradient[i] += form.proximity(i, barrier) * (self.point.w[i] - anchor);
        }
        gradient.resize(form.n + form.m, 0.0);
        gradient.resize(self.point.w.len(), form.penalty);
    }

    /// The gradient of the Lagrangian, in which side `k` has the multiplier `z(k)`.
    pub(super) fn lagrangian_gradient(
        &self,
        (form, pattern): (&BarrierProblem, &Pattern),
        barrier: f64,
        z: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut gradient = Vec::with_capacity(self.point.w.len());
        self.cost_gradient(form, barrier, &mut gradient);
        add_transposed_product(
            pattern,
            &self.evaluation.jacobian,
            &self.row_weights(form, 1.0),
            &mut gradient,
        );
        for (row, y) in self.y.iter().enumerate() {
            form.row_unknowns(row).for_each(|(index, sign)| gradient[index] += sign * y);
        }
        for (k, side) in form.sides.iter().enumerate() {
            gradient[side.index] += side.sign * (barrier * side.damping - z(k));
        }
        gradient
            .iter_mut()
            .zip(&form.is_fixed)
            .filter(|(_, is_fixed)| **is_fixed)
            .for_each(|(g, _)| *g = 0.0);
        gradient
    }

    /// The multipliers of the unscaled constraints, when the objective has the factor `weight`.
    pub(super) fn row_weights(&self, form: &BarrierProblem, weight: f64) -> Vec<f64> {
        self.y.iter().zip(&form.scales.rows).map(|(y, scale)| y * scale / weight).collect()
    }

    pub(super) fn products(&self) -> impl Iterator<Item = f64> {
        self.point.gaps.iter().zip(&self.z).map(|(gap, z)| gap * z)
    }

    pub(super) fn mean_product(&self) -> f64 {
        self.products().sum::<f64>() / self.z.len().max(1) as f64
    }

    /// The mean magnitudes of the three residuals of the barrier problem, summed.
    pub(super) fn total_error(&self, form: &BarrierProblem, pattern: &Pattern, barrier: f64) -> f64 {
        let dual = self.lagrangian_gradient((form, pattern), barrier, |k| self.z[k]);
        let mean = |sum: f64, count: usize| sum / count.max(1) as f64;
        mean(dual.iter().map(|g| g.abs()).sum(), dual.len())
            + mean(self.point.violation, form.m)
            + mean(self.products().map(|product| (product - barrier).abs()).sum(), self.z.len())
    }

    /// Whether the barrier problem is solved to within `10 μ` (equations 5 and 7). No residual has
    /// to fall far below what the final test asks of it, since rounding may forbid that.
    pub(super) fn is_centred(
        &self,
        form: &BarrierProblem,
        pattern: &Pattern,
        barrier: f64,
        tolerance: f64,
    ) -> bool {
        let (allowed, enough) = (10.0 * barrier, 0.1 * tolerance);
        let bound_sum: f64 = self.z.iter().sum();
        let all_sum = bound_sum + self.y.iter().map(|y| y.abs()).sum::<f64>();
        let size = |sum: f64, count: usize| (0.01 * sum / count.max(1) as f64).max(1.0);
        let mut rows = self.point.residuals.iter().zip(&form.scales.rows);
        rows.all(|(residual, scale)| residual.abs() <= allowed.max(enough * scale))
            && largest(self.products().map(|product| product - barrier))
                <= allowed * size(bound_sum, self.z.len())
            && largest(self.lagrangian_gradient((form, pattern), barrier, |k| self.z[k]))
                <= (allowed * size(all_sum, self.z.len() + form.m)).max(enough * form.weight())
    }

    /// The longest step, up to one, that keeps the share `1 − fraction` of every gap.
    pub(super) fn primal_limit(&self, form: &BarrierProblem, direction: &Direction, fraction: f64) -> f64 {
        let changes = form.sides.iter().map(|side| side.sign * direction.w[side.index]);
        longest_step(&self.point.gaps, changes, fraction)
    }

    pub(super) fn dual_limit(&self, direction: &Direction, fraction: f64) -> f64 {
        longest_step(&self.z, direction.z.iter().copied(), fraction)
    }

    /// Moves the multipliers, once the point has moved.
    pub(super) fn move_multipliers(&mut self, direction: &Direction, lengths: [f64; 2], barrier: f64) {
        add_scaled(&mut self.y, lengths[0], &direction.y);
        for ((z, change), gap) in self.z.iter_mut().zip(&direction.z).zip(&self.point.gaps) {
            let central = barrier / gap;
            *z = clamp(*z + lengths[1] * change, central / MULTIPLIER_SPREAD, central * MULTIPLIER_SPREAD);
        }
    }
}

fn longest_step(values: &[f64], changes: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    values.iter().zip(changes).fold(1.0, |length: f64, (value, change)| {
        if length * change < -fraction * value { -fraction * value / change } else { length }
    })
}
