//! Truncated conjugate gradients (Steihaug, 1983), with a diagonal preconditioner.

use super::Face;
use crate::trust_region::model::Local;
use crate::vector::{add_scaled, dot, max_norm, norm};

/// The residual must fall to this share of the gradient, and further near a solution.
const FORCING: f64 = 0.01;

#[derive(Default)]
pub(super) struct Iterative {
    residual: Vec<f64>,
    /// The reciprocal of the scaled diagonal.
    weights: Vec<f64>,
    direction: Vec<f64>,
    unscaled: Vec<f64>,
    product: Vec<f64>,
}

impl Iterative {
    /// Improves the scaled `step`, at which the model's unscaled gradient is `slopes`. Returns
    /// whether it finished within `most_products`.
    pub(super) fn solve(
        &mut self,
        local: &mut Local<'_, '_>,
        face: &Face<'_>,
        (slopes, diagonal): (&[f64], &[f64]),
        most_products: usize,
        step: &mut [f64],
    ) -> bool {
        let n = step.len();
        let floor = (1e-10 * max_norm(diagonal)).max(f64::MIN_POSITIVE.sqrt());
        self.residual =
            (0..n).map(|i| if face.is_free[i] { slopes[i] / face.scales[i] } else { 0.0 }).collect();
        self.weights = (0..n).map(|i| face.scales[i].powi(2) / diagonal[i].max(floor)).collect();
        [&mut self.direction, &mut self.unscaled, &mut self.product]
            .into_iter()
            .for_each(|v| *v = vec![0.0; n]);
        let size =
            |v: &[f64]| norm(&v.iter().zip(face.scales).map(|(v, scale)| v * scale).collect::<Vec<_>>());
        let first = size(face.gradient);
        let enough = (first * first.sqrt().min(FORCING)).max(0.1 * local.run.settings.tolerance);
        let mut last = 1.0;
        for products in 0..most_products {
            let (mut weighted, mut squares) = (0.0, 0.0);
            for ((r, weight), scale) in self.residual.iter().zip(&self.weights).zip(face.scales) {
                (weighted, squares) = (weighted + r * r * weight, squares + (r * scale).powi(2));
            }
            if (products > 0 && squares.sqrt() <= enough)
                || !weighted.is_normal()
                || local.run.halt().is_some()
            {
                return true;
            }
            self.turn(local, face, weighted / std::mem::replace(&mut last, weighted));
            let stride = weighted / dot(&self.direction, &self.product);
            let (along, square) = (dot(step, &self.direction), dot(&self.direction, &self.direction));
            let room = (face.radius.powi(2) - dot(step, step)).max(0.0);
            let boundary = ((along * along + square * room).sqrt() - along) / square;
            if !(0.0..boundary).contains(&stride) {
                add_scaled(step, boundary, &self.direction);
                return true;
            }
            add_scaled(step, stride, &self.direction);
            add_scaled(&mut self.residual, stride, &self.product);
        }
        false
    }

    /// The next direction, and the scaled Hessian times it.
    fn turn(&mut self, local: &mut Local<'_, '_>, face: &Face<'_>, memory: f64) {
        for (i, (direction, unscaled)) in self.direction.iter_mut().zip(&mut self.unscaled).enumerate() {
            *direction = memory * *direction - self.weights[i] * self.residual[i];
            *unscaled = *direction / face.scales[i];
        }
        local.times(&self.unscaled, &mut self.product);
        for ((product, scale), &is_free) in self.product.iter_mut().zip(face.scales).zip(face.is_free) {
            *product = if is_free { *product / scale } else { 0.0 };
        }
    }
}
