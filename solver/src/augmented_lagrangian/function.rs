//! The augmented Lagrangian as a partially separable function.
//!
//! Its elements are those of the objective, and `½ ρᵢ rᵢ²` for each constraint, where `rᵢ` is the
//! distance of `cᵢ(x) + yᵢ/ρᵢ` from the constraint's range. Slacks are thus eliminated.

use std::sync::Arc;

use sifopt_eval::Hessian;

use crate::linalg::sparse::{add_transposed_product, no_rows, row_product};
use crate::linalg::vector::{clamp, scale};
use crate::{Constrained, PartiallySeparable, Pattern, Task};

/// The parameters of the function.
#[derive(Clone)]
pub(super) struct PenaltyParameters {
    pub(super) objective: f64,
    pub(super) multipliers: Vec<f64>,
    pub(super) penalties: Vec<f64>,
    /// Whether the Hessian has the constraints' second derivatives, or is the Gauss-Newton approximation.
    pub(super) has_curvature: bool,
}

impl PenaltyParameters {
    /// `ρᵢ rᵢ`, which is the first-order estimate of the multiplier.
    pub(super) fn estimate(&self, task: &Task, row: usize, c: f64) -> f64 {
        let pull = |bound: f64| self.multipliers[row] + self.penalties[row] * (c - bound);
        let estimate = clamp(0.0, pull(task.constraint_upper[row]), pull(task.constraint_lower[row]));
        if c.is_finite() { estimate } else { f64::NAN }
    }
}

pub(super) struct PenaltyFunction<'a> {
    problem: &'a mut dyn Constrained,
    task: Task<'a>,
    parameters: &'a PenaltyParameters,
    objective: Arc<Pattern>,
    rows: Arc<Pattern>,
    elements: Option<Arc<Pattern>>,
    lagrangian: Option<Hessian>,
    /// Where the four vectors below were evaluated.
    point: Vec<f64>,
    jacobian: Vec<f64>,
    estimates: Vec<f64>,
    /// The weights of each constraint's `∇²cᵢ`, and of its `∇cᵢ ∇cᵢ'`, in the Hessian.
    curvatures: Vec<f64>,
    stiffnesses: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> PenaltyFunction<'a> {
    pub(super) fn new(
        problem: &'a mut dyn Constrained,
        task: &Task<'a>,
        parameters: &'a PenaltyParameters,
    ) -> Self {
        let (objective, rows) = (problem.nusetup(), problem.jacobian_pattern());
        let zeros = vec![0.0; rows.height()];
        Self {
            problem,
            task: *task,
            parameters,
            objective,
            elements: None,
            lagrangian: None,
            point: Vec::new(),
            jacobian: vec![0.0; rows.nonzeros()],
            estimates: zeros.clone(),
            curvatures: zeros.clone(),
            stiffnesses: zeros.clone(),
            scratch: zeros,
            rows,
        }
    }

    fn linearize(&mut self, x: &[f64]) {
        if self.point == x && !x.is_empty() {
            return;
        }
        x.clone_into(&mut self.point);
        self.problem.jacobian(x, &mut self.scratch, &mut self.jacobian);
        for (row, &c) in self.scratch.iter().enumerate() {
            let estimate = self.parameters.estimate(&self.task, row, c);
            let binds = estimate != 0.0 || self.task.constraint_lower[row] == self.task.constraint_upper[row];
            self.estimates[row] = estimate;
            self.curvatures[row] = if self.parameters.has_curvature { estimate } else { 0.0 };
            self.stiffnesses[row] = if binds { self.parameters.penalties[row] } else { 0.0 };
        }
    }

    /// Leaves each constraint's element in `scratch`.
    fn penalize(&mut self, x: &[f64]) {
        self.problem.constraints(x, &mut self.scratch);
        for (row, value) in self.scratch.iter_mut().enumerate() {
            *value = 0.5 * self.parameters.estimate(&self.task, row, *value).powi(2)
                / self.parameters.penalties[row];
        }
    }

    /// Adds `Σ ρᵢ ∇cᵢ ∇cᵢ' v` over the binding constraints.
    fn add_stiffness(&mut self, v: &[f64], product: &mut [f64]) {
        for (row, factor) in self.scratch.iter_mut().enumerate() {
            *factor = self.stiffnesses[row] * row_product(&self.rows, &self.jacobian, row, v);
        }
        add_transposed_product(&self.rows, &self.jacobian, &self.scratch, product);
    }

    /// Fills `part` with the weighted objective's share, without evaluating one of weight zero.
    fn objective_part(&mut self, part: &mut [f64], evaluate: impl FnOnce(&mut dyn Constrained, &mut [f64])) {
        if self.parameters.objective == 0.0 {
            return part.fill(0.0);
        }
        evaluate(self.problem, part);
        scale(part, self.parameters.objective);
    }
}

fn stack(top: &Pattern, bottom: &Pattern) -> Arc<Pattern> {
    let rows = [top, bottom]
        .into_iter()
        .flat_map(|part| (0..part.height()).map(|row| part.row(row).iter().copied()));
    Arc::new(Pattern::from_rows(top.width(), rows))
}

impl PartiallySeparable for PenaltyFunction<'_> {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.elements.get_or_insert_with(|| stack(&self.objective, &self.rows)).clone()
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        let (objective, constraints) = values.split_at_mut(self.objective.height());
        self.objective_part(objective, |problem, part| problem.nufn(x, part));
        self.penalize(x);
        constraints.copy_from_slice(&self.scratch);
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        let (objective, constraints) = gradients.split_at_mut(self.objective.nonzeros());
        self.objective_part(objective, |problem, part| problem.nugr(x, part));
        self.linearize(x);
        constraints.copy_from_slice(&self.jacobian);
        for (row, &estimate) in self.estimates.iter().enumerate() {
            scale(&mut constraints[self.rows.range(row)], estimate);
        }
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        let (objective, constraints) = products.split_at_mut(self.objective.nonzeros());
        self.objective_part(objective, |problem, part| problem.nuprd(x, v, part));
        self.linearize(x);
        self.problem.constraint_products(x, v, constraints);
        for row in 0..self.rows.height() {
            let slope = self.stiffnesses[row] * row_product(&self.rows, &self.jacobian, row, v);
            for entry in self.rows.range(row) {
                constraints[entry] = self.curvatures[row] * constraints[entry] + slope * self.jacobian[entry];
            }
        }
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut objective = 0.0;
        self.objective_part(gradient, |problem, part| objective = problem.gradient(x, part));
        self.linearize(x);
        add_transposed_product(&self.rows, &self.jacobian, &self.estimates, gradient);
        let terms =
            self.estimates.iter().zip(&self.parameters.penalties).map(|(y, penalty)| 0.5 * y * y / penalty);
        self.parameters.objective * objective + terms.sum::<f64>()
    }

    fn product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        self.linearize(x);
        self.problem.lagrangian_product(x, self.parameters.objective, &self.curvatures, v, product);
        self.add_stiffness(v, product);
    }

    fn new_hessian(&mut self, apart_above: usize) -> Hessian {
        self.new_matrix(apart_above, false)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill_matrix(x, hessian);
    }

    fn new_split_hessian(&mut self, apart_above: usize) -> Hessian {
        self.new_matrix(apart_above, true)
    }

    fn split_hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.fill_matrix(x, hessian);
    }
}

impl PenaltyFunction<'_> {
    fn has_lagrangian(&self) -> bool {
        self.parameters.has_curvature || self.parameters.objective != 0.0
    }

    fn new_lagrangian(&mut self, apart_above: usize, is_split: bool) -> Hessian {
        match (self.has_lagrangian(), is_split) {
            (false, _) => Hessian::new([].into(), [].into(), no_rows(self.rows.width()), apart_above),
            (true, false) => self.problem.new_lagrangian_hessian(apart_above),
            (true, true) => self.problem.new_split_lagrangian_hessian(apart_above),
        }
    }

    /// Every constraint's gradient stays an unassembled rank-one term, so that `J'J` is never formed.
    fn new_matrix(&mut self, apart_above: usize, is_split: bool) -> Hessian {
        let mut hessian = self.new_lagrangian(apart_above, is_split);
        hessian.outer = stack(&hessian.outer, &self.rows);
        hessian.outer_values.resize(hessian.outer.nonzeros(), 0.0);
        hessian.weights.resize(hessian.outer.height(), 0.0);
        hessian
    }

    fn fill_matrix(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.linearize(x);
        let is_split = !hessian.negative_part.is_empty();
        let known = self.lagrangian.take().filter(|inner| inner.apart_above == hessian.apart_above);
        let mut inner = known.unwrap_or_else(|| self.new_lagrangian(hessian.apart_above, is_split));
        if self.has_lagrangian() {
            self.problem.lagrangian_hessian(x, self.parameters.objective, &self.curvatures, &mut inner);
        }
        hessian.negative_part.copy_from_slice(&inner.negative_part);
        hessian.values.copy_from_slice(&inner.values);
        for (whole, top, bottom) in [
            (&mut hessian.outer_values, &inner.outer_values, &self.jacobian),
            (&mut hessian.weights, &inner.weights, &self.stiffnesses),
        ] {
            whole[..top.len()].copy_from_slice(top);
            whole[top.len()..].copy_from_slice(bottom);
        }
        self.lagrangian = Some(inner);
    }
}
