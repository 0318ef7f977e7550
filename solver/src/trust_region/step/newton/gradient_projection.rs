//! Accelerated gradient projection (Beck and Teboulle, 2009), to move the active set far between two faces.
//!
//! On a mesh, the minimizer over a face releases only the active variables next to the free ones, so the
//! free boundary moves one cell for each factorization. Here it moves about one cell for each product.

use crate::linalg::sparse::absolute_row_sums;
use crate::linalg::vector::{clamp, dot, refill};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::step::active_set::ActiveSet;

/// Progress is looked at once in this many iterations, since that costs as much as one.
const BETWEEN_TESTS: usize = 8;

#[derive(Default)]
pub(super) struct GradientProjection {
    /// The step length of each variable: `1 / Σⱼ |Hᵢⱼ|`, which is safe by Gershgorin's theorem.
    lengths: Vec<f64>,
    /// The latest gradient step, before its projection.
    unprojected: Vec<f64>,
}

impl GradientProjection {
    /// Lowers the model of a quadratic function from `step`, with up to so many products.
    /// The result is taken if it is lower and `is_inside` the region. `faces.is_free` is overwritten.
    pub(super) fn minimize(
        &mut self,
        model: &mut QuadraticModel,
        faces: &mut ActiveSet,
        (step, products): (&mut [f64], usize),
        is_inside: impl Fn(&[f64]) -> bool,
    ) {
        if self.lengths.is_empty() {
            let sums = absolute_row_sums(model.hessian.matrix());
            self.lengths = sums.iter().map(|&sum| if sum > 0.0 { 1.0 / sum } else { 0.0 }).collect();
        }
        let ActiveSet { target, product, room, residual, is_free, decrease, .. } = faces;
        target.copy_from_slice(step);
        refill(product, residual.iter().zip(&model.point.gradient).map(|(r, g)| r - g));
        self.unprojected.resize(step.len(), 0.0);
        let (mut reached, mut since_restart) = (*decrease, 0.0);
        for iteration in 1..=products {
            // The gradient step is linear in the point, so momentum may be added after it.
            let momentum = since_restart / (since_restart + 3.0);
            let slopes = product.iter().zip(&model.point.gradient).zip(&self.lengths);
            for (((s, last), &(lower, upper)), ((hs, g), length)) in
                target.iter_mut().zip(&mut self.unprojected).zip(&*room).zip(slopes)
            {
                let next = *s - length * (g + hs);
                *s = clamp(next + momentum * (next - std::mem::replace(last, next)), lower, upper);
            }
            model.times_again(target, product);
            since_restart += 1.0;
            if iteration % BETWEEN_TESTS != 0 && iteration < products {
                continue;
            }
            let before = std::mem::replace(
                &mut reached,
                -dot(target, &model.point.gradient) - 0.5 * dot(target, product),
            );
            if reached < before {
                since_restart = 0.0;
            }
            let mut has_moved = false;
            for ((is_free, &s), &(lower, upper)) in is_free.iter_mut().zip(&*target).zip(&*room) {
                let has_room = (lower < s) & (s < upper);
                has_moved |= std::mem::replace(is_free, has_room) != has_room;
            }
            if !has_moved || model.run.halt().is_some() {
                break;
            }
        }
        if reached > *decrease && is_inside(target) {
            step.copy_from_slice(target);
            refill(residual, product.iter().zip(&model.point.gradient).map(|(hs, g)| g + hs));
            *decrease = reached;
        }
    }
}
