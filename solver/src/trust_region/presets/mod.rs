//! The named methods, each a choice of ingredients for the trust-region loop.

mod newton;
mod phase_one;
pub(crate) mod tram;

use std::sync::Arc;

use sifopt_eval::Pattern;

use super::TrustRegion;
use super::region::{ElementRadii, MeaningfulElements, RadiusRule, Region, ScoredElements, SingleRadius};
use super::step::{
    Dogleg, MoreSorensen, PlaneInBox, Sbmin, SpectralGradient, StepSolver, SufficientDecrease,
};
use crate::{Acceptance, Criterion, FeasibleSet, InitialRadius, Method, Settings, Success};
pub(crate) use newton::{NewtonOptions, NewtonSolver};

impl TrustRegion<'static> {
    /// The named `method`, for a function with this element `pattern`. One with no preset gets `newton`.
    pub(crate) fn preset(
        method: Method,
        settings: &Settings,
        pattern: Arc<Pattern>,
        set: FeasibleSet,
    ) -> Self {
        let criterion = settings.criterion.unwrap_or(Criterion::Parallel);
        let scored = |follows_gradient| {
            let rule = ScoredElements::new(pattern.clone(), criterion, follows_gradient);
            Box::new(ElementRadii::new(rule, &pattern, settings.hybrid.then_some(RadiusRule::SHAHABUDDIN)))
        };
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
            Method::ShorterStep => (plane(true), scored(false), unit),
            Method::GradientDependent => (plane(false), scored(true), unit),
            Method::Dogleg => (Box::<Dogleg>::default(), one(RadiusRule::DENNIS_SCHNABEL), cauchy),
            Method::Exact => (Box::<MoreSorensen>::default(), one(RadiusRule::DENNIS_SCHNABEL), cauchy),
            Method::Sbmin => (within_set(), one(RadiusRule::SBMIN), gradient),
            Method::Structured => {
                let rule = MeaningfulElements(settings.success.unwrap_or(Success::Overall));
                let region = ElementRadii::new(rule, &pattern, settings.hybrid.then_some(RadiusRule::SBMIN));
                (Box::new(SufficientDecrease::new(within_set())), Box::new(region), gradient)
            }
            Method::ElementNewton => return NewtonOptions::Elements.solver(settings),
            _ => return NewtonOptions::Ball.solver(settings),
        };
        let mut solver =
            Self::new(step, region, settings.initial_radius.unwrap_or(first_radius), settings.model);
        if method == Method::DoublyConstrained {
            solver.second_region = Some((scored(false), settings.acceptance.unwrap_or(Acceptance::Actual)));
        }
        solver
    }
}
