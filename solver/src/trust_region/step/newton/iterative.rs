//! Truncated conjugate gradients (Steihaug, 1983), with a diagonal preconditioner.

use super::Face;
use crate::linalg::conjugate_gradients::{ConjugateGradients, Exit};
use crate::linalg::vector::{add_scaled, dot, max_norm, norm, refill};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::step::forcing_residual;

/// CG stops when the free variables' residual is below this share of the projected gradient of the
/// active ones, which are then released (Dostál's proportioning, 1997). Chosen on CUTEst.
const PROPORTION: f64 = 0.3;
/// The test costs as much as a cheap product, so it is made once in this many iterations.
const BETWEEN_TESTS: usize = 4;
/// No entry of the preconditioner is below this share of the largest.
const SMALLEST_DIAGONAL: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Iterative {
    /// Its residual is the scaled gradient of the model, for the active variables too.
    cg: ConjugateGradients,
    /// The reciprocal of the scaled diagonal, or 0 for an active variable.
    weights: Vec<f64>,
    scratch: Vec<f64>,
}

impl Iterative {
    /// Improves the scaled `step`, at which the model's unscaled gradient is `slopes`. Returns
    /// whether it finished within `most_products`.
    pub(super) fn solve(
        &mut self,
        model: &mut QuadraticModel,
        face: &Face,
        (slopes, diagonal): (&[f64], &[f64]),
        most_products: usize,
        step: &mut [f64],
    ) -> bool {
        let Self { cg, weights, scratch } = self;
        let floor = (SMALLEST_DIAGONAL * max_norm(diagonal)).max(f64::MIN_POSITIVE.sqrt());
        let weight =
            |i: usize| if face.is_free[i] { face.scales[i].powi(2) / diagonal[i].max(floor) } else { 0.0 };
        refill(&mut cg.residual, slopes.iter().zip(face.scales).map(|(slope, scale)| slope / scale));
        refill(weights, (0..step.len()).map(weight));
        refill(scratch, face.gradient.iter().zip(face.scales).map(|(slope, scale)| slope * scale));
        let enough = forcing_residual(norm(scratch)).max(0.1 * model.run.settings.tolerance);
        let is_scaled = face.scales.iter().any(|&scale| scale != 1.0);
        let times = |v: &[f64], product: &mut [f64]| {
            if is_scaled {
                refill(scratch, v.iter().zip(face.scales).map(|(v, scale)| v / scale));
                model.times_again(scratch, product);
                product.iter_mut().zip(face.scales).for_each(|(product, scale)| *product /= scale);
            } else {
                model.times_again(v, product);
            }
            model.run.halt().is_none()
        };
        let precondition =
            |r: &[f64], z: &mut [f64]| z.iter_mut().zip(r).zip(&*weights).for_each(|((z, r), w)| *z = r * w);
        let is_solved = |cg: &ConjugateGradients| {
            let is_due = cg.iterations < BETWEEN_TESTS || cg.iterations.is_multiple_of(BETWEEN_TESTS);
            cg.iterations > 0 && is_due && is_settled(&cg.residual, face, enough)
        };
        let to_boundary = |step: &[f64], direction: &[f64]| {
            let (along, square) = (dot(step, direction), dot(direction, direction));
            let room = (face.radius.powi(2) - dot(step, step)).max(0.0);
            ((along * along + square * room).sqrt() - along) / square
        };
        let exit = cg
            .minimize((step, most_products), times, precondition, is_solved, |x, d, t| t < to_boundary(x, d));
        if exit == Exit::Blocked {
            add_scaled(step, to_boundary(step, &cg.direction), &cg.direction);
        }
        exit != Exit::Unfinished
    }
}

/// Whether the free variables' unscaled gradient is `enough`, or small beside that of the active
/// variables which would leave their bounds.
fn is_settled(residual: &[f64], face: &Face, enough: f64) -> bool {
    let (mut free, mut active) = (0.0, 0.0);
    for (i, (residual, scale)) in residual.iter().zip(face.scales).enumerate() {
        let slope = residual * scale;
        if face.is_free[i] {
            free += slope * slope;
        } else if slope * f64::from(face.inward[i]) < 0.0 {
            active += slope * slope;
        }
    }
    free.sqrt() <= enough.max(PROPORTION * active.sqrt())
}
