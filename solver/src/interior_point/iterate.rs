//! A primal-dual point, and how far it is from solving a barrier problem.

use super::barrier_problem::{BarrierProblem, PrimalPoint};
use crate::Pattern;
use crate::linalg::sparse::add_transposed_product;
use crate::linalg::vector::{add_scaled, clamp, largest};
use crate::problem::Evaluation;

const MULTIPLIER_SPREAD: f64 = 1e10; // κ_Σ (16): a multiplier stays within this factor of μ / distance.
const BARRIER_TOLERANCE: f64 = 10.0; // κ_ε (7).
const LARGE_MULTIPLIERS: f64 = 100.0; // s_max (5).

#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) point: PrimalPoint,
    pub(super) evaluation: Evaluation,
    /// The multipliers of the scaled equations.
    pub(super) y: Vec<f64>,
    /// The multiplier of each bound.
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
    /// The gradient of the barrier problem's objective, without the barrier terms.
    pub(super) fn objective_gradient(&self, nlp: &BarrierProblem, barrier: f64, gradient: &mut Vec<f64>) {
        gradient.clear();
        gradient.extend(self.evaluation.gradient.iter().map(|g| nlp.weight() * g));
        for (i, reference) in nlp.reference.iter().enumerate() {
            gradient[i] += nlp.proximity(i, barrier) * (self.point.w[i] - reference);
        }
        gradient.resize(nlp.n + nlp.m, 0.0);
        gradient.resize(self.point.w.len(), nlp.penalty);
    }

    /// The gradient of the Lagrangian, in which bound `k` has the multiplier `z(k)`.
    pub(super) fn lagrangian_gradient(
        &self,
        (nlp, pattern): (&BarrierProblem, &Pattern),
        barrier: f64,
        z: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut gradient = Vec::with_capacity(self.point.w.len());
        self.objective_gradient(nlp, barrier, &mut gradient);
        let y = self.unscaled_y(nlp, 1.0);
        add_transposed_product(pattern, &self.evaluation.jacobian, &y, &mut gradient);
        for (row, y) in self.y.iter().enumerate() {
            nlp.row_slacks(row).for_each(|(index, sign)| gradient[index] += sign * y);
        }
        for (k, bound) in nlp.bounds.iter().enumerate() {
            gradient[bound.index] += bound.sign * (barrier * bound.damping - z(k));
        }
        gradient.iter_mut().zip(&nlp.is_fixed).filter(|(_, fixed)| **fixed).for_each(|(g, _)| *g = 0.0);
        gradient
    }

    /// The multipliers of the unscaled constraints, when the objective has the factor `weight`.
    pub(super) fn unscaled_y(&self, nlp: &BarrierProblem, weight: f64) -> Vec<f64> {
        self.y.iter().zip(&nlp.scales.rows).map(|(y, scale)| y * scale / weight).collect()
    }

    pub(super) fn products(&self) -> impl Iterator<Item = f64> {
        self.point.gaps.iter().zip(&self.z).map(|(gap, z)| gap * z)
    }

    pub(super) fn mean_complementarity(&self) -> f64 {
        self.products().sum::<f64>() / self.z.len().max(1) as f64
    }

    /// The mean magnitudes of the three residuals of the barrier problem, summed.
    pub(super) fn primal_dual_error(&self, nlp: &BarrierProblem, pattern: &Pattern, barrier: f64) -> f64 {
        let dual = self.lagrangian_gradient((nlp, pattern), barrier, |k| self.z[k]);
        let mean = |sum: f64, count: usize| sum / count.max(1) as f64;
        mean(dual.iter().map(|g| g.abs()).sum(), dual.len())
            + mean(self.point.violation, nlp.m)
            + mean(self.products().map(|product| (product - barrier).abs()).sum(), self.z.len())
    }

    /// Whether the barrier problem is solved to within `10 μ` (equations 5 and 7). No residual has
    /// to fall far below what the final test asks of it, since rounding may forbid that.
    pub(super) fn is_barrier_solved(
        &self,
        nlp: &BarrierProblem,
        pattern: &Pattern,
        barrier: f64,
        tolerance: f64,
    ) -> bool {
        let (allowed, enough) = (BARRIER_TOLERANCE * barrier, 0.1 * tolerance);
        let bound_sum: f64 = self.z.iter().sum();
        let all_sum = bound_sum + self.y.iter().map(|y| y.abs()).sum::<f64>();
        let size = |sum: f64, count: usize| (sum / LARGE_MULTIPLIERS / count.max(1) as f64).max(1.0);
        let mut rows = self.point.residuals.iter().zip(&nlp.scales.rows);
        rows.all(|(residual, scale)| residual.abs() <= allowed.max(enough * scale))
            && largest(self.products().map(|product| product - barrier))
                <= allowed * size(bound_sum, self.z.len())
            && largest(self.lagrangian_gradient((nlp, pattern), barrier, |k| self.z[k]))
                <= (allowed * size(all_sum, self.z.len() + nlp.m)).max(enough * nlp.weight())
    }

    /// The fraction-to-the-boundary rule (15): the longest step, up to one, that it allows.
    pub(super) fn max_primal_step(&self, nlp: &BarrierProblem, direction: &Direction, fraction: f64) -> f64 {
        let changes = nlp.bounds.iter().map(|bound| bound.sign * direction.w[bound.index]);
        longest_step(&self.point.gaps, changes, fraction)
    }

    pub(super) fn max_dual_step(&self, direction: &Direction, fraction: f64) -> f64 {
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
