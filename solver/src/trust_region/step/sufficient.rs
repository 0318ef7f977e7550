//! Condition (2.36) of Conn, Gould, Sartenaer and Toint, around any other step.
//!
//! In a lopsided box a long step may gain too little for its length. The step within the
//! smallest radius cannot, by (2.35), so it is the fallback.

use super::{Proposal, Step};
use crate::trust_region::model::Local;
use crate::trust_region::region::Extent;
use crate::vector::{dot, norm};

const KAPPA_2: f64 = 0.01;

pub(crate) struct Sufficient {
    inner: Box<dyn Step>,
    /// `β` of (2.16): one more than the largest curvature met along a step or a gradient.
    beta: f64,
    product: Vec<f64>,
}

impl Sufficient {
    pub(crate) fn new(inner: Box<dyn Step>) -> Self {
        Self { inner, beta: 1.0, product: Vec::new() }
    }

    /// Returns `v'Bv`, and lets it count toward `β`.
    fn curvature(&mut self, local: &mut Local<'_, '_>, v: &[f64]) -> f64 {
        self.product.resize(v.len(), 0.0);
        local.times(v, &mut self.product);
        let curvature = dot(v, &self.product);
        self.beta = self.beta.max(1.0 + curvature.abs() / dot(v, v));
        curvature
    }

    fn holds(&mut self, local: &mut Local<'_, '_>, step: &[f64], length: f64) -> bool {
        let decrease = -dot(&local.point.gradient, step) - 0.5 * self.curvature(local, step);
        let criticality = local.set.optimality(&local.point.x, &local.point.gradient);
        let holds = |beta: f64| decrease >= KAPPA_2 * criticality * (criticality / beta).min(length).min(1.0);
        if holds(self.beta) {
            return true;
        }
        // β may only be too small because the stiff directions have not been tried.
        let gradient = local.point.gradient.clone();
        if norm(&gradient) > 0.0 {
            self.curvature(local, &gradient);
        }
        holds(self.beta)
    }
}

impl Step for Sufficient {
    fn forget(&mut self) {
        self.inner.forget();
    }

    fn propose(&mut self, local: &mut Local<'_, '_>, extent: Extent<'_>, step: &mut [f64]) -> Proposal {
        let proposal = self.inner.propose(local, extent, step);
        if proposal.length <= extent.smallest || self.holds(local, step, proposal.length) {
            return proposal;
        }
        Proposal { kind: "shortened", ..self.inner.propose(local, Extent::uniform(extent.smallest), step) }
    }
}
