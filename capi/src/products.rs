//! Products of Hessians and Jacobians with dense vectors.
//!
//! With `goth` or `gotj` a caller says that the derivatives are those of its last call that formed
//! them, and need not pass the point or the multipliers. So those are remembered.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::ffi::c_int;
use std::sync::Arc;

use sifopt_eval::{Constrained, PartiallySeparable, Pattern};

use crate::arguments::Integers;
use crate::context::Context;
use crate::failure::{Result, require};
use crate::ordering::nonlinear_variables;
use crate::reals::{Input, Reals};

/// Which Hessian was last formed: the objective's weight in it, and whether it has the constraints.
/// A weight of NaN stands for none. Comparing an `Option` compiles to a read of its unset value,
/// which valgrind would report in the caller's program.
pub(crate) struct Formed(f64, bool);

impl Default for Formed {
    fn default() -> Self {
        Self(f64::NAN, false)
    }
}

impl Formed {
    /// Records this Hessian, and says whether it was the one already.
    #[inline]
    pub(crate) fn record(&mut self, weight: f64, with_constraints: bool) -> bool {
        let is_same = self.0 == weight && self.1 == with_constraints;
        *self = Self(weight, with_constraints);
        is_same
    }
}

#[derive(Default)]
pub(crate) struct Points {
    /// Where a Jacobian was last formed, or empty if it is `second`: in CUTEst a Hessian leaves first
    /// derivatives behind too.
    first: Vec<f64>,
    /// Where a Hessian or a product with one was last formed. Empty before the first.
    pub(crate) second: Vec<f64>,
    /// Present if `constraints` and `jacobian` are those at `first`.
    pub(crate) pattern: Option<Arc<Pattern>>,
    pub(crate) constraints: Vec<f64>,
    pub(crate) jacobian: Vec<f64>,
    /// The multipliers that last came with `second`. Empty if none did.
    pub(crate) multipliers: Vec<f64>,
    /// The Hessian at `second` that the evaluator holds.
    held: Formed,
    /// The one that sparse vectors are multiplied by.
    pub(crate) assembled: Formed,
    /// The variables in which the objective is nonlinear.
    objective_variables: Option<Vec<u32>>,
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
        match y {
            Some(y) => copy(&mut self.multipliers, y),
            None if !self.multipliers.is_empty() && !same(x, &self.second) => self.multipliers.clear(),
            None => {}
        }
        copy(&mut self.second, x);
        self.first.clear();
        self.forget_results();
    }

    /// For a new point, and after a failure, which must be met again rather than reused.
    #[inline]
    pub(crate) fn forget_results(&mut self) {
        (self.pattern, self.held, self.assembled) = Default::default();
    }
}

impl Context {
    /// Leaves the point and the multipliers of a product in `points`. With `goth`, the caller's are read
    /// only if none are known.
    #[inline]
    pub(crate) fn choose_hessian(
        &mut self,
        n: c_int,
        goth: bool,
        x: Input,
        y: Option<(c_int, Input)>,
    ) -> Result {
        self.report.products += 1;
        require("n", n, self.n)?;
        y.map_or(Ok(()), |(m, _)| require("m", m, self.m))?;
        if !goth || self.points.second.len() != self.n {
            self.count_hessian();
            let y = y.map(|(_, y)| y.input(self.m)).transpose()?;
            self.points.remember_second(x.input(self.n)?, y);
        } else if let Some((_, y)) = y.filter(|_| self.points.multipliers.len() != self.m) {
            copy(&mut self.points.multipliers, y.input(self.m)?);
        }
        Ok(())
    }

    /// Multiplies by the Hessian at the chosen point.
    #[inline]
    fn multiply(&mut self, weight: f64, with_constraints: bool, vector: &[f64], result: &mut [f64]) {
        let is_held = self.points.held.record(weight, with_constraints);
        let (x, y, evaluator) = (&self.points.second, &self.points.multipliers, &mut self.evaluator);
        match (with_constraints, is_held) {
            (true, true) => evaluator.next_lagrangian_product(x, weight, y, vector, result),
            (true, false) => evaluator.lagrangian_product(x, weight, y, vector, result),
            (false, true) => evaluator.next_product(x, vector, result),
            (false, false) => evaluator.product(x, vector, result),
        }
    }

    pub(crate) fn uhprod(&mut self, n: c_int, goth: bool, x: Input, vector: Input, result: Reals) -> Result {
        self.choose_hessian(n, goth, x, None)?;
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
        self.choose_hessian(n, goth, x, Some((m, y)))?;
        self.multiply(y0, true, vector.input(self.n)?, result.output(self.n)?);
        Ok(())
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
        self.choose_hessian(n, goth, x, None)?;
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
        self.choose_hessian(n, goth, x, None)?;
        self.points.held = Formed::default();
        let values = values.output(self.jacobian().rows.len())?;
        self.evaluator.constraint_products(&self.points.second, vector.input(self.n)?, values);
        Ok(())
    }

    /// Leaves the Jacobian in `points`, and returns the lengths of the vector and of the result.
    pub(crate) fn choose_jacobian(
        &mut self,
        [n, m]: [c_int; 2],
        [gotj, jtrans]: [bool; 2],
        x: Input,
        room: [c_int; 2],
    ) -> Result<[usize; 2]> {
        let lengths = if jtrans { [self.m, self.n] } else { [self.n, self.m] };
        require("m", m, self.m)?;
        require("lvector", room[0], lengths[0])?;
        require("lresult", room[1], lengths[1])?;
        let points = &self.points;
        let last = if points.first.is_empty() { &points.second } else { &points.first };
        if !gotj || last.len() != self.n {
            self.evaluate_jacobian(self.point(n, x)?);
        } else if points.pattern.is_none() {
            self.evaluate_jacobian(&last.clone());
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
        let lengths = self.choose_jacobian(sizes, [gotj, jtrans], x, room)?;
        let result = result.output(lengths[1])?;
        result.fill(0.0);
        self.add_jacobian_product(jtrans, vector.input(lengths[0])?, result);
        Ok(())
    }
}
