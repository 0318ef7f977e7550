//! A radius for each element, in the infinity norm, so that together they make a box.

use std::convert::identity;
use std::sync::Arc;

use sifopt_eval::Pattern;

use super::{Radii, Region, SingleRadius, bounded};
use crate::linalg::sparse::fold_row;
use crate::linalg::vector::{larger, reduce, smaller};
use crate::trust_region::trial::Trial;

/// The state that the element-wise update rules share.
pub(super) struct ElementRadii {
    pub(super) pattern: Arc<Pattern>,
    pub(super) radii: Vec<f64>,
    /// The overall radius of a hybrid region, below which no element's counts (Conn et al., (5.1)).
    hybrid: Option<SingleRadius>,
    /// The elements of each variable.
    users: Pattern,
    widths: Vec<f64>,
    smallest: f64,
    largest: f64,
}

impl ElementRadii {
    pub(super) fn new(pattern: Arc<Pattern>, hybrid: Option<SingleRadius>) -> Self {
        let (radii, widths) = (vec![1.0; pattern.height()], vec![1.0; pattern.width()]);
        let users = pattern.transposed().0;
        Self { radii, users, widths, pattern, hybrid, smallest: 1.0, largest: 1.0 }
    }

    pub(super) fn reset(&mut self, radius: f64) {
        self.radii.fill(radius);
        self.hybrid.iter_mut().for_each(|overall| overall.reset(radius));
        self.intersect();
    }

    pub(super) fn extent(&self) -> Radii<'_> {
        Radii { radius: self.largest, smallest: self.smallest, widths: Some(&self.widths) }
    }

    /// Whether the trial step lies outside some element's region by now.
    fn excludes(&self, trial: &Trial) -> bool {
        self.radii.iter().zip(&trial.element_lengths).any(|(radius, length)| *radius < 0.75 * length)
    }

    /// Ends an update. Rounding can hide which element spoiled a rejected step; then all shrink.
    pub(super) fn settle(&mut self, trial: &Trial, is_rejected: bool) {
        if is_rejected && !self.excludes(trial) {
            self.radii.iter_mut().for_each(|radius| *radius = radius.min(0.5 * trial.proposal.length));
        }
        self.hybrid.iter_mut().for_each(|overall| overall.update(trial, None));
        self.intersect();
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
