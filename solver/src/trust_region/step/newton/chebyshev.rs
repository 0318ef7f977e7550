//! Chebyshev's third-order correction, which bends a step `s` along a curved valley.
//!
//! Adding `a = −½ (H + λD²)⁻¹ ∇³f[s, s]` keeps the gradient as the quadratic model predicts it, to
//! second order. It costs one gradient and reuses the factors.

use super::{Face, Newton};
use crate::Model;
use crate::linalg::vector::{clamp, norm};
use crate::trust_region::model::QuadraticModel;

/// The share of the step over which the third derivative is measured (Transtrum and Sethna, 2012).
const PROBE: f64 = 0.1;
/// For a step this much shorter than the point, the difference of gradients is only rounding.
const SHORTEST: f64 = 1e-7;
/// The longest correction, relative to the step, and the longest that points back along it. Chosen on CUTEst.
const LONGEST: f64 = 1.0;
const LONGEST_BACKWARD: f64 = 0.4;

impl Newton {
    /// Adds the correction to `step`, if one can be found.
    pub(super) fn add_chebyshev_correction(
        &mut self,
        model: &mut QuadraticModel,
        step: &mut [f64],
    ) -> Option<()> {
        let length = self.length(step);
        let has_third = model.run.settings.model == Model::Exact && !model.is_exact();
        (has_third && length > SHORTEST * self.length(&model.point.x)).then_some(())?;
        self.measure_third_derivative(model, step);
        let face = Face {
            is_free: &self.faces.is_free,
            inward: &self.faces.inward,
            scales: &self.scales,
            gradient: &self.faces.product,
            radius: length,
        };
        self.subproblem.direct()?.solve_again(model.hessian.matrix(), &face, &mut self.faces.target)?;
        let size = norm(&self.faces.target);
        size.is_finite().then_some(())?;
        let along: f64 =
            self.faces.target.iter().zip(&*step).zip(&self.scales).map(|((a, s), d)| a * s * d).sum();
        let longest = if along < -0.7 * size * length { LONGEST_BACKWARD } else { LONGEST };
        let weight = (longest * length / size).min(1.0);
        for (i, step) in step.iter_mut().enumerate() {
            *step = clamp(
                *step + weight * self.faces.target[i] / self.scales[i],
                self.faces.room[i].0,
                self.faces.room[i].1,
            );
        }
        Some(())
    }

    /// Leaves `½ ∇³f[s, s]`, scaled and on the free variables, in `product`.
    fn measure_third_derivative(&mut self, model: &mut QuadraticModel, step: &[f64]) {
        self.faces
            .target
            .iter_mut()
            .zip(&model.point.x)
            .zip(step)
            .for_each(|((to, x), s)| *to = x + PROBE * s);
        model.run.evaluations.values += 1;
        model.run.evaluations.gradients += 1;
        model.function.gradient(&self.faces.target, &mut self.faces.product);
        for (i, (entry, g)) in self.faces.product.iter_mut().zip(&model.point.gradient).enumerate() {
            let surplus = *entry - g - PROBE * (self.faces.residual[i] - g);
            *entry = if self.faces.is_free[i] { surplus / (PROBE * PROBE * self.scales[i]) } else { 0.0 };
        }
    }
}
