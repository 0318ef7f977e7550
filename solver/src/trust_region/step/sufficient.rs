//! Condition (2.36) of Conn, Gould, Sartenaer and Toint, around any other step.
//!
//! In a box with very unequal sides a long step may gain too little for its length. The step within the
//! smallest radius cannot, by (2.35), so it is the fallback.

use super::{StepInfo, StepSolver};
use crate::linalg::vector::dot;
use crate::trust_region::model::QuadraticModel;
use crate::trust_region::region::Radii;

/// `κ₂` of (2.36), which the paper leaves anywhere in (0, 1).
const KAPPA_2: f64 = 0.01;

pub(crate) struct SufficientDecrease {
    inner: Box<dyn StepSolver>,
    /// `β` of (2.16): one more than the largest curvature met along a step or a gradient.
    beta: f64,
    product: Vec<f64>,
}

impl SufficientDecrease {
    pub(crate) fn new(inner: Box<dyn StepSolver>) -> Self {
        Self { inner, beta: 1.0, product: Vec::new() }
    }

    /// Returns `v'Bv`, and lets it count toward `β`.
    fn curvature(&mut self, model: &mut QuadraticModel, v: &[f64]) -> f64 {
        self.product.resize(v.len(), 0.0);
        model.times(v, &mut self.product);
        let curvature = dot(v, &self.product);
        self.beta = self.beta.max(1.0 + curvature.abs() / dot(v, v));
        curvature
    }

    fn holds(&mut self, model: &mut QuadraticModel, step: &[f64], length: f64) -> bool {
        let decrease = -dot(&model.point.gradient, step) - 0.5 * self.curvature(model, step);
        let criticality = model.set.optimality(&model.point.x, &model.point.gradient);
        let holds = |beta: f64| decrease >= KAPPA_2 * criticality * (criticality / beta).min(length).min(1.0);
        if holds(self.beta) {
            return true;
        }
        // β may only be too small because the stiff directions have not been tried.
        self.curvature(model, &model.point.gradient.clone());
        holds(self.beta)
    }
}

impl StepSolver for SufficientDecrease {
    fn invalidate(&mut self) {
        self.inner.invalidate();
    }

    fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
        let proposal = self.inner.propose(model, extent, step);
        if proposal.length <= extent.smallest || self.holds(model, step, proposal.length) {
            return proposal;
        }
        StepInfo { kind: "shortened", ..self.inner.propose(model, Radii::uniform(extent.smallest), step) }
    }
}

#[cfg(test)]
mod tests {
    use sifopt_eval::{EvaluatorSettings, Options, Problem, Source, examples};

    use super::super::Sbmin;
    use super::*;
    use crate::problem::run::Run;
    use crate::trust_region::model::ModelHessian;
    use crate::{FeasibleSet, Model, Settings};

    /// Claims to have gone far and gains nothing, wherever the radii differ.
    struct Wasteful(Sbmin);

    impl StepSolver for Wasteful {
        fn propose(&mut self, model: &mut QuadraticModel, extent: Radii, step: &mut [f64]) -> StepInfo {
            if extent.widths.is_none() {
                return self.0.propose(model, extent, step);
            }
            step.fill(0.0);
            StepInfo { kind: "wasted", length: extent.radius }
        }
    }

    #[test]
    fn only_a_long_step_that_gains_too_little_is_shortened() {
        let (options, settings, mut observer) = (Options::default(), Settings::default(), ());
        let text = examples::get("rosenbrock").unwrap().as_bytes();
        let problem =
            Problem::parse(&Source::from_bytes("test", text, &options.limits).unwrap(), &options).unwrap();
        let mut function = problem.evaluator(EvaluatorSettings::default());
        let (mut curvature, mut run) = (ModelHessian::new(Model::Exact), Run::new(&settings, &mut observer));
        let mut model = QuadraticModel::new(
            &mut function,
            FeasibleSet::Everywhere,
            problem.start(),
            false,
            &mut curvature,
            &mut run,
        );
        let extent = Radii { radius: 1.0, smallest: 1e-3, widths: Some(&[1e-3, 1.0]) };
        let mut propose = |inner: Box<dyn StepSolver>| {
            SufficientDecrease::new(inner).propose(&mut model, extent, &mut [0.0; 2])
        };
        assert!(propose(Box::<Sbmin>::default()).length > 0.1);
        let StepInfo { kind, length } = propose(Box::new(Wasteful(Sbmin::default())));
        assert_eq!((kind, length), ("shortened", 1e-3));
    }
}
