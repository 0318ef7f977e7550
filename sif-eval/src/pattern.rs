//! Where the entries of a sparse matrix lie.

use std::ops::Range;

use sprs::CsMatI;

/// The entries of a sparse matrix, row after row, with the columns ascending in each row.
///
/// The values are kept apart, in a slice in the same order.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern(CsMatI<(), u32, usize>);

impl Pattern {
    /// Builds a pattern from each row's columns, which may come in any order and may repeat.
    ///
    /// # Panics
    /// If a column is `width` or more.
    pub fn from_rows<R: IntoIterator<Item = u32>>(width: usize, rows: impl IntoIterator<Item = R>) -> Self {
        let (mut starts, mut columns, mut scratch) = (vec![0], Vec::new(), Vec::new());
        for row in rows {
            scratch.clear();
            scratch.extend(row);
            scratch.sort_unstable();
            scratch.dedup();
            columns.extend_from_slice(&scratch);
            starts.push(columns.len());
        }
        let entries = vec![(); columns.len()];
        Self(CsMatI::new((starts.len() - 1, width), starts, columns, entries))
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.0.rows()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.0.cols()
    }

    /// The column of every entry.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        self.0.indices()
    }

    /// The number of entries.
    pub fn nonzeros(&self) -> usize {
        self.columns().len()
    }

    /// Where each row begins among the entries, and then their number.
    #[inline]
    pub fn starts(&self) -> &[usize] {
        self.0.indptr().into_raw_storage()
    }

    /// Where a row lies among the entries.
    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        let starts = self.starts();
        starts[row]..starts[row + 1]
    }

    /// The columns of a row.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns()[self.range(row)]
    }

    /// The row and column of every entry.
    pub fn entries(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.height()).flat_map(move |row| self.row(row).iter().map(move |&column| (row as u32, column)))
    }

    /// The transposed pattern and, for each of its entries, that entry's position in this one.
    pub fn transposed(&self) -> (Self, Vec<usize>) {
        let positions: Vec<usize> = (0..self.nonzeros()).collect();
        let numbered = sprs::CsMatViewI::new(self.0.shape(), self.starts(), self.columns(), &positions[..]);
        let (starts, rows, positions) = numbered.to_other_storage().into_raw_storage();
        let entries = vec![(); rows.len()];
        (Self(CsMatI::new((self.width(), self.height()), starts, rows, entries)), positions)
    }

    /// Overwrites `sum` with the sum of the rows of the matrix that has these `values`.
    pub fn sum_rows(&self, values: &[f64], sum: &mut [f64]) {
        sum.fill(0.0);
        for (&column, value) in self.columns().iter().zip(values) {
            sum[column as usize] += value;
        }
    }
}
