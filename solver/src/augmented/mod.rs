//! The augmented Lagrangian method (Conn, Gould, Sartenaer and Toint, §6), and least squares.
//!
//! Each round minimizes [`Penalized`] under the bounds, with the one trust-region loop. Then the
//! multipliers take their first-order estimates, and the penalties of lagging constraints rise.

mod function;

use function::{Penalized, Weights};

use crate::auto::Attempt;
use crate::newton::Style;
use crate::optimality::violation;
use crate::program::{Program, Sample, Scales};
use crate::trust_region::{Descent, Goal, Recipe};
use crate::vector::{clamp, max_norm};
use crate::{InitialRadius, Iteration, Method, Status};

const FIRST_PENALTY: f64 = 10.0;
const LARGEST_PENALTY: f64 = 1e20;
/// A round must cut the violation to this share, or penalties rise.
const PROGRESS: f64 = 0.25;
/// The method ends after this many rounds in a row that improve neither measure.
const MOST_IDLE_ROUNDS: u32 = 8;
const ROUND_ITERATIONS: u64 = 500;

/// The method between two rounds.
pub(crate) struct Augmented {
    recipe: Recipe<'static>,
    weights: Weights,
    scales: Scales,
    x: Vec<f64>,
    /// The inner tolerance, for the scaled objective.
    accuracy: f64,
    round_iterations: u64,
    /// The scaled distance from feasibility and complementarity after the last round.
    lag: f64,
    infeasibility: f64,
    /// The least infeasibility and optimality after any round.
    records: [f64; 2],
    idle_rounds: u32,
}

impl Augmented {
    /// With no `style`, the rounds use the structured trust region, and otherwise `newton`.
    pub(crate) fn new(
        program: &mut Program<'_, '_>,
        mut x: Vec<f64>,
        multipliers: Vec<f64>,
        style: Option<Style>,
    ) -> Result<Self, Status> {
        let (task, settings) = (program.task, program.run.settings);
        task.bounds().project(&mut x);
        let sample = program.new_sample(&x);
        let measures = program.offer(Method::AugmentedLagrangian, &x, &multipliers, &sample);
        if !sample.is_finite() {
            return Err(Status::EvaluationError);
        }
        let scales = program.scales(&sample);
        let penalties =
            scales.rows.iter().map(|scale| FIRST_PENALTY * scale * scale / scales.objective).collect();
        let weights = Weights { objective: 1.0, multipliers, penalties, has_curvature: true };
        let recipe = match style {
            Some(style) => style.recipe(settings),
            None => {
                let elements =
                    crate::PartiallySeparable::nusetup(&mut Penalized::new(program.problem, &task, &weights));
                Recipe::preset(Method::Structured, settings, elements, task.bounds())
                    .ok_or(Status::Stalled)?
            }
        };
        Ok(Self {
            recipe,
            weights,
            scales,
            x,
            accuracy: 0.1,
            round_iterations: 0,
            lag: f64::INFINITY,
            infeasibility: measures.infeasibility,
            records: [f64::INFINITY; 2],
            idle_rounds: 0,
        })
    }
}

impl Attempt for Augmented {
    /// One round.
    fn advance(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status> {
        let (task, tolerance) = (program.task, program.tolerance());
        let accuracy = self.accuracy.max(0.5 * tolerance);
        let limits = (accuracy, iterations.min(ROUND_ITERATIONS - self.round_iterations), self.infeasibility);
        let began = program.run.iterations();
        let descent = descend(program, &mut self.recipe, &self.weights, &self.x, limits);
        self.round_iterations += program.run.iterations() - began;
        let sample = program.new_sample(&descent.x);
        let y: Vec<f64> =
            sample.c.iter().enumerate().map(|(row, &c)| self.weights.estimate(&task, row, c)).collect();
        let measures = program.offer(Method::AugmentedLagrangian, &descent.x, &y, &sample);
        if measures.pass(tolerance) {
            return Err(Status::Converged);
        }
        program.run.limit().map_or(Ok(()), Err)?;
        let size = max_norm(&descent.x);
        if descent.status == Status::Unbounded && measures.infeasibility <= tolerance.max(1e-12 * size) {
            return Err(Status::Unbounded);
        }
        let has_strayed =
            measures.infeasibility > 1e3 * self.infeasibility.max(1.0) && descent.status != Status::Converged;
        if descent.status == Status::Unbounded || has_strayed {
            // The penalties were too weak to hold the objective, so the round is repeated.
            self.weights.penalties.iter_mut().for_each(|penalty| *penalty *= 100.0);
            self.recipe.first_radius = Some(InitialRadius::Given(1.0));
            self.idle_rounds += 1;
        } else if descent.status == Status::IterationLimit && self.round_iterations < ROUND_ITERATIONS {
            self.x = descent.x;
            return Ok(());
        } else {
            self.update(program, &sample, y);
            let improves = [measures.infeasibility.max(tolerance), measures.optimality];
            let is_idle = improves.iter().zip(&self.records).all(|(new, record)| *new > 0.9 * record);
            self.records = [0, 1].map(|k| self.records[k].min(improves[k]));
            self.idle_rounds = if is_idle { self.idle_rounds + 1 } else { 0 };
            (self.x, self.infeasibility) = (descent.x, measures.infeasibility);
            if descent.status != Status::Converged {
                self.recipe.first_radius = Some(InitialRadius::Given(1.0));
            }
        }
        self.round_iterations = 0;
        if self.idle_rounds < MOST_IDLE_ROUNDS {
            return Ok(());
        }
        Err(if self.records[0] > tolerance && self.records[0].is_finite() {
            Status::Infeasible
        } else {
            Status::Stalled
        })
    }
}

impl Augmented {
    pub(crate) fn point(&self) -> &[f64] {
        &self.x
    }

    fn update(&mut self, program: &Program<'_, '_>, sample: &Sample, y: Vec<f64>) {
        let (task, Weights { multipliers, penalties, .. }) = (&program.task, &mut self.weights);
        let lags: Vec<f64> = (0..y.len())
            .map(|row| self.scales.rows[row] * (y[row] - multipliers[row]).abs() / penalties[row])
            .collect();
        let lag = max_norm(&lags);
        let is_feasible =
            violation(&sample.c, task.constraint_lower, task.constraint_upper) <= 0.1 * program.tolerance();
        if lag > PROGRESS * self.lag && !is_feasible {
            for (penalty, _) in penalties.iter_mut().zip(&lags).filter(|&(_, &own)| own >= 0.0 * lag) {
                *penalty = (10.0 * *penalty).min(LARGEST_PENALTY);
            }
        }
        *multipliers = y.into_iter().map(|y| clamp(y, -LARGEST_PENALTY, LARGEST_PENALTY)).collect();
        self.accuracy = (0.3 * self.accuracy).min(lag.max(0.01 * self.accuracy));
        self.lag = lag;
    }
}

/// Minimizes the function once, to an accuracy and within a number of iterations. The observer
/// is shown the infeasibility from before the round.
fn descend(
    program: &mut Program<'_, '_>,
    recipe: &mut Recipe<'_>,
    weights: &Weights,
    start: &[f64],
    (accuracy, iterations, infeasibility): (f64, u64, f64),
) -> Descent {
    let annotate = |iteration: &mut Iteration<'_>| iteration.infeasibility = infeasibility;
    let goal = Goal { iterations, floor: -1e20, annotate: &annotate, ..Goal::new(accuracy) };
    let mut function = Penalized::new(program.problem, &program.task, weights);
    recipe.descend(&mut function, program.task.bounds(), start, goal, program.run)
}

/// Minimizes the sum of the squared violations, which solves a system of equations.
pub(crate) struct LeastSquares {
    recipe: Recipe<'static>,
    weights: Weights,
    x: Vec<f64>,
}

impl LeastSquares {
    pub(crate) fn new(program: &mut Program<'_, '_>, x: Vec<f64>, style: Style, has_curvature: bool) -> Self {
        let m = program.pattern.height();
        let weights =
            Weights { objective: 0.0, multipliers: vec![0.0; m], penalties: vec![1.0; m], has_curvature };
        Self { recipe: style.recipe(program.run.settings), weights, x }
    }
}

impl Attempt for LeastSquares {
    fn advance(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status> {
        let tolerance = program.tolerance();
        let annotate =
            |iteration: &mut Iteration<'_>| iteration.infeasibility = (2.0 * iteration.objective).sqrt();
        let goal =
            Goal { iterations, floor: 0.5 * tolerance * tolerance, annotate: &annotate, ..Goal::new(0.0) };
        let mut function = Penalized::new(program.problem, &program.task, &self.weights);
        let descent = self.recipe.descend(&mut function, program.task.bounds(), &self.x, goal, program.run);
        self.x = descent.x;
        let sample = program.new_sample(&self.x);
        let measures = program.offer(Method::Newton, &self.x, &self.weights.multipliers, &sample);
        program.run.limit().map_or(Ok(()), Err)?;
        match descent.status {
            _ if measures.infeasibility <= tolerance => Err(Status::Converged),
            Status::IterationLimit => Ok(()),
            Status::Converged | Status::Stalled => Err(Status::Infeasible),
            other => Err(other),
        }
    }
}
