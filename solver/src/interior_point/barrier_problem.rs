//! The scaled problem that the barrier method sees: equations, and bounds on the unknowns.
//!
//! The unknowns `w` are the `n` variables and a slack `s` for each of the `m` constraints, which is
//! fixed for an equality. The equations are `c(x) − s = 0`. An elastic problem has `2m` more unknowns
//! `p, q ≥ 0`, the equations `c(x) − s − p + q = 0`, and a penalty on `p + q`.

use crate::linalg::vector::clamp;
use crate::problem::{NonlinearProgram, Scaling};

/// The coefficients of `s`, `p` and `q` in their equation.
pub(super) const SIGNS: [f64; 3] = [-1.0, -1.0, 1.0];
const DAMPING: f64 = 1e-5; // κ_d (§3.7): keeps an unknown with one bound from running away from it.

/// One finite bound. The gap to it, `sign · (w[index] − limit)`, stays positive.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) index: usize,
    pub(super) sign: f64,
    pub(super) limit: f64,
    pub(super) damping: f64,
}

impl Bound {
    pub(super) fn gap(&self, w: &[f64]) -> f64 {
        self.sign * (w[self.index] - self.limit)
    }
}

#[derive(Clone)]
pub(super) struct BarrierProblem {
    pub(super) n: usize,
    pub(super) m: usize,
    pub(super) scales: Scaling,
    pub(super) bounds: Vec<Bound>,
    pub(super) is_fixed: Vec<bool>,
    /// How far the bounds lie outside the stated ones, unscaled.
    relaxation: f64,
    /// The penalty parameter `ρ` of `p` and `q`.
    pub(super) penalty: f64,
    /// In restoration, the point to stay near. It is empty otherwise.
    pub(super) reference: Vec<f64>,
}

/// Values of the unknowns, and what the line search needs to know of them.
#[derive(Clone, Default)]
pub(super) struct PrimalPoint {
    pub(super) w: Vec<f64>,
    pub(super) gaps: Vec<f64>,
    pub(super) objective: f64,
    pub(super) c: Vec<f64>,
    pub(super) residuals: Vec<f64>,
    /// The 1-norm of the residuals.
    pub(super) violation: f64,
    /// The coefficient of `μ` in the barrier function.
    pub(super) barrier_terms: f64,
}

/// One logarithm serves for all the factors, unless their product leaves the range of `f64`.
fn log_of_product(factors: &[f64]) -> f64 {
    let product: f64 = factors.iter().product();
    if product.is_normal() { product.ln() } else { factors.iter().map(|factor| factor.ln()).sum() }
}

/// Moves `value` inside its bounds by a fraction of their size and distance (§3.6).
pub(super) fn push_inside(value: f64, lower: f64, upper: f64, push: f64) -> f64 {
    if lower >= upper {
        return upper;
    }
    let margin = |bound: f64| (push * bound.abs().max(1.0)).min(push.min(0.25) * (upper - lower));
    let inside = |bound: f64, sign: f64| if bound.is_finite() { bound + sign * margin(bound) } else { bound };
    clamp(value, inside(lower, 1.0), inside(upper, -1.0))
}

impl BarrierProblem {
    /// Bounds are widened by `relaxation`, so that a feasible set without an interior gains one.
    pub(super) fn new(program: &NonlinearProgram, scales: Scaling, relaxation: f64) -> Self {
        let task = &program.task;
        let variables = task.lower.iter().zip(task.upper).map(|(&lower, &upper)| (lower, upper, 1.0));
        let rows = task.constraint_lower.iter().zip(task.constraint_upper).zip(&scales.rows);
        let (mut bounds, mut is_fixed) = (Vec::new(), Vec::new());
        for (lower, upper, scale) in variables.chain(rows.map(|((&l, &u), &scale)| (l, u, scale))) {
            let damping = if lower.is_finite() && upper.is_finite() { 0.0 } else { DAMPING };
            for (bound, sign) in [(lower, 1.0), (upper, -1.0)] {
                if lower < upper && bound.is_finite() {
                    let limit = scale * (bound - sign * relaxation);
                    bounds.push(Bound { index: is_fixed.len(), sign, limit, damping });
                }
            }
            is_fixed.push(lower >= upper);
        }
        let (n, m) = (task.start.len(), scales.rows.len());
        Self { n, m, scales, bounds, is_fixed, relaxation, penalty: 0.0, reference: Vec::new() }
    }

    pub(super) fn elastic(mut self, penalty: f64) -> Self {
        let added = self.n + self.m..self.n + 3 * self.m;
        self.is_fixed.resize(added.end, false);
        self.bounds.extend(added.map(|index| Bound { index, sign: 1.0, limit: 0.0, damping: 0.0 }));
        Self { penalty, ..self }
    }

    /// How far a bound of this unknown lies outside the stated one.
    pub(super) fn relaxation(&self, index: usize) -> f64 {
        let scale = index.checked_sub(self.n).map_or(Some(&1.0), |row| self.scales.rows.get(row));
        scale.map_or(0.0, |scale| scale * self.relaxation)
    }

    /// Multiplies the relaxation by `factor`. Returns the step that keeps `point` inside the new bounds.
    pub(super) fn tighten(&mut self, factor: f64, point: &mut PrimalPoint) -> Vec<f64> {
        let mut step = vec![0.0; point.w.len()];
        for (k, gap) in point.gaps.iter_mut().enumerate() {
            let change = (1.0 - factor) * self.relaxation(self.bounds[k].index);
            let bound = &mut self.bounds[k];
            bound.limit += bound.sign * change;
            step[bound.index] += bound.sign * (change - (1.0 - factor) * *gap).max(0.0);
            *gap -= change;
        }
        self.relaxation *= factor;
        step
    }

    pub(super) fn is_elastic(&self) -> bool {
        self.penalty > 0.0
    }

    pub(super) fn is_restoration(&self) -> bool {
        !self.reference.is_empty()
    }

    /// The factor of the objective, which restoration ignores.
    pub(super) fn weight(&self) -> f64 {
        if self.is_restoration() { 0.0 } else { self.scales.objective }
    }

    /// The curvature of the term that holds a variable near the reference (§3.3).
    pub(super) fn proximity(&self, variable: usize, barrier: f64) -> f64 {
        self.reference
            .get(variable)
            .map_or(0.0, |reference| barrier.sqrt() / (reference * reference).max(1.0))
    }

    /// The index and the coefficient of each unknown that appears in one equation alone.
    pub(super) fn row_slacks(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let count = if self.is_elastic() { 3 } else { 1 };
        (0..count).map(move |block| (self.n + block * self.m + row, SIGNS[block]))
    }

    /// Completes a point from `x` and `s`: its gaps, its residuals, and the best `p` and `q` (33).
    pub(super) fn complete(&self, point: &mut PrimalPoint, barrier: f64) {
        let (n, m) = (self.n, self.m);
        point.w.resize(self.is_fixed.len(), 0.0);
        for row in 0..if self.is_elastic() { m } else { 0 } {
            // Equation (33), in a form that does not cancel.
            let (residual, ratio) =
                (self.scales.rows[row] * point.c[row] - point.w[n + row], barrier / self.penalty);
            let smaller = 0.5 * ratio * (1.0 + ratio / (residual.hypot(ratio) + residual.abs()));
            point.w[n + m + row] = smaller + residual.max(0.0);
            point.w[n + 2 * m + row] = smaller - residual.min(0.0);
        }
        let known = point.gaps.len();
        point.gaps.resize(self.bounds.len(), 0.0);
        for (place, (bound, gap)) in self.bounds.iter().zip(&mut point.gaps).enumerate() {
            if place >= known || bound.index >= n + m {
                *gap = bound.gap(&point.w).max(f64::EPSILON * bound.limit.abs());
            }
        }
        self.measure(point);
    }

    /// Evaluates `from + length · direction`. Returns whether the functions are finite there.
    pub(super) fn evaluate_step(
        &self,
        program: &mut NonlinearProgram,
        from: &PrimalPoint,
        (length, direction): (f64, &[f64]),
        to: &mut PrimalPoint,
    ) -> bool {
        to.w.clear();
        to.w.extend(from.w.iter().zip(direction).map(|(w, change)| w + length * change));
        to.gaps.clear();
        to.gaps.extend(self.bounds.iter().zip(&from.gaps).map(|(bound, gap)| {
            // A gap below the rounding error of its bound is updated, not recomputed.
            let measured = bound.gap(&to.w);
            let is_measurable = measured > 1e-13 * bound.limit.abs();
            let carried = (gap + length * bound.sign * direction[bound.index]).max(1e-16 * gap.abs());
            if is_measurable { measured } else { carried }
        }));
        to.c.resize(self.m, 0.0);
        to.objective = program.values(&to.w[..self.n], &mut to.c);
        self.measure(to);
        to.objective.is_finite() && to.violation.is_finite()
    }

    fn measure(&self, point: &mut PrimalPoint) {
        point.residuals.clear();
        point.residuals.extend((0..self.m).map(|row| {
            let scaled = self.scales.rows[row] * point.c[row];
            self.row_slacks(row).fold(scaled, |sum, (index, sign)| sum + sign * point.w[index])
        }));
        point.violation = point.residuals.iter().map(|residual| residual.abs()).sum();
        let damping: f64 = self.bounds.iter().zip(&point.gaps).map(|(bound, gap)| bound.damping * gap).sum();
        point.barrier_terms = damping - point.gaps.chunks(8).map(log_of_product).sum::<f64>();
    }

    /// The barrier function.
    pub(super) fn merit(&self, point: &PrimalPoint, barrier: f64) -> f64 {
        let offsets = self.reference.iter().zip(&point.w).enumerate();
        let proximal: f64 =
            offsets.map(|(i, (reference, x))| self.proximity(i, barrier) * (x - reference).powi(2)).sum();
        let elastic: f64 = point.w[self.n + self.m..].iter().sum();
        self.weight() * point.objective
            + barrier * point.barrier_terms
            + 0.5 * proximal
            + self.penalty * elastic
    }
}
