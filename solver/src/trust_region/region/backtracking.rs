//! A radius that follows the steps, for a method whose model is regularized by other means.

use super::{Radii, Region, bounded};
use crate::trust_region::trial::Trial;

/// A step is taken if its ratio is above this (Dennis and Schnabel, §6.4.3).
const ACCEPTABLE: f64 = 1e-4;
/// The radius is this multiple of a step that was taken, and at least that share of one that was not.
/// Both were chosen on CUTEst, where they matter little.
const GROWTH: f64 = 4.0;
const DEEPEST_CUT: f64 = 0.25;

#[derive(Default)]
pub(crate) struct Backtracking(f64);

impl Region for Backtracking {
    fn reset(&mut self, radius: f64) {
        self.0 = bounded(radius);
    }

    fn extent(&self) -> Radii<'_> {
        Radii::uniform(self.0)
    }

    fn accepts(&self, trial: &Trial) -> bool {
        trial.ratio > ACCEPTABLE
    }

    fn update(&mut self, trial: &Trial, new_gradient: Option<&[f64]>) {
        let factor = if new_gradient.is_some() { GROWTH } else { trial.cut(DEEPEST_CUT) };
        self.reset(factor * trial.proposal.length);
    }
}
