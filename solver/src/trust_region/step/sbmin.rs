//! The step of SBMIN (Sartenaer, §4): the exact Cauchy point, then preconditioned conjugate
//! gradients on the variables that it leaves free.

use super::band::Band;
use super::cauchy::{PathSearch, Ray, StepBounds};
use super::{StepInfo, StepSolver, forcing_residual};
use crate::linalg::conjugate_gradients::{ConjugateGradients, Exit};
use crate::linalg::vector::{max_norm, norm, scale};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// The most faces of the box that one step explores.
const MOST_FACES: usize = 50;
/// A face gains little if it adds less than this share to the decrease. Chosen on CUTEst, like the next.
const SLIGHT_GAIN: f64 = 0.01;
/// The step ends after this many such faces in a row.
const MOST_SLIGHT_GAINS: usize = 5;

#[derive(Default)]
pub(crate) struct Sbmin {
    search: Option<PathSearch>,
    band: Band,
    room: StepBounds,
    is_free: Vec<bool>,
    /// Its residual is the model's gradient at the step so far, and zero at the fixed variables.
    cg: ConjugateGradients,
}

impl Sbmin {
    /// Intersects the region with the bounds, and points down the gradient within them.
    fn begin(&mut self, model: &QuadraticModel, extent: Radii) {
        let n = model.size();
        let Self { room, cg, .. } = self;
        for vector in [&mut room.lower, &mut room.upper, &mut cg.direction, &mut cg.product] {
            vector.resize(n, 0.0);
        }
        self.is_free.resize(n, true);
        self.cg.residual.clone_from(&model.point.gradient);
        for (variable, (x, &g)) in model.point.x.iter().zip(&self.cg.residual).enumerate() {
            let ((lower, upper), width) = (model.set.range(variable), extent.width(variable));
            let (lower, upper) = ((lower - x).max(-width), (upper - x).min(width));
            (self.room.lower[variable], self.room.upper[variable]) = (lower, upper);
            self.cg.direction[variable] =
                if (g > 0.0 && lower < 0.0) || (g < 0.0 && upper > 0.0) { -g } else { 0.0 };
        }
        self.cg.decrease = 0.0;
    }

    /// Follows `direction`, whose `product` is known, and fixes the variables that end on a side.
    fn projected_search(&mut self, model: &mut QuadraticModel, step: &mut [f64]) {
        let hessian = model.hessian.matrix();
        let ray =
            Ray { direction: &self.cg.direction, product: &self.cg.product, gradient: &self.cg.residual };
        let search = self.search.get_or_insert_with(|| PathSearch::new(hessian));
        self.cg.decrease += search.advance(hessian, &self.room, &ray, step);
        model.times(step, &mut self.cg.residual);
        for (variable, (residual, g)) in self.cg.residual.iter_mut().zip(&model.point.gradient).enumerate() {
            let is_free =
                self.room.lower[variable] < step[variable] && step[variable] < self.room.upper[variable];
            self.is_free[variable] = is_free;
            *residual = if is_free { *residual + g } else { 0.0 };
        }
    }

    /// Runs conjugate gradients on one face. Returns whether `direction` leads off it.
    fn minimize_on_face(&mut self, model: &mut QuadraticModel, enough: f64, step: &mut [f64]) -> bool {
        self.band.factorize(model.hessian.matrix(), &self.is_free);
        let times = |v: &[f64], product: &mut [f64]| {
            model.times(v, product);
            product
                .iter_mut()
                .zip(&self.is_free)
                .for_each(|(q, &is_free)| *q = if is_free { *q } else { 0.0 });
            model.run.halt().is_none()
        };
        // A stiff variable can make up nearly all of the gradient and none of the decrease.
        let is_solved = |cg: &ConjugateGradients| {
            cg.weighted_residual <= SLIGHT_GAIN * cg.decrease && norm(&cg.residual) <= enough
        };
        let is_inside = |step: &[f64], direction: &[f64], length: f64| {
            let ends = step.iter().zip(direction).map(|(step, rate)| step + length * rate);
            let sides = self.room.lower.iter().zip(&self.room.upper);
            ends.zip(sides)
                .fold(true, |inside, (end, (&lower, &upper))| inside & (lower <= end) & (end <= upper))
        };
        let limit = 3 * self.is_free.iter().filter(|&&is_free| is_free).count() + 10;
        self.cg.minimize((step, limit), times, |r, z| self.band.solve(r, z), is_solved, is_inside)
            == Exit::Blocked
    }
}

/// As [`forcing_residual`], but a quadratic function is solved to the tolerance at once.
pub(super) fn enough_residual(model: &mut QuadraticModel, length: f64) -> f64 {
    let forced = forcing_residual(length);
    if model.is_exact() { forced.min(0.5 * model.run.settings.tolerance) } else { forced }
}

impl StepSolver for Sbmin {
    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        model.assemble();
        self.begin(model, extent);
        let length = norm(&self.cg.direction);
        let enough = enough_residual(model, length);
        scale(&mut self.cg.direction, 1.0 / length.max(f64::MIN_POSITIVE));
        model.times(&self.cg.direction, &mut self.cg.product);
        step.fill(0.0);
        self.projected_search(model, step);
        let (cauchy_decrease, mut slight_gains) = (self.cg.decrease, 0);
        for _ in 0..if model.run.settings.no_additions { 1 } else { MOST_FACES } {
            let before = self.cg.decrease;
            if slight_gains == MOST_SLIGHT_GAINS || !self.minimize_on_face(model, enough, step) {
                break;
            }
            self.projected_search(model, step);
            slight_gains =
                if self.cg.decrease - before < SLIGHT_GAIN * self.cg.decrease { slight_gains + 1 } else { 0 };
        }
        StepInfo {
            kind: if self.cg.decrease > cauchy_decrease { "cg" } else { "cauchy" },
            length: max_norm(step),
        }
    }
}
