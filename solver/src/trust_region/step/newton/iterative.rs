//! Truncated conjugate gradients (Steihaug, 1983), with a diagonal preconditioner.

use super::Face;
use crate::linalg::vector::{add_scaled, dot, max_norm, norm};
use crate::trust_region::model::QuadraticModel;

/// The residual must fall to this share of the gradient, and further near a solution.
const FORCING: f64 = 0.01;
/// A face is left once its residual is this share of the pull on the variables that it holds at their
/// bounds. More work on it would be undone when they are freed.
const PROPORTION: f64 = 0.3;
/// Products between two tests of the residual.
const BETWEEN_TESTS: usize = 4;

#[derive(Default)]
pub(super) struct Iterative {
    /// The scaled gradient of the model, for the variables at their bounds too.
    residual: Vec<f64>,
    /// The reciprocal of the scaled diagonal, or 0 for a variable at a bound.
    weights: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
    product: Vec<f64>,
}

impl Iterative {
    /// Improves the scaled `step`, at which the model's unscaled gradient is `slopes`. Returns
    /// whether it finished within `most_products`.
    pub(super) fn solve(
        &mut self,
        model: &mut QuadraticModel<'_, '_>,
        face: &Face<'_>,
        (slopes, diagonal): (&[f64], &[f64]),
        most_products: usize,
        step: &mut [f64],
    ) -> bool {
        let floor = (1e-10 * max_norm(diagonal)).max(f64::MIN_POSITIVE.sqrt());
        let weight =
            |i: usize| if face.is_free[i] { face.scales[i].powi(2) / diagonal[i].max(floor) } else { 0.0 };
        refill(&mut self.residual, slopes.iter().zip(face.scales).map(|(slope, scale)| slope / scale));
        refill(&mut self.weights, (0..step.len()).map(weight));
        refill(&mut self.scratch, face.gradient.iter().zip(face.scales).map(|(slope, scale)| slope * scale));
        refill(&mut self.direction, step.iter().map(|_| 0.0));
        self.product.resize(step.len(), 0.0);
        let first = norm(&self.scratch);
        let enough = (first * first.sqrt().min(FORCING)).max(0.1 * model.run.settings.tolerance);
        let is_scaled = face.scales.iter().any(|&scale| scale != 1.0);
        let (mut last, mut length_square) = (1.0, dot(step, step));
        for products in 0..most_products {
            refill(&mut self.scratch, self.residual.iter().zip(&self.weights).map(|(r, weight)| r * weight));
            let weighted = dot(&self.scratch, &self.residual);
            let is_due = products > 0 && (products < BETWEEN_TESTS || products.is_multiple_of(BETWEEN_TESTS));
            if (is_due && self.is_settled(face, enough))
                || !weighted.is_normal()
                || model.run.halt().is_some()
            {
                return true;
            }
            let memory = weighted / std::mem::replace(&mut last, weighted);
            self.direction.iter_mut().zip(&self.scratch).for_each(|(d, z)| *d = memory * *d - z);
            self.multiply(model, is_scaled.then_some(face.scales));
            let stride = weighted / dot(&self.direction, &self.product);
            let (along, square) = (dot(step, &self.direction), dot(&self.direction, &self.direction));
            let room = (face.radius.powi(2) - length_square).max(0.0);
            let boundary = ((along * along + square * room).sqrt() - along) / square;
            if !(0.0..boundary).contains(&stride) {
                add_scaled(step, boundary, &self.direction);
                return true;
            }
            length_square += stride * (2.0 * along + stride * square);
            add_scaled(step, stride, &self.direction);
            add_scaled(&mut self.residual, stride, &self.product);
        }
        false
    }

    /// Whether the free variables' unscaled gradient is `enough`, or small beside the pull on the others.
    fn is_settled(&self, face: &Face<'_>, enough: f64) -> bool {
        let (mut free, mut pull) = (0.0, 0.0);
        for (i, (residual, scale)) in self.residual.iter().zip(face.scales).enumerate() {
            let slope = residual * scale;
            if face.is_free[i] {
                free += slope * slope;
            } else if slope * f64::from(face.inward[i]) < 0.0 {
                pull += slope * slope;
            }
        }
        free.sqrt() <= enough.max(PROPORTION * pull.sqrt())
    }

    /// The scaled Hessian times the direction.
    fn multiply(&mut self, model: &mut QuadraticModel<'_, '_>, scales: Option<&[f64]>) {
        let Some(scales) = scales else { return model.times_again(&self.direction, &mut self.product) };
        refill(&mut self.scratch, self.direction.iter().zip(scales).map(|(d, scale)| d / scale));
        model.times_again(&self.scratch, &mut self.product);
        self.product.iter_mut().zip(scales).for_each(|(product, scale)| *product /= scale);
    }
}

fn refill(vector: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
    vector.clear();
    vector.extend(values);
}
