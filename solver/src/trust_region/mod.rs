//! The basic trust-region algorithm (Conn, Gould and Toint, 2000, Algorithm 6.1.1). A method is a
//! choice of its ingredients: a `model` Hessian, a `region` with its update, and a `step` within it.

mod first_radius;
pub(crate) mod model;
pub(crate) mod presets;
mod progress;
pub(crate) mod region;
pub(crate) mod step;
pub(crate) mod trial;

use sifopt_eval::PartiallySeparable;

use crate::linalg::vector::max_norm;
use crate::problem::run::{Outcome, Run, UNBOUNDED_BELOW, floor_below};
use crate::{Acceptance, FeasibleSet, InitialRadius, Iteration, Model, Status};
use model::{ModelHessian, QuadraticModel};
use progress::{PATIENCE, Progress};
use region::Region;
use step::StepSolver;
use trial::Trial;

/// The ingredients of a method. They keep their state, so a second minimization of a function with
/// the same pattern starts from the radii, the analysis and the secant matrices of the first.
pub(crate) struct TrustRegion<'a> {
    pub(crate) step: Box<dyn StepSolver + 'a>,
    pub(crate) region: Box<dyn Region>,
    /// A second region, whose step is taken where it beats the first's (Shahabuddin, Algorithm 2.13).
    pub(crate) second_region: Option<(Box<dyn Region>, Acceptance)>,
    /// The rule for the initial radius. The first minimization consumes it, so later ones keep the radii.
    pub(crate) first_radius: Option<InitialRadius>,
    /// A step is judged against the worst of this many earlier points, as well as the current one.
    pub(crate) memory: usize,
    hessian: ModelHessian,
}

/// When a minimization ends, short of the run's own limits.
#[derive(Clone, Copy)]
pub(crate) struct StoppingRule<'a> {
    pub(crate) tolerance: f64,
    /// End as `Unbounded` once the objective is below this, and well below its start.
    pub(crate) floor: f64,
    /// End as `IterationLimit` after this many trial steps, or when the method's turn is over.
    pub(crate) iterations: u64,
    /// End as `Stalled` after this many trial steps without progress.
    pub(crate) patience: u32,
    /// Restates each record in the caller's terms before the observer sees it.
    pub(crate) annotate: &'a dyn Fn(&mut Iteration),
}

impl StoppingRule<'_> {
    pub(crate) fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            floor: UNBOUNDED_BELOW,
            iterations: u64::MAX,
            patience: PATIENCE,
            annotate: &|_| {},
        }
    }
}

impl<'a> TrustRegion<'a> {
    /// A monotone method with one region.
    pub(crate) fn new(
        step: Box<dyn StepSolver + 'a>,
        region: Box<dyn Region>,
        first_radius: InitialRadius,
        model: Model,
    ) -> Self {
        let (first_radius, hessian) = (Some(first_radius), ModelHessian::new(model));
        Self { step, region, second_region: None, first_radius, memory: 0, hessian }
    }

    /// Minimizes `function` over `set`, from the projection of `start`.
    pub(crate) fn minimize_from(
        &mut self,
        function: &mut dyn PartiallySeparable,
        set: FeasibleSet,
        start: &[f64],
        stopping: StoppingRule,
        run: &mut Run,
    ) -> Outcome {
        let (second, acceptance) =
            self.second_region.as_mut().map(|(region, test)| (&mut **region, *test)).unzip();
        let regions: Vec<&mut dyn Region> =
            [&mut *self.region as _].into_iter().chain(second.map(|r| r as _)).collect();
        let by_element = regions.iter().any(|region| !region.radii().is_empty());
        let model = QuadraticModel::new(function, set, start, by_element, &mut self.hessian, run);
        if !model.point.is_finite() {
            return model.outcome(Status::EvaluationError, f64::NAN);
        }
        let trials = regions.iter().map(|region| Trial::new(&model, !region.radii().is_empty())).collect();
        let stopping = StoppingRule { floor: floor_below(model.point.objective, stopping.floor), ..stopping };
        let progress = Progress::new(self.memory);
        let (step, optimality) = (&mut *self.step, f64::NAN);
        let mut state =
            Minimization { model, step, regions, trials, acceptance, progress, stopping, optimality };
        state.arrive();
        if let Some(rule) = self.first_radius.take() {
            state.size_regions(rule);
        }
        let status = state.iterate();
        state.finish(status)
    }
}

/// A minimization in progress. Each region has a trial of its own.
struct Minimization<'a, 'r> {
    model: QuadraticModel<'a, 'r>,
    step: &'a mut dyn StepSolver,
    regions: Vec<&'a mut dyn Region>,
    trials: Vec<Trial>,
    acceptance: Option<Acceptance>,
    progress: Progress,
    stopping: StoppingRule<'a>,
    optimality: f64,
}

impl Minimization<'_, '_> {
    fn iterate(&mut self) -> Status {
        loop {
            if let Some(status) = self.reason_to_stop() {
                return status;
            }
            for (region, trial) in self.regions.iter().zip(&mut self.trials) {
                trial.proposal = self.step.propose(&mut self.model, region.extent(), &mut trial.step);
            }
            if let Some(status) = self.model.run.halt() {
                return status;
            }
            self.evaluate_trials();
            let chosen = self.choose_trial();
            let accepted = self.regions[chosen].accepts(&self.trials[chosen]) && self.move_to(chosen);
            for (region, trial) in self.regions.iter_mut().zip(&self.trials) {
                region.update(trial, accepted.then_some(&self.model.point.gradient));
            }
            self.record(chosen, accepted);
        }
    }

    fn reason_to_stop(&mut self) -> Option<Status> {
        if self.model.point.objective < self.stopping.floor {
            return Some(Status::Unbounded);
        }
        if self.optimality <= self.stopping.tolerance && !self.step.can_leave_saddle(&mut self.model) {
            return Some(Status::Converged);
        }
        let iterations = self.progress.iterations();
        let is_spent =
            iterations >= self.stopping.iterations || (iterations > 0 && self.model.run.is_turn_over());
        self.model
            .run
            .limit()
            .or(is_spent.then_some(Status::IterationLimit))
            .or(self.progress.stall(self.stopping.patience))
    }

    fn size_regions(&mut self, rule: InitialRadius) {
        let may_search = self.reason_to_stop().is_none();
        let rule = if may_search { rule } else { InitialRadius::Given(1.0) };
        let (radius, has_moved) = first_radius::find(rule, &mut self.model, self.step, &mut self.trials[0]);
        self.regions.iter_mut().for_each(|region| region.reset(radius));
        if has_moved {
            self.arrive();
        }
    }

    fn evaluate_trials(&mut self) {
        let mut earlier = None;
        for trial in &mut self.trials {
            trial.promised = self.step.promised_decrease();
            trial.evaluate(&mut self.model, earlier);
            trial.relax(self.progress.allowance());
            earlier = Some(trial);
        }
    }

    /// Step 4 of Shahabuddin's Algorithm 2.13, in which (2.4) always holds since κ₁ = 10¹⁰⁰.
    fn choose_trial(&self) -> usize {
        let ([first, second], Some(acceptance)) = (&self.trials[..], self.acceptance) else { return 0 };
        let is_better = match acceptance {
            Acceptance::Predicted => second.predicted >= first.predicted,
            Acceptance::Actual => second.actual > first.actual,
        };
        usize::from(is_better && second.ratio >= region::POOR)
    }

    /// Takes the step, unless the gradient at its end is not finite.
    fn move_to(&mut self, chosen: usize) -> bool {
        let trial = &mut self.trials[chosen];
        self.step.improve(&mut self.model, trial);
        if !trial.differentiate(&mut self.model) {
            return false;
        }
        self.progress.leave(&self.model, self.optimality, trial.actual);
        self.model.move_to(&mut trial.point);
        self.arrive();
        true
    }

    fn arrive(&mut self) {
        self.step.invalidate();
        self.optimality = self.step.optimality(&mut self.model);
    }

    fn record(&mut self, chosen: usize, accepted: bool) {
        let (trial, point) = (&self.trials[chosen], &self.model.point);
        self.progress.note(&self.trials, point.objective, self.optimality);
        let region = &self.regions[self.regions.len() - 1];
        let mut iteration = Iteration {
            objective: point.objective,
            optimality: self.optimality,
            accepted,
            kind: trial.proposal.kind,
            step: max_norm(&trial.step),
            ratio: Some(trial.ratio),
            radius: Some(region.extent().radius),
            smallest_radius: region.extent().widths.map(|_| region.extent().smallest),
            radii: region.radii(),
            x: &point.x,
            ..Iteration::default()
        };
        (self.stopping.annotate)(&mut iteration);
        self.model.run.record(iteration);
    }

    fn finish(self, status: Status) -> Outcome {
        let last = self.model.outcome(status, self.optimality);
        match status {
            Status::Unbounded => last,
            // A first-order point that could not be left along negative curvature still passes the test.
            _ if self.optimality <= self.stopping.tolerance => Outcome { status: Status::Converged, ..last },
            _ => self.progress.lowest(last),
        }
    }
}
