//! `newton` and `element-newton` as presets of the trust-region loop.

use std::ops::ControlFlow::{self, Break};

use crate::problem::{NonlinearProgram, ResumableSolver};
use crate::trust_region::region::{Backtracking, Region, StepLengthRule, UNLIMITED};
use crate::trust_region::step::{ElementNewton, Newton, StepSolver};
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{InitialRadius, Method, Settings, Status};

/// The variants of Newton's method.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NewtonOptions {
    Elements,
    Ball,
    /// Each variable is scaled by the root of its largest recent curvature. Slightly non-monotone.
    Ellipsoid,
    NonMonotone,
}

impl NewtonOptions {
    pub(crate) fn solver(self, settings: &Settings) -> TrustRegion<'static> {
        let first_radius = settings.initial_radius.unwrap_or(InitialRadius::Given(UNLIMITED));
        let (step, region): (Box<dyn StepSolver>, Box<dyn Region>) = match self {
            Self::Elements => (Box::<ElementNewton>::default(), Box::<Backtracking>::default()),
            _ => (Box::new(Newton::new(self == Self::Ellipsoid)), Box::<StepLengthRule>::default()),
        };
        // Chosen on CUTEst.
        let memory = match self {
            Self::Ellipsoid => 3,
            Self::NonMonotone => 8,
            _ => 0,
        };
        TrustRegion { memory, ..TrustRegion::new(step, region, first_radius, settings.model) }
    }

    pub(crate) fn method(self) -> Method {
        if self == Self::Elements { Method::ElementNewton } else { Method::Newton }
    }
}

/// Newton's method on a problem without general constraints, and the point from which it resumes.
pub(crate) struct NewtonSolver(Method, TrustRegion<'static>, Vec<f64>);

impl NewtonSolver {
    pub(crate) fn new(options: NewtonOptions, x: Vec<f64>, settings: &Settings) -> Self {
        Self(options.method(), options.solver(settings), x)
    }
}

impl ResumableSolver for NewtonSolver {
    fn advance(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status> {
        let stopping = StoppingRule { iterations, ..StoppingRule::new(program.tolerance()) };
        let Self(method, solver, x) = self;
        program.run.method = *method;
        let outcome = solver.minimize_from(program.problem, program.task.bounds(), x, stopping, program.run);
        x.clone_from(&outcome.x);
        let status = outcome.status;
        program.keep(outcome);
        if status == Status::IterationLimit { program.run.check_limits() } else { Break(status) }
    }
}
