//! `newton` as a preset of the one loop.

use std::ops::ControlFlow::{self, Break};

use crate::problem::{NonlinearProgram, ResumableSolver};
use crate::trust_region::region::{StepLengthRule, UNLIMITED};
use crate::trust_region::step::Newton;
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{InitialRadius, Method, Settings, Status};

/// The choices that send the method along different paths.
#[derive(Clone, Copy)]
pub(crate) struct NewtonOptions {
    /// Whether each variable is scaled by the root of its largest recent curvature.
    is_scaled: bool,
    /// How many earlier points a step may be judged against.
    memory: usize,
}

impl NewtonOptions {
    pub(crate) const BALL: Self = Self { is_scaled: false, memory: 0 };
    pub(crate) const ELLIPSOID: Self = Self { is_scaled: true, memory: 3 };
    pub(crate) const NON_MONOTONE: Self = Self { is_scaled: false, memory: 8 };

    pub(crate) fn solver(self, settings: &Settings) -> TrustRegion<'static> {
        let first_radius = settings.initial_radius.unwrap_or(InitialRadius::Given(UNLIMITED));
        let step = Box::new(Newton::new(self.is_scaled));
        let region = Box::<StepLengthRule>::default();
        TrustRegion { memory: self.memory, ..TrustRegion::new(step, region, first_radius, settings.model) }
    }
}

/// The method on the objective itself, and the point at which it paused.
pub(crate) struct NewtonSolver(pub(crate) TrustRegion<'static>, pub(crate) Vec<f64>);

impl ResumableSolver for NewtonSolver {
    fn advance(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status> {
        program.run.method = Method::Newton;
        let stopping = StoppingRule { iterations, ..StoppingRule::new(program.tolerance()) };
        let Self(solver, x) = self;
        let outcome = solver.minimize_from(program.problem, program.task.bounds(), x, stopping, program.run);
        x.clone_from(&outcome.x);
        let status = outcome.status;
        program.keep(outcome);
        if status == Status::IterationLimit { program.run.check_limits() } else { Break(status) }
    }
}
