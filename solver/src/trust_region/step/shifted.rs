//! Factorizations of the model's Hessian plus a multiple of the identity.

use sifopt_eval::{Hessian, Pattern};

use super::MOST_FLOPS;
use crate::linalg::Factorization;
use crate::linalg::vector::{dot, max_norm};
use crate::problem::run::Run;
use crate::trust_region::model::QuadraticModel;

/// `None` until the pattern is analysed, and `Some(None)` if the factors are too large.
#[derive(Default)]
pub(super) struct Shifted(Option<Option<Factorization>>);

impl Shifted {
    /// Analyses the pattern of the assembled Hessian and of any `rows` below it, the first time.
    pub(super) fn analysed(
        &mut self,
        hessian: &Hessian,
        rows: Option<&Pattern>,
        run: &mut Run,
    ) -> Option<&mut Factorization> {
        self.0.get_or_insert_with(|| Factorization::analyse(hessian, rows, MOST_FLOPS, run).ok()).as_mut()
    }

    /// The latest factors.
    pub(super) fn factors(&mut self) -> Option<&mut Factorization> {
        self.0.as_mut()?.as_mut()
    }

    /// Whether `H + shift · I` is positive definite; `None` if it cannot be factorized.
    pub(super) fn factorize(&mut self, model: &mut QuadraticModel, shift: f64) -> Option<bool> {
        let hessian = model.hessian.matrix();
        self.analysed(hessian, None, model.run)?.factorize(hessian, &[], &|_| shift, model.run).is_definite()
    }

    /// Solves in place with the last factors, which must be positive definite.
    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        self.factors().into_iter().for_each(|factors| factors.solve(vector));
    }

    /// Whether the Hessian has an eigenvalue too negative to be due to rounding or to the tolerance.
    pub(super) fn is_saddle(&mut self, model: &mut QuadraticModel) -> bool {
        model.assemble();
        let margin = 1e-10 * norm_bound(model.hessian.matrix()) + model.run.settings.tolerance;
        self.factorize(model, margin.max(f64::MIN_POSITIVE)) == Some(false)
    }
}

/// An upper bound on the spectral norm.
pub(crate) fn norm_bound(hessian: &Hessian) -> f64 {
    let mut sums = vec![0.0; hessian.outer.width()];
    for ((&row, &column), value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
        sums[row as usize] += value.abs();
        sums[column as usize] += if row == column { 0.0 } else { value.abs() };
    }
    let term = |(term, weight): (usize, &f64)| {
        let u = &hessian.outer_values[hessian.outer.range(term)];
        weight.abs() * dot(u, u)
    };
    max_norm(&sums) + hessian.weights.iter().enumerate().map(term).sum::<f64>()
}
