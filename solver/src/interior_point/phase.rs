//! Iterations on one form: the choice of the barrier parameter and of the direction.

use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Continue};

use super::barrier_problem::{BarrierProblem, PrimalPoint};
use super::filter::{Filter, FilterPair};
use super::iterate::{Direction, Iterate};
use super::kkt_system::{KktSystem, Regularization};
use super::line_search::{AcceptedStep, Watchdog};
use crate::Status;
use crate::problem::NonlinearProgram;

/// How many earlier errors the adaptive rule must improve on one of.
const ERROR_MEMORY: usize = 4;
const LARGEST_PENALTY: f64 = 1e12;

/// Mehrotra's rule chooses `μ` afresh at each iteration for as long as the error keeps falling,
/// and the monotone rule takes over in between (Nocedal, Wächter and Waltz, 2009).
#[derive(Clone, Default)]
pub(super) struct Adaptive {
    errors: VecDeque<f64>,
    is_free: bool,
}

#[derive(Clone)]
pub(super) struct Phase {
    pub(super) form: BarrierProblem,
    pub(super) iterate: Iterate,
    pub(super) barrier: f64,
    pub(super) adaptive: Option<Adaptive>,
    pub(super) filter: Filter,
    pub(super) regularization: Regularization,
    pub(super) watchdog: Watchdog,
    pub(super) trial: PrimalPoint,
    /// Whether no more progress can be made for the present `μ`.
    pub(super) is_stuck: bool,
    /// Steps in a row that were taken only because they reduced the primal-dual error.
    pub(super) soft_steps: u32,
}

impl Phase {
    pub(super) fn new(form: BarrierProblem, iterate: Iterate, barrier: f64) -> Self {
        Self {
            filter: Filter::new(iterate.point.violation, if form.is_restoration() { 1e8 } else { 1e4 }),
            form,
            iterate,
            barrier,
            adaptive: None,
            regularization: Regularization::default(),
            watchdog: Watchdog::default(),
            trial: PrimalPoint::default(),
            is_stuck: false,
            soft_steps: 0,
        }
    }

    pub(super) fn pair(&self, point: &PrimalPoint) -> FilterPair {
        FilterPair { violation: point.violation, merit: self.form.merit(point, self.barrier) }
    }

    /// One iteration. Gives `None` if the line search found no acceptable point.
    pub(super) fn step(
        &mut self,
        program: &mut NonlinearProgram<'_, '_>,
        system: &mut KktSystem,
    ) -> ControlFlow<Status, Option<AcceptedStep>> {
        let is_free = self.update_barrier(program);
        system.load(program, &self.form, &self.iterate);
        let (direction, corrected) = loop {
            system.factorize(program, (&self.form, &self.iterate), self.barrier, &mut self.regularization)?;
            let corrected = if is_free { self.predict_and_correct(program, system) } else { None };
            let direction = if corrected.is_none() {
                Some(self.newton(system, &self.iterate.point.residuals))
            } else {
                None
            };
            if !system.wants_another_try(&mut self.regularization) {
                break (direction, corrected);
            }
        };
        if let Some(taken) = corrected.and_then(|corrected| self.try_corrected(program, &corrected)) {
            return Continue(Some(taken));
        }
        let direction = direction.unwrap_or_else(|| self.newton(system, &self.iterate.point.residuals));
        Continue(self.search(program, system, &direction))
    }

    pub(super) fn newton(&self, system: &mut KktSystem, residuals: &[f64]) -> Direction {
        system.solve((&self.form, &self.iterate), self.barrier, |_| self.barrier, residuals)
    }

    /// Small enough that a gap and its multiplier cannot both exceed the tolerance.
    pub(super) fn final_barrier(&self, program: &NonlinearProgram<'_, '_>) -> f64 {
        let weight = if self.form.is_restoration() { 1.0 } else { self.form.weight() };
        (0.01 * weight * program.tolerance().powi(2)).max(1e-40)
    }

    pub(super) fn is_centred(&self, program: &NonlinearProgram<'_, '_>) -> bool {
        self.iterate.is_centred(&self.form, &program.pattern, self.barrier, program.tolerance())
    }

    /// Lowers `μ` while its problem is solved (7). Returns whether Mehrotra's rule is to choose it.
    fn update_barrier(&mut self, program: &NonlinearProgram<'_, '_>) -> bool {
        let is_stuck = std::mem::take(&mut self.is_stuck);
        if self.watchdog.is_watching() {
            return false;
        }
        let mut is_solved = is_stuck || self.is_centred(program);
        if self.raise_penalty(is_solved) {
            return false;
        }
        if let Some(adaptive) = self
            .adaptive
            .as_mut()
            .filter(|adaptive| adaptive.is_free || is_solved || adaptive.errors.is_empty())
        {
            let error = self.iterate.total_error(&self.form, &program.pattern, 0.0);
            let errors = &mut adaptive.errors;
            let improves =
                errors.len() < ERROR_MEMORY || errors.iter().any(|&earlier| error < 0.9999 * earlier);
            let was_free = std::mem::replace(&mut adaptive.is_free, improves);
            if improves {
                errors.push_front(error);
                errors.truncate(ERROR_MEMORY);
                return true;
            }
            if was_free {
                self.set_barrier(program, 0.8 * self.iterate.mean_product());
                return false;
            }
        }
        while is_solved && self.barrier > self.final_barrier(program) {
            self.set_barrier(program, self.barrier * self.barrier.sqrt().clamp(0.002, 0.2));
            is_solved = self.is_centred(program);
        }
        false
    }

    fn set_barrier(&mut self, program: &NonlinearProgram<'_, '_>, barrier: f64) {
        self.barrier = barrier.max(self.final_barrier(program));
        self.filter.clear();
    }

    /// A multiplier near the penalty shows that its constraint is being stretched.
    fn raise_penalty(&mut self, is_solved: bool) -> bool {
        let form = &mut self.form;
        let is_stretched = |y: &f64| y.abs() > 0.9 * form.penalty;
        let raises = is_solved
            && form.is_elastic()
            && !form.is_restoration()
            && self.iterate.y.iter().any(is_stretched);
        if !raises || form.penalty >= LARGEST_PENALTY {
            return false;
        }
        let first = self.iterate.z.len() - 2 * form.m;
        self.iterate.z[first..].iter_mut().for_each(|z| *z += 9.0 * form.penalty);
        form.penalty *= 10.0;
        self.filter.clear();
        true
    }

    /// Sets `μ` by how far the step for `μ = 0` gets, and where the problem seems convex, returns
    /// the direction with Mehrotra's second-order term.
    fn predict_and_correct(
        &mut self,
        program: &NonlinearProgram<'_, '_>,
        system: &mut KktSystem,
    ) -> Option<Direction> {
        let (form, iterate) = (&self.form, &self.iterate);
        let affine = system.solve((form, iterate), 0.0, |_| 0.0, &iterate.point.residuals);
        let (primal, dual) = (iterate.primal_limit(form, &affine, 1.0), iterate.dual_limit(&affine, 1.0));
        let changes: Vec<f64> = form.sides.iter().map(|side| side.sign * affine.w[side.index]).collect();
        let product =
            |k: usize| (iterate.point.gaps[k] + primal * changes[k]) * (iterate.z[k] + dual * affine.z[k]);
        let reached = (0..changes.len()).map(product).sum::<f64>() / changes.len() as f64;
        let mean = iterate.mean_product();
        self.set_barrier(program, mean * (reached / mean).powi(3).clamp(1e-4, 1.0));
        let reach = if primal.min(dual) < 0.1 { primal * dual } else { 1.0 };
        let target = |k: usize| self.barrier - reach * changes[k] * affine.z[k];
        let residuals = &self.iterate.point.residuals;
        (self.regularization.shift == 0.0)
            .then(|| system.solve((&self.form, &self.iterate), self.barrier, target, residuals))
    }
}
