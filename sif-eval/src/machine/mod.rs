//! The batch executor. It knows nothing of groups or derivatives.
//!
//! A [`Draft`] says what each instance of a batch reads, computes and writes. It is compiled to a
//! tape, which runs over a tile of instances at a time in structure-of-arrays form. Where it can, the
//! tape calls generated code for its arithmetic. This module's `unsafe` is
//! behind the length check of [`Program::run`].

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

pub(crate) use batch::{Column, Depends, Draft, Place};
pub(crate) use buffers::{Buffer, Frame};
pub(crate) use pipeline::{Calls, Program, Recipe, Style};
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
