//! Preconditioned conjugate gradients on a quadratic `q` (Nocedal and Wright, Algorithm 5.3).

use super::vector::{add_scaled, dot};

/// Why the iteration ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    Solved,
    /// Along `direction` the curvature is not positive, or `admits` refused the minimizer.
    Blocked,
    /// The iterations ran out, or `times` asked to stop.
    Unfinished,
}

#[derive(Default)]
pub(crate) struct ConjugateGradients {
    /// The gradient of `q` at the iterate. The caller sets it before the first.
    pub(crate) residual: Vec<f64>,
    /// The latest direction, and the Hessian times it.
    pub(crate) direction: Vec<f64>,
    pub(crate) product: Vec<f64>,
    /// `r'M⁻¹r`, for the residual `r` and the preconditioner `M`.
    pub(crate) weighted_residual: f64,
    /// Each iteration adds its decrease of `q`.
    pub(crate) decrease: f64,
    pub(crate) iterations: usize,
    preconditioned: Vec<f64>,
}

impl ConjugateGradients {
    /// Improves `x` until `is_solved`. `times` multiplies by the Hessian, or returns `false` to stop.
    /// `admits(x, d, t)` says whether the iterate may move to `x + t d`.
    pub(crate) fn minimize(
        &mut self,
        (x, max_iterations): (&mut [f64], usize),
        mut times: impl FnMut(&[f64], &mut [f64]) -> bool,
        mut precondition: impl FnMut(&[f64], &mut [f64]),
        is_solved: impl Fn(&Self) -> bool,
        mut admits: impl FnMut(&[f64], &[f64], f64) -> bool,
    ) -> Exit {
        self.direction.clear();
        for vector in [&mut self.direction, &mut self.product, &mut self.preconditioned] {
            vector.resize(x.len(), 0.0);
        }
        (self.weighted_residual, self.iterations) = (f64::INFINITY, 0);
        loop {
            precondition(&self.residual, &mut self.preconditioned);
            let weighted = dot(&self.residual, &self.preconditioned);
            let beta = weighted / std::mem::replace(&mut self.weighted_residual, weighted);
            if !weighted.is_normal() || is_solved(self) {
                return Exit::Solved;
            }
            self.direction.iter_mut().zip(&self.preconditioned).for_each(|(d, z)| *d = beta * *d - z);
            if self.iterations == max_iterations || !times(&self.direction, &mut self.product) {
                return Exit::Unfinished;
            }
            let alpha = weighted / dot(&self.direction, &self.product);
            if !(alpha > 0.0 && alpha.is_finite() && admits(x, &self.direction, alpha)) {
                return Exit::Blocked;
            }
            add_scaled(x, alpha, &self.direction);
            add_scaled(&mut self.residual, alpha, &self.product);
            self.decrease += 0.5 * alpha * weighted;
            self.iterations += 1;
        }
    }
}
