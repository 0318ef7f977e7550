//! Convex sets, given by their projections.

use crate::Error;
use crate::linalg::vector::{clamp, largest};
use crate::problem::optimality::projected_step_norm;

/// A closed convex set that is not empty.
pub trait Projection {
    /// Moves `x` to the nearest point of the set, in the Euclidean norm.
    fn project(&self, x: &mut [f64]);
}

/// Where the variables may lie.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum FeasibleSet<'a> {
    /// Anywhere.
    Everywhere,
    /// Between bounds, which may be infinite or equal.
    Bounds {
        /// The lower bounds.
        lower: &'a [f64],
        /// The upper bounds.
        upper: &'a [f64],
    },
    /// In any convex set.
    Convex(&'a dyn Projection),
}

impl FeasibleSet<'_> {
    pub(crate) fn validate(&self, n: usize) -> Result<(), Error> {
        if let Self::Bounds { lower, upper } = self {
            Error::check_array("lower", lower, n, |bound| !bound.is_nan())?;
            Error::check_array("upper", upper, n, |bound| !bound.is_nan())?;
        }
        Ok(())
    }

    /// The bounds on one variable; infinite unless the set is a box.
    #[inline]
    pub(crate) fn range(&self, variable: usize) -> (f64, f64) {
        match self {
            Self::Bounds { lower, upper } => (lower[variable], upper[variable]),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// The same set, as `Everywhere` if no bound is finite.
    pub(crate) fn simplified(self) -> Self {
        let is_free = |(&lower, &upper): (&f64, &f64)| lower == f64::NEG_INFINITY && upper == f64::INFINITY;
        match self {
            Self::Bounds { lower, upper } if lower.iter().zip(upper).all(is_free) => Self::Everywhere,
            _ => self,
        }
    }

    /// Whether some bounds leave no finite number between them.
    pub(crate) fn is_empty(&self) -> bool {
        let crosses = |(&lower, &upper): (&f64, &f64)| lower.max(f64::MIN) > upper.min(f64::MAX);
        matches!(self, Self::Bounds { lower, upper } if lower.iter().zip(*upper).any(crosses))
    }

    pub(crate) fn project(&self, x: &mut [f64]) {
        match self {
            Self::Everywhere => {}
            Self::Bounds { lower, upper } => {
                for ((x, &lower), &upper) in x.iter_mut().zip(*lower).zip(*upper) {
                    *x = clamp(*x, lower, upper);
                }
            }
            Self::Convex(set) => set.project(x),
        }
    }

    /// `‖P(x − g) − x‖∞`.
    pub(crate) fn optimality(&self, x: &[f64], gradient: &[f64]) -> f64 {
        match self {
            Self::Everywhere => largest(gradient.iter().copied()),
            Self::Bounds { lower, upper } => projected_step_norm(x, gradient, -1.0, lower, upper),
            Self::Convex(set) => {
                let mut moved: Vec<f64> = x.iter().zip(gradient).map(|(x, g)| x - g).collect();
                set.project(&mut moved);
                largest(moved.iter().zip(x).map(|(moved, x)| moved - x))
            }
        }
    }
}
