//! Input that a solver cannot start from.

use crate::Method;

/// Invalid input. Numerical trouble is a [`Status`](crate::Status) instead.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or makes no sense beside another.
    #[error("invalid {}: {reason}", .name.replace('_', "-"))]
    #[non_exhaustive]
    Setting {
        /// The field of [`Settings`](crate::Settings).
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// The method cannot take this kind of problem.
    #[error("the method `{method}` cannot take {feature}; use `{instead}`")]
    #[non_exhaustive]
    Unsupported {
        /// The method that was asked for.
        method: Method,
        /// What the problem has.
        feature: &'static str,
        /// A method that can take it.
        instead: Method,
    },
    /// An array does not have the problem's size.
    #[error("`{array}` has {found} entries, but the problem needs {expected}")]
    #[non_exhaustive]
    Length {
        /// The array's name.
        array: &'static str,
        /// The length that it should have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// An array holds NaN, or an infinity where only a finite number makes sense.
    #[error("entry {index} of `{array}` is {value}")]
    #[non_exhaustive]
    NotFinite {
        /// The array's name.
        array: &'static str,
        /// The entry's position, from 0.
        index: usize,
        /// The entry.
        value: f64,
    },
}

impl Error {
    pub(crate) fn setting(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Setting { name, reason: reason.into() }
    }

    /// Checks that `values` has `expected` entries, and that each one `is_valid`.
    pub(crate) fn check_array(
        array: &'static str,
        values: &[f64],
        expected: usize,
        is_valid: fn(f64) -> bool,
    ) -> Result<(), Self> {
        if values.len() != expected {
            return Err(Self::Length { array, expected, found: values.len() });
        }
        match values.iter().position(|&value| !is_valid(value)) {
            Some(index) => Err(Self::NotFinite { array, index, value: values[index] }),
            None => Ok(()),
        }
    }
}
