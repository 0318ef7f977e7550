//! The Newton equations `B s = −g` on the free variables, by whichever way is predicted to be cheapest.
//!
//! Work is counted in the nanoseconds that it typically takes, and never measured, so that the same
//! input always gives the same steps.

use super::backoff::Backoff;
use super::convex_model::ConvexModel;
use crate::linalg::Factorization;
use crate::linalg::conjugate_gradients::{ConjugateGradients, Exit};
use crate::linalg::vector::{dot, max_norm, norm, refill, set_scaled};
use crate::problem::run::Run;
use crate::trust_region::step::{MOST_FLOPS, forcing_residual};

// These were chosen on CUTEst.
/// A factorization that takes less is always used.
const CHEAP: f64 = 1e6;
/// The iterations that conjugate gradients commonly need, with `D` and with earlier factors as the preconditioner.
const USUAL_ITERATIONS: usize = 50;
const USUAL_WITH_FACTORS: usize = 10;
/// While `B` is far from `H`, an accurate solve is not worth more iterations than this.
const ROUGH_ITERATIONS: usize = 100;
/// An unfinished solve still serves if it has cut the residual to this share.
const ROUGH_RESIDUAL: f64 = 0.1;

#[derive(Default)]
pub(super) struct LinearSolver {
    factorization: Option<Factorization>,
    /// The free variables of the latest factors; empty if there are none.
    factorized_face: Vec<bool>,
    /// What the next best thing to conjugate gradients costs.
    direct_work: f64,
    backoff: Backoff,
    /// Whether conjugate gradients have used up `direct_work`, and have not found even a rough solution.
    pub(super) has_overrun: bool,
    pub(super) cg: ConjugateGradients,
}

impl LinearSolver {
    pub(super) fn direct(convex: &ConvexModel, run: &mut Run) -> Self {
        let factorization = Factorization::analyse(&convex.matrix, None, MOST_FLOPS, run).ok();
        let direct_work = factorization.as_ref().map_or(f64::INFINITY, Factorization::work);
        Self { factorization, ..Self::iterative(direct_work) }
    }

    pub(super) fn iterative(direct_work: f64) -> Self {
        Self { direct_work, ..Self::default() }
    }

    /// Overwrites `step` with the minimizer of `g's + ½ s'Bs` over the free variables. Returns whether
    /// `B` is positive definite on them, or `None` if the run must stop.
    pub(super) fn solve(
        &mut self,
        convex: &ConvexModel,
        (gradient, is_free): (&[f64], &[bool]),
        step: &mut [f64],
        run: &mut Run,
    ) -> Option<bool> {
        let budget = self.affordable_iterations(convex, is_free);
        let usual = if self.factorized_face == is_free { USUAL_WITH_FACTORS } else { USUAL_ITERATIONS };
        let may_pay = budget >= usual && self.direct_work > CHEAP;
        if self.factorization.is_none() || (may_pay && self.backoff.is_due()) {
            let length = masked(gradient, is_free).map(|g| g * g).sum::<f64>().sqrt();
            let enough = forcing_residual(length);
            let tolerance = 0.5 * run.settings.tolerance;
            let is_solved = |cg: &ConjugateGradients| {
                cg.iterations > 0 && (norm(&cg.residual) <= enough || max_norm(&cg.residual) <= tolerance)
            };
            let is_rough = convex.is_far_from_hessian();
            let limit = budget.max(usual).min(if is_rough { ROUGH_ITERATIONS } else { usize::MAX });
            let exit = self.iterate(convex, (gradient, is_free), (step, limit), is_solved, run);
            self.backoff.record(exit != Exit::Unfinished || limit < budget);
            let serves = (is_rough && limit < budget) || norm(&self.cg.residual) <= ROUGH_RESIDUAL * length;
            self.has_overrun = exit == Exit::Unfinished && !serves;
            if !self.has_overrun || self.factorization.is_none() {
                return run.halt().is_none().then_some(exit != Exit::Blocked);
            }
        }
        self.factorized_face.clear();
        let diagonal = |i: usize| {
            if is_free[i] { convex.mu * convex.scales[i] } else { f64::INFINITY }
        };
        let factorization = self.factorization.as_mut()?;
        if !factorization.factorize(&convex.matrix, &[], &diagonal, run).is_definite()? {
            return Some(false);
        }
        self.factorized_face.extend(is_free);
        set_scaled(step, -1.0, gradient);
        if convex.matrix.weights.is_empty() {
            factorization.solve(step);
        } else {
            factorization.solve_refined(step);
        }
        Some(dot(gradient, step).is_finite())
    }

    /// The conjugate-gradient iterations that cost as much as `direct_work`.
    fn affordable_iterations(&self, convex: &ConvexModel, is_free: &[bool]) -> usize {
        ((self.direct_work / self.iteration_work(convex, is_free)) as usize).min(2 * is_free.len() + 10)
    }

    fn iteration_work(&self, convex: &ConvexModel, is_free: &[bool]) -> f64 {
        let factors = self.factorization.as_ref().filter(|_| self.factorized_face == is_free);
        let product = 2 * (convex.matrix.values.len() + convex.matrix.outer.nonzeros()) + 8 * is_free.len();
        product as f64 + factors.map_or(0.0, Factorization::solve_work)
    }

    /// Conjugate gradients from zero. The latest factors precondition them, or else `D`.
    pub(super) fn iterate(
        &mut self,
        convex: &ConvexModel,
        (gradient, is_free): (&[f64], &[bool]),
        (step, max_iterations): (&mut [f64], usize),
        is_solved: impl Fn(&ConjugateGradients) -> bool,
        run: &mut Run,
    ) -> Exit {
        let work = self.iteration_work(convex, is_free);
        let mut factors = self.factorization.as_mut().filter(|_| self.factorized_face == is_free);
        refill(&mut self.cg.residual, masked(gradient, is_free));
        step.fill(0.0);
        self.cg.decrease = 0.0;
        let times = |v: &[f64], product: &mut [f64]| {
            run.algebra_work += work;
            convex.times(v, product);
            product.iter_mut().zip(is_free).for_each(|(q, &is_free)| *q = if is_free { *q } else { 0.0 });
            run.halt().is_none()
        };
        let precondition = |r: &[f64], z: &mut [f64]| match &mut factors {
            Some(factors) => {
                z.copy_from_slice(r);
                factors.solve(z);
            }
            None => z.iter_mut().zip(r).zip(&convex.scales).for_each(|((z, r), scale)| *z = r / scale),
        };
        self.cg.minimize((step, max_iterations), times, precondition, is_solved, |_, _, _| true)
    }
}

fn masked(values: &[f64], is_free: &[bool]) -> impl Iterator<Item = f64> {
    values.iter().zip(is_free).map(|(&value, &is_free)| if is_free { value } else { 0.0 })
}
