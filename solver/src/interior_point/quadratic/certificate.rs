//! What can be proved of a quadratic program: that it is convex, infeasible or unbounded, and how
//! far an objective can be from the optimal one.

use super::componentwise::{proves_infeasible, proves_unbounded};
use crate::linalg::vector::{dot, larger, largest, max_norm, smaller};
use crate::linalg::{Factorization, Inertia, Monitor};
use crate::problem::QuadraticProgram;

/// Negative curvature of this size, relative to the diagonal of `Q`, is put down to rounding.
const CURVATURE_ROUNDING: f64 = 1e-9;
/// A certificate must rule out all points up to this many times the size of the iterate.
const RADIUS: f64 = 1e8;
/// The same, for one that is only a sign.
const NEAR_RADIUS: f64 = 10.0;
/// The error that is put down to rounding in a sum, relative to its terms.
const SUM_ROUNDING: f64 = 1e-12;

/// What a certificate shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    None,
    /// There is no solution of about the iterate's size.
    Nearby,
    Proof,
}

/// The diagonal of `Q` without its rank-one terms, and the sum of the other magnitudes in each row.
fn gershgorin_discs(qp: &QuadraticProgram) -> Vec<(f64, f64)> {
    let (hessian, mut discs) = (&qp.hessian, vec![(0.0, 0.0); qp.size().0]);
    for ((&i, &j), &value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
        if i == j {
            discs[i as usize].0 = value;
        } else {
            discs[i as usize].1 += value.abs();
            discs[j as usize].1 += value.abs();
        }
    }
    discs
}

/// Whether `Q` is positive semidefinite, if that shows without a factorization.
pub(super) fn is_plainly_convex(qp: &QuadraticProgram) -> Option<bool> {
    let (hessian, discs) = (&qp.hessian, gershgorin_discs(qp));
    let slack = 1.0 + CURVATURE_ROUNDING;
    if hessian.weights.iter().all(|&weight| weight >= 0.0)
        && discs.iter().all(|disc| slack * disc.0 >= disc.1)
    {
        return Some(true);
    }
    let mut entries = hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values);
    let has_negative_minor = entries.any(|((&i, &j), value)| {
        let (a, b) = (discs[i as usize].0, discs[j as usize].0);
        a < 0.0 || slack * a * b < value * value
    });
    (has_negative_minor && hessian.weights.iter().all(|&weight| weight <= 0.0)).then_some(false)
}

/// Decides the same by factorizing `Q`, with the analysis of the whole system.
pub(super) fn is_convex(
    qp: &QuadraticProgram,
    factorization: &mut Factorization,
    monitor: &mut dyn Monitor,
) -> bool {
    let mut sizes: Vec<f64> = gershgorin_discs(qp).iter().map(|disc| disc.0.abs()).collect();
    for ((term, column), value) in qp.hessian.outer.entries().zip(&qp.hessian.outer_values) {
        sizes[column as usize] += qp.hessian.weights[term as usize].abs() * value * value;
    }
    let shift =
        |i: usize| sizes.get(i).map_or(f64::NEG_INFINITY, |size| larger(CURVATURE_ROUNDING * size, 1e-100));
    factorization.factorize(&qp.hessian, &qp.matrix, &shift, monitor) == Inertia::Definite
}

/// A diagonal `D ≥ 0` for which `Q − D` is positive semidefinite, if `Q` is diagonally dominant. Otherwise it is empty.
pub(super) fn least_curvatures(qp: &QuadraticProgram) -> Vec<f64> {
    let margins: Vec<f64> = gershgorin_discs(qp).iter().map(|disc| disc.0 - disc.1).collect();
    let is_dominant = margins.iter().chain(&qp.hessian.weights).all(|&value| value >= 0.0);
    if is_dominant { margins } else { Vec::new() }
}

/// The duality gap at the variables `x`, with `Ax = c` and the Lagrangian's gradient `z`, summed so
/// that no terms cancel. A multiplier with no bound nearby counts as if its value could move by its own size.
/// Any `curvatures` from [`least_curvatures`] make the estimate sharper.
pub(super) fn duality_gap(
    qp: &QuadraticProgram,
    (x, c): (&[f64], &[f64]),
    (z, y): (&[f64], &[f64]),
    curvatures: &[f64],
) -> f64 {
    let term = |index: usize, value: f64, multiplier: f64| {
        let bound = if multiplier > 0.0 { qp.upper[index] } else { qp.lower[index] };
        multiplier.abs() * smaller((bound - value).abs(), 1.0 + value.abs())
    };
    let curved =
        |j: usize| curvatures.get(j).map_or(f64::INFINITY, |curvature| 0.5 * z[j] * z[j] / curvature);
    let variables: f64 = (0..x.len()).map(|j| smaller(curved(j), term(j, x[j], -z[j]))).sum();
    variables + c.iter().zip(y).enumerate().map(|(i, (&c, &y))| term(x.len() + i, c, y)).sum::<f64>()
}

/// Farkas's lemma, where `sum` is `A'y`: whether the least `y'Ax` that the variables' bounds allow exceeds
/// the most that the rows' bounds allow, by more than violations that sum to `tolerance` could explain.
/// `size` is that of the iterate.
pub(super) fn test_multipliers(
    qp: &QuadraticProgram,
    y: &[f64],
    sum: &[f64],
    size: f64,
    tolerance: f64,
) -> Evidence {
    let bound =
        |index: usize, multiplier: f64| if multiplier > 0.0 { qp.lower[index] } else { qp.upper[index] };
    let mut excess = -tolerance * max_norm(y);
    for (index, multiplier) in sum.iter().copied().chain(y.iter().map(|y| -y)).enumerate() {
        let term = multiplier * bound(index, multiplier);
        excess += if term.is_finite() {
            term - SUM_ROUNDING * term.abs()
        } else {
            -multiplier.abs() * NEAR_RADIUS * (1.0 + size)
        };
    }
    if excess <= 0.0 || !excess.is_finite() {
        return Evidence::None;
    }
    let mut terms = vec![0.0; sum.len()];
    y.iter()
        .enumerate()
        .for_each(|(row, y)| qp.row(row).for_each(|(column, value)| terms[column] += (y * value).abs()));
    let unbounded = (0..sum.len()).filter(|&j| bound(j, sum[j]).is_infinite());
    let residual: f64 = unbounded.map(|j| larger(sum[j].abs() - SUM_ROUNDING * terms[j], 0.0)).sum();
    if excess > residual * RADIUS * (1.0 + size) && proves_infeasible(qp, y) {
        Evidence::Proof
    } else {
        Evidence::Nearby
    }
}

/// Whether the objective falls without limit along `ray`, and no bound is in the way.
/// `size` is that of the multipliers, and `work` has room for `n + m` numbers.
pub(super) fn test_ray(qp: &QuadraticProgram, ray: &[f64], size: f64, work: &mut [f64]) -> Evidence {
    let (n, descent, length) = (ray.len(), -dot(&qp.gradient, ray), max_norm(ray));
    let allowed = |radius: f64| descent / (radius * (1.0 + size));
    // The fastest approach to a finite bound.
    let approach = |first: usize, changes: &[f64]| {
        let bound = |index: usize, change: f64| if change > 0.0 { qp.upper[index] } else { qp.lower[index] };
        largest(
            (first..)
                .zip(changes)
                .map(|(index, &change)| if bound(index, change).is_finite() { change } else { 0.0 }),
        )
    };
    let is_descent = RADIUS * descent > max_norm(&qp.gradient) * length;
    if !is_descent || approach(0, ray) > allowed(NEAR_RADIUS) {
        return Evidence::None;
    }
    qp.hessian.times(ray, &mut work[..n]);
    qp.times(ray, &mut work[n..]);
    let error = largest([approach(0, ray), approach(n, &work[n..]), max_norm(&work[..n])]);
    match error {
        _ if error <= allowed(RADIUS) && proves_unbounded(qp, ray) => Evidence::Proof,
        _ if error <= allowed(NEAR_RADIUS) => Evidence::Nearby,
        _ => Evidence::None,
    }
}
