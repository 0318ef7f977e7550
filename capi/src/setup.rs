//! The tools that describe a problem: its data, names and types.

use std::ffi::c_int;

use sifopt_eval::Problem;
use sifopt_eval::model::Model;

use crate::arguments::{Bytes, Integers};
use crate::context::Context;
use crate::failure::{Result, Status, failure, require};
use crate::ordering::{is_equation, is_linear_constraint, reorder};
use crate::reals::Reals;

const INFINITY: f64 = 1e20;
const NAME_LENGTH: usize = 10;
const CLASSIFICATION_LENGTH: usize = 30;

fn bounds(bounds: &[f64], output: Reals) -> Result {
    output.fill(bounds.len(), bounds.iter().map(|bound| bound.clamp(-INFINITY, INFINITY)))
}

pub(crate) fn dimensions(problem: &Problem, n: Integers, m: Integers) -> Result {
    n.count(problem.n())?;
    m.count(problem.m())
}

pub(crate) fn name(problem: &Problem, name: Bytes) -> Result {
    name.strings(NAME_LENGTH, [problem.name()].into_iter())
}

pub(crate) fn classification(problem: &Problem, text: Bytes) -> Result {
    text.strings(CLASSIFICATION_LENGTH, [problem.classification().unwrap_or("")].into_iter())
}

pub(crate) fn lacks_objective(problem: &Problem, answer: Bytes) -> Result {
    let model = problem.model();
    answer.logicals(
        1,
        [model.groups.types.len() == problem.m() && model.quadratic.values.is_empty()].into_iter(),
    )
}

impl Context {
    fn start(&self, n: Integers, [x, lower, upper]: [Reals; 3]) -> Result {
        require("n", n.input(1)?[0], self.n)?;
        n.count(self.n)?;
        x.fill(self.n, self.problem.start().iter().copied())?;
        bounds(self.problem.lower(), lower)?;
        bounds(self.problem.upper(), upper)
    }

    pub(crate) fn usetup(&mut self, n: Integers, variables: [Reals; 3]) -> Result {
        if self.m > 0 {
            return Err(failure(Status::Bounds, "the problem has general constraints: call csetup"));
        }
        self.start(n, variables)
    }

    pub(crate) fn csetup(
        &mut self,
        [n, m]: [Integers; 2],
        variables: [Reals; 3],
        [y, lower, upper]: [Reals; 3],
        [equations, linear]: [Bytes; 2],
        orders: [c_int; 3],
    ) -> Result {
        let (problem, nonlinear_variables) = reorder(&self.original, orders);
        *self = Self::new(self.original.clone(), problem, self.settings.clone());
        self.nonlinear_variables = nonlinear_variables;
        require("m", m.input(1)?[0], self.m)?;
        m.count(self.m)?;
        self.start(n, variables)?;
        let (problem, constraints) = (&self.problem, 0..self.m);
        y.fill(self.m, problem.multipliers().iter().copied())?;
        bounds(problem.constraint_lower(), lower)?;
        bounds(problem.constraint_upper(), upper)?;
        equations.logicals(self.m, constraints.clone().map(|index| is_equation(problem.model(), index)))?;
        linear.logicals(self.m, constraints.map(|index| is_linear_constraint(problem.model(), index)))
    }

    pub(crate) fn cstats(&mut self, [objective, constraints, equations, linear]: [Integers; 4]) -> Result {
        let count = |has: fn(&Model, usize) -> bool| {
            (0..self.m).filter(|&index| has(self.problem.model(), index)).count()
        };
        objective.count(self.nonlinear_variables[0])?;
        constraints.count(self.nonlinear_variables[1])?;
        equations.count(count(is_equation))?;
        linear.count(count(is_linear_constraint))
    }

    /// 0 for a continuous variable, 1 for a zero-one variable, 2 for an integer one.
    pub(crate) fn cvartype(&mut self, n: c_int, types: Integers) -> Result {
        require("n", n, self.n)?;
        let (types, variables) = (types.output(self.n)?, &self.problem.model().variables);
        types.fill(0);
        variables.integer.iter().for_each(|variable| types[variable.index()] = 2);
        variables.zero_one.iter().for_each(|variable| types[variable.index()] = 1);
        Ok(())
    }

    pub(crate) fn probname(&mut self, pname: Bytes) -> Result {
        name(&self.problem, pname)
    }

    pub(crate) fn varnames(&mut self, n: c_int, names: Bytes) -> Result {
        require("n", n, self.n)?;
        names.strings(NAME_LENGTH, (0..self.n).map(|index| self.problem.variable_name(index)))
    }

    pub(crate) fn connames(&mut self, m: c_int, names: Bytes) -> Result {
        require("m", m, self.m)?;
        names.strings(NAME_LENGTH, (0..self.m).map(|index| self.problem.constraint_name(index)))
    }
}
