//! Minimization of partially separable functions.
//!
//! [`minimize`] takes a function and a convex set; [`solve`] also takes general constraints.
//! Invalid input is an [`Error`]. Every numerical outcome is a [`Status`], with the best point found.

mod augmented_lagrangian;
mod choices;
mod entry;
mod error;
mod interior_point;
mod linalg;
mod observer;
mod portfolio;
mod problem;
mod settings;
mod solution;
mod trust_region;

pub use choices::{Acceptance, Criterion, InitialRadius, Method, Model, Success};
pub use entry::{minimize, solve};
pub use error::Error;
pub use observer::{Iteration, Observer};
pub use problem::feasible::{FeasibleSet, Projection};
#[doc(hidden)]
pub use problem::optimality;
pub use problem::task::Task;
pub use settings::Settings;
#[cfg(feature = "clap")]
#[doc(hidden)]
pub use settings::parse_count;
pub use sifopt_eval::{Constrained, PartiallySeparable, Pattern};
pub use solution::{Evaluations, Solution, Status};

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust-library.md")]
struct Manual;
