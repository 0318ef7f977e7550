//! `auto`: several methods take turns until one solves the problem.

mod entries;
mod quadratic;
mod schedule;

use crate::augmented_lagrangian::AugmentedLagrangian;
use crate::linalg::vector::max_norm;
use crate::problem::run::{Outcome, Run};
use crate::problem::{DIVERGENCE, Feasibility, NonlinearProgram, ResumableSolver};
use crate::trust_region::presets::NewtonOptions;
use crate::{Constrained, Method, Status, Task};

/// The iterations of a second solve, times the problem's size, are at most this: a few milliseconds.
const SECOND_SOLVE_WORK: usize = 300_000;

/// Runs `auto`, or else `interior-point` or `augmented-lagrangian` alone.
pub(crate) fn solve(problem: &mut dyn Constrained, task: &Task, run: &mut Run) -> Outcome {
    let mut program = NonlinearProgram::new(problem, task, run);
    // A start that comes with multipliers may be an earlier solution.
    if max_norm(task.multipliers) > 0.0 && program.is_solved_at_start() {
        return program.finish(Status::Converged);
    }
    let status = quadratic::solve(&mut program).unwrap_or_else(|| {
        let (entries, head_start) = entries::choose(&mut program);
        schedule::take_turns(&mut program, &entries, head_start)
    });
    if status == Status::Converged && program.run.settings.method == Method::Auto {
        seek_lower_minimum(&mut program);
    }
    let outcome = program.finish(status);
    if outcome.status != Status::Unbounded || outcome.y.is_empty() {
        return outcome;
    }
    // Far along a ray, rounding hides whether the constraints hold. So they are solved on their own.
    let found = solve(&mut Feasibility(problem), task, run);
    match found.status {
        Status::Converged
            if outcome.error.infeasibility <= run.settings.tolerance || outcome.objective < -DIVERGENCE =>
        {
            outcome
        }
        Status::Converged => run.end_at(problem, task, found.x, Status::Unbounded),
        status => run.end_at(problem, task, found.x, status),
    }
}

/// The iterations that a second solve is worth: none unless there may be several local minima.
fn second_solve_budget(program: &mut NonlinearProgram) -> Option<u64> {
    let (objective_entries, jacobian) = (program.problem.nusetup().nonzeros(), &program.pattern);
    let size = 20 * (jacobian.height() + jacobian.width()) + jacobian.nonzeros() + objective_entries;
    let may_be_nonconvex = program.has_negative_curvature || !program.has_linear_constraints;
    let applies =
        objective_entries > 0 && jacobian.height() > 0 && program.best().method == Method::InteriorPoint;
    let iterations = (SECOND_SOLVE_WORK / size.max(1)).min(200) as u64;
    (may_be_nonconvex && applies && iterations >= 30).then_some(iterations)
}

/// A barrier and a penalty approach the feasible set from opposite sides, and often reach different
/// local minima. The penalty is followed until it heads for the solution that is already known.
fn seek_lower_minimum(program: &mut NonlinearProgram) -> Option<()> {
    let end = program.run.iterations() + second_solve_budget(program)?;
    let (first, task) = (program.best().clone(), program.task);
    let near = 0.02 * (1.0 + max_norm(&first.x));
    let is_elsewhere = |x: &[f64]| x.iter().zip(&first.x).any(|(x, known)| (x - known).abs() > near);
    let (x, y) = (task.start.to_vec(), task.multipliers.to_vec());
    let mut penalty = AugmentedLagrangian::new(program, x, y, Some(NewtonOptions::Ball)).ok()?;
    while let Some(left @ 1..) = end.checked_sub(program.run.iterations()) {
        if penalty.advance(program, left).is_break() || !is_elsewhere(penalty.point()) {
            break;
        }
    }
    // A smaller gain may come from the tolerance alone.
    if program.best().objective > first.objective - 1e-4 * (1.0 + first.objective.abs()) {
        program.keep(first);
    }
    Some(())
}
