//! Least squares: the augmented Lagrangian with no objective and no multipliers.

use super::function::{Penalized, Weights};
use crate::problem::Attempt;
use crate::problem::Program;
use crate::trust_region::presets::Style;
use crate::trust_region::{Goal, Recipe};
use crate::{Iteration, Method, Status};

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
        program.run.method = Method::Newton;
        let tolerance = program.tolerance();
        let annotate =
            |iteration: &mut Iteration<'_>| iteration.infeasibility = (2.0 * iteration.objective).sqrt();
        // Only small residuals will do, however small the gradient is.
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
