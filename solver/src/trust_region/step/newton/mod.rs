//! `newton`: nearly exact steps in an ellipsoid and within bounds, for the trust-region loop.
//!
//! A step begins at a projected Cauchy point. It then minimizes the model over one face of the
//! bounds after another, and a projected search between them fixes many variables at once.

mod chebyshev;
mod direct;
mod gradient_projection;
mod iterative;
mod shifted_lanczos;
mod subproblem;

use super::active_set::{ActiveSet, EXACT_FACES, RELEASING_GAIN};
use crate::linalg::vector::{dot, norm};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::{Radii, UNLIMITED};
use crate::trust_region::step::{StepInfo, StepSolver};
use gradient_projection::GradientProjection;
use subproblem::Subproblem;

// These were chosen on the problems of CUTEst with bounds.
/// The most faces that one step visits, and the share of the decrease that a face must add.
const FACES: (usize, f64) = (20, 1e-3);
/// Fewer iterations of gradient projection gather too little momentum.
const FEW_PROJECTIONS: usize = 8;
/// A variable's scale falls no faster than this, and no lower than that share of a typical one.
const SCALE_DECAY: f64 = 0.7;
const SMALLEST_SCALE: f64 = 1e-6;

/// The model on the free variables, in the scaled space where the region is a ball.
struct Face<'a> {
    is_free: &'a [bool],
    /// The way in which a variable at a bound could leave it: 1, -1, or 0 for none.
    inward: &'a [i8],
    scales: &'a [f64],
    /// The gradient where the free variables have not moved and the others have.
    gradient: &'a [f64],
    radius: f64,
}

#[derive(Default)]
pub(crate) struct Newton {
    is_scaled: bool,
    subproblem: Subproblem,
    is_current: bool,
    scales: Vec<f64>,
    faces: ActiveSet,
    projection: GradientProjection,
}

impl Newton {
    pub(crate) fn new(is_scaled: bool) -> Self {
        Self { is_scaled, ..Self::default() }
    }

    fn prepare(&mut self, model: &mut QuadraticModel) {
        let n = model.size();
        self.subproblem.prepare(model);
        self.scales.resize(n, if self.is_scaled { 0.0 } else { 1.0 });
        self.faces.move_to(model);
        if self.is_scaled {
            self.rescale();
        }
    }

    /// A variable without curvature gets the geometric mean of the others' scales.
    fn rescale(&mut self) {
        for (scale, curvature) in self.scales.iter_mut().zip(self.subproblem.diagonal()) {
            *scale = curvature.sqrt().max(SCALE_DECAY * *scale);
        }
        let known = || self.scales.iter().filter(|&&scale| scale > 0.0);
        let typical = (known().map(|scale| scale.ln()).sum::<f64>() / known().count().max(1) as f64).exp();
        for scale in &mut self.scales {
            *scale = if *scale > 0.0 { scale.max(SMALLEST_SCALE * typical) } else { typical };
        }
    }

    fn choose_face(&mut self, step: &[f64], releases: bool) -> bool {
        let has_changed = self.faces.choose_face(step, releases);
        if has_changed {
            self.subproblem.invalidate();
        }
        has_changed
    }

    /// Points `target` down the scaled gradient, as far as the model falls. Returns the radius to
    /// use, which is chosen here if the region has no size yet.
    fn aim_at_cauchy_point(&mut self, model: &mut QuadraticModel, radius: f64) -> f64 {
        for (i, target) in self.faces.target.iter_mut().enumerate() {
            *target =
                if self.faces.is_free[i] { -self.faces.residual[i] / self.scales[i].powi(2) } else { 0.0 };
        }
        let length = self.length(&self.faces.target).max(f64::MIN_POSITIVE);
        self.faces.target.iter_mut().for_each(|entry| *entry /= length);
        model.times(&self.faces.target, &mut self.faces.product);
        let curvature = dot(&self.faces.target, &self.faces.product);
        let mut radius = radius;
        if radius >= UNLIMITED {
            let unit = self.length(&model.point.x).max(norm(&self.scales));
            radius = if model.is_exact() { 1e3 * unit } else { unit };
        }
        let stride = if curvature > 0.0 { radius.min(length / curvature) } else { radius };
        self.faces.target.iter_mut().for_each(|entry| *entry *= stride);
        radius
    }

    /// Sets `target` to the model's minimizer on the face of `step`.
    fn minimize_on_face(
        &mut self,
        model: &mut QuadraticModel,
        radius: f64,
        step: &[f64],
    ) -> Option<&'static str> {
        self.faces
            .change
            .iter_mut()
            .enumerate()
            .for_each(|(i, moved)| *moved = if self.faces.is_free[i] { 0.0 } else { step[i] });
        let spent = self.length(&self.faces.change);
        self.faces.product.fill(0.0);
        if spent > 0.0 {
            model.times(&self.faces.change, &mut self.faces.product);
        }
        for (i, slope) in self.faces.product.iter_mut().enumerate() {
            *slope =
                if self.faces.is_free[i] { (*slope + model.point.gradient[i]) / self.scales[i] } else { 0.0 };
            self.faces.target[i] = if self.faces.is_free[i] { step[i] * self.scales[i] } else { 0.0 };
        }
        let radius = radius * (1.0 - (spent / radius).powi(2)).sqrt();
        (radius > 0.0 && norm(&self.faces.product) > 0.0).then_some(())?;
        let face = Face {
            is_free: &self.faces.is_free,
            inward: &self.faces.inward,
            scales: &self.scales,
            gradient: &self.faces.product,
            radius,
        };
        let kind = self.subproblem.solve(model, &face, &self.faces.residual, &mut self.faces.target);
        for (i, target) in self.faces.target.iter_mut().enumerate() {
            *target = if self.faces.is_free[i] { *target / self.scales[i] } else { step[i] };
        }
        Some(kind)
    }

    /// Spends on gradient projection up to twice what the next face would cost.
    fn move_active_set(&mut self, model: &mut QuadraticModel, radius: f64, step: &mut [f64]) {
        let products = 2 * self.subproblem.products_per_face;
        if products >= FEW_PROJECTIONS {
            let is_inside = |step: &[f64]| scaled_norm(step, &self.scales) <= radius;
            self.projection.minimize(model, &mut self.faces, (step, products), is_inside);
            self.subproblem.invalidate();
            self.choose_face(step, true);
        }
    }

    fn length(&self, step: &[f64]) -> f64 {
        if self.is_scaled { scaled_norm(step, &self.scales) } else { norm(step) }
    }
}

fn scaled_norm(step: &[f64], scales: &[f64]) -> f64 {
    norm(&step.iter().zip(scales).map(|(step, scale)| step * scale).collect::<Vec<_>>())
}

impl StepSolver for Newton {
    fn invalidate(&mut self) {
        self.is_current = false;
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        if !std::mem::replace(&mut self.is_current, true) {
            self.prepare(model);
        }
        self.faces.restart(&model.point.gradient, step);
        self.choose_face(step, true);
        let radius = self.aim_at_cauchy_point(model, extent.radius);
        self.faces.search(|v, product| model.times(v, product), step);
        self.choose_face(step, true);
        let (most_faces, least_gain) = if model.is_exact() { EXACT_FACES } else { FACES };
        let (mut kind, mut is_settled) = ("cauchy", false);
        for face in 0..most_faces {
            if face > 0 && model.is_exact() {
                self.move_active_set(model, radius, step);
            }
            let before = self.faces.decrease;
            let Some(found_by) = self.minimize_on_face(model, radius, step) else { break };
            let Some(is_reached) = self.faces.search(|v, product| model.times(v, product), step) else {
                break;
            };
            kind = found_by;
            let has_gained_little =
                is_reached && self.faces.decrease - before <= least_gain * self.faces.decrease;
            let releases = is_reached || self.faces.decrease - before > RELEASING_GAIN * self.faces.decrease;
            is_settled = has_gained_little || !self.choose_face(step, releases);
            if is_settled || model.run.halt().is_some() {
                break;
            }
        }
        let length = self.length(step);
        if kind == "newton" && is_settled && self.add_chebyshev_correction(model, step).is_some() {
            kind = "chebyshev";
        }
        StepInfo { kind, length }
    }

    fn promised_decrease(&self) -> Option<f64> {
        Some(self.faces.decrease)
    }

    fn norm(&self, step: &[f64]) -> f64 {
        if self.scales.is_empty() { norm(step) } else { self.length(step) }
    }
}
