//! The objective or the constraints, with a pipeline for each kind of evaluation asked of them so far.

use std::sync::{Arc, OnceLock};

use super::runner::Runner;
use crate::Problem;
use crate::machine::{Buffer, Buffers, ExecutionMode, Pipeline, PipelineBuilder};
use crate::plan::{Catalog, Layout, Operation, Scope, build_pipeline};

pub(super) struct Side {
    problem: Problem,
    pub(super) catalog: Arc<Catalog>,
    scope: Scope,
    generates: bool,
    layout: OnceLock<Layout>,
    /// By operation. The Hessian's pipelines belong to its assembly.
    pipelines: [Option<Box<Pipeline>>; Operation::Hessian as usize],
    /// Multiplies by the Hessian that the last product left in the cache.
    repeat: Option<Box<Pipeline>>,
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
            pipelines: Default::default(),
            repeat: None,
            cache: Vec::new(),
            is_cached: false,
        }
    }

    pub(super) fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| Layout::new(self.problem.model(), &self.catalog, self.scope))
    }

    pub(super) fn finish_pipeline(&self, builder: PipelineBuilder) -> Pipeline {
        let mode = match self.layout().is_tiny() {
            true => ExecutionMode::Unrolled,
            false if self.catalog.is_in_order() => ExecutionMode::InOrder,
            false => ExecutionMode::Tiles,
        };
        Pipeline::new(builder, mode, self.generates)
    }

    #[cold]
    fn compile(&mut self, operation: Operation) {
        let mut builder = build_pipeline(self.layout(), &self.catalog, operation, None);
        if operation == Operation::Product {
            self.repeat = Some(Box::new(self.finish_pipeline(builder.split_off_repeat())));
        }
        let pipeline = self.finish_pipeline(builder);
        self.cache.resize(self.cache.len().max(pipeline.len_of(Buffer::Cache)), 0.0);
        self.pipelines[operation as usize] = Some(Box::new(pipeline));
    }

    #[inline(always)]
    fn pipeline(&mut self, operation: Operation) -> (&mut Pipeline, &mut [f64]) {
        if self.pipelines[operation as usize].is_none() {
            self.compile(operation);
        }
        (self.pipelines[operation as usize].as_mut().expect("it has been compiled"), &mut self.cache)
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
        let (pipeline, _) = self.pipeline(operation);
        let clears = !pipeline.overwrites;
        if clears {
            runner.executor.clear(values);
        }
        let inputs = Buffers::new().reading(Buffer::X, x).reading(Buffer::V, v);
        runner.run(
            pipeline,
            inputs.writing(Buffer::Values, values).writing(Buffer::Derivatives, derivatives),
            clears,
        );
    }

    /// Adds the Hessian times `V`: that of the last product if `reuse` allows and it is still held.
    #[inline(always)]
    pub(super) fn multiply(&mut self, runner: &mut Runner, reuse: bool, buffers: Buffers, clears: bool) {
        let (pipeline, cache) = match &mut self.repeat {
            Some(repeat) if reuse && self.is_cached => (&mut **repeat, &mut self.cache[..]),
            _ => self.pipeline(Operation::Product),
        };
        runner.run(pipeline, buffers.writing(Buffer::Cache, cache), clears);
        self.is_cached = true;
    }
}
