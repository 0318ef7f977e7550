//! Plain conjugate gradients on the model, with no matrix and no region.

use crate::linalg::vector::{add_scaled, dot, max_norm};
use crate::trust_region::model::QuadraticModel;

pub(super) enum Ending {
    /// The model's gradient is small enough.
    Solved,
    /// The iterations or the time ran out.
    Spent,
    /// A direction whose Rayleigh quotient is not positive, and that quotient.
    Curved(Vec<f64>, f64),
}

/// Overwrites `step` with the first iterate at which the model's gradient is at most `enough`.
pub(super) fn solve(
    model: &mut QuadraticModel<'_, '_>,
    enough: f64,
    most_iterations: usize,
    step: &mut [f64],
) -> Ending {
    let mut residual: Vec<f64> = model.point.gradient.iter().map(|g| -g).collect();
    let (mut direction, mut product) = (residual.clone(), residual.clone());
    let mut squares = dot(&residual, &residual);
    step.fill(0.0);
    for _ in 0..most_iterations {
        model.times(&direction, &mut product);
        let curvature = dot(&direction, &product);
        if curvature <= 0.0 || curvature.is_nan() {
            let quotient = curvature / dot(&direction, &direction);
            return Ending::Curved(direction, quotient);
        }
        add_scaled(step, squares / curvature, &direction);
        add_scaled(&mut residual, -squares / curvature, &product);
        if max_norm(&residual) <= enough {
            return Ending::Solved;
        }
        if model.run.halt().is_some() {
            break;
        }
        let before = std::mem::replace(&mut squares, dot(&residual, &residual));
        direction.iter_mut().zip(&residual).for_each(|(d, r)| *d = r + squares / before * *d);
    }
    Ending::Spent
}
