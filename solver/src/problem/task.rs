//! The numbers that turn functions into a problem.

use crate::{Error, FeasibleSet};

/// Where to start, and the bounds on the variables and on the constraint functions.
///
/// An absent bound is an infinity. Bounds that cross make the problem infeasible, not invalid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Task<'a> {
    /// The first point, which may lie outside the bounds.
    pub start: &'a [f64],
    /// The variables' lower bounds.
    pub lower: &'a [f64],
    /// The variables' upper bounds.
    pub upper: &'a [f64],
    /// The constraints' lower bounds.
    pub constraint_lower: &'a [f64],
    /// The constraints' upper bounds.
    pub constraint_upper: &'a [f64],
    /// The first multipliers.
    pub multipliers: &'a [f64],
}

impl<'a> Task<'a> {
    /// A task without constraints.
    pub fn new(start: &'a [f64], lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { start, lower, upper, constraint_lower: &[], constraint_upper: &[], multipliers: &[] }
    }

    /// Adds the constraints' bounds and first multipliers.
    #[must_use]
    pub fn with_constraints(self, lower: &'a [f64], upper: &'a [f64], multipliers: &'a [f64]) -> Self {
        Self { constraint_lower: lower, constraint_upper: upper, multipliers, ..self }
    }

    pub(crate) fn bounds(&self) -> FeasibleSet<'a> {
        FeasibleSet::Bounds { lower: self.lower, upper: self.upper }
    }

    pub(crate) fn validate(&self, n: usize, m: usize) -> Result<(), Error> {
        Error::check_array("start", self.start, n, f64::is_finite)?;
        self.bounds().validate(n)?;
        Error::check_array("constraint_lower", self.constraint_lower, m, |bound| !bound.is_nan())?;
        Error::check_array("constraint_upper", self.constraint_upper, m, |bound| !bound.is_nan())?;
        Error::check_array("multipliers", self.multipliers, m, f64::is_finite)
    }
}
