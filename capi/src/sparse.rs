//! Products with a sparse vector, at the cost of the columns that it touches.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::ffi::c_int;

use sifopt_eval::{Constrained, Hessian, PartiallySeparable, Pattern};

use crate::arguments::Integers;
use crate::context::Context;
use crate::failure::{Result, reserve};
use crate::reals::{Input, Reals};

/// A group function's rank-one term in more variables than this stays a vector. Either form costs a
/// product about the term's length, but the assembled one takes its square to store and to fill.
pub(crate) const LONGEST_ASSEMBLED_TERM: usize = 16;

/// The number of nonzeros, their indices, and a full-length array of values.
type SparseVector = (c_int, Integers, Input);
type SparseResult = (Integers, Integers, Reals);

/// What the sparse products keep between calls.
#[derive(Default)]
pub(crate) struct SparseProducts {
    /// The objective's, and the Lagrangian's.
    hessians: [Option<IndexedHessian>; 2],
    jacobian_columns: Option<Columns>,
    vector: Accumulator,
    /// The vector's inner products with the Hessian's rank-one terms.
    terms: Accumulator,
    product: Accumulator,
}

/// A sparse accumulator (Gilbert, Moler and Schreiber, 1992): a dense vector of zeros, with a list of
/// the entries added to, so that reading and clearing it cost only those.
#[derive(Default)]
struct Accumulator {
    sums: Vec<Option<f64>>,
    touched: Vec<u32>,
}

impl Accumulator {
    fn clear(&mut self, length: usize) {
        self.touched.drain(..).for_each(|index| self.sums[index as usize] = None);
        if self.sums.len() < length {
            self.sums.resize(length, None);
        }
    }

    #[inline]
    fn entry(&mut self, index: u32) -> &mut f64 {
        self.sums[index as usize].get_or_insert_with(|| {
            self.touched.push(index);
            0.0
        })
    }

    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.touched.iter().map(|&index| (index as usize, self.sums[index as usize].unwrap_or(0.0)))
    }

    fn add_row(&mut self, pattern: &Pattern, values: &[f64], row: usize, factor: f64) {
        for (&column, value) in pattern.row(row).iter().zip(&values[pattern.range(row)]) {
            *self.entry(column) += factor * value;
        }
    }

    fn add_column(&mut self, columns: &Columns, values: &[f64], column: usize, factor: f64) {
        for &(row, position) in &columns.entries[columns.starts[column]..columns.starts[column + 1]] {
            *self.entry(row) += factor * values[position as usize];
        }
    }

    /// An index that is listed twice counts once.
    fn read(&mut self, length: usize, (count, indices, values): SparseVector) -> Result {
        self.clear(length);
        let values = values.view(length)?;
        indices.read_indices(count, length)?.for_each(|index| *self.entry(index as u32) = values.get(index));
        Ok(())
    }

    /// Hands over the entries that are not 0.
    fn write(&mut self, length: usize, (count, indices, values): SparseResult) -> Result {
        let (mut values, sums) = (values.places(length)?, &mut self.sums);
        self.touched.retain(|&index| {
            let nonzero = sums[index as usize].take().filter(|&value| value != 0.0);
            nonzero.map(|value| values.set(index as usize, value)).is_some()
        });
        indices.copy_indices(&self.touched)?;
        count.count(self.touched.len())
    }
}

/// An index by columns of a matrix whose values are stored in another order.
struct Columns {
    starts: Vec<usize>,
    /// Each entry's row, and its position among the values.
    entries: Vec<(u32, u32)>,
}

impl Columns {
    /// `entries` lists the row, the column and the position of each.
    fn new<I: Iterator<Item = ((u32, u32), u32)>>(width: usize, entries: impl Fn() -> I) -> Result<Self> {
        let mut starts = vec![0; width + 2];
        entries().for_each(|((_, column), _)| starts[column as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut sorted = Vec::new();
        reserve("an index of the matrix by columns", &mut sorted, starts[width + 1])?;
        for ((row, column), position) in entries() {
            let next = &mut starts[column as usize + 1];
            sorted[*next] = (row, position);
            *next += 1;
        }
        Ok(Self { starts, entries: sorted })
    }

    fn of(pattern: &Pattern) -> Result<Self> {
        Self::new(pattern.width(), || pattern.entries().zip(0..))
    }
}

struct IndexedHessian {
    matrix: Hessian,
    /// Both triangles of the assembled part.
    columns: Columns,
    /// For each variable, the rank-one terms that have it.
    terms: Columns,
}

impl IndexedHessian {
    fn new(matrix: Hessian) -> Result<Self> {
        let lower = || matrix.rows.iter().copied().zip(matrix.columns.iter().copied()).zip(0..);
        let mirrored = |((row, column), position)| (row != column).then_some(((column, row), position));
        let columns = Columns::new(matrix.outer.width(), || lower().chain(lower().filter_map(mirrored)))?;
        Ok(Self { columns, terms: Columns::of(&matrix.outer)?, matrix })
    }
}

impl Context {
    /// Multiplies by the Hessian at the chosen point.
    fn multiply_sparse(
        &mut self,
        weight: f64,
        with_constraints: bool,
        given: SparseVector,
        result: SparseResult,
    ) -> Result {
        let SparseProducts { hessians, vector, terms, product, .. } = &mut self.sparse_products;
        let (evaluator, points) = (&mut self.evaluator, &mut self.points);
        vector.read(self.n, given)?;
        let IndexedHessian { matrix, columns, terms: term_columns } =
            match &mut hessians[usize::from(with_constraints)] {
                Some(known) => known,
                absent => absent.insert(IndexedHessian::new(match with_constraints {
                    true => evaluator.new_lagrangian_hessian(LONGEST_ASSEMBLED_TERM),
                    false => evaluator.new_hessian(LONGEST_ASSEMBLED_TERM),
                })?),
            };
        if !points.assembled.record(weight, with_constraints) {
            match with_constraints {
                true => evaluator.lagrangian_hessian(&points.second, weight, &points.multipliers, matrix),
                false => evaluator.hessian(&points.second, matrix),
            }
        }
        terms.clear(matrix.weights.len());
        product.clear(self.n);
        for (variable, value) in vector.entries() {
            product.add_column(columns, &matrix.values, variable, value);
            terms.add_column(term_columns, &matrix.outer_values, variable, value);
        }
        for (term, inner) in terms.entries().filter(|&(term, _)| matrix.weights[term] != 0.0) {
            product.add_row(&matrix.outer, &matrix.outer_values, term, matrix.weights[term] * inner);
        }
        product.write(self.n, result)
    }

    pub(crate) fn ushprod(
        &mut self,
        n: c_int,
        goth: bool,
        x: Input,
        vector: SparseVector,
        result: SparseResult,
    ) -> Result {
        self.choose_hessian(n, goth, x, None)?;
        self.multiply_sparse(1.0, false, vector, result)
    }

    pub(crate) fn cshjprod(
        &mut self,
        n: c_int,
        m: c_int,
        goth: bool,
        x: Input,
        y0: f64,
        y: Input,
        vector: SparseVector,
        result: SparseResult,
    ) -> Result {
        self.choose_hessian(n, goth, x, Some((m, y)))?;
        self.multiply_sparse(y0, true, vector, result)
    }

    pub(crate) fn csjprod(
        &mut self,
        sizes: [c_int; 2],
        [gotj, jtrans]: [bool; 2],
        x: Input,
        given: SparseVector,
        result: SparseResult,
        room: [c_int; 2],
    ) -> Result {
        let lengths = self.choose_jacobian(sizes, [gotj, jtrans], x, room)?;
        let SparseProducts { jacobian_columns, vector, product, .. } = &mut self.sparse_products;
        let pattern = self.points.pattern.as_deref().expect("the Jacobian has been evaluated");
        let values = &self.points.jacobian;
        vector.read(lengths[0], given)?;
        product.clear(lengths[1]);
        if jtrans {
            vector.entries().for_each(|(row, value)| product.add_row(pattern, values, row, value));
        } else {
            let columns = match jacobian_columns {
                Some(known) => known,
                absent => absent.insert(Columns::of(pattern)?),
            };
            vector.entries().for_each(|(column, value)| product.add_column(columns, values, column, value));
        }
        product.write(lengths[1], result)
    }
}
