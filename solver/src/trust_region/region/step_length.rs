//! One radius, which follows the lengths of the steps.

use super::{GOOD, Radii, Region};
use crate::linalg::vector::clamp;
use crate::trust_region::trial::Trial;

/// Stands for no radius yet: the step solver chooses the length of the next step.
pub(crate) const UNLIMITED: f64 = 1e100;

/// The ratios above which a step is taken, and below which the radius shrinks (Dennis and Schnabel, §6.4.3).
const ACCEPTABLE: f64 = 1e-4;
const POOR: f64 = 0.1;
/// The radius is never more than this multiple of the latest step. This and the factors below were chosen on CUTEst.
const SLACK: f64 = 10.0;

#[derive(Default)]
pub(crate) struct StepLengthRule {
    radius: f64,
    /// Whether the last step was rejected, so that the radius should not grow again at once.
    was_rejected: bool,
}

impl Region for StepLengthRule {
    fn reset(&mut self, radius: f64) {
        self.radius = clamp(radius, 1.0 / UNLIMITED, UNLIMITED);
    }

    fn extent(&self) -> Radii<'_> {
        Radii::uniform(self.radius)
    }

    fn accepts(&self, trial: &Trial) -> bool {
        trial.ratio > ACCEPTABLE
    }

    fn update(&mut self, trial: &Trial, new_gradient: Option<&[f64]>) {
        let length = trial.proposal.length;
        let known = if self.radius < UNLIMITED { self.radius.min(SLACK * length) } else { length };
        // `trial.ratio` may be judged from an earlier, higher point.
        let own_ratio = trial.actual / trial.predicted;
        let radius = if new_gradient.is_none() {
            // The minimizer of the cubic with the model's slope and curvature and the trial's value.
            let curvature = -2.0 * (trial.predicted + trial.slope);
            let cubic = trial.predicted - trial.actual;
            let share =
                (-curvature + (curvature * curvature - 12.0 * cubic * trial.slope).sqrt()) / (6.0 * cubic);
            length.min(self.radius) * share.max(0.1).min(if self.was_rejected { 0.25 } else { 0.5 })
        } else if trial.ratio < POOR {
            0.5 * length
        } else if (own_ratio - 1.0).abs() < 1e-3 {
            known.max(10.0 * length)
        } else if trial.ratio >= GOOD && !(self.was_rejected && own_ratio < GOOD) {
            known.max(if own_ratio >= GOOD { 3.0 } else { 2.0 } * length)
        } else {
            known
        };
        self.was_rejected = new_gradient.is_none();
        self.reset(radius.min(0.5 * UNLIMITED));
    }
}
