//! The nearly exact step of Moré and Sorensen (1983), in a ball.
//!
//! It looks for the `λ ≥ 0` at which `B + λI` is positive semidefinite and `s(λ) = −(B + λI)⁻¹g`
//! reaches the boundary, or can be brought there along the lowest eigenvector.

use super::dogleg::reach_boundary;
use super::shifted::norm_bound;
use super::{Dogleg, StepInfo, StepSolver};
use crate::linalg::lanczos::{Lanczos, inverse_iteration, perturb};
use crate::linalg::shift::geometric_middle;
use crate::linalg::vector::{add_scaled, dot, norm, scale, set_scaled};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// `σ₁`: the step gives at least `(1 − σ₁)²` of the best decrease.
const SIGMA: f64 = 0.02;
/// After this many factorizations for one step, the dogleg takes over.
const MOST_FACTORIZATIONS: usize = 60;

#[derive(Default)]
pub(crate) struct MoreSorensen {
    /// Owns the factorization, and is the fallback where that is too large or the search fails.
    fallback: Dogleg,
    lanczos: Lanczos,
    /// The last multiplier, from which the next search starts.
    multiplier: f64,
    /// At this point, no shift below this is positive definite; `None` until one has failed.
    indefinite_below: Option<f64>,
    lowest: Vec<f64>,
    scratch: Vec<f64>,
}

/// What is known of the multiplier.
struct Bracket {
    lower: f64,
    upper: f64,
    /// Whether the Newton step may still be the answer.
    may_be_zero: bool,
}

impl Bracket {
    fn safeguard(&self, guess: f64) -> f64 {
        if guess > self.lower && guess < self.upper {
            guess
        } else if self.may_be_zero {
            0.0
        } else {
            geometric_middle(self.lower, self.upper)
        }
    }
}

impl MoreSorensen {
    fn search(&mut self, model: &mut QuadraticModel, radius: f64, step: &mut [f64]) -> Option<&'static str> {
        let (size, slope) = (norm_bound(model.hessian.matrix()), norm(&model.point.gradient) / radius);
        let lower = (slope - size).max(self.indefinite_below.unwrap_or(0.0));
        let may_be_zero = lower == 0.0 && self.indefinite_below.is_none();
        let mut bracket = Bracket { lower, upper: (1.0 + SIGMA) * (slope + size), may_be_zero };
        let mut guess = self.multiplier;
        for _ in 0..MOST_FACTORIZATIONS {
            let multiplier = bracket.safeguard(guess);
            self.multiplier = multiplier;
            bracket.may_be_zero &= multiplier > 0.0;
            if !self.fallback.directions.shifted.factorize(model, multiplier)? {
                bracket.lower = bracket.lower.max(self.note_indefinite(model, multiplier));
                (bracket.may_be_zero, guess) = (false, 1.5 * bracket.lower);
                continue;
            }
            set_scaled(step, -1.0, &model.point.gradient);
            self.fallback.directions.shifted.solve(step);
            let length = norm(step);
            if multiplier == 0.0 && length <= radius {
                return Some("newton");
            }
            if (length - radius).abs() <= SIGMA * radius {
                scale(step, (radius / length).min(1.0));
                return Some("boundary");
            }
            guess = self.newton_update(step, multiplier, radius);
            if length > radius {
                (bracket.lower, bracket.may_be_zero) = (multiplier, false);
                continue;
            }
            bracket.upper = multiplier;
            let Some(singular) = self.try_hard_case(&model.point.gradient, multiplier, radius, step) else {
                return Some("hard");
            };
            bracket.lower = bracket.lower.max(singular);
            bracket.may_be_zero &= singular < 0.0;
            if guess <= bracket.lower && singular > 0.0 {
                guess = bracket.lower + 0.1 * (multiplier - bracket.lower);
            }
        }
        None
    }

    /// Records that `shift` is too small, and returns the best such bound.
    fn note_indefinite(&mut self, model: &mut QuadraticModel, shift: f64) -> f64 {
        let known = self
            .indefinite_below
            .unwrap_or_else(|| -self.lanczos.lowest(|v, product| model.times(v, product), &mut self.lowest));
        *self.indefinite_below.insert(known.max(shift))
    }

    /// Newton's method on `1/‖s(λ)‖ = 1/radius`.
    fn newton_update(&mut self, step: &[f64], multiplier: f64, radius: f64) -> f64 {
        let length = norm(step);
        set_scaled(&mut self.scratch, 1.0 / length, step);
        self.fallback.directions.shifted.solve(&mut self.scratch);
        multiplier + (length / radius - 1.0) * length / dot(step, &self.scratch)
    }

    /// Extends a short step to the boundary, if that is nearly optimal (their Lemma 3.4).
    /// Otherwise returns a lower bound on minus the lowest eigenvalue.
    fn try_hard_case(
        &mut self,
        gradient: &[f64],
        multiplier: f64,
        radius: f64,
        step: &mut [f64],
    ) -> Option<f64> {
        perturb(&mut self.lowest);
        let curvature = inverse_iteration(|v| self.fallback.directions.shifted.solve(v), &mut self.lowest, 3);
        let distance = reach_boundary(step, &self.lowest, radius);
        let (decrease, reward) = (-dot(gradient, step), multiplier * radius * radius);
        let allowed = SIGMA * (2.0 - SIGMA) * (decrease + reward);
        // Where the Hessian is singular and the gradient in its range, the short step is as good.
        if reward <= allowed {
            return None;
        }
        if distance * distance * curvature <= allowed {
            add_scaled(step, distance, &self.lowest);
            return None;
        }
        Some(multiplier - curvature)
    }
}

impl StepSolver for MoreSorensen {
    fn invalidate(&mut self) {
        self.fallback.invalidate();
        self.indefinite_below = None;
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        self.lowest.resize(step.len(), 0.0);
        self.scratch.resize(step.len(), 0.0);
        model.assemble();
        if let Some(kind) = self.search(model, extent.radius, step) {
            return StepInfo { kind, length: norm(step) };
        }
        self.fallback.propose(model, extent, step)
    }

    fn norm(&self, step: &[f64]) -> f64 {
        norm(step)
    }

    fn can_leave_saddle(&mut self, model: &mut QuadraticModel) -> bool {
        self.fallback.can_leave_saddle(model)
    }
}
