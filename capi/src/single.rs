//! The tools that evaluate the objective or one constraint, at the cost of that function alone.
#![expect(clippy::too_many_arguments, reason = "the argument lists are CUTEst's")]

use std::collections::HashMap;
use std::ffi::c_int;

use sifopt_eval::model::GroupId;
use sifopt_eval::{Evaluator, PartiallySeparable};

use crate::arguments::{Function, Integers};
use crate::context::{Context, evaluated};
use crate::failure::{Result, Status, failure, require, reserve};
use crate::hessians::{symmetric, upper_pattern};
use crate::ordering::is_constraint;
use crate::reals::{Input, Reals, View};

/// How many functions stay compiled. Each one that calls Fortran has that program's memory.
const MOST_KEPT: usize = 100_000;
const MOST_KEPT_WITH_FORTRAN: usize = 256;

/// By the function's number.
#[derive(Default)]
pub(crate) struct Singles(HashMap<usize, Single>);

/// One function, in the variables that it has.
struct Single {
    evaluator: Evaluator,
    /// Ascending.
    variables: Vec<u32>,
    x: Vec<f64>,
    /// The gradient or the Hessian's entries.
    values: Vec<f64>,
    /// The Hessian's lower triangle, in the problem's variables.
    entries: Option<[Vec<u32>; 2]>,
}

impl Single {
    fn move_to(&mut self, x: View) {
        self.x.clear();
        self.x.extend(self.variables.iter().map(|&variable| x.get(variable as usize)));
    }

    /// Returns the value, and with `grad` leaves the gradient in `values`.
    fn evaluate(&mut self, x: View, grad: bool) -> Result<f64> {
        self.move_to(x);
        self.values.resize(self.x.len(), 0.0);
        let value = if grad {
            self.evaluator.gradient(&self.x, &mut self.values)
        } else {
            self.evaluator.value(&self.x)
        };
        evaluated(&mut self.evaluator).map(|()| value)
    }

    /// Those of the variables that are among the problem's first `n`.
    fn leading_variables(&self, n: usize) -> &[u32] {
        &self.variables[..self.variables.partition_point(|&variable| (variable as usize) < n)]
    }

    fn dense_gradient(&self, n: usize, gradient: Reals) -> Result {
        let mut gradient = gradient.places(n)?;
        gradient.clear(0..n);
        for (&variable, &value) in self.leading_variables(n).iter().zip(&self.values) {
            gradient.set(variable as usize, value);
        }
        Ok(())
    }

    /// Returns the number of entries.
    fn gradient_pattern(&self, n: usize, nnzg: Integers, lg: c_int, variables: Integers) -> Result<usize> {
        let leading = self.leading_variables(n);
        nnzg.count(leading.len())?;
        require("lg", lg, leading.len())?;
        variables.copy_indices(leading).map(|()| leading.len())
    }

    fn sparse_gradient(
        &self,
        n: usize,
        nnzg: Integers,
        lg: c_int,
        values: Reals,
        variables: Integers,
    ) -> Result {
        values.fill(self.gradient_pattern(n, nnzg, lg, variables)?, self.values.iter().copied())
    }

    /// The Hessian's pattern, and its values at `x` if that is given.
    fn hessian(&mut self, x: Option<View>) -> Result<(Triangle<'_>, &[f64])> {
        if let Some(x) = x {
            self.move_to(x);
            reserve("the Hessian", &mut self.values, self.evaluator.hessian_entries().0.len())?;
            self.evaluator.hessian_values(&self.x, 1.0, None, &mut self.values);
        }
        self.evaluator.hessian_entries();
        evaluated(&mut self.evaluator)?;
        let [rows, columns] = match &mut self.entries {
            Some(known) => known,
            absent => {
                let (local, mut entries) = (self.evaluator.hessian_entries(), [Vec::new(), Vec::new()]);
                for (indices, local) in entries.iter_mut().zip([local.0, local.1]) {
                    reserve("the Hessian's pattern", indices, local.len())?;
                    indices.iter_mut().zip(local).for_each(|(index, &i)| *index = self.variables[i as usize]);
                }
                absent.insert(entries)
            }
        };
        Ok(((rows, columns), &self.values))
    }
}

type Triangle<'a> = (&'a [u32], &'a [u32]);

impl Context {
    /// The function, counted in the report at each of `orders`.
    fn single(&mut self, Function(number): Function, orders: std::ops::Range<usize>) -> Result<&mut Single> {
        let Some(number) = usize::try_from(number).ok().filter(|&number| number <= self.m) else {
            return Err(failure(
                Status::Bounds,
                format!("there is no such function among {} constraints", self.m),
            ));
        };
        let counts = if number == 0 { &mut self.report.objective } else { &mut self.report.constraints };
        counts[orders].iter_mut().for_each(|count| *count += 1);
        let (model, kept) = (self.problem.model(), &mut self.singles.0);
        let most =
            if model.functions.program.entries.is_empty() { MOST_KEPT } else { MOST_KEPT_WITH_FORTRAN };
        if kept.len() >= most && !kept.contains_key(&number) {
            kept.clear();
        }
        Ok(kept.entry(number).or_insert_with(|| {
            let groups: Vec<GroupId> = match number.checked_sub(1) {
                Some(constraint) => vec![model.constraints.groups[constraint]],
                None => (0..)
                    .zip(is_constraint(model))
                    .filter(|(_, is)| !is)
                    .map(|(group, _)| GroupId(group))
                    .collect(),
            };
            let (part, variables) = self.problem.part(&groups, number == 0);
            let evaluator = part.evaluator(self.settings.clone());
            Single { evaluator, variables, x: Vec::new(), values: Vec::new(), entries: None }
        }))
    }

    /// The caller's point. The gradient of the only constraint is a whole Jacobian, which `gotj` may name.
    fn gradient_point<'a>(&mut self, n: c_int, x: Input, function: Function, grad: bool) -> Result<View<'a>> {
        let x = self.leading_point(n, x)?;
        if grad && (self.m, function.0) == (1, 1) {
            self.points.remember_first(&x.padded(self.n));
        }
        Ok(x)
    }

    /// The caller's point. With no constraints the objective's Hessian is a whole one, which `goth` may name.
    fn hessian_point<'a>(&mut self, n: c_int, x: Input, function: Function) -> Result<View<'a>> {
        require("n", n, self.n)?;
        if (self.m, function.0) == (0, 0) {
            self.points.remember_second(x.input(self.n)?, None);
        }
        x.view(self.n)
    }

    pub(crate) fn cifn(&mut self, n: c_int, function: Function, x: Input, f: Reals) -> Result {
        let x = self.leading_point(n, x)?;
        f.set(self.single(function, 0..1)?.evaluate(x, false)?)
    }

    pub(crate) fn cigr(&mut self, n: c_int, function: Function, x: Input, gradient: Reals) -> Result {
        let x = self.gradient_point(n, x, function, true)?;
        let single = self.single(function, 1..2)?;
        single.evaluate(x, true)?;
        single.dense_gradient(x.len(), gradient)
    }

    pub(crate) fn cisgr(
        &mut self,
        n: c_int,
        function: Function,
        x: Input,
        nnzg: Integers,
        lg: c_int,
        values: Reals,
        variables: Integers,
    ) -> Result {
        let x = self.gradient_point(n, x, function, true)?;
        let single = self.single(function, 1..2)?;
        single.evaluate(x, true)?;
        single.sparse_gradient(x.len(), nnzg, lg, values, variables)
    }

    pub(crate) fn cisgrp(
        &mut self,
        n: c_int,
        function: Function,
        nnzg: Integers,
        lg: c_int,
        variables: Integers,
    ) -> Result {
        require("n", n, 0)?;
        self.single(function, 0..0)?.gradient_pattern(n as usize, nnzg, lg, variables).map(drop)
    }

    pub(crate) fn cdimsg(&mut self, nnzg: Integers) -> Result {
        nnzg.count(self.single(Function(0), 0..0)?.variables.len())
    }

    pub(crate) fn ccifg(
        &mut self,
        n: c_int,
        function: Function,
        x: Input,
        c: Reals,
        gradient: Reals,
        grad: bool,
    ) -> Result {
        let x = self.gradient_point(n, x, function, grad)?;
        let single = self.single(constraint(function), 0..1 + usize::from(grad))?;
        c.set(single.evaluate(x, grad)?)?;
        if grad { single.dense_gradient(x.len(), gradient) } else { Ok(()) }
    }

    /// `cofsg` for the objective, and `ccifsg` for a constraint.
    pub(crate) fn value_and_sparse_gradient(
        &mut self,
        n: c_int,
        function: Function,
        x: Input,
        f: Reals,
        nnzg: Integers,
        lg: c_int,
        values: Reals,
        variables: Integers,
        grad: bool,
    ) -> Result {
        let x = self.gradient_point(n, x, function, grad)?;
        let single = self.single(function, 0..1 + usize::from(grad))?;
        f.set(single.evaluate(x, grad)?)?;
        if grad { single.sparse_gradient(x.len(), nnzg, lg, values, variables) } else { Ok(()) }
    }

    pub(crate) fn cidh(&mut self, n: c_int, x: Input, function: Function, lh1: c_int, h: Reals) -> Result {
        let x = self.hessian_point(n, x, function)?;
        let (entries, values) = self.single(function, 2..3)?.hessian(Some(x))?;
        symmetric(entries, values, x.len(), lh1, h)
    }

    pub(crate) fn cish(
        &mut self,
        n: c_int,
        x: Input,
        function: Function,
        nnzh: Integers,
        lh: c_int,
        values: Reals,
        indices: [Integers; 2],
    ) -> Result {
        let x = self.hessian_point(n, x, function)?;
        let (entries, found) = self.single(function, 2..3)?.hessian(Some(x))?;
        values.fill(upper_pattern(entries, nnzh, lh, indices)?, found.iter().copied())
    }

    pub(crate) fn cishp(
        &mut self,
        _n: c_int,
        function: Function,
        nnzh: Integers,
        lh: c_int,
        indices: [Integers; 2],
    ) -> Result {
        upper_pattern(self.single(function, 0..0)?.hessian(None)?.0, nnzh, lh, indices).map(drop)
    }
}

/// A number that may not be the objective's.
pub(crate) fn constraint(Function(number): Function) -> Function {
    Function(if number == 0 { -1 } else { number })
}
