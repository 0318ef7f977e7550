//! Sparse matrices whose entries arrive in any order.

use super::names::NONE;
use crate::model::{Quadratic, VariableId};

/// Entries in the order of arrival. Most files give a row at a time, and those are never moved.
#[derive(Default)]
pub(crate) struct Entries {
    /// A row, and the position at which a run of its entries begins.
    runs: Vec<(u32, u32)>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// Row `i` is at `starts[i]..starts[i + 1]`.
pub(crate) struct Rows {
    pub(crate) starts: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl Entries {
    pub(crate) fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, row: u32, column: u32, value: f64) {
        if self.runs.last().is_none_or(|&(last, _)| last != row) {
            self.runs.push((row, self.columns.len() as u32));
        }
        self.columns.push(column);
        self.values.push(value);
    }

    fn runs(&self) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        let ends = self.runs.iter().skip(1).map(|&(_, start)| start as usize).chain([self.len()]);
        self.runs.iter().zip(ends).map(|(&(row, start), end)| (row as usize, start as usize..end))
    }

    /// The matrix whose lower triangle these entries add up to.
    pub(crate) fn into_quadratic(self, width: usize) -> Quadratic {
        if self.len() == 0 {
            return Quadratic::default();
        }
        let lower = self.into_rows(width).sum_repeats(width);
        let rows = (0..width).flat_map(|row| lower.range(row).map(move |_| VariableId(row as u32))).collect();
        Quadratic { rows, columns: lower.columns.into_iter().map(VariableId).collect(), values: lower.values }
    }

    /// Sorts by row, and keeps the order within each.
    pub(crate) fn into_rows(self, count: usize) -> Rows {
        let mut starts = vec![0; count + 1];
        for (row, run) in self.runs() {
            starts[row + 1] += run.len() as u32;
        }
        for row in 0..count {
            starts[row + 1] += starts[row];
        }
        if self.runs.is_sorted() {
            return Rows { starts, columns: self.columns, values: self.values };
        }
        let (mut columns, mut values, mut next) =
            (vec![0; self.len()], vec![0.0; self.len()], starts.clone());
        for (row, run) in self.runs() {
            for from in run {
                let to = next[row] as usize;
                (columns[to], values[to]) = (self.columns[from], self.values[from]);
                next[row] += 1;
            }
        }
        Rows { starts, columns, values }
    }
}

impl Rows {
    pub(crate) fn range(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// Adds each repeated entry of a row into the first.
    pub(crate) fn sum_repeats(mut self, width: usize) -> Self {
        let mut latest = vec![NONE; if self.columns.is_empty() { 0 } else { width }];
        let (mut kept, mut from) = (0, 0);
        for row in 1..self.starts.len() {
            let row_start = kept;
            while from < self.starts[row] as usize {
                let (column, value) = (self.columns[from], self.values[from]);
                let place = &mut latest[column as usize];
                if (row_start..kept).contains(&(*place as usize)) {
                    self.values[*place as usize] += value;
                } else {
                    (self.columns[kept], self.values[kept], *place) = (column, value, kept as u32);
                    kept += 1;
                }
                from += 1;
            }
            self.starts[row] = kept as u32;
        }
        self.columns.truncate(kept);
        self.values.truncate(kept);
        self
    }

    /// Adds to each row its multiples of earlier rows. `None` if that makes more than `most` entries.
    pub(crate) fn combine(&self, multiples: &Self, width: usize, most: u64) -> Option<Self> {
        let mut result = Self { starts: vec![0], columns: Vec::new(), values: Vec::new() };
        let mut latest = vec![NONE; width];
        for row in 0..self.starts.len() - 1 {
            let row_start = result.columns.len();
            result.columns.extend(&self.columns[self.range(row)]);
            result.values.extend(&self.values[self.range(row)]);
            for at in row_start..result.columns.len() {
                latest[result.columns[at] as usize] = at as u32;
            }
            for multiple in multiples.range(row) {
                for at in result.range(multiples.columns[multiple] as usize) {
                    let (column, value) =
                        (result.columns[at], result.values[at] * multiples.values[multiple]);
                    let place = &mut latest[column as usize];
                    if (row_start..result.columns.len()).contains(&(*place as usize)) {
                        result.values[*place as usize] += value;
                    } else {
                        *place = result.columns.len() as u32;
                        result.columns.push(column);
                        result.values.push(value);
                    }
                }
            }
            if result.columns.len() as u64 > most {
                return None;
            }
            result.starts.push(result.columns.len() as u32);
        }
        Some(result)
    }
}
