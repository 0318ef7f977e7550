//! Which methods are tried on each kind of problem, and from where.

use Algorithm::*;
use Start::*;

use crate::augmented_lagrangian::{AugmentedLagrangian, LeastSquares};
use crate::interior_point::{BarrierOptions, InteriorPoint};
use crate::problem::{NonlinearProgram, ResumableSolver};
use crate::trust_region::presets::{NewtonOptions, NewtonSolver};
use crate::{Method, Model, Status};

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Newton(NewtonOptions),
    Barrier(BarrierOptions),
    /// The augmented Lagrangian, over `newton` or else over the structured trust region.
    Penalty(Option<NewtonOptions>),
    GaussNewton(NewtonOptions),
    /// Least squares with the constraints' second derivatives.
    NewtonSquares(NewtonOptions),
}

#[derive(Clone, Copy)]
pub(super) enum Start {
    Given,
    /// The best point that the earlier entries found.
    Best,
    /// The given start, with each variable moved by up to this share of its size.
    Perturbed(f64),
}

pub(super) type PortfolioEntry = (Algorithm, Start);

const MONOTONE: BarrierOptions = BarrierOptions::MONOTONE;
const ADAPTIVE: BarrierOptions = BarrierOptions { is_adaptive: true, ..MONOTONE };
const ELASTIC: BarrierOptions = BarrierOptions { penalty: 100.0, ..MONOTONE };
/// Stays near its start, and strictly within the bounds.
const WARM: BarrierOptions = BarrierOptions { first_barrier: 1e-4, push: 1e-4, relaxation: 0.0, ..MONOTONE };

/// From this many variables `element-newton` does better than `newton` on CUTEst, except on quadratic functions.
const MANY_VARIABLES: usize = 100;

// Each list is in the order of its success on CUTEst.
const WITHOUT_CONSTRAINTS: &[PortfolioEntry] = &[
    (Newton(NewtonOptions::Ball), Given),
    (Newton(NewtonOptions::Elements), Given),
    (Newton(NewtonOptions::Ellipsoid), Given),
    (Barrier(MONOTONE), Given),
    (Newton(NewtonOptions::NonMonotone), Best),
    (Newton(NewtonOptions::Ellipsoid), Best),
    (Newton(NewtonOptions::NonMonotone), Perturbed(0.1)),
    (Newton(NewtonOptions::Ellipsoid), Perturbed(0.5)),
];

const WITHOUT_OBJECTIVE: &[PortfolioEntry] = &[
    (Barrier(MONOTONE), Given),
    (GaussNewton(NewtonOptions::Ball), Given),
    (NewtonSquares(NewtonOptions::Ball), Given),
    (GaussNewton(NewtonOptions::Ellipsoid), Given),
    (GaussNewton(NewtonOptions::NonMonotone), Perturbed(0.1)),
    (Barrier(MONOTONE), Perturbed(1.0)),
];

const WITH_BOTH: &[PortfolioEntry] = &[
    (Barrier(MONOTONE), Given),
    (Barrier(ADAPTIVE), Given),
    (Penalty(Some(NewtonOptions::Ball)), Given),
    (Barrier(ELASTIC), Given),
    (Penalty(Some(NewtonOptions::Ball)), Best),
    (Barrier(WARM), Best),
    (Barrier(MONOTONE), Perturbed(0.1)),
    (Barrier(ADAPTIVE), Perturbed(1.0)),
];

/// The algorithms to try, in order, and how many iterations the first runs before the others start.
pub(super) fn choose(program: &mut NonlinearProgram) -> (Vec<PortfolioEntry>, u64) {
    let (settings, m, n) = (program.run.settings, program.pattern.height(), program.pattern.width());
    let (task, is_linear, only_equalities) =
        (program.task, program.has_linear_constraints, program.has_only_equalities());
    let alone = |algorithm| (vec![(algorithm, Given)], u64::MAX);
    let (entries, prefers_second, head_start) = match settings.method {
        Method::InteriorPoint => return alone(Barrier(if is_linear { ADAPTIVE } else { MONOTONE })),
        Method::AugmentedLagrangian => return alone(Penalty(None)),
        _ if m == 0 => (WITHOUT_CONSTRAINTS, n >= MANY_VARIABLES && !program.is_quadratic, 200),
        _ if !program.has_objective => (WITHOUT_OBJECTIVE, m > n && !is_linear && only_equalities, 50),
        _ => (WITH_BOTH, is_linear, 120),
    };
    let mut entries = entries.to_vec();
    entries.swap(0, usize::from(prefers_second));
    let has_no_bound =
        |i: usize| program.is_fixed(i) || (task.lower[i].is_infinite() && task.upper[i].is_infinite());
    if only_equalities && (0..n).all(has_no_bound) {
        // With no barrier, the two rules for its parameter take the same steps.
        entries.retain(|entry| !matches!(entry, (Barrier(BarrierOptions { is_adaptive: true, .. }), Given)));
    }
    if m > 0 && program.factors_are_costly() {
        // These can do with conjugate gradients.
        entries.sort_by_key(|entry| !matches!(entry, (Penalty(_) | GaussNewton(_), Given)));
    }
    // These two have no use for secant matrices.
    entries.retain(|entry| {
        settings.model == Model::Exact || !matches!(entry.0, Barrier(_) | Newton(NewtonOptions::Elements))
    });
    (entries, head_start)
}

pub(super) fn begin(
    entry: PortfolioEntry,
    program: &mut NonlinearProgram,
) -> Result<Box<dyn ResumableSolver>, Status> {
    let (x, y) = match entry.1 {
        Given => (program.task.start.to_vec(), program.task.multipliers.to_vec()),
        Best => (program.best().x.clone(), program.best().y.clone()),
        Perturbed(share) => (perturbed(program.task.start, share), program.task.multipliers.to_vec()),
    };
    Ok(match entry.0 {
        Newton(options) => Box::new(NewtonSolver::new(options, x, program.run.settings)),
        Barrier(options) => Box::new(InteriorPoint::new(program, &x, options)?),
        Penalty(options) => Box::new(AugmentedLagrangian::new(program, x, y, options)?),
        GaussNewton(options) => Box::new(LeastSquares::new(program, x, options, false)),
        NewtonSquares(options) => Box::new(LeastSquares::new(program, x, options, true)),
    })
}

/// Breaks the symmetries and singularities that a round start tends to have, alike in every run.
fn perturbed(start: &[f64], share: f64) -> Vec<f64> {
    let noise = |i: usize| (((i + 1) as f64).powi(2) + share).sin();
    let size = |x: f64| if x == 0.0 { 0.1 } else { x.abs() };
    start.iter().enumerate().map(|(i, &x)| x + share * size(x) * noise(i)).collect()
}
