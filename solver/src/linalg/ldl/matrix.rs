//! The permuted and equilibrated matrix that is factorized.

use super::graph::Groups;
use crate::linalg::vector::{is_finite, larger};

/// Each pass halves the exponents. Scaling stops once every row's maximum is within about 2⁴ of one.
const MOST_SCALING_PASSES: usize = 4;
const BALANCED: std::ops::Range<f64> = 0.06..16.0;

/// The pattern of the permuted matrix.
pub(super) struct Layout {
    /// The rows below the diagonal in each column.
    pub(super) columns: Groups,
    /// Where each of the caller's entries goes. The diagonal follows the columns.
    slots: Vec<u32>,
}

impl Layout {
    pub(super) fn new(position: &[u32], entries: &[(u32, u32)]) -> Self {
        let place = |&(row, column): &(u32, u32)| {
            let (row, column) = (position[row as usize], position[column as usize]);
            (row.max(column), row.min(column))
        };
        let below = entries.iter().map(place).filter(|(row, column)| row != column);
        let columns = Groups::new(position.len(), below.map(|(row, column)| (column, row)));
        let mut next = columns.starts.clone();
        let slot = |(row, column): (u32, u32)| {
            let next = &mut next[column as usize];
            if row == column {
                columns.items.len() as u32 + column
            } else {
                std::mem::replace(next, *next + 1)
            }
        };
        Self { slots: entries.iter().map(place).map(slot).collect(), columns }
    }

    /// The caller's entries again, given the row at each position.
    pub(super) fn entries(&self, sequence: &[u32]) -> Vec<(u32, u32)> {
        let column = |(column, &node): (u32, &u32)| {
            self.columns.of(column).iter().map(move |&row| (sequence[row as usize], node))
        };
        let below = (0..).zip(sequence).flat_map(column);
        let all: Vec<_> = below.chain(sequence.iter().map(|&node| (node, node))).collect();
        self.slots.iter().map(|&slot| all[slot as usize]).collect()
    }
}

/// The values for a [`Layout`].
#[derive(Default)]
pub(super) struct Matrix {
    /// The entries below the diagonal, and from `diagonal_start` on those on it.
    values: Vec<f64>,
    diagonal_start: usize,
    /// Entry `(i, j)` is the caller's times `scales[i] scales[j]`. A removed row has scale zero.
    pub(super) scales: Vec<f64>,
    pub(super) has_removed_rows: bool,
}

impl Matrix {
    #[inline(always)]
    pub(super) fn diagonal(&self, column: usize) -> f64 {
        self.values[self.diagonal_start + column]
    }

    /// The rows and values of a column, below the diagonal.
    #[inline(always)]
    pub(super) fn column(&self, layout: &Layout, column: usize) -> impl Iterator<Item = (usize, f64)> {
        layout.columns.range(column).map(|slot| (layout.columns.items[slot] as usize, self.values[slot]))
    }

    #[inline(always)]
    pub(super) fn is_removed(&self, row: usize) -> bool {
        self.has_removed_rows && self.scales[row] == 0.0
    }

    /// Takes the caller's entries, in parts, and what is added to the diagonal at each position.
    pub(super) fn load(
        &mut self,
        layout: &Layout,
        parts: [&[f64]; 3],
        added: impl Iterator<Item = (u32, f64)>,
    ) {
        let order = layout.columns.len();
        self.diagonal_start = layout.columns.items.len();
        self.values.resize(self.diagonal_start + order, 0.0);
        self.values[self.diagonal_start..].fill(0.0);
        self.scales.clear();
        self.scales.resize(order, 1.0);
        let (values, mut slots) = (&mut self.values[..], &layout.slots[..]);
        for part in parts {
            part.iter().zip(slots).for_each(|(&value, &slot)| values[slot as usize] = value);
            slots = &slots[part.len()..];
        }
        let (below, diagonal) = values.split_at_mut(self.diagonal_start);
        self.has_removed_rows = false;
        for (column, value) in added {
            diagonal[column as usize] += value;
            if value.is_infinite() {
                (diagonal[column as usize], self.scales[column as usize], self.has_removed_rows) =
                    (0.0, 0.0, true);
            }
        }
        if self.has_removed_rows {
            for (range, scale) in layout.columns.ranges().zip(&self.scales) {
                for slot in range {
                    let is_removed = scale * self.scales[layout.columns.items[slot] as usize] == 0.0;
                    below[slot] = if is_removed { 0.0 } else { below[slot] };
                }
            }
        }
    }

    /// Ruiz's iteration toward rows of unit maximum, in powers of two so that it rounds nothing.
    /// Returns whether the entries are finite. `norms` has an element for each row.
    pub(super) fn equilibrate(&mut self, layout: &Layout, norms: &mut [f64]) -> bool {
        if !is_finite(&self.values) {
            return false;
        }
        let (below, diagonal) = self.values.split_at_mut(self.diagonal_start);
        let (rows, scales) = (&layout.columns.items[..below.len()], &mut self.scales[..norms.len()]);
        let mut passes = 0;
        while passes < MOST_SCALING_PASSES {
            // Each row's norm lacks its own scale until the end of the pass.
            norms
                .iter_mut()
                .zip(&*diagonal)
                .zip(&*scales)
                .for_each(|((norm, value), scale)| *norm = value.abs() * scale);
            for (column, range) in layout.columns.ranges().enumerate() {
                let (mut most, scale) = (norms[column], scales[column]);
                for slot in range {
                    let (row, size) = (rows[slot] as usize, below[slot].abs());
                    norms[row] = larger(size * scale, norms[row]);
                    most = larger(size * scales[row], most);
                }
                norms[column] = most * scale;
            }
            if norms.iter().all(|norm| *norm == 0.0 || BALANCED.contains(norm)) {
                break;
            }
            scales.iter_mut().zip(&*norms).for_each(|(scale, &norm)| *scale *= inverse_root(norm));
            passes += 1;
        }
        if passes > 0 {
            for ((range, entry), scale) in layout.columns.ranges().zip(diagonal).zip(&*scales) {
                *entry = *entry * scale * scale;
                range.for_each(|slot| below[slot] = below[slot] * scale * scales[rows[slot] as usize]);
            }
        }
        true
    }

    /// Permutes and scales the caller's vector. It may end before the last rows, which get zeros.
    pub(super) fn scale_right_side(&self, position: &[u32], vector: &[f64], scaled: &mut [f64]) {
        let scales = &self.scales[..scaled.len()];
        for (&position, &value) in position.iter().zip(vector) {
            let scale = scales[position as usize];
            scaled[position as usize] = scale * if scale == 0.0 { 0.0 } else { value };
        }
        position.iter().skip(vector.len()).for_each(|&position| scaled[position as usize] = 0.0);
    }

    /// Writes a solution in the caller's order and scale.
    pub(super) fn unscale_solution(&self, position: &[u32], scaled: &[f64], vector: &mut [f64]) {
        let scales = &self.scales[..scaled.len()];
        for (&position, value) in position.iter().zip(vector) {
            *value = scales[position as usize] * scaled[position as usize];
        }
    }

    /// Overwrites `residual` with `right_side` minus this matrix times `x`.
    pub(super) fn residual(&self, layout: &Layout, right_side: &[f64], x: &[f64], residual: &mut [f64]) {
        let (below, diagonal) = self.values.split_at(self.diagonal_start);
        let (rows, residual) = (&layout.columns.items[..below.len()], &mut residual[..x.len()]);
        residual.copy_from_slice(right_side);
        for (column, ((range, &own), entry)) in layout.columns.ranges().zip(x).zip(diagonal).enumerate() {
            let mut sum = entry * own;
            for slot in range {
                residual[rows[slot] as usize] -= below[slot] * own;
                sum += below[slot] * x[rows[slot] as usize];
            }
            residual[column] -= sum;
        }
    }
}

/// A power of two near `1 / √norm`, or one for an empty row.
fn inverse_root(norm: f64) -> f64 {
    let exponent = (norm.to_bits() >> 52) as i32 - 1023;
    if norm == 0.0 { 1.0 } else { f64::from_bits(((1023 - exponent / 2) as u64) << 52) }
}
