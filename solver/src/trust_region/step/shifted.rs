//! Factorizations of the model's Hessian plus a multiple of the identity.

use sifopt_eval::Hessian;

use crate::linalg::vector::{dot, max_norm};
use crate::linalg::{Factorization, Inertia};
use crate::trust_region::model::QuadraticModel;

/// A factorization that would take more operations than this is not started.
pub(crate) const MOST_FLOPS: f64 = 1e12;

#[derive(Default)]
pub(super) enum Shifted {
    #[default]
    Unanalysed,
    Ready(Box<Factorization>),
    TooLarge,
}

impl Shifted {
    /// Assembles the Hessian, and says whether it can be factorized.
    pub(super) fn is_available(&mut self, model: &mut QuadraticModel<'_, '_>) -> bool {
        model.assemble();
        if let Self::Unanalysed = self {
            let analysis = Factorization::analyse(model.hessian.matrix(), None, MOST_FLOPS, model.run);
            *self = analysis.map_or(Self::TooLarge, |factorization| Self::Ready(Box::new(factorization)));
        }
        matches!(self, Self::Ready(_))
    }

    /// Whether `H + shift · I` is positive definite; `None` if the work had to be given up.
    pub(super) fn factorize(&mut self, model: &mut QuadraticModel<'_, '_>, shift: f64) -> Option<bool> {
        let Self::Ready(factorization) = self else { return None };
        let inertia = factorization.factorize(model.hessian.matrix(), &[], &|_| shift, model.run);
        if inertia == Inertia::Abandoned {
            *self = Self::TooLarge;
        }
        inertia.is_definite()
    }

    /// Solves in place with the last factors, which must be positive definite.
    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        if let Self::Ready(factorization) = self {
            factorization.solve(vector);
        }
    }

    /// Whether the Hessian has an eigenvalue too negative to be due to rounding or to the tolerance.
    pub(super) fn is_saddle(&mut self, model: &mut QuadraticModel<'_, '_>) -> bool {
        if !self.is_available(model) {
            return false;
        }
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
