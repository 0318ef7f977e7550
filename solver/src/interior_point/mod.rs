//! A primal-dual interior-point method with a filter line search.
//!
//! Section and equation numbers are those of Wächter and Biegler, "On the implementation of an
//! interior-point filter line-search algorithm for large-scale nonlinear programming" (2006).

mod barrier_problem;
mod filter;
mod iterate;
mod kkt_system;
mod line_search;
mod phase;

use std::ops::ControlFlow::{self, Break, Continue};

use barrier_problem::{BarrierProblem, PrimalPoint, push_inside};
use iterate::Iterate;
use kkt_system::KktSystem;
use line_search::AcceptedStep;
use phase::{Adaptive, Phase};

use crate::linalg::vector::max_norm;
use crate::problem::ResumableSolver;
use crate::problem::optimality::KktError;
use crate::problem::run::floor_below;
use crate::problem::{DIVERGENCE, NonlinearProgram};
use crate::{Iteration, Method, Status};

const RESTORATION_PENALTY: f64 = 1e3;
/// Failed line searches at feasible points, and steps too small to change anything, end the
/// method after this many with no real step between them.
const MOST_SETBACKS: u32 = 12;
/// Iterations that may follow the first solution, to close the gap to the optimal value.
const MOST_EXTRA_ITERATIONS: u32 = 8;

/// The choices that send the method along different paths.
#[derive(Clone, Copy)]
pub(crate) struct BarrierOptions {
    /// Whether Mehrotra's rule chooses the barrier parameter.
    pub(crate) is_adaptive: bool,
    /// If positive, the constraints are elastic from the start, at this price.
    pub(crate) penalty: f64,
    pub(crate) first_barrier: f64,
    /// How far the start is moved inside its bounds.
    pub(crate) push: f64,
    /// By what share of the tolerance the bounds are widened.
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
    setbacks: u32,
    extra_iterations: u32,
    /// An objective below this is taken to be unbounded.
    floor: f64,
}

impl InteriorPoint {
    pub(crate) fn new(
        program: &mut NonlinearProgram<'_, '_>,
        start: &[f64],
        options: BarrierOptions,
    ) -> Result<Self, Status> {
        let task = program.task;
        let inside =
            |push| (0..start.len()).map(move |i| push_inside(start[i], task.lower[i], task.upper[i], push));
        let mut w: Vec<f64> = inside(options.push).collect();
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
        let mut form =
            BarrierProblem::new(program, scales, options.relaxation * program.tolerance().min(1e-5));
        let mut system = KktSystem::new(program).or(Err(Status::Stalled))?;
        let point = PrimalPoint {
            w,
            objective: evaluation.objective,
            c: evaluation.c.clone(),
            ..PrimalPoint::default()
        };
        let mut iterate = Iterate { point, evaluation, y: vec![0.0; form.m], z: vec![1.0; form.sides.len()] };
        if options.penalty > 0.0 {
            form = form.elastic(options.penalty);
            stretch(&form, &mut iterate, options.first_barrier);
        } else {
            form.settle(&mut iterate.point, options.first_barrier);
            system.estimate_multipliers(program, &form, &mut iterate);
        }
        let mut main = Phase::new(form, iterate, options.first_barrier);
        main.adaptive = (options.is_adaptive && !main.form.sides.is_empty()).then(Adaptive::default);
        Ok(Self { system, main, restoration: None, setbacks: 0, extra_iterations: 0, floor })
    }

    fn step(&mut self, program: &mut NonlinearProgram<'_, '_>) -> ControlFlow<Status> {
        program.run.check_limits()?;
        let phase = self.restoration.as_mut().unwrap_or(&mut self.main);
        let taken = phase.step(program, &mut self.system)?;
        program.has_negative_curvature |= phase.regularization.shift > 0.0;
        let error = report(program, phase, taken);
        if phase.is_stuck || taken.is_none() {
            self.setbacks += 1;
        } else if taken
            .is_some_and(|taken| taken.size > 1e-9 * max_norm(&phase.iterate.point.w[..phase.form.n]))
        {
            self.setbacks = 0;
        }
        self.check_end(program, error)?;
        if taken.is_none() {
            self.recover(program, error);
        } else if self.restoration.is_some() {
            self.try_to_resume(program, error)?;
        }
        Continue(())
    }

    fn check_end(&mut self, program: &mut NonlinearProgram<'_, '_>, error: KktError) -> ControlFlow<Status> {
        let Phase { form, iterate, .. } = self.restoration.as_ref().unwrap_or(&self.main);
        let (tolerance, objective) = (program.tolerance(), iterate.evaluation.objective);
        if error.passes(tolerance) || self.extra_iterations > 0 {
            // The test bounds each product of a gap and a multiplier, but the objective errs by their sum.
            let gap = iterate.products().sum::<f64>() / form.scales.objective;
            let is_closed = gap <= 10.0 * tolerance * (1.0 + objective.abs())
                || max_norm(&iterate.evaluation.gradient) == 0.0;
            self.extra_iterations += 1;
            if (error.passes(tolerance) && is_closed) || self.extra_iterations > MOST_EXTRA_ITERATIONS {
                return Break(Status::Converged);
            }
        }
        let x = &iterate.point.w[..form.n];
        if objective < self.floor && program.is_feasible_to_rounding(x, &iterate.evaluation) {
            return Break(Status::Unbounded);
        }
        if max_norm(x) > 1e10 * DIVERGENCE || self.setbacks > MOST_SETBACKS {
            return Break(Status::Stalled);
        }
        Continue(())
    }

    /// After a failed line search: restores feasibility (§3.3), or if that is not what is wrong,
    /// tries a shorter direction and then a smaller barrier.
    fn recover(&mut self, program: &mut NonlinearProgram<'_, '_>, error: KktError) {
        let phase = self.restoration.as_mut().unwrap_or(&mut self.main);
        let point = &mut phase.iterate.point;
        let is_feasible = max_norm(&point.residuals) <= 1e-3 * program.tolerance()
            && error.infeasibility <= program.tolerance();
        if phase.form.is_elastic() || is_feasible {
            phase.form.settle(point, phase.barrier);
            phase.filter.clear();
            phase.soft_steps = 0;
            phase.regularization.floor = (100.0 * phase.regularization.shift).max(1e-6);
            phase.is_stuck = self.setbacks.is_multiple_of(3);
            return;
        }
        let barrier = phase.barrier.max(max_norm(&point.residuals));
        let mut form = phase.form.clone().elastic(RESTORATION_PENALTY);
        form.anchor = point.w[..form.n].to_vec();
        phase.filter.add(phase.pair(&phase.iterate.point));
        let mut iterate = phase.iterate.clone();
        stretch(&form, &mut iterate, barrier);
        self.restoration = Some(Phase::new(form, iterate, barrier));
    }

    /// Leaves restoration if the filter accepts its point.
    fn try_to_resume(
        &mut self,
        program: &mut NonlinearProgram<'_, '_>,
        error: KktError,
    ) -> ControlFlow<Status> {
        let (Some(restoration), main) = (&self.restoration, &mut self.main) else { return Continue(()) };
        let mut point = restoration.iterate.point.clone();
        main.form.settle(&mut point, main.barrier);
        let is_better =
            point.violation <= 0.9 * main.iterate.point.violation && main.filter.admits(main.pair(&point));
        if !is_better {
            let is_stationary =
                restoration.barrier <= 1e-3 * program.tolerance() && restoration.is_centred(program);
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
        self.system.estimate_multipliers(program, &main.form, iterate);
        (main.soft_steps, self.restoration) = (0, None);
        Continue(())
    }
}

impl ResumableSolver for InteriorPoint {
    fn advance(&mut self, program: &mut NonlinearProgram<'_, '_>, _: u64) -> ControlFlow<Status> {
        program.run.method = Method::InteriorPoint;
        self.step(program)?;
        while self.extra_iterations > 0 {
            self.step(program)?;
        }
        Continue(())
    }
}

/// Makes an iterate fit an elastic form, whose equations it then satisfies.
fn stretch(form: &BarrierProblem, iterate: &mut Iterate, barrier: f64) {
    form.settle(&mut iterate.point, barrier);
    iterate.z.iter_mut().for_each(|z| *z = z.min(form.penalty));
    let known = iterate.z.len();
    iterate.z.extend(iterate.point.gaps[known..].iter().map(|gap| barrier / gap));
    iterate.y.fill(0.0);
}

/// KktError the iterate and shows it to the observer.
fn report(
    program: &mut NonlinearProgram<'_, '_>,
    phase: &mut Phase,
    taken: Option<AcceptedStep>,
) -> KktError {
    let Phase { form, iterate, .. } = &*phase;
    let x = &iterate.point.w[..form.n];
    let y = iterate.row_weights(form, form.scales.objective);
    let error = program.offer(Method::InteriorPoint, x, &y, &iterate.evaluation);
    program.run.record(Iteration {
        objective: iterate.evaluation.objective,
        optimality: error.optimality,
        infeasibility: error.infeasibility,
        accepted: taken.is_some_and(|taken| taken.length > 0.0),
        kind: if form.is_restoration() { "restoration" } else { taken.map_or("newton", |taken| taken.kind) },
        step: taken.map_or(0.0, |taken| taken.size),
        x,
        ..Iteration::default()
    });
    if taken.is_some() {
        phase.regularization.floor = 0.0;
    }
    error
}
