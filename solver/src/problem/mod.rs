//! What every method sees of a problem: counted evaluations, the feasible set, the optimality test and the clock.

mod adapters;
pub(crate) mod feasible;
mod nonlinear_program;
pub mod optimality;
mod presolve;
mod quadratic_program;
pub(crate) mod run;
pub(crate) mod task;

use std::ops::ControlFlow;

pub(crate) use adapters::{Feasibility, Unconstrained};
pub(crate) use nonlinear_program::{DIVERGENCE, Evaluation, NonlinearProgram, Scaling, costly_work};
pub(crate) use presolve::Presolve;
pub(crate) use quadratic_program::QuadraticProgram;

use crate::Status;

/// A method that can be paused.
pub(crate) trait ResumableSolver {
    /// Goes on for about so many iterations at most. `Break` says why there can be no more,
    /// `Converged` included.
    fn advance(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status>;
}
