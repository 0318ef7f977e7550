//! Step 2 of Coleman and Li's Figure 4.1.

mod polyhedron;
mod scaling;
mod subspace;
mod system;

use crate::linalg::vector::{add_scaled, dot, largest, norm, scale};
use crate::problem::optimality::KktError;
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;
use crate::trust_region::step::{StepInfo, StepSolver, line_minimizer};
use polyhedron::first_blocking;
pub(crate) use polyhedron::{Inequality, LinearConstraints, Polyhedron};
use scaling::{DikinScaling, MultiplierEstimate};
use subspace::Subspace;

/// `θ₀` of (3.1): the least share of the way to the boundary that a step goes.
const LEAST_DAMPING: f64 = 0.95;
/// Keeps `θ` below 1, whatever the optimality measure.
const MOST_DAMPING: f64 = 1.0 - 1e-6;
/// `σ` of (3.8): a face is nearly binding if its slack is below this.
const NEARLY_BINDING: f64 = 1e-2;
/// The paper sets no limit on reflections. Each costs a product with the Hessian.
const MOST_REFLECTIONS: usize = 20;

pub(crate) struct AffineScaling<'a> {
    pub(crate) polyhedron: &'a Polyhedron<'a>,
    reflections: usize,
    least_squares: MultiplierEstimate,
    subspace: Subspace,
    slacks: Vec<f64>,
    /// With `S = D`; empty if it could not be computed.
    pub(crate) plain: DikinScaling,
    /// With `S = D̃`, where that was chosen.
    leaving: Option<DikinScaling>,
    /// Whether the choice of scaling and the subspace belong to this point.
    is_prepared: bool,
    damping: f64,
}

/// A damped step, and the augmented quadratic's value there.
struct Damped {
    step: Vec<f64>,
    value: f64,
}

impl<'a> AffineScaling<'a> {
    pub(crate) fn new(polyhedron: &'a Polyhedron<'a>, reflects: bool) -> Self {
        Self {
            polyhedron,
            reflections: if reflects { MOST_REFLECTIONS } else { 0 },
            least_squares: MultiplierEstimate::new(polyhedron.size()),
            subspace: Subspace::default(),
            slacks: Vec::new(),
            plain: DikinScaling::default(),
            leaving: None,
            is_prepared: false,
            damping: LEAST_DAMPING,
        }
    }

    fn scaling(&self) -> &DikinScaling {
        self.leaving.as_ref().unwrap_or(&self.plain)
    }

    /// Chooses between `D` and `D̃`, and spans the subspace.
    fn prepare(&mut self, model: &mut QuadraticModel, radius: f64) {
        let pairs = || self.plain.diagonal.iter().zip(&self.plain.multipliers);
        let complementarity = largest(pairs().map(|(slack, lambda)| slack * lambda));
        // (3.8)
        let binding = pairs().enumerate().filter(|(_, (slack, _))| **slack < NEARLY_BINDING);
        let (face, lambda) = binding.fold(
            (0, 0.0),
            |worst, (face, (_, &lambda))| if lambda < worst.1 { (face, lambda) } else { worst },
        );
        let error = complementarity - lambda;
        self.damping = (1.0 / (1.0 + error)).clamp(LEAST_DAMPING, MOST_DAMPING);
        self.leaving = None;
        if complementarity < 1e-2 * (-lambda).min(1.0) {
            // (3.9)
            let mut diagonal = self.plain.diagonal.clone();
            diagonal[face] = 1.0;
            let leaving =
                self.least_squares.solve(self.polyhedron, diagonal, &model.point.gradient, model.run);
            let staying = self.cauchy(model, &self.plain, radius).value;
            self.leaving = leaving.filter(|leaving| self.cauchy(model, leaving, radius).value <= staying);
        }
        let least_shift = -self.cauchy(model, self.scaling(), radius).value / (radius * radius);
        self.subspace.span(model, self.polyhedron, self.leaving.as_ref().unwrap_or(&self.plain), least_shift);
    }

    /// `g*` of (3.20) and (3.21).
    fn cauchy(&self, model: &mut QuadraticModel, scaling: &DikinScaling, radius: f64) -> Damped {
        let length = norm(&scaling.extend(self.polyhedron, &scaling.descent));
        let mut direction = scaling.descent.clone();
        scale(&mut direction, if length > 0.0 { radius / length } else { 0.0 });
        self.damp(model, scaling, direction)
    }

    /// The minimizer of the augmented quadratic on the way to `step`, kept off the boundary.
    fn damp(&self, model: &mut QuadraticModel, scaling: &DikinScaling, mut step: Vec<f64>) -> Damped {
        let extended = scaling.extend(self.polyhedron, &step);
        let curvature = dot(&step, &product(model, &step)) + scaling.augmentation(&extended, &extended);
        let slope = dot(&model.point.gradient, &step);
        let share = line_minimizer(slope, curvature, 0.0, self.feasible_share(&step));
        scale(&mut step, share);
        Damped { step, value: share * (slope + 0.5 * share * curvature) }
    }

    fn feasible_share(&self, step: &[f64]) -> f64 {
        (self.damping * first_blocking(&self.slacks, &self.polyhedron.rates(step)).0).min(1.0)
    }

    /// The damped minimizer of `ψ` along the path that mirrors `direction` in each face that it meets.
    fn reflect(&self, model: &mut QuadraticModel, mut direction: Vec<f64>) -> Vec<f64> {
        let (mut step, mut slacks, mut left) = (vec![0.0; direction.len()], self.slacks.clone(), 1.0_f64);
        let mut gradient = model.point.gradient.clone();
        for _ in 0..=self.reflections {
            let (rates, product) = (self.polyhedron.rates(&direction), product(model, &direction));
            let (distance, face) = first_blocking(&slacks, &rates);
            let slope = dot(&gradient, &direction);
            let stride = line_minimizer(slope, dot(&direction, &product), 0.0, distance.min(left));
            add_scaled(&mut step, stride, &direction);
            if stride < distance {
                break;
            }
            add_scaled(&mut slacks, stride, &rates);
            add_scaled(&mut gradient, stride, &product);
            left -= stride;
            self.polyhedron.reflect(face, &mut direction);
        }
        let share = self.feasible_share(&step);
        scale(&mut step, share);
        step
    }

    fn find_step(&self, model: &mut QuadraticModel, radius: f64) -> (Vec<f64>, &'static str) {
        let cauchy = self.cauchy(model, self.scaling(), radius);
        let direction = self.subspace.minimize(radius, model.size());
        let damped = self.damp(model, self.scaling(), direction.clone());
        if damped.value <= 0.99 * cauchy.value {
            return (damped.step, if self.leaving.is_some() { "leaving" } else { "plane" });
        }
        // The best point between `g*` and the end of the reflected path.
        let mut across = self.reflect(model, direction);
        let mut step = cauchy.step;
        add_scaled(&mut across, -1.0, &step);
        let product = product(model, &across);
        let slope = dot(&model.point.gradient, &across) + dot(&step, &product);
        add_scaled(&mut step, line_minimizer(slope, dot(&across, &product), 0.0, 1.0), &across);
        (step, if self.reflections > 0 { "reflected" } else { "blended" })
    }
}

fn product(model: &mut QuadraticModel, v: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; v.len()];
    model.times(v, &mut product);
    product
}

// The solver borrows the step, so that its multipliers can be read afterwards.
impl StepSolver for &mut AffineScaling<'_> {
    fn invalidate(&mut self) {
        self.is_prepared = false;
    }

    fn optimality(&mut self, model: &mut QuadraticModel) -> f64 {
        let (polyhedron, x, gradient) = (self.polyhedron, &model.point.x, &model.point.gradient);
        self.slacks = polyhedron.slacks(x);
        let diagonal = DikinScaling::diagonal(polyhedron, x, &self.slacks, model.run.settings.tolerance);
        self.plain = self.least_squares.solve(polyhedron, diagonal, gradient, model.run).unwrap_or_default();
        let (y, mut residual) = (self.plain.constraint_multipliers(polyhedron), gradient.clone());
        polyhedron.rows.add_transposed(&y, &mut residual);
        let c = &polyhedron.rows.forms(x)[x.len()..];
        KktError::new(&polyhedron.task, (x, &y), (model.point.objective, c), &residual).optimality
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        if self.plain.descent.is_empty() {
            step.fill(0.0);
            return StepInfo { kind: "none", length: 0.0 };
        }
        if !std::mem::replace(&mut self.is_prepared, true) {
            model.assemble();
            self.prepare(model, extent.radius);
        }
        let (found, kind) = self.find_step(model, extent.radius);
        step.copy_from_slice(&found);
        self.confine(&model.point.x, step);
        StepInfo { kind, length: norm(&self.scaling().extend(self.polyhedron, step)) }
    }

    fn norm(&self, step: &[f64]) -> f64 {
        norm(step)
    }

    /// The slacks are checked at the rounded end of the step, so every iterate is strictly feasible.
    fn confine(&mut self, x: &[f64], step: &mut [f64]) {
        let (distance, _) = first_blocking(&self.polyhedron.slacks(x), &self.polyhedron.rates(step));
        let first = if distance > 1.0 { 1.0 } else { LEAST_DAMPING * distance };
        let is_interior = |&share: &f64| {
            let end: Vec<f64> = x.iter().zip(&*step).map(|(x, step)| x + share * step).collect();
            self.polyhedron.is_interior(&end)
        };
        let share = (0..30).map(|halvings| first * 0.5_f64.powi(halvings)).find(is_interior);
        scale(step, share.unwrap_or(0.0));
    }
}
