//! When a pivot is accepted, and what takes its place otherwise.

use super::Inertia;
use super::matrix::Matrix;

/// In an equilibrated matrix, a column below this is zero.
pub(super) const NEGLIGIBLE: f64 = 1e-30;
/// So is one below a few units of roundoff, if its diagonal entry was zero: it is a dependent constraint's.
const CANCELLED: f64 = 1e-15;
/// The least size of a static pivot: about the root of the unit roundoff (Duff and Pralet, 2007).
const STATIC_PIVOT: f64 = 1e-8;
/// A smaller pivot of an equilibrated quasi-definite matrix is taken to be all rounding error.
const LEAST_QUASI_DEFINITE: f64 = 1e-20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pivoting {
    /// The order is fixed, and the first pivot that is not positive ends the factorization.
    Cholesky,
    /// The order is fixed, and a pivot that is tiny or has the wrong sign is replaced (Vanderbei, 1995).
    QuasiDefinite,
    /// Pivots of order one and two are sought that pass the threshold test (Duff and Reid, 1983).
    Threshold,
}

#[derive(Clone, Copy)]
pub(super) struct PivotRule<'a> {
    pub(super) pivoting: Pivoting,
    /// A pivot may be this much smaller than the rest of its column.
    pub(super) threshold: f64,
    pub(super) may_delay: bool,
    /// For each row of the whole matrix, whether its pivot is expected to be negative.
    pub(super) is_negative: &'a [bool],
    pub(super) matrix: &'a Matrix,
    /// The negative pivots that the inertia allows.
    pub(super) negatives: usize,
}

impl PivotRule<'_> {
    /// Whether an updated column whose entries are at most `size` is zero.
    #[inline(always)]
    pub(super) fn is_zero(&self, size: f64, column: usize) -> bool {
        size <= CANCELLED && (size <= NEGLIGIBLE || self.matrix.diagonal(column) == 0.0)
    }

    /// The pivot to use for a row where there is no choice of another.
    #[inline(always)]
    pub(super) fn settle(&self, pivot: f64, row: usize) -> Result<f64, Inertia> {
        if self.pivoting == Pivoting::Cholesky {
            // An entry that is not finite spreads to some pivot, so this test also finds those.
            return if (f64::MIN_POSITIVE..f64::INFINITY).contains(&pivot) {
                Ok(pivot)
            } else {
                Err(Inertia::Indefinite)
            };
        }
        let sign = if self.is_negative[row] { -1.0 } else { 1.0 };
        let is_kept = match self.pivoting {
            Pivoting::QuasiDefinite => sign * pivot >= LEAST_QUASI_DEFINITE,
            _ => pivot.abs() >= STATIC_PIVOT,
        };
        Ok(if is_kept { pivot } else { sign * pivot.abs().max(STATIC_PIVOT) })
    }
}
