//! Steps for every shift from the factors for one.
//!
//! With `M = (H + λ₀I)⁻¹` and `σ = λ − λ₀`, the step `s = −(H + λI)⁻¹ g` is `Mw`, where
//! `(I + σM) w = −g`. Lanczos's process on `M` makes that system tridiagonal, and a few vectors
//! solve it for all `λ` near `λ₀`.

use crate::linalg::vector::{add_scaled, dot, norm, scale};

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

/// What singles out the step.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Radius(f64),
    Shift(f64),
}

#[derive(Default)]
pub(super) struct ShiftedLanczos {
    basis: Vec<Vec<f64>>,
    diagonal: Vec<f64>,
    /// Entry `k` couples vectors `k` and `k + 1`.
    coupling: Vec<f64>,
    /// `w`, and then the step, in the basis and for a gradient of unit length.
    weights: Vec<f64>,
    coordinates: Vec<f64>,
}

impl ShiftedLanczos {
    /// Writes the step. `invert` applies `M`, which was factorized for the shift `known`.
    pub(super) fn solve(
        &mut self,
        invert: &mut dyn FnMut(&mut [f64]),
        known: f64,
        (gradient, aim): (&[f64], Target),
        step: &mut [f64],
    ) -> Estimate {
        let size = norm(gradient);
        self.diagonal.clear();
        self.coupling.clear();
        step.copy_from_slice(gradient);
        self.store(0, step, size);
        let estimate = loop {
            let last = self.diagonal.len();
            self.extend(invert, step);
            let shift = match aim {
                Target::Radius(radius) => self.find_shift(known, radius / size),
                Target::Shift(shift) if self.length(shift - known).is_finite() => shift,
                Target::Shift(shift) => break Estimate { shift, is_accurate: false },
            };
            let change = (shift - known).abs();
            let residual = change * self.coupling[last] * self.weights[last].abs();
            let is_lost = self.diagonal.iter().any(|entry| change * entry > MOST_STRETCH);
            // Stopping early would miss directions of small curvature, which lengthen the step.
            let wanted = if shift < known { 0.01 * RESIDUAL } else { RESIDUAL };
            if is_lost || residual.is_nan() || residual <= wanted || last + 1 == MOST_VECTORS {
                break Estimate { shift, is_accurate: !is_lost && residual <= RESIDUAL };
            }
        };
        step.fill(0.0);
        self.basis
            .iter()
            .zip(&self.coordinates)
            .for_each(|(vector, share)| add_scaled(step, size * share, vector));
        estimate
    }

    fn store(&mut self, place: usize, vector: &[f64], length: f64) {
        if self.basis.len() == place {
            self.basis.push(Vec::new());
        }
        vector.clone_into(&mut self.basis[place]);
        scale(&mut self.basis[place], if length > 0.0 { 1.0 / length } else { 0.0 });
    }

    fn extend(&mut self, invert: &mut dyn FnMut(&mut [f64]), scratch: &mut [f64]) {
        let last = self.diagonal.len();
        scratch.copy_from_slice(&self.basis[last]);
        invert(scratch);
        self.diagonal.push(dot(scratch, &self.basis[last]));
        for vector in self.basis[..=last].iter().rev() {
            add_scaled(scratch, -dot(scratch, vector), vector);
        }
        self.coupling.push(norm(scratch));
        self.store(last + 1, scratch, self.coupling[last]);
    }

    /// Bisects geometrically, and leaves the step for the shift that it returns.
    fn find_shift(&mut self, known: f64, radius: f64) -> f64 {
        if self.length(-known) <= radius {
            return 0.0;
        }
        let mut high = 2.0 * (known + 1.0 / radius);
        let mut low = 1e-30 * high;
        for _ in 0..60 {
            let middle = low.sqrt() * high.sqrt();
            let has_margin = self.length(middle / MARGIN - known).is_finite();
            let length = if has_margin { self.length(middle - known) } else { f64::INFINITY };
            *(if length <= radius { &mut high } else { &mut low }) = middle;
            if (0.99 * radius..=radius).contains(&length) {
                return middle;
            }
            if high < 1.001 * low {
                break;
            }
        }
        self.length(high - known);
        high
    }

    /// Solves for `σ`, and returns the step's length: infinite if `I + σT` is not definite.
    fn length(&mut self, change: f64) -> f64 {
        let (order, mut pivots) = (self.diagonal.len(), [0.0; MOST_VECTORS]);
        self.weights.clear();
        let (mut taken, mut right, mut is_definite) = (0.0, -1.0, true);
        for ((pivot, diagonal), coupling) in pivots.iter_mut().zip(&self.diagonal).zip(&self.coupling) {
            *pivot = 1.0 + change * diagonal - taken;
            is_definite &= *pivot > 0.0;
            self.weights.push(right / *pivot);
            let multiplier = change * coupling / *pivot;
            (taken, right) = (multiplier * change * coupling, -multiplier * right);
        }
        for k in (0..order - 1).rev() {
            self.weights[k] -= change * self.coupling[k] / pivots[k] * self.weights[k + 1];
        }
        self.coordinates.clear();
        self.coordinates.resize(order + 1, 0.0);
        for (k, weight) in self.weights.iter().enumerate() {
            self.coordinates[k] += self.diagonal[k] * weight;
            self.coordinates[k + 1] += self.coupling[k] * weight;
            if k > 0 {
                self.coordinates[k - 1] += self.coupling[k - 1] * weight;
            }
        }
        if is_definite { norm(&self.coordinates) } else { f64::INFINITY }
    }
}
