//! The minimizer of the convex model within the bounds, and the way out of a saddle point.

use super::convex_model::ConvexModel;
use super::linear_solver::LinearSolver;
use crate::linalg::Factorization;
use crate::linalg::conjugate_gradients::{ConjugateGradients, Exit};
use crate::linalg::lanczos::perturb;
use crate::linalg::shift::find_shift;
use crate::linalg::vector::{add_scaled, clamp, dot, max_norm, scale};
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::step::active_set::{ActiveSet, EXACT_FACES, RELEASING_GAIN};
use crate::trust_region::step::line_minimizer;

// These were chosen on CUTEst.
/// Rank-one terms stay unassembled, at first, where they couple more pairs of variables than both of these.
const MANY_PAIRS: f64 = 1e6;
const PAIRS_PER_ENTRY: f64 = 20.0;
/// Assembling and factorizing them is guessed to take at most so many nanoseconds for each pair.
const WORK_PER_PAIR: f64 = 20.0;
/// The most faces that one step visits, and the share of the decrease that a face must add.
const FACES: (usize, f64) = (5, 0.01);
/// Enough to raise `μ` from nothing to 10⁸⁰.
const MOST_FAILURES: f64 = 100.0;
/// Curvature above `−SADDLE_MARGIN · D` is put down to rounding.
pub(super) const SADDLE_MARGIN: f64 = 1e-6;
/// The search for negative curvature ends once the squared residual is this share of what one
/// eigenvector would have of it, or after so many iterations.
const SADDLE_RESIDUAL: f64 = 1e-4;
const SADDLE_ITERATIONS: usize = 30;

/// A step `t p` lowers the model by `−t (slope + ½ t curvature)`.
#[derive(Default)]
pub(super) struct Direction {
    pub(super) p: Vec<f64>,
    pub(super) slope: f64,
    curvature: f64,
}

impl Direction {
    pub(super) fn rescale(&mut self, t: f64) {
        scale(&mut self.p, t);
        (self.slope, self.curvature) = (t * self.slope, t * t * self.curvature);
    }

    pub(super) fn decrease(&self, t: f64) -> f64 {
        -t * (self.slope + 0.5 * t * self.curvature)
    }
}

pub(super) struct Subproblem {
    pub(super) convex: ConvexModel,
    solver: LinearSolver,
    faces: ActiveSet,
    /// Whether some variable has a bound, and is not fixed.
    has_bounds: bool,
}

impl Subproblem {
    pub(super) fn new(model: &mut QuadraticModel) -> Self {
        // A quadratic function is its own best model, if it is convex.
        let weights = (if model.is_exact() { 0.0 } else { 1.0 }, 0.0);
        let (n, apart_above, elements) =
            (model.size(), Factorization::apart_above(model.size()), &model.pattern);
        let widths = (0..elements.height()).map(|element| elements.row(element).len());
        let pairs: f64 =
            widths.filter(|&width| width <= apart_above).map(|width| 0.5 * (width * width) as f64).sum();
        let is_dense = pairs > MANY_PAIRS.max(PAIRS_PER_ENTRY * elements.nonzeros() as f64);
        let convex = ConvexModel::new(model, if is_dense { 0 } else { apart_above }, weights);
        let solver = match is_dense {
            true => {
                LinearSolver::iterative((pairs + Factorization::dense_work(n)).min(WORK_PER_PAIR * pairs))
            }
            false => LinearSolver::direct(&convex, model.run),
        };
        let mut faces = ActiveSet::default();
        faces.move_to(model);
        faces.is_free = faces.room.iter().map(|(lower, upper)| lower < upper).collect();
        let has_bounds = faces
            .room
            .iter()
            .any(|&(lower, upper)| lower < upper && (lower.is_finite() || upper.is_finite()));
        Self { convex, solver, faces, has_bounds }
    }

    /// Evaluates the matrix at the model's point.
    fn load(&mut self, model: &mut QuadraticModel) {
        if self.solver.has_overrun && self.convex.matrix.apart_above == 0 {
            let weights = (self.convex.theta, self.convex.mu);
            self.convex = ConvexModel::new(model, Factorization::apart_above(model.size()), weights);
            self.solver = LinearSolver::direct(&self.convex, model.run);
        }
        self.convex.load(model);
        if self.has_bounds {
            self.faces.move_to(model);
        }
    }

    /// Raises `θ` and `μ` until the model is convex, and minimizes it. `None` if the run must stop.
    pub(super) fn minimize(&mut self, model: &mut QuadraticModel, direction: &mut Direction) -> Option<()> {
        self.load(model);
        direction.p.resize(model.size(), 0.0);
        let is_convex = |failures: f64| {
            if failures > 0.0 {
                self.convex.convexify();
            }
            if self.has_bounds {
                return self.visit_faces(model, &mut direction.p);
            }
            let face = (&model.point.gradient[..], &self.faces.is_free[..]);
            self.solver.solve(&self.convex, face, &mut direction.p, model.run)
        };
        find_shift((0.0, MOST_FAILURES), |failures| failures + 1.0, is_convex)?;
        direction.slope = dot(&model.point.gradient, &direction.p);
        direction.curvature =
            if self.has_bounds { -2.0 * (self.faces.decrease + direction.slope) } else { -direction.slope };
        Some(())
    }

    /// From a projected Cauchy point, minimizes over one face of the bounds after another.
    fn visit_faces(&mut self, model: &mut QuadraticModel, step: &mut [f64]) -> Option<bool> {
        let Self { convex, solver, faces, .. } = self;
        faces.restart(&model.point.gradient, step);
        downhill(&model.point.gradient, convex, &faces.room, &mut faces.target);
        faces.search(|v, product| convex.times(v, product), step);
        faces.choose_face(step, true);
        let (most, least_gain) = if model.is_exact() { EXACT_FACES } else { FACES };
        for face in 0..most {
            let before = faces.decrease;
            if !solver.solve(convex, (&faces.residual, &faces.is_free), &mut faces.target, model.run)? {
                return Some(face > 0);
            }
            add_scaled(&mut faces.target, 1.0, step);
            let Some(is_reached) = faces.search(|v, product| convex.times(v, product), step) else { break };
            let gain = (faces.decrease - before) / faces.decrease;
            if (is_reached && gain <= least_gain)
                || !faces.choose_face(step, is_reached || gain > RELEASING_GAIN)
            {
                break;
            }
        }
        Some(true)
    }

    /// The Cauchy point in the scaling `D`, within the bounds and within `radius`.
    pub(super) fn cauchy(&mut self, model: &QuadraticModel, radius: f64) -> Direction {
        let mut p = vec![0.0; model.size()];
        downhill(&model.point.gradient, &self.convex, &self.faces.room, &mut p);
        self.convex.times(&p, &mut self.faces.product);
        let (slope, curvature) = (dot(&model.point.gradient, &p), dot(&p, &self.faces.product));
        let t = line_minimizer(slope, curvature, 0.0, (radius / max_norm(&p)).min(1.0));
        let mut cauchy = Direction { p, slope, curvature };
        cauchy.rescale(t);
        cauchy
    }

    /// A direction of negative curvature of `H` itself, of length 1. Conjugate gradients on `H` meet
    /// one from almost any right-hand side, and soon, since the factors of `B` precondition them.
    pub(super) fn negative_curvature(&mut self, model: &mut QuadraticModel) -> Option<Direction> {
        self.load(model);
        (self.convex.has_negative_part || model.run.settings.no_elements).then_some(())?;
        let (theta, mu) = (self.convex.theta, std::mem::replace(&mut self.convex.mu, SADDLE_MARGIN));
        self.convex.set_theta(0.0);
        let (mut p, mut right_side) = (vec![0.0; model.size()], vec![0.0; model.size()]);
        self.faces.restart(&model.point.gradient, &mut p);
        self.faces.choose_face(&p, true);
        perturb(&mut right_side);
        right_side.iter_mut().zip(&self.convex.scales).for_each(|(entry, scale)| *entry *= scale.sqrt());
        let is_solved = |cg: &ConjugateGradients| {
            cg.weighted_residual <= SADDLE_RESIDUAL / right_side.len() as f64 * cg.decrease
        };
        let exit = self.solver.iterate(
            &self.convex,
            (&right_side, &self.faces.is_free),
            (&mut p, SADDLE_ITERATIONS),
            is_solved,
            model.run,
        );
        (self.convex.theta, self.convex.mu) = (theta, mu);
        let ConjugateGradients { direction, product, .. } = &self.solver.cg;
        let length = max_norm(direction);
        p.iter_mut().zip(direction).for_each(|(p, entry)| *p = entry / length);
        let (slope, curvature) = (dot(&model.point.gradient, &p), dot(&p, product) / length);
        (exit == Exit::Blocked && curvature < 0.0 && curvature.is_finite()).then_some(Direction {
            p,
            slope,
            curvature,
        })
    }
}

/// The projection of `−D⁻¹g` onto the bounds.
fn downhill(gradient: &[f64], convex: &ConvexModel, room: &[(f64, f64)], step: &mut [f64]) {
    for (((step, g), scale), &(lower, upper)) in step.iter_mut().zip(gradient).zip(&convex.scales).zip(room) {
        *step = clamp(-g / scale, lower, upper);
    }
}
