//! Values and derivatives of a problem.

mod assembly;
mod runner;
mod side;

use std::sync::Arc;
use std::time::Instant;

use assembly::{Assembly, Kind};
use runner::Runner;
use side::Side;

use crate::machine::{Buffer, Buffers, instruction_set};
use crate::plan::{self, Catalog, Operation, Scope};
use crate::x86::can_generate;
use crate::{
    Constrained, Diagnostic, Elements, EvaluatorSettings, Hessian, InternalVariables, PartiallySeparable,
    Pattern, Problem,
};

/// Evaluates a [`Problem`] through [`PartiallySeparable`] and [`Constrained`].
///
/// The first call of each kind compiles its tapes and index maps; later ones allocate nothing.
/// Results are the same, bit for bit, at any thread count.
///
/// # Panics
/// Its methods panic if an array is shorter than the problem needs.
pub struct Evaluator {
    problem: Problem,
    settings: EvaluatorSettings,
    m: usize,
    is_quadratic: Option<bool>,
    runner: Runner,
    objective: Side,
    /// The objective's elements, where they are not its groups.
    split: Option<Side>,
    constraints: Side,
    assemblies: Vec<Assembly>,
    /// Takes the elemental values that come with the elemental gradients.
    unwanted: Vec<f64>,
}

impl Evaluator {
    pub(crate) fn new(problem: &Problem, settings: &EvaluatorSettings) -> Self {
        let functions = &problem.model().functions;
        let catalog = Arc::new(Catalog::new(functions, settings.derivatives));
        let side =
            |scope| Side::new(problem, &catalog, scope, can_generate(instruction_set(settings.vectorize)));
        Self {
            problem: problem.clone(),
            settings: settings.clone(),
            m: problem.m(),
            is_quadratic: None,
            runner: Runner::new(functions, settings),
            objective: side(Scope::Objective),
            split: (settings.elements == Elements::Split).then(|| side(Scope::SplitObjective)),
            constraints: side(Scope::Constraints),
            assemblies: Vec::new(),
            unwanted: Vec::new(),
        }
    }

    /// The problem that this evaluates.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Why an evaluation failed, if one has since this was last called. Its values were NaN.
    ///
    /// Appended Fortran can fail. So can an assembled Hessian that would not fit in memory, with the
    /// code `memory`: the matrix that is returned in its place has a single entry.
    #[inline]
    pub fn take_error(&mut self) -> Option<Diagnostic> {
        self.runner.routines.error.take()
    }

    /// The rows and columns of the Lagrangian's Hessian with no term kept apart. They hold only if
    /// [`take_error`](Self::take_error) then has no error.
    #[doc(hidden)]
    #[inline]
    pub fn hessian_entries(&mut self) -> (&[u32], &[u32]) {
        let index = self.assembly(true, usize::MAX, false);
        self.assemblies[index].entries()
    }

    /// The values of [`hessian_entries`](Self::hessian_entries), straight into the caller's array.
    /// With `y` absent they are the objective's alone.
    #[doc(hidden)]
    #[inline]
    pub fn hessian_values(&mut self, x: &[f64], weight: f64, y: Option<&[f64]>, values: &mut [f64]) {
        let index = self.assembly(true, usize::MAX, false);
        self.assemblies[index].fill(&mut self.runner, x, weight, y, [values, &mut []]);
    }

    /// The position of an assembly, which is built if it is new.
    #[inline]
    fn assembly(&mut self, with_constraints: bool, apart_above: usize, is_split: bool) -> usize {
        let sides = if with_constraints && self.m > 0 { 2 } else { 1 };
        let kind = Kind { sides, apart_above, is_split };
        let known = self.assemblies.iter().position(|known| known.kind == kind);
        let index = known.unwrap_or_else(|| {
            let sides = &[&self.objective, &self.constraints][..sides];
            self.assemblies.push(Assembly::new(sides, kind, self.problem.n()));
            self.assemblies.len() - 1
        });
        if let Some(refusal) = &self.assemblies[index].refusal {
            self.runner.routines.error = Some(refusal.clone());
        }
        index
    }

    fn elements(&mut self) -> (&mut Side, &mut Runner) {
        (self.split.as_mut().unwrap_or(&mut self.objective), &mut self.runner)
    }

    /// A product at a point of its own leaves nothing to reuse.
    fn forget_products(&mut self) {
        (self.objective.is_cached, self.constraints.is_cached) = (false, false);
    }

    #[inline(always)]
    fn multiply(
        &mut self,
        reuse: bool,
        x: &[f64],
        weight: f64,
        y: Option<&[f64]>,
        v: &[f64],
        product: &mut [f64],
    ) {
        if !reuse {
            self.forget_products();
        }
        let inputs = || Buffers::new().reading(Buffer::X, x).reading(Buffer::V, v);
        if weight == 0.0 {
            self.runner.executor.clear(product);
        } else {
            self.objective.multiply(
                &mut self.runner,
                reuse,
                inputs().writing(Buffer::Derivatives, product),
                true,
            );
            scale(product, weight);
        }
        if let Some(y) = y.filter(|_| self.m > 0) {
            let buffers = inputs().reading(Buffer::Y, y).writing(Buffer::Derivatives, product);
            self.constraints.multiply(&mut self.runner, reuse, buffers, false);
        }
    }
}

#[inline]
fn scale(values: &mut [f64], factor: f64) {
    if factor != 1.0 {
        values.iter_mut().for_each(|value| *value *= factor);
    }
}

impl PartiallySeparable for Evaluator {
    fn nusetup(&mut self) -> Arc<Pattern> {
        Arc::clone(self.elements().0.layout().pattern())
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        let (side, runner) = self.elements();
        side.evaluate(runner, Operation::RowValues, [x, &[]], values, &mut []);
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        let mut values = std::mem::take(&mut self.unwanted);
        let (side, runner) = self.elements();
        values.resize(side.layout().rows(), 0.0);
        side.evaluate(runner, Operation::RowGradients, [x, &[]], &mut values, gradients);
        self.unwanted = values;
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        self.forget_products();
        let (side, runner) = self.elements();
        side.evaluate(runner, Operation::RowProducts, [x, v], &mut [], products);
    }

    #[inline]
    fn value(&mut self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.objective.evaluate(&mut self.runner, Operation::Value, [x, &[]], &mut value, &mut []);
        value[0]
    }

    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = [0.0];
        self.objective.evaluate(&mut self.runner, Operation::Gradient, [x, &[]], &mut value, gradient);
        value[0]
    }

    fn product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        self.multiply(false, x, 1.0, None, v, product);
    }

    fn next_product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        self.multiply(true, x, 1.0, None, v, product);
    }

    fn new_hessian(&mut self, apart_above: usize) -> Hessian {
        let index = self.assembly(false, apart_above, false);
        self.assemblies[index].new_hessian()
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        let index = self.assembly(false, hessian.apart_above, false);
        self.assemblies[index].fill_hessian(&mut self.runner, x, 1.0, &[], hessian);
    }

    fn new_split_hessian(&mut self, apart_above: usize) -> Hessian {
        let index = self.assembly(false, apart_above, true);
        self.assemblies[index].new_hessian()
    }

    fn split_hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        let index = self.assembly(false, hessian.apart_above, true);
        self.assemblies[index].fill_hessian(&mut self.runner, x, 1.0, &[], hessian);
    }

    fn widest_term(&mut self) -> usize {
        self.objective.layout().widest_element(&self.objective.catalog)
    }

    fn split_elements(&mut self) -> Option<Box<dyn PartiallySeparable>> {
        let settings = EvaluatorSettings { elements: Elements::Split, ..self.settings.clone() };
        self.split.is_none().then(|| Box::new(Self::new(&self.problem, &settings)) as _)
    }

    fn is_quadratic(&mut self) -> bool {
        let find = || self.problem.group_degrees(Scope::Objective).all(|degree| degree <= 2.0);
        *self.is_quadratic.get_or_insert_with(find)
    }

    fn internal_variables(&mut self) -> Option<InternalVariables> {
        let side = self.elements().0;
        Some(plan::internal_variables(side.layout(), &side.catalog))
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.runner.routines.deadline = deadline;
    }

    fn thread_limit(&self) -> usize {
        self.runner.executor.threads
    }
}

impl Constrained for Evaluator {
    fn jacobian_pattern(&mut self) -> Arc<Pattern> {
        Arc::clone(self.constraints.layout().pattern())
    }

    fn linear_constraints(&mut self) -> Vec<bool> {
        self.problem.group_degrees(Scope::Constraints).map(|degree| degree <= 1.0).collect()
    }

    #[inline]
    fn constraints(&mut self, x: &[f64], c: &mut [f64]) {
        if self.m > 0 {
            self.constraints.evaluate(&mut self.runner, Operation::RowValues, [x, &[]], c, &mut []);
        }
    }

    fn jacobian(&mut self, x: &[f64], c: &mut [f64], jacobian: &mut [f64]) {
        self.constraints.evaluate(&mut self.runner, Operation::RowGradients, [x, &[]], c, jacobian);
    }

    fn constraint_products(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        self.forget_products();
        self.constraints.evaluate(&mut self.runner, Operation::RowProducts, [x, v], &mut [], products);
    }

    fn new_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian {
        let index = self.assembly(true, apart_above, false);
        self.assemblies[index].new_hessian()
    }

    fn new_split_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian {
        let index = self.assembly(true, apart_above, true);
        self.assemblies[index].new_hessian()
    }

    fn lagrangian_hessian(&mut self, x: &[f64], weight: f64, y: &[f64], hessian: &mut Hessian) {
        let index = self.assembly(true, hessian.apart_above, !hessian.negative_part.is_empty());
        self.assemblies[index].fill_hessian(&mut self.runner, x, weight, y, hessian);
    }

    fn lagrangian_product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        self.multiply(false, x, weight, Some(y), v, product);
    }

    fn next_lagrangian_product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        self.multiply(true, x, weight, Some(y), v, product);
    }
}
