//! The augmented Lagrangian method (Conn, Gould, Sartenaer and Toint, §6).
//!
//! Each outer iteration, or round, minimizes [`PenaltyFunction`] under the bounds by a trust-region method.
//! Then the multipliers take their first-order estimates, and the penalties rise if feasibility lags.

mod function;
mod least_squares;

use std::ops::ControlFlow::{self, Break, Continue};

use function::{PenaltyFunction, PenaltyParameters};
pub(crate) use least_squares::LeastSquares;

use crate::linalg::vector::{clamp, largest, scale};
use crate::problem::ResumableSolver;
use crate::problem::optimality::KktError;
use crate::problem::run::Outcome;
use crate::problem::{DIVERGENCE, NonlinearProgram, Scaling};
use crate::trust_region::presets::NewtonOptions;
use crate::trust_region::{StoppingRule, TrustRegion};
use crate::{InitialRadius, Iteration, Method, PartiallySeparable, Status};

/// LANCELOT's first penalty and its growth (Conn, Gould and Toint, 1992), for scaled functions.
const FIRST_PENALTY: f64 = 10.0;
const PENALTY_GROWTH: f64 = 10.0;
/// Bounds the penalties and the multipliers, as in Birgin and Martínez's safeguarded method (2014).
const LARGEST_PENALTY: f64 = 1e20;
/// A subproblem must cut the violation to this share, or the penalties rise (Powell, 1969).
const PROGRESS: f64 = 0.25;
// The rest were chosen on CUTEst.
/// The method ends after this many subproblems in a row that improve neither measure.
const MOST_IDLE_ROUNDS: u32 = 8;
/// A subproblem ends after this many iterations, or after that many without progress.
const ROUND_ITERATIONS: u64 = 500;
const ROUND_PATIENCE: u32 = 20;

/// The state of the outer iteration.
pub(crate) struct AugmentedLagrangian {
    solver: TrustRegion<'static>,
    parameters: PenaltyParameters,
    scales: Scaling,
    x: Vec<f64>,
    /// The tolerance of the present round.
    accuracy: f64,
    round_iterations: u64,
    /// The scaled distance from feasibility and complementarity after the last round.
    residual: f64,
    infeasibility: f64,
    /// The least infeasibility and optimality after any round.
    records: [f64; 2],
    idle_rounds: u32,
}

impl AugmentedLagrangian {
    /// With no `options`, the rounds use the structured trust region, and otherwise `newton`.
    pub(crate) fn new(
        program: &mut NonlinearProgram,
        mut x: Vec<f64>,
        multipliers: Vec<f64>,
        options: Option<NewtonOptions>,
    ) -> Result<Self, Status> {
        let (task, settings) = (program.task, program.run.settings);
        task.bounds().project(&mut x);
        let evaluation = program.evaluate(&x);
        let error = program.offer(Method::AugmentedLagrangian, &x, &multipliers, &evaluation);
        if !evaluation.is_finite() {
            return Err(Status::EvaluationError);
        }
        let scales = program.scales(&evaluation);
        let penalties =
            scales.rows.iter().map(|scale| FIRST_PENALTY * scale * scale / scales.objective).collect();
        let parameters = PenaltyParameters { objective: 1.0, multipliers, penalties, has_curvature: true };
        let solver = match options {
            Some(options) => options.solver(settings),
            None => {
                let elements = PenaltyFunction::new(program.problem, &task, &parameters).nusetup();
                TrustRegion::preset(Method::Structured, settings, elements, task.bounds())
            }
        };
        Ok(Self {
            solver,
            parameters,
            scales,
            x,
            accuracy: 0.1,
            round_iterations: 0,
            residual: f64::INFINITY,
            infeasibility: error.infeasibility,
            records: [f64::INFINITY; 2],
            idle_rounds: 0,
        })
    }

    pub(crate) fn point(&self) -> &[f64] {
        &self.x
    }

    /// Goes on with the present round. The observer is shown the infeasibility from before it.
    fn minimize_from(&mut self, program: &mut NonlinearProgram, iterations: u64) -> Outcome {
        let annotate = |iteration: &mut Iteration| iteration.infeasibility = self.infeasibility;
        let stopping = StoppingRule {
            iterations: iterations.min(ROUND_ITERATIONS - self.round_iterations),
            floor: -DIVERGENCE,
            patience: ROUND_PATIENCE,
            annotate: &annotate,
            ..StoppingRule::new(self.accuracy.max(0.5 * program.tolerance()))
        };
        let began = program.run.iterations();
        let mut function = PenaltyFunction::new(program.problem, &program.task, &self.parameters);
        let outcome =
            self.solver.minimize_from(&mut function, program.task.bounds(), &self.x, stopping, program.run);
        self.round_iterations += program.run.iterations() - began;
        outcome
    }

    /// Takes the estimates `y` as the multipliers, and sets the next penalties and accuracy.
    fn update(&mut self, y: Vec<f64>, error: KktError, status: Status, tolerance: f64) {
        let PenaltyParameters { multipliers, penalties, .. } = &mut self.parameters;
        let residual = largest(
            (0..y.len()).map(|row| self.scales.rows[row] * (y[row] - multipliers[row]) / penalties[row]),
        );
        if residual > PROGRESS * self.residual && error.primal() > 0.1 * tolerance {
            penalties
                .iter_mut()
                .for_each(|penalty| *penalty = (PENALTY_GROWTH * *penalty).min(LARGEST_PENALTY));
        }
        if status == Status::Stalled && error.primal() <= tolerance {
            // Large penalties magnify rounding errors, and are no longer needed (Birgin and Martínez, 2012).
            scale(penalties, PENALTY_GROWTH.powi(-2));
        }
        *multipliers = y.into_iter().map(|y| clamp(y, -LARGEST_PENALTY, LARGEST_PENALTY)).collect();
        self.accuracy = (0.3 * self.accuracy).min(residual.max(0.01 * self.accuracy));
        (self.residual, self.infeasibility) = (residual, error.infeasibility);

        let reached =
            [error.infeasibility.max(tolerance), error.optimality.max(error.weighted_infeasibility)];
        let is_idle = !reached.iter().zip(&self.records).any(|(new, record)| *new < 0.9 * record);
        self.records = [0, 1].map(|k| self.records[k].min(reached[k]));
        self.idle_rounds = if is_idle { self.idle_rounds + 1 } else { 0 };
    }

    fn end_round(&mut self, status: Status, tolerance: f64) -> ControlFlow<Status> {
        self.round_iterations = 0;
        if status != Status::Converged {
            self.solver.first_radius = Some(InitialRadius::Given(1.0));
        }
        match self.records[0] {
            _ if self.idle_rounds < MOST_IDLE_ROUNDS => Continue(()),
            least if least > tolerance && least.is_finite() => Break(Status::Infeasible),
            _ => Break(Status::Stalled),
        }
    }
}

impl ResumableSolver for AugmentedLagrangian {
    /// One round, or part of one.
    fn advance(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status> {
        program.run.method = Method::AugmentedLagrangian;
        let (task, tolerance) = (program.task, program.tolerance());
        let Outcome { status, x, objective, .. } = self.minimize_from(program, iterations);
        if !objective.is_finite() {
            // The penalty terms overflow where the round starts.
            return Break(Status::EvaluationError);
        }
        let evaluation = program.evaluate(&x);
        let y: Vec<f64> = evaluation
            .c
            .iter()
            .enumerate()
            .map(|(row, &c)| self.parameters.estimate(&task, row, c))
            .collect();
        let error = program.offer(Method::AugmentedLagrangian, &x, &y, &evaluation);
        if error.passes(tolerance) {
            return Break(Status::Converged);
        }
        program.run.check_limits()?;
        let has_strayed = error.infeasibility > 1e3 * self.infeasibility.max(1.0);
        match status {
            Status::Unbounded if program.is_feasible_to_rounding(&x, &evaluation) => return Break(status),
            _ if status == Status::Unbounded || (has_strayed && status != Status::Converged) => {
                // The iterates ran far from feasibility, so the round is repeated with larger penalties.
                scale(&mut self.parameters.penalties, PENALTY_GROWTH.powi(2));
                self.idle_rounds += 1;
            }
            Status::IterationLimit if self.round_iterations < ROUND_ITERATIONS => {
                self.x = x;
                return Continue(());
            }
            _ => {
                self.x = x;
                self.update(y, error, status, tolerance);
            }
        }
        self.end_round(status, tolerance)
    }
}
