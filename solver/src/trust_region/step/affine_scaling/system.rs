//! Systems in `B + σI + A'WA`, for a diagonal `W`, solved without forming the product.

use sifopt_eval::Hessian;

use super::polyhedron::Polyhedron;
use crate::problem::run::Run;
use crate::trust_region::step::shifted::Shifted;

/// Faces that are dependent and all but binding would make the system singular. A row's weight
/// stays below the reciprocal of this, for a normal of length 1.
const REGULARIZATION: f64 = 1e-15;

#[derive(Default)]
pub(super) struct ScaledSystem {
    factorization: Shifted,
    /// For each variable and row, the sum of its faces' weights.
    weights: Vec<f64>,
}

impl ScaledSystem {
    /// Whether the matrix is positive definite; `None` if the work had to be given up.
    pub(super) fn factorize(
        &mut self,
        polyhedron: &Polyhedron,
        (hessian, shift): (&Hessian, f64),
        face_weight: impl Fn(usize) -> f64,
        run: &mut Run,
    ) -> Option<bool> {
        let rows = &polyhedron.rows;
        let factorization = self.factorization.analysed(hessian, Some(&rows.pattern), run)?;
        self.weights = polyhedron.gather(|face, _| face_weight(face));
        let diagonal = |form: usize| match self.weights[form] {
            _ if form < polyhedron.size() && polyhedron.is_fixed(form) => f64::INFINITY,
            weight if form < polyhedron.size() => shift + weight,
            weight => -(1.0 / weight).max(REGULARIZATION * polyhedron.squares[form]),
        };
        factorization.factorize(hessian, &rows.coefficients, &diagonal, run).is_definite()
    }

    /// Solves for `factor · right_side`. Returns the solution `d`, followed by `Jd` as the system
    /// has it, which is accurate even where the product would be all rounding.
    pub(super) fn solve(&mut self, factor: f64, right_side: &[f64]) -> Vec<f64> {
        let mut vector: Vec<f64> = right_side.iter().map(|entry| factor * entry).collect();
        vector.resize(self.weights.len(), 0.0);
        if let Some(factorization) = self.factorization.factors()
            && factorization.solve_refined(&mut vector) > 1e-10
        {
            factorization.pivot_more_carefully();
        }
        for (entry, &weight) in vector.iter_mut().zip(&self.weights).skip(right_side.len()) {
            *entry = if weight > 0.0 { *entry / weight } else { 0.0 };
        }
        vector
    }
}
