//! The model's matrix, `B = H + 2θN + μD`.
//!
//! `N` is the sum of the negative parts of the elements' Hessians, negated. So `H + 2N = Σ |Hₑ|`, and
//! `D` is the diagonal of that sum.

use sifopt_eval::Hessian;

use crate::linalg::sparse::add_rank_one_diagonal;
use crate::linalg::vector::{add_scaled, refill};
use crate::trust_region::model::{QuadraticModel, zero_if_not_finite};

// These were chosen on the unconstrained problems of CUTEst.
/// `θ` rises by this factor when `B` is not definite, and falls by that one after a good step.
const THETA_RISE: f64 = 3.0;
const THETA_FALL: f64 = 4.0;
/// The same for `μ`, both ways.
const MU_FACTOR: f64 = 10.0;
/// The least values that `θ` and `μ` take when `B` is not definite without them.
const FIRST_THETA: f64 = 1e-3;
const FIRST_MU: f64 = 1e-8;
/// A `μ` that does little more than outweigh rounding.
const SMALLEST_MU: f64 = 1e-12;
/// A `θ` that changes the model much.
const LARGE_THETA: f64 = 0.05;
/// A step is good from this ratio.
const GOOD: f64 = 0.5;
/// A variable without curvature is scaled by this share of its slope over its size.
const GRADIENT_SCALE: f64 = 1e-2;

pub(super) struct ConvexModel {
    /// `H + 2θN`, with `N` beside it.
    pub(super) matrix: Hessian,
    /// The weights of the rank-one terms of `H`.
    weights: Vec<f64>,
    /// The variable and the position of each entry on the diagonal.
    diagonal: Vec<(u32, u32)>,
    /// `D`.
    pub(super) scales: Vec<f64>,
    pub(super) theta: f64,
    pub(super) mu: f64,
    /// Whether `N` is other than zero.
    pub(super) has_negative_part: bool,
    /// Whether `θ` or `μ` had to rise at this point.
    was_convexified: bool,
}

impl ConvexModel {
    /// Rank-one terms in more than `apart_above` variables stay unassembled.
    pub(super) fn new(model: &mut QuadraticModel, apart_above: usize, (theta, mu): (f64, f64)) -> Self {
        let matrix = match model.run.settings.no_elements {
            true => model.function.new_hessian(apart_above),
            false => model.function.new_split_hessian(apart_above),
        };
        let entries = matrix.rows.iter().zip(&*matrix.columns).zip(0..);
        let diagonal =
            entries.filter(|((row, column), _)| row == column).map(|((&row, _), at)| (row, at)).collect();
        let (weights, scales) = (Vec::new(), vec![0.0; model.size()]);
        Self {
            matrix,
            weights,
            diagonal,
            scales,
            theta,
            mu,
            has_negative_part: false,
            was_convexified: false,
        }
    }

    /// Evaluates `H`, `N` and `D` at the model's point.
    pub(super) fn load(&mut self, model: &mut QuadraticModel) {
        let (matrix, point) = (&mut self.matrix, &model.point);
        let uses_elements = !model.run.settings.no_elements;
        model.run.evaluations.hessians += 1;
        if uses_elements {
            model.function.split_hessian(&point.x, matrix);
        } else {
            model.function.hessian(&point.x, matrix);
        }
        for values in
            [&mut matrix.values, &mut matrix.negative_part, &mut matrix.outer_values, &mut matrix.weights]
        {
            zero_if_not_finite(values);
        }
        self.weights.clone_from(&matrix.weights);
        self.has_negative_part = uses_elements
            && (matrix.negative_part.iter().any(|&entry| entry != 0.0)
                || self.weights.iter().any(|&w| w < 0.0));

        self.scales.fill(0.0);
        for &(variable, at) in &self.diagonal {
            let negative = matrix.negative_part.get(at as usize).unwrap_or(&0.0);
            self.scales[variable as usize] = (matrix.values[at as usize] + 2.0 * negative).abs();
        }
        matrix.weights.iter_mut().for_each(|weight| *weight = weight.abs());
        add_rank_one_diagonal(matrix, &mut self.scales);
        for ((scale, x), g) in self.scales.iter_mut().zip(&point.x).zip(&point.gradient) {
            let size = scale.max(GRADIENT_SCALE * g.abs() / x.abs().max(1.0));
            *scale = if size > 1e-150 { size } else { 1.0 };
        }
        let theta = std::mem::take(&mut self.theta);
        self.set_theta(theta);
        self.was_convexified = false;
    }

    pub(super) fn set_theta(&mut self, theta: f64) {
        let Hessian { values, negative_part, weights, .. } = &mut self.matrix;
        let factor = if self.has_negative_part { 2.0 * theta } else { 0.0 };
        if self.has_negative_part {
            add_scaled(values, 2.0 * (theta - self.theta), negative_part);
        }
        refill(weights, self.weights.iter().map(|w| w + factor * (-w).max(0.0)));
        self.theta = theta;
    }

    /// Whether `θ` shows that the function is far from convex here.
    pub(super) fn is_far_from_hessian(&self) -> bool {
        self.has_negative_part && self.theta >= LARGE_THETA
    }

    /// Raises `θ` or `μ`, once `B` has proved not to be positive definite.
    pub(super) fn convexify(&mut self) {
        self.was_convexified = true;
        if self.has_negative_part && self.theta < 1.0 {
            // From θ = ½ only singularity or rounding can be the cause.
            if self.theta >= 0.5 {
                self.mu = (MU_FACTOR * self.mu).max(SMALLEST_MU);
            }
            self.set_theta((THETA_RISE * self.theta).clamp(FIRST_THETA, 1.0));
        } else {
            self.mu = (MU_FACTOR * self.mu).max(FIRST_MU);
        }
    }

    /// Sets `θ` and `μ` for the next point, after a step of this `ratio` and this `share` of the model's minimizer.
    pub(super) fn learn(&mut self, share: f64, ratio: f64) {
        if share < 1.0 {
            (self.theta, self.mu) = ((2.0 * self.theta).min(1.0), (self.mu / share).max(SMALLEST_MU));
        } else if ratio > GOOD {
            // A θ that has only just been raised would fail again.
            self.theta /= if self.was_convexified { 1.0 } else { THETA_FALL };
            self.mu /= MU_FACTOR * share;
        }
    }

    pub(super) fn times(&self, v: &[f64], product: &mut [f64]) {
        self.matrix.times(v, product);
        product
            .iter_mut()
            .zip(&self.scales)
            .zip(v)
            .for_each(|((product, scale), v)| *product += self.mu * scale * v);
    }
}
