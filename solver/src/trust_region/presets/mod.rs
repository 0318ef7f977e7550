//! The papers' methods, as recipes.

mod newton;
mod phase_one;
pub(crate) mod tram;

use std::sync::Arc;

use sifopt_eval::Pattern;

use super::TrustRegion;
use super::region::{MeaningfulElements, RadiusRule, Region, ScoredElements, SingleRadius};
use super::step::{
    Dogleg, MoreSorensen, PlaneInBox, Sbmin, SpectralGradient, StepSolver, SufficientDecrease,
};
use crate::{Acceptance, Criterion, FeasibleSet, InitialRadius, Method, Settings, Success};
pub(crate) use newton::{NewtonOptions, NewtonSolver};

impl TrustRegion<'static> {
    /// The solver of a method that is nothing but the loop, for a function with this `pattern`.
    pub(crate) fn preset(
        method: Method,
        settings: &Settings,
        pattern: Arc<Pattern>,
        set: FeasibleSet<'_>,
    ) -> Option<Self> {
        let criterion = settings.criterion.unwrap_or(Criterion::Parallel);
        let scored = || ScoredElements::new(pattern.clone(), criterion, settings.hybrid);
        let one = |rule| Box::new(SingleRadius::new(rule));
        let plane = |keeps_angle| Box::new(PlaneInBox::new(keeps_angle));
        let within_set = || -> Box<dyn StepSolver> {
            match set {
                FeasibleSet::Convex(_) => Box::<SpectralGradient>::default(),
                _ => Box::<Sbmin>::default(),
            }
        };
        let (unit, cauchy, gradient) =
            (InitialRadius::Given(1.0), InitialRadius::Cauchy, InitialRadius::Gradient);
        let (step, region, first_radius): (Box<dyn StepSolver>, Box<dyn Region>, _) = match method {
            Method::Single | Method::DoublyConstrained => (plane(false), one(RadiusRule::SHAHABUDDIN), unit),
            Method::ShorterStep => (plane(true), Box::new(scored()), unit),
            Method::GradientDependent => (plane(false), Box::new(scored().following_gradient()), unit),
            Method::Dogleg => (Box::<Dogleg>::default(), one(RadiusRule::DENNIS_SCHNABEL), cauchy),
            Method::Exact => (Box::<MoreSorensen>::default(), one(RadiusRule::DENNIS_SCHNABEL), cauchy),
            Method::Sbmin => (within_set(), one(RadiusRule::SBMIN), gradient),
            Method::Structured => {
                let success = settings.success.unwrap_or(Success::Overall);
                let region = MeaningfulElements::new(pattern.clone(), success, settings.hybrid);
                (Box::new(SufficientDecrease::new(within_set())), Box::new(region), gradient)
            }
            _ => return None,
        };
        let mut solver =
            Self::new(step, region, settings.initial_radius.unwrap_or(first_radius), settings.model);
        if method == Method::DoublyConstrained {
            solver.rival = Some((Box::new(scored()), settings.acceptance.unwrap_or(Acceptance::Actual)));
        }
        Some(solver)
    }
}
