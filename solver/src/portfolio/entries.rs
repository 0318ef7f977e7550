//! Which methods are tried on each kind of problem, and from where.

use crate::augmented_lagrangian::{Augmented, LeastSquares};
use crate::interior_point::{Interior, Variant};
use crate::problem::Attempt;
use crate::problem::Program;
use crate::trust_region::presets::{Descending, Style};
use crate::{Method, Model, Status};

#[derive(Clone, Copy)]
enum Way {
    Newton(Style),
    Interior(Variant),
    /// With the structured trust region, or else with `newton`.
    Augmented(Option<Style>),
    GaussNewton(Style),
    /// Least squares with the constraints' second derivatives.
    Squares(Style),
}

#[derive(Clone, Copy)]
enum Origin {
    Start,
    /// The best point that the earlier plans found.
    Best,
    /// The start, with each variable moved by up to this share of its size.
    Shaken(f64),
}

/// One way to attack a problem.
#[derive(Clone, Copy)]
pub(super) struct Plan(Way, Origin);

const MONOTONE: Way = Way::Interior(Variant::MONOTONE);
const ADAPTIVE: Way = Way::Interior(Variant { is_adaptive: true, ..Variant::MONOTONE });
const ELASTIC: Way = Way::Interior(Variant { penalty: 100.0, ..Variant::MONOTONE });
/// Stays near its start, and strictly within the bounds.
const LOCAL: Way =
    Way::Interior(Variant { first_barrier: 1e-4, push: 1e-4, relaxation: 0.0, ..Variant::MONOTONE });
const PENALTY: Way = Way::Augmented(Some(Style::BALL));

const WITHOUT_CONSTRAINTS: &[Plan] = &[
    Plan(Way::Newton(Style::BALL), Origin::Start),
    Plan(Way::Newton(Style::ELLIPSOID), Origin::Start),
    Plan(MONOTONE, Origin::Start),
    Plan(Way::Newton(Style::NON_MONOTONE), Origin::Best),
    Plan(Way::Newton(Style::ELLIPSOID), Origin::Best),
    Plan(Way::Newton(Style::NON_MONOTONE), Origin::Shaken(0.1)),
    Plan(Way::Newton(Style::ELLIPSOID), Origin::Shaken(0.5)),
];

const WITHOUT_OBJECTIVE: &[Plan] = &[
    Plan(MONOTONE, Origin::Start),
    Plan(Way::GaussNewton(Style::BALL), Origin::Start),
    Plan(Way::Squares(Style::BALL), Origin::Start),
    Plan(Way::GaussNewton(Style::ELLIPSOID), Origin::Start),
    Plan(Way::GaussNewton(Style::NON_MONOTONE), Origin::Shaken(0.1)),
    Plan(MONOTONE, Origin::Shaken(1.0)),
];

const WITH_BOTH: &[Plan] = &[
    Plan(MONOTONE, Origin::Start),
    Plan(ADAPTIVE, Origin::Start),
    Plan(PENALTY, Origin::Start),
    Plan(ELASTIC, Origin::Start),
    Plan(PENALTY, Origin::Best),
    Plan(LOCAL, Origin::Best),
    Plan(MONOTONE, Origin::Shaken(0.1)),
    Plan(ADAPTIVE, Origin::Shaken(1.0)),
];

/// The plans, best first, and the iterations that the first has to itself.
pub(super) fn choose(program: &mut Program<'_, '_>) -> (Vec<Plan>, u64) {
    let (settings, m, n) = (program.run.settings, program.pattern.height(), program.pattern.width());
    let is_linear = program.has_linear_constraints;
    let alone = |way| (vec![Plan(way, Origin::Start)], u64::MAX);
    let (plans, prefers_second, head_start) = match settings.method {
        Method::Newton => return alone(Way::Newton(Style::BALL)),
        Method::InteriorPoint => return alone(if is_linear { ADAPTIVE } else { MONOTONE }),
        Method::AugmentedLagrangian => return alone(Way::Augmented(None)),
        _ if m == 0 => (WITHOUT_CONSTRAINTS, false, 200),
        _ if program.problem.nusetup().nonzeros() == 0 => {
            (WITHOUT_OBJECTIVE, m > n && !is_linear && program.has_only_equalities(), 50)
        }
        _ => (WITH_BOTH, is_linear, 120),
    };
    let mut plans = plans.to_vec();
    if prefers_second {
        plans.swap(0, 1);
    }
    let is_open = |i: usize| {
        program.is_fixed(i) || (program.task.lower[i].is_infinite() && program.task.upper[i].is_infinite())
    };
    if program.has_only_equalities() && (0..n).all(is_open) {
        // With no barrier, the two rules for its parameter take the same steps.
        plans.retain(|plan| {
            !matches!(plan, Plan(Way::Interior(Variant { is_adaptive: true, .. }), Origin::Start))
        });
    }
    if m > 0 && program.factors_are_costly() {
        // These can do with conjugate gradients.
        plans.sort_by_key(|plan| {
            !matches!(plan, Plan(Way::Augmented(_) | Way::GaussNewton(_), Origin::Start))
        });
    }
    // The barrier method has no use for secant matrices.
    plans.retain(|plan| settings.model == Model::Exact || !matches!(plan.0, Way::Interior(_)));
    (plans, head_start)
}

impl Plan {
    pub(super) fn begin(self, program: &mut Program<'_, '_>) -> Result<Box<dyn Attempt>, Status> {
        let (x, y) = match self.1 {
            Origin::Start => (program.task.start.to_vec(), program.task.multipliers.to_vec()),
            Origin::Best => (program.best().x.clone(), program.best().y.clone()),
            Origin::Shaken(share) => (shaken(program.task.start, share), program.task.multipliers.to_vec()),
        };
        Ok(match self.0 {
            Way::Newton(style) => Box::new(Descending::new(style, x, program.run.settings)),
            Way::Interior(variant) => Box::new(Interior::new(program, &x, variant)?),
            Way::Augmented(style) => Box::new(Augmented::new(program, x, y, style)?),
            Way::GaussNewton(style) => Box::new(LeastSquares::new(program, x, style, false)),
            Way::Squares(style) => Box::new(LeastSquares::new(program, x, style, true)),
        })
    }
}

/// Breaks the symmetries and singularities that a round start tends to have, alike in every run.
fn shaken(start: &[f64], share: f64) -> Vec<f64> {
    let noise = |i: usize| (((i + 1) as f64).powi(2) + share).sin();
    let size = |x: f64| if x == 0.0 { 0.1 } else { x.abs() };
    start.iter().enumerate().map(|(i, &x)| x + share * size(x) * noise(i)).collect()
}
