//! Operations on dense vectors.

use sifopt_eval::simd::LANES;
pub(crate) use sifopt_eval::simd::{add_scaled, dot};

/// Reduces the `term` of each value, in independent lanes as [`dot`] does. Every lane begins with `first`.
#[inline(always)]
pub(crate) fn reduce(
    values: &[f64],
    first: f64,
    term: impl Fn(f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut lanes = [first; LANES];
    for chunk in chunks {
        lanes = std::array::from_fn(|lane| join(lanes[lane], term(chunk[lane])));
    }
    rest.iter().map(|&value| term(value)).chain(lanes).fold(first, join)
}

/// The Euclidean norm, also where the squares overflow or underflow.
pub(crate) fn norm(v: &[f64]) -> f64 {
    let squares = dot(v, v);
    if (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let scale = max_norm(v);
    if scale == 0.0 || !scale.is_finite() {
        return scale;
    }
    scale * v.iter().map(|v| (v / scale).powi(2)).sum::<f64>().sqrt()
}

/// The infinity norm; NaN if any entry is.
pub(crate) fn max_norm(v: &[f64]) -> f64 {
    reduce(v, 0.0, f64::abs, |a, b| if a.is_nan() { a } else { larger(a, b) })
}

/// The largest magnitude; NaN if any value is.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    // The bits of magnitudes are ordered as the magnitudes are, with NaN above infinity.
    f64::from_bits(values.into_iter().map(|value| value.abs().to_bits()).max().unwrap_or(0))
}

/// `y ← factor · x`.
pub(crate) fn set_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = factor * x);
}

/// Replaces the contents of `v`, and keeps its allocation.
pub(crate) fn refill<T>(v: &mut Vec<T>, values: impl Iterator<Item = T>) {
    v.clear();
    v.extend(values);
}

/// `v ← factor · v`.
pub(crate) fn scale(v: &mut [f64], factor: f64) {
    v.iter_mut().for_each(|v| *v *= factor);
}

/// Scales `v` to length 1, or zeroes it if its length is not finite or is at most `least`.
pub(crate) fn normalize(v: &mut [f64], least: f64) {
    let length = norm(v);
    if length > least.max(f64::MIN_POSITIVE) && length.is_finite() {
        scale(v, 1.0 / length)
    } else {
        v.fill(0.0)
    }
}

pub(crate) fn is_finite(v: &[f64]) -> bool {
    reduce(v, 0.0, |value| 0.0 * value, |a, b| a + b) == 0.0
}

// One instruction each, where `f64::max` and `f64::min` must also look for NaN.
#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Like `f64::clamp`, but bounds that cross do not panic. NaN stays NaN.
#[inline]
pub(crate) fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    smaller(upper, larger(lower, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_infinity_norm_sees_an_entry_in_any_lane() {
        for place in 0..2 * LANES + 3 {
            let mut v = [1.0; 2 * LANES + 3];
            v[place] = -2.0;
            assert_eq!(max_norm(&v), 2.0);
            assert!(is_finite(&v));
            v[place] = f64::INFINITY;
            assert!(!is_finite(&v));
            v[place] = f64::NAN;
            assert!(max_norm(&v).is_nan() && !is_finite(&v));
        }
    }
}
