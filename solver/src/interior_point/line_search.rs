//! The filter line search, with second-order corrections (§2.4) and a watchdog (§3.2).

use super::filter::SearchStart;
use super::iterate::{Direction, Iterate};
use super::kkt_system::KktSystem;
use super::phase::{ERROR_DECREASE, Phase};
use crate::linalg::vector::{dot, is_finite, max_norm};
use crate::problem::NonlinearProgram;

const LEAST_FRACTION: f64 = 0.99; // τ_min (8).
const MOST_CORRECTIONS: usize = 4; // p_max (§2.4).
const CORRECTION_DECREASE: f64 = 0.99; // κ_soc (§2.4).
const MOST_SOFT_STEPS: u32 = 10; // Of soft restoration, as in Ipopt.
const WATCHDOG_TRIGGER: u32 = 10; // Shortened steps in a row that start the watchdog, as in Ipopt.
const WATCHDOG_STEPS: u32 = 3; // The full steps that it may take without progress, as in Ipopt.

/// A step that was taken.
#[derive(Clone, Copy)]
pub(super) struct AcceptedStep {
    pub(super) kind: &'static str,
    pub(super) size: f64,
    pub(super) length: f64,
}

#[derive(Clone, Default)]
pub(super) struct Watchdog {
    shortened: u32,
    /// Where to go back to, how the search began there, and the steps taken since.
    saved: Option<(Iterate, SearchStart, f64, u32)>,
}

impl Watchdog {
    pub(super) fn is_watching(&self) -> bool {
        self.saved.is_some()
    }
}

impl Phase {
    fn fraction(&self) -> f64 {
        (1.0 - self.barrier).clamp(LEAST_FRACTION, 1.0 - 1e-8)
    }

    fn origin(&self, direction: &Direction) -> SearchStart {
        let mut gradient = Vec::new();
        self.iterate.objective_gradient(&self.nlp, self.barrier, &mut gradient);
        for (bound, gap) in self.nlp.bounds.iter().zip(&self.iterate.point.gaps) {
            gradient[bound.index] += self.barrier * bound.sign * (bound.damping - 1.0 / gap);
        }
        SearchStart { pair: self.pair(&self.iterate.point), slope: dot(&gradient, &direction.w) }
    }

    fn longest(&self, direction: &Direction) -> f64 {
        self.iterate.max_primal_step(&self.nlp, direction, self.fraction())
    }

    fn evaluate(&mut self, program: &mut NonlinearProgram, direction: &Direction, length: f64) -> bool {
        self.nlp.evaluate_step(program, &self.iterate.point, (length, &direction.w), &mut self.trial)
    }

    fn is_acceptable(&mut self, origin: SearchStart, length: f64) -> bool {
        self.filter.accepts(origin, self.pair(&self.trial), length)
    }

    /// Moves to the trial point, unless the derivatives do not exist there.
    fn take(
        &mut self,
        program: &mut NonlinearProgram,
        direction: &Direction,
        length: f64,
        kind: &'static str,
    ) -> Option<AcceptedStep> {
        let (n, dual_length) = (self.nlp.n, self.iterate.max_dual_step(direction, self.fraction()));
        program.differentiate(&self.trial.w[..n], &mut self.iterate.evaluation);
        if !self.iterate.evaluation.is_finite() {
            program.differentiate(&self.iterate.point.w[..n], &mut self.iterate.evaluation);
            return None;
        }
        std::mem::swap(&mut self.iterate.point, &mut self.trial);
        self.iterate.move_multipliers(direction, [length, dual_length], self.barrier);
        Some(AcceptedStep { kind, size: length * max_norm(&direction.w[..n]), length })
    }

    /// Mehrotra's direction need not descend, so it is taken whole or not at all.
    pub(super) fn try_corrected(
        &mut self,
        program: &mut NonlinearProgram,
        direction: &Direction,
    ) -> Option<AcceptedStep> {
        let length = self.longest(direction);
        let passes = is_finite(&direction.w)
            && self.evaluate(program, direction, length)
            && (program.is_quadratic || self.is_acceptable(self.origin(direction), length));
        if passes { self.take(program, direction, length, "corrector") } else { None }
    }

    pub(super) fn search(
        &mut self,
        program: &mut NonlinearProgram,
        system: &mut KktSystem,
        direction: &Direction,
    ) -> Option<AcceptedStep> {
        if !(is_finite(&direction.w) && is_finite(&direction.y)) {
            return None;
        }
        let (origin, longest) = (self.origin(direction), self.longest(direction));
        let mut changes = direction.w.iter().zip(&self.iterate.point.w);
        if changes.all(|(change, w)| change.abs() <= 10.0 * f64::EPSILON * w.abs().max(1e-4)) {
            // Rounding decides whether so small a step passes, so it is not put to the test (§3.9).
            self.watchdog = Watchdog::default();
            self.is_stuck = max_norm(&direction.y) <= 0.01 * max_norm(&self.iterate.y).max(1.0);
            self.evaluate(program, direction, longest).then_some(())?;
            return self.take(program, direction, longest, "tiny");
        }
        if self.watchdog.shortened >= WATCHDOG_TRIGGER {
            self.watchdog =
                Watchdog { shortened: 0, saved: Some((self.iterate.clone(), origin, longest, 0)) };
        }
        if self.watchdog.is_watching() {
            return self.watchdog_step(program, direction, longest);
        }
        let taken = self.backtrack(program, system, direction, origin);
        self.soft_steps = if taken.is_some() { 0 } else { self.soft_steps + 1 };
        taken.or_else(|| self.soft_restoration(program, direction))
    }

    fn backtrack(
        &mut self,
        program: &mut NonlinearProgram,
        system: &mut KktSystem,
        direction: &Direction,
        origin: SearchStart,
    ) -> Option<AcceptedStep> {
        let (longest, shortest) = (self.longest(direction), self.filter.shortest_step(origin));
        let mut length = longest;
        self.watchdog.shortened += 1;
        while length == longest || (length > shortest && program.run.halt().is_none()) {
            let is_finite = self.evaluate(program, direction, length);
            let is_no_more_feasible = self.trial.violation >= origin.pair.violation.max(1e-300);
            let taken = if is_finite && self.is_acceptable(origin, length) {
                self.take(program, direction, length, "newton")
            } else if is_finite && length == longest && is_no_more_feasible {
                self.correct(program, system, origin, longest)
            } else {
                None
            };
            if taken.is_some() {
                if length == longest {
                    self.watchdog.shortened = 0;
                }
                return taken;
            }
            length *= 0.5;
            if length == 0.0 {
                break;
            }
        }
        None
    }

    /// Second-order correction: solves again with the residuals at the rejected point, to follow curved constraints.
    fn correct(
        &mut self,
        program: &mut NonlinearProgram,
        system: &mut KktSystem,
        origin: SearchStart,
        first: f64,
    ) -> Option<AcceptedStep> {
        let (mut residuals, mut length) = (self.iterate.point.residuals.clone(), first);
        for _ in 0..MOST_CORRECTIONS {
            let before = self.trial.violation;
            residuals.iter_mut().zip(&self.trial.residuals).for_each(|(sum, own)| *sum = length * *sum + own);
            let direction = self.newton(system, &residuals);
            length = self.longest(&direction);
            self.evaluate(program, &direction, length).then_some(())?;
            if self.is_acceptable(origin, first) {
                return self.take(program, &direction, length, "second-order");
            }
            (self.trial.violation <= CORRECTION_DECREASE * before).then_some(())?;
        }
        None
    }

    fn watchdog_step(
        &mut self,
        program: &mut NonlinearProgram,
        direction: &Direction,
        length: f64,
    ) -> Option<AcceptedStep> {
        let (iterate, origin, first, steps) = self.watchdog.saved.take()?;
        if self.evaluate(program, direction, length) {
            let passes = self.is_acceptable(origin, first);
            if (passes || steps < WATCHDOG_STEPS)
                && let Some(taken) = self.take(program, direction, length, "watchdog")
            {
                self.watchdog.saved = (!passes).then_some((iterate, origin, first, steps + 1));
                return Some(taken);
            }
        }
        self.iterate = iterate;
        Some(AcceptedStep { kind: "back", size: 0.0, length: 0.0 })
    }

    /// Soft restoration: takes the full step if it reduces the primal-dual error. This succeeds
    /// near a solution, where the changes that the filter compares are lost to rounding.
    fn soft_restoration(
        &mut self,
        program: &mut NonlinearProgram,
        direction: &Direction,
    ) -> Option<AcceptedStep> {
        let length = self.longest(direction);
        (self.soft_steps <= MOST_SOFT_STEPS && self.evaluate(program, direction, length)).then_some(())?;
        let before = self.iterate.clone();
        let taken = self.take(program, direction, length, "soft")?;
        let error = |iterate: &Iterate| iterate.primal_dual_error(&self.nlp, &program.pattern, self.barrier);
        if error(&self.iterate) <= ERROR_DECREASE * error(&before) {
            return Some(taken);
        }
        self.iterate = before;
        None
    }
}
