//! The model on a two-dimensional subspace, and its exact minimizer in a disc.

use crate::linalg::vector::{add_scaled, dot, norm, normalize, set_scaled};
use crate::trust_region::model::QuadraticModel;

/// A direction adds nothing to a plane if orthogonalization leaves less than this share of it.
const DEPENDENT: f64 = 1e-14;

/// `g'p + ½ p'Hp` in two variables.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quadratic {
    pub(crate) gradient: [f64; 2],
    /// `H₁₁`, `H₁₂` and `H₂₂`.
    pub(crate) hessian: [f64; 3],
}

impl Quadratic {
    /// `p'Hq`.
    pub(super) fn form(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
        let [a, b, c] = self.hessian;
        a * p[0] * q[0] + b * (p[0] * q[1] + p[1] * q[0]) + c * p[1] * q[1]
    }

    pub(crate) fn value(&self, p: [f64; 2]) -> f64 {
        dot(&self.gradient, &p) + 0.5 * self.form(p, p)
    }

    /// The minimizer over the whole plane, if `H` is positive definite.
    pub(super) fn newton_point(&self) -> Option<[f64; 2]> {
        let ([a, b, c], [g, h]) = (self.hessian, self.gradient);
        let pivot = c - b * (b / a);
        let second = -(h - g * (b / a)) / pivot;
        (a > 0.0 && pivot > 0.0).then(|| [-(g + b * second) / a, second])
    }

    /// The global minimizer over `‖p‖₂ ≤ radius`, hard case included.
    pub(crate) fn minimize_in_disc(&self, radius: f64) -> [f64; 2] {
        let ([low, high], [u, v]) = self.eigen();
        let slopes = [dot(&u, &self.gradient), dot(&v, &self.gradient)];
        let gap = high - low;
        let ratio = |slope: f64, curvature: f64| if slope == 0.0 { 0.0 } else { -slope / curvature };
        // The unknown is δ = λ₁ + μ. It starts left of the root of 1/‖p(δ)‖ = 1/radius, a concave
        // function, so Newton's method rises to the root monotonically.
        let mut delta = low.max(slopes[0].abs() / radius).max(slopes[1].abs() / radius - gap);
        let mut p = [0.0; 2];
        for _ in 0..100 {
            p = [ratio(slopes[0], delta), ratio(slopes[1], delta + gap)];
            let length = norm(&p);
            if length <= radius * (1.0 + 1e-14) {
                break;
            }
            let [first, second] = p.map(|entry| (entry / length).powi(2));
            delta += (length / radius - 1.0) / -(ratio(first, delta) + ratio(second, delta + gap));
        }
        if delta == 0.0 && low < 0.0 {
            p[0] = ((radius - p[1]) * (radius + p[1])).max(0.0).sqrt();
        }
        [p[0] * u[0] + p[1] * v[0], p[0] * u[1] + p[1] * v[1]]
    }

    /// The eigenvalues, ascending, and their vectors. A Jacobi rotation keeps a small one accurate.
    fn eigen(&self) -> ([f64; 2], [[f64; 2]; 2]) {
        let [a, b, c] = self.hessian;
        let tau = (c - a) / (2.0 * b);
        let tangent = if b == 0.0 { 0.0 } else { tau.signum() / (tau.abs() + tau.hypot(1.0)) };
        let cosine = 1.0 / tangent.hypot(1.0);
        let (first, second) = (a - tangent * b, c + tangent * b);
        let (u, v) = ([cosine, -tangent * cosine], [tangent * cosine, cosine]);
        if first <= second { ([first, second], [u, v]) } else { ([second, first], [v, u]) }
    }
}

/// The span of two directions, with the model on it.
#[derive(Default)]
pub(crate) struct Plane {
    /// Orthonormal, except that a vector is zero where its direction added nothing.
    pub(crate) basis: [Vec<f64>; 2],
    pub(crate) model: Quadratic,
    product: Vec<f64>,
}

impl Plane {
    /// The `first` direction is kept as it is. It should be the one of low curvature, which
    /// rounding would lose in a mixture with the other.
    pub(super) fn span(&mut self, model: &mut QuadraticModel, first: &[f64], second: &[f64]) {
        self.set_basis(first, second);
        let [u, v] = &self.basis;
        self.product.resize(first.len(), 0.0);
        model.times(u, &mut self.product);
        let (a, b) = (dot(u, &self.product), dot(v, &self.product));
        model.times(v, &mut self.product);
        let gradient = [dot(&model.point.gradient, u), dot(&model.point.gradient, v)];
        self.model = Quadratic { gradient, hessian: [a, b, dot(v, &self.product)] };
    }

    pub(crate) fn set_basis(&mut self, first: &[f64], second: &[f64]) {
        let [u, v] = &mut self.basis;
        first.clone_into(u);
        second.clone_into(v);
        normalize(u, 0.0);
        normalize(v, 0.0);
        for _ in 0..2 {
            let overlap = dot(u, v);
            add_scaled(v, -overlap, u);
        }
        normalize(v, DEPENDENT);
    }

    /// Overwrites `step` with the point that has these coordinates.
    pub(crate) fn lift(&self, coordinates: [f64; 2], step: &mut [f64]) {
        set_scaled(step, coordinates[0], &self.basis[0]);
        add_scaled(step, coordinates[1], &self.basis[1]);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Definite, indefinite and singular, and often with a gradient entry of zero.
    pub(in super::super) fn random_quadratic(random: &mut fastrand::Rng) -> Quadratic {
        let mut entry = || if random.u8(..5) == 0 { 0.0 } else { 4.0 * random.f64() - 1.5 };
        Quadratic { gradient: [entry(), entry()], hessian: [entry(), entry(), entry()] }
    }

    /// The least value on a polar grid, where `reach` gives the boundary's distance along a direction.
    pub(in super::super) fn scan(model: &Quadratic, reach: impl Fn([f64; 2]) -> f64) -> f64 {
        let along = |index: u32| {
            let (sine, cosine) = (f64::from(index) * std::f64::consts::TAU / 6290.0).sin_cos();
            let far = reach([cosine, sine]);
            (0..=50).map(move |k| f64::from(k) * far / 50.0).map(move |t| model.value([t * cosine, t * sine]))
        };
        (0..6290).flat_map(along).fold(0.0, f64::min)
    }

    #[test]
    fn the_minimizer_in_a_disc_matches_a_fine_scan() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..150 {
            let (model, radius) = (random_quadratic(&mut random), 0.05 + 2.0 * random.f64());
            let p = model.minimize_in_disc(radius);
            let (found, scanned) = (model.value(p), scan(&model, |_| radius));
            assert!(norm(&p) <= radius * (1.0 + 1e-12), "{model:?}");
            assert!(found <= scanned + 1e-12 && found >= scanned - 2e-3, "{model:?}: {found} {scanned}");
        }
    }
}
