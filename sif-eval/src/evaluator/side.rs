//! The objective or the constraints, with a program for each kind of evaluation asked of them so far.

use std::sync::{Arc, OnceLock};

use super::runner::Runner;
use crate::Problem;
use crate::machine::{Buffer, Frame, Program, Recipe, Style};
use crate::plan::{Catalog, Layout, Operation, Scope, recipe};

pub(super) struct Side {
    problem: Problem,
    pub(super) catalog: Arc<Catalog>,
    scope: Scope,
    generates: bool,
    layout: OnceLock<Layout>,
    /// By operation. The Hessian's programs belong to its assembly.
    programs: [Option<Box<Program>>; Operation::Hessian as usize],
    /// Multiplies by the Hessian that the last product left in the cache.
    repeat: Option<Box<Program>>,
    cache: Vec<f64>,
    pub(super) is_cached: bool,
}

impl Side {
    pub(super) fn new(problem: &Problem, catalog: &Arc<Catalog>, scope: Scope, generates: bool) -> Self {
        Self {
            problem: problem.clone(),
            catalog: Arc::clone(catalog),
            scope,
            generates,
            layout: OnceLock::new(),
            programs: Default::default(),
            repeat: None,
            cache: Vec::new(),
            is_cached: false,
        }
    }

    pub(super) fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| Layout::new(self.problem.model(), &self.catalog, self.scope))
    }

    pub(super) fn compile_recipe(&self, recipe: Recipe) -> Program {
        let style = match self.layout().is_tiny() {
            true => Style::Unrolled,
            false if self.catalog.is_in_order() => Style::InOrder,
            false => Style::Tiles,
        };
        Program::new(recipe, style, self.generates)
    }

    #[cold]
    fn compile(&mut self, operation: Operation) {
        let mut recipe = recipe(self.layout(), &self.catalog, operation, None);
        if operation == Operation::Product {
            self.repeat = Some(Box::new(self.compile_recipe(recipe.split_off_repeat())));
        }
        let program = self.compile_recipe(recipe);
        self.cache.resize(self.cache.len().max(program.len_of(Buffer::Cache)), 0.0);
        self.programs[operation as usize] = Some(Box::new(program));
    }

    #[inline(always)]
    fn program(&mut self, operation: Operation) -> (&mut Program, &mut [f64]) {
        if self.programs[operation as usize].is_none() {
            self.compile(operation);
        }
        (self.programs[operation as usize].as_mut().expect("it has been compiled"), &mut self.cache)
    }

    /// Overwrites `values` and `derivatives`, either of which the operation may leave empty.
    #[inline(always)]
    pub(super) fn evaluate(
        &mut self,
        runner: &mut Runner,
        operation: Operation,
        [x, v]: [&[f64]; 2],
        values: &mut [f64],
        derivatives: &mut [f64],
    ) {
        let (program, _) = self.program(operation);
        let clears = !program.overwrites;
        if clears {
            runner.executor.clear(values);
        }
        let inputs = Frame::new().reading(Buffer::X, x).reading(Buffer::V, v);
        runner.run(
            program,
            inputs.writing(Buffer::Values, values).writing(Buffer::Derivatives, derivatives),
            clears,
        );
    }

    /// Adds the Hessian times `V`: that of the last product if `reuse` allows and it is still held.
    #[inline(always)]
    pub(super) fn multiply(&mut self, runner: &mut Runner, reuse: bool, frame: Frame, clears: bool) {
        let (program, cache) = match &mut self.repeat {
            Some(repeat) if reuse && self.is_cached => (&mut **repeat, &mut self.cache[..]),
            _ => self.program(Operation::Product),
        };
        runner.run(program, frame.writing(Buffer::Cache, cache), clears);
        self.is_cached = true;
    }
}
