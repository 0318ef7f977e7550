//! The ways to find a step that lowers the model within the region.

mod active_set;
pub(crate) mod affine_scaling;
mod band;
mod box_plane;
mod cauchy;
mod directions;
mod dogleg;
mod element_newton;
mod exact;
mod newton;
mod plane;
mod polygon;
mod projected;
mod sbmin;
mod shifted;
mod sufficient;

use super::model::QuadraticModel;
use super::region::Radii;
use super::trial::Trial;
pub(crate) use box_plane::PlaneInBox;
pub(crate) use dogleg::Dogleg;
pub(crate) use element_newton::ElementNewton;
pub(crate) use exact::MoreSorensen;
pub(crate) use newton::Newton;
pub(crate) use plane::{Plane, Quadratic};
pub(crate) use projected::SpectralGradient;
pub(crate) use sbmin::Sbmin;
pub(crate) use sufficient::SufficientDecrease;

/// A factorization that would take more operations than this, a minute or two, is not started.
const MOST_FLOPS: f64 = 2e12;

/// What is known of a step besides its entries.
#[derive(Clone, Copy, Default)]
pub(crate) struct StepInfo {
    /// A word for how it was found.
    pub(crate) kind: &'static str,
    /// Its length in the norm of the region.
    pub(crate) length: f64,
}

pub(crate) trait StepSolver {
    /// The point has changed: what was computed from the model no longer holds.
    fn invalidate(&mut self) {}

    /// Overwrites `step` with one that stays within `extent` and the feasible set.
    /// After `run.halt()` it may be anything.
    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo;

    /// The decrease expected of the latest step, if the quadratic model is not to judge it.
    fn promised_decrease(&self) -> Option<f64> {
        None
    }

    /// Moves the end of an accepted step on to a lower point, if it finds one.
    fn improve(&mut self, _: &mut QuadraticModel, _: &mut Trial) {}

    /// The norm of the region: a box, unless this says otherwise.
    fn norm(&self, step: &[f64]) -> f64 {
        crate::linalg::vector::max_norm(step)
    }

    /// The distance from first-order optimality. Asked once at each point, after `invalidate`.
    fn optimality(&mut self, model: &mut QuadraticModel) -> f64 {
        model.set.optimality(&model.point.x, &model.point.gradient)
    }

    /// Whether there is negative curvature to follow from a first-order point.
    fn can_leave_saddle(&mut self, _: &mut QuadraticModel) -> bool {
        false
    }

    /// Shortens a step from `x` to respect constraints that the feasible set does not hold.
    fn confine(&mut self, _x: &[f64], _step: &mut [f64]) {}
}

/// The residual at which an inner iteration may stop, for a gradient of this `length`. The forcing term
/// `min(0.01, √‖g‖)` gives superlinear convergence (Nocedal and Wright, Theorem 7.2).
fn forcing_residual(length: f64) -> f64 {
    length * length.sqrt().min(0.01)
}

/// The minimizer of `slope · t + ½ curvature · t²` over `[from, to]`.
pub(crate) fn line_minimizer(slope: f64, curvature: f64, from: f64, to: f64) -> f64 {
    if curvature > 0.0 {
        crate::linalg::vector::clamp(-slope / curvature, from, to)
    } else if slope + 0.5 * curvature * (from + to) < 0.0 {
        to
    } else {
        from
    }
}
