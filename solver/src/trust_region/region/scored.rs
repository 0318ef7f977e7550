//! Shahabuddin's element radii (§3.1): each element's score is added to the whole step's.

use std::sync::Arc;

use sifopt_eval::Pattern;

use super::criteria::{Test, Totals};
use super::elements::ElementRadii;
use super::{Classical, Extent, GOOD, POOR, Region, Rule};
use crate::Criterion;
use crate::trust_region::trial::Trial;
use crate::vector::max_norm;

/// The thresholds from which the sloped criterion computes its slopes.
const SLOPED: [f64; 2] = [0.35, 0.85];
/// `κ` of the gradient expansion.
const EXPANSION: f64 = 0.1;

pub(crate) struct Scored {
    elements: ElementRadii,
    criterion: Criterion,
    follows_gradient: bool,
    /// The elements chosen for a decrease.
    failed: Vec<usize>,
}

impl Scored {
    pub(crate) fn new(pattern: Arc<Pattern>, criterion: Criterion, is_hybrid: bool) -> Self {
        let elements = ElementRadii::new(pattern, is_hybrid.then(|| Classical::new(Rule::SHAHABUDDIN)));
        Self { elements, criterion, follows_gradient: false, failed: Vec::new() }
    }

    /// Adds the gradient expansion.
    pub(crate) fn following_gradient(self) -> Self {
        Self { follows_gradient: true, ..self }
    }

    /// Grows the radii whose score is above 2, and lists those whose score is below.
    fn score(&mut self, trial: &Trial) {
        let ElementRadii { pattern, radii, lengths, .. } = &mut self.elements;
        let totals = Totals::new(trial.predicted, &trial.element_predicted, pattern.nonzeros());
        let thresholds = if self.criterion == Criterion::Sloped { SLOPED } else { [POOR, GOOD] };
        let [first, second] = thresholds.map(|mu| Test::new(self.criterion, mu, totals));
        let overall = u8::from(trial.ratio >= POOR) + u8::from(trial.ratio >= GOOD);
        let decreases = trial.element_actual.iter().zip(&trial.element_predicted);
        let rows = radii.iter_mut().zip(&*lengths).zip(pattern.starts().windows(2));
        self.failed.clear();
        for (element, ((&actual, &predicted), ((radius, &length), ends))) in decreases.zip(rows).enumerate() {
            let passes = |test: Test| u8::from(test.passes(actual, predicted, ends[1] - ends[0]));
            let score = overall + passes(first) + passes(second);
            *radius = if score > 2 && 2.0 * length > *radius { 2.0 * length } else { *radius };
            if score < 2 {
                self.failed.push(element);
            }
        }
    }

    /// `Δᵢ ← max(Δᵢ, κ Δmax ‖Pᵢ g‖ / ‖g‖)`, so that the box holds a gradient step of length `κ Δmax`.
    fn expand(&mut self, gradient: &[f64]) {
        let factor = EXPANSION * self.elements.extent().radius / max_norm(gradient);
        let ElementRadii { pattern, radii, .. } = &mut self.elements;
        let enough = EXPANSION * max_norm(radii);
        for (element, radius) in radii.iter_mut().enumerate().filter(|(_, radius)| **radius < enough) {
            let shares =
                pattern.row(element).iter().map(|&variable| factor * gradient[variable as usize].abs());
            *radius = shares.fold(*radius, f64::max);
        }
    }

    /// Of the failed elements, those that moved most are cut to half their own step.
    fn cut_off(&mut self, step_length: f64) {
        let ElementRadii { radii, lengths, .. } = &mut self.elements;
        let longest = self.failed.iter().map(|&element| lengths[element]).fold(0.0, f64::max);
        for &element in &self.failed {
            let length = if lengths[element] > 0.5 * longest { lengths[element] } else { step_length };
            radii[element] = 0.5 * radii[element].min(length);
        }
    }
}

impl Region for Scored {
    fn reset(&mut self, radius: f64) {
        self.elements.reset(radius);
    }

    fn extent(&self) -> Extent<'_> {
        self.elements.extent()
    }

    fn radii(&self) -> &[f64] {
        &self.elements.radii
    }

    fn accepts(&self, trial: &Trial) -> bool {
        trial.ratio > Rule::SHAHABUDDIN.accept
    }

    fn update(&mut self, trial: &Trial, new_gradient: Option<&[f64]>) {
        self.elements.measure(&trial.step);
        self.score(trial);
        // Expanding at the same point again could undo the cuts for ever.
        if let Some(gradient) = new_gradient.filter(|_| self.follows_gradient) {
            self.expand(gradient);
        }
        self.cut_off(trial.proposal.length);
        self.elements.settle(trial, !self.accepts(trial));
    }
}
