//! The choice between factorizations and conjugate gradients, by their predicted work.
//!
//! Work is counted in the nanoseconds that it typically takes, and never measured, so that the same
//! input always gives the same steps.

use super::Face;
use super::direct::Direct;
use super::iterative::Iterative;
use crate::linalg::Factorization;
use crate::linalg::sparse::add_rank_one_diagonal;
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::step::MOST_FLOPS;

// The first three were chosen on CUTEst, and the last is about 3 GB.
/// A factorization that takes less is always used.
const CHEAP: f64 = 5e6;
/// So is one if two of them cost less than this many products.
const FEW_PRODUCTS: usize = 100;
/// Once conjugate gradients have failed to pay, this many steps are left to factorizations.
const DIRECT_STREAK: u32 = 8;
/// A Hessian with more entries is never assembled.
const MOST_ENTRIES: f64 = 2e8;

#[derive(Default)]
pub(super) struct Subproblem {
    /// Whether the Hessian is assembled; `None` before the first point.
    is_assembled: Option<bool>,
    direct: Option<Direct>,
    iterative: Iterative,
    /// The magnitudes on the Hessian's diagonal.
    diagonal: Vec<f64>,
    /// The products that conjugate gradients may use before a factorization takes over; zero to skip them.
    most_products: usize,
    /// How many products cost as much as two factorizations, however cheap; zero if there are none.
    pub(super) products_per_face: usize,
    direct_steps_left: u32,
}

impl Subproblem {
    pub(super) fn prepare(&mut self, model: &mut QuadraticModel) {
        self.invalidate();
        self.direct_steps_left = self.direct_steps_left.saturating_sub(1);
        if self.is_assembled.is_none() {
            self.analyse(model);
        }
        if self.is_assembled == Some(false) {
            return self.diagonal.resize(model.size(), 1.0);
        }
        model.assemble();
        let hessian = model.hessian.matrix();
        self.diagonal.clear();
        self.diagonal.resize(model.size(), 0.0);
        for ((&row, &column), value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
            if row == column {
                self.diagonal[row as usize] = *value;
            }
        }
        add_rank_one_diagonal(hessian, &mut self.diagonal);
        self.diagonal.iter_mut().for_each(|entry| *entry = entry.abs().min(1e200));
    }

    fn analyse(&mut self, model: &mut QuadraticModel) {
        let (n, pattern) = (model.size(), &model.pattern);
        let lengths = (0..pattern.height()).map(|element| pattern.row(element).len());
        let squares: f64 = lengths
            .filter(|&length| length <= Factorization::apart_above(n))
            .map(|length| (length * length) as f64)
            .sum();
        self.most_products = 2 * n + 10;
        self.is_assembled = Some(0.5 * squares.min((n as f64).powi(2)) <= MOST_ENTRIES);
        if self.is_assembled == Some(false) {
            return;
        }
        model.assemble();
        let hessian = model.hessian.matrix();
        let Ok(factorization) = Factorization::analyse(hessian, None, MOST_FLOPS, model.run) else { return };
        let entries = (hessian.values.len() + hessian.outer.nonzeros()).min(3 * model.pattern.nonzeros());
        let products = (2.0 * factorization.work() / (2 * entries + 8 * n + 1) as f64) as usize;
        self.most_products =
            if factorization.work() < CHEAP || products < FEW_PRODUCTS { 0 } else { products };
        self.products_per_face = products;
        self.direct = Some(Direct::new(factorization));
    }

    pub(super) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    pub(super) fn invalidate(&mut self) {
        self.direct.iter_mut().for_each(Direct::invalidate);
    }

    pub(super) fn direct(&mut self) -> Option<&mut Direct> {
        self.direct.as_mut()
    }

    /// Replaces the scaled `step`, at which the model's gradient is `slopes`, by a better one.
    pub(super) fn solve(
        &mut self,
        model: &mut QuadraticModel,
        face: &Face,
        slopes: &[f64],
        step: &mut [f64],
    ) -> &'static str {
        if self.most_products > 0 && self.direct_steps_left == 0 {
            let is_finished =
                self.iterative.solve(model, face, (slopes, &self.diagonal), self.most_products, step);
            if is_finished || self.direct.is_none() {
                return "cg";
            }
            self.direct_steps_left = DIRECT_STREAK;
        }
        let mut found = vec![0.0; step.len()];
        let solve = |direct: &mut Direct| direct.solve(model.hessian.matrix(), face, &mut found, model.run);
        if self.direct.as_mut().and_then(solve).is_some() {
            step.copy_from_slice(&found);
        }
        "newton"
    }
}
