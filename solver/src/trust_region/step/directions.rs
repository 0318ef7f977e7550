//! The second-order directions of Byrd, Schnabel and Shultz (§3), found once at each point.

use super::shifted::{Shifted, norm_bound};
use super::{forcing_residual, line_minimizer};
use crate::linalg::conjugate_gradients::{ConjugateGradients, Exit};
use crate::linalg::lanczos::{Lanczos, inverse_iteration, perturb};
use crate::linalg::shift::tight_shift;
use crate::linalg::vector::{dot, is_finite, max_norm, norm, normalize, set_scaled};
use crate::trust_region::model::QuadraticModel;

/// The lowest eigenvalue is close to zero if it is above minus this share of the Hessian's norm.
const NEARLY_SINGULAR: f64 = 1e-3;
/// `c₂` of (3.4).
const C_2: f64 = 1.0;
/// Rounding lets a singular matrix pass as definite. A Newton step this many radii long reveals it.
const FARTHEST_NEWTON: f64 = 1e6;
/// Enough to tell a negative eigenvalue from the others, once the shift is within four times its size.
const INVERSE_ITERATIONS: usize = 6;

#[derive(Default)]
pub(super) struct Directions {
    pub(super) gradient: Vec<f64>,
    /// `−(B + αI)⁻¹g`.
    pub(super) newton: Vec<f64>,
    /// `α`: zero where `B` is safely positive definite.
    pub(super) shift: f64,
    /// Whether `α` came from (3.4).
    pub(super) is_semidefinite: bool,
    pub(super) shifted: Shifted,
    /// An estimate of the lowest eigenvector, which also starts the next search.
    lowest: Vec<f64>,
    /// Its Rayleigh quotient, or zero where `B` is positive definite.
    curvature: f64,
    is_current: bool,
    lanczos: Lanczos,
}

impl Directions {
    pub(super) fn invalidate(&mut self) {
        self.is_current = false;
    }

    pub(super) fn is_current(&self) -> bool {
        self.is_current
    }

    /// A unit vector of negative curvature, if one was found.
    pub(super) fn negative_curvature(&self) -> Option<&[f64]> {
        (self.curvature < 0.0).then_some(&self.lowest)
    }

    /// `radius` is the Euclidean size of the region.
    pub(super) fn find(&mut self, model: &mut QuadraticModel, radius: f64) {
        self.is_current = true;
        self.gradient.clone_from(&model.point.gradient);
        self.newton.resize(model.size(), 0.0);
        self.lowest.resize(model.size(), 0.0);
        model.assemble();
        if self.factorize(model, radius).is_none() || !is_finite(&self.newton) {
            self.iterate(model);
        }
    }

    fn solve(&mut self) {
        set_scaled(&mut self.newton, -1.0, &self.gradient);
        self.shifted.solve(&mut self.newton);
    }

    /// Chooses `α`, and solves with the factors of `B + αI`.
    fn factorize(&mut self, model: &mut QuadraticModel, radius: f64) -> Option<()> {
        self.shifted.analysed(model.hessian.matrix(), None, model.run)?;
        let (was_indefinite, last_shift) = (self.curvature < 0.0, self.shift);
        (self.shift, self.curvature, self.is_semidefinite) = (0.0, 0.0, false);
        // An indefinite Hessian tends to follow another, and Lanczos can show that without a factorization.
        if was_indefinite {
            self.estimate_lowest(model);
        }
        if self.curvature >= 0.0 && self.shifted.factorize(model, 0.0)? {
            self.curvature = 0.0;
            self.solve();
            if norm(&self.newton) <= FARTHEST_NEWTON * radius {
                return Some(());
            }
        } else if !was_indefinite {
            self.estimate_lowest(model);
        }
        let size = norm_bound(model.hessian.matrix());
        let mut first = -2.0 * self.curvature;
        if -self.curvature <= NEARLY_SINGULAR * size {
            let alternative = self.cauchy_decrease(model, radius) / (C_2 * radius * radius);
            self.is_semidefinite = alternative > first;
            first = first.max(alternative);
        }
        if first < 1e-200 || first.is_nan() {
            first = (f64::EPSILON * size).max(1e-100);
        }
        self.shift = tight_shift(first, last_shift, |shift| self.shifted.factorize(model, shift))?;
        if self.shift > first {
            // Lanczos missed the lowest eigenvalue. Inverse iteration with the factors finds it.
            perturb(&mut self.lowest);
            self.curvature =
                inverse_iteration(|v| self.shifted.solve(v), &mut self.lowest, INVERSE_ITERATIONS)
                    - self.shift;
            self.is_semidefinite = false;
        }
        self.solve();
        Some(())
    }

    fn estimate_lowest(&mut self, model: &mut QuadraticModel) {
        self.curvature = self.lanczos.lowest(|v, product| model.times(v, product), &mut self.lowest);
    }

    /// The decrease of the best step along the gradient.
    fn cauchy_decrease(&mut self, model: &mut QuadraticModel, radius: f64) -> f64 {
        let slope = norm(&self.gradient);
        model.times(&self.gradient, &mut self.newton);
        let curvature = dot(&self.gradient, &self.newton) / slope / slope;
        let distance = line_minimizer(-slope, curvature, 0.0, radius);
        distance * (slope - 0.5 * curvature * distance)
    }

    /// Where the factors are too large, conjugate gradients give both directions.
    fn iterate(&mut self, model: &mut QuadraticModel) {
        (self.shift, self.curvature, self.is_semidefinite) = (0.0, 0.0, false);
        let enough = forcing_residual(max_norm(&self.gradient));
        let (exit, cg) = unpreconditioned(model, enough, 2 * model.size(), &mut self.newton);
        if exit == Exit::Blocked {
            self.curvature = dot(&cg.direction, &cg.product) / dot(&cg.direction, &cg.direction);
            (self.lowest, self.shift) = (cg.direction, (-2.0 * self.curvature).max(f64::MIN_POSITIVE));
            normalize(&mut self.lowest, 0.0);
        }
    }
}

/// Plain conjugate gradients from zero, until the model's gradient is at most `enough`.
pub(super) fn unpreconditioned(
    model: &mut QuadraticModel,
    enough: f64,
    max_iterations: usize,
    step: &mut [f64],
) -> (Exit, ConjugateGradients) {
    let mut cg = ConjugateGradients::default();
    cg.residual.clone_from(&model.point.gradient);
    step.fill(0.0);
    let times = |v: &[f64], product: &mut [f64]| {
        model.times(v, product);
        model.run.halt().is_none()
    };
    let is_solved = |cg: &ConjugateGradients| max_norm(&cg.residual) <= enough;
    (cg.minimize((step, max_iterations), times, |r, z| z.copy_from_slice(r), is_solved, |_, _, _| true), cg)
}
