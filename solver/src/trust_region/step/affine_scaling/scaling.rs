//! The affine scaling at a point, with the multipliers and the projected gradient that it gives.

use std::sync::Arc;

use sifopt_eval::Hessian;

use super::polyhedron::Polyhedron;
use super::system::ScaledSystem;
use crate::linalg::shift::find_shift;
use crate::linalg::sparse::no_rows;
use crate::linalg::vector::{clamp, dot};
use crate::problem::run::Run;

/// The least and most margin (cushion) kept in a slack against rounding, relative to its terms.
const CUSHION: (f64, f64) = (1e-14, 1e-11);
/// The share of its slack that scales a face within its cushion, so that steps run along it.
const HELD: f64 = 1e-4;

/// `S`, `λ` and `g` of (3.13) and (3.14), or of (3.18) and (3.19).
#[derive(Clone, Default)]
pub(crate) struct DikinScaling {
    pub(super) diagonal: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    /// The projected gradient, which points downhill.
    pub(super) descent: Vec<f64>,
}

impl DikinScaling {
    /// `D`: each slack, less its cushion.
    pub(super) fn diagonal(polyhedron: &Polyhedron, x: &[f64], slacks: &[f64], tolerance: f64) -> Vec<f64> {
        let scale = |(&face, &slack): (_, &f64)| {
            let magnitude = polyhedron.magnitude(face, x);
            let cushion = clamp(0.01 * tolerance, CUSHION.0 * magnitude, CUSHION.1 * magnitude);
            (slack - cushion).max(HELD * slack).max(1e-100)
        };
        polyhedron.faces.iter().zip(slacks).map(scale).collect()
    }

    /// `(d; S^(−½) Ad)`, whose length is the norm of the trust region.
    pub(super) fn extend(&self, polyhedron: &Polyhedron, direction: &[f64]) -> Vec<f64> {
        let rates = polyhedron.rates(direction).into_iter().zip(&self.diagonal);
        direction.iter().copied().chain(rates.map(|(rate, scale)| rate / scale.sqrt())).collect()
    }

    /// `u'A'S⁻¹CAv`, for extended vectors.
    pub(super) fn augmentation(&self, u: &[f64], v: &[f64]) -> f64 {
        let n = self.descent.len();
        u[n..].iter().zip(&v[n..]).zip(&self.multipliers).map(|((u, v), lambda)| u * v * lambda.abs()).sum()
    }

    /// `(I + A'S⁻¹A) d`.
    pub(super) fn metric(&self, polyhedron: &Polyhedron, direction: &[f64]) -> Vec<f64> {
        let rates = polyhedron.rates(direction);
        let mut sums = polyhedron.gather(|index, face| face.sign * rates[index] / self.diagonal[index]);
        let y = sums.split_off(direction.len());
        polyhedron.rows.add_transposed(&y, &mut sums);
        sums.iter().zip(direction).map(|(sum, entry)| sum + entry).collect()
    }

    /// The multipliers of the Lagrangian `f + y'c`.
    pub(crate) fn constraint_multipliers(&self, polyhedron: &Polyhedron) -> Vec<f64> {
        let signed =
            |index: usize, sign: f64| self.multipliers.get(index).map_or(0.0, |lambda| -sign * lambda);
        polyhedron.gather(|index, face| signed(index, face.sign)).split_off(polyhedron.size())
    }
}

/// Solves the least-squares problem (3.14), as `(I + A'S⁻¹A) g = −∇f` and `λ = −S⁻¹Ag`.
pub(super) struct MultiplierEstimate {
    zero: Hessian,
    system: ScaledSystem,
}

impl MultiplierEstimate {
    pub(super) fn new(n: usize) -> Self {
        Self {
            zero: Hessian::new(Arc::new([]), Arc::new([]), no_rows(n), 0),
            system: ScaledSystem::default(),
        }
    }

    pub(super) fn solve(
        &mut self,
        polyhedron: &Polyhedron,
        diagonal: Vec<f64>,
        gradient: &[f64],
        run: &mut Run,
    ) -> Option<DikinScaling> {
        // The matrix is positive definite. Where rounding hides that, wider scales bring it back.
        let is_definite = |least: f64| {
            self.system.factorize(polyhedron, (&self.zero, 1.0), |face| 1.0 / diagonal[face].max(least), run)
        };
        let least = find_shift((0.0, 0.1), |least| (100.0 * least).max(1e-12), is_definite)?;
        let mut descent = self.system.solve(-1.0, gradient);
        let faces = polyhedron.faces.iter().zip(&diagonal);
        let multipliers =
            faces.map(|(face, scale)| -face.sign * descent[face.form] / scale.max(least)).collect();
        descent.truncate(gradient.len());
        dot(&descent, gradient).is_finite().then_some(DikinScaling { diagonal, multipliers, descent })
    }
}
