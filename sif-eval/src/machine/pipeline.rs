//! The batches of one kind of evaluation, in order.

use super::batch::Draft;
use super::buffers::BUFFERS;
use super::codegen::{Assembler, Code};
use super::compile::tabulate::tabulate_shared;
use super::compile::tape::Kernel;
use super::compile::unroll::Trace;
use super::run::scalar::{Generated, Unrolled};
use super::{Buffer, Column, Executor, Frame};

/// Calls of one Fortran routine. Each number of an instance lies `count` after the one before.
#[derive(Clone)]
pub(crate) struct Calls {
    pub(crate) routine: u32,
    pub(crate) count: usize,
    pub(crate) arity: usize,
    pub(crate) order: usize,
    pub(crate) parameters: Vec<Column>,
    /// Where in the work buffer the arguments lie, and where the jets go.
    pub(crate) arguments: usize,
    pub(crate) jets: usize,
}

enum Stage<Batch> {
    Batch(Batch),
    Calls(Calls),
}

/// A program before it is compiled.
pub(crate) struct Recipe {
    stages: Vec<Stage<Draft>>,
    /// How much of the work buffer is in use, and how much of that must start as zeros.
    work: usize,
    cleared: usize,
    /// It writes every entry of its outputs. Otherwise it adds to them.
    pub(crate) overwrites: bool,
}

impl Recipe {
    /// The work buffer begins with `cleared` zeros.
    pub(crate) fn new(cleared: usize) -> Self {
        Self { stages: Vec::new(), work: cleared, cleared, overwrites: false }
    }

    /// Reserves part of the work buffer, and returns where it starts.
    pub(crate) fn reserve(&mut self, len: usize) -> usize {
        self.work += len;
        self.work - len
    }

    pub(crate) fn push(&mut self, draft: Draft) {
        if !draft.outputs.is_empty() {
            self.stages.push(Stage::Batch(draft));
        }
    }

    pub(crate) fn push_calls(&mut self, calls: Calls) {
        self.stages.push(Stage::Calls(calls));
    }

    /// Makes this recipe for a product fill the cache, and returns the recipe for further products.
    pub(crate) fn split_off_repeat(&mut self) -> Self {
        let (mut repeat, mut used) = (Self { stages: Vec::new(), ..*self }, 0);
        for stage in &mut self.stages {
            if let Stage::Batch(draft) = stage {
                repeat.push(draft.split_off_repeat(&mut used));
            }
        }
        repeat
    }

    /// Rewrites the batches so that they do less, at the price of the order of their sums.
    fn share_work(&mut self) {
        for stage in std::mem::take(&mut self.stages) {
            match stage {
                Stage::Batch(mut draft) => {
                    draft.sum_outputs();
                    self.stages.extend(tabulate_shared(draft, &mut self.work).into_iter().map(Stage::Batch));
                }
                calls => self.stages.push(calls),
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Tiles of instances, as fast as they go.
    Tiles,
    /// Tiles that round as a plain loop does: functions come from the C library, and a place that
    /// every instance adds to gets its terms in order. That decides the digits of a sum that cancels.
    InOrder,
    /// One scalar tape, which is in order too. A recipe that calls a routine gets `InOrder` instead.
    Unrolled,
}

enum Body {
    Batches(Vec<Stage<Kernel>>, Option<Code>),
    Unrolled(Unrolled),
    Generated(Generated),
}

pub(crate) struct Program {
    body: Body,
    /// The least length of each buffer.
    lens: [usize; BUFFERS],
    cleared: usize,
    /// The first stage that writes derivatives, which clears them as it goes.
    clearing: Option<usize>,
    pub(crate) overwrites: bool,
}

impl Program {
    /// If it `generates`, arithmetic becomes machine code where that can be had.
    pub(crate) fn new(mut recipe: Recipe, style: Style, generates: bool) -> Self {
        if style == Style::Tiles {
            recipe.share_work();
        }
        let drafts: Vec<&Draft> = recipe
            .stages
            .iter()
            .filter_map(|stage| if let Stage::Batch(draft) = stage { Some(draft) } else { None })
            .collect();
        let mut lens = [0; BUFFERS];
        for draft in &drafts {
            assert!(draft.outputs.iter().all(|output| output.place.buffer.is_writable()));
            for place in draft.places() {
                assert_eq!(place.stream.len(), draft.count);
                let len = &mut lens[place.buffer as usize];
                *len = (*len).max(place.offset + place.stream.extent.end);
            }
        }
        let work = &mut lens[Buffer::Work as usize];
        let body = if style == Style::Unrolled && drafts.len() == recipe.stages.len() {
            *work = 0;
            let trace = Trace::new(&drafts);
            match generates.then(|| Generated::new(&trace)).flatten() {
                Some(generated) => Body::Generated(generated),
                None => Body::Unrolled(Unrolled::new(&trace)),
            }
        } else {
            *work = recipe.work.max(*work);
            compile_stages(recipe.stages, style != Style::Tiles, generates)
        };
        let writes_derivatives = |stage: &Stage<Kernel>| matches!(stage, Stage::Batch(kernel) if kernel.outputs.iter().any(|output| output.place.buffer == Buffer::Derivatives));
        let clearing = match &body {
            Body::Batches(stages, _) => stages.iter().position(writes_derivatives),
            _ => None,
        };
        Self { body, lens, clearing, cleared: recipe.cleared, overwrites: recipe.overwrites }
    }

    #[cfg(test)]
    pub(super) fn has_generated_code(&self) -> bool {
        matches!(self.body, Body::Generated(_) | Body::Batches(_, Some(_)))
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
        frame: &mut Frame,
        clears: bool,
        executor: &mut Executor,
        call: &mut dyn FnMut(&Calls, &mut [f64]),
    ) {
        assert!(frame.holds(&self.lens), "an array is shorter than the problem needs");
        let clearing = self.clearing.filter(|_| clears);
        if clears && clearing.is_none() {
            executor.clear(frame.contents(Buffer::Derivatives));
        }
        // SAFETY: the frame holds every place, as just checked.
        unsafe {
            match &mut self.body {
                Body::Generated(code) => code.run(frame),
                Body::Unrolled(tape) => tape.run(frame),
                Body::Batches(stages, code) => {
                    executor.clear(&mut frame.contents(Buffer::Work)[..self.cleared]);
                    run_stages(stages, code.as_ref(), clearing, frame, executor, call);
                }
            }
        }
    }
}

fn compile_stages(stages: Vec<Stage<Draft>>, in_order: bool, generates: bool) -> Body {
    let hoist = |stage| match stage {
        Stage::Batch(draft) => Stage::Batch(Draft::hoist_fixed_terms(draft)),
        calls => calls,
    };
    let mut stages: Vec<_> = stages.into_iter().map(hoist).collect();
    let mut compile = |mut assembler: Option<&mut Assembler>| -> Vec<_> {
        let compile = |stage: &mut Stage<Draft>| match stage {
            Stage::Batch(draft) => Stage::Batch(Kernel::new(draft, in_order, assembler.as_deref_mut())),
            Stage::Calls(calls) => Stage::Calls(calls.clone()),
        };
        stages.iter_mut().map(compile).collect()
    };
    if generates {
        let mut assembler = Assembler::new();
        let kernels = compile(Some(&mut assembler));
        if let Some(code) = assembler.finish() {
            return Body::Batches(kernels, Some(code));
        }
    }
    Body::Batches(compile(None), None)
}

/// # Safety
/// The code is that of the kernels, and the frame holds all their places.
#[inline(never)]
unsafe fn run_stages(
    stages: &[Stage<Kernel>],
    code: Option<&Code>,
    clearing: Option<usize>,
    frame: &mut Frame,
    executor: &mut Executor,
    call: &mut dyn FnMut(&Calls, &mut [f64]),
) {
    for (index, stage) in stages.iter().enumerate() {
        match stage {
            // SAFETY: the caller's promise.
            Stage::Batch(kernel) => unsafe { executor.run(kernel, code, frame, clearing == Some(index)) },
            Stage::Calls(calls) => call(calls, frame.contents(Buffer::Work)),
        }
    }
}
