//! Bounds and linear inequalities as one list of faces, the rows of Coleman and Li's `Ax ≥ b`.

use std::sync::Arc;

use sifopt_eval::Pattern;

use crate::Task;
use crate::linalg::sparse::{add_transposed_product, row_dots};
use crate::linalg::vector::dot;
use crate::problem::optimality::violation;

/// One finite side of a variable or of a constraint.
#[derive(Clone, Copy)]
pub(crate) struct Inequality {
    /// A variable, or `n` plus a constraint.
    pub(crate) form: usize,
    /// 1 for a lower bound, −1 for an upper one.
    pub(crate) sign: f64,
    pub(crate) bound: f64,
}

/// The functions `c(x) = Jx + offsets`.
pub(crate) struct LinearConstraints {
    pub(crate) pattern: Arc<Pattern>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) offsets: Vec<f64>,
}

impl LinearConstraints {
    /// The variables and coefficients of a row.
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let coefficients = &self.coefficients[self.pattern.range(row)];
        self.pattern.row(row).iter().zip(coefficients).map(|(&variable, &value)| (variable as usize, value))
    }

    /// `x` followed by `c(x)`.
    pub(crate) fn forms(&self, x: &[f64]) -> Vec<f64> {
        let mut forms = self.image(x);
        forms[x.len()..].iter_mut().zip(&self.offsets).for_each(|(value, offset)| *value += offset);
        forms
    }

    /// `d` followed by `Jd`.
    fn image(&self, direction: &[f64]) -> Vec<f64> {
        let mut image = [direction, &self.offsets].concat();
        row_dots(&self.pattern, |entry| self.coefficients[entry], direction, &mut image[direction.len()..]);
        image
    }

    /// `sum ← sum + J'y`.
    pub(crate) fn add_transposed(&self, y: &[f64], sum: &mut [f64]) {
        add_transposed_product(&self.pattern, &self.coefficients, y, sum);
    }
}

pub(crate) struct Polyhedron<'a> {
    pub(crate) task: Task<'a>,
    pub(crate) rows: LinearConstraints,
    /// The bounds' faces come first. A row in fixed variables alone has none.
    pub(crate) faces: Vec<Inequality>,
    /// For each variable and row, the squared length of its normal among the variables that are not fixed.
    pub(crate) squares: Vec<f64>,
}

impl<'a> Polyhedron<'a> {
    pub(crate) fn new(task: Task<'a>, rows: LinearConstraints) -> Self {
        let has_room = |(&lower, &upper): (&f64, &f64)| f64::from(lower.next_up() < upper);
        let mut squares: Vec<f64> = task.lower.iter().zip(task.upper).map(has_room).collect();
        for row in 0..rows.offsets.len() {
            squares.push(rows.row(row).map(|(variable, value)| squares[variable] * value * value).sum());
        }
        let lower = task.lower.iter().chain(task.constraint_lower);
        let ranges = lower.zip(task.upper.iter().chain(task.constraint_upper)).enumerate();
        let sides = ranges.flat_map(|(form, (&lower, &upper))| {
            [Inequality { form, sign: 1.0, bound: lower }, Inequality { form, sign: -1.0, bound: upper }]
        });
        let faces = sides.filter(|face| face.bound.is_finite() && squares[face.form] > 0.0).collect();
        Self { task, rows, faces, squares }
    }

    /// The number of variables.
    pub(crate) fn size(&self) -> usize {
        self.task.lower.len()
    }

    pub(crate) fn is_fixed(&self, variable: usize) -> bool {
        self.squares[variable] == 0.0
    }

    /// `Ax − b`.
    pub(crate) fn slacks(&self, x: &[f64]) -> Vec<f64> {
        let forms = self.rows.forms(x);
        self.faces.iter().map(|face| face.sign * (forms[face.form] - face.bound)).collect()
    }

    pub(crate) fn is_interior(&self, x: &[f64]) -> bool {
        self.slacks(x).iter().all(|&slack| slack > 0.0)
    }

    /// The largest violation of a general constraint.
    pub(crate) fn violation(&self, x: &[f64]) -> f64 {
        violation(&self.rows.forms(x)[x.len()..], self.task.constraint_lower, self.task.constraint_upper)
    }

    /// `Ad`.
    pub(crate) fn rates(&self, direction: &[f64]) -> Vec<f64> {
        let image = self.rows.image(direction);
        self.faces.iter().map(|face| face.sign * image[face.form]).collect()
    }

    /// For each variable and row, the sum of a value over its faces.
    pub(crate) fn gather(&self, value: impl Fn(usize, Inequality) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.squares.len()];
        self.faces.iter().enumerate().for_each(|(index, &face)| sums[face.form] += value(index, face));
        sums
    }

    /// The size of the terms whose sum is a face's slack, to which its rounding error is proportional.
    pub(crate) fn magnitude(&self, face: Inequality, x: &[f64]) -> f64 {
        let terms = face
            .form
            .checked_sub(self.size())
            .map_or(0.0, |row| self.rows.row(row).map(|(variable, value)| (value * x[variable]).abs()).sum());
        1.0 + face.bound.abs() + terms
    }

    /// Mirrors `direction` in a face.
    pub(crate) fn reflect(&self, face: usize, direction: &mut [f64]) {
        let form = self.faces[face].form;
        let Some(row) = form.checked_sub(self.size()) else { return direction[form] *= -1.0 };
        let (variables, normal): (Vec<_>, Vec<_>) =
            self.rows.row(row).filter(|&(j, _)| !self.is_fixed(j)).unzip();
        let along: Vec<f64> = variables.iter().map(|&variable| direction[variable]).collect();
        let factor = 2.0 * dot(&normal, &along) / self.squares[form];
        variables.iter().zip(normal).for_each(|(&variable, entry)| direction[variable] -= factor * entry);
    }
}

/// `β` of (3.1): the step to the boundary at these rates, and the blocking face.
pub(crate) fn first_blocking(slacks: &[f64], rates: &[f64]) -> (f64, usize) {
    let falling = slacks.iter().zip(rates).enumerate().filter(|(_, (_, rate))| **rate < 0.0);
    let distances = falling.map(|(face, (slack, rate))| (slack.max(0.0) / -rate, face));
    distances.fold((f64::INFINITY, 0), |first, next| if next.0 < first.0 { next } else { first })
}
