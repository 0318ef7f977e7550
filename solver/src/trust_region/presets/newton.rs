//! `newton` as a recipe for the one loop.

use crate::problem::Attempt;
use crate::problem::Program;
use crate::trust_region::region::{Eager, UNLIMITED};
use crate::trust_region::step::Newton;
use crate::trust_region::{Goal, Recipe};
use crate::{InitialRadius, Method, Settings, Status};

/// The choices that send the method along different paths.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    /// Whether each variable is scaled by the root of its largest recent curvature.
    is_scaled: bool,
    /// How many earlier points a step may be judged against.
    memory: usize,
}

impl Style {
    pub(crate) const BALL: Self = Self { is_scaled: false, memory: 0 };
    pub(crate) const ELLIPSOID: Self = Self { is_scaled: true, memory: 3 };
    pub(crate) const NON_MONOTONE: Self = Self { is_scaled: false, memory: 8 };

    pub(crate) fn recipe(self, settings: &Settings) -> Recipe<'static> {
        let first_radius = settings.initial_radius.unwrap_or(InitialRadius::Given(UNLIMITED));
        let step = Box::new(Newton::new(self.is_scaled));
        let mut recipe = Recipe::new(step, Box::<Eager>::default(), first_radius, settings.model);
        recipe.memory = self.memory;
        recipe
    }
}

/// The method on the objective itself, between two turns.
pub(crate) struct Descending {
    recipe: Recipe<'static>,
    x: Vec<f64>,
}

impl Descending {
    pub(crate) fn new(style: Style, x: Vec<f64>, settings: &Settings) -> Self {
        Self { recipe: style.recipe(settings), x }
    }
}

impl Attempt for Descending {
    fn advance(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status> {
        program.run.method = Method::Newton;
        let goal = Goal { iterations, ..Goal::new(program.tolerance()) };
        let descent = self.recipe.descend(program.problem, program.task.bounds(), &self.x, goal, program.run);
        self.x.clone_from(&descent.x);
        let status = descent.status;
        program.keep(descent.outcome(Method::Newton));
        if status == Status::IterationLimit { program.run.limit().map_or(Ok(()), Err) } else { Err(status) }
    }
}
