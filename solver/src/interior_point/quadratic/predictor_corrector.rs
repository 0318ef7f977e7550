//! The starting point and the step of Mehrotra (1992), with the centrality correctors of Gondzio (1996).

use std::mem::swap;
use std::ops::ControlFlow::{self, Break, Continue};

use super::newton::{NewtonSystem, Point, Residuals};
use crate::Status;
use crate::linalg::Inertia;
use crate::linalg::vector::{add_scaled, clamp, dot, is_finite, larger, largest, max_norm};
use crate::problem::run::Run;

// The constants that cite no source were chosen on the Netlib, MIPLIB 3 and Maros–Mészáros sets.
const PRIMAL_REGULARIZATION: f64 = 1e-8; // ρ at first, for unknowns of unit size.
const DUAL_REGULARIZATION: f64 = 1e-9; // δ likewise.
const DAMPED_REGULARIZATION: f64 = 1e-5; // ρ in the search for a ray.
const START_REGULARIZATION: f64 = 1e-6; // Both, for the start's least-squares problems.
const REGULARIZATION_DECREASE: f64 = 0.03;
const LEAST_REGULARIZATION: f64 = 1e-20;
const REGULARIZATION_GROWTH: f64 = 100.0;
const MOST_ATTEMPTS: u32 = 8; // At one factorization.
const FIRST_SLACK: f64 = 1.0; // The least shift of the slacks at the start.
const FIRST_MULTIPLIER: f64 = 0.3; // That of their multipliers, relative to the gradient.
const DISTANT: f64 = 1e4; // A bound this far away, relative to the point, has no say in the shifts.
const SHORT_STEP: f64 = 0.1;
const SHORT_STEPS_TO_RESTART: u32 = 3;
const MOST_RESTARTS: u32 = 4;
const LEAST_CENTRING: f64 = 1e-6; // Of Mehrotra's σ.
const SHORT_PREDICTOR: f64 = 0.1; // After a shorter one, the second-order term is scaled down.
const LONG_STEP: f64 = 0.9; // It needs no centrality corrector.
const CORRECTOR_COST: f64 = 4.0; // In solves. Each doubling of a factorization's cost beyond it allows one more.
const MOST_CORRECTORS: f64 = 5.0;
const AIM_FACTOR: f64 = 1.5; // A corrector aims at this times the step, plus `AIM_INCREASE`.
const AIM_INCREASE: f64 = 0.2;
const CENTRAL: f64 = 10.0; // Gondzio's β_max and 1 / β_min: a product this near its target is left alone.
const CORRECTOR_GAIN: f64 = 1.1; // In the product of the two steps, for another corrector to be tried.
const ERROR_TO_RESIDUAL: f64 = 0.1; // A direction may leave this much of a residual, or of the tolerance.
const ERROR_TO_GAP: f64 = 1e-3; // Or this much of the duality gap.
const INACCURATE: f64 = 5.0; // A direction that leaves so many times more calls for pivoting.
const BLOCKING_PRODUCT: f64 = 0.01; // Mehrotra's 1 − γ_f (§6).
const LEAST_FRACTION: f64 = 0.95; // Of the step to the boundary.
const MOST_FRACTION: f64 = 0.999_999;

pub(super) struct PredictorCorrector {
    pub(super) system: NewtonSystem,
    /// The factors that undo the equilibration.
    pub(super) scales: Vec<f64>,
    pub(super) point: Point,
    pub(super) direction: Point,
    trial: Point,
    residuals: Residuals,
    /// What the direction leaves of the residuals.
    errors: Residuals,
    /// What the direction is to add to each product `t z`.
    changes: Vec<f64>,
    /// `ρ` and `δ`, for primal and dual unknowns of equal size.
    regularization: [f64; 2],
    /// Of the objective at the start. It is the unit of the dual unknowns.
    pub(super) gradient_size: f64,
    is_pivoting: bool,
    /// In the search for a ray, the primal size that the regularization keeps to.
    damped_size: Option<f64>,
    /// Short steps in a row.
    short_steps: u32,
    restarts: u32,
}

impl PredictorCorrector {
    pub(super) fn new(system: NewtonSystem, scales: Vec<f64>) -> Self {
        let (point, residuals) = system.zeros();
        let (direction, trial, errors, changes) =
            (point.clone(), point.clone(), residuals.clone(), point.t.clone());
        let regularization = [PRIMAL_REGULARIZATION, DUAL_REGULARIZATION];
        Self {
            system,
            scales,
            point,
            direction,
            trial,
            residuals,
            errors,
            changes,
            regularization,
            gradient_size: 1.0,
            is_pivoting: false,
            damped_size: None,
            short_steps: 0,
            restarts: 0,
        }
    }

    /// The same method afresh, with a large and constant `ρ`. On an unbounded program its steps tend to a
    /// ray, as those of any proximal method do, and the variables do not grow until rounding hides it.
    pub(super) fn damped(self) -> Self {
        let regularization = [DAMPED_REGULARIZATION, DUAL_REGULARIZATION];
        Self {
            regularization,
            damped_size: Some(0.0),
            restarts: MOST_RESTARTS,
            ..Self::new(self.system, self.scales)
        }
    }

    /// Chooses the first iterate.
    pub(super) fn start(&mut self, run: &mut Run) -> ControlFlow<Status> {
        self.system.factorization.set_quasi_definite(true);
        let qp = &self.system.qp;
        self.point.w.iter_mut().enumerate().for_each(|(i, w)| *w = clamp(0.0, qp.lower[i], qp.upper[i]));
        if !self.system.bounds.is_empty() {
            self.estimate_solution(run)?;
        }
        self.damped_size = self.damped_size.map(|_| self.sizes()[0]);
        self.system.find_residuals(&self.point, &mut self.residuals);
        Continue(())
    }

    /// Least-squares solutions of the primal and of the dual equations, shifted to be positive (Mehrotra, §7).
    fn estimate_solution(&mut self, run: &mut Run) -> ControlFlow<Status> {
        let n = self.system.qp.size().0;
        self.point.t.fill(1.0);
        self.point.z.fill(1.0);
        self.system.regularization = [START_REGULARIZATION; 2];
        self.factorize(run)?;
        let Self { system, point, direction, trial, residuals, errors, changes, .. } = self;
        system.qp.times(&point.w[..n], &mut errors.rows);
        add_scaled(&mut errors.rows, -1.0, &point.w[n..]);
        system.solve(point, errors, changes, direction);
        add_scaled(&mut point.w, 1.0, &direction.w);
        system.qp.objective(&point.w[..n], &mut residuals.dual[..n]);
        system.solve(point, residuals, changes, trial);
        point.y.copy_from_slice(&trial.y);
        point.z.copy_from_slice(&trial.z);
        let Point { w, t, z, .. } = point;
        for (k, bound) in system.bounds.iter().enumerate() {
            t[k] = bound.sign * (w[bound.index] - bound.limit);
            // The two multipliers of a range come out equal and opposite, and only their difference counts.
            if k > 0 && system.bounds[k - 1].index == bound.index {
                (z[k - 1], z[k]) = (larger(2.0 * z[k - 1], 0.0), larger(2.0 * z[k], 0.0));
            }
        }
        let size = Some(typical(&residuals.dual[..n])).filter(|&size| size > 0.0).unwrap_or(1.0);
        self.gradient_size = size;
        self.shift_inside([FIRST_SLACK, FIRST_MULTIPLIER * size]);
        Continue(())
    }

    /// Adds one number to the slacks and one to their multipliers, at least `least`, to make them
    /// positive and their products alike.
    fn shift_inside(&mut self, least: [f64; 2]) {
        let Point { w, t, z, .. } = &mut self.point;
        let shift = |values: &[f64], least: f64| {
            values.iter().fold(least, |shift, value| larger(shift, -1.5 * value))
        };
        let (mut primal, mut dual) = (shift(t, least[0]), shift(z, least[1]));
        // A distant bound would otherwise decide the shifts alone.
        let far = DISTANT * (1.0 + max_norm(w));
        let near = t.iter().map(|t| t.min(far) + primal);
        let product: f64 = near.clone().zip(&*z).map(|(t, z)| t * (z + dual)).sum();
        let sums = [near.sum::<f64>(), z.iter().map(|z| z + dual).sum()];
        (primal, dual) = (primal + 0.5 * product / sums[1], dual + 0.5 * product / sums[0]);
        for (t, z) in t.iter_mut().zip(z) {
            *z = (*z + dual) * ((far + primal) / (*t + primal)).min(1.0);
            *t += primal;
        }
    }

    /// Raises the regularization while a pivot is zero: first `δ`, as dependent rows are the usual cause.
    fn factorize(&mut self, run: &mut Run) -> ControlFlow<Status> {
        for attempt in 0..MOST_ATTEMPTS {
            let inertia = self.system.factorize(&self.point, run);
            match inertia {
                Inertia::Definite => return Continue(()),
                Inertia::Abandoned => break,
                Inertia::Singular | Inertia::Indefinite => {}
            }
            for side in usize::from(attempt < 2 && inertia == Inertia::Singular)..2 {
                self.regularization[side] *= REGULARIZATION_GROWTH;
                self.system.regularization[side] *= REGULARIZATION_GROWTH;
            }
        }
        Break(run.halt().unwrap_or(Status::Stalled))
    }

    /// The typical sizes of the primal and of the dual unknowns.
    fn sizes(&self) -> [f64; 2] {
        [1.0 + typical(&self.point.w), self.gradient_size + typical(&self.point.y)]
    }

    /// The largest residual of the equilibrated program, relative to the unknowns.
    pub(super) fn relative_residual(&self) -> f64 {
        let (Residuals { dual, rows, bounds }, sizes) = (&self.residuals, self.sizes());
        let slacks = bounds.iter().zip(&self.point.t).map(|(residual, t)| residual / (sizes[0] + t));
        largest([largest(slacks), max_norm(rows) / sizes[0], max_norm(dual) / sizes[1]])
    }

    /// One iteration, toward a duality gap of `goal`. Returns the largest change to a variable.
    pub(super) fn step(&mut self, goal: f64, may_restart: bool, run: &mut Run) -> ControlFlow<Status, f64> {
        let [primal_size, dual_size] = self.sizes();
        let primal_size = self.damped_size.unwrap_or(primal_size);
        let balance = [self.gradient_size / primal_size, primal_size / dual_size];
        for is_retry in [false, true] {
            self.system.regularization = [0, 1].map(|side| self.regularization[side] * balance[side]);
            self.factorize(run)?;
            self.find_direction();
            if self.refine(goal, run.settings.tolerance) || is_retry || !self.stabilize() {
                break;
            }
        }
        if !(is_finite(&self.direction.w) && is_finite(&self.direction.y) && is_finite(&self.direction.z)) {
            return Break(Status::Stalled);
        }
        let mut lengths = self.step_lengths();
        self.short_steps = if lengths[0].max(lengths[1]) < SHORT_STEP { self.short_steps + 1 } else { 0 };
        if may_restart && self.short_steps >= SHORT_STEPS_TO_RESTART && self.restarts < MOST_RESTARTS {
            // The iterates crawl when the start was far smaller than the solution. The full step tells its size better.
            (lengths, self.short_steps, self.restarts) = ([1.0; 2], 0, self.restarts + 1);
            let least =
                [&self.point.t, &self.point.z].map(|values| values.iter().copied().fold(f64::MAX, f64::min));
            self.point.add(lengths, &self.direction);
            self.shift_inside(least);
        } else {
            self.point.add(lengths, &self.direction);
        }
        self.system.find_residuals(&self.point, &mut self.residuals);
        let changes = self.direction.w.iter().zip(&self.scales).take(self.system.qp.size().0);
        Continue(lengths[0] * changes.fold(0.0, |most, (change, scale)| larger(most, (change * scale).abs())))
    }

    /// Makes the next factorizations more stable, first by letting them pivot. Returns whether it could.
    fn stabilize(&mut self) -> bool {
        self.system.factorization.set_quasi_definite(false);
        !std::mem::replace(&mut self.is_pivoting, true) || self.system.factorization.pivot_more_carefully()
    }

    /// The primal and dual steps to the boundary, up to one.
    fn longest(&self, direction: &Point) -> [f64; 2] {
        [(&self.point.t, &direction.t), (&self.point.z, &direction.z)]
            .map(|(values, changes)| 1.0 / steepest(values, changes).max(1.0))
    }

    /// The mean of the products `t z` after these steps along the direction.
    fn complementarity(&self, [primal, dual]: [f64; 2]) -> f64 {
        let (Point { t, z, .. }, step) = (&self.point, &self.direction);
        let terms = t.iter().zip(z).zip(step.t.iter().zip(&step.z));
        terms.map(|((t, z), (dt, dz))| (t + primal * dt) * (z + dual * dz)).sum::<f64>() / t.len() as f64
    }

    fn find_direction(&mut self) {
        let Point { t, z, .. } = &self.point;
        self.changes.iter_mut().zip(t.iter().zip(z)).for_each(|(change, (t, z))| *change = -t * z);
        self.system.solve(&self.point, &self.residuals, &self.changes, &mut self.direction);
        if t.is_empty() {
            return;
        }
        let (mean, affine) = (dot(t, z) / t.len() as f64, self.longest(&self.direction));
        let target = mean * (self.complementarity(affine) / mean).powi(3).clamp(LEAST_CENTRING, 1.0);
        // The second-order term is that of a full step, and misleads where the predictor was cut very short.
        let shortest = affine[0].min(affine[1]);
        let reach = (shortest / SHORT_PREDICTOR).min(1.0);
        for (change, (dt, dz)) in self.changes.iter_mut().zip(self.direction.t.iter().zip(&self.direction.z))
        {
            *change += target - reach * dt * dz;
        }
        self.system.solve(&self.point, &self.residuals, &self.changes, &mut self.direction);
        self.correct_centrality(target);
    }

    /// Gondzio's correctors, as many as the cost of a factorization justifies.
    fn correct_centrality(&mut self, target: f64) {
        let (Point { t, z, .. }, mut lengths) = (&self.point, self.longest(&self.direction));
        let cost = self.system.factorization.work() / self.system.factorization.solve_work();
        let most = (1.0 + (cost / CORRECTOR_COST).log2()).clamp(1.0, MOST_CORRECTORS);
        for _ in 0..most as usize {
            if lengths[0].min(lengths[1]) > LONG_STEP {
                break;
            }
            // Products that a longer step would leave far from the target are moved toward it.
            let [primal, dual] = lengths.map(|length| (AIM_FACTOR * length + AIM_INCREASE).min(1.0));
            let terms = t.iter().zip(z).zip(self.direction.t.iter().zip(&self.direction.z));
            for (change, ((t, z), (dt, dz))) in self.changes.iter_mut().zip(terms) {
                let product = (t + primal * dt) * (z + dual * dz);
                *change +=
                    larger(clamp(product, target / CENTRAL, CENTRAL * target) - product, -CENTRAL * target);
            }
            self.system.solve(&self.point, &self.residuals, &self.changes, &mut self.trial);
            let reached = self.longest(&self.trial);
            let gain = reached[0] * reached[1] / (lengths[0] * lengths[1]);
            if gain > 1.0 {
                swap(&mut self.direction, &mut self.trial);
                lengths = reached;
            }
            if gain < CORRECTOR_GAIN {
                break;
            }
        }
    }

    /// The sizes of dual and row residuals, in multiples of what the final test allows.
    fn weigh(
        &self,
        dual: impl Iterator<Item = f64>,
        rows: impl Iterator<Item = f64>,
        goal: f64,
        tolerance: f64,
    ) -> [f64; 2] {
        fn weigh(residuals: impl Iterator<Item = f64>, scales: &[f64], partners: &[f64]) -> (f64, f64) {
            residuals.zip(scales).zip(partners).fold(
                (0.0, 0.0),
                |(most, sum), ((residual, scale), partner)| {
                    (larger(most, residual.abs() / scale), sum + (residual * partner).abs())
                },
            )
        }
        let (variables, row_scales) = self.scales.split_at(self.system.qp.size().0);
        [weigh(dual, variables, &self.point.w), weigh(rows, row_scales, &self.point.y)]
            .map(|(most, sum)| larger(most / tolerance, sum / goal))
    }

    /// Refines the direction until its errors are small beside the residuals that it is to remove, and
    /// returns whether they are. Regularization that spoils it likewise is lowered for the next iteration.
    fn refine(&mut self, goal: f64, tolerance: f64) -> bool {
        let n = self.system.qp.size().0;
        let sizes = |this: &Self, of: &Residuals| {
            this.weigh(of.dual.iter().copied(), of.rows.iter().copied(), goal, tolerance)
        };
        let floor = (ERROR_TO_GAP * dot(&self.point.t, &self.point.z) / goal).max(ERROR_TO_RESIDUAL);
        let allowed = sizes(self, &self.residuals).map(|size| floor.max(ERROR_TO_RESIDUAL * size));
        let [primal, dual] = self.system.regularization;
        let mut previous = f64::INFINITY;
        self.changes.fill(0.0);
        self.errors.bounds.fill(0.0);
        let is_accurate = loop {
            self.system.apply(&self.direction, &mut self.errors);
            add_scaled(&mut self.errors.dual, 1.0, &self.residuals.dual);
            add_scaled(&mut self.errors.rows, 1.0, &self.residuals.rows);
            add_scaled(&mut self.errors.dual[..n], primal, &self.direction.w);
            add_scaled(&mut self.errors.rows, -dual, &self.direction.y);
            self.errors.dual[n..].fill(0.0);
            let errors = sizes(self, &self.errors);
            let excess = larger(errors[0] / allowed[0], errors[1] / allowed[1]);
            if excess > previous {
                self.direction.add([-1.0; 2], &self.trial);
            }
            let improves = excess < 0.5 * previous;
            if excess <= 1.0 || !improves {
                break excess.min(previous) <= INACCURATE;
            }
            previous = excess;
            self.system.solve(&self.point, &self.errors, &self.changes, &mut self.trial);
            self.direction.add([1.0; 2], &self.trial);
        };
        let (dw, dy) =
            (self.direction.w.iter().map(|w| primal * w), self.direction.y.iter().map(|y| dual * y));
        let spoilt = self.weigh(dw, dy, goal, tolerance);
        for side in usize::from(self.damped_size.is_some())..2 {
            if is_accurate && spoilt[side] > allowed[side] {
                self.regularization[side] =
                    (self.regularization[side] * REGULARIZATION_DECREASE).max(LEAST_REGULARIZATION);
            }
        }
        is_accurate
    }

    /// Steps that leave the blocking slack and multiplier with a fraction of the mean product (Mehrotra, §6).
    fn step_lengths(&self) -> [f64; 2] {
        let (point, step, longest) = (&self.point, &self.direction, self.longest(&self.direction));
        if point.t.is_empty() {
            return longest;
        }
        let kept = BLOCKING_PRODUCT * self.complementarity(longest);
        let length = |values: &[f64], changes: &[f64], others: &[f64], other_changes: &[f64], other: f64| {
            let rate = steepest(values, changes);
            let blocking = values.iter().zip(changes).position(|(value, change)| -change / value >= rate);
            let Some(k) = blocking.filter(|_| rate > 0.0) else { return 1.0 };
            let fraction = 1.0 - kept / (values[k] * (others[k] + other * other_changes[k]));
            (larger(fraction, LEAST_FRACTION).min(MOST_FRACTION) / rate).min(1.0)
        };
        let primal = length(&point.t, &step.t, &point.z, &step.z, longest[1]);
        let dual = length(&point.z, &step.z, &point.t, &step.t, longest[0]);
        [primal, dual]
    }
}

/// The root mean square.
fn typical(values: &[f64]) -> f64 {
    (dot(values, values) / values.len().max(1) as f64).sqrt()
}

/// The largest relative decrease, or zero.
fn steepest(values: &[f64], changes: &[f64]) -> f64 {
    let ((values, value_rest), (changes, change_rest)) = (values.as_chunks::<4>(), changes.as_chunks::<4>());
    let next = |most: [f64; 4], (values, changes): (&[f64; 4], &[f64; 4])| {
        std::array::from_fn(|i| larger(-changes[i] / values[i], most[i]))
    };
    let lanes = values.iter().zip(changes).fold([0.0; 4], next);
    value_rest.iter().zip(change_rest).map(|(value, change)| -change / value).chain(lanes).fold(0.0, larger)
}
