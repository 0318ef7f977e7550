//! The trust regions, each with its rule for changing size.

mod backtracking;
mod classical;
mod criteria;
mod elements;
mod meaningful;
mod scored;
mod step_length;

use super::trial::Trial;
pub(crate) use backtracking::Backtracking;
pub(crate) use classical::{RadiusRule, SingleRadius};
pub(crate) use elements::{ElementRadii, ElementRule};
pub(crate) use meaningful::MeaningfulElements;
pub(crate) use scored::ScoredElements;
pub(crate) use step_length::{StepLengthRule, UNLIMITED};

/// The ratio below which a step is poor: Shahabuddin's `μ₁`, and `η₂` of Conn et al.
pub(crate) const POOR: f64 = 0.25;
/// The ratio from which a step is good: Shahabuddin's `μ₂`, and `η₃` of Conn et al.
pub(crate) const GOOD: f64 = 0.75;
/// Radii stay in this range, so that their squares neither overflow nor vanish.
const RADII: (f64, f64) = (1e-100, 1e100);

/// How far a step may go. The step ingredient decides in which norm.
#[derive(Clone, Copy)]
pub(crate) struct Radii<'a> {
    /// The radius, or the largest one.
    pub(crate) radius: f64,
    /// The smallest radius.
    pub(crate) smallest: f64,
    /// How far each variable may move, where that differs among them.
    pub(crate) widths: Option<&'a [f64]>,
}

impl Radii<'_> {
    pub(crate) fn uniform(radius: f64) -> Self {
        Self { radius, smallest: radius, widths: None }
    }

    #[inline]
    pub(crate) fn width(&self, variable: usize) -> f64 {
        self.widths.map_or(self.radius, |widths| widths[variable])
    }
}

pub(crate) trait Region {
    /// Sets every radius.
    fn reset(&mut self, radius: f64);

    fn extent(&self) -> Radii<'_>;

    /// The radius of each element, or none. A region that has them is given elemental decreases.
    fn radii(&self) -> &[f64] {
        &[]
    }

    /// Whether the step is good enough to take.
    fn accepts(&self, trial: &Trial) -> bool;

    /// Resizes the region after its `trial`. If the point has moved, this is its `new_gradient`.
    fn update(&mut self, trial: &Trial, new_gradient: Option<&[f64]>);
}

fn bounded(radius: f64) -> f64 {
    crate::linalg::vector::clamp(radius, RADII.0, RADII.1)
}
