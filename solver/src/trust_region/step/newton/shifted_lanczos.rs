//! Trust-region steps for a range of shifts `λ`, from one factorization.
//!
//! With `M = (H + λ₀I)⁻¹` and `σ = λ − λ₀`, the step `s = −(H + λI)⁻¹ g` is `Mw`, where
//! `(I + σM) w = −g`. Lanczos's process on `M` makes that system tridiagonal, and a few vectors
//! solve it for all `λ` near `λ₀`.

use crate::linalg::lanczos::Lanczos;
use crate::linalg::vector::{norm, scale};

/// The process ends at this many vectors, or at this relative residual. Both were chosen on CUTEst.
const MOST_VECTORS: usize = 10;
const RESIDUAL: f64 = 0.01;
/// The shift is at least this multiple of the most negative curvature. Any nearer, the step spends
/// the whole radius on one direction, which in a large problem moves a few variables much too far.
const MARGIN: f64 = 1.5;
/// Where `σ‖M‖` is larger, rounding has erased what the step depends on.
const MOST_STRETCH: f64 = 1e7;

/// The least shift whose step lies within the radius.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) shift: f64,
    pub(super) is_accurate: bool,
}

/// What determines the step: its length, or its shift.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Radius(f64),
    Shift(f64),
}

#[derive(Default)]
pub(super) struct ShiftedLanczos {
    lanczos: Lanczos,
    /// `w`, and then the step, in the basis and for a gradient of unit length.
    weights: Vec<f64>,
    coordinates: Vec<f64>,
}

impl ShiftedLanczos {
    /// Writes the step. `invert` applies `M`, which was factorized for the shift `factorized`.
    pub(super) fn solve(
        &mut self,
        invert: &mut dyn FnMut(&mut [f64]),
        factorized: f64,
        (gradient, target): (&[f64], Target),
        step: &mut [f64],
    ) -> Estimate {
        let size = norm(gradient);
        self.lanczos.start(gradient);
        let estimate = loop {
            let last = self.lanczos.diagonal.len();
            let times = |v: &[f64], product: &mut [f64]| {
                product.copy_from_slice(v);
                invert(product);
            };
            self.lanczos.extend(times, true);
            let shift = match target {
                Target::Radius(radius) => self.shift_for_radius(factorized, radius / size),
                Target::Shift(shift) if self.length(shift - factorized).is_finite() => shift,
                Target::Shift(shift) => break Estimate { shift, is_accurate: false },
            };
            let change = (shift - factorized).abs();
            let residual = change * self.lanczos.coupling[last] * self.weights[last].abs();
            let is_lost = self.lanczos.diagonal.iter().any(|entry| change * entry > MOST_STRETCH);
            // Stopping early would miss directions of small curvature, which lengthen the step.
            let wanted = if shift < factorized { 0.01 * RESIDUAL } else { RESIDUAL };
            if is_lost || residual.is_nan() || residual <= wanted || last + 1 == MOST_VECTORS {
                break Estimate { shift, is_accurate: !is_lost && residual <= RESIDUAL };
            }
        };
        scale(&mut self.coordinates, size);
        self.lanczos.combine(&self.coordinates, step);
        estimate
    }

    /// Bisects geometrically, and leaves the step for the shift that it returns.
    fn shift_for_radius(&mut self, factorized: f64, radius: f64) -> f64 {
        if self.length(-factorized) <= radius {
            return 0.0;
        }
        let mut high = 2.0 * (factorized + 1.0 / radius);
        let mut low = 1e-30 * high;
        for _ in 0..60 {
            let middle = low.sqrt() * high.sqrt();
            let has_margin = self.length(middle / MARGIN - factorized).is_finite();
            let length = if has_margin { self.length(middle - factorized) } else { f64::INFINITY };
            *(if length <= radius { &mut high } else { &mut low }) = middle;
            if (0.99 * radius..=radius).contains(&length) {
                return middle;
            }
            if high < 1.001 * low {
                break;
            }
        }
        self.length(high - factorized);
        high
    }

    /// Solves for `σ`, and returns the step's length: infinite if `I + σT` is not definite.
    fn length(&mut self, change: f64) -> f64 {
        let Lanczos { diagonal, coupling, .. } = &self.lanczos;
        self.weights.clear();
        self.weights.resize(diagonal.len(), 0.0);
        self.weights[0] = -1.0;
        let is_definite = self.lanczos.solve_tridiagonal((1.0, change), &mut self.weights);
        self.coordinates.clear();
        self.coordinates.resize(diagonal.len() + 1, 0.0);
        for (k, weight) in self.weights.iter().enumerate() {
            self.coordinates[k] += diagonal[k] * weight;
            self.coordinates[k + 1] += coupling[k] * weight;
            if k > 0 {
                self.coordinates[k - 1] += coupling[k - 1] * weight;
            }
        }
        if is_definite { norm(&self.coordinates) } else { f64::INFINITY }
    }
}
