//! The Lanczos process, and the lowest eigenpair of a symmetric matrix by it or by inverse iteration.

use super::vector::{add_scaled, dot, max_norm, norm, normalize, scale};

/// The relative error allowed in a negative eigenvalue (Byrd, Schnabel and Shultz, §3).
const ACCURACY: f64 = 0.1;
/// Enough to find a direction of negative curvature, given a shift within a few times its size.
pub(crate) const INVERSE_ITERATIONS: usize = 4;
/// The longest search for an eigenvalue. Up to this order the basis is kept orthogonal, so that it ends exactly.
const MOST_STEPS: usize = 60;
/// That search stores at most this many numbers (128 MB), but never fewer than eight vectors.
const MOST_ENTRIES: usize = 1 << 24;

/// An orthonormal basis `Q` of a Krylov space of `A`, and the tridiagonal `T = Q'AQ`.
#[derive(Default)]
pub(crate) struct Lanczos {
    /// It is one vector longer than the order of `T`.
    basis: Vec<f64>,
    pub(crate) diagonal: Vec<f64>,
    /// Entry `k` couples vectors `k` and `k + 1`.
    pub(crate) coupling: Vec<f64>,
}

impl Lanczos {
    /// Starts a basis with the direction of `v`.
    pub(crate) fn start(&mut self, v: &[f64]) {
        v.clone_into(&mut self.basis);
        normalize(&mut self.basis, 0.0);
        self.diagonal.clear();
        self.coupling.clear();
    }

    /// Adds a vector, orthogonal to the last two or to all. `times` writes `A` times its first argument.
    pub(crate) fn extend(&mut self, times: impl FnOnce(&[f64], &mut [f64]), reorthogonalizes: bool) {
        let (length, n) = (self.basis.len(), self.basis.len() / (self.diagonal.len() + 1));
        self.basis.resize(length + n, 0.0);
        let (known, next) = self.basis.split_at_mut(length);
        let newest = &known[length - n..];
        times(newest, next);
        if let Some(&coupling) = self.coupling.last() {
            add_scaled(next, -coupling, &known[length - 2 * n..length - n]);
        }
        let diagonal = dot(next, newest);
        add_scaled(next, -diagonal, newest);
        if reorthogonalizes {
            known.chunks(n).for_each(|earlier| add_scaled(next, -dot(next, earlier), earlier));
        }
        let rest = norm(next);
        scale(next, if rest > 0.0 { 1.0 / rest } else { 0.0 });
        self.diagonal.push(diagonal);
        self.coupling.push(rest);
    }

    /// Overwrites `v` with `Q` times these coordinates.
    pub(crate) fn combine(&self, coordinates: &[f64], v: &mut [f64]) {
        v.fill(0.0);
        self.basis
            .chunks(v.len())
            .zip(coordinates)
            .for_each(|(vector, &weight)| add_scaled(v, weight, vector));
    }

    /// Overwrites `x` with `(aI + bT)⁻¹x`. Returns whether that matrix is positive definite.
    pub(crate) fn solve_tridiagonal(&self, (a, b): (f64, f64), x: &mut [f64]) -> bool {
        let mut pivots = [a + b * self.diagonal[0]; MOST_STEPS];
        for k in 1..x.len() {
            let multiplier = b * self.coupling[k - 1] / pivots[k - 1];
            pivots[k] = a + b * self.diagonal[k] - b * self.coupling[k - 1] * multiplier;
            x[k] -= multiplier * x[k - 1];
        }
        for k in (0..x.len()).rev() {
            x[k] = (x[k] - x.get(k + 1).map_or(0.0, |next| b * self.coupling[k] * next)) / pivots[k];
        }
        pivots[..x.len()].iter().all(|&pivot| pivot > 0.0)
    }

    /// Replaces the guess `v` with the lowest Ritz vector, and returns its Ritz value.
    pub(crate) fn lowest(&mut self, mut times: impl FnMut(&[f64], &mut [f64]), v: &mut [f64]) -> f64 {
        let most_steps = MOST_STEPS.min(v.len()).min((MOST_ENTRIES / v.len()).max(8));
        perturb(v);
        self.start(v);
        let mut next_check = 6;
        loop {
            self.extend(&mut times, v.len() <= MOST_STEPS);
            let (steps, rest) = (self.diagonal.len(), self.coupling[self.diagonal.len() - 1]);
            let is_last =
                steps == most_steps || rest <= 1e-14 * max_norm(&self.diagonal) || !rest.is_finite();
            if is_last || steps == next_check {
                next_check += next_check / 2;
                let (value, coordinates) = self.lowest_of_tridiagonal();
                if is_last || rest * coordinates[steps - 1].abs() <= -ACCURACY * value {
                    self.combine(&coordinates, v);
                    normalize(v, 0.0);
                    return value;
                }
            }
        }
    }

    /// Bisects to four digits, and then uses inverse iteration from just below the eigenvalue.
    fn lowest_of_tridiagonal(&self) -> (f64, Vec<f64>) {
        let mut vector = vec![0.0; self.diagonal.len()];
        let mut above = self.diagonal.iter().copied().fold(f64::INFINITY, f64::min);
        // Gershgorin's bound, with room for rounding.
        let mut below =
            above - 2.1 * max_norm(&self.coupling[..vector.len() - 1]) - 1e-6 * above.abs() - 1e-100;
        for _ in 0..60 {
            if above - below > 1e-4 * above.abs() {
                let middle = 0.5 * (below + above);
                *(if self.solve_tridiagonal((-middle, 1.0), &mut vector) {
                    &mut below
                } else {
                    &mut above
                }) = middle;
            }
        }
        vector.fill(0.0);
        vector[0] = 1.0;
        inverse_iteration(|v| _ = self.solve_tridiagonal((-below, 1.0), v), &mut vector, 3);
        (above, vector)
    }
}

/// Turns `v` toward the lowest eigenvector of the positive definite matrix that `solve` inverts.
/// Leaves it of length 1, and returns its Rayleigh quotient.
pub(crate) fn inverse_iteration(mut solve: impl FnMut(&mut [f64]), v: &mut [f64], rounds: usize) -> f64 {
    let (mut quotient, mut before) = (f64::INFINITY, v.to_vec());
    for _ in 0..rounds {
        before.copy_from_slice(v);
        solve(v);
        quotient = dot(v, &before) / dot(v, v);
        normalize(v, 0.0);
    }
    quotient
}

/// Adds to `v`, of length 1 or 0, a fixed vector that no eigenvector is likely to be orthogonal to.
pub(crate) fn perturb(v: &mut [f64]) {
    let size = 0.3 / (v.len() as f64).sqrt();
    let mut random = fastrand::Rng::with_seed(0);
    v.iter_mut().for_each(|entry| *entry += size * (2.0 * random.f64() - 1.0));
    normalize(v, 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_lowest_eigenvalue_of_a_shifted_second_difference_within_a_tenth() {
        for n in [1, 2, 7, 50, 400] {
            let times = |v: &[f64], product: &mut [f64]| {
                for k in 0..n {
                    product[k] =
                        -0.5 * v[k] - v.get(k + 1).unwrap_or(&0.0) - if k > 0 { v[k - 1] } else { 0.0 };
                }
            };
            let lowest = -0.5 - 2.0 * (std::f64::consts::PI / (n as f64 + 1.0)).cos();
            let (mut v, mut product) = (vec![0.0; n], vec![0.0; n]);
            let value = Lanczos::default().lowest(times, &mut v);
            times(&v, &mut product);
            assert!(value >= lowest - 1e-9 && value <= 0.9 * lowest, "{n}: {value} {lowest}");
            assert!((dot(&v, &product) - value).abs() < 1e-3);
        }
    }
}
