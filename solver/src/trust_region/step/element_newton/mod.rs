//! Newton steps in a region that each element's own negative curvature shapes.
//!
//! The step minimizes a [convex model](convex_model), and is cut to the radius, a box. Once it is
//! accepted, it is lengthened if that pays: as a whole, and then [variable by variable](lengths).
//! `docs/methods/element-newton.md` derives the method.

mod backoff;
mod convex_model;
mod lengths;
mod linear_solver;
mod subproblem;

use super::{StepInfo, StepSolver};
use crate::linalg::vector::{max_norm, refill, set_scaled};
use crate::trust_region::model::{Iterate, QuadraticModel};
use crate::trust_region::region::{POOR, Radii};
use crate::trust_region::trial::Trial;
use backoff::Backoff;
use lengths::Lengths;
use subproblem::{Direction, SADDLE_MARGIN, Subproblem};

/// A step that was cut to the radius must give this share of the Cauchy point's decrease.
const CAUCHY_SHARE: f64 = 0.01;
// The rest were chosen on the unconstrained problems of CUTEst.
/// A step is doubled if it gained this share of what its slope alone promises. Newton's on a quadratic gains half.
const STEEP: f64 = 0.55;
/// A doubling is kept if it adds the first share to the decrease, and repeated if it adds the second.
/// One that adds less has come near the lowest point of the line, and the next would leap over it.
const DOUBLING_GAINS: (f64, f64) = (0.02, 0.5);
/// A doubling that multiplies the decrease by more has left the basin, and is not kept.
const RUNAWAY_GAIN: f64 = 100.0;
const LONGEST_SHARE: f64 = 1024.0;
/// A length for each variable has paid if it brings this share of the step's decrease.
const LENGTHS_GAIN: f64 = 0.3;
/// After a step with a smaller `θ`, the model has shown that the point is no saddle.
const CONVEX_THETA: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct ElementNewton {
    subproblem: Option<Subproblem>,
    /// How `direction` was found; `None` if it belongs to an earlier point.
    kind: Option<&'static str>,
    direction: Direction,
    /// The latest step over `direction`.
    share: f64,
    /// A step out of a saddle point, which has been tried already.
    is_escaping: bool,
    /// `Some(None)` if the elements overlap too much.
    lengths: Option<Option<Lengths>>,
    lengths_backoff: Backoff,
    candidate: Iterate,
}

impl ElementNewton {
    fn place_candidate(&mut self, share: f64, model: &QuadraticModel) {
        let ends = model.point.x.iter().zip(&self.direction.p).map(|(x, p)| x + share * p);
        refill(&mut self.candidate.x, ends);
        model.set.project(&mut self.candidate.x);
    }

    /// Evaluates the candidate, and returns how far it lies below `other`, or else the model's point.
    fn candidate_gain(&mut self, other: Option<&Iterate>, model: &mut QuadraticModel) -> f64 {
        self.candidate.values.resize(model.point.values.len(), 0.0);
        model.evaluate(&mut self.candidate);
        let pairs = other.unwrap_or(&model.point).values.iter().zip(&self.candidate.values);
        let gain: f64 = pairs.map(|(old, new)| old - new).sum();
        if gain.is_finite() { gain } else { f64::NEG_INFINITY }
    }

    fn double(&mut self, model: &mut QuadraticModel, trial: &mut Trial) {
        while self.share < LONGEST_SHARE {
            self.place_candidate(2.0 * self.share, model);
            let (gain, before) = (self.candidate_gain(Some(&trial.point), model), trial.actual);
            if gain <= DOUBLING_GAINS.0 * before || gain > RUNAWAY_GAIN * before {
                return;
            }
            trial.move_end(&mut self.candidate, gain, &model.point);
            self.share *= 2.0;
            if gain <= DOUBLING_GAINS.1 * before {
                return;
            }
        }
    }

    fn vary_lengths(&mut self, model: &mut QuadraticModel, trial: &mut Trial) {
        let Some(lengths) = self.lengths.get_or_insert_with(|| Lengths::new(model)) else { return };
        self.candidate.x.clone_from(&trial.point.x);
        lengths.relax(model, &trial.step, &mut self.candidate.x, &trial.point.values);
        let gain = self.candidate_gain(Some(&trial.point), model);
        if gain > 0.0 {
            trial.move_end(&mut self.candidate, gain, &model.point);
        }
        self.lengths_backoff.record(gain > LENGTHS_GAIN * trial.actual);
    }
}

impl StepSolver for ElementNewton {
    fn invalidate(&mut self) {
        (self.kind, self.is_escaping) = (None, false);
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        let subproblem = self.subproblem.get_or_insert_with(|| Subproblem::new(model));
        if self.kind.is_none() && subproblem.minimize(model, &mut self.direction).is_none() {
            self.direction.p.fill(0.0);
        }
        let kind = self.kind.get_or_insert("newton");
        let radius = if std::mem::take(&mut self.is_escaping) { f64::INFINITY } else { extent.radius };
        self.share = (radius / max_norm(&self.direction.p)).min(1.0);
        if self.share < 1.0 {
            let cauchy = subproblem.cauchy(model, radius);
            if self.direction.decrease(self.share) < CAUCHY_SHARE * cauchy.decrease(1.0) {
                subproblem.convex.learn(self.share, 0.0);
                (self.direction, self.share, *kind) = (cauchy, 1.0, "cauchy");
            }
        }
        set_scaled(step, self.share, &self.direction.p);
        StepInfo { kind, length: max_norm(step) }
    }

    fn promised_decrease(&self) -> Option<f64> {
        Some(self.direction.decrease(self.share))
    }

    fn improve(&mut self, model: &mut QuadraticModel, trial: &mut Trial) {
        // Once rounding hides the decrease, values cannot guide a search.
        if !trial.has_gradient {
            if trial.actual > -STEEP * self.share * self.direction.slope {
                self.double(model, trial);
            }
            let is_due = self.lengths_backoff.is_due();
            if is_due
                && self.subproblem.as_ref().is_some_and(|subproblem| subproblem.convex.is_far_from_hessian())
            {
                self.vary_lengths(model, trial);
            }
        }
        self.subproblem.iter_mut().for_each(|subproblem| subproblem.convex.learn(self.share, trial.ratio));
    }

    /// Looks along a direction of negative curvature, both ways, for a decrease above the tolerance.
    fn can_leave_saddle(&mut self, model: &mut QuadraticModel) -> bool {
        let is_convex = |Subproblem { convex, .. }: &Subproblem| {
            (convex.theta <= CONVEX_THETA || !convex.has_negative_part) && convex.mu <= SADDLE_MARGIN
        };
        if self.kind.is_some() || self.subproblem.as_ref().is_some_and(is_convex) {
            return self.is_escaping;
        }
        let subproblem = self.subproblem.get_or_insert_with(|| Subproblem::new(model));
        let Some(direction) = subproblem.negative_curvature(model) else { return false };
        self.direction = direction;
        self.direction.rescale(max_norm(&model.point.x).max(1.0));
        let least = model.run.settings.tolerance.max(f64::EPSILON) * (1.0 + model.point.objective.abs());
        while self.direction.decrease(1.0).max(self.direction.decrease(-1.0)) > least
            && model.run.halt().is_none()
        {
            let predicted = self.direction.decrease(1.0);
            self.place_candidate(1.0, model);
            if predicted > least && self.candidate_gain(None, model) > POOR * predicted {
                (self.kind, self.is_escaping) = (Some("curvature"), true);
                break;
            }
            self.direction.rescale(-std::f64::consts::FRAC_1_SQRT_2);
        }
        self.is_escaping
    }
}
