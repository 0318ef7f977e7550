//! Which methods are tried on each kind of problem, and from where.

use std::iter::repeat;

use Algorithm::*;
use NewtonOptions::*;
use Start::*;

use super::schedule::Sharing;
use crate::augmented_lagrangian::{AugmentedLagrangian, LeastSquares};
use crate::interior_point::{BarrierOptions, ELASTIC_PENALTY, InteriorPoint, WARM_BARRIER};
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
    /// The best point, moved in the same way.
    NearBest(f64),
}

pub(super) type PortfolioEntry = (Algorithm, Start);

const MONOTONE: BarrierOptions = BarrierOptions::MONOTONE;
const ADAPTIVE: BarrierOptions = BarrierOptions { is_adaptive: true, ..MONOTONE };
const ELASTIC: BarrierOptions = BarrierOptions { penalty: ELASTIC_PENALTY, ..MONOTONE };
/// Stays near its start, and strictly within the bounds.
const WARM: BarrierOptions =
    BarrierOptions { first_barrier: WARM_BARRIER, push: 1e-4, relaxation: 0.0, ..MONOTONE };

// These were chosen on CUTEst.
/// The most work, in nanoseconds, that the first method does alone.
const HEAD_START_WORK: f64 = 3e8;
const UNCONSTRAINED_HEAD_START_WORK: f64 = 2e9;
/// On a very large problem it is that of so many evaluations instead, which is some twenty iterations.
const HEAD_START_EVALUATIONS: f64 = 2000.0;
/// The factorizations that the barrier method takes on an easy problem.
const BARRIER_FACTORIZATIONS: f64 = 15.0;
/// See [`Sharing::patience`]. More nonlinear equations than unknowns are a data fit, which seldom has a solution.
const PATIENCE: u64 = 3000;
const FIT_PATIENCE: u64 = 150;
/// See [`Sharing::confirmations`].
const FIT_CONFIRMATIONS: u32 = 2;
/// The most times that each perturbed start is tried.
const RESTART_ROUNDS: u32 = 20;
/// How much less the best point is perturbed than the start.
const NEAR: f64 = 1e-6;
/// From this many variables `element-newton` does better than `newton`, except on quadratic functions.
const MANY_VARIABLES: usize = 100;
/// Nor does it with a wider element than this, whose negative part it bounds only loosely.
const WIDEST_TERM: usize = 8;

// Each list is in the order of its success on CUTEst.
const WITHOUT_CONSTRAINTS: &[PortfolioEntry] = &[
    (Newton(Elements), Given),
    (Newton(Ball), Given),
    (Newton(Ellipsoid), Given),
    (Barrier(MONOTONE), Given),
    (Newton(NonMonotone), Best),
    (Newton(Ellipsoid), Best),
    (Newton(NonMonotone), Perturbed(0.1)),
    (Newton(Ellipsoid), Perturbed(0.5)),
    (Newton(Elements), Best),
    (Newton(Elements), Perturbed(0.01)),
    (Newton(Ball), Perturbed(0.01)),
];

const WITHOUT_OBJECTIVE: &[PortfolioEntry] = &[
    (Barrier(MONOTONE), Given),
    (GaussNewton(Elements), Given),
    (NewtonSquares(Elements), Given),
    (GaussNewton(Ball), Given),
    (NewtonSquares(Ball), Given),
    (GaussNewton(Ellipsoid), Given),
    (GaussNewton(NonMonotone), Perturbed(0.1)),
    (Barrier(MONOTONE), Perturbed(1.0)),
    (Barrier(MONOTONE), Perturbed(0.01)),
    (NewtonSquares(Elements), Perturbed(0.5)),
];

const WITH_BOTH: &[PortfolioEntry] = &[
    (Barrier(MONOTONE), Given),
    (Penalty(Some(Elements)), Given),
    (Barrier(ADAPTIVE), Given),
    (Penalty(Some(Ball)), Given),
    (Barrier(ELASTIC), Given),
    (Penalty(Some(Ball)), Best),
    (Barrier(WARM), Best),
    (Barrier(MONOTONE), Perturbed(0.1)),
    (Barrier(ADAPTIVE), Perturbed(1.0)),
    (Penalty(Some(Elements)), Perturbed(0.01)),
    (Barrier(MONOTONE), Perturbed(0.01)),
    (Barrier(ELASTIC), Perturbed(0.5)),
];

/// The algorithms to try, in order, and how they share the work.
pub(super) fn choose(program: &mut NonlinearProgram) -> (Vec<PortfolioEntry>, Sharing) {
    let (settings, m, n) = (program.run.settings, program.pattern.height(), program.pattern.width());
    let (task, is_linear, only_equalities) =
        (program.task, program.has_linear_constraints, program.has_only_equalities());
    let alone = |algorithm| (vec![(algorithm, Given)], Sharing::NONE);
    let is_large = n >= MANY_VARIABLES;
    let (entries, mut iterations) = match settings.method {
        Method::InteriorPoint => return alone(Barrier(if is_linear { ADAPTIVE } else { MONOTONE })),
        Method::AugmentedLagrangian => return alone(Penalty(None)),
        _ if m == 0 => (WITHOUT_CONSTRAINTS, 200),
        _ if !program.has_objective => (WITHOUT_OBJECTIVE, if is_large { 20 } else { 50 }),
        _ => (WITH_BOTH, if is_large { 60 } else { 120 }),
    };
    let mut entries = entries.to_vec();
    let has_no_bound =
        |i: usize| program.is_fixed(i) || (task.lower[i].is_infinite() && task.upper[i].is_infinite());
    let has_barrier = !(only_equalities && (0..n).all(has_no_bound));
    if m > 0 && program.has_objective && is_linear && has_barrier {
        // Mehrotra's rule takes the place of the monotone one.
        entries.swap(0, 2);
    }
    entries.retain(|entry| match entry {
        (Barrier(_) | Newton(Elements), _) if settings.model != Model::Exact => false,
        // With no barrier, the two rules for its parameter take the same steps.
        (Barrier(BarrierOptions { is_adaptive: true, .. }), Given) => has_barrier,
        (Penalty(Some(Elements)) | GaussNewton(Elements) | NewtonSquares(Elements), start) => {
            settings.model == Model::Exact && (is_large || !matches!(start, Given))
        }
        _ => true,
    });

    let is_fit = !program.has_objective && m > n && !is_linear && only_equalities;
    let least = if m == 0 { UNCONSTRAINED_HEAD_START_WORK } else { HEAD_START_WORK };
    let mut work = least.max(HEAD_START_EVALUATIONS * program.run.evaluation_work);
    if m == 0 && (!is_large || program.is_quadratic || program.problem.widest_term() > WIDEST_TERM) {
        lead_with(&mut entries, |algorithm| matches!(algorithm, Newton(Ball)));
    } else if is_fit {
        lead_with(&mut entries, |algorithm| matches!(algorithm, GaussNewton(_)));
    }
    if m > 0
        && let Some(factorization) = program.costly_factorization()
    {
        // These can do with conjugate gradients. They get what the barrier method would probably need.
        lead_with(&mut entries, |algorithm| match algorithm {
            Penalty(Some(options)) => options == Ball || !program.is_quadratic,
            _ => matches!(algorithm, GaussNewton(_)),
        });
        (iterations, work) = (PATIENCE, work.max(BARRIER_FACTORIZATIONS * factorization));
    }
    let (patience, confirmations) =
        if is_fit { (FIT_PATIENCE, FIT_CONFIRMATIONS) } else { (PATIENCE, u32::MAX) };
    (entries, Sharing { head_start: (iterations, work), patience, confirmations })
}

/// What to try once all the entries have given up with this `verdict`: those with a perturbed start, in rounds.
pub(super) fn restart(entries: &[PortfolioEntry], count: usize, verdict: Status) -> Option<PortfolioEntry> {
    let perturbations = entries.iter().filter_map(|&(algorithm, start)| match start {
        Perturbed(share) => Some((algorithm, share)),
        _ => None,
    });
    let (round, (algorithm, share)) = (2..=RESTART_ROUNDS)
        .flat_map(|round| repeat(f64::from(round)).zip(perturbations.clone()))
        .nth(count)?;
    match verdict {
        // A feasible point may lie farther away.
        Status::Infeasible => Some((algorithm, Perturbed(share * round))),
        // Rounding may be kinder at a neighbouring point. A distant start could end on a plateau, and pass the test there.
        Status::Stalled => Some((algorithm, NearBest(NEAR * share * round))),
        _ => None,
    }
}

/// The first entry with such an algorithm, from the given start, moves to the front.
fn lead_with(entries: &mut [PortfolioEntry], is_wanted: impl Fn(Algorithm) -> bool) {
    move_to_front(entries, |&(algorithm, start)| matches!(start, Given) && is_wanted(algorithm));
}

/// The first item that is wanted, if any, moves to the front. The others keep their order.
pub(super) fn move_to_front<T>(items: &mut [T], is_wanted: impl Fn(&T) -> bool) {
    if let Some(place) = items.iter().position(is_wanted) {
        items[..=place].rotate_right(1);
    }
}

pub(super) fn begin(
    entry: PortfolioEntry,
    program: &mut NonlinearProgram,
) -> Result<Box<dyn ResumableSolver>, Status> {
    let (x, y) = match entry.1 {
        Given => (program.task.start.to_vec(), program.task.multipliers.to_vec()),
        Best => (program.best().x.clone(), program.best().y.clone()),
        Perturbed(share) => (perturbed(program.task.start, share), program.task.multipliers.to_vec()),
        NearBest(share) => (perturbed(&program.best().x, share), program.best().y.clone()),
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
