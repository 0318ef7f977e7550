//! The permuted and equilibrated matrix that is factorized.

use super::ordering::Groups;
use crate::linalg::vector::larger;

/// Each pass halves the exponents. Scaling stops once every row's maximum is within about 2⁴ of one.
const MOST_SCALING_PASSES: usize = 4;
const BALANCED: std::ops::Range<f64> = 0.06..16.0;

/// The lower triangle by columns, with the diagonal entry first in each.
pub(super) struct Matrix {
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// Where each of the caller's entries goes.
    slots: Vec<u32>,
    /// Entry `(i, j)` is the caller's times `scales[i] scales[j]`. A removed row has scale zero.
    pub(super) scales: Vec<f64>,
    norms: Vec<f64>,
}

impl Matrix {
    pub(super) fn new(position: &[u32], entries: &[(u32, u32)]) -> Self {
        let order = position.len();
        let place = |&(row, column): &(u32, u32)| {
            let (row, column) = (position[row as usize], position[column as usize]);
            (row.max(column), row.min(column))
        };
        let diagonal = (0..order as u32).map(|column| (column, u32::MAX));
        let others = entries.iter().map(place).zip(0..).filter(|((row, column), _)| row != column);
        let Groups { starts, items: mut rows } =
            Groups::new(order, diagonal.chain(others.map(|((_, column), entry)| (column, entry))));
        let mut slots: Vec<u32> = entries.iter().map(|entry| starts[place(entry).1 as usize]).collect();
        for (column, range) in (0..).zip(starts.windows(2)) {
            rows[range[0] as usize] = column;
            for slot in range[0] + 1..range[1] {
                let entry = rows[slot as usize] as usize;
                (slots[entry], rows[slot as usize]) = (slot, place(&entries[entry]).0);
            }
        }
        let (values, scales) = (vec![0.0; rows.len()], vec![1.0; order]);
        Self { starts, rows, values, slots, norms: scales.clone(), scales }
    }

    /// The rows and values of a column.
    #[inline]
    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[column] as usize..self.starts[column + 1] as usize;
        self.rows[range.clone()].iter().map(|&row| row as usize).zip(self.values[range].iter().copied())
    }

    /// Takes new values and equilibrates them. Returns whether all that matter are finite.
    pub(super) fn load(
        &mut self,
        values: impl Iterator<Item = f64>,
        diagonal: impl Iterator<Item = (u32, f64)>,
    ) -> bool {
        self.values.fill(0.0);
        values.enumerate().for_each(|(entry, value)| self.values[self.slots[entry] as usize] = value);
        for (column, value) in diagonal {
            let entry = &mut self.values[self.starts[column as usize] as usize];
            *entry = if value.is_infinite() { value.signum() } else { *entry + value };
            self.scales[column as usize] = if value.is_infinite() { 0.0 } else { 1.0 };
        }
        if self.scales.contains(&0.0) {
            self.clear_removed_rows();
        }
        let is_finite = self.values.iter().all(|value| value.is_finite());
        if is_finite {
            self.equilibrate();
        }
        is_finite
    }

    fn clear_removed_rows(&mut self) {
        for (range, &scale) in self.starts.windows(2).zip(&self.scales) {
            for slot in range[0] as usize + 1..range[1] as usize {
                if scale == 0.0 || self.scales[self.rows[slot] as usize] == 0.0 {
                    self.values[slot] = 0.0;
                }
            }
        }
    }

    /// Ruiz's iteration toward rows of unit maximum, in powers of two so that it rounds nothing.
    fn equilibrate(&mut self) {
        for _ in 0..MOST_SCALING_PASSES {
            self.norms.fill(0.0);
            for (column, range) in self.starts.windows(2).enumerate() {
                let range = range[0] as usize..range[1] as usize;
                let mut most = self.norms[column];
                for (&row, value) in self.rows[range.clone()].iter().zip(&self.values[range]) {
                    let (norm, size) = (&mut self.norms[row as usize], value.abs());
                    *norm = larger(size, *norm);
                    most = larger(size, most);
                }
                self.norms[column] = most;
            }
            if self.norms.iter().all(|&norm| norm == 0.0 || BALANCED.contains(&norm)) {
                return;
            }
            for (norm, scale) in self.norms.iter_mut().zip(&mut self.scales) {
                *norm = inverse_root(*norm);
                *scale *= *norm;
            }
            for (range, factor) in self.starts.windows(2).zip(&self.norms) {
                let range = range[0] as usize..range[1] as usize;
                for (&row, value) in self.rows[range.clone()].iter().zip(&mut self.values[range]) {
                    *value = *value * factor * self.norms[row as usize];
                }
            }
        }
    }

    /// Overwrites `residual` with `right_side` minus this matrix times `x`.
    pub(super) fn residual(&self, right_side: &[f64], x: &[f64], residual: &mut [f64]) {
        residual.copy_from_slice(right_side);
        for (column, &own) in x.iter().enumerate() {
            let mut sum = self.values[self.starts[column] as usize] * own;
            for (row, value) in self.column(column).skip(1) {
                residual[row] -= value * own;
                sum += value * x[row];
            }
            residual[column] -= sum;
        }
    }
}

/// A power of two near `1 / √norm`, or one for an empty row.
fn inverse_root(norm: f64) -> f64 {
    let exponent = (norm.to_bits() >> 52) as i64 - 1023;
    if norm == 0.0 { 1.0 } else { f64::from_bits(((1023 - exponent / 2) as u64) << 52) }
}
