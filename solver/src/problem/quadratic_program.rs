//! A linear or quadratic program, held as its matrices.

use std::sync::Arc;

use sifopt_eval::Hessian;

use super::NonlinearProgram;
use crate::linalg::Factorization;
use crate::linalg::sparse::{add_transposed_product, row_dots};
use crate::linalg::vector::{add_scaled, dot, is_finite, larger};
use crate::{Pattern, Task};

/// Passes of Ruiz's equilibration. Each takes the square root of the spread of the norms.
const SCALING_PASSES: usize = 4;

/// Minimize `constant + g'x + ½ x'Qx`, with bounds on `x` and on `Ax`.
pub(crate) struct QuadraticProgram {
    pub(crate) constant: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) hessian: Hessian,
    pub(crate) pattern: Arc<Pattern>,
    /// The entries of `A`.
    pub(crate) matrix: Vec<f64>,
    /// The lower bounds of the `n` variables, and then of the `m` rows.
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl QuadraticProgram {
    /// Evaluates the derivatives at the origin. `None` if the problem is of another kind, or they are not finite.
    pub(crate) fn new(program: &mut NonlinearProgram) -> Option<Self> {
        program.is_quadratic.then_some(())?;
        let (task, pattern) = (program.task, program.pattern.clone());
        let origin = vec![0.0; pattern.width()];
        let at = program.evaluate(&origin);
        let mut hessian = program.problem.new_lagrangian_hessian(Factorization::apart_above(origin.len()));
        program.run.evaluations.hessians += 1;
        program.problem.lagrangian_hessian(&origin, 1.0, &vec![0.0; at.c.len()], &mut hessian);
        let parts = [&hessian.values, &hessian.outer_values, &hessian.weights];
        (at.is_finite() && parts.iter().all(|part| is_finite(part))).then_some(())?;
        let joined = |variables: &[f64], rows: &[f64]| {
            variables.iter().copied().chain(rows.iter().zip(&at.c).map(|(bound, c)| bound - c)).collect()
        };
        let (lower, upper) =
            (joined(task.lower, task.constraint_lower), joined(task.upper, task.constraint_upper));
        Some(Self {
            constant: at.objective,
            gradient: at.gradient,
            hessian,
            pattern,
            matrix: at.jacobian,
            lower,
            upper,
        })
    }

    /// The numbers of variables and of rows.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.pattern.width(), self.pattern.height())
    }

    /// The bounds, in the form that the optimality test takes.
    pub(crate) fn task(&self) -> Task<'_> {
        let n = self.pattern.width();
        Task::new(&[], &self.lower[..n], &self.upper[..n]).with_constraints(
            &self.lower[n..],
            &self.upper[n..],
            &[],
        )
    }

    /// The columns and the coefficients of a row.
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let columns = self.pattern.row(row).iter().map(|&column| column as usize);
        columns.zip(self.matrix[self.pattern.range(row)].iter().copied())
    }

    /// Writes the objective's gradient, and returns its value.
    pub(crate) fn objective(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.hessian.times(x, gradient);
        let curved = 0.5 * dot(x, gradient);
        add_scaled(gradient, 1.0, &self.gradient);
        self.constant + dot(x, &self.gradient) + curved
    }

    /// Overwrites `product` with `Ax`.
    pub(crate) fn times(&self, x: &[f64], product: &mut [f64]) {
        row_dots(&self.pattern, |entry| self.matrix[entry], x, product);
    }

    /// Adds `A'y` to `sum`.
    pub(crate) fn add_transposed(&self, y: &[f64], sum: &mut [f64]) {
        add_transposed_product(&self.pattern, &self.matrix, y, sum);
    }

    /// Scales the rows and columns of `A` toward a largest entry of one (Ruiz, 2001), by powers of
    /// two. Returns the factors that take the new `x`, and then the new multipliers, to the old.
    pub(crate) fn equilibrate(&mut self) -> Vec<f64> {
        let (n, m) = self.size();
        let (mut scales, mut norms) = (vec![1.0; n + m], vec![0.0; n + m]);
        for _ in 0..SCALING_PASSES {
            norms.fill(0.0);
            for row in 0..m {
                let mut most = 0.0;
                for (column, value) in self.row(row) {
                    let size = value.abs() * scales[column] * scales[n + row];
                    (norms[column], most) = (larger(norms[column], size), larger(most, size));
                }
                norms[n + row] = most;
            }
            if norms.iter().all(|&norm| norm == 0.0 || (0.5..=2.0).contains(&norm)) {
                break;
            }
            scales
                .iter_mut()
                .zip(&norms)
                .filter(|(_, norm)| **norm > 0.0)
                .for_each(|(scale, norm)| *scale /= norm.sqrt());
        }
        // Clearing the significand rounds down to a power of two.
        scales.iter_mut().for_each(|scale| *scale = f64::from_bits((*scale * 1.5).to_bits() >> 52 << 52));
        let of = |index: u32| scales[index as usize];
        for (value, (row, column)) in self.matrix.iter_mut().zip(self.pattern.entries()) {
            *value *= of(n as u32 + row) * of(column);
        }
        let Hessian { rows, columns, values, outer, outer_values, .. } = &mut self.hessian;
        values
            .iter_mut()
            .zip(rows.iter().zip(&**columns))
            .for_each(|(value, (&i, &j))| *value *= of(i) * of(j));
        outer_values.iter_mut().zip(outer.columns()).for_each(|(value, &column)| *value *= of(column));
        self.gradient.iter_mut().zip(&scales).for_each(|(value, scale)| *value *= scale);
        for (index, &scale) in scales.iter().enumerate() {
            let factor = if index < n { 1.0 / scale } else { scale };
            self.lower[index] *= factor;
            self.upper[index] *= factor;
        }
        scales
    }
}
