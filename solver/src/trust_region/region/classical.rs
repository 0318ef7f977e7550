//! One radius for all variables.

use super::{GOOD, POOR, Radii, Region, bounded};
use crate::trust_region::trial::Trial;

/// The constants of the classical update.
#[derive(Clone, Copy)]
pub(crate) struct RadiusRule {
    /// A step is taken if its ratio is above this.
    pub(crate) accept: f64,
    /// The radius shrinks if the ratio is below this.
    pub(crate) poor: f64,
    /// The radius shrinks to between this share of the step and a half, by interpolation.
    pub(crate) deepest_cut: f64,
}

impl RadiusRule {
    /// Shahabuddin, Algorithm 3.1.
    pub(crate) const SHAHABUDDIN: Self = Self { accept: 0.0, poor: POOR, deepest_cut: 0.5 };
    /// The typical values of Conn, Gould, Sartenaer and Toint, §2.3, with Sartenaer's `γ₁`.
    pub(crate) const SBMIN: Self = Self { accept: 0.01, poor: POOR, deepest_cut: 0.0625 };
    /// Dennis and Schnabel, §6.4.3, on which the code of Byrd, Schnabel and Shultz rests.
    pub(crate) const DENNIS_SCHNABEL: Self = Self { accept: 1e-4, poor: 0.1, deepest_cut: 0.1 };
    /// Coleman and Li, Figure 4.1.
    pub(crate) const TRAM: Self = Self { accept: 0.05, poor: POOR, deepest_cut: 0.25 };
}

pub(crate) struct SingleRadius {
    rule: RadiusRule,
    radius: f64,
}

impl SingleRadius {
    pub(crate) fn new(rule: RadiusRule) -> Self {
        Self { rule, radius: 1.0 }
    }
}

impl Region for SingleRadius {
    fn reset(&mut self, radius: f64) {
        self.radius = bounded(radius);
    }

    fn extent(&self) -> Radii<'_> {
        Radii::uniform(self.radius)
    }

    fn accepts(&self, trial: &Trial) -> bool {
        trial.ratio > self.rule.accept
    }

    fn update(&mut self, trial: &Trial, _: Option<&[f64]>) {
        let length = trial.proposal.length;
        if trial.ratio < self.rule.poor {
            self.reset(trial.cut(self.rule.deepest_cut) * length.min(self.radius));
        } else if trial.ratio >= GOOD && length > 0.5 * self.radius {
            self.reset(2.0 * self.radius);
        }
    }
}
