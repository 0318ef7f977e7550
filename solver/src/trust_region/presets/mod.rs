//! The papers' methods, as recipes.

mod newton;
mod phase_one;
pub(crate) mod tram;

use std::sync::Arc;

use sifopt_eval::Pattern;

use super::Recipe;
use super::region::{Classical, Meaningful, Region, Rule, Scored};
use super::step::{BoxPlane, ConjugateGradients, Dogleg, Exact, ProjectedGradients, Step, Sufficient};
use crate::{Acceptance, Criterion, FeasibleSet, InitialRadius, Method, Settings, Success};
pub(crate) use newton::{Descending, Style};

impl Recipe<'static> {
    /// The recipe of a method that is nothing but the loop, for a function with this `pattern`.
    pub(crate) fn preset(
        method: Method,
        settings: &Settings,
        pattern: Arc<Pattern>,
        set: FeasibleSet<'_>,
    ) -> Option<Self> {
        let criterion = settings.criterion.unwrap_or(Criterion::Parallel);
        let scored = || Scored::new(pattern.clone(), criterion, settings.hybrid);
        let one = |rule| Box::new(Classical::new(rule));
        let plane = |keeps_angle| Box::new(BoxPlane::new(keeps_angle));
        let within_set = || -> Box<dyn Step> {
            match set {
                FeasibleSet::Convex(_) => Box::<ProjectedGradients>::default(),
                _ => Box::<ConjugateGradients>::default(),
            }
        };
        let (unit, cauchy, gradient) =
            (InitialRadius::Given(1.0), InitialRadius::Cauchy, InitialRadius::Gradient);
        let (step, region, first_radius): (Box<dyn Step>, Box<dyn Region>, _) = match method {
            Method::Single | Method::DoublyConstrained => (plane(false), one(Rule::SHAHABUDDIN), unit),
            Method::ShorterStep => (plane(true), Box::new(scored()), unit),
            Method::GradientDependent => (plane(false), Box::new(scored().following_gradient()), unit),
            Method::Dogleg => (Box::<Dogleg>::default(), one(Rule::DENNIS_SCHNABEL), cauchy),
            Method::Exact => (Box::<Exact>::default(), one(Rule::DENNIS_SCHNABEL), cauchy),
            Method::Sbmin => (within_set(), one(Rule::SBMIN), gradient),
            Method::Structured => {
                let success = settings.success.unwrap_or(Success::Overall);
                let region = Meaningful::new(pattern.clone(), success, settings.hybrid);
                (Box::new(Sufficient::new(within_set())), Box::new(region), gradient)
            }
            _ => return None,
        };
        let mut recipe =
            Self::new(step, region, settings.initial_radius.unwrap_or(first_radius), settings.model);
        if method == Method::DoublyConstrained {
            recipe.rival = Some((Box::new(scored()), settings.acceptance.unwrap_or(Acceptance::Actual)));
        }
        Some(recipe)
    }
}
