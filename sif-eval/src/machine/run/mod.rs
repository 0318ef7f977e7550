//! Runs a tape.
//!
//! The `executor` hands chunks to threads, and the `interpreter` runs the tape over each tile of a chunk.
//! An instruction either moves a tile (`transfer`) or computes on its lanes (`lanes`, with the elementary
//! functions in `math`). `scalar` runs an unrolled graph one number at a time.

pub(super) mod executor;
pub(super) mod interpreter;
pub(super) mod lanes;
mod math;
pub(super) mod scalar;
mod transfer;
