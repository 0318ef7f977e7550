//! Coleman and Li's trust region and affine scaling method, for linear inequalities and bounds.

use super::phase_one;
use crate::linalg::vector::is_finite;
use crate::problem::optimality::KktError;
use crate::problem::run::{Outcome, Run};
use crate::trust_region::region::{RadiusRule, SingleRadius};
use crate::trust_region::step::affine_scaling::{AffineScaling, LinearConstraints, Polyhedron};
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{Constrained, Error, InitialRadius, Method, PartiallySeparable, Status, Task};

/// Refuses constraints that are not linear inequalities, and otherwise minimizes under them.
pub(crate) fn solve(
    problem: &mut dyn Constrained,
    task: &Task<'_>,
    run: &mut Run<'_>,
) -> Result<Outcome, Error> {
    let refuse = |feature| Err(Error::Unsupported { method: Method::Tram, feature, instead: Method::Auto });
    if problem.linear_constraints().contains(&false) {
        return refuse("nonlinear constraints");
    }
    if task.constraint_lower.iter().zip(task.constraint_upper).any(|(lower, upper)| lower == upper) {
        return refuse("equality constraints");
    }
    let pattern = problem.jacobian_pattern();
    let mut rows = LinearConstraints {
        coefficients: vec![0.0; pattern.nonzeros()],
        offsets: vec![0.0; pattern.height()],
        pattern,
    };
    run.evaluations.values += u64::from(!rows.offsets.is_empty());
    run.evaluations.gradients += u64::from(!rows.offsets.is_empty());
    problem.jacobian(&vec![0.0; task.start.len()], &mut rows.offsets, &mut rows.coefficients);
    Ok(minimize_from(problem, &Polyhedron::new(*task, rows), run))
}

fn minimize_from(
    function: &mut dyn PartiallySeparable,
    polyhedron: &Polyhedron<'_>,
    run: &mut Run<'_>,
) -> Outcome {
    let is_readable = is_finite(&polyhedron.rows.coefficients) && is_finite(&polyhedron.rows.offsets);
    let unreadable = || Err((Status::EvaluationError, polyhedron.task.start.to_vec()));
    let start = match if is_readable { phase_one::find(polyhedron, run) } else { unreadable() } {
        // A constraint on fixed variables alone has no face, and can still be violated.
        Ok(x) if polyhedron.violation(&x) > run.settings.tolerance => {
            return outside(function, polyhedron, Status::Infeasible, x, run);
        }
        Ok(x) => x,
        Err((status, x)) => return outside(function, polyhedron, status, x, run),
    };
    let settings = run.settings;
    let mut step = AffineScaling::new(polyhedron, !settings.no_reflection);
    let first_radius = settings.initial_radius.unwrap_or(InitialRadius::Given(1.0));
    let mut outcome = TrustRegion::new(
        Box::new(&mut step),
        Box::new(SingleRadius::new(RadiusRule::TRAM)),
        first_radius,
        settings.model,
    )
    .minimize_from(
        function,
        polyhedron.task.bounds(),
        &start,
        StoppingRule::new(settings.tolerance),
        run,
    );
    outcome.error.infeasibility = polyhedron.violation(&outcome.x);
    Outcome { y: step.plain.constraint_multipliers(polyhedron), ..outcome }
}

/// The outcome at a point from which the second phase cannot start.
fn outside(
    function: &mut dyn PartiallySeparable,
    polyhedron: &Polyhedron<'_>,
    status: Status,
    x: Vec<f64>,
    run: &mut Run<'_>,
) -> Outcome {
    run.evaluations.values += 1;
    let error = KktError { infeasibility: polyhedron.violation(&x), ..KktError::UNKNOWN };
    let y = vec![0.0; polyhedron.rows.offsets.len()];
    Outcome { method: Method::Tram, status, objective: function.value(&x), error, x, y }
}
