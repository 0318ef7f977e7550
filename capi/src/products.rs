//! Products with Hessians and Jacobians.
//!
//! With `goth` or `gotj` a caller says that the derivatives are those of its last call that formed
//! them, and need not pass the point or the multipliers. So those are remembered.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::ffi::c_int;
use std::sync::Arc;

use sifopt_eval::{Constrained, PartiallySeparable, Pattern};

use crate::arguments::{Input, Integers, Reals};
use crate::context::Context;
use crate::failure::{Result, require};
use crate::ordering::nonlinear_variables;

#[derive(Default)]
pub(crate) struct Points {
    /// Where a Jacobian was last formed. Empty before the first.
    first: Vec<f64>,
    /// Where a Hessian or a product with one was last formed. Empty before the first.
    second: Vec<f64>,
    /// Present if `constraints` and `jacobian` are those at `first`.
    pub(crate) pattern: Option<Arc<Pattern>>,
    pub(crate) constraints: Vec<f64>,
    pub(crate) jacobian: Vec<f64>,
    /// The multipliers that came with `second`. Empty if none did.
    multipliers: Vec<f64>,
    /// Whether the evaluator holds a Hessian at `second`.
    is_held: bool,
    /// The objective's weight in that Hessian, and whether it has the constraints.
    held: (f64, bool),
    /// The variables in which the objective is nonlinear.
    objective_variables: Option<Vec<u32>>,
    /// The dense forms of a sparse vector and of its product.
    dense: [Vec<f64>; 2],
}

#[inline]
fn copy(kept: &mut Vec<f64>, values: &[f64]) {
    kept.clear();
    kept.extend_from_slice(values);
}

fn same(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.to_bits() == b.to_bits())
}

impl Points {
    #[inline]
    pub(crate) fn remember_first(&mut self, x: &[f64]) {
        copy(&mut self.first, x);
        self.pattern = None;
    }

    #[inline]
    pub(crate) fn remember_second(&mut self, x: &[f64], y: Option<&[f64]>) {
        copy(&mut self.second, x);
        copy(&mut self.multipliers, y.unwrap_or_default());
        self.is_held = false;
    }

    /// After a failure, which must be met again rather than reused.
    pub(crate) fn forget_results(&mut self) {
        (self.pattern, self.is_held) = (None, false);
    }
}

/// A sparse vector: the number of its nonzeros, their indices, and a full-length array of values.
type Sparse = (c_int, Integers, Input);
type SparseResult = (Integers, Integers, Reals);

impl Context {
    #[inline]
    fn choose_hessian_point(&mut self, n: c_int, goth: bool, x: &Input, y: Option<&[f64]>) -> Result {
        self.report.products += 1;
        require("n", n, self.n)?;
        if !goth || self.points.second.len() != self.n {
            self.count_hessian();
            self.points.remember_second(x.input(self.n)?, y);
        } else if let Some(y) = y.filter(|y| y.len() != self.points.multipliers.len()) {
            copy(&mut self.points.multipliers, y);
        }
        Ok(())
    }

    /// Multiplies by the Hessian at the chosen point.
    #[inline]
    fn multiply(&mut self, weight: f64, with_constraints: bool, vector: &[f64], result: &mut [f64]) {
        let is_held = self.points.is_held && self.points.held == (weight, with_constraints);
        (self.points.is_held, self.points.held) = (true, (weight, with_constraints));
        let (x, y, evaluator) = (&self.points.second, &self.points.multipliers, &mut self.evaluator);
        match (with_constraints, is_held) {
            (true, true) => evaluator.next_lagrangian_product(x, weight, y, vector, result),
            (true, false) => evaluator.lagrangian_product(x, weight, y, vector, result),
            (false, true) => evaluator.next_product(x, vector, result),
            (false, false) => evaluator.product(x, vector, result),
        }
    }

    pub(crate) fn uhprod(&mut self, n: c_int, goth: bool, x: Input, vector: Input, result: Reals) -> Result {
        self.choose_hessian_point(n, goth, &x, None)?;
        self.multiply(1.0, false, vector.input(self.n)?, result.output(self.n)?);
        Ok(())
    }

    #[inline]
    pub(crate) fn chjprod(
        &mut self,
        n: c_int,
        m: c_int,
        goth: bool,
        x: Input,
        y0: f64,
        y: Input,
        vector: Input,
        result: Reals,
    ) -> Result {
        self.choose_hessian_point(n, goth, &x, Some(self.multipliers(m, &y)?))?;
        self.multiply(y0, true, vector.input(self.n)?, result.output(self.n)?);
        Ok(())
    }

    /// Spreads a sparse vector, applies a product to it, and gathers the result's nonzeros.
    fn sparse_product(
        &mut self,
        lengths: [usize; 2],
        (count, indices, values): Sparse,
        result: SparseResult,
        product: impl FnOnce(&mut Self, &[f64], &mut [f64]),
    ) -> Result {
        let mut dense = std::mem::take(&mut self.points.dense);
        for (vector, length) in dense.iter_mut().zip(lengths) {
            vector.clear();
            vector.resize(length, 0.0);
        }
        let ([vector, full], values) = (&mut dense, values.input(lengths[0])?);
        indices.read_indices(count, lengths[0])?.for_each(|index| vector[index] = values[index]);
        product(self, vector, full);
        let nonzeros = || (0..).zip(&*full).filter(|&(_, &value)| value != 0.0);
        result.0.count(nonzeros().count())?;
        result.1.indices(nonzeros().count(), nonzeros().map(|(index, _)| index))?;
        let values = result.2.output(lengths[1])?;
        nonzeros().for_each(|(index, &value)| values[index as usize] = value);
        self.points.dense = dense;
        Ok(())
    }

    pub(crate) fn ushprod(
        &mut self,
        n: c_int,
        goth: bool,
        x: Input,
        vector: Sparse,
        result: SparseResult,
    ) -> Result {
        self.choose_hessian_point(n, goth, &x, None)?;
        self.sparse_product([self.n; 2], vector, result, |context, v, product| {
            context.multiply(1.0, false, v, product)
        })
    }

    pub(crate) fn cshjprod(
        &mut self,
        n: c_int,
        m: c_int,
        goth: bool,
        x: Input,
        y0: f64,
        y: Input,
        vector: Sparse,
        result: SparseResult,
    ) -> Result {
        self.choose_hessian_point(n, goth, &x, Some(self.multipliers(m, &y)?))?;
        self.sparse_product([self.n; 2], vector, result, |context, v, product| {
            context.multiply(y0, true, v, product)
        })
    }

    fn nonlinear_objective_variables(&mut self) -> &[u32] {
        self.points.objective_variables.get_or_insert_with(|| {
            let kinds = (0..).zip(nonlinear_variables(self.problem.model()));
            kinds.filter(|(_, [in_objective, _])| *in_objective).map(|(variable, _)| variable).collect()
        })
    }

    pub(crate) fn cdimohp(&mut self, nnzohp: Integers) -> Result {
        nnzohp.count(self.nonlinear_objective_variables().len())
    }

    pub(crate) fn cohprodsp(&mut self, nnzohp: Integers, lohp: c_int, indices: Integers) -> Result {
        let variables = self.nonlinear_objective_variables();
        nnzohp.count(variables.len())?;
        require("lohp", lohp, variables.len())?;
        indices.copy_indices(variables)
    }

    pub(crate) fn cohprods(
        &mut self,
        n: c_int,
        goth: bool,
        x: Input,
        vector: Input,
        nnzohp: Integers,
        lohp: c_int,
        result: Reals,
        indices: Integers,
    ) -> Result {
        self.cohprodsp(nnzohp, lohp, indices)?;
        self.choose_hessian_point(n, goth, &x, None)?;
        let mut full = std::mem::take(&mut self.scratch);
        full.resize(self.n, 0.0);
        self.multiply(1.0, false, vector.input(self.n)?, &mut full);
        let variables = self.nonlinear_objective_variables();
        result.fill(variables.len(), variables.iter().map(|&variable| full[variable as usize]))?;
        self.scratch = full;
        Ok(())
    }

    pub(crate) fn cchprodsp(&mut self, m: c_int, lchp: c_int, indices: Integers, starts: Integers) -> Result {
        require("m", m, self.m)?;
        let pattern = &self.jacobian().pattern;
        require("lchp", lchp, pattern.nonzeros())?;
        indices.copy_indices(pattern.columns())?;
        starts.indices(pattern.starts().len(), pattern.starts().iter().map(|&start| start as u32))
    }

    pub(crate) fn cchprods(
        &mut self,
        n: c_int,
        m: c_int,
        goth: bool,
        x: Input,
        vector: Input,
        lchp: c_int,
        values: Reals,
        indices: Integers,
        starts: Integers,
    ) -> Result {
        self.cchprodsp(m, lchp, indices, starts)?;
        self.choose_hessian_point(n, goth, &x, None)?;
        self.points.is_held = false;
        let values = values.output(self.jacobian().rows.len())?;
        self.evaluator.constraint_products(&self.points.second, vector.input(self.n)?, values);
        Ok(())
    }

    /// Leaves the Jacobian in `points`, and returns the lengths of the vector and of the result.
    fn choose_jacobian(
        &mut self,
        [n, m]: [c_int; 2],
        [gotj, jtrans]: [bool; 2],
        x: &Input,
        room: [c_int; 2],
    ) -> Result<[usize; 2]> {
        let lengths = if jtrans { [self.m, self.n] } else { [self.n, self.m] };
        require("m", m, self.m)?;
        require("lvector", room[0], lengths[0])?;
        require("lresult", room[1], lengths[1])?;
        let points = &self.points;
        // In CUTEst a Hessian leaves first derivatives behind too.
        let passed = self.point(n, x);
        let is_hessians = |x: &&[f64]| same(x, &points.second) && !same(x, &points.first);
        if !gotj || points.first.len() != self.n || passed.as_ref().is_ok_and(is_hessians) {
            self.evaluate_jacobian(passed?);
        } else if points.pattern.is_none() {
            self.evaluate_jacobian(&points.first.clone());
            self.report.constraints[1] -= self.m;
        }
        Ok(lengths)
    }

    /// Adds the product with the Jacobian in `points`, or with its transpose.
    pub(crate) fn add_jacobian_product(&self, jtrans: bool, vector: &[f64], result: &mut [f64]) {
        let Some(pattern) = &self.points.pattern else { return };
        for row in 0..pattern.height() {
            let entries = pattern.row(row).iter().zip(&self.points.jacobian[pattern.range(row)]);
            if jtrans {
                entries.for_each(|(&column, value)| result[column as usize] += value * vector[row]);
            } else {
                result[row] += entries.map(|(&column, value)| value * vector[column as usize]).sum::<f64>();
            }
        }
    }

    pub(crate) fn cjprod(
        &mut self,
        sizes: [c_int; 2],
        [gotj, jtrans]: [bool; 2],
        x: Input,
        vector: Input,
        result: Reals,
        room: [c_int; 2],
    ) -> Result {
        let lengths = self.choose_jacobian(sizes, [gotj, jtrans], &x, room)?;
        let result = result.output(lengths[1])?;
        result.fill(0.0);
        self.add_jacobian_product(jtrans, vector.input(lengths[0])?, result);
        Ok(())
    }

    pub(crate) fn csjprod(
        &mut self,
        sizes: [c_int; 2],
        [gotj, jtrans]: [bool; 2],
        x: Input,
        vector: Sparse,
        result: SparseResult,
        room: [c_int; 2],
    ) -> Result {
        let lengths = self.choose_jacobian(sizes, [gotj, jtrans], &x, room)?;
        self.sparse_product(lengths, vector, result, |context, v, product| {
            context.add_jacobian_product(jtrans, v, product)
        })
    }
}
