//! The Newton equations of a convex quadratic program.
//!
//! The unknowns `w` are the variables `x` and the rows' values `s`, with `Ax − s = 0`. Each finite
//! bound has a slack `t > 0` and a multiplier `z > 0`, and like a row it need hold only in the limit.
//! Eliminating `s`, `t` and `z` leaves `[Q + Σ + ρI, A'; A, −D − δI]`. The regularization `ρ, δ`
//! is that of a proximal term at the iterate, so it does not move the solution (Friedlander and Orban, 2012).

use crate::linalg::vector::add_scaled;
use crate::linalg::{Factorization, Inertia, Monitor};
use crate::problem::QuadraticProgram;

/// One finite bound, `sign · (w[index] − limit) ≥ 0`.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) index: usize,
    pub(super) sign: f64,
    pub(super) limit: f64,
}

/// A primal-dual point, or a change to one.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) w: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) t: Vec<f64>,
    pub(super) z: Vec<f64>,
}

impl Point {
    pub(super) fn add(&mut self, [primal, dual]: [f64; 2], change: &Self) {
        add_scaled(&mut self.w, primal, &change.w);
        add_scaled(&mut self.t, primal, &change.t);
        add_scaled(&mut self.y, dual, &change.y);
        add_scaled(&mut self.z, dual, &change.z);
    }
}

/// What is left of the linear optimality conditions.
#[derive(Clone)]
pub(super) struct Residuals {
    /// The Lagrangian's gradient by `w`.
    pub(super) dual: Vec<f64>,
    /// `Ax − s`.
    pub(super) rows: Vec<f64>,
    /// `sign · (w − limit) − t`.
    pub(super) bounds: Vec<f64>,
}

pub(super) struct NewtonSystem {
    pub(super) qp: QuadraticProgram,
    pub(super) bounds: Vec<Bound>,
    pub(super) factorization: Factorization,
    /// `ρ` and `δ`.
    pub(super) regularization: [f64; 2],
    /// `Σ + ρ` for a variable, and `D = 1 / Σ` for a row, which is zero for an equation.
    diagonal: Vec<f64>,
    /// `1 / t`.
    inverses: Vec<f64>,
    vector: Vec<f64>,
}

impl NewtonSystem {
    pub(super) fn new(qp: QuadraticProgram, factorization: Factorization) -> Self {
        let mut bounds = Vec::new();
        for (index, (&lower, &upper)) in qp.lower.iter().zip(&qp.upper).enumerate() {
            let both = [(lower, 1.0), (upper, -1.0)].map(|(limit, sign)| Bound { index, sign, limit });
            bounds.extend(both.iter().filter(|bound| lower < upper && bound.limit.is_finite()));
        }
        let (vector, inverses) = (vec![0.0; qp.lower.len()], vec![0.0; bounds.len()]);
        Self {
            qp,
            bounds,
            factorization,
            regularization: [0.0; 2],
            diagonal: vector.clone(),
            inverses,
            vector,
        }
    }

    pub(super) fn zeros(&self) -> (Point, Residuals) {
        let [w, y, t] =
            [self.vector.len(), self.qp.size().1, self.bounds.len()].map(|length| vec![0.0; length]);
        (
            Point { w: w.clone(), y: y.clone(), t: t.clone(), z: t.clone() },
            Residuals { dual: w, rows: y, bounds: t },
        )
    }

    /// Overwrites the dual and row residuals with the terms that are linear in `point`.
    pub(super) fn apply(&self, point: &Point, residuals: &mut Residuals) {
        let ((n, _), Residuals { dual, rows, .. }) = (self.qp.size(), residuals);
        self.qp.hessian.times(&point.w[..n], &mut dual[..n]);
        self.qp.add_transposed(&point.y, &mut dual[..n]);
        for (row, y) in point.y.iter().enumerate() {
            dual[n + row] = if self.qp.lower[n + row] < self.qp.upper[n + row] { -y } else { 0.0 };
        }
        self.bounds.iter().zip(&point.z).for_each(|(bound, z)| dual[bound.index] -= bound.sign * z);
        self.qp.times(&point.w[..n], rows);
        add_scaled(rows, -1.0, &point.w[n..]);
    }

    pub(super) fn find_residuals(&self, point: &Point, residuals: &mut Residuals) {
        self.apply(point, residuals);
        add_scaled(&mut residuals.dual, 1.0, &self.qp.gradient);
        for ((residual, bound), t) in residuals.bounds.iter_mut().zip(&self.bounds).zip(&point.t) {
            *residual = bound.sign * (point.w[bound.index] - bound.limit) - t;
        }
    }

    pub(super) fn factorize(&mut self, point: &Point, monitor: &mut dyn Monitor) -> Inertia {
        let ((n, _), [primal, dual]) = (self.qp.size(), self.regularization);
        self.diagonal[..n].fill(primal);
        self.diagonal[n..].fill(f64::MIN_POSITIVE.sqrt());
        self.inverses.iter_mut().zip(&point.t).for_each(|(inverse, t)| *inverse = 1.0 / t);
        for ((bound, z), inverse) in self.bounds.iter().zip(&point.z).zip(&self.inverses) {
            self.diagonal[bound.index] += z * inverse;
        }
        for (index, entry) in self.diagonal.iter_mut().enumerate().skip(n) {
            *entry = if self.qp.lower[index] < self.qp.upper[index] { 1.0 / *entry } else { 0.0 };
        }
        let entry =
            |index: usize| if index < n { self.diagonal[index] } else { -self.diagonal[index] - dual };
        self.factorization.factorize(&self.qp.hessian, &self.qp.matrix, &entry, monitor)
    }

    /// The step that cancels the `residuals` and adds `changes` to the products `t z`, to first order.
    pub(super) fn solve(&mut self, point: &Point, residuals: &Residuals, changes: &[f64], step: &mut Point) {
        let (n, count) = (self.qp.size().0, self.bounds.len());
        let (z, inverses, changes, gaps) =
            (&point.z[..count], &self.inverses[..count], &changes[..count], &residuals.bounds[..count]);
        self.vector.iter_mut().zip(&residuals.dual).for_each(|(entry, residual)| *entry = -residual);
        for (k, bound) in self.bounds.iter().enumerate() {
            self.vector[bound.index] += bound.sign * (changes[k] - z[k] * gaps[k]) * inverses[k];
        }
        step.w[n..].copy_from_slice(&self.vector[n..]);
        for ((entry, diagonal), residual) in
            self.vector[n..].iter_mut().zip(&self.diagonal[n..]).zip(&residuals.rows)
        {
            *entry = *entry * diagonal - residual;
        }
        self.factorization.solve(&mut self.vector);
        step.w[..n].copy_from_slice(&self.vector[..n]);
        step.y.copy_from_slice(&self.vector[n..]);
        for ((s, y), diagonal) in step.w[n..].iter_mut().zip(&step.y).zip(&self.diagonal[n..]) {
            *s = (*s + y) * diagonal;
        }
        for (k, ((bound, dt), dz)) in self.bounds.iter().zip(&mut step.t).zip(&mut step.z).enumerate() {
            *dt = bound.sign * step.w[bound.index] + gaps[k];
            *dz = (changes[k] - z[k] * *dt) * inverses[k];
        }
    }
}
