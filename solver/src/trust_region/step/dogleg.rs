//! The indefinite dogleg step of Byrd, Schnabel and Shultz (§3), in a ball.

use super::directions::Directions;
use super::plane::Plane;
use super::{StepInfo, StepSolver};
use crate::linalg::vector::{add_scaled, dot, norm};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

#[derive(Default)]
pub(crate) struct Dogleg {
    pub(super) directions: Directions,
    plane: Plane,
    is_spanned: bool,
}

/// The `ξ` of least magnitude for which `‖step + ξ unit‖ = radius`, where `step` lies inside.
pub(super) fn reach_boundary(step: &[f64], unit: &[f64], radius: f64) -> f64 {
    let (overlap, length) = (dot(step, unit), norm(step));
    let room = ((radius - length) * (radius + length)).max(0.0);
    if room == 0.0 { 0.0 } else { room / (overlap + (overlap * overlap + room).sqrt().copysign(overlap)) }
}

impl StepSolver for Dogleg {
    fn invalidate(&mut self) {
        self.directions.invalidate();
        self.is_spanned = false;
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        let (directions, radius) = (&mut self.directions, extent.radius);
        if !directions.is_current() {
            directions.find(model, radius);
        }
        let is_inside = norm(&directions.newton) <= radius;
        if is_inside && directions.shift == 0.0 {
            step.copy_from_slice(&directions.newton);
            return StepInfo { kind: "P", length: norm(step) };
        }
        if !std::mem::replace(&mut self.is_spanned, true) {
            self.plane.span(model, &directions.newton, &directions.gradient);
        }
        // (3.1) and (3.2)
        let in_plane = self.plane.model.minimize_in_disc(radius);
        let is_hard = is_inside && !directions.is_semidefinite;
        if let Some(curved) = directions.negative_curvature().filter(|_| is_hard) {
            // (3.3), unless the plane, which holds the Cauchy point, is better still.
            step.copy_from_slice(&directions.newton);
            add_scaled(step, reach_boundary(step, curved, radius), curved);
            let mut product = vec![0.0; step.len()];
            model.times(step, &mut product);
            let value = dot(&directions.gradient, step) + 0.5 * dot(step, &product);
            if value <= self.plane.model.value(in_plane) || model.run.settings.no_additions {
                return StepInfo { kind: "H", length: norm(step) };
            }
        }
        self.plane.lift(in_plane, step);
        let indefinite = if directions.is_semidefinite { "S" } else { "I" };
        StepInfo { kind: if directions.shift == 0.0 { "P" } else { indefinite }, length: norm(step) }
    }

    fn norm(&self, step: &[f64]) -> f64 {
        norm(step)
    }

    fn can_leave_saddle(&mut self, model: &mut QuadraticModel) -> bool {
        self.directions.shifted.is_saddle(model)
    }
}
