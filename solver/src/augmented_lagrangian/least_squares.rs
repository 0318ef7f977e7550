//! Least squares: the augmented Lagrangian with no objective and no multipliers.

use std::ops::ControlFlow::{self, Break, Continue};

use super::function::{PenaltyFunction, PenaltyParameters};
use crate::problem::{NonlinearProgram, ResumableSolver};
use crate::trust_region::presets::NewtonOptions;
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{Iteration, Method, Status};

/// A fit has no tolerance to meet, and ends after this many steps without progress. Chosen on CUTEst.
const PATIENCE: u32 = 25;

/// Minimizes the sum of the squared violations, which solves a system of equations.
pub(crate) struct LeastSquares {
    solver: TrustRegion<'static>,
    parameters: PenaltyParameters,
    method: Method,
    x: Vec<f64>,
}

impl LeastSquares {
    pub(crate) fn new(
        program: &mut NonlinearProgram,
        x: Vec<f64>,
        options: NewtonOptions,
        has_curvature: bool,
    ) -> Self {
        let m = program.pattern.height();
        let (multipliers, penalties) = (vec![0.0; m], vec![1.0; m]);
        let parameters = PenaltyParameters { objective: 0.0, multipliers, penalties, has_curvature };
        Self { solver: options.solver(program.run.settings), parameters, method: options.method(), x }
    }
}

impl ResumableSolver for LeastSquares {
    fn advance(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status> {
        program.run.method = self.method;
        let tolerance = program.tolerance();
        let annotate =
            |iteration: &mut Iteration| iteration.infeasibility = (2.0 * iteration.objective).sqrt();
        // The test is on the residuals, not the gradient: a stationary point may not be a solution.
        let floor = 0.5 * tolerance * tolerance;
        let stopping =
            StoppingRule { tolerance: 0.0, floor, iterations, patience: PATIENCE, annotate: &annotate };
        let mut function = PenaltyFunction::new(program.problem, &program.task, &self.parameters);
        let outcome =
            self.solver.minimize_from(&mut function, program.task.bounds(), &self.x, stopping, program.run);
        self.x = outcome.x;
        let evaluation = program.evaluate(&self.x);
        let error = program.offer(self.method, &self.x, &self.parameters.multipliers, &evaluation);
        program.run.check_limits()?;
        match outcome.status {
            _ if error.infeasibility <= tolerance => Break(Status::Converged),
            Status::IterationLimit => Continue(()),
            Status::Converged | Status::Stalled => Break(Status::Infeasible),
            other => Break(other),
        }
    }
}
