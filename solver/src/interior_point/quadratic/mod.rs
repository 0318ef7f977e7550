//! The interior-point iteration for linear and convex quadratic programs.
//!
//! It steps on the presolved and equilibrated program, and judges each point on the program as stated.

mod certificate;
mod componentwise;
mod newton;
mod predictor_corrector;

use std::ops::ControlFlow::{self, Break, Continue};

use certificate::{Evidence, test_multipliers, test_ray};
use newton::NewtonSystem;
use predictor_corrector::PredictorCorrector;

use crate::linalg::Factorization;
use crate::linalg::vector::{largest, max_norm};
use crate::problem::optimality::KktError;
use crate::problem::{NonlinearProgram, Presolve, QuadraticProgram, costly_work};
use crate::{Iteration, Method, Status};

/// The relative duality gap to reach, as a fraction of the tolerance.
const GAP_FRACTION: f64 = 0.1;
/// The iteration stalls after so many steps in which the error does not fall to [`PROGRESS`] times
/// what it was. Far fewer are allowed once a point has passed the test.
const MOST_IDLE_STEPS: [u32; 2] = [50, 3];
const PROGRESS: f64 = 0.9;
/// Multipliers of this size, relative to the gradient, are tried as a proof of infeasibility.
const LARGE_MULTIPLIERS: f64 = 30.0;

/// A linear or quadratic program that is ready for the iteration.
pub(crate) struct QuadraticSolver {
    iterates: Iterates,
    /// `None` if presolve has proved the program infeasible.
    method: Option<PredictorCorrector>,
    /// Whether convexity is known without a factorization.
    is_convex: bool,
}

impl QuadraticSolver {
    /// Presolves and analyses. `None` if the problem is of another class, or its factors are too large.
    pub(crate) fn new(program: &mut NonlinearProgram) -> Option<Self> {
        let (stated, tolerance) = (QuadraticProgram::new(program)?, program.tolerance());
        let (presolve, mut reduced) = Presolve::new(&stated, tolerance);
        let proves = |[y, sum]: [Vec<f64>; 2]| test_multipliers(&stated, &y, &sum, 0.0, tolerance);
        let is_infeasible = presolve.conflict(&stated).map(proves) == Some(Evidence::Proof);
        let iterates = Iterates::new(stated, presolve, program.task.start);
        if is_infeasible {
            return Some(Self { iterates, method: None, is_convex: false });
        }
        let is_convex = certificate::is_plainly_convex(&reduced);
        (is_convex != Some(false)).then_some(())?;
        let scales = reduced.equilibrate();
        let factorization =
            Factorization::analyse(&reduced.hessian, Some(&reduced.pattern), f64::INFINITY, program.run)
                .ok()?;
        let method = Some(PredictorCorrector::new(NewtonSystem::new(reduced, factorization), scales));
        Some(Self { iterates, method, is_convex: is_convex.is_some() })
    }

    /// The work of one factorization, if it is costly.
    pub(crate) fn costly_factorization(&self) -> Option<f64> {
        let NewtonSystem { qp, factorization, .. } = &self.method.as_ref()?.system;
        costly_work(factorization, &qp.hessian, &qp.pattern, 1.0)
    }

    pub(crate) fn is_linear(&self) -> bool {
        let hessian = &self.iterates.stated.hessian;
        max_norm(&hessian.values) == 0.0 && max_norm(&hessian.weights) == 0.0
    }

    /// Whether the best point, from whatever method, passes the test and has a duality gap within the tolerance.
    pub(crate) fn confirms(&mut self, program: &NonlinearProgram) -> bool {
        let (Iterates { stated, work, .. }, best) = (&mut self.iterates, program.best());
        let (gradient, c) = work.split_at_mut(best.x.len());
        let objective = stated.objective(&best.x, gradient);
        stated.add_transposed(&best.y, gradient);
        stated.times(&best.x, c);
        let curvatures = certificate::least_curvatures(stated);
        let gap = certificate::duality_gap(stated, (&best.x, c), (gradient, &best.y), &curvatures);
        program.is_solved() && gap <= program.tolerance() * (1.0 + objective.abs())
    }

    /// `None` leaves the problem to other methods: it is not convex after all, or the iteration stalled.
    pub(crate) fn solve(mut self, program: &mut NonlinearProgram) -> Option<Status> {
        program.run.method = Method::InteriorPoint;
        let mut status = Status::Infeasible;
        if let Some(mut method) = self.method {
            let NewtonSystem { qp, factorization, .. } = &mut method.system;
            (self.is_convex || certificate::is_convex(qp, factorization, program.run)).then_some(())?;
            status = self.iterates.iterate(program, &mut method).break_value()?;
            if status == Status::Stalled && self.iterates.has_diverged {
                status = self.iterates.iterate(program, &mut method.damped()).break_value()?;
            }
        }
        if status != Status::Converged {
            self.iterates.offer_best(program);
        }
        (status != Status::Stalled || program.is_solved()).then_some(status)
    }
}

/// The program as stated, and the iterates in its terms.
struct Iterates {
    stated: QuadraticProgram,
    presolve: Presolve,
    x: Vec<f64>,
    y: Vec<f64>,
    /// The Lagrangian's gradient, and then `Ax`.
    work: Vec<f64>,
    /// The least error so far, and its `x` and `y`.
    best: (f64, Vec<f64>, Vec<f64>),
    /// Whether an iterate or a step has come close to a ray of descent.
    has_diverged: bool,
}

impl Iterates {
    fn new(stated: QuadraticProgram, presolve: Presolve, start: &[f64]) -> Self {
        let (mut x, y) = (start.to_vec(), vec![0.0; stated.size().1]);
        stated.task().bounds().project(&mut x);
        Self {
            work: vec![0.0; x.len() + y.len()],
            best: (f64::INFINITY, x.clone(), y.clone()),
            has_diverged: false,
            stated,
            presolve,
            x,
            y,
        }
    }

    fn iterate(
        &mut self,
        program: &mut NonlinearProgram,
        method: &mut PredictorCorrector,
    ) -> ControlFlow<Status> {
        let tolerance = program.tolerance();
        program.run.check_limits()?;
        method.start(program.run)?;
        let (mut objective, mut evidence) = (self.measure(method).0, Evidence::None);
        let (mut idle_steps, mut to_beat, mut is_solved) = (0, f64::INFINITY, false);
        while idle_steps <= MOST_IDLE_STEPS[usize::from(is_solved)] {
            program.run.check_limits()?;
            let goal = GAP_FRACTION * tolerance * (1.0 + objective.abs());
            let step = method.step(goal, evidence == Evidence::None, program.run)?;
            let (error, gap);
            (objective, error, gap) = self.measure(method);
            let KktError { optimality, infeasibility, .. } = error;
            let iteration = Iteration { objective, optimality, infeasibility, step, ..Iteration::default() };
            program.run.record(Iteration { accepted: true, kind: "corrector", x: &self.x, ..iteration });
            // Rows or costs with tiny coefficients pass the unscaled test too easily.
            let scaled = method.relative_residual();
            let distance = largest([optimality, error.primal(), scaled, gap / GAP_FRACTION]);
            // A point that passes the test with a wide gap would be reported with a wrong objective.
            if distance < self.best.0 && (gap <= tolerance || !error.passes(tolerance)) {
                self.best.0 = distance;
                self.best.1.copy_from_slice(&self.x);
                self.best.2.copy_from_slice(&self.y);
                is_solved |= error.passes(tolerance) && scaled <= tolerance;
                if distance <= tolerance && self.offer_best(program) {
                    return Break(Status::Converged);
                }
            }
            evidence = self.seek_certificates(method, infeasibility, tolerance)?;
            (idle_steps, to_beat) =
                if distance < to_beat { (0, PROGRESS * distance) } else { (idle_steps + 1, to_beat) };
        }
        Break(Status::Stalled)
    }

    /// The objective, the error and the relative duality gap of the iterate.
    fn measure(&mut self, method: &PredictorCorrector) -> (f64, KktError, f64) {
        let (gradient, c) = self.work.split_at_mut(self.x.len());
        let (variables, rows) = method.scales.split_at(method.system.qp.size().0);
        self.presolve
            .restore_variables(method.point.w.iter().zip(variables).map(|(x, scale)| x * scale), &mut self.x);
        let objective = self.stated.objective(&self.x, gradient);
        // Where the objective is level, a feasible point is optimal with no multipliers at all.
        let weight = f64::from(max_norm(gradient) > 0.0);
        let y = method.point.y.iter().zip(rows).map(|(y, scale)| weight * y * scale);
        self.presolve.restore_multipliers(&self.stated, y, &mut self.y, gradient);
        self.stated.times(&self.x, c);
        let error = KktError::new(&self.stated.task(), (&self.x, &self.y), (objective, c), gradient);
        let gap = certificate::duality_gap(&self.stated, (&self.x, c), (gradient, &self.y), &[]);
        (objective, error, gap / (1.0 + objective.abs()))
    }

    /// Has the problem's own functions judge the best point. Returns whether it passes.
    fn offer_best(&self, program: &mut NonlinearProgram) -> bool {
        let (_, x, y) = &self.best;
        let evaluation = program.evaluate(x);
        program.offer(Method::InteriorPoint, x, y, &evaluation).passes(program.tolerance())
    }

    /// Without a solution the iterates diverge, the multipliers along a proof of infeasibility or
    /// the variables along a ray of descent.
    fn seek_certificates(
        &mut self,
        method: &PredictorCorrector,
        infeasibility: f64,
        tolerance: f64,
    ) -> ControlFlow<Status, Evidence> {
        let (qp, direction) = (&method.system.qp, &method.direction);
        let (n, m) = qp.size();
        let (size, mut evidence) = (max_norm(&method.point.y), Evidence::None);
        if infeasibility > tolerance && size > LARGE_MULTIPLIERS * method.gradient_size {
            for ray in [&direction.y, &method.point.y] {
                // A multiplier that points at an absent bound is no part of a proof.
                let y = (n..n + m).map(|i| {
                    let bound = if ray[i - n] > 0.0 { qp.upper[i] } else { qp.lower[i] };
                    if bound.is_finite() { ray[i - n] * method.scales[i] } else { 0.0 }
                });
                let sum = &mut self.work[..self.x.len()];
                sum.fill(0.0);
                self.presolve.restore_multipliers(&self.stated, y, &mut self.y, sum);
                evidence =
                    evidence.max(test_multipliers(&self.stated, &self.y, sum, max_norm(&self.x), tolerance));
                if evidence == Evidence::Proof {
                    return Break(Status::Infeasible);
                }
            }
        }
        for ray in [&direction.w, &method.point.w] {
            let found = test_ray(qp, &ray[..n], size, &mut self.work[..n + m]);
            self.has_diverged |= found > Evidence::None;
            evidence = evidence.max(found);
        }
        if evidence == Evidence::Proof { Break(Status::Unbounded) } else { Continue(evidence) }
    }
}
