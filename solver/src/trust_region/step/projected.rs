//! A step in any convex set that is given by its projection.
//!
//! It is the spectral projected gradient method on the model. Each move heads for a projection,
//! so convexity keeps it in the set, and it is the best such move within the box. The first one
//! is a generalized Cauchy point.

use super::sbmin::enough_residual;
use super::{StepInfo, StepSolver, line_minimizer};
use crate::linalg::vector::{add_scaled, dot, max_norm};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// Bounds the work of one step, which the forcing term normally ends first.
const MOST_MOVES: usize = 1000;
/// A move may stretch this far along the gradient, as a multiple of the region's size, before it is projected.
const FARTHEST: f64 = 1e3;

#[derive(Default)]
pub(crate) struct SpectralGradient {
    /// The model's gradient at the step so far.
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl SpectralGradient {
    /// Sets `direction` to `P(y − stretch · residual) − y`, where `y` is the end of the step so far.
    fn aim(&mut self, model: &QuadraticModel, step: &[f64], stretch: f64) {
        let ends = || model.point.x.iter().zip(step).map(|(x, step)| x + step);
        self.direction.clear();
        self.direction.extend(ends().zip(&self.residual).map(|(y, r)| y - stretch * r));
        model.set.project(&mut self.direction);
        self.direction.iter_mut().zip(ends()).for_each(|(target, y)| *target -= y);
    }

    /// The share of `direction` that fits in the box.
    fn reach(&self, extent: Radii, step: &[f64]) -> f64 {
        let share =
            |(j, (step, rate)): (usize, (&f64, &f64))| (extent.width(j) - step * rate.signum()) / rate.abs();
        step.iter().zip(&self.direction).enumerate().map(share).fold(1.0, f64::min).max(0.0)
    }
}

impl StepSolver for SpectralGradient {
    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        step.fill(0.0);
        self.residual.clone_from(&model.point.gradient);
        self.product.resize(step.len(), 0.0);
        self.aim(model, step, 1.0);
        let enough = enough_residual(model, max_norm(&self.direction));
        let mut stretch = extent.radius.min(1.0) / max_norm(&self.residual);
        for moves in 0..MOST_MOVES {
            self.aim(model, step, stretch);
            let slope = dot(&self.residual, &self.direction);
            let is_solved = moves > 0 && max_norm(&self.direction) <= enough * stretch.min(1.0);
            if is_solved || slope >= 0.0 || model.run.halt().is_some() {
                break;
            }
            model.times(&self.direction, &mut self.product);
            let (curvature, reach) = (dot(&self.direction, &self.product), self.reach(extent, step));
            let stride = line_minimizer(slope, curvature, 0.0, reach);
            add_scaled(step, stride, &self.direction);
            add_scaled(&mut self.residual, stride, &self.product);
            if stride == reach && reach < 1.0 {
                break;
            }
            // Barzilai and Borwein's step length.
            let spectral = dot(&self.direction, &self.direction) / curvature.max(0.0);
            stretch = spectral.min(FARTHEST * extent.radius / max_norm(&self.residual));
        }
        StepInfo { kind: "projected", length: max_norm(step) }
    }
}
