//! A sparse symmetric matrix plus rank-one terms.

use std::array::from_fn;
use std::sync::Arc;

use crate::Pattern;
use crate::simd::{LANES, add_scaled, dot, is_contiguous, vectorized};

/// The matrix `S + Σₖ weights[k] uₖ uₖ'`.
///
/// A group `g(α(x))` in which `α` has many variables adds the dense block `g'' ∇α ∇α'` to the
/// Hessian. Kept apart, that block costs only the nonzeros of `∇α`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hessian {
    /// The row of each entry of the lower triangle of `S`. Entries come in no particular order,
    /// none comes twice, and a diagonal entry may be absent.
    pub rows: Arc<[u32]>,
    /// The column of each entry, at most its row.
    pub columns: Arc<[u32]>,
    /// The value of each entry.
    pub values: Vec<f64>,
    /// The vectors `uₖ`, a row each.
    pub outer: Arc<Pattern>,
    /// The entries of `outer`.
    pub outer_values: Vec<f64>,
    /// A weight, of either sign or zero, for each row of `outer`.
    pub weights: Vec<f64>,
    /// Empty, except in a [split Hessian](crate::PartiallySeparable::split_hessian). There it has the
    /// entries of a positive semidefinite `N` for which `S + N` is positive semidefinite too.
    pub negative_part: Vec<f64>,
    /// The length above which rank-one terms were asked to be kept apart.
    pub apart_above: usize,
}

impl Hessian {
    /// A matrix of zeros with the given structure. Its order is the width of `outer`.
    pub fn new(rows: Arc<[u32]>, columns: Arc<[u32]>, outer: Arc<Pattern>, apart_above: usize) -> Self {
        Self {
            values: vec![0.0; rows.len()],
            outer_values: vec![0.0; outer.nonzeros()],
            weights: vec![0.0; outer.height()],
            negative_part: Vec::new(),
            rows,
            columns,
            outer,
            apart_above,
        }
    }

    /// Overwrites `product` with this matrix times `v`.
    pub fn times(&self, v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                self.add_entries(v, product);
                self.add_rank_one_terms(v, product);
            },
        );
    }

    /// The entries of a dense block come a column at a time, and are multiplied as vectors.
    #[inline(always)]
    fn add_entries(&self, v: &[f64], product: &mut [f64]) {
        let chunks = self.rows.chunks(LANES).zip(self.columns.chunks(LANES)).zip(self.values.chunks(LANES));
        for ((rows, columns), values) in chunks {
            let (first, column) = (rows[0], columns[0]);
            if first > column
                && columns == [column; LANES]
                && rows == from_fn::<_, LANES, _>(|k| first + k as u32)
            {
                let (first, column) = (first as usize, column as usize);
                add_scaled(&mut product[first..][..LANES], v[column], &values[..LANES]);
                product[column] += dot(&values[..LANES], &v[first..][..LANES]);
                continue;
            }
            for ((&row, &column), value) in rows.iter().zip(columns).zip(values) {
                let (row, column) = (row as usize, column as usize);
                product[row] += value * v[column];
                if row != column {
                    product[column] += value * v[row];
                }
            }
        }
    }

    #[inline(always)]
    fn add_rank_one_terms(&self, v: &[f64], product: &mut [f64]) {
        for (term, &weight) in self.weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let (columns, u) = (self.outer.row(term), &self.outer_values[self.outer.range(term)]);
            if columns.len() >= LANES && is_contiguous(columns) {
                let range = columns[0] as usize..columns[0] as usize + u.len();
                add_scaled(&mut product[range.clone()], weight * dot(u, &v[range]), u);
                continue;
            }
            let factor =
                weight * columns.iter().zip(u).map(|(&column, u)| u * v[column as usize]).sum::<f64>();
            columns.iter().zip(u).for_each(|(&column, u)| product[column as usize] += factor * u);
        }
    }
}
