//! The two ways in: they check the input and hand it to a method.

use crate::{Constrained, Error, FeasibleSet, Observer, PartiallySeparable, Settings, Solution, Task};

/// Minimizes `function` over `set`, from the projection of `start`.
///
/// # Errors
/// If the settings are invalid, an array has the wrong length, or the method cannot take the set.
pub fn minimize(
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    set: FeasibleSet<'_>,
    settings: &Settings,
    _observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    settings.validate()?;
    let n = function.nusetup().width();
    Error::check_array("start", start, n, f64::is_finite)?;
    set.validate(n)?;
    Err(Error::setting("method", format!("`{}` is not available", settings.method)))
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
    task.validate(problem.nusetup().width(), problem.jacobian_pattern().height())?;
    minimize(problem, task.start, task.bounds(), settings, observer)
}
