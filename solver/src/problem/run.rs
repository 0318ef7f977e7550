//! The bookkeeping that every method of one run shares.

use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::adapters::Timed;
use crate::linalg::Monitor;
use crate::linalg::stopwatch::Stopwatches;
use crate::linalg::vector::dot;
use crate::problem::optimality::{KktError, measure};
use crate::{Constrained, Error, Evaluations, Iteration, Method, Observer};
use crate::{Settings, Solution, Status, Task};

/// An objective below this, at a feasible point, is taken to be unbounded.
pub(crate) const UNBOUNDED_BELOW: f64 = -1e30;

/// Relative costs of a value, a gradient, a Hessian, a product and an iteration's overhead, from CUTEst.
const RELATIVE_WORK: [f64; 5] = [1.0, 2.0, 4.0, 3.0, 30.0];

/// Lowers the `threshold` for unboundedness by twice a negative `start`, which may be a large constant.
pub(crate) fn floor_below(start: f64, threshold: f64) -> f64 {
    threshold + 2.0 * start.min(0.0)
}

/// The counts, the limits and the observer. Whoever calls the problem adds to `evaluations`.
pub(crate) struct Run<'a> {
    pub(crate) settings: &'a Settings,
    /// The method whose turn it is.
    pub(crate) method: Method,
    pub(crate) evaluations: Evaluations,
    /// The typical nanoseconds of one evaluation of the functions.
    pub(crate) evaluation_work: f64,
    /// The same for all the linear algebra so far.
    pub(crate) algebra_work: f64,
    /// The [`work`](Self::work) at which the present method's turn ends.
    pub(crate) turn_end: f64,
    factorizations: u64,
    iterations: u64,
    successful_iterations: u64,
    observer: &'a mut dyn Observer,
    is_interrupted: bool,
    began: Instant,
    stopwatches: Rc<Stopwatches>,
    /// The most threads that the problem allows, or 0 for one per core.
    thread_limit: usize,
}

/// Where a method ended, and why.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(crate) method: Method,
    pub(crate) status: Status,
    pub(crate) objective: f64,
    pub(crate) error: KktError,
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
}

impl<'a> Run<'a> {
    pub(crate) fn new(settings: &'a Settings, observer: &'a mut dyn Observer) -> Self {
        Self {
            settings,
            method: settings.method,
            evaluations: Evaluations::default(),
            evaluation_work: 0.0,
            algebra_work: 0.0,
            turn_end: f64::INFINITY,
            factorizations: 0,
            iterations: 0,
            successful_iterations: 0,
            observer,
            is_interrupted: false,
            began: Instant::now(),
            stopwatches: Rc::default(),
            thread_limit: 1,
        }
    }

    pub(crate) fn iterations(&self) -> u64 {
        self.iterations
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The run's cost so far, in predicted nanoseconds. Choices depend on this and never on the
    /// clock, so the same input always gives the same steps.
    pub(crate) fn work(&self) -> f64 {
        let Evaluations { values, gradients, hessians, products } = self.evaluations;
        let counts = [values, gradients, hessians, products, self.iterations].map(|count| count as f64);
        self.algebra_work + self.evaluation_work * dot(&counts, &RELATIVE_WORK)
    }

    pub(crate) fn is_turn_over(&self) -> bool {
        self.work() >= self.turn_end
    }

    /// When the time limit runs out.
    fn deadline(&self) -> Option<Instant> {
        self.began.checked_add(Duration::try_from_secs_f64(self.settings.time_limit?).ok()?)
    }

    /// The limit that forbids another iteration, if one has been reached.
    pub(crate) fn limit(&mut self) -> Option<Status> {
        self.halt().or((self.iterations >= self.settings.max_iterations).then_some(Status::IterationLimit))
    }

    /// The same, for `?`.
    pub(crate) fn check_limits(&mut self) -> ControlFlow<Status> {
        self.limit().map_or(ControlFlow::Continue(()), ControlFlow::Break)
    }

    /// The interrupt or time limit that ends work even inside a step, if any. It is never withdrawn.
    pub(crate) fn halt(&mut self) -> Option<Status> {
        self.is_interrupted = self.is_interrupted || self.observer.should_stop();
        if self.is_interrupted {
            return Some(Status::Interrupted);
        }
        self.settings.time_limit.filter(|&limit| self.seconds() >= limit).map(|_| Status::TimeLimit)
    }

    /// Counts a trial step, fills in its number, method and costs, and shows it to the observer.
    pub(crate) fn record(&mut self, iteration: Iteration) {
        self.iterations += 1;
        self.successful_iterations += u64::from(iteration.accepted);
        self.observer.observe(&Iteration {
            iteration: self.iterations,
            method: self.method,
            values: self.evaluations.values,
            seconds: self.seconds(),
            ..iteration
        });
    }

    /// The outcome at a point that no method has measured, with multipliers of zero.
    pub(crate) fn end_at(
        &mut self,
        problem: &mut dyn Constrained,
        task: &Task,
        x: Vec<f64>,
        status: Status,
    ) -> Outcome {
        self.evaluations.values += 1;
        self.evaluations.gradients += 1;
        let y = vec![0.0; task.multipliers.len()];
        let (objective, error) = measure(problem, &Task { start: &x, multipliers: &y, ..*task });
        Outcome { method: self.method, status, objective, error, x, y }
    }

    /// Runs a method, with the deadline set on the function and its evaluations timed.
    pub(crate) fn on(
        mut self,
        function: &mut dyn Constrained,
        method: impl FnOnce(&mut dyn Constrained, &mut Self) -> Result<Outcome, Error>,
    ) -> Result<Solution, Error> {
        function.set_deadline(self.deadline());
        self.thread_limit = function.thread_limit();
        let stopwatches = self.stopwatches.clone();
        let outcome = method(&mut Timed(function, &stopwatches.evaluation), &mut self);
        function.set_deadline(None);
        Ok(self.finish(outcome?))
    }

    /// Adds the counts. A method's claim to have converged stands only if its point passes the test.
    fn finish(mut self, outcome: Outcome) -> Solution {
        let status = match outcome.status {
            Status::Converged if !outcome.error.passes(self.settings.tolerance) => Status::Stalled,
            // The function may have given up at the deadline.
            Status::EvaluationError => self.halt().unwrap_or(Status::EvaluationError),
            status => status,
        };
        Solution {
            method: outcome.method,
            status,
            objective: outcome.objective,
            optimality: outcome.error.optimality,
            infeasibility: outcome.error.infeasibility,
            weighted_infeasibility: outcome.error.weighted_infeasibility,
            sum_of_squares: outcome.error.sum_of_squares,
            x: outcome.x,
            y: outcome.y,
            iterations: self.iterations,
            successful_iterations: self.successful_iterations,
            evaluations: self.evaluations,
            factorizations: self.factorizations,
            seconds: self.seconds(),
            evaluation_seconds: self.stopwatches.evaluation.seconds(),
            ordering_seconds: self.stopwatches.ordering.seconds(),
            factorization_seconds: self.stopwatches.factorization.seconds(),
            substitution_seconds: self.stopwatches.substitution.seconds(),
        }
    }
}

impl Monitor for Run<'_> {
    fn should_stop(&mut self) -> bool {
        self.halt().is_some()
    }

    fn count_factorization(&mut self, work: f64) {
        self.algebra_work += work;
        self.factorizations += 1;
    }

    fn threads(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        match self.thread_limit {
            0 => *CORES,
            1 => 1,
            limit => limit.min(*CORES),
        }
    }

    fn stopwatches(&self) -> Rc<Stopwatches> {
        self.stopwatches.clone()
    }
}
