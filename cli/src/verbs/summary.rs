//! The result of `solve`, for a person to read. The verdict comes last, so that no long list hides it.

use sifopt_eval::{Kind, Problem};
use sifopt_solver::{Evaluations, Solution, Status};

use crate::failure::Failure;
use crate::sense;
use crate::terminal::Output;
use crate::units::{rounded, scientific};

/// The summary lists this many variables, and as many multipliers.
const SHOWN: usize = 20;

/// Whether the point is the least-squares fit to equations that were not solved.
pub(super) fn is_fit(problem: &Problem, solution: &Solution) -> bool {
    problem.kind() == Kind::Equations && solution.status != Status::Converged && solution.sum_of_squares > 0.0
}

pub(super) fn print(
    problem: &Problem,
    solution: &Solution,
    load_seconds: f64,
    shows_profile: bool,
    out: &mut Output,
) -> Result<(), Failure> {
    print_values("variable", "value", &solution.x, |index| problem.variable_name(index), out)?;
    print_values("constraint", "multiplier", &solution.y, |index| problem.constraint_name(index), out)?;

    let Solution { iterations, successful_iterations, status, .. } = *solution;
    let Evaluations { values, gradients, hessians, products, .. } = solution.evaluations;
    out.field("method", solution.method)?;
    out.field("iterations", format_args!("{iterations} ({successful_iterations} successful)"))?;
    out.field(
        "evaluations",
        format_args!("{values} values, {gradients} gradients, {hessians} Hessians, {products} products"),
    )?;
    out.field("factorizations", solution.factorizations)?;
    let [load, solve] = [load_seconds, solution.seconds].map(|seconds| rounded(seconds, 2));
    out.field("seconds", format_args!("{load} to load, {solve} to solve"))?;
    if shows_profile {
        let parts = [
            (solution.evaluation_seconds, "evaluation"),
            (solution.ordering_seconds, "ordering"),
            (solution.factorization_seconds, "factorization"),
            (solution.substitution_seconds, "substitution"),
        ];
        out.field(
            "of which",
            parts.map(|(seconds, name)| format!("{} in {name}", rounded(seconds, 2))).join(", "),
        )?;
    }

    out.field("optimality", scientific(solution.optimality, 2))?;
    let [largest, weighted] =
        [solution.infeasibility, solution.weighted_infeasibility].map(|size| scientific(size, 2));
    let note =
        if problem.m() > 0 { format!(" ({weighted} weighted by the multipliers)") } else { String::new() };
    out.field("infeasibility", format_args!("{largest}{note}"))?;
    if is_fit(problem, solution) {
        out.field("sum of squares", rounded(solution.sum_of_squares, 12))?;
    }
    out.field(sense::label(problem), rounded(sense::stated(problem, solution.objective), 12))?;
    if let Some(known) = problem.known_objective() {
        out.field("known objective", format_args!("{} (the file's claim)", rounded(known, 12)))?;
    }
    out.field("status", format_args!("{status}{}", advice(status, problem)))
}

fn advice(status: Status, problem: &Problem) -> &'static str {
    let cross = |lower: &[f64], upper: &[f64]| {
        lower
            .iter()
            .zip(upper)
            .any(|(&lower, &upper)| lower > upper || (lower == upper && lower.is_infinite()))
    };
    let has_crossed_bounds = || {
        cross(problem.lower(), problem.upper())
            || cross(problem.constraint_lower(), problem.constraint_upper())
    };
    match status {
        Status::Infeasible if has_crossed_bounds() => ": a pair of bounds has no number between them",
        Status::Infeasible if problem.kind() == Kind::Equations => {
            ": no solution of the equations was found; this point is the best least-squares fit found"
        }
        Status::Infeasible if matches!(problem.kind(), Kind::Inequalities | Kind::Linear) => {
            ": no point was found that meets the linear constraints and the bounds"
        }
        Status::Infeasible => ": no feasible point was found near here; another --start may find one",
        Status::Unbounded if problem.is_maximization() => ": the objective rises without limit",
        Status::Unbounded => ": the objective falls without limit",
        Status::Stalled => ": no step makes progress; try a larger --tolerance or another --method",
        Status::IterationLimit => ": raise --max-iterations to go on",
        Status::TimeLimit => ": raise --time-limit to go on",
        Status::EvaluationError => ": a function or a derivative is not finite; try another --start",
        _ => "",
    }
}

fn print_values<'a>(
    noun: &str,
    heading: &str,
    values: &[f64],
    name: impl Fn(usize) -> &'a str,
    out: &mut Output,
) -> Result<(), Failure> {
    if values.is_empty() {
        return Ok(());
    }
    out.field(noun, heading)?;
    for (index, &value) in values.iter().enumerate().take(SHOWN) {
        out.field(name(index), rounded(value, 10))?;
    }
    if values.len() > SHOWN {
        out.line(format_args!("and {} more, which --json prints", values.len() - SHOWN))?;
    }
    out.line("")
}
