//! A constrained problem during a run: its evaluations are counted, and its best point is kept.

use std::sync::Arc;

use sifopt_eval::Hessian;

use crate::linalg::sparse::add_transposed_product;
use crate::linalg::vector::{add_scaled, is_finite, largest, max_norm, scale};
use crate::linalg::{Factorization, TooLarge};
use crate::problem::optimality::{KktError, violation, violations};
use crate::problem::run::{Outcome, Run, floor_below};
use crate::{Constrained, Method, Pattern, Status, Task};

/// Variables or an objective of this size are taken to be diverging, as in Ipopt.
pub(crate) const DIVERGENCE: f64 = 1e20;
/// The functions are scaled down until no first derivative at the start is larger, and by no more
/// than the second factor (Wächter and Biegler, 2006, §3.8).
const LARGEST_DERIVATIVE: f64 = 100.0;
const SMALLEST_SCALE: f64 = 1e-8;
/// A factorization is costly if it takes longer than both of these. Chosen on CUTEst.
const COSTLY_NANOSECONDS: f64 = 1e8;
const COSTLY_PRODUCTS: f64 = 3e2;
/// A quadratic program that is not convex takes about so many times the factorizations of other problems.
const NONCONVEX_MULTIPLE: f64 = 5.0;
/// An evaluation takes about this long, and a nanosecond more for each variable, constraint and derivative.
const CALL_NANOSECONDS: usize = 100;
/// The relative rounding error that is allowed in a sum: some thousands of units in the last place.
const ROUNDING: f64 = 1e-12;
/// The rank of a point at which a function is not finite.
const UNEVALUATED: (u8, f64) = (3, 0.0);

/// What every method for constraints works on. Several may take turns on one.
pub(crate) struct NonlinearProgram<'a, 'r> {
    pub(crate) problem: &'a mut dyn Constrained,
    pub(crate) task: Task<'a>,
    pub(crate) run: &'a mut Run<'r>,
    pub(crate) pattern: Arc<Pattern>,
    /// Whether it is a linear or a quadratic program.
    pub(crate) is_quadratic: bool,
    /// Whether a method has met a sign that the problem is not convex.
    pub(crate) has_negative_curvature: bool,
    /// The analysis of the optimality conditions' matrix, which all methods and restarts share.
    analysis: Option<Result<(Hessian, Factorization), TooLarge>>,
    /// Whether all the constraints are linear.
    pub(crate) has_linear_constraints: bool,
    pub(crate) has_objective: bool,
    best: Outcome,
    /// The rank of the point that was offered last.
    latest: (u8, f64),
    lagrangian_gradient: Vec<f64>,
}

/// The functions and their first derivatives at a point, unscaled.
#[derive(Clone)]
pub(crate) struct Evaluation {
    pub(crate) objective: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) c: Vec<f64>,
    pub(crate) jacobian: Vec<f64>,
}

impl Evaluation {
    pub(crate) fn is_finite(&self) -> bool {
        self.objective.is_finite() && [&self.gradient, &self.c, &self.jacobian].iter().all(|v| is_finite(v))
    }
}

/// Factors for the objective and for each constraint.
#[derive(Clone)]
pub(crate) struct Scaling {
    pub(crate) objective: f64,
    pub(crate) rows: Vec<f64>,
}

/// The work of a factorization of these two matrices together, if conjugate gradients may be cheaper.
/// A method that takes `multiple` times the usual number of factorizations finds them so much costlier.
pub(crate) fn costly_work(
    factorization: &Factorization,
    hessian: &Hessian,
    jacobian: &Pattern,
    multiple: f64,
) -> Option<f64> {
    let product = hessian.values.len() + 2 * jacobian.nonzeros() + 4 * jacobian.width();
    Some(multiple * factorization.work())
        .filter(|&work| work >= COSTLY_NANOSECONDS.max(COSTLY_PRODUCTS * product as f64))
}

impl<'a, 'r> NonlinearProgram<'a, 'r> {
    pub(crate) fn new(problem: &'a mut dyn Constrained, task: &Task<'a>, run: &'a mut Run<'r>) -> Self {
        let (mut x, y) = (task.start.to_vec(), task.multipliers.to_vec());
        task.bounds().project(&mut x);
        let (method, status) = (run.settings.method, Status::EvaluationError);
        let best = Outcome { method, status, objective: f64::NAN, error: KktError::UNKNOWN, x, y };
        let (pattern, lagrangian_gradient) = (problem.jacobian_pattern(), vec![0.0; task.start.len()]);
        let has_linear_constraints = !problem.linear_constraints().contains(&false);
        let is_quadratic = has_linear_constraints && problem.is_quadratic();
        let entries = problem.nusetup().nonzeros() + pattern.nonzeros();
        run.evaluation_work = (CALL_NANOSECONDS + entries + pattern.height() + pattern.width()) as f64;
        Self {
            has_objective: problem.nusetup().nonzeros() > 0,
            problem,
            task: *task,
            run,
            pattern,
            is_quadratic,
            has_negative_curvature: false,
            analysis: None,
            has_linear_constraints,
            best,
            latest: UNEVALUATED,
            lagrangian_gradient,
        }
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.run.settings.tolerance
    }

    pub(crate) fn best(&self) -> &Outcome {
        &self.best
    }

    pub(crate) fn is_solved(&self) -> bool {
        self.best.error.passes(self.tolerance())
    }

    /// Measures the start, with the multipliers that came with it.
    pub(crate) fn is_solved_at_start(&mut self) -> bool {
        self.measure_best_within_bounds();
        self.is_solved()
    }

    fn measure_best_within_bounds(&mut self) {
        let Outcome { method, mut x, y, .. } = self.best.clone();
        self.task.bounds().project(&mut x);
        let evaluation = self.evaluate(&x);
        self.offer(method, &x, &y, &evaluation);
    }

    /// A matrix for the Lagrangian's Hessian, and the analysis of it together with the Jacobian.
    pub(crate) fn analyse(&mut self) -> Result<(Hessian, Factorization), TooLarge> {
        let analysis = self.analysis.get_or_insert_with(|| {
            let hessian =
                self.problem.new_lagrangian_hessian(Factorization::apart_above(self.pattern.width()));
            let factorization =
                Factorization::analyse(&hessian, Some(&self.pattern), f64::INFINITY, self.run)?;
            Ok((hessian, factorization))
        });
        analysis.clone()
    }

    /// The work of a factorization of the optimality conditions' matrix, if it is costly.
    pub(crate) fn costly_factorization(&mut self) -> Option<f64> {
        let analysis = self.analyse();
        let Ok((hessian, factorization)) = self.analysis.insert(analysis) else { return Some(f64::INFINITY) };
        costly_work(
            factorization,
            hessian,
            &self.pattern,
            if self.is_quadratic { NONCONVEX_MULTIPLE } else { 1.0 },
        )
    }

    /// Whether each constraint holds to the tolerance, or to the rounding error of its own terms,
    /// which is the larger far along an unbounded ray.
    pub(crate) fn is_feasible_to_rounding(&self, x: &[f64], evaluation: &Evaluation) -> bool {
        let rows = violations(&evaluation.c, self.task.constraint_lower, self.task.constraint_upper);
        rows.enumerate().all(|(row, violation)| {
            let entries = self.pattern.row(row).iter().zip(&evaluation.jacobian[self.pattern.range(row)]);
            let terms: f64 = entries.map(|(&column, value)| (value * x[column as usize]).abs()).sum();
            violation <= self.tolerance().max(ROUNDING * terms)
        })
    }

    /// Rounding can also stall a method far down such a ray. Then one long stride along it decides.
    pub(crate) fn diverges_beyond_best(&mut self) -> bool {
        let Outcome { method, objective, error, mut x, y, .. } = self.best.clone();
        if !(objective < -DIVERGENCE.sqrt() && error.infeasibility <= self.tolerance()) {
            return false;
        }
        let floor = floor_below(objective, -DIVERGENCE);
        // A power of two adds no rounding.
        scale(&mut x, (10.0 * floor / objective).log2().ceil().exp2());
        self.task.bounds().project(&mut x);
        let evaluation = self.evaluate(&x);
        self.offer(method, &x, &y, &evaluation);
        evaluation.objective < floor && self.is_feasible_to_rounding(&x, &evaluation)
    }

    pub(crate) fn has_only_equalities(&self) -> bool {
        self.task.constraint_lower == self.task.constraint_upper
    }

    /// Writes the constraints and returns the objective.
    pub(crate) fn values(&mut self, x: &[f64], c: &mut [f64]) -> f64 {
        self.run.evaluations.values += 1;
        self.problem.constraints(x, c);
        self.problem.value(x)
    }

    /// Evaluates at a point that has not been counted yet.
    pub(crate) fn evaluate(&mut self, x: &[f64]) -> Evaluation {
        let lengths = [x.len(), self.pattern.height(), self.pattern.nonzeros()];
        let [gradient, c, jacobian] = lengths.map(|length| vec![0.0; length]);
        let mut evaluation = Evaluation { objective: 0.0, gradient, c, jacobian };
        self.run.evaluations.values += 1;
        self.differentiate(x, &mut evaluation);
        evaluation
    }

    pub(crate) fn differentiate(&mut self, x: &[f64], evaluation: &mut Evaluation) {
        self.run.evaluations.gradients += 1;
        evaluation.objective = self.problem.gradient(x, &mut evaluation.gradient);
        self.problem.jacobian(x, &mut evaluation.c, &mut evaluation.jacobian);
        if !evaluation.is_finite() {
            self.ignore_fixed_variables(evaluation);
        }
    }

    /// A derivative by a fixed variable plays no part, so it need not exist.
    fn ignore_fixed_variables(&self, evaluation: &mut Evaluation) {
        let by_column = evaluation.jacobian.iter_mut().zip(self.pattern.columns().iter().copied());
        for (value, column) in evaluation.gradient.iter_mut().zip(0..).chain(by_column) {
            if !value.is_finite() && self.is_fixed(column as usize) {
                *value = 0.0;
            }
        }
    }

    pub(crate) fn is_fixed(&self, variable: usize) -> bool {
        self.task.lower[variable] >= self.task.upper[variable]
    }

    /// The gradient-based scaling of Wächter and Biegler (2006), §3.8.
    pub(crate) fn scales(&self, evaluation: &Evaluation) -> Scaling {
        let scale = |values: &[f64], columns: &mut dyn Iterator<Item = usize>| {
            let free = values.iter().zip(columns).filter(|&(_, column)| !self.is_fixed(column));
            (LARGEST_DERIVATIVE / largest(free.map(|(value, _)| *value))).clamp(SMALLEST_SCALE, 1.0)
        };
        let row = |row| {
            let mut columns = self.pattern.row(row).iter().map(|&column| column as usize);
            scale(&evaluation.jacobian[self.pattern.range(row)], &mut columns)
        };
        Scaling {
            objective: scale(&evaluation.gradient, &mut (0..)),
            rows: (0..self.pattern.height()).map(row).collect(),
        }
    }

    /// Measures a point, and keeps it if it is the best so far.
    pub(crate) fn offer(
        &mut self,
        method: Method,
        x: &[f64],
        y: &[f64],
        evaluation: &Evaluation,
    ) -> KktError {
        // Where the objective is level, a feasible point is optimal with no multipliers at all.
        let zeros = (max_norm(&evaluation.gradient) == 0.0).then(|| vec![0.0; y.len()]);
        let y = zeros.as_deref().unwrap_or(y);
        // Large terms of J'y cancel among themselves first, or they would round the gradient away.
        self.lagrangian_gradient.fill(0.0);
        add_transposed_product(&self.pattern, &evaluation.jacobian, y, &mut self.lagrangian_gradient);
        add_scaled(&mut self.lagrangian_gradient, 1.0, &evaluation.gradient);
        let values = (evaluation.objective, &evaluation.c[..]);
        let error = KktError::new(&self.task, (x, y), values, &self.lagrangian_gradient);
        self.latest = self.rank(evaluation.objective, error);
        if self.is_new_best(self.latest) {
            let best = &mut self.best;
            (best.method, best.objective, best.error) = (method, evaluation.objective, error);
            best.x.copy_from_slice(x);
            best.y.copy_from_slice(y);
        }
        error
    }

    /// As [`offer`](Self::offer), for a point that is already measured.
    pub(crate) fn keep(&mut self, outcome: Outcome) {
        if self.is_new_best(self.rank(outcome.objective, outcome.error)) {
            self.best = outcome;
        }
    }

    /// Where nothing can be evaluated, the start stays.
    fn is_new_best(&self, rank: (u8, f64)) -> bool {
        rank != UNEVALUATED && rank <= self.standing()
    }

    /// Whether the best point is clearly better than one of this earlier [`standing`](Self::standing).
    pub(crate) fn has_improved_on(&self, (class, value): (u8, f64)) -> bool {
        self.standing() < (class, value - 1e-3 * value.abs())
    }

    /// Whether the latest point is as good as the best, and no better than the best was at that earlier standing.
    pub(crate) fn has_confirmed(&self, standing: (u8, f64)) -> bool {
        !self.has_improved_on(standing) && !self.has_improved_on(self.latest)
    }

    pub(crate) fn standing(&self) -> (u8, f64) {
        self.rank(self.best.objective, self.best.error)
    }

    /// Solutions come first, the latest of them; then feasible points, by their objective; then the
    /// rest, by their largest violation, or by their sum of squares if there is no objective.
    fn rank(&self, objective: f64, error: KktError) -> (u8, f64) {
        if !objective.is_finite() || error.infeasibility.is_nan() {
            UNEVALUATED
        } else if error.passes(self.tolerance()) {
            (0, 0.0)
        } else if error.infeasibility <= self.tolerance() {
            (1, objective)
        } else {
            (2, if self.has_objective { error.infeasibility } else { error.sum_of_squares.sqrt() })
        }
    }

    /// `status`, unless the best point contradicts it.
    pub(crate) fn amend(&self, status: Status) -> Status {
        match status {
            _ if self.is_solved() => Status::Converged,
            Status::Infeasible if self.best.error.infeasibility <= self.tolerance() => Status::Stalled,
            other => other,
        }
    }

    /// The best point, with the amended `status`.
    pub(crate) fn finish(mut self, status: Status) -> Outcome {
        // The barrier method widens the bounds a little.
        if violation(&self.best.x, self.task.lower, self.task.upper) > 0.0 {
            self.measure_best_within_bounds();
        }
        Outcome { status: self.amend(status), ..self.best }
    }
}
