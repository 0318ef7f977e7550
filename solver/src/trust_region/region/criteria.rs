//! Shahabuddin's tests of an element's decrease. If every element passes, `δf ≥ μ δm`.

use std::ops::Add;

use crate::Criterion;
use crate::linalg::vector::{larger, reduce};

/// One test, for one threshold `μ` and one trial step.
#[derive(Clone, Copy)]
pub(super) struct Test {
    /// The share of `|δmᵢ|` by which an element may miss: `1 − α`.
    relative: f64,
    /// The amount by which any element may miss.
    absolute: f64,
    /// The amount by which an element may miss, for each of its variables.
    per_variable: f64,
}

/// What the tests need to know of all elements together.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    /// `δm`.
    predicted: f64,
    /// `ζ`, the sum of the negative `δmᵢ` over that of the positive ones; in `(−1, 0]`.
    zeta: f64,
    elements: usize,
    entries: usize,
}

impl Totals {
    /// `entries` is the sum of the elements' numbers of variables.
    pub(super) fn new(predicted: f64, element_predicted: &[f64], entries: usize) -> Self {
        let positive = reduce(element_predicted, 0.0, |decrease| larger(decrease, 0.0), f64::add);
        let zeta = (predicted / positive - 1.0).min(0.0);
        Self { predicted, zeta, elements: element_predicted.len(), entries }
    }
}

impl Test {
    pub(super) fn new(criterion: Criterion, mu: f64, totals: Totals) -> Self {
        let Totals { predicted, zeta, elements, entries } = totals;
        // 1 − α(μ), for α(μ) = (μ (1 + ζ) − 2ζ) / (1 − ζ).
        let slack = |mu: f64| (1.0 - mu) * (1.0 + zeta) / (1.0 - zeta);
        let none = Self { relative: 0.0, absolute: 0.0, per_variable: 0.0 };
        match criterion {
            // (3.3)
            Criterion::Parallel => Self { per_variable: (1.0 - mu) * predicted / entries as f64, ..none },
            Criterion::Sloped => Self { relative: slack(mu), ..none },
            Criterion::Combined => {
                let eta = -(1.0 - mu) * zeta;
                Self { relative: slack(mu + eta), absolute: eta * predicted / elements as f64, ..none }
            }
        }
    }

    #[inline]
    pub(super) fn passes(&self, actual: f64, predicted: f64, variables: f64) -> bool {
        let miss = predicted - actual;
        (miss <= self.relative * predicted.abs()) | (miss <= self.absolute + self.per_variable * variables)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The least decrease that passes, found by bisection.
    fn least_passing(test: Test, predicted: f64, variables: f64) -> f64 {
        let (mut fails, mut passes) = (predicted - 100.0, predicted);
        assert!(test.passes(passes, predicted, variables) && !test.passes(fails, predicted, variables));
        for _ in 0..60 {
            let middle = 0.5 * (fails + passes);
            *(if test.passes(middle, predicted, variables) { &mut passes } else { &mut fails }) = middle;
        }
        passes
    }

    #[test]
    fn elements_that_all_pass_imply_the_overall_decrease() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let sizes: Vec<usize> = (0..random.usize(1..12)).map(|_| random.usize(1..6)).collect();
            let mut predicted: Vec<f64> = sizes.iter().map(|_| (2.0 * random.f64() - 1.0).powi(3)).collect();
            let sign = predicted.iter().sum::<f64>().signum();
            predicted.iter_mut().for_each(|decrease| *decrease *= sign);
            let (total, mu) = (predicted.iter().sum(), random.f64());
            for &criterion in Criterion::ALL {
                let test = Test::new(criterion, mu, Totals::new(total, &predicted, sizes.iter().sum()));
                let worst: f64 =
                    predicted.iter().zip(&sizes).map(|(&m, &size)| least_passing(test, m, size as f64)).sum();
                assert!(worst >= mu * total - 1e-12, "{criterion}: {worst} < {mu} × {total}");
                // The parallel and sloped tests are tight: their thresholds sum to `μ δm`.
                assert!(criterion == Criterion::Combined || worst <= mu * total + 1e-12, "{criterion}");
            }
        }
    }

    #[test]
    fn a_value_that_is_not_finite_fails() {
        for &criterion in Criterion::ALL {
            let test = Test::new(criterion, 0.25, Totals::new(1.0, &[2.0, -1.0], 4));
            assert!(!test.passes(f64::NEG_INFINITY, 2.0, 2.0));
        }
    }
}
