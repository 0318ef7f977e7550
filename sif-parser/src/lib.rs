//! Reads SIF, MPS and QPS text into a model.

// The hidden modules are shared with `sifopt-eval`, which pins this crate's exact version.
// They are not a public interface.
#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod program;
#[doc(hidden)]
pub mod ragged;

mod diagnostic;
mod expression;
mod fortran;
mod functions;
mod options;
mod source;

pub use diagnostic::{Diagnostic, Severity};
pub use options::{Limits, Literals, Options};
pub use source::Source;
