//! The first phase: a strictly feasible point, by the method itself.
//!
//! It minimizes `t` where each general inequality is relaxed by the distance `t`, and stops as
//! soon as `t` is negative.

use std::sync::Arc;

use sifopt_eval::{PartiallySeparable, Pattern};

use crate::problem::run::Run;
use crate::trust_region::StoppingRule;
use crate::trust_region::step::affine_scaling::{AffineScaling, Inequality, LinearConstraints, Polyhedron};
use crate::{InitialRadius, Iteration, Model, Status, Task};

/// A start on or beyond a bound is put this far inside, relative to the bound and to the range.
const PUSH: f64 = 0.1;
/// An interior thinner than this is not looked for.
const THINNEST: f64 = 1e-9;

/// Returns a strictly feasible point, or else why there is none and the point that came closest.
pub(super) fn find(polyhedron: &Polyhedron, run: &mut Run) -> Result<Vec<f64>, (Status, Vec<f64>)> {
    let task = polyhedron.task;
    let ranges = task.start.iter().zip(task.lower).zip(task.upper);
    let x: Vec<f64> = ranges.map(|((&x, &lower), &upper)| inside(x, lower, upper)).collect();
    if polyhedron.is_interior(&x) {
        return Ok(x);
    }
    let (status, x) = minimize_distance(polyhedron, x, run);
    match status {
        _ if polyhedron.is_interior(&x) => Ok(x),
        Status::Converged => Err((Status::Infeasible, x)),
        Status::Unbounded => Err((Status::Stalled, x)),
        _ => Err((status, x)),
    }
}

fn inside(x: f64, lower: f64, upper: f64) -> f64 {
    let margin = |bound: f64| PUSH * bound.abs().max(1.0).min(upper - lower);
    let pushed = if x <= lower {
        lower + margin(lower)
    } else if x >= upper {
        upper - margin(upper)
    } else {
        x
    };
    if lower < pushed && pushed < upper { pushed } else { lower.midpoint(upper) }
}

fn minimize_distance(polyhedron: &Polyhedron, mut x: Vec<f64>, run: &mut Run) -> (Status, Vec<f64>) {
    let n = x.len();
    let misses = polyhedron.faces.iter().zip(polyhedron.slacks(&x));
    let distance =
        misses.fold(0.0, |most, (face, slack)| (-slack / polyhedron.squares[face.form].sqrt()).max(most));
    x.push(1.0 + 2.0 * distance);
    let rows = relaxed_rows(polyhedron);
    let (zeros, infinities) = (vec![0.0; rows.offsets.len()], vec![f64::INFINITY; rows.offsets.len()]);
    let lower = [polyhedron.task.lower, &[f64::NEG_INFINITY]].concat();
    let upper = [polyhedron.task.upper, &[f64::INFINITY]].concat();
    let task = Task::new(&x, &lower, &upper).with_constraints(&zeros, &infinities, &zeros);
    let relaxed = Polyhedron::new(task, rows);
    let mut step = AffineScaling::new(&relaxed, !run.settings.no_reflection);
    let mut solver = step.solver(InitialRadius::Given(x[n]), Model::Exact);
    let annotate = |iteration: &mut Iteration| {
        (iteration.kind, iteration.x) = ("feasibility", &iteration.x[..n]);
        iteration.infeasibility = polyhedron.violation(iteration.x);
    };
    let stopping = StoppingRule { floor: -THINNEST, annotate: &annotate, ..StoppingRule::new(THINNEST) };
    let mut objective = LastVariable(Arc::new(Pattern::from_rows(n + 1, [[n as u32]])));
    // Evaluations of `t` do not count as evaluations of the problem.
    let evaluations = run.evaluations;
    let mut outcome = solver.minimize_from(&mut objective, task.bounds(), &x, stopping, run);
    run.evaluations = evaluations;
    outcome.x.truncate(n);
    (outcome.status, outcome.x)
}

/// For each general face, its distance from the point, plus `t`.
fn relaxed_rows(polyhedron: &Polyhedron) -> LinearConstraints {
    let (n, rows) = (polyhedron.size(), &polyhedron.rows);
    let faces: Vec<&Inequality> = polyhedron.faces.iter().filter(|face| face.form >= n).collect();
    let factor = |face: &Inequality| face.sign / polyhedron.squares[face.form].sqrt();
    let columns = faces.iter().map(|face| rows.pattern.row(face.form - n).iter().copied().chain([n as u32]));
    let entries = faces
        .iter()
        .flat_map(|face| rows.row(face.form - n).map(|(_, value)| factor(face) * value).chain([1.0]));
    LinearConstraints {
        pattern: Arc::new(Pattern::from_rows(n + 1, columns)),
        coefficients: entries.collect(),
        offsets: faces.iter().map(|face| factor(face) * (rows.offsets[face.form - n] - face.bound)).collect(),
    }
}

/// The function `t`.
struct LastVariable(Arc<Pattern>);

impl PartiallySeparable for LastVariable {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.0.clone()
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        values[0] = x[x.len() - 1];
    }

    fn nugr(&mut self, _: &[f64], gradients: &mut [f64]) {
        gradients[0] = 1.0;
    }

    fn nuprd(&mut self, _: &[f64], _: &[f64], products: &mut [f64]) {
        products[0] = 0.0;
    }
}
