//! The two ways in: they check the input and hand it to a method.

use crate::problem::Unconstrained;
use crate::problem::run::{Outcome, Run};
use crate::trust_region::presets::tram;
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{Constrained, Error, FeasibleSet, Method, Observer, PartiallySeparable};
use crate::{Settings, Solution, Status, Task, portfolio};

/// Minimizes `function` over `set`, from the projection of `start`.
///
/// # Errors
/// If the settings are invalid, an array has the wrong length, or the method cannot take the set.
pub fn minimize(
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    set: FeasibleSet,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    settings.validate()?;
    let n = function.nusetup().width();
    Error::check_array("start", start, n, f64::is_finite)?;
    set.validate(n)?;
    let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(|variable| set.range(variable)).unzip();
    let task = Task::new(start, &lower, &upper);
    Run::new(settings, observer)
        .on(&mut Unconstrained(function), |problem, run| dispatch(problem, &task, set, run))
}

/// Minimizes the objective of `problem` under the bounds and constraints of `task`.
///
/// # Errors
/// As [`minimize`], and if the method cannot take the constraints.
pub fn solve(
    problem: &mut dyn Constrained,
    task: &Task,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    task.validate(problem.nusetup().width(), problem.jacobian_pattern().height())?;
    settings.validate()?;
    Run::new(settings, observer).on(problem, |problem, run| dispatch(problem, task, task.bounds(), run))
}

fn dispatch(
    problem: &mut dyn Constrained,
    task: &Task,
    set: FeasibleSet,
    run: &mut Run,
) -> Result<Outcome, Error> {
    use Method::*;
    let set = set.simplified();
    if run.method == Auto && matches!(set, FeasibleSet::Convex(_)) {
        run.method = Sbmin;
    }
    let method = run.method;
    let refuse = |feature, instead| Err(Error::Unsupported { method, feature, instead });
    let ranges = FeasibleSet::Bounds { lower: task.constraint_lower, upper: task.constraint_upper };
    let has_constraints = !task.multipliers.is_empty();
    match (method, set) {
        (
            Single | ShorterStep | DoublyConstrained | GradientDependent | Dogleg | Exact,
            FeasibleSet::Bounds { .. },
        ) if !has_constraints => refuse("bounds", Structured),
        (_, FeasibleSet::Convex(_)) if ![Structured, Sbmin].contains(&method) => {
            refuse("a set given by its projection", Structured)
        }
        _ if set.is_empty() || ranges.is_empty() => {
            Ok(run.end_at(problem, task, task.start.to_vec(), Status::Infeasible))
        }
        (Tram, _) => tram::solve(problem, task, run),
        (Auto | InteriorPoint | AugmentedLagrangian, _) => Ok(portfolio::solve(problem, task, run)),
        _ if has_constraints => refuse("general constraints", Auto),
        _ => {
            let mut solver = TrustRegion::preset(method, run.settings, problem.nusetup(), set);
            Ok(solver.minimize_from(problem, set, task.start, StoppingRule::new(run.settings.tolerance), run))
        }
    }
}
