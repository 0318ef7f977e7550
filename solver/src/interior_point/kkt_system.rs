//! The Newton equations of the barrier problem, with inertia correction (§3.1).
//!
//! The bounds' multipliers, the slacks and the elastic variables are eliminated, which leaves
//! `[H + Σ + δI, J'; J, −D]` of order `n + m`.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use sifopt_eval::Hessian;

use super::barrier_problem::BarrierProblem;
use super::iterate::{Direction, Iterate};
use crate::linalg::shift::find_shift;
use crate::linalg::sparse::row_product;
use crate::linalg::vector::{is_finite, max_norm, scale};
use crate::linalg::{Factorization, Inertia, TooLarge};
use crate::problem::NonlinearProgram;
use crate::{Pattern, Status};

const FIRST_SHIFT: f64 = 1e-4; // δ_w⁰ of Algorithm IC.
const SMALLEST_SHIFT: f64 = 1e-20; // δ_w^min.
const LARGEST_SHIFT: f64 = 1e30; // δ_w^max.
const SHIFT_DECREASE: f64 = 3.0; // 1 / κ_w⁻.
const SHIFT_GROWTH: [f64; 2] = [100.0, 8.0]; // κ_w⁺ the first time, and later.
/// The iterations that do not try δ = 0 after δ had to grow, and after zero failed.
const ZERO_SKIPS: [u32; 2] = [3, 1];
/// The same where a factorization takes less than [`CHEAP_NANOSECONDS`], and there is little to save.
const CHEAP_ZERO_SKIPS: [u32; 2] = [1, 0];
const CHEAP_NANOSECONDS: f64 = 1e5;
const DUAL_REGULARIZATION: f64 = 1e-8; // δ_c, which is multiplied by μ^¼.
const DEGENERATE_AFTER: u32 = 3; // Singular iterations in a row before δ_c is used at once, as in Ipopt.
const RETEST_AFTER: u32 = 12; // And before the matrix is tried without it again.
const LARGEST_ESTIMATE: f64 = 1e3; // λ_max (§3.6). Larger estimates come from dependent constraints.
const ACCURACY: f64 = 1e-9; // A solve with a larger relative residual is repeated with stricter pivoting.

/// What earlier iterations showed about the regularization that the matrix needs.
#[derive(Clone, Default)]
pub(super) struct Regularization {
    /// The `δ` of the latest factorization.
    pub(super) shift: f64,
    /// The next factorization uses no smaller `δ`.
    pub(super) floor: f64,
    last_positive: f64,
    /// The iterations for which `δ = 0` is not worth trying, since it or a larger `δ` has just failed.
    zero_skips: u32,
    /// The constraints' own regularization, which is zero while they seem independent.
    pub(super) dual: f64,
    singular_streak: u32,
}

pub(super) struct KktSystem {
    pattern: Arc<Pattern>,
    hessian: Hessian,
    factorization: Factorization,
    /// The Jacobian of the scaled constraints.
    jacobian: Vec<f64>,
    /// `Σ + δ` for each unknown; infinite for a fixed one.
    diagonal: Vec<f64>,
    dual: f64,
    vector: Vec<f64>,
    is_accurate: bool,
}

impl KktSystem {
    pub(super) fn new(program: &mut NonlinearProgram) -> Result<Self, TooLarge> {
        let pattern = program.pattern.clone();
        let (hessian, factorization) = program.analyse()?;
        let (jacobian, diagonal, vector) = Default::default();
        Ok(Self { pattern, hessian, factorization, jacobian, diagonal, dual: 0.0, vector, is_accurate: true })
    }

    fn load_jacobian(&mut self, nlp: &BarrierProblem, iterate: &Iterate) {
        self.jacobian.clone_from(&iterate.evaluation.jacobian);
        for (row, &factor) in nlp.scales.rows.iter().enumerate().filter(|(_, factor)| **factor != 1.0) {
            scale(&mut self.jacobian[self.pattern.range(row)], factor);
        }
    }

    /// Evaluates the matrix. Second derivatives that do not exist are taken as zero.
    pub(super) fn load(&mut self, program: &mut NonlinearProgram, nlp: &BarrierProblem, iterate: &Iterate) {
        self.load_jacobian(nlp, iterate);
        program.run.evaluations.hessians += 1;
        let (x, y) = (&iterate.point.w[..nlp.n], iterate.unscaled_y(nlp, 1.0));
        program.problem.lagrangian_hessian(x, nlp.weight(), &y, &mut self.hessian);
        let Hessian { values, outer_values, weights, .. } = &mut self.hessian;
        for values in [values, outer_values, weights].into_iter().filter(|values| !is_finite(values)) {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        }
    }

    /// Factorizes with the least shift tried that gives the right inertia (Algorithm IC).
    pub(super) fn factorize(
        &mut self,
        program: &mut NonlinearProgram,
        (nlp, iterate): (&BarrierProblem, &Iterate),
        barrier: f64,
        state: &mut Regularization,
    ) -> ControlFlow<Status> {
        let (dual, is_first) = (DUAL_REGULARIZATION * barrier.powf(0.25), state.last_positive == 0.0);
        let lowered = (state.last_positive / SHIFT_DECREASE).max(SMALLEST_SHIFT);
        let (lowered, growth) =
            if is_first { (FIRST_SHIFT, SHIFT_GROWTH[0]) } else { (lowered, SHIFT_GROWTH[1]) };
        let first = state.floor.max(if state.zero_skips > 0 { lowered } else { 0.0 });
        state.dual = if state.singular_streak >= DEGENERATE_AFTER { dual } else { 0.0 };
        let next = |shift: f64| if shift < lowered { lowered } else { growth * shift };
        let found = find_shift((first, LARGEST_SHIFT), next, |shift| {
            self.set_diagonal(nlp, |i| shift + nlp.proximity(i, barrier));
            for ((bound, gap), z) in nlp.bounds.iter().zip(&iterate.point.gaps).zip(&iterate.z) {
                self.diagonal[bound.index] += z / gap;
            }
            let mut inertia = self.attempt(program, nlp, state.dual);
            if inertia == Inertia::Singular && state.dual == 0.0 && nlp.m > 0 {
                state.dual = dual;
                inertia = self.attempt(program, nlp, dual);
            }
            state.dual *= if inertia == Inertia::Singular && shift >= lowered { 10.0 } else { 1.0 };
            inertia.is_definite()
        });
        let Some(shift) = found else { return Break(program.run.halt().unwrap_or(Status::Stalled)) };
        let skips = if self.factorization.work() < CHEAP_NANOSECONDS { CHEAP_ZERO_SKIPS } else { ZERO_SKIPS };
        state.zero_skips = match shift {
            _ if shift > first.max(lowered) => skips[0],
            _ if shift > first => skips[1],
            _ => state.zero_skips.saturating_sub(1),
        };
        state.shift = shift;
        state.singular_streak = if state.dual > 0.0 { (state.singular_streak + 1) % RETEST_AFTER } else { 0 };
        if state.shift > 0.0 {
            state.last_positive = state.shift;
        }
        Continue(())
    }

    /// After an inaccurate solve, makes the next factorization more stable. Returns whether it could.
    pub(super) fn improve_accuracy(&mut self, state: &mut Regularization) -> bool {
        if self.is_accurate {
            return false;
        }
        if self.factorization.pivot_more_carefully() {
            return true;
        }
        let was_plain = state.dual == 0.0 && self.pattern.height() > 0;
        state.singular_streak = state.singular_streak.max(DEGENERATE_AFTER);
        was_plain
    }

    fn set_diagonal(&mut self, nlp: &BarrierProblem, entry: impl Fn(usize) -> f64) {
        self.diagonal.clear();
        let entries = nlp.is_fixed.iter().enumerate();
        self.diagonal.extend(entries.map(|(i, &is_fixed)| if is_fixed { f64::INFINITY } else { entry(i) }));
    }

    fn attempt(&mut self, program: &mut NonlinearProgram, nlp: &BarrierProblem, dual: f64) -> Inertia {
        (self.dual, self.is_accurate) = (dual, true);
        // The slack of a constraint without bounds has no curvature of its own.
        self.diagonal[nlp.n..].iter_mut().for_each(|entry| *entry = entry.max(1e-100));
        let diagonal = &self.diagonal;
        let entry = |i: usize| match i.checked_sub(nlp.n) {
            None => diagonal[i],
            Some(row) => -nlp.row_slacks(row).fold(dual, |sum, (index, _)| sum + 1.0 / diagonal[index]),
        };
        self.factorization.factorize(&self.hessian, &self.jacobian, &entry, program.run)
    }

    /// The step that brings each `gap · z` to `target(k)` and cancels the `residuals`, to first order.
    pub(super) fn solve(
        &mut self,
        (nlp, iterate): (&BarrierProblem, &Iterate),
        barrier: f64,
        target: impl Fn(usize) -> f64,
        residuals: &[f64],
    ) -> Direction {
        let gaps = &iterate.point.gaps;
        let gradient = iterate.lagrangian_gradient((nlp, &self.pattern), barrier, |k| target(k) / gaps[k]);
        let (w, y) = self.solve_reduced(nlp, gradient, residuals);
        let bounds = nlp.bounds.iter().zip(&iterate.z).enumerate();
        let z = bounds
            .map(|(k, (bound, z))| (target(k) - z * bound.sign * w[bound.index]) / gaps[k] - z)
            .collect();
        Direction { w, y, z }
    }

    /// Returns the changes to the unknowns, in the space of `gradient`, and to the multipliers.
    fn solve_reduced(
        &mut self,
        nlp: &BarrierProblem,
        gradient: Vec<f64>,
        residuals: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let (n, diagonal, mut w) = (nlp.n, &self.diagonal, gradient);
        self.vector.clear();
        self.vector.extend(w[..n].iter().map(|g| -g));
        self.vector.extend(residuals.iter().enumerate().map(|(row, residual)| {
            nlp.row_slacks(row).fold(-residual, |sum, (index, sign)| sum + sign * w[index] / diagonal[index])
        }));
        self.is_accurate &= self.factorization.solve_refined(&mut self.vector) <= ACCURACY;
        let (x, y) = self.vector.split_at(n);
        w[..n].copy_from_slice(x);
        for (row, y) in y.iter().enumerate() {
            nlp.row_slacks(row).for_each(|(index, sign)| w[index] = -(w[index] + sign * y) / diagonal[index]);
            if diagonal[n + row] < 1e-4 {
                // Dividing by so little curvature magnifies errors, so the slack follows its equation.
                let known =
                    residuals[row] + row_product(&self.pattern, &self.jacobian, row, x) - self.dual * y;
                w[n + row] =
                    nlp.row_slacks(row).skip(1).fold(known, |sum, (index, sign)| sum + sign * w[index]);
            }
        }
        (w, y.to_vec())
    }

    /// Sets the equations' multipliers to their least-squares estimates (equation 36), or to zero.
    pub(super) fn estimate_multipliers(
        &mut self,
        program: &mut NonlinearProgram,
        nlp: &BarrierProblem,
        iterate: &mut Iterate,
    ) {
        iterate.y.fill(0.0);
        let gradient = iterate.lagrangian_gradient((nlp, &self.pattern), 0.0, |k| iterate.z[k]);
        if nlp.m == 0 || max_norm(&gradient) == 0.0 {
            return;
        }
        self.load_jacobian(nlp, iterate);
        self.hessian.values.fill(0.0);
        self.hessian.weights.fill(0.0);
        self.set_diagonal(nlp, |_| 1.0);
        if self.attempt(program, nlp, 1e-10) == Inertia::Definite {
            let (_, y) = self.solve_reduced(nlp, gradient, &iterate.y);
            if max_norm(&y) <= LARGEST_ESTIMATE {
                iterate.y = y;
            }
        }
    }
}
