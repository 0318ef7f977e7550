//! A problem as least squares.

use sifopt_eval::{Diagnostic, Kind};

use crate::workspace::Pool;

/// A problem whose constraint functions, less their lower bounds, are the residuals of the given one.
pub(crate) fn of(Pool { problem, evaluating, .. }: &Pool) -> Result<Pool, Diagnostic> {
    let residuals = if problem.kind() == Kind::Equations { Ok(problem.clone()) } else { problem.residuals() };
    residuals.map(|residuals| Pool::new(residuals, evaluating.clone())).map_err(|cause| {
        let name = problem.name();
        let message =
            format!("{name} is no system of equations, and its objective is no sum of squares: {cause}");
        Diagnostic::error("unsupported", message)
    })
}
