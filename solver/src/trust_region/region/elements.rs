//! A radius for each element, in the infinity norm, so that together they make a box.

use std::convert::identity;

use sifopt_eval::Pattern;

use super::{Radii, RadiusRule, Region, SingleRadius, bounded};
use crate::linalg::sparse::fold_row;
use crate::linalg::vector::{larger, reduce, smaller};
use crate::trust_region::trial::Trial;

/// A paper's way to judge a step, and to resize each element's radius after it.
pub(crate) trait ElementRule {
    fn accepts(&self, trial: &Trial) -> bool;

    /// If the point has moved, `new_gradient` is its gradient.
    fn resize(&mut self, trial: &Trial, new_gradient: Option<&[f64]>, radii: &mut [f64], largest: f64);
}

pub(crate) struct ElementRadii<R> {
    rule: R,
    radii: Vec<f64>,
    /// The overall radius of a hybrid region, a lower bound on every element's (Conn et al., (5.1)).
    hybrid: Option<SingleRadius>,
    /// The elements of each variable.
    users: Pattern,
    widths: Vec<f64>,
    smallest: f64,
    largest: f64,
}

impl<R: ElementRule> Region for ElementRadii<R> {
    fn reset(&mut self, radius: f64) {
        self.radii.fill(radius);
        self.hybrid.iter_mut().for_each(|overall| overall.reset(radius));
        self.intersect();
    }

    fn extent(&self) -> Radii<'_> {
        Radii { radius: self.largest, smallest: self.smallest, widths: Some(&self.widths) }
    }

    fn radii(&self) -> &[f64] {
        &self.radii
    }

    fn accepts(&self, trial: &Trial) -> bool {
        self.rule.accepts(trial)
    }

    fn update(&mut self, trial: &Trial, new_gradient: Option<&[f64]>) {
        self.rule.resize(trial, new_gradient, &mut self.radii, self.largest);
        // Rounding can hide which element spoiled a rejected step. If that step would come again, all shrink.
        let mut pairs = self.radii.iter().zip(&trial.element_lengths);
        if !self.accepts(trial) && !pairs.any(|(radius, length)| *radius < 0.75 * length) {
            self.radii.iter_mut().for_each(|radius| *radius = radius.min(0.5 * trial.proposal.length));
        }
        self.hybrid.iter_mut().for_each(|overall| overall.update(trial, None));
        self.intersect();
    }
}

impl<R> ElementRadii<R> {
    pub(crate) fn new(rule: R, pattern: &Pattern, hybrid: Option<RadiusRule>) -> Self {
        let (radii, widths) = (vec![1.0; pattern.height()], vec![1.0; pattern.width()]);
        let (users, hybrid) = (pattern.transposed().0, hybrid.map(SingleRadius::new));
        Self { rule, radii, users, widths, hybrid, smallest: 1.0, largest: 1.0 }
    }

    /// Gives each variable the smallest radius of the elements that use it.
    fn intersect(&mut self) {
        let floor = self.hybrid.as_ref().map_or(0.0, |overall| overall.extent().radius);
        let (radii, users) = (&mut self.radii[..], self.users.columns());
        radii.iter_mut().for_each(|radius| *radius = bounded(*radius));
        let largest = reduce(radii, bounded(floor), identity, larger);
        (self.smallest, self.largest) = (reduce(radii, largest, identity, smaller).max(floor), largest);
        for (width, ends) in self.widths.iter_mut().zip(self.users.starts().windows(2)) {
            let least = fold_row(ends, largest, |least, index| smaller(least, radii[users[index] as usize]));
            *width = larger(least, floor);
        }
    }
}
