//! Shahabuddin's step (§3.1): the Newton point, or else the best point of a plane within a box.

use super::directions::{Directions, unpreconditioned};
use super::plane::Plane;
use super::polygon::{self, HalfPlane};
use super::{StepInfo, StepSolver};
use crate::linalg::conjugate_gradients::Exit;
use crate::linalg::vector::{dot, max_norm, norm};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// The widest angle that `shorter-step` allows between a step and the negative gradient.
const WIDEST_ANGLE: f64 = 1.57;
/// The paper drops that limit when it leaves no decrease. Here, when it leaves less than this share.
const LEAST_SHARE: f64 = 0.1;
/// A landing step is tried after this many points that pass its slope test, with at most this many products.
const LANDING: usize = 20;

pub(crate) struct PlaneInBox {
    directions: Directions,
    planes: Planes,
    /// The points so far at which the slope along the Newton direction met the tolerance.
    level_points: usize,
}

/// All that a subproblem reads.
#[derive(Default)]
struct Planes {
    keeps_angle: bool,
    /// A step to take wherever it fits, and its kind.
    outright: Option<(Vec<f64>, &'static str)>,
    planes: [Plane; 3],
    /// How many of the planes are spanned at this point.
    spanned: usize,
}

impl PlaneInBox {
    pub(crate) fn new(keeps_angle: bool) -> Self {
        Self {
            directions: Directions::default(),
            planes: Planes { keeps_angle, ..Planes::default() },
            level_points: 0,
        }
    }

    /// In a curved valley, long steps keep the gradient large across the valley after it is small along it.
    /// This short conjugate-gradient step brings the model's gradient within the tolerance.
    fn landing(&mut self, model: &mut QuadraticModel) -> Option<Vec<f64>> {
        let (newton, tolerance) = (&self.directions.newton, model.run.settings.tolerance);
        let along = dot(&model.point.gradient, newton).abs() * max_norm(newton) / dot(newton, newton);
        self.level_points += usize::from(along <= tolerance);
        if self.level_points < LANDING || model.run.settings.no_additions {
            return None;
        }
        self.level_points = 0;
        let mut step = vec![0.0; model.size()];
        (unpreconditioned(model, 0.9 * tolerance, LANDING, &mut step).0 == Exit::Solved).then_some(step)
    }

    /// Finds the directions, and spans the planes unless `extent` has no need of them.
    fn prepare(&mut self, model: &mut QuadraticModel, extent: Radii) {
        if !self.directions.is_current() {
            self.directions.find(model, extent.radius * (model.size() as f64).sqrt());
            let landing = self.landing(model).map(|step| (step, "landing"));
            let newton =
                || (self.directions.shift == 0.0).then(|| (self.directions.newton.clone(), "newton"));
            self.planes.outright = landing.or_else(newton);
        }
        let (directions, planes) = (&self.directions, &mut self.planes);
        if planes.spanned > 0 || planes.fitting(extent).is_some() {
            return;
        }
        // The paper has one plane: the gradient with the negative curvature, or else with the Newton direction.
        // Alone, the former is steepest descent wherever the negative curvature is slight.
        let (newton, gradient) = (&directions.newton[..], &directions.gradient[..]);
        let spans = match directions.negative_curvature() {
            None => vec![(newton, gradient)],
            Some(curved) if model.run.settings.no_additions => vec![(curved, gradient)],
            Some(curved) => vec![(newton, gradient), (curved, gradient), (curved, newton)],
        };
        planes.spanned = spans.len();
        planes
            .planes
            .iter_mut()
            .zip(spans)
            .for_each(|(plane, (first, second))| plane.span(model, first, second));
    }
}

impl Planes {
    fn fitting(&self, extent: Radii) -> Option<&(Vec<f64>, &'static str)> {
        self.outright
            .as_ref()
            .filter(|(step, _)| step.iter().enumerate().all(|(j, step)| step.abs() <= extent.width(j)))
    }

    fn solve(&self, extent: Radii, gradient: &[f64], step: &mut [f64]) -> StepInfo {
        if let Some((outright, kind)) = self.fitting(extent) {
            step.copy_from_slice(outright);
            return StepInfo { kind, length: max_norm(step) };
        }
        let (mut best, mut best_point, mut least) = (0, [0.0; 2], 0.0);
        for (index, plane) in self.planes[..self.spanned].iter().enumerate() {
            let mut point = polygon::minimize(plane, extent, &[]);
            if self.keeps_angle {
                point = keep_angle(plane, extent, norm(gradient), point);
            }
            if plane.model.value(point) < least {
                (best, best_point, least) = (index, point, plane.model.value(point));
            }
        }
        self.planes[best].lift(best_point, step);
        StepInfo { kind: if best == 0 { "plane" } else { "curvature" }, length: max_norm(step) }
    }
}

/// Replaces a `point` that is nearly orthogonal to the gradient with the best one that is not.
fn keep_angle(plane: &Plane, extent: Radii, gradient_length: f64, point: [f64; 2]) -> [f64; 2] {
    let slope = norm(&plane.model.gradient);
    let [a, b] = plane.model.gradient.map(|entry| entry / slope);
    // The cone's half-angle within the plane, which need not hold the whole gradient.
    let cosine = WIDEST_ANGLE.cos() * gradient_length / slope;
    if cosine.is_nan() || cosine >= 1.0 || -(a * point[0] + b * point[1]) >= cosine * norm(&point) {
        return point;
    }
    let sine = (1.0 - cosine * cosine).sqrt();
    let side = |turn: f64| HalfPlane { normal: [sine * a - turn * b, sine * b + turn * a], offset: 0.0 };
    let within = polygon::minimize(plane, extent, &[side(cosine), side(-cosine)]);
    if plane.model.value(within) <= LEAST_SHARE * plane.model.value(point) { within } else { point }
}

impl StepSolver for PlaneInBox {
    fn invalidate(&mut self) {
        self.directions.invalidate();
        self.planes.spanned = 0;
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        self.prepare(model, extent);
        self.planes.solve(extent, &model.point.gradient, step)
    }
}

#[cfg(test)]
mod tests {
    use super::super::plane::Quadratic;
    use super::*;

    #[test]
    fn a_step_orthogonal_to_the_gradient_is_turned_toward_it() {
        let mut plane = Plane::default();
        plane.set_basis(&[1.0, 0.0], &[0.0, 1.0]);
        plane.model = Quadratic { gradient: [1e-4, 0.0], hessian: [1.0, 0.0, -1.0] };
        let free = polygon::minimize(&plane, Radii::uniform(1.0), &[]);
        let kept = keep_angle(&plane, Radii::uniform(1.0), 1e-4, free);
        assert!((free[0] + 1e-4).abs() < 1e-12);
        assert!((kept[1].abs().atan2(-kept[0]) - WIDEST_ANGLE).abs() < 1e-9, "{kept:?}");
    }
}
