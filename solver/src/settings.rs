//! The settings, declared once for the library, the command line and the bindings.

use serde::{Deserialize, Serialize};

use crate::{Acceptance, Criterion, Error, InitialRadius, Method, Model, Success};

const TOLERANCE: f64 = 1e-5;
const MAX_ITERATIONS: u64 = 1_000_000;

/// What to run and when to stop. A setting left at `None` takes the method's own default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(about = None, long_about = None))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The algorithm
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t = Method::Auto))]
    pub method: Method,

    /// Converge when optimality and infeasibility are at most this, in the infinity norm
    #[cfg_attr(feature = "clap", arg(long, value_name = "NUMBER", default_value_t = TOLERANCE))]
    pub tolerance: f64,

    /// Stop after this many trial steps
    #[cfg_attr(feature = "clap", arg(long, value_name = "COUNT", default_value_t = MAX_ITERATIONS, value_parser = parse_count))]
    pub max_iterations: u64,

    /// Stop after this many seconds of solving
    #[cfg_attr(feature = "clap", arg(long, value_name = "SECONDS"))]
    pub time_limit: Option<f64>,

    /// How Shahabuddin's methods judge each element; parallel by default
    #[cfg_attr(feature = "clap", arg(long, value_enum))]
    pub criterion: Option<Criterion>,

    /// Blend the element radii with one overall radius
    #[cfg_attr(feature = "clap", arg(long))]
    pub hybrid: bool,

    /// Where second derivatives come from
    #[cfg_attr(feature = "clap", arg(long, value_enum, default_value_t = Model::Exact))]
    pub model: Model,

    /// The first radius: a number, gradient, cauchy or itrr; by default that of the method's paper
    #[cfg_attr(feature = "clap", arg(long, value_name = "NUMBER|RULE"))]
    pub initial_radius: Option<InitialRadius>,

    /// How doubly-constrained chooses between its two steps; actual by default
    #[cfg_attr(feature = "clap", arg(long, value_enum))]
    pub acceptance: Option<Acceptance>,

    /// Which predicted decrease structured holds a step against; overall by default
    #[cfg_attr(feature = "clap", arg(long, value_enum))]
    pub success: Option<Success>,

    /// Keep tram from reflecting its steps off the constraints
    #[cfg_attr(feature = "clap", arg(long))]
    pub no_reflection: bool,

    /// Leave out what sifopt adds to the steps of a paper's method, such as the landing step
    #[cfg_attr(feature = "clap", arg(long))]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub no_additions: bool,

    /// Make auto and element-newton ignore the elements, to measure what they are worth
    #[cfg_attr(feature = "clap", arg(long))]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub no_elements: bool,
}

/// A whole number, which may be written `1e9` or `1_000_000`.
#[cfg(feature = "clap")]
#[doc(hidden)]
pub fn parse_count(text: &str) -> Result<u64, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as u64),
        _ => Err(format!("`{text}` is not a whole number such as 1000 or 1e9")),
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: TOLERANCE,
            max_iterations: MAX_ITERATIONS,
            time_limit: None,
            criterion: None,
            hybrid: false,
            model: Model::Exact,
            initial_radius: None,
            acceptance: None,
            success: None,
            no_reflection: false,
            no_additions: false,
            no_elements: false,
        }
    }
}

impl Settings {
    /// The defaults, with this method.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// Refuses numbers out of range, and options that the method would have to ignore.
    pub fn validate(&self) -> Result<(), Error> {
        self.validate_numbers()?;
        use Method::*;
        let scored = [ShorterStep, DoublyConstrained, GradientDependent];
        self.only_for("criterion", self.criterion.is_some(), &scored)?;
        self.only_for("hybrid", self.hybrid, &[&scored[..], &[Structured, AugmentedLagrangian]].concat())?;
        self.only_for("acceptance", self.acceptance.is_some(), &[DoublyConstrained])?;
        self.only_for("success", self.success.is_some(), &[Structured])?;
        self.only_for("no_reflection", self.no_reflection, &[Tram])?;
        self.only_for(
            "no_additions",
            self.no_additions,
            &[&scored[..], &[Single, Structured, Sbmin, Dogleg, Tram]].concat(),
        )?;
        let has_trust_region: Vec<_> = Method::ALL.iter().copied().filter(|&m| m != InteriorPoint).collect();
        self.only_for("no_elements", self.no_elements, &[Auto, ElementNewton])?;
        let has_secants: Vec<_> = has_trust_region.iter().copied().filter(|&m| m != ElementNewton).collect();
        self.only_for("model", self.model != Model::Exact, &has_secants)?;
        self.only_for("initial_radius", self.initial_radius.is_some(), &has_trust_region)
    }

    fn validate_numbers(&self) -> Result<(), Error> {
        if !(self.tolerance >= 0.0 && self.tolerance.is_finite()) {
            return Err(Error::setting(
                "tolerance",
                format!("{} is not a finite number ≥ 0", self.tolerance),
            ));
        }
        if let Some(seconds) = self.time_limit.filter(|seconds| seconds.is_nan() || *seconds < 0.0) {
            return Err(Error::setting("time_limit", format!("{seconds} is not a number of seconds ≥ 0")));
        }
        match self.initial_radius {
            Some(InitialRadius::Given(radius)) if !(radius > 0.0 && radius.is_finite()) => {
                Err(Error::setting("initial_radius", format!("{radius} is not a finite number > 0")))
            }
            _ => Ok(()),
        }
    }

    fn only_for(&self, name: &'static str, is_set: bool, methods: &[Method]) -> Result<(), Error> {
        if !is_set || methods.contains(&self.method) {
            return Ok(());
        }
        let names: Vec<_> = methods.iter().map(|method| method.name()).collect();
        let reason =
            format!("the method `{}` has no use for it; it is for {}", self.method, names.join(", "));
        Err(Error::setting(name, reason))
    }
}
