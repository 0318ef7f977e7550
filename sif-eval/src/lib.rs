//! Differentiates and evaluates SIF problems.

pub mod examples;
mod fortran;
mod function;
mod hessian;
mod pattern;
mod probing;

pub use function::{Constrained, InternalVariables, PartiallySeparable};
pub use hessian::Hessian;
pub use pattern::Pattern;
