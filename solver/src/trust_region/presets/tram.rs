//! Coleman and Li's trust region and affine scaling method, for linear inequalities and bounds.

use super::phase_one;
use crate::linalg::vector::is_finite;
use crate::problem::run::{Outcome, Run};
use crate::trust_region::region::{RadiusRule, SingleRadius};
use crate::trust_region::step::affine_scaling::{AffineScaling, LinearConstraints, Polyhedron};
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{Constrained, Error, InitialRadius, Method, Model, Status, Task};

/// Refuses constraints that are not linear inequalities, and otherwise minimizes under them.
pub(crate) fn solve(problem: &mut dyn Constrained, task: &Task, run: &mut Run) -> Result<Outcome, Error> {
    let refuse = |feature| Err(Error::Unsupported { method: Method::Tram, feature, instead: Method::Auto });
    if problem.linear_constraints().contains(&false) {
        return refuse("nonlinear constraints");
    }
    if task.constraint_lower.iter().zip(task.constraint_upper).any(|(lower, upper)| lower == upper) {
        return refuse("equality constraints");
    }
    let pattern = problem.jacobian_pattern();
    let (coefficients, offsets) = (vec![0.0; pattern.nonzeros()], vec![0.0; pattern.height()]);
    let mut rows = LinearConstraints { pattern, coefficients, offsets };
    run.evaluations.values += u64::from(!rows.offsets.is_empty());
    run.evaluations.gradients += u64::from(!rows.offsets.is_empty());
    problem.jacobian(&vec![0.0; task.start.len()], &mut rows.offsets, &mut rows.coefficients);
    if !(is_finite(&rows.coefficients) && is_finite(&rows.offsets)) {
        return Ok(run.end_at(problem, task, task.start.to_vec(), Status::EvaluationError));
    }
    let (polyhedron, settings) = (&Polyhedron::new(*task, rows), run.settings);
    let start = match phase_one::find(polyhedron, run) {
        Ok(x) if polyhedron.violation(&x) <= settings.tolerance => x,
        // A constraint on fixed variables alone is no inequality of the polyhedron, and can still be violated.
        Ok(x) => return Ok(run.end_at(problem, task, x, Status::Infeasible)),
        Err((status, x)) => return Ok(run.end_at(problem, task, x, status)),
    };
    let mut step = AffineScaling::new(polyhedron, !settings.no_reflection);
    let radius = settings.initial_radius.unwrap_or(InitialRadius::Given(1.0));
    let mut outcome = step.solver(radius, settings.model).minimize_from(
        problem,
        task.bounds(),
        &start,
        StoppingRule::new(settings.tolerance),
        run,
    );
    outcome.error.infeasibility = polyhedron.violation(&outcome.x);
    Ok(Outcome { y: step.plain.constraint_multipliers(polyhedron), ..outcome })
}

impl AffineScaling<'_> {
    pub(super) fn solver(&mut self, first_radius: InitialRadius, model: Model) -> TrustRegion<'_> {
        TrustRegion::new(Box::new(self), Box::new(SingleRadius::new(RadiusRule::TRAM)), first_radius, model)
    }
}
