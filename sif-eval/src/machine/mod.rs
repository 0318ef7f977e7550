//! The batch executor: it applies one formula to many instances. It knows nothing of groups or derivatives.
//!
//! The input is a [`Pipeline`] of [`Batch`]es. A batch is an expression graph, with a [`Stream`] of indices
//! for each number that its instances read from the [`Buffers`] or write to them. There are three stages.
//!
//! | folder | stage |
//! | --- | --- |
//! | `compile/` | turns a batch into a tape: a list of instructions on vector registers |
//! | `run/` | interprets a tape, on one thread or several |
//! | `codegen/` | writes x86-64 code for a tape's arithmetic, which the interpreter then calls |
//!
//! Instances are grouped at four sizes. A *lane* is one instance, a [`BLOCK`] is one pass of an instruction's
//! loop, a [`TILE`] is what a register holds, and a [`CHUNK`] is what a thread takes.
//!
//! All `unsafe` code here relies on the check of the buffers' lengths in [`Pipeline::run`].

mod batch;
mod buffers;
mod codegen;
mod compile;
mod op;
mod pipeline;
mod run;
mod stream;
#[cfg(test)]
mod tests;

pub(crate) use batch::{Batch, Column, Dependence, Place};
pub(crate) use buffers::{Buffer, Buffers};
pub(crate) use pipeline::{ExecutionMode, FortranCalls, Pipeline, PipelineBuilder};
pub(crate) use run::executor::{Executor, instruction_set};
pub(crate) use stream::Stream;

/// Lanes per pass of an operation's loop: four of the widest vectors.
const BLOCK: usize = 32;
/// Instances per dispatch. A dozen registers of this size fit the first-level cache.
const TILE: usize = 256;
/// Tiles per piece of work for a thread.
const CHUNK: usize = 64;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Block([f64; BLOCK]);

impl Block {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; BLOCK])
    }
}
