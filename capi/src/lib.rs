//! CUTEst's tools, under their own symbols, and the same tools on handles.
//!
//! A tool is a method of [`context::Context`], written once. `exports` gives it a symbol for each
//! calling convention and precision, and `arguments` and `reals` turn the caller's pointers into
//! checked values.
//!
//! # Safety
//! Every exported function trusts what `include/sifopt_cutest.h` asks of its caller: that a
//! pointer is null or addresses as many items as the tool's contract says, that outputs overlap
//! nothing, and that one context is used by one thread at a time.

mod allocation;
mod arguments;
mod context;
mod elements;
mod exports;
mod failure;
mod files;
mod gradients;
mod handles;
mod hessians;
mod load;
mod ordering;
mod process;
mod products;
mod reals;
mod report;
mod setup;
mod single;
mod sparse;
