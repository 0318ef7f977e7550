//! The two ways in: they check the input and hand it to a method.

use crate::portfolio;
use crate::problem::Unconstrained;
use crate::problem::optimality::{KktError, violation};
use crate::problem::run::{Outcome, Run};
use crate::trust_region::presets::tram;
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{
    Constrained, Error, FeasibleSet, Method, Observer, PartiallySeparable, Settings, Solution, Status, Task,
};

/// Minimizes `function` over `set`, from the projection of `start`.
///
/// # Errors
/// If the settings are invalid, an array has the wrong length, or the method cannot take the set.
pub fn minimize(
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    set: FeasibleSet<'_>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    settings.validate()?;
    let n = function.nusetup().width();
    Error::check_array("start", start, n, f64::is_finite)?;
    set.validate(n)?;
    let set = set.simplified();
    check_set(settings.method, set)?;
    Run::new(settings, observer).on(function, |function, run| match (settings.method, set) {
        (_, FeasibleSet::Bounds { lower, upper }) if set.is_empty() => {
            Ok(crossed_bounds(function, start, violation(start, lower, upper), 0, run))
        }
        (Method::Auto, FeasibleSet::Convex(_)) => follow_preset(Method::Sbmin, function, start, set, run),
        (method, _) if method == Method::Tram || portfolio::METHODS.contains(&method) => {
            let (lower, upper): (Vec<f64>, Vec<f64>) = (0..n).map(|variable| set.range(variable)).unzip();
            let (problem, task) = (&mut Unconstrained(function), &Task::new(start, &lower, &upper));
            if method == Method::Tram {
                tram::solve(problem, task, run)
            } else {
                Ok(portfolio::solve(problem, task, run))
            }
        }
        (method, _) => follow_preset(method, function, start, set, run),
    })
}

/// Minimizes the objective of `problem` under the bounds and constraints of `task`.
///
/// # Errors
/// As [`minimize`], and if the method cannot take the constraints.
pub fn solve(
    problem: &mut dyn Constrained,
    task: &Task<'_>,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    let m = problem.jacobian_pattern().height();
    task.validate(problem.nusetup().width(), m)?;
    if m == 0 {
        return minimize(problem, task.start, task.bounds(), settings, observer);
    }
    settings.validate()?;
    let ranges = FeasibleSet::Bounds { lower: task.constraint_lower, upper: task.constraint_upper };
    Run::new(settings, observer).on(problem, |problem, run| match settings.method {
        _ if task.bounds().is_empty() || ranges.is_empty() => {
            let mut c = vec![0.0; m];
            problem.constraints(task.start, &mut c);
            let infeasibility = violation(&c, task.constraint_lower, task.constraint_upper)
                .max(violation(task.start, task.lower, task.upper));
            Ok(crossed_bounds(problem, task.start, infeasibility, m, run))
        }
        Method::Tram => tram::solve(problem, task, run),
        method if method != Method::Newton && portfolio::METHODS.contains(&method) => {
            Ok(portfolio::solve(problem, task, run))
        }
        method => Err(Error::Unsupported { method, feature: "general constraints", instead: Method::Auto }),
    })
}

fn check_set(method: Method, set: FeasibleSet<'_>) -> Result<(), Error> {
    use Method::*;
    let needs_freedom =
        [Single, ShorterStep, DoublyConstrained, GradientDependent, Dogleg, Exact].contains(&method);
    let feature = match set {
        FeasibleSet::Bounds { .. } if needs_freedom => "bounds",
        FeasibleSet::Convex(_) if ![Auto, Structured, Sbmin].contains(&method) => {
            "a set given by its projection"
        }
        _ => return Ok(()),
    };
    Err(Error::Unsupported { method, feature, instead: Structured })
}

/// Runs a method that is nothing but the trust-region loop.
fn follow_preset(
    method: Method,
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    set: FeasibleSet<'_>,
    run: &mut Run<'_>,
) -> Result<Outcome, Error> {
    run.method = method;
    let feature = "a function without the `Constrained` trait";
    let mut solver = TrustRegion::preset(method, run.settings, function.nusetup(), set)
        .ok_or(Error::Unsupported { method, feature, instead: Method::Auto })?;
    Ok(solver.minimize_from(function, set, start, StoppingRule::new(run.settings.tolerance), run))
}

/// The outcome where a lower bound lies above its upper one.
fn crossed_bounds(
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    infeasibility: f64,
    constraints: usize,
    run: &mut Run<'_>,
) -> Outcome {
    run.evaluations.values += 1;
    Outcome {
        method: run.settings.method,
        status: Status::Infeasible,
        objective: function.value(start),
        error: KktError { infeasibility, ..KktError::UNKNOWN },
        x: start.to_vec(),
        y: vec![0.0; constraints],
    }
}
