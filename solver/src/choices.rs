//! The named values that a setting can take.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// Declares an enum with one spelling for each variant, shared by `Display`, `FromStr`, serde and clap.
macro_rules! choice {
    ($(#[$about:meta])* $type:ident, $setting:literal { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$doc])* #[serde(rename = $name)] #[cfg_attr(feature = "clap", value(name = $name))] $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The spelling on the command line and in JSON.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                Self::ALL.iter().copied().find(|value| value.name() == text).ok_or_else(|| {
                    Error::setting($setting, format!("`{text}` is not one of {}", [$($name),*].join(", ")))
                })
            }
        }
    };
}

choice! {
    /// An algorithm.
    #[derive(Default)]
    Method, "method" {
        /// Choose from the problem's structure
        #[default]
        Auto = "auto",
        /// One radius, a box (Shahabuddin); unconstrained
        Single = "single",
        /// A radius per element, steps kept near the gradient (Shahabuddin); unconstrained
        ShorterStep = "shorter-step",
        /// A radius per element, two subproblems (Shahabuddin); unconstrained
        DoublyConstrained = "doubly-constrained",
        /// A radius per element, widened along the gradient (Shahabuddin); unconstrained
        GradientDependent = "gradient-dependent",
        /// A radius per element (Conn, Gould, Sartenaer and Toint); bounds
        Structured = "structured",
        /// Two-dimensional subspaces in a ball (Byrd, Schnabel and Shultz); unconstrained
        Dogleg = "dogleg",
        /// Nearly exact steps in a ball (Moré and Sorensen); unconstrained
        Exact = "exact",
        /// Cauchy point and conjugate gradients in a box (Sartenaer); bounds
        Sbmin = "sbmin",
        /// Affine scaling with reflection (Coleman and Li); linear inequalities and bounds
        Tram = "tram",
        /// Nearly exact steps in a ball, with an active set; bounds
        Newton = "newton",
        /// Penalized constraints as elements of a structured trust region; any problem
        AugmentedLagrangian = "augmented-lagrangian",
        /// Primal-dual barrier method; any problem
        InteriorPoint = "interior-point",
        /// Newton steps in a region shaped by each element's negative curvature; bounds
        ElementNewton = "element-newton",
    }
}

choice! {
    /// How an element's actual decrease is judged against its predicted one.
    Criterion, "criterion" {
        /// Each element may miss by a share of the overall predicted decrease
        Parallel = "parallel",
        /// Each element may miss by a fraction of its own predicted decrease
        Sloped = "sloped",
        /// An element passes by either a sloped or a parallel test
        Combined = "combined",
    }
}

choice! {
    /// Where the model's second derivatives come from.
    #[derive(Default)]
    Model, "model" {
        /// The function's own Hessians
        #[default]
        Exact = "exact",
        /// A symmetric rank-one update for each element
        Sr1 = "sr1",
        /// A BFGS update for each element
        Bfgs = "bfgs",
    }
}

choice! {
    /// How `doubly-constrained` chooses between its two steps.
    Acceptance, "acceptance" {
        /// By the decrease that the model predicts, as in the algorithm's proof
        Predicted = "predicted",
        /// By the decrease of the function, as in the paper's experiments
        Actual = "actual",
    }
}

choice! {
    /// Which predicted decrease `structured` holds a step against.
    Success, "success" {
        /// That of all elements
        Overall = "overall",
        /// That of the meaningful elements alone
        Meaningful = "meaningful",
    }
}

/// How the first radius is found. In JSON it is a number or a name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", expecting = "a number, `gradient`, `cauchy` or `itrr`")]
#[non_exhaustive]
pub enum InitialRadius {
    /// A tenth of the gradient's norm.
    Gradient,
    /// The distance to the model's minimum along the gradient.
    Cauchy,
    /// Sartenaer's search along the gradient, which may also move the starting point.
    Itrr,
    /// This number.
    #[serde(untagged)]
    Given(f64),
}

impl fmt::Display for InitialRadius {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gradient => formatter.pad("gradient"),
            Self::Cauchy => formatter.pad("cauchy"),
            Self::Itrr => formatter.pad("itrr"),
            Self::Given(radius) => radius.fmt(formatter),
        }
    }
}

impl FromStr for InitialRadius {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named =
            [Self::Gradient, Self::Cauchy, Self::Itrr].into_iter().find(|rule| rule.to_string() == text);
        named.or_else(|| text.parse().ok().map(Self::Given)).ok_or_else(|| {
            Error::setting("initial_radius", format!("`{text}` is not a number, gradient, cauchy or itrr"))
        })
    }
}
