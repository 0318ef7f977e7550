//! `auto`: several methods take turns until one solves the problem.

mod entries;
mod schedule;

use crate::augmented_lagrangian::AugmentedLagrangian;
use crate::linalg::vector::max_norm;
use crate::problem::optimality::measure;
use crate::problem::run::{Outcome, Run};
use crate::problem::{Feasibility, NonlinearProgram, ResumableSolver};
use crate::trust_region::presets::NewtonOptions;
use crate::{Constrained, Method, Status, Task};

/// The methods that [`solve`] runs.
pub(crate) const METHODS: [Method; 4] =
    [Method::Auto, Method::Newton, Method::InteriorPoint, Method::AugmentedLagrangian];

/// The iterations of a second opinion, times the problem's size, are at most this.
const SECOND_OPINION_WORK: usize = 300_000;

/// Runs one of [`METHODS`].
pub(crate) fn solve(problem: &mut dyn Constrained, task: &Task<'_>, run: &mut Run<'_>) -> Outcome {
    let mut program = NonlinearProgram::new(problem, task, run);
    // A start that comes with multipliers may be an earlier solution.
    if max_norm(task.multipliers) > 0.0 && program.is_solved_at_start() {
        return program.finish(Status::Converged);
    }
    let (entries, head_start) = entries::choose(&mut program);
    let status = schedule::take_turns(&mut program, &entries, head_start);
    if status == Status::Converged && program.run.settings.method == Method::Auto {
        seek_second_opinion(&mut program);
    }
    let outcome = program.finish(status);
    if outcome.status == Status::Unbounded && !outcome.y.is_empty() {
        return confirm_unbounded(problem, task, outcome, run);
    }
    outcome
}

/// Far along a ray, rounding hides whether the constraints hold. So `unbounded` stands only once
/// they have been solved on their own.
fn confirm_unbounded(
    problem: &mut dyn Constrained,
    task: &Task<'_>,
    ray: Outcome,
    run: &mut Run<'_>,
) -> Outcome {
    let mut found = solve(&mut Feasibility(problem), task, run);
    if found.status == Status::Converged {
        return ray;
    }
    run.evaluations.values += 1;
    run.evaluations.gradients += 1;
    (found.objective, found.error) =
        measure(problem, &Task { start: &found.x, multipliers: &found.y, ..*task });
    found
}

/// The iterations that a second opinion is worth: none unless there may be several local minima.
fn second_opinion_budget(program: &mut NonlinearProgram<'_, '_>) -> Option<u64> {
    let (objective_entries, jacobian) = (program.problem.nusetup().nonzeros(), &program.pattern);
    let size = 20 * (jacobian.height() + jacobian.width()) + jacobian.nonzeros() + objective_entries;
    let may_have_rivals = program.has_negative_curvature || !program.has_linear_constraints;
    let applies =
        objective_entries > 0 && jacobian.height() > 0 && program.best().method == Method::InteriorPoint;
    let iterations = (SECOND_OPINION_WORK / size.max(1)).min(200) as u64;
    (may_have_rivals && applies && iterations >= 30).then_some(iterations)
}

/// A barrier and a penalty approach the feasible set from opposite sides, and often reach different
/// local minima. The penalty is followed until it heads for the solution that is already known.
fn seek_second_opinion(program: &mut NonlinearProgram<'_, '_>) -> Option<()> {
    let end = program.run.iterations() + second_opinion_budget(program)?;
    let (first, task) = (program.best().clone(), program.task);
    let near = 0.02 * (1.0 + max_norm(&first.x));
    let is_elsewhere = |x: &[f64]| x.iter().zip(&first.x).any(|(x, known)| (x - known).abs() > near);
    let mut rival = AugmentedLagrangian::new(
        program,
        task.start.to_vec(),
        task.multipliers.to_vec(),
        Some(NewtonOptions::BALL),
    )
    .ok()?;
    while let Some(left @ 1..) = end.checked_sub(program.run.iterations()) {
        if rival.advance(program, left).is_break() || !is_elsewhere(rival.point()) {
            break;
        }
    }
    // A smaller gain may come from the tolerance alone.
    if program.best().objective > first.objective - 1e-4 * (1.0 + first.objective.abs()) {
        program.keep(first);
    }
    Some(())
}
