//! Which methods are tried on each kind of problem, and from where.

use crate::augmented_lagrangian::{AugmentedLagrangian, LeastSquares};
use crate::interior_point::{BarrierOptions, InteriorPoint};
use crate::problem::NonlinearProgram;
use crate::problem::ResumableSolver;
use crate::trust_region::presets::{NewtonOptions, NewtonSolver};
use crate::{Method, Model, Status};

#[derive(Clone, Copy)]
enum Algorithm {
    Newton(NewtonOptions),
    InteriorPoint(BarrierOptions),
    /// With the structured trust region, or else with `newton`.
    AugmentedLagrangian(Option<NewtonOptions>),
    GaussNewton(NewtonOptions),
    /// Least squares with the constraints' second derivatives.
    Squares(NewtonOptions),
}

#[derive(Clone, Copy)]
enum Start {
    Given,
    /// The best point that the earlier entries found.
    Best,
    /// The start, with each variable moved by up to this share of its size.
    Perturbed(f64),
}

/// One algorithm to attack a problem.
#[derive(Clone, Copy)]
pub(super) struct PortfolioEntry(Algorithm, Start);

const MONOTONE: Algorithm = Algorithm::InteriorPoint(BarrierOptions::MONOTONE);
const ADAPTIVE: Algorithm =
    Algorithm::InteriorPoint(BarrierOptions { is_adaptive: true, ..BarrierOptions::MONOTONE });
const ELASTIC: Algorithm =
    Algorithm::InteriorPoint(BarrierOptions { penalty: 100.0, ..BarrierOptions::MONOTONE });
/// Stays near its start, and strictly within the bounds.
const LOCAL: Algorithm = Algorithm::InteriorPoint(BarrierOptions {
    first_barrier: 1e-4,
    push: 1e-4,
    relaxation: 0.0,
    ..BarrierOptions::MONOTONE
});
const PENALTY: Algorithm = Algorithm::AugmentedLagrangian(Some(NewtonOptions::BALL));

const WITHOUT_CONSTRAINTS: &[PortfolioEntry] = &[
    PortfolioEntry(Algorithm::Newton(NewtonOptions::BALL), Start::Given),
    PortfolioEntry(Algorithm::Newton(NewtonOptions::ELLIPSOID), Start::Given),
    PortfolioEntry(MONOTONE, Start::Given),
    PortfolioEntry(Algorithm::Newton(NewtonOptions::NON_MONOTONE), Start::Best),
    PortfolioEntry(Algorithm::Newton(NewtonOptions::ELLIPSOID), Start::Best),
    PortfolioEntry(Algorithm::Newton(NewtonOptions::NON_MONOTONE), Start::Perturbed(0.1)),
    PortfolioEntry(Algorithm::Newton(NewtonOptions::ELLIPSOID), Start::Perturbed(0.5)),
];

const WITHOUT_OBJECTIVE: &[PortfolioEntry] = &[
    PortfolioEntry(MONOTONE, Start::Given),
    PortfolioEntry(Algorithm::GaussNewton(NewtonOptions::BALL), Start::Given),
    PortfolioEntry(Algorithm::Squares(NewtonOptions::BALL), Start::Given),
    PortfolioEntry(Algorithm::GaussNewton(NewtonOptions::ELLIPSOID), Start::Given),
    PortfolioEntry(Algorithm::GaussNewton(NewtonOptions::NON_MONOTONE), Start::Perturbed(0.1)),
    PortfolioEntry(MONOTONE, Start::Perturbed(1.0)),
];

const WITH_BOTH: &[PortfolioEntry] = &[
    PortfolioEntry(MONOTONE, Start::Given),
    PortfolioEntry(ADAPTIVE, Start::Given),
    PortfolioEntry(PENALTY, Start::Given),
    PortfolioEntry(ELASTIC, Start::Given),
    PortfolioEntry(PENALTY, Start::Best),
    PortfolioEntry(LOCAL, Start::Best),
    PortfolioEntry(MONOTONE, Start::Perturbed(0.1)),
    PortfolioEntry(ADAPTIVE, Start::Perturbed(1.0)),
];

/// The entries, best first, and the iterations that the first has to itself.
pub(super) fn choose(program: &mut NonlinearProgram<'_, '_>) -> (Vec<PortfolioEntry>, u64) {
    let (settings, m, n) = (program.run.settings, program.pattern.height(), program.pattern.width());
    let is_linear = program.has_linear_constraints;
    let alone = |algorithm| (vec![PortfolioEntry(algorithm, Start::Given)], u64::MAX);
    let (entries, prefers_second, head_start) = match settings.method {
        Method::Newton => return alone(Algorithm::Newton(NewtonOptions::BALL)),
        Method::InteriorPoint => return alone(if is_linear { ADAPTIVE } else { MONOTONE }),
        Method::AugmentedLagrangian => return alone(Algorithm::AugmentedLagrangian(None)),
        _ if m == 0 => (WITHOUT_CONSTRAINTS, false, 200),
        _ if !program.has_objective => {
            (WITHOUT_OBJECTIVE, m > n && !is_linear && program.has_only_equalities(), 50)
        }
        _ => (WITH_BOTH, is_linear, 120),
    };
    let mut entries = entries.to_vec();
    if prefers_second {
        entries.swap(0, 1);
    }
    let is_open = |i: usize| {
        program.is_fixed(i) || (program.task.lower[i].is_infinite() && program.task.upper[i].is_infinite())
    };
    if program.has_only_equalities() && (0..n).all(is_open) {
        // With no barrier, the two rules for its parameter take the same steps.
        entries.retain(|entry| {
            !matches!(
                entry,
                PortfolioEntry(
                    Algorithm::InteriorPoint(BarrierOptions { is_adaptive: true, .. }),
                    Start::Given
                )
            )
        });
    }
    if m > 0 && program.factors_are_costly() {
        // These can do with conjugate gradients.
        entries.sort_by_key(|entry| {
            !matches!(
                entry,
                PortfolioEntry(Algorithm::AugmentedLagrangian(_) | Algorithm::GaussNewton(_), Start::Given)
            )
        });
    }
    // The barrier method has no use for secant matrices.
    entries.retain(|entry| settings.model == Model::Exact || !matches!(entry.0, Algorithm::InteriorPoint(_)));
    (entries, head_start)
}

impl PortfolioEntry {
    pub(super) fn begin(
        self,
        program: &mut NonlinearProgram<'_, '_>,
    ) -> Result<Box<dyn ResumableSolver>, Status> {
        let (x, y) = match self.1 {
            Start::Given => (program.task.start.to_vec(), program.task.multipliers.to_vec()),
            Start::Best => (program.best().x.clone(), program.best().y.clone()),
            Start::Perturbed(share) => {
                (perturbed(program.task.start, share), program.task.multipliers.to_vec())
            }
        };
        Ok(match self.0 {
            Algorithm::Newton(options) => Box::new(NewtonSolver::new(options, x, program.run.settings)),
            Algorithm::InteriorPoint(options) => Box::new(InteriorPoint::new(program, &x, options)?),
            Algorithm::AugmentedLagrangian(options) => {
                Box::new(AugmentedLagrangian::new(program, x, y, options)?)
            }
            Algorithm::GaussNewton(options) => Box::new(LeastSquares::new(program, x, options, false)),
            Algorithm::Squares(options) => Box::new(LeastSquares::new(program, x, options, true)),
        })
    }
}

/// Breaks the symmetries and singularities that a round start tends to have, alike in every run.
fn perturbed(start: &[f64], share: f64) -> Vec<f64> {
    let noise = |i: usize| (((i + 1) as f64).powi(2) + share).sin();
    let size = |x: f64| if x == 0.0 { 0.1 } else { x.abs() };
    start.iter().enumerate().map(|(i, &x)| x + share * size(x) * noise(i)).collect()
}
