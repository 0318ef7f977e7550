//! The last test of a certificate: that it is exact for a matrix whose every entry is close to the problem's.
//!
//! A test in norms passes along a chain such as `xᵢ₊₁ ≥ 2xᵢ`, where only the smallest entry of the
//! certificate is at fault, although the problem has a solution far away.

use crate::linalg::vector::{dot, max_norm};
use crate::problem::QuadraticProgram;

/// Each sum that must vanish may be this share of its own terms.
const CANCELLATION: f64 = 1e-6;
/// An iterate's entries that belong at zero are only small. Those below each of these shares of the largest are dropped in turn.
const CUTS: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-6, 1e-3];

fn holds_for_some_cut(vector: &[f64], holds: impl Fn(&[f64]) -> bool) -> bool {
    let largest = max_norm(vector);
    let without = |cut: f64| vector.iter().map(move |&v| if v.abs() > cut * largest { v } else { 0.0 });
    CUTS.into_iter().any(|cut| holds(&without(cut).collect::<Vec<_>>()))
}

/// A sum, and the sum of its terms' magnitudes.
#[derive(Clone, Copy, Default)]
struct Sum(f64, f64);

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self(self.0 + term, self.1 + term.abs())
    }

    fn vanishes(self) -> bool {
        self.0.abs() <= CANCELLATION * self.1
    }
}

/// Whether `y` proves by Farkas's lemma that there is no feasible point.
pub(super) fn proves_infeasible(qp: &QuadraticProgram, y: &[f64]) -> bool {
    let bound = |index: usize, factor: f64| if factor > 0.0 { qp.lower[index] } else { qp.upper[index] };
    holds_for_some_cut(y, |y| {
        let mut sums = vec![Sum::default(); qp.size().0];
        for (row, y) in y.iter().enumerate() {
            qp.row(row).for_each(|(column, value)| sums[column] = sums[column].plus(y * value));
        }
        sums.extend(y.iter().map(|y| Sum::default().plus(-y)));
        let term = |(index, sum): (usize, &Sum)| match bound(index, sum.0) {
            bound if bound.is_infinite() && sum.vanishes() => 0.0,
            bound => sum.0 * bound,
        };
        sums.iter().enumerate().map(term).sum::<f64>() > 0.0
    })
}

/// Whether the objective falls linearly along `ray`, and no bound is in its way.
pub(super) fn proves_unbounded(qp: &QuadraticProgram, ray: &[f64]) -> bool {
    let is_open = |index: usize, change: f64| {
        if change > 0.0 { qp.upper[index] } else { qp.lower[index] }.is_infinite()
    };
    let ray: Vec<f64> =
        ray.iter().enumerate().map(|(j, &change)| if is_open(j, change) { change } else { 0.0 }).collect();
    holds_for_some_cut(&ray, |ray| {
        let row_is_open = |row: usize| {
            let change =
                qp.row(row).fold(Sum::default(), |sum, (column, value)| sum.plus(value * ray[column]));
            change.vanishes() || is_open(ray.len() + row, change.0)
        };
        let (hessian, mut curvature) = (&qp.hessian, Sum::default());
        for ((&i, &j), value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
            curvature =
                curvature.plus(if i == j { 1.0 } else { 2.0 } * value * ray[i as usize] * ray[j as usize]);
        }
        for (term, weight) in hessian.weights.iter().enumerate() {
            let entries =
                hessian.outer.row(term).iter().zip(&hessian.outer_values[hessian.outer.range(term)]);
            let Sum(along, size) = entries.fold(Sum::default(), |sum, (&j, u)| sum.plus(u * ray[j as usize]));
            curvature = Sum(curvature.0 + weight * along * along, curvature.1 + weight.abs() * size * size);
        }
        // The curvature is of second order in the ray's error.
        let is_flat = curvature.0 <= CANCELLATION.powi(2) * curvature.1;
        dot(&qp.gradient, ray) < 0.0 && is_flat && (0..qp.size().1).all(row_is_open)
    })
}
