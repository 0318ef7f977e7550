//! Shahabuddin's element radii (§3.1): each element's score is added to the whole step's.

use std::convert::identity;
use std::sync::Arc;

use sifopt_eval::Pattern;

use super::criteria::{Test, Totals};
use super::{ElementRule, GOOD, POOR, RadiusRule};
use crate::Criterion;
use crate::linalg::sparse::fold_row;
use crate::linalg::vector::{larger, max_norm, reduce, smaller};
use crate::trust_region::trial::Trial;

/// The thresholds from which the sloped criterion computes its slopes.
const SLOPED: [f64; 2] = [0.35, 0.85];
/// `κ` of the gradient expansion.
const EXPANSION: f64 = 0.1;
/// Marks an element that needs no cut; any length is larger.
const PASSED: f64 = -1.0;

pub(crate) struct ScoredElements {
    pattern: Arc<Pattern>,
    criterion: Criterion,
    follows_gradient: bool,
    /// Each element's number of variables. They are floats so that the loop vectorizes.
    sizes: Vec<f64>,
    /// The length of each element's step if its score was below 2, else [`PASSED`].
    failures: Vec<f64>,
}

impl ScoredElements {
    /// One that `follows_gradient` adds the gradient expansion.
    pub(crate) fn new(pattern: Arc<Pattern>, criterion: Criterion, follows_gradient: bool) -> Self {
        let sizes: Vec<f64> = (0..pattern.height()).map(|row| pattern.row(row).len() as f64).collect();
        Self { pattern, criterion, follows_gradient, failures: sizes.clone(), sizes }
    }

    /// Grows the radii whose score is above 2.
    fn score(&mut self, trial: &Trial, radii: &mut [f64]) {
        let totals = Totals::new(trial.predicted, &trial.element_predicted, self.pattern.nonzeros());
        let thresholds = if self.criterion == Criterion::Sloped { SLOPED } else { [POOR, GOOD] };
        let [first, second] = thresholds.map(|mu| Test::new(self.criterion, mu, totals));
        let point = |passes: bool| if passes { 1.0 } else { 0.0 };
        let overall = point(trial.ratio >= POOR) + point(trial.ratio >= GOOD);
        let decreases = trial.element_actual.iter().zip(&trial.element_predicted);
        let outputs = radii.iter_mut().zip(&mut self.failures);
        for (((radius, failure), (&size, &length)), (&actual, &predicted)) in
            outputs.zip(self.sizes.iter().zip(&trial.element_lengths)).zip(decreases)
        {
            let passes = |test: Test| point(test.passes(actual, predicted, size));
            let score = overall + passes(first) + passes(second);
            *radius = larger(if score > 2.0 { 2.0 * length } else { 0.0 }, *radius);
            *failure = if score < 2.0 { length } else { PASSED };
        }
    }

    /// `Δᵢ ← max(Δᵢ, κ Δmax ‖Pᵢ g‖ / ‖g‖)`, so that the box holds a gradient step of length `κ Δmax`.
    fn expand(&self, gradient: &[f64], radii: &mut [f64], largest: f64) {
        let (factor, enough) = (EXPANSION * largest / max_norm(gradient), EXPANSION * max_norm(radii));
        let share = |index: usize| factor * gradient[self.pattern.columns()[index] as usize].abs();
        for (radius, ends) in radii.iter_mut().zip(self.pattern.starts().windows(2)) {
            if *radius < enough {
                *radius = fold_row(ends, *radius, |radius, index| larger(share(index), radius));
            }
        }
    }

    /// Of the elements whose score is below 2, those that moved most are cut to half their own step.
    fn cut_off(&self, step_length: f64, radii: &mut [f64]) {
        let longest = reduce(&self.failures, PASSED, identity, larger);
        if longest == PASSED {
            return;
        }
        for (radius, &length) in radii.iter_mut().zip(&self.failures) {
            let cut = 0.5 * smaller(if length > 0.5 * longest { length } else { step_length }, *radius);
            *radius = if length == PASSED { *radius } else { cut };
        }
    }
}

impl ElementRule for ScoredElements {
    fn accepts(&self, trial: &Trial) -> bool {
        trial.ratio > RadiusRule::SHAHABUDDIN.accept
    }

    fn resize(&mut self, trial: &Trial, new_gradient: Option<&[f64]>, radii: &mut [f64], largest: f64) {
        self.score(trial, radii);
        // Expanding at the same point again could undo the cuts for ever.
        if let Some(gradient) = new_gradient.filter(|_| self.follows_gradient) {
            self.expand(gradient, radii, largest);
        }
        self.cut_off(trial.proposal.length, radii);
    }
}
