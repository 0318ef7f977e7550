//! Linear and convex quadratic programs, which have an iteration of their own.

use super::entries::{Algorithm, Start, begin};
use crate::interior_point::QuadraticSolver;
use crate::problem::NonlinearProgram;
use crate::trust_region::presets::NewtonOptions;
use crate::{Method, Model, Status};

/// Where factorizations are costly, the augmented Lagrangian first gets the work of so many: about
/// half of what the iteration would take.
const PENALTY_FACTORIZATIONS: f64 = 8.0;

/// `None` leaves the problem to the rest of the portfolio.
pub(super) fn solve(program: &mut NonlinearProgram) -> Option<Status> {
    let settings = program.run.settings;
    // Equations with no solution are a data fit, for which a proof of that is not enough.
    let may_be_fit = !program.has_objective && program.has_only_equalities();
    let is_auto = settings.method == Method::Auto && program.pattern.height() > 0 && !may_be_fit;
    (settings.model == Model::Exact && (is_auto || settings.method == Method::InteriorPoint)).then_some(())?;
    let mut solver = QuadraticSolver::new(program)?;
    // Conjugate gradients seldom finish a linear program.
    if let Some(work) = solver.costly_factorization().filter(|_| is_auto && !solver.is_linear()) {
        program.run.turn_end = program.run.work() + PENALTY_FACTORIZATIONS * work;
        if let Ok(mut penalty) = begin((Algorithm::Penalty(Some(NewtonOptions::Ball)), Start::Given), program)
        {
            while !program.run.is_turn_over() && penalty.advance(program, u64::MAX).is_continue() {}
        }
        program.run.turn_end = f64::INFINITY;
        if solver.confirms(program) {
            return Some(Status::Converged);
        }
    }
    solver.solve(program)
}
