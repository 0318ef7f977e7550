//! Differentiates and evaluates SIF problems.
//!
//! Load a [`Problem`], take an [`Evaluator`] for it, and call the methods of
//! [`PartiallySeparable`] and [`Constrained`].

mod binary;
mod check;
mod derive;
mod evaluator;
pub mod examples;
mod fortran;
mod function;
mod hessian;
mod machine;
#[doc(hidden)]
pub mod memory;
mod negative_part;
mod part;
mod pattern;
mod plan;
mod probing;
mod problem;
mod settings;
#[doc(hidden)]
pub mod simd;
mod squares;
mod structure;
mod validate;
mod x86;

pub use binary::{FORMAT_VERSION, is_binary};
pub use check::check;
pub use evaluator::Evaluator;
pub use function::{Constrained, InternalVariables, PartiallySeparable};
pub use hessian::Hessian;
pub use pattern::Pattern;
pub use problem::Problem;
pub use settings::{Derivatives, Elements, EvaluatorSettings};
pub use sifopt_parser::{Diagnostic, Dialect, Limits, Literals, Options, Severity, Source};
#[doc(hidden)]
pub use sifopt_parser::{graph, model};
pub use structure::{Counts, Kind};
