//! Iterations on one barrier problem: the choice of the barrier parameter and of the direction.

use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Continue};

use super::barrier_problem::{BarrierProblem, PrimalPoint};
use super::filter::{Filter, FilterPair};
use super::iterate::{Direction, Iterate};
use super::kkt_system::{KktSystem, Regularization};
use super::line_search::{AcceptedStep, Watchdog};
use crate::Status;
use crate::problem::NonlinearProgram;

const ERROR_MEMORY: usize = 4; // l_max + 1 of Nocedal, Wächter and Waltz.
pub(super) const ERROR_DECREASE: f64 = 0.9999; // Their κ, and Ipopt's for soft restoration.
const MONOTONE_RESTART: f64 = 0.8; // Their μ on leaving the free mode, over the mean complementarity.
const BARRIER_DECREASE: [f64; 2] = [0.002, 0.2]; // Limits on the factor √μ of (7); the larger is κ_μ.
const LARGEST_PENALTY: f64 = 1e12;
const FASTEST_TIGHTENING: f64 = 1e-3; // The least factor by which the relaxation of the bounds shrinks at once.

/// Mehrotra's rule chooses `μ` afresh at each iteration for as long as the error keeps falling,
/// and the monotone rule takes over in between (Nocedal, Wächter and Waltz, 2009).
#[derive(Clone, Default)]
pub(super) struct Adaptive {
    errors: VecDeque<f64>,
    is_free: bool,
}

#[derive(Clone)]
pub(super) struct Phase {
    pub(super) nlp: BarrierProblem,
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
    pub(super) fn new(nlp: BarrierProblem, iterate: Iterate, barrier: f64) -> Self {
        Self {
            filter: Filter::new(iterate.point.violation, if nlp.is_restoration() { 1e8 } else { 1e4 }),
            nlp,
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
        FilterPair { violation: point.violation, merit: self.nlp.merit(point, self.barrier) }
    }

    /// One iteration. Gives `None` if the line search found no acceptable point.
    pub(super) fn step(
        &mut self,
        program: &mut NonlinearProgram,
        system: &mut KktSystem,
    ) -> ControlFlow<Status, Option<AcceptedStep>> {
        let is_free = self.update_barrier(program);
        system.load(program, &self.nlp, &self.iterate);
        let (direction, corrected) = loop {
            system.factorize(program, (&self.nlp, &self.iterate), self.barrier, &mut self.regularization)?;
            let corrected = if is_free { self.predict_and_correct(program, system) } else { None };
            let direction = corrected.is_none().then(|| self.newton(system, &self.iterate.point.residuals));
            if !system.improve_accuracy(&mut self.regularization) {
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
        system.solve((&self.nlp, &self.iterate), self.barrier, |_| self.barrier, residuals)
    }

    /// Small enough that a gap and its multiplier cannot both exceed the tolerance.
    pub(super) fn final_barrier(&self, program: &NonlinearProgram) -> f64 {
        let weight = if self.nlp.is_restoration() { 1.0 } else { self.nlp.weight() };
        (0.01 * weight * program.tolerance().powi(2)).max(1e-40)
    }

    pub(super) fn is_barrier_solved(&self, program: &NonlinearProgram) -> bool {
        self.iterate.is_barrier_solved(&self.nlp, &program.pattern, self.barrier, program.tolerance())
    }

    /// Lowers `μ` while its problem is solved (7). Returns whether Mehrotra's rule is to choose it.
    fn update_barrier(&mut self, program: &NonlinearProgram) -> bool {
        let is_stuck = std::mem::take(&mut self.is_stuck);
        if self.watchdog.is_watching() {
            return false;
        }
        let mut is_solved = is_stuck || self.is_barrier_solved(program);
        if self.raise_penalty(is_solved) {
            return false;
        }
        let may_be_free = |rule: &&mut Adaptive| rule.is_free || is_solved || rule.errors.is_empty();
        if let Some(adaptive) = self.adaptive.as_mut().filter(may_be_free) {
            let error = self.iterate.primal_dual_error(&self.nlp, &program.pattern, 0.0);
            let errors = &mut adaptive.errors;
            let improves =
                errors.len() < ERROR_MEMORY || errors.iter().any(|&earlier| error < ERROR_DECREASE * earlier);
            let was_free = std::mem::replace(&mut adaptive.is_free, improves);
            if improves {
                errors.push_front(error);
                errors.truncate(ERROR_MEMORY);
                return true;
            }
            if was_free {
                self.set_barrier(program, MONOTONE_RESTART * self.iterate.mean_complementarity());
                return false;
            }
        }
        while is_solved && self.barrier > self.final_barrier(program) {
            let [fastest, slowest] = BARRIER_DECREASE;
            self.set_barrier(program, self.barrier * self.barrier.sqrt().clamp(fastest, slowest));
            is_solved = self.is_barrier_solved(program);
        }
        false
    }

    fn set_barrier(&mut self, program: &NonlinearProgram, barrier: f64) {
        self.barrier = barrier.max(self.final_barrier(program));
        self.filter.clear();
    }

    /// With large multipliers, the relaxation of the bounds alone can leave the objective too low.
    /// Shrinks it if it accounts for a `weighted_infeasibility` that fails the test.
    pub(super) fn tighten_bounds(&mut self, program: &mut NonlinearProgram, weighted_infeasibility: f64) {
        let Self { nlp, iterate, trial, .. } = self;
        let worth = nlp.bounds.iter().zip(&iterate.z).map(|(bound, z)| z * nlp.relaxation(bound.index));
        let worth = worth.sum::<f64>() / nlp.scales.objective / (1.0 + iterate.point.objective.abs());
        if worth < 0.5 * weighted_infeasibility {
            return;
        }
        let (mut tighter, mut point) = (nlp.clone(), iterate.point.clone());
        let step = tighter.tighten((0.1 * program.tolerance() / worth).max(FASTEST_TIGHTENING), &mut point);
        if tighter.evaluate_step(program, &point, (1.0, &step), trial) {
            let evaluation = program.evaluate(&trial.w[..nlp.n]);
            if evaluation.is_finite() {
                (*nlp, iterate.point, iterate.evaluation) = (tighter, trial.clone(), evaluation);
                self.filter.clear();
                self.watchdog = Watchdog::default();
            }
        }
    }

    /// A multiplier near the penalty shows that its constraint is violated, so the penalty is too small.
    fn raise_penalty(&mut self, is_solved: bool) -> bool {
        let nlp = &mut self.nlp;
        let is_near_penalty = |y: &f64| y.abs() > 0.9 * nlp.penalty;
        let raises = is_solved
            && nlp.is_elastic()
            && !nlp.is_restoration()
            && self.iterate.y.iter().any(is_near_penalty);
        if !raises || nlp.penalty >= LARGEST_PENALTY {
            return false;
        }
        let first = self.iterate.z.len() - 2 * nlp.m;
        self.iterate.z[first..].iter_mut().for_each(|z| *z += 9.0 * nlp.penalty);
        nlp.penalty *= 10.0;
        self.filter.clear();
        true
    }

    /// Sets `μ` by how far the step for `μ = 0` gets, and where the problem seems convex, returns
    /// the direction with Mehrotra's second-order term.
    fn predict_and_correct(
        &mut self,
        program: &NonlinearProgram,
        system: &mut KktSystem,
    ) -> Option<Direction> {
        let (nlp, iterate) = (&self.nlp, &self.iterate);
        let affine = system.solve((nlp, iterate), 0.0, |_| 0.0, &iterate.point.residuals);
        let (primal, dual) =
            (iterate.max_primal_step(nlp, &affine, 1.0), iterate.max_dual_step(&affine, 1.0));
        let changes: Vec<f64> = nlp.bounds.iter().map(|bound| bound.sign * affine.w[bound.index]).collect();
        let product =
            |k: usize| (iterate.point.gaps[k] + primal * changes[k]) * (iterate.z[k] + dual * affine.z[k]);
        let reached = (0..changes.len()).map(product).sum::<f64>() / changes.len() as f64;
        let mean = iterate.mean_complementarity();
        self.set_barrier(program, mean * (reached / mean).powi(3).clamp(1e-4, 1.0));
        let reach = if primal.min(dual) < 0.1 { primal * dual } else { 1.0 };
        let target = |k: usize| self.barrier - reach * changes[k] * affine.z[k];
        let residuals = &self.iterate.point.residuals;
        (self.regularization.shift == 0.0)
            .then(|| system.solve((&self.nlp, &self.iterate), self.barrier, target, residuals))
    }
}
