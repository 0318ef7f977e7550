//! The batches of one kind of evaluation, in order.

use super::batch::Batch;
use super::buffers::BUFFERS;
use super::codegen::scalar::ScalarCode;
use super::codegen::{Assembler, Code};
use super::compile::tabulate::tabulate_shared;
use super::compile::tape::Tape;
use super::compile::unroll::UnrolledGraph;
use super::run::scalar::ScalarTape;
use super::{Buffer, Buffers, Column, Executor};

/// Calls of one Fortran routine. Each number of an instance lies `count` after the one before.
#[derive(Clone)]
pub(crate) struct FortranCalls {
    pub(crate) routine: u32,
    pub(crate) count: usize,
    pub(crate) arity: usize,
    pub(crate) order: usize,
    pub(crate) parameters: Vec<Column>,
    /// Where in the work buffer the arguments lie, and where the jets go.
    pub(crate) arguments: usize,
    pub(crate) jets: usize,
}

enum Stage<B> {
    Batch(B),
    Fortran(FortranCalls),
}

/// Collects the stages of a [`Pipeline`].
pub(crate) struct PipelineBuilder {
    stages: Vec<Stage<Batch>>,
    /// How much of the work buffer is in use, and how much of that must start as zeros.
    work: usize,
    cleared: usize,
    /// It writes every entry of its outputs. Otherwise it adds to them.
    pub(crate) overwrites: bool,
}

impl PipelineBuilder {
    /// The work buffer begins with `cleared` zeros.
    pub(crate) fn new(cleared: usize) -> Self {
        Self { stages: Vec::new(), work: cleared, cleared, overwrites: false }
    }

    /// Reserves part of the work buffer, and returns where it starts.
    pub(crate) fn reserve(&mut self, len: usize) -> usize {
        self.work += len;
        self.work - len
    }

    pub(crate) fn push(&mut self, batch: Batch) {
        if !batch.outputs.is_empty() {
            self.stages.push(Stage::Batch(batch));
        }
    }

    pub(crate) fn push_calls(&mut self, calls: FortranCalls) {
        self.stages.push(Stage::Fortran(calls));
    }

    /// For a Hessian product: makes these stages save in the cache what depends on the point alone, and
    /// returns the stages that compute further products from the cache.
    pub(crate) fn split_off_repeat(&mut self) -> Self {
        let (mut repeat, mut used) = (Self { stages: Vec::new(), ..*self }, 0);
        for stage in &mut self.stages {
            if let Stage::Batch(batch) = stage {
                repeat.push(batch.split_off_repeat(&mut used));
            }
        }
        repeat
    }

    /// Merges stores to one place and tabulates repeated functions. That changes the order of sums.
    fn share_work(&mut self) {
        for stage in std::mem::take(&mut self.stages) {
            match stage {
                Stage::Batch(mut batch) => {
                    batch.sum_outputs();
                    self.stages.extend(tabulate_shared(batch, &mut self.work).into_iter().map(Stage::Batch));
                }
                calls => self.stages.push(calls),
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExecutionMode {
    /// Tiles of instances, with vectorized elementary functions and sums in any fixed order.
    Tiles,
    /// Tiles that round as a plain loop does: functions come from the C library, and a place that
    /// every instance adds to gets its terms in order. That decides the digits of a sum that cancels.
    InOrder,
    /// One scalar tape, which is in order too. A pipeline that calls Fortran gets `InOrder` instead.
    Unrolled,
}

enum Body {
    Tiled(Vec<Stage<Tape>>, Option<Code>),
    Scalar(ScalarTape),
    Generated(ScalarCode),
}

pub(crate) struct Pipeline {
    body: Body,
    /// The least length of each buffer.
    lens: [usize; BUFFERS],
    cleared: usize,
    /// The first stage that writes derivatives, which clears them as it goes.
    clearing: Option<usize>,
    pub(crate) overwrites: bool,
}

impl Pipeline {
    /// If it `generates`, arithmetic becomes machine code where that can be had.
    pub(crate) fn new(mut builder: PipelineBuilder, mode: ExecutionMode, generates: bool) -> Self {
        if mode == ExecutionMode::Tiles {
            builder.share_work();
        }
        let batches: Vec<&Batch> = builder
            .stages
            .iter()
            .filter_map(|stage| if let Stage::Batch(batch) = stage { Some(batch) } else { None })
            .collect();
        let mut lens = [0; BUFFERS];
        for batch in &batches {
            assert!(batch.outputs.iter().all(|output| output.place.buffer.is_writable()));
            for place in batch.places() {
                assert_eq!(place.stream.len(), batch.count);
                let len = &mut lens[place.buffer as usize];
                *len = (*len).max(place.offset + place.stream.extent.end);
            }
        }
        let work = &mut lens[Buffer::Work as usize];
        let body = if mode == ExecutionMode::Unrolled && batches.len() == builder.stages.len() {
            *work = 0;
            let unrolled = UnrolledGraph::new(&batches);
            match generates.then(|| ScalarCode::new(&unrolled)).flatten() {
                Some(generated) => Body::Generated(generated),
                None => Body::Scalar(ScalarTape::new(&unrolled)),
            }
        } else {
            *work = builder.work.max(*work);
            compile_stages(builder.stages, mode != ExecutionMode::Tiles, generates)
        };
        let writes_derivatives = |stage: &Stage<Tape>| matches!(stage, Stage::Batch(tape) if tape.outputs.iter().any(|output| output.place.buffer == Buffer::Derivatives));
        let clearing = match &body {
            Body::Tiled(stages, _) => stages.iter().position(writes_derivatives),
            _ => None,
        };
        Self { body, lens, clearing, cleared: builder.cleared, overwrites: builder.overwrites }
    }

    #[cfg(test)]
    pub(super) fn has_generated_code(&self) -> bool {
        matches!(self.body, Body::Generated(_) | Body::Tiled(_, Some(_)))
    }

    /// The least length of a buffer.
    #[inline(always)]
    pub(crate) fn len_of(&self, buffer: Buffer) -> usize {
        self.lens[buffer as usize]
    }

    /// With `clears`, the derivatives start as zeros. `call` runs Fortran routines on the work buffer.
    ///
    /// # Panics
    /// If a buffer is too short.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        buffers: &mut Buffers,
        clears: bool,
        executor: &mut Executor,
        call: &mut dyn FnMut(&FortranCalls, &mut [f64]),
    ) {
        assert!(buffers.holds(&self.lens), "an array is shorter than the problem needs");
        let clearing = self.clearing.filter(|_| clears);
        if clears && clearing.is_none() {
            executor.clear(buffers.contents(Buffer::Derivatives));
        }
        // SAFETY: the buffers hold every place, as just checked.
        unsafe {
            match &mut self.body {
                Body::Generated(code) => code.run(buffers),
                Body::Scalar(tape) => tape.run(buffers),
                Body::Tiled(stages, code) => {
                    executor.clear(&mut buffers.contents(Buffer::Work)[..self.cleared]);
                    run_stages(stages, code.as_ref(), clearing, buffers, executor, call);
                }
            }
        }
    }
}

fn compile_stages(stages: Vec<Stage<Batch>>, in_order: bool, generates: bool) -> Body {
    let hoist = |stage| match stage {
        Stage::Batch(batch) => Stage::Batch(Batch::hoist_fixed_terms(batch)),
        calls => calls,
    };
    let mut stages: Vec<_> = stages.into_iter().map(hoist).collect();
    let mut compile = |mut assembler: Option<&mut Assembler>| -> Vec<_> {
        let compile = |stage: &mut Stage<Batch>| match stage {
            Stage::Batch(batch) => Stage::Batch(Tape::new(batch, in_order, assembler.as_deref_mut())),
            Stage::Fortran(calls) => Stage::Fortran(calls.clone()),
        };
        stages.iter_mut().map(compile).collect()
    };
    if generates {
        let mut assembler = Assembler::new();
        let tapes = compile(Some(&mut assembler));
        if let Some(code) = assembler.finish() {
            return Body::Tiled(tapes, Some(code));
        }
    }
    Body::Tiled(compile(None), None)
}

/// # Safety
/// The code is that of the tapes, and the buffers hold all their places.
#[inline(never)]
unsafe fn run_stages(
    stages: &[Stage<Tape>],
    code: Option<&Code>,
    clearing: Option<usize>,
    buffers: &mut Buffers,
    executor: &mut Executor,
    call: &mut dyn FnMut(&FortranCalls, &mut [f64]),
) {
    for (index, stage) in stages.iter().enumerate() {
        match stage {
            // SAFETY: the caller's promise.
            Stage::Batch(tape) => unsafe { executor.run(tape, code, buffers, clearing == Some(index)) },
            Stage::Fortran(calls) => call(calls, buffers.contents(Buffer::Work)),
        }
    }
}
