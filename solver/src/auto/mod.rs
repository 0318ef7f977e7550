//! `auto`: which methods run, and in what order.

mod turns;

use crate::augmented::{Augmented, LeastSquares};
use crate::interior::{Interior, Variant};
use crate::newton::{self, Shape};
use crate::program::Program;
use crate::run::{Outcome, Run};
use crate::trust_region::{Goal, Recipe};
use crate::vector::max_norm;
use crate::{Constrained, Method, Model, Status, Task};

/// The methods that [`solve`] runs.
pub(crate) const METHODS: [Method; 4] =
    [Method::Auto, Method::Newton, Method::InteriorPoint, Method::AugmentedLagrangian];

/// One way to attack a problem.
#[derive(Clone, Copy)]
enum Plan {
    Newton(Shape),
    Interior(Variant),
    /// With the structured trust region, or else with `newton` in this shape.
    Augmented(Option<Shape>),
    LeastSquares {
        shape: Shape,
        has_curvature: bool,
    },
}

/// A method that can be paused.
pub(crate) trait Attempt {
    /// Goes on for about so many iterations at most. An `Err` says why there can be no more,
    /// `Converged` included.
    fn advance(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status>;
}

impl Plan {
    fn begin(self, program: &mut Program<'_, '_>) -> Result<Box<dyn Attempt>, Status> {
        let start = program.task.start;
        Ok(match self {
            Self::Newton(shape) => Box::new(Descending {
                recipe: newton::recipe(shape, program.run.settings),
                x: start.to_vec(),
            }),
            Self::Interior(variant) => Box::new(Interior::new(program, start, variant)?),
            Self::Augmented(shape) => Box::new(Augmented::new(program, start, shape)?),
            Self::LeastSquares { shape, has_curvature } => {
                Box::new(LeastSquares::new(program, start, shape, has_curvature))
            }
        })
    }
}

/// `newton` on the objective itself.
struct Descending {
    recipe: Recipe<'static>,
    x: Vec<f64>,
}

impl Attempt for Descending {
    fn advance(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status> {
        let goal = Goal { iterations, ..Goal::new(program.tolerance()) };
        let descent = self.recipe.descend(program.problem, program.task.bounds(), &self.x, goal, program.run);
        self.x.clone_from(&descent.x);
        let status = descent.status;
        program.keep(descent.outcome(Method::Newton));
        if status == Status::IterationLimit { program.run.limit().map_or(Ok(()), Err) } else { Err(status) }
    }
}

/// Runs one of [`METHODS`].
pub(crate) fn solve(problem: &mut dyn Constrained, task: &Task<'_>, run: &mut Run<'_>) -> Outcome {
    let mut program = Program::new(problem, task, run);
    if max_norm(task.multipliers) > 0.0 {
        // A start that comes with multipliers may be an earlier solution.
        let x = program.best().x.clone();
        let sample = program.new_sample(&x);
        if program.offer(program.run.settings.method, &x, task.multipliers, &sample).pass(program.tolerance())
        {
            return program.finish(Status::Converged);
        }
    }
    let plans = plans(&mut program);
    let head_start = if plans.len() == 1 { u64::MAX } else { 200 };
    let status = turns::take_turns(&mut program, &plans, head_start);
    program.finish(status)
}

fn plans(program: &mut Program<'_, '_>) -> Vec<Plan> {
    let (settings, task) = (program.run.settings, program.task);
    let monotone = Plan::Interior(Variant::MONOTONE);
    let adaptive = Plan::Interior(Variant { is_adaptive: true, ..Variant::MONOTONE });
    let elastic = Plan::Interior(Variant { penalty: 100.0, ..Variant::MONOTONE });
    let barrier = if program.is_quadratic { [adaptive, monotone] } else { [monotone, adaptive] };
    let squares = |shape, has_curvature| Plan::LeastSquares { shape, has_curvature };
    let mut plans = match settings.method {
        Method::Newton => vec![Plan::Newton(Shape::Ball)],
        Method::InteriorPoint => vec![barrier[0]],
        Method::AugmentedLagrangian => vec![Plan::Augmented(None)],
        _ if task.multipliers.is_empty() => {
            vec![Plan::Newton(Shape::Ball), Plan::Newton(Shape::Ellipsoid), barrier[0]]
        }
        _ if program.problem.nusetup().nonzeros() == 0 => {
            vec![
                squares(Shape::Ball, false),
                monotone,
                squares(Shape::Ellipsoid, false),
                squares(Shape::Ball, true),
            ]
        }
        _ => vec![barrier[0], Plan::Augmented(Some(Shape::Ball)), elastic, barrier[1]],
    };
    // The barrier method has no use for secant matrices.
    plans.retain(|plan| settings.model == Model::Exact || !matches!(plan, Plan::Interior(_)));
    plans
}
