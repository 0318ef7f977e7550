//! Minimization of partially separable functions.
//!
//! [`minimize`] takes a function and a convex set; [`solve`] also takes general constraints.
//! Invalid input is an [`Error`]. Every numerical outcome is a [`Status`], with the best point found.

mod augmented;
mod auto;
mod choices;
mod error;
mod feasible;
mod interior;
mod linalg;
mod methods;
mod newton;
mod observer;
mod optimality;
mod program;
mod run;
mod settings;
mod solution;
mod task;
mod tram;
mod trust_region;
mod vector;

pub use choices::{Acceptance, Criterion, InitialRadius, Method, Model, Success};
pub use error::Error;
pub use feasible::{FeasibleSet, Projection};
pub use methods::{minimize, solve};
pub use observer::{Iteration, Observer};
pub use settings::Settings;
#[cfg(feature = "clap")]
#[doc(hidden)]
pub use settings::parse_count;
pub use sifopt_eval::{Constrained, PartiallySeparable, Pattern};
pub use solution::{Evaluations, Solution, Status};
pub use task::Task;

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust-library.md")]
struct Manual;
