//! The tools that give first derivatives of the objective and of all the constraints.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::ffi::c_int;
use std::sync::Arc;

use sifopt_eval::{Constrained, PartiallySeparable};

use crate::arguments::Integers;
use crate::context::Context;
use crate::failure::{Result, require};
use crate::reals::{Input, Reals};

/// The number of the objective among the functions, which count from 0.
const OBJECTIVE: u32 = u32::MAX;

impl Context {
    pub(crate) fn ugr(&mut self, n: c_int, x: Input, g: Reals) -> Result {
        self.report.objective[1] += 1;
        self.evaluator.gradient(self.point(n, x)?, g.output(self.n)?);
        Ok(())
    }

    #[inline]
    pub(crate) fn cofg(&mut self, n: c_int, x: Input, f: Reals, g: Reals, grad: bool) -> Result {
        self.report.objective[0] += 1;
        self.report.objective[1] += usize::from(grad);
        if n < self.n as c_int {
            return self.leading_objective(n, x, f, grad.then_some(g));
        }
        let x = x.input(self.n)?;
        f.set(if grad { self.evaluator.gradient(x, g.output(self.n)?) } else { self.evaluator.value(x) })
    }

    #[cold]
    fn leading_objective(&mut self, n: c_int, x: Input, f: Reals, g: Option<Reals>) -> Result {
        let given = self.leading_point(n, x)?;
        let x = given.padded(self.n);
        let Some(g) = g else { return f.set(self.evaluator.value(&x)) };
        self.scratch.resize(self.n, 0.0);
        f.set(self.evaluator.gradient(&x, &mut self.scratch))?;
        g.fill(given.len(), self.scratch.iter().copied())
    }

    /// Writes the first `m` constraints, and with `grad` leaves the Jacobian in `points`.
    /// Returns the numbers of rows and columns that the caller has.
    pub(crate) fn leading_constraints(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        c: Reals,
        grad: bool,
    ) -> Result<[usize; 2]> {
        require("m", m, 0)?;
        let (given, rows) = (self.leading_point(n, x)?, self.m.min(m as usize));
        let x = given.padded(self.n);
        self.report.constraints[0] += self.m;
        if grad {
            self.evaluate_jacobian(&x);
            c.fill(rows, self.points.constraints.iter().copied())?;
        } else {
            self.scratch.resize(self.m, 0.0);
            self.evaluator.constraints(&x, &mut self.scratch);
            c.fill(rows, self.scratch.iter().copied())?;
        }
        Ok([rows, given.len()])
    }

    /// The entries of the last Jacobian that lie in its leading rows and columns.
    fn leading_entries(&mut self, [rows, columns]: [usize; 2]) -> impl Iterator<Item = ((u32, u32), f64)> {
        let pattern = &self.points.pattern;
        let entries =
            pattern.iter().flat_map(|pattern| pattern.entries()).zip(self.points.jacobian.iter().copied());
        entries.filter(move |&((row, column), _)| (row as usize) < rows && (column as usize) < columns)
    }

    #[cold]
    fn leading_jacobian(
        &mut self,
        shape: [usize; 2],
        nnzj: Integers,
        lj: c_int,
        values: Reals,
        [variables, functions]: [Integers; 2],
    ) -> Result {
        let count = self.leading_entries(shape).count();
        nnzj.count(count)?;
        require("lj", lj, count)?;
        functions.indices(count, self.leading_entries(shape).map(|((row, _), _)| row))?;
        variables.indices(count, self.leading_entries(shape).map(|((_, column), _)| column))?;
        values.fill(count, self.leading_entries(shape).map(|(_, value)| value))
    }

    fn dense_jacobian(
        &mut self,
        shape: [usize; 2],
        jtrans: bool,
        [lj1, lj2]: [c_int; 2],
        j: Reals,
    ) -> Result {
        let stored = if jtrans { [shape[1], shape[0]] } else { shape };
        require("lj2", lj2, stored[1])?;
        let mut matrix = j.zeros(stored, "lj1", lj1)?;
        for ((row, column), value) in self.leading_entries(shape) {
            if jtrans { matrix.set(column, row, value) } else { matrix.set(row, column, value) }
        }
        Ok(())
    }

    pub(crate) fn ccfg(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        c: Reals,
        jtrans: bool,
        lj1: c_int,
        lj2: c_int,
        j: Reals,
        grad: bool,
    ) -> Result {
        let shape = self.leading_constraints(n, m, x, c, grad)?;
        if grad { self.dense_jacobian(shape, jtrans, [lj1, lj2], j) } else { Ok(()) }
    }

    #[inline]
    pub(crate) fn ccfsg(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        c: Reals,
        nnzj: Integers,
        lj: c_int,
        values: Reals,
        variables: Integers,
        functions: Integers,
        grad: bool,
    ) -> Result {
        if !grad {
            return self.ccf(n, m, x, c);
        }
        if n < self.n as c_int || m < self.m as c_int {
            let shape = self.leading_constraints(n, m, x, c, true)?;
            return self.leading_jacobian(shape, nnzj, lj, values, [variables, functions]);
        }
        let (x, count) = (x.input(self.n)?, self.csjp_count(nnzj, lj, variables, functions)?);
        self.report.constraints[0] += self.m;
        self.points.remember_first(x);
        self.evaluator.jacobian(x, c.output(self.m)?, values.output(count)?);
        Ok(())
    }

    /// Writes the Jacobian's pattern, and returns its length.
    #[inline]
    fn csjp_count(
        &mut self,
        nnzj: Integers,
        lj: c_int,
        variables: Integers,
        functions: Integers,
    ) -> Result<usize> {
        self.report.constraints[1] += self.m;
        let jacobian = self.jacobian();
        nnzj.count(jacobian.rows.len())?;
        require("lj", lj, jacobian.rows.len())?;
        variables.copy_indices(jacobian.pattern.columns())?;
        functions.copy_indices(&jacobian.rows).map(|()| jacobian.rows.len())
    }

    pub(crate) fn csjp(
        &mut self,
        nnzj: Integers,
        lj: c_int,
        variables: Integers,
        functions: Integers,
    ) -> Result {
        self.csjp_count(nnzj, lj, variables, functions).map(drop)
    }

    pub(crate) fn csj(
        &mut self,
        n: c_int,
        x: Input,
        nnzj: Integers,
        lj: c_int,
        values: Reals,
        variables: Integers,
        functions: Integers,
    ) -> Result {
        if n < self.n as c_int {
            let given = self.leading_point(n, x)?;
            self.evaluate_jacobian(&given.padded(self.n));
            return self.leading_jacobian([self.m, given.len()], nnzj, lj, values, [variables, functions]);
        }
        let (x, count) = (x.input(self.n)?, self.csjp_count(nnzj, lj, variables, functions)?);
        self.points.remember_first(x);
        self.scratch.resize(self.m, 0.0);
        self.evaluator.jacobian(x, &mut self.scratch, values.output(count)?);
        Ok(())
    }

    /// Writes the gradient of the objective or, with multipliers, of the Lagrangian, and returns
    /// that function's value. Leaves the Jacobian in `points`.
    fn first_derivatives(&mut self, x: &[f64], y: Option<&[f64]>, gradient: &mut [f64]) -> f64 {
        self.report.objective[1] += 1;
        let mut value = self.evaluator.gradient(x, gradient);
        self.evaluate_jacobian(x);
        if let Some(y) = y {
            value += y.iter().zip(&self.points.constraints).map(|(y, c)| y * c).sum::<f64>();
            self.add_jacobian_product(true, y, gradient);
        }
        value
    }

    fn wanted_multipliers<'a>(&self, m: c_int, y: Input, grlagf: bool) -> Result<Option<&'a [f64]>> {
        require("m", m, self.m)?;
        grlagf.then(|| y.input(self.m)).transpose()
    }

    pub(crate) fn clfg(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        y: Input,
        f: Reals,
        g: Reals,
        grad: bool,
    ) -> Result {
        let (x, y) = (self.point(n, x)?, self.multipliers(m, y)?);
        self.report.objective[0] += 1;
        if grad {
            return f.set(self.first_derivatives(x, Some(y), g.output(self.n)?));
        }
        self.scratch.resize(self.m, 0.0);
        self.evaluator.constraints(x, &mut self.scratch);
        f.set(self.evaluator.value(x) + y.iter().zip(&self.scratch).map(|(y, c)| y * c).sum::<f64>())
    }

    pub(crate) fn cgr(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        y: Input,
        grlagf: bool,
        g: Reals,
        jtrans: bool,
        lj1: c_int,
        lj2: c_int,
        j: Reals,
    ) -> Result {
        self.first_derivatives(self.point(n, x)?, self.wanted_multipliers(m, y, grlagf)?, g.output(self.n)?);
        self.dense_jacobian([self.m, self.n], jtrans, [lj1, lj2], j)
    }

    /// The constraints' entries, and then every variable of the objective. Returns the length.
    fn gradients_pattern(
        &mut self,
        nnzj: Integers,
        lj: c_int,
        variables: Integers,
        functions: Integers,
    ) -> Result<usize> {
        let n = self.n;
        let jacobian = self.jacobian();
        let count = jacobian.rows.len() + n;
        nnzj.count(count)?;
        require("lj", lj, count)?;
        variables.indices(count, jacobian.pattern.columns().iter().copied().chain(0..n as u32))?;
        functions.indices(count, jacobian.rows.iter().copied().chain(std::iter::repeat(OBJECTIVE)))?;
        Ok(count)
    }

    pub(crate) fn csgrp(
        &mut self,
        _n: c_int,
        nnzj: Integers,
        lj: c_int,
        variables: Integers,
        functions: Integers,
    ) -> Result {
        self.report.objective[1] += 1;
        self.report.constraints[1] += self.m;
        self.gradients_pattern(nnzj, lj, variables, functions).map(drop)
    }

    pub(crate) fn csgr(
        &mut self,
        n: c_int,
        m: c_int,
        x: Input,
        y: Input,
        grlagf: bool,
        nnzj: Integers,
        lj: c_int,
        values: Reals,
        variables: Integers,
        functions: Integers,
    ) -> Result {
        let (x, y) = (self.point(n, x)?, self.wanted_multipliers(m, y, grlagf)?);
        let count = self.gradients_pattern(nnzj, lj, variables, functions)?;
        let (jacobian, gradient) = values.output(count)?.split_at_mut(count - self.n);
        self.first_derivatives(x, y, gradient);
        jacobian.copy_from_slice(&self.points.jacobian);
        Ok(())
    }

    /// Leaves the constraints and their Jacobian at `x` in `points`.
    pub(crate) fn evaluate_jacobian(&mut self, x: &[f64]) {
        let pattern = Arc::clone(&self.jacobian().pattern);
        self.report.constraints[1] += self.m;
        let points = &mut self.points;
        points.remember_first(x);
        points.constraints.resize(self.m, 0.0);
        points.jacobian.resize(pattern.nonzeros(), 0.0);
        self.evaluator.jacobian(x, &mut points.constraints, &mut points.jacobian);
        points.pattern = Some(pattern);
    }
}
