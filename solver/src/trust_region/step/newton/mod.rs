//! `newton`: nearly exact steps in an ellipsoid and within bounds, as ingredients of the one loop.
//!
//! A step begins at a projected Cauchy point. It then minimizes the model over one face of the
//! bounds after another, and a projected search between them fixes many variables at once.

mod chebyshev;
mod direct;
mod iterative;
mod shifted_lanczos;
mod subproblem;

use crate::linalg::vector::{add_scaled, clamp, dot, norm};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::{Radii, UNLIMITED};
use crate::trust_region::step::{StepInfo, StepSolver};
use subproblem::Subproblem;

// These were chosen on the problems of CUTEst with bounds.
/// The most trials of a projected search.
const MOST_HALVINGS: usize = 30;
/// The most faces that one step visits, and the share of the decrease that a face must add.
/// Where the model is the function itself, no work on it is wasted.
const FACES: (usize, f64) = (20, 1e-3);
const EXACT_FACES: (usize, f64) = (50, 0.0);
/// After a projected search that adds a smaller share, no variable leaves its bound. That stops zigzags.
const RELEASING_GAIN: f64 = 0.01;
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
    is_free: Vec<bool>,
    inward: Vec<i8>,
    /// How far each variable may move.
    room: Vec<(f64, f64)>,
    /// The model's gradient at the step so far, and its decrease.
    residual: Vec<f64>,
    decrease: f64,
    target: Vec<f64>,
    change: Vec<f64>,
    product: Vec<f64>,
}

impl Newton {
    pub(crate) fn new(is_scaled: bool) -> Self {
        Self { is_scaled, ..Self::default() }
    }

    fn prepare(&mut self, model: &mut QuadraticModel) {
        let n = model.size();
        self.subproblem.prepare(model);
        self.scales.resize(n, if self.is_scaled { 0.0 } else { 1.0 });
        self.is_free.resize(n, true);
        self.inward.resize(n, 0);
        [&mut self.target, &mut self.change, &mut self.product].into_iter().for_each(|v| v.resize(n, 0.0));
        self.room.clear();
        self.room.extend(model.point.x.iter().enumerate().map(|(i, x)| {
            let (lower, upper) = model.set.range(i);
            (lower - x, upper - x)
        }));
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

    /// Frees the variables that are not pressed against a bound. Returns whether any changed.
    fn choose_face(&mut self, step: &[f64], releases: bool) -> bool {
        let mut has_changed = false;
        for (i, is_free) in self.is_free.iter_mut().enumerate() {
            let ((lower, upper), slope) = (self.room[i], if releases { self.residual[i] } else { f64::NAN });
            let may_move =
                (step[i] > lower || slope <= 0.0) && (step[i] < upper || slope >= 0.0) && lower < upper;
            self.inward[i] = i8::from(step[i] < upper) - i8::from(step[i] > lower);
            has_changed |= std::mem::replace(is_free, may_move) != may_move;
        }
        if has_changed {
            self.subproblem.invalidate();
        }
        has_changed
    }

    /// Points `target` down the scaled gradient, as far as the model falls. Returns the radius to
    /// use, which is chosen here if the region has no size yet.
    fn aim_at_cauchy_point(&mut self, model: &mut QuadraticModel, radius: f64) -> f64 {
        for (i, target) in self.target.iter_mut().enumerate() {
            *target = if self.is_free[i] { -self.residual[i] / self.scales[i].powi(2) } else { 0.0 };
        }
        let length = self.length(&self.target).max(f64::MIN_POSITIVE);
        self.target.iter_mut().for_each(|entry| *entry /= length);
        model.times(&self.target, &mut self.product);
        let curvature = dot(&self.target, &self.product);
        let mut radius = radius;
        if radius >= UNLIMITED {
            let unit = self.length(&model.point.x).max(norm(&self.scales));
            radius = if model.is_exact() { 1e3 * unit } else { unit };
        }
        let stride = if curvature > 0.0 { radius.min(length / curvature) } else { radius };
        self.target.iter_mut().for_each(|entry| *entry *= stride);
        radius
    }

    /// Moves `step` toward `target` along the projected path, halving until the model falls enough.
    /// Returns whether the target was reached untouched, or `None` if the step did not move.
    fn search(&mut self, model: &mut QuadraticModel, step: &mut [f64]) -> Option<bool> {
        let breakpoints =
            step.iter().zip(&self.target).zip(&self.room).map(|((from, &to), &(lower, upper))| {
                if to < lower || to > upper { (clamp(to, lower, upper) - from) / (to - from) } else { 1.0 }
            });
        let (first, is_inside) = breakpoints.fold((1.0_f64, true), |(first, is_inside), share| {
            (if share > 0.0 { first.min(share) } else { first }, is_inside && share >= 1.0)
        });
        let mut share = 1.0;
        for halvings in 0..MOST_HALVINGS {
            let end = |i: usize| {
                clamp(step[i] + share * (self.target[i] - step[i]), self.room[i].0, self.room[i].1)
            };
            self.change.iter_mut().enumerate().for_each(|(i, change)| *change = end(i) - step[i]);
            model.times(&self.change, &mut self.product);
            let slope = dot(&self.residual, &self.change);
            let decrease = -slope - 0.5 * dot(&self.change, &self.product);
            if decrease > 0.0 && decrease >= -0.01 * slope {
                for ((step, target), &(lower, upper)) in step.iter_mut().zip(&self.target).zip(&self.room) {
                    *step = clamp(*step + share * (target - *step), lower, upper);
                }
                add_scaled(&mut self.residual, 1.0, &self.product);
                self.decrease += decrease;
                return Some(is_inside && halvings == 0);
            }
            if is_inside && halvings > 2 {
                break;
            }
            // Stopping on the first bound, not short of it, lets the next face fix that variable.
            let is_last = 0.5 * share < first || halvings + 5 == MOST_HALVINGS;
            share = if share > 1.001 * first && is_last { first * (1.0 + 1e-12) } else { 0.5 * share };
        }
        None
    }

    /// Sets `target` to the model's minimizer on the face of `step`.
    fn minimize_on_face(
        &mut self,
        model: &mut QuadraticModel,
        radius: f64,
        step: &[f64],
    ) -> Option<&'static str> {
        self.change
            .iter_mut()
            .enumerate()
            .for_each(|(i, moved)| *moved = if self.is_free[i] { 0.0 } else { step[i] });
        let spent = self.length(&self.change);
        self.product.fill(0.0);
        if spent > 0.0 {
            model.times(&self.change, &mut self.product);
        }
        for (i, slope) in self.product.iter_mut().enumerate() {
            *slope = if self.is_free[i] { (*slope + model.point.gradient[i]) / self.scales[i] } else { 0.0 };
            self.target[i] = if self.is_free[i] { step[i] * self.scales[i] } else { 0.0 };
        }
        let radius = radius * (1.0 - (spent / radius).powi(2)).sqrt();
        (radius > 0.0 && norm(&self.product) > 0.0).then_some(())?;
        let face = Face {
            is_free: &self.is_free,
            inward: &self.inward,
            scales: &self.scales,
            gradient: &self.product,
            radius,
        };
        let kind = self.subproblem.solve(model, &face, &self.residual, &mut self.target);
        for (i, target) in self.target.iter_mut().enumerate() {
            *target = if self.is_free[i] { *target / self.scales[i] } else { step[i] };
        }
        Some(kind)
    }

    fn length(&self, step: &[f64]) -> f64 {
        norm(&step.iter().zip(&self.scales).map(|(step, scale)| step * scale).collect::<Vec<_>>())
    }
}

impl StepSolver for Newton {
    fn invalidate(&mut self) {
        self.is_current = false;
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        if !std::mem::replace(&mut self.is_current, true) {
            self.prepare(model);
        }
        step.fill(0.0);
        self.residual.clone_from(&model.point.gradient);
        self.decrease = 0.0;
        self.choose_face(step, true);
        let radius = self.aim_at_cauchy_point(model, extent.radius);
        self.search(model, step);
        self.choose_face(step, true);
        let (most_faces, least_gain) = if model.is_exact() { EXACT_FACES } else { FACES };
        let (mut kind, mut is_settled) = ("cauchy", false);
        for _ in 0..most_faces {
            let before = self.decrease;
            let Some(found_by) = self.minimize_on_face(model, radius, step) else { break };
            let Some(is_reached) = self.search(model, step) else { break };
            kind = found_by;
            let has_gained_little = is_reached && self.decrease - before <= least_gain * self.decrease;
            let releases = is_reached || self.decrease - before > RELEASING_GAIN * self.decrease;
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
        Some(self.decrease)
    }

    fn norm(&self, step: &[f64]) -> f64 {
        if self.scales.is_empty() { norm(step) } else { self.length(step) }
    }
}
