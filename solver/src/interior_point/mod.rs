//! A primal-dual interior-point method with a filter line search.
//!
//! Section and equation numbers are those of Wächter and Biegler, "On the implementation of an
//! interior-point filter line-search algorithm for large-scale nonlinear programming" (2006).
//! A constant that cites no source was chosen by trial on the CUTEst collection.

mod barrier_problem;
mod filter;
mod iterate;
mod kkt_system;
mod line_search;
mod phase;
mod quadratic;

use std::ops::ControlFlow::{self, Break, Continue};

use barrier_problem::{BarrierProblem, PrimalPoint, push_inside};
use iterate::Iterate;
use kkt_system::KktSystem;
use line_search::AcceptedStep;
use phase::{Adaptive, Phase};
pub(crate) use quadratic::QuadraticSolver;

use crate::linalg::vector::max_norm;
use crate::problem::optimality::KktError;
use crate::problem::run::floor_below;
use crate::problem::{DIVERGENCE, NonlinearProgram, ResumableSolver};
use crate::{Iteration, Method, Status};

const RESTORATION_PENALTY: f64 = 1e3; // ρ (§3.3).
const RESTORATION_DECREASE: f64 = 0.9; // κ_resto (§3.3).
const DIVERGING_MULTIPLIER: f64 = 1e12; // Of the scaled problem.
pub(crate) const ELASTIC_PENALTY: f64 = 100.0; // The first penalty on elastic constraints.
pub(crate) const WARM_BARRIER: f64 = 1e-4; // A first μ that does not drive a good point far away.
const MOST_FAILURES: u32 = 12; // Failed or negligible steps in a row before the method stalls.
const NEGLIGIBLE_STEP: f64 = 1e-9; // Relative to the variables.
const MOST_EXTRA_ITERATIONS: u32 = 8; // After the first solution, to close the duality gap.

/// The options in which the portfolio's runs of the method differ.
#[derive(Clone, Copy)]
pub(crate) struct BarrierOptions {
    /// Whether Mehrotra's rule chooses the barrier parameter.
    pub(crate) is_adaptive: bool,
    /// If positive, the constraints are elastic from the start, with this penalty parameter.
    pub(crate) penalty: f64,
    pub(crate) first_barrier: f64,
    /// How far the start is moved inside its bounds.
    pub(crate) push: f64,
    /// The bounds are relaxed by this fraction of the tolerance (§3.5).
    pub(crate) relaxation: f64,
}

impl BarrierOptions {
    pub(crate) const MONOTONE: Self =
        Self { is_adaptive: false, penalty: 0.0, first_barrier: 0.1, push: 0.01, relaxation: 1e-3 };
}

/// The method between two iterations.
pub(crate) struct InteriorPoint {
    system: KktSystem,
    main: Phase,
    restoration: Option<Phase>,
    failures: u32,
    extra_iterations: u32,
    /// An objective below this is taken to be unbounded.
    floor: f64,
}

impl InteriorPoint {
    pub(crate) fn new(
        program: &mut NonlinearProgram,
        start: &[f64],
        options: BarrierOptions,
    ) -> Result<Self, Status> {
        let task = program.task;
        let inside = |i: usize| push_inside(start[i], task.lower[i], task.upper[i], options.push);
        let mut w: Vec<f64> = (0..start.len()).map(inside).collect();
        let evaluation = program.evaluate(&w);
        program.offer(Method::InteriorPoint, &w, task.multipliers, &evaluation);
        if !evaluation.is_finite() {
            return Err(Status::EvaluationError);
        }
        let (scales, floor) = (program.scales(&evaluation), floor_below(evaluation.objective, -DIVERGENCE));
        w.extend(scales.rows.iter().enumerate().map(|(row, scale)| {
            let (lower, upper) = (task.constraint_lower[row], task.constraint_upper[row]);
            push_inside(scale * evaluation.c[row], scale * lower, scale * upper, options.push)
        }));
        let mut nlp =
            BarrierProblem::new(program, scales, options.relaxation * program.tolerance().min(1e-5));
        let mut system = KktSystem::new(program).or(Err(Status::Stalled))?;
        let (objective, c) = (evaluation.objective, evaluation.c.clone());
        let point = PrimalPoint { w, objective, c, ..PrimalPoint::default() };
        let mut iterate = Iterate { point, evaluation, y: vec![0.0; nlp.m], z: vec![1.0; nlp.bounds.len()] };
        if options.penalty > 0.0 {
            nlp = nlp.elastic(options.penalty);
            make_elastic(&nlp, &mut iterate, options.first_barrier);
        } else {
            nlp.complete(&mut iterate.point, options.first_barrier);
            system.estimate_multipliers(program, &nlp, &mut iterate);
        }
        let mut main = Phase::new(nlp, iterate, options.first_barrier);
        main.adaptive = (options.is_adaptive && !main.nlp.bounds.is_empty()).then(Adaptive::default);
        Ok(Self { system, main, restoration: None, failures: 0, extra_iterations: 0, floor })
    }

    fn step(&mut self, program: &mut NonlinearProgram) -> ControlFlow<Status> {
        program.run.check_limits()?;
        let phase = self.restoration.as_mut().unwrap_or(&mut self.main);
        let taken = phase.step(program, &mut self.system)?;
        program.has_negative_curvature |= phase.regularization.shift > 0.0;
        let error = report(program, phase, taken);
        let negligible = NEGLIGIBLE_STEP * max_norm(&phase.iterate.point.w[..phase.nlp.n]);
        if phase.is_stuck || taken.is_none() {
            self.failures += 1;
        } else if taken.is_some_and(|taken| taken.size > negligible) {
            self.failures = 0;
        }
        self.check_end(program, error)?;
        if taken.is_none() {
            self.recover(program, error);
        } else if self.restoration.is_some() {
            self.leave_restoration(program, error)?;
        } else if program.has_objective
            && !self.main.nlp.is_elastic()
            && max_norm(&self.main.iterate.y) > DIVERGING_MULTIPLIER
        {
            self.enter_elastic_mode();
        } else if error.infeasibility.max(error.optimality) <= program.tolerance().sqrt()
            && error.weighted_infeasibility > program.tolerance()
        {
            self.main.tighten_bounds(program, error.weighted_infeasibility);
        }
        Continue(())
    }

    fn check_end(&mut self, program: &mut NonlinearProgram, error: KktError) -> ControlFlow<Status> {
        let Phase { nlp, iterate, .. } = self.restoration.as_ref().unwrap_or(&self.main);
        let (tolerance, objective) = (program.tolerance(), iterate.evaluation.objective);
        if error.passes(tolerance) || self.extra_iterations > 0 {
            // The test bounds each product of a gap and a multiplier, but the objective errs by their sum.
            let gap = iterate.products().sum::<f64>() / nlp.scales.objective;
            let is_closed = gap <= 10.0 * tolerance * (1.0 + objective.abs())
                || max_norm(&iterate.evaluation.gradient) == 0.0;
            self.extra_iterations += 1;
            if (error.passes(tolerance) && is_closed) || self.extra_iterations > MOST_EXTRA_ITERATIONS {
                return Break(Status::Converged);
            }
        }
        let x = &iterate.point.w[..nlp.n];
        if objective < self.floor && program.is_feasible_to_rounding(x, &iterate.evaluation) {
            return Break(Status::Unbounded);
        }
        if max_norm(x) > 1e10 * DIVERGENCE || self.failures > MOST_FAILURES {
            return Break(Status::Stalled);
        }
        Continue(())
    }

    /// After a failed line search: restores feasibility (§3.3), or if that is not what is wrong,
    /// tries a shorter direction and then a smaller barrier.
    fn recover(&mut self, program: &mut NonlinearProgram, error: KktError) {
        let phase = self.restoration.as_mut().unwrap_or(&mut self.main);
        let point = &mut phase.iterate.point;
        let is_feasible = max_norm(&point.residuals) <= 1e-3 * program.tolerance()
            && error.infeasibility <= program.tolerance();
        if phase.nlp.is_elastic() || is_feasible {
            phase.nlp.complete(point, phase.barrier);
            phase.filter.clear();
            phase.soft_steps = 0;
            phase.regularization.floor = (100.0 * phase.regularization.shift).max(1e-6);
            phase.is_stuck = self.failures.is_multiple_of(3);
            return;
        }
        let barrier = phase.barrier.max(max_norm(&point.residuals));
        let mut nlp = phase.nlp.clone().elastic(RESTORATION_PENALTY);
        nlp.reference = point.w[..nlp.n].to_vec();
        phase.filter.add(phase.pair(&phase.iterate.point));
        let mut iterate = phase.iterate.clone();
        make_elastic(&nlp, &mut iterate, barrier);
        self.restoration = Some(Phase::new(nlp, iterate, barrier));
    }

    /// Multipliers diverge near a point where the constraints are degenerate. A penalty bounds them,
    /// as in SNOPT (Gill, Murray and Saunders, 2005).
    fn enter_elastic_mode(&mut self) {
        let (nlp, mut iterate) = (self.main.nlp.clone().elastic(ELASTIC_PENALTY), self.main.iterate.clone());
        let barrier = self.main.barrier.max(WARM_BARRIER);
        make_elastic(&nlp, &mut iterate, barrier);
        self.main = Phase::new(nlp, iterate, barrier);
    }

    /// Leaves restoration if the filter accepts its point.
    fn leave_restoration(&mut self, program: &mut NonlinearProgram, error: KktError) -> ControlFlow<Status> {
        let (Some(restoration), main) = (&self.restoration, &mut self.main) else { return Continue(()) };
        let mut point = restoration.iterate.point.clone();
        main.nlp.complete(&mut point, main.barrier);
        let is_better = point.violation <= RESTORATION_DECREASE * main.iterate.point.violation
            && main.filter.admits(main.pair(&point));
        if !is_better {
            let is_stationary =
                restoration.barrier <= 1e-3 * program.tolerance() && restoration.is_barrier_solved(program);
            if !is_stationary {
                return Continue(());
            }
            if error.infeasibility > program.tolerance() {
                return Break(Status::Infeasible);
            }
            main.filter.clear();
        }
        let iterate = &mut main.iterate;
        for ((z, old), new) in iterate.z.iter_mut().zip(&iterate.point.gaps).zip(&point.gaps) {
            *z = (*z * old / new).min(RESTORATION_PENALTY);
        }
        (iterate.point, iterate.evaluation) = (point, restoration.iterate.evaluation.clone());
        self.system.estimate_multipliers(program, &main.nlp, iterate);
        (main.soft_steps, self.restoration) = (0, None);
        Continue(())
    }
}

impl ResumableSolver for InteriorPoint {
    fn advance(&mut self, program: &mut NonlinearProgram, _: u64) -> ControlFlow<Status> {
        program.run.method = Method::InteriorPoint;
        self.step(program)?;
        while self.extra_iterations > 0 {
            self.step(program)?;
        }
        Continue(())
    }
}

/// Gives an iterate the elastic variables that satisfy the equations, and their multipliers.
fn make_elastic(nlp: &BarrierProblem, iterate: &mut Iterate, barrier: f64) {
    nlp.complete(&mut iterate.point, barrier);
    iterate.z.iter_mut().for_each(|z| *z = z.min(nlp.penalty));
    let known = iterate.z.len();
    iterate.z.extend(iterate.point.gaps[known..].iter().map(|gap| barrier / gap));
    iterate.y.fill(0.0);
}

/// Measures the iterate and shows it to the observer.
fn report(program: &mut NonlinearProgram, phase: &mut Phase, taken: Option<AcceptedStep>) -> KktError {
    let Phase { nlp, iterate, .. } = &*phase;
    let x = &iterate.point.w[..nlp.n];
    let y = iterate.unscaled_y(nlp, nlp.scales.objective);
    let error = program.offer(Method::InteriorPoint, x, &y, &iterate.evaluation);
    program.run.record(Iteration {
        objective: iterate.evaluation.objective,
        optimality: error.optimality,
        infeasibility: error.infeasibility,
        accepted: taken.is_some_and(|taken| taken.length > 0.0),
        kind: if nlp.is_restoration() { "restoration" } else { taken.map_or("newton", |taken| taken.kind) },
        step: taken.map_or(0.0, |taken| taken.size),
        x,
        ..Iteration::default()
    });
    if taken.is_some() {
        phase.regularization.floor = 0.0;
    }
    error
}
