//! The step of SBMIN (Sartenaer, §4): the exact Cauchy point, then preconditioned conjugate
//! gradients on the variables that it leaves free.

use super::band::Band;
use super::cauchy::{PathSearch, Ray, StepBounds};
use super::{StepInfo, StepSolver};
use crate::linalg::vector::{add_scaled, dot, max_norm, norm, scale};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// The most faces of the box that one step explores.
const MOST_FACES: usize = 50;
/// A face is barren if it adds less than this share to the decrease.
const BARREN: f64 = 0.01;
/// The step ends after this many barren faces in a row.
const MOST_BARREN: usize = 5;

#[derive(Default)]
pub(crate) struct Sbmin {
    search: Option<PathSearch>,
    band: Band,
    room: StepBounds,
    is_free: Vec<bool>,
    /// The model's gradient at the step so far; zero at the fixed variables.
    residual: Vec<f64>,
    preconditioned: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    decrease: f64,
}

impl Sbmin {
    /// Intersects the region with the bounds, and points down the gradient within them.
    fn begin(&mut self, model: &QuadraticModel<'_, '_>, extent: Radii<'_>) {
        let n = model.size();
        let Self { room, preconditioned, direction, product, .. } = self;
        for vector in [&mut room.lower, &mut room.upper, preconditioned, direction, product] {
            vector.resize(n, 0.0);
        }
        self.is_free.resize(n, true);
        self.residual.clone_from(&model.point.gradient);
        for (variable, (x, &g)) in model.point.x.iter().zip(&self.residual).enumerate() {
            let ((lower, upper), width) = (model.set.range(variable), extent.width(variable));
            let (lower, upper) = ((lower - x).max(-width), (upper - x).min(width));
            (self.room.lower[variable], self.room.upper[variable]) = (lower, upper);
            self.direction[variable] =
                if (g > 0.0 && lower < 0.0) || (g < 0.0 && upper > 0.0) { -g } else { 0.0 };
        }
        self.decrease = 0.0;
    }

    /// Follows `direction`, whose `product` is known, and fixes the variables that end on a side.
    fn bend(&mut self, model: &mut QuadraticModel<'_, '_>, step: &mut [f64]) {
        let hessian = model.hessian.matrix();
        let ray = Ray { direction: &self.direction, product: &self.product, gradient: &self.residual };
        let search = self.search.get_or_insert_with(|| PathSearch::new(hessian));
        self.decrease += search.advance(hessian, &self.room, &ray, step);
        model.times(step, &mut self.residual);
        for (variable, (residual, g)) in self.residual.iter_mut().zip(&model.point.gradient).enumerate() {
            let is_free =
                self.room.lower[variable] < step[variable] && step[variable] < self.room.upper[variable];
            self.is_free[variable] = is_free;
            *residual = if is_free { *residual + g } else { 0.0 };
        }
    }

    /// Runs conjugate gradients on one face. Returns whether `direction` leads off it.
    fn explore(&mut self, model: &mut QuadraticModel<'_, '_>, enough: f64, step: &mut [f64]) -> bool {
        self.band.factorize(model.hessian.matrix(), &self.is_free);
        self.direction.fill(0.0);
        let mut last_weight = 1.0;
        for _ in 0..3 * self.is_free.iter().filter(|&&is_free| is_free).count() + 10 {
            self.band.solve(&self.residual, &mut self.preconditioned);
            let weight = dot(&self.residual, &self.preconditioned);
            // A stiff variable can make up nearly all of the gradient and none of the decrease.
            let is_solved = weight <= BARREN * self.decrease && norm(&self.residual) <= enough;
            if is_solved || !weight.is_normal() || model.run.halt().is_some() {
                break;
            }
            let memory = weight / std::mem::replace(&mut last_weight, weight);
            self.direction.iter_mut().zip(&self.preconditioned).for_each(|(d, z)| *d = memory * *d - z);
            model.times(&self.direction, &mut self.product);
            self.product
                .iter_mut()
                .zip(&self.is_free)
                .for_each(|(q, &is_free)| *q = if is_free { *q } else { 0.0 });
            let stride = weight / dot(&self.direction, &self.product);
            if !(stride > 0.0 && stride.is_finite() && self.stays_inside(step, stride)) {
                return true;
            }
            add_scaled(step, stride, &self.direction);
            add_scaled(&mut self.residual, stride, &self.product);
            self.decrease += 0.5 * stride * weight;
        }
        false
    }

    fn stays_inside(&self, step: &[f64], stride: f64) -> bool {
        let ends = step.iter().zip(&self.direction).map(|(step, rate)| step + stride * rate);
        let sides = self.room.lower.iter().zip(&self.room.upper);
        ends.zip(sides).fold(true, |inside, (end, (&lower, &upper))| inside & (lower <= end) & (end <= upper))
    }
}

/// The residual at which an inner iteration may stop, for a projected gradient of this `length`.
/// The forcing term gives superlinear convergence; a model that is the function is solved outright.
pub(super) fn enough_residual(model: &mut QuadraticModel<'_, '_>, length: f64) -> f64 {
    let forced = length * length.sqrt().min(0.01);
    if model.is_exact() { forced.min(0.5 * model.run.settings.tolerance) } else { forced }
}

impl StepSolver for Sbmin {
    fn propose(
        &mut self,
        model: &mut QuadraticModel<'_, '_>,
        extent: Radii<'_>,
        step: &mut [f64],
    ) -> StepInfo {
        model.assemble();
        self.begin(model, extent);
        let length = norm(&self.direction);
        let enough = enough_residual(model, length);
        scale(&mut self.direction, 1.0 / length.max(f64::MIN_POSITIVE));
        model.times(&self.direction, &mut self.product);
        step.fill(0.0);
        self.bend(model, step);
        let (cauchy_decrease, mut barren) = (self.decrease, 0);
        for _ in 0..MOST_FACES {
            let before = self.decrease;
            if barren == MOST_BARREN || !self.explore(model, enough, step) {
                break;
            }
            self.bend(model, step);
            barren = if self.decrease - before < BARREN * self.decrease { barren + 1 } else { 0 };
        }
        StepInfo {
            kind: if self.decrease > cauchy_decrease { "cg" } else { "cauchy" },
            length: max_norm(step),
        }
    }
}
