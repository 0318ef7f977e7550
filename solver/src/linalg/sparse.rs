//! Products with a sparse matrix that is stored by rows.

use std::sync::Arc;

use sifopt_eval::{Hessian, Pattern};

/// The pattern of a matrix with no rows.
pub(crate) fn no_rows(width: usize) -> Arc<Pattern> {
    Arc::new(Pattern::from_rows::<[u32; 0]>(width, []))
}

/// Adds `J'y` to `sum`.
pub(crate) fn add_transposed_product(pattern: &Pattern, jacobian: &[f64], y: &[f64], sum: &mut [f64]) {
    for (row, &y) in y.iter().enumerate() {
        let entries = pattern.row(row).iter().zip(&jacobian[pattern.range(row)]);
        entries.for_each(|(&column, value)| sum[column as usize] += y * value);
    }
}

/// One entry of `Jv`.
pub(crate) fn row_product(pattern: &Pattern, jacobian: &[f64], row: usize, v: &[f64]) -> f64 {
    let entries = pattern.row(row).iter().zip(&jacobian[pattern.range(row)]);
    entries.map(|(&column, value)| value * v[column as usize]).sum()
}

/// Overwrites `sums` with the product of `v` and the first rows of a matrix whose entries `entry` gives.
#[inline]
pub(crate) fn row_dots(pattern: &Pattern, entry: impl Fn(usize) -> f64, v: &[f64], sums: &mut [f64]) {
    let columns = pattern.columns();
    for (sum, ends) in sums.iter_mut().zip(pattern.starts().windows(2)) {
        *sum = fold_row(ends, -0.0, |sum, index| sum + entry(index) * v[columns[index] as usize]);
    }
}

/// Folds the positions from `ends[0]` up to `ends[1]`. Most elements have so few variables that
/// setting up a loop would cost more than its passes.
#[inline(always)]
pub(crate) fn fold_row<T>(ends: &[usize], first: T, mut next: impl FnMut(T, usize) -> T) -> T {
    let start = ends[0];
    match ends[1] - start {
        1 => next(first, start),
        2 => {
            let half = next(first, start);
            next(half, start + 1)
        }
        3 => (start..start + 3).fold(first, next),
        _ => (start..ends[1]).fold(first, next),
    }
}

/// Adds the diagonal of a Hessian's rank-one terms to `sums`.
pub(crate) fn add_rank_one_diagonal(hessian: &Hessian, sums: &mut [f64]) {
    for ((term, column), u) in hessian.outer.entries().zip(&hessian.outer_values) {
        sums[column as usize] += hessian.weights[term as usize] * u * u;
    }
}

/// For each row of a Hessian, an upper bound on the sum of its entries' magnitudes.
pub(crate) fn absolute_row_sums(hessian: &Hessian) -> Vec<f64> {
    let mut magnitudes = hessian.clone();
    for values in [&mut magnitudes.values, &mut magnitudes.outer_values, &mut magnitudes.weights] {
        values.iter_mut().for_each(|value| *value = value.abs());
    }
    let mut sums = vec![0.0; hessian.outer.width()];
    magnitudes.times(&vec![1.0; sums.len()], &mut sums);
    sums
}
