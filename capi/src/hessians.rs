//! The tools that give the Hessian of the Lagrangian, sparse, dense or banded.
//!
//! The evaluator lists a lower triangle, so its rows are the columns of CUTEst's upper one.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::ffi::c_int;

use sifopt_eval::PartiallySeparable;

use crate::arguments::Integers;
use crate::context::Context;
use crate::failure::{Result, require, reserve};
use crate::reals::{Input, Reals};
use crate::sparse::LONGEST_ASSEMBLED_TERM;

/// Writes a pattern as CUTEst lists it, and returns its length.
#[inline]
pub(crate) fn upper_pattern(
    (lower_rows, lower_columns): (&[u32], &[u32]),
    nnzh: Integers,
    lh: c_int,
    [rows, columns]: [Integers; 2],
) -> Result<usize> {
    nnzh.count(lower_rows.len())?;
    require("lh", lh, lower_rows.len())?;
    rows.copy_indices(lower_columns)?;
    columns.copy_indices(lower_rows).map(|()| lower_rows.len())
}

pub(crate) fn symmetric(
    (rows, columns): (&[u32], &[u32]),
    values: &[f64],
    n: usize,
    lh1: c_int,
    h: Reals,
) -> Result {
    let mut matrix = h.zeros([n; 2], "lh1", lh1)?;
    for ((&row, &column), &value) in rows.iter().zip(columns).zip(values) {
        matrix.set(row, column, value);
        matrix.set(column, row, value);
    }
    Ok(())
}

impl Context {
    #[inline]
    pub(crate) fn count_hessian(&mut self) {
        self.report.objective[2] += 1;
        self.report.constraints[2] += self.m;
    }

    #[inline]
    fn sparse(
        &mut self,
        (x, weight, y): (&[f64], f64, Option<&[f64]>),
        nnzh: Integers,
        lh: c_int,
        values: Reals,
        indices: [Integers; 2],
    ) -> Result {
        self.count_hessian();
        let count = upper_pattern(self.evaluator.hessian_entries(), nnzh, lh, indices)?;
        self.points.remember_second(x, y);
        self.evaluator.hessian_values(x, weight, y, values.output(count)?);
        Ok(())
    }

    fn hessian_to_scratch(&mut self, x: &[f64], weight: f64, y: Option<&[f64]>) -> Result {
        self.count_hessian();
        self.points.remember_second(x, y);
        reserve("the Hessian", &mut self.scratch, self.evaluator.hessian_entries().0.len())?;
        self.evaluator.hessian_values(x, weight, y, &mut self.scratch);
        Ok(())
    }

    pub(crate) fn cshp(
        &mut self,
        _n: c_int,
        nnzh: Integers,
        lh: c_int,
        rows: Integers,
        columns: Integers,
    ) -> Result {
        self.count_hessian();
        upper_pattern(self.evaluator.hessian_entries(), nnzh, lh, [rows, columns]).map(drop)
    }

    pub(crate) fn ush(
        &mut self,
        n: c_int,
        x: Input,
        nnzh: Integers,
        lh: c_int,
        values: Reals,
        rows: Integers,
        columns: Integers,
    ) -> Result {
        self.sparse((self.point(n, x)?, 1.0, None), nnzh, lh, values, [rows, columns])
    }

    #[inline]
    pub(crate) fn cshj(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        y0: f64,
        y: Input,
        nnzh: Integers,
        lh: c_int,
        values: Reals,
        rows: Integers,
        columns: Integers,
    ) -> Result {
        let at = (self.point(n, x)?, y0, Some(self.multipliers(m, y)?));
        self.sparse(at, nnzh, lh, values, [rows, columns])
    }

    pub(crate) fn udh(&mut self, n: c_int, x: Input, lh1: c_int, h: Reals) -> Result {
        self.hessian_to_scratch(self.point(n, x)?, 1.0, None)?;
        symmetric(self.evaluator.hessian_entries(), &self.scratch, self.n, lh1, h)
    }

    pub(crate) fn cdhj(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        y0: f64,
        y: Input,
        lh1: c_int,
        h: Reals,
    ) -> Result {
        self.hessian_to_scratch(self.point(n, x)?, y0, Some(self.multipliers(m, y)?))?;
        symmetric(self.evaluator.hessian_entries(), &self.scratch, self.n, lh1, h)
    }

    /// Row `d` of the band holds the `d`-th subdiagonal. `widest` is the whole Hessian's semi-bandwidth.
    pub(crate) fn ubandh(
        &mut self,
        n: c_int,
        x: Input,
        semibandwidth: c_int,
        band: Reals,
        lbandh: c_int,
        widest: Integers,
    ) -> Result {
        let x = self.point(n, x)?;
        let needed = semibandwidth.min(self.n as c_int - 1).max(0);
        require("lbandh", lbandh, needed as usize)?;
        let kept = semibandwidth.clamp(needed, lbandh) as u32;
        let mut band = band.zeros([kept as usize + 1, self.n], "lbandh", lbandh.saturating_add(1))?;
        self.count_hessian();
        self.points.remember_second(x, None);

        // A long rank-one term stays a vector, so that a band costs its own size where the Hessian is dense.
        let hessian = self.banded.get_or_insert_with(|| self.evaluator.new_hessian(LONGEST_ASSEMBLED_TERM));
        self.evaluator.hessian(x, hessian);
        let (depth, mut width) = (needed as u32 + 1, 0);
        self.scratch.clear();
        reserve("the band", &mut self.scratch, depth as usize * self.n)?;
        let mut add = |row: u32, column: u32, value: f64| {
            self.scratch[column as usize * depth as usize + (row - column) as usize] += value;
        };
        for ((&row, &column), &value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
            width = width.max(row - column);
            if row - column < depth {
                add(row, column, value);
            }
        }
        for (term, weight) in hessian.weights.iter().enumerate() {
            let (variables, values) =
                (hessian.outer.row(term), &hessian.outer_values[hessian.outer.range(term)]);
            for (position, (&column, factor)) in variables.iter().zip(values).enumerate() {
                width = width.max(column - variables[0]);
                let below = variables[position..].iter().zip(&values[position..]);
                for (&row, value) in below.take_while(|&(row, _)| row - column < depth) {
                    add(row, column, weight * factor * value);
                }
            }
        }
        for (column, values) in (0..).zip(self.scratch.chunks(depth as usize)) {
            (0..).zip(values).for_each(|(below, &value)| band.set(below, column, value));
        }
        widest.count(width as usize)
    }
}
