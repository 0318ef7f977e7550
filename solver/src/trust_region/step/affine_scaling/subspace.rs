//! The two-dimensional subproblem (3.16) of Coleman and Li.

use super::polyhedron::Polyhedron;
use super::scaling::DikinScaling;
use super::system::ScaledSystem;
use crate::linalg::lanczos::{INVERSE_ITERATIONS, inverse_iteration, perturb};
use crate::linalg::shift::tight_shift;
use crate::linalg::vector::dot;
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::step::{Plane, Quadratic};

#[derive(Default)]
pub(super) struct Subspace {
    system: ScaledSystem,
    /// Planes of extended vectors `(d; S^(−½) Ad)`, in which the trust region is a disc.
    planes: Vec<Plane>,
    /// The last multiple of the region's metric that made the Newton system definite.
    shift: f64,
    /// The last direction of negative curvature.
    lowest: Vec<f64>,
}

impl Subspace {
    /// Spans the projected gradient with the Newton direction (3.15). Where that system is not
    /// definite, it is shifted by at least `least_shift`, and negative curvature is tried as well.
    pub(super) fn span(
        &mut self,
        model: &mut QuadraticModel,
        polyhedron: &Polyhedron,
        scaling: &DikinScaling,
        least_shift: f64,
    ) {
        let mut factorize = |shift: f64| {
            let weight = |face: usize| (scaling.multipliers[face].abs() + shift) / scaling.diagonal[face];
            self.system.factorize(polyhedron, (model.hessian.matrix(), shift), weight, model.run)
        };
        let first = least_shift.max(1e-30);
        let shift = factorize(0.0).and_then(|is_definite| {
            if is_definite { Some(0.0) } else { tight_shift(first, self.shift, factorize) }
        });
        let gradient = scaling.extend(polyhedron, &scaling.descent);
        self.planes.clear();
        let Some(shift) = shift else { return self.add_plane(model, scaling, &gradient, &gradient) };
        self.shift = shift;
        let newton =
            scaling.extend(polyhedron, &self.system.solve(-1.0, &model.point.gradient)[..model.size()]);
        self.add_plane(model, scaling, &newton, &gradient);
        if shift > first && !model.run.settings.no_additions {
            let curved = self.negative_curvature(polyhedron, scaling);
            self.add_plane(model, scaling, &curved, &gradient);
            self.add_plane(model, scaling, &curved, &newton);
        }
    }

    /// Inverse iteration in the metric of the region.
    fn negative_curvature(&mut self, polyhedron: &Polyhedron, scaling: &DikinScaling) -> Vec<f64> {
        self.lowest.resize(polyhedron.size(), 0.0);
        perturb(&mut self.lowest);
        // The first round leaves out the metric, which flattens the guess against the active inequalities.
        let mut is_first = true;
        let solve = |v: &mut [f64]| {
            let image =
                if std::mem::take(&mut is_first) { v.to_vec() } else { scaling.metric(polyhedron, v) };
            v.copy_from_slice(&self.system.solve(1.0, &image)[..image.len()]);
        };
        inverse_iteration(solve, &mut self.lowest, INVERSE_ITERATIONS);
        scaling.extend(polyhedron, &self.lowest)
    }

    fn add_plane(
        &mut self,
        model: &mut QuadraticModel,
        scaling: &DikinScaling,
        first: &[f64],
        second: &[f64],
    ) {
        let (n, mut plane) = (model.size(), Plane::default());
        plane.set_basis(first, second);
        let [u, v] = &plane.basis;
        let mut product = vec![0.0; n];
        let mut form = |left: &[f64], right: &[f64]| {
            model.times(&right[..n], &mut product);
            dot(&left[..n], &product) + scaling.augmentation(left, right)
        };
        let hessian = [form(u, u), form(v, u), form(v, v)];
        let gradient = [u, v].map(|vector| dot(&model.point.gradient, &vector[..n]));
        plane.model = Quadratic { gradient, hessian };
        self.planes.push(plane);
    }

    /// `p`: the best step of the planes, in `n` variables.
    pub(super) fn minimize(&self, radius: f64, n: usize) -> Vec<f64> {
        let (mut step, mut least) = (vec![0.0; n], 0.0);
        for plane in &self.planes {
            let point = plane.model.minimize_in_disc(radius);
            if plane.model.value(point) < least {
                least = plane.model.value(point);
                plane.lift(point, &mut step);
            }
        }
        step
    }
}
