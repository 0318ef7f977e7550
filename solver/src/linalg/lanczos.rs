//! The lowest eigenvalue of a symmetric matrix, by the Lanczos method.

use super::vector::{add_scaled, dot, max_norm, norm, normalize, scale};

/// The relative error allowed in a negative eigenvalue (Byrd, Schnabel and Shultz, §3).
const ACCURACY: f64 = 0.1;
const MOST_STEPS: usize = 60;
/// The basis holds at most this many numbers, but never fewer than eight vectors.
const MOST_ENTRIES: usize = 1 << 24;
/// Up to this order, keeping the basis orthogonal costs little and makes the last step exact.
const REORTHOGONALIZED: usize = MOST_STEPS;

#[derive(Default)]
pub(crate) struct Lanczos {
    basis: Vec<f64>,
    diagonal: Vec<f64>,
    /// Entry `k` joins rows `k` and `k + 1`.
    beside: Vec<f64>,
}

/// Adds to `v`, of length 1 or 0, a fixed vector that no eigenvector is likely to be orthogonal to.
pub(crate) fn perturb(v: &mut [f64]) {
    let size = 0.3 / (v.len() as f64).sqrt();
    let mut random = fastrand::Rng::with_seed(0);
    v.iter_mut().for_each(|entry| *entry += size * (2.0 * random.f64() - 1.0));
    normalize(v, 0.0);
}

impl Lanczos {
    /// Replaces the guess `v` with the lowest Ritz vector, and returns its Ritz value.
    pub(crate) fn lowest(&mut self, mut times: impl FnMut(&[f64], &mut [f64]), v: &mut [f64]) -> f64 {
        let n = v.len();
        let most_steps = MOST_STEPS.min(n).min((MOST_ENTRIES / n).max(8));
        perturb(v);
        for buffer in [&mut self.basis, &mut self.diagonal, &mut self.beside] {
            buffer.clear();
        }
        let mut next_check = 6;
        loop {
            let rest = self.extend(&mut times, v);
            let steps = self.diagonal.len();
            let is_exhausted = rest <= 1e-14 * max_norm(&self.diagonal) || !rest.is_finite();
            let is_last = steps == most_steps || is_exhausted;
            if is_last || steps == next_check {
                next_check += next_check / 2;
                let (value, weights) = lowest_of_tridiagonal(&self.diagonal, &self.beside);
                if is_last || rest * weights[steps - 1].abs() <= -ACCURACY * value {
                    v.fill(0.0);
                    self.basis
                        .chunks(n)
                        .zip(weights)
                        .for_each(|(vector, weight)| add_scaled(v, weight, vector));
                    normalize(v, 0.0);
                    return value;
                }
            }
            self.beside.push(rest);
            scale(v, 1.0 / rest);
        }
    }

    /// Adds `v` to the basis and overwrites it with the next vector, whose length it returns.
    fn extend(&mut self, times: &mut impl FnMut(&[f64], &mut [f64]), v: &mut [f64]) -> f64 {
        let (n, first) = (v.len(), self.basis.len());
        self.basis.extend_from_slice(v);
        let newest = &self.basis[first..];
        times(newest, v);
        if let Some(&beside) = self.beside.last() {
            add_scaled(v, -beside, &self.basis[first - n..first]);
        }
        let diagonal = dot(v, newest);
        add_scaled(v, -diagonal, newest);
        self.diagonal.push(diagonal);
        if n <= REORTHOGONALIZED {
            self.basis.chunks(n).for_each(|earlier| add_scaled(v, -dot(v, earlier), earlier));
        }
        norm(v)
    }
}

/// The lowest eigenpair, by bisection and then inverse iteration from just below the eigenvalue.
fn lowest_of_tridiagonal(diagonal: &[f64], beside: &[f64]) -> (f64, Vec<f64>) {
    let mut pivots = vec![0.0; diagonal.len()];
    let mut is_below = |shift: f64| {
        (0..diagonal.len()).all(|k| {
            pivots[k] = diagonal[k]
                - shift
                - if k == 0 { 0.0 } else { beside[k - 1] * (beside[k - 1] / pivots[k - 1]) };
            pivots[k] > 0.0
        })
    };
    let mut above = diagonal.iter().copied().fold(f64::INFINITY, f64::min);
    let mut below = above - 2.1 * max_norm(beside) - 1e-6 * above.abs() - 1e-100;
    for _ in 0..60 {
        if above - below <= 1e-4 * above.abs() {
            break;
        }
        let middle = 0.5 * (below + above);
        *(if is_below(middle) { &mut below } else { &mut above }) = middle;
    }
    is_below(below);
    let mut vector = vec![0.0; diagonal.len()];
    vector[0] = 1.0;
    for _ in 0..3 {
        for k in 1..vector.len() {
            vector[k] -= beside[k - 1] / pivots[k - 1] * vector[k - 1];
        }
        for k in (0..vector.len()).rev() {
            vector[k] = (vector[k] - beside.get(k).map_or(0.0, |beside| beside * vector[k + 1])) / pivots[k];
        }
        normalize(&mut vector, 0.0);
    }
    (above, vector)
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
