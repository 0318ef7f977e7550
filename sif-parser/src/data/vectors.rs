//! Bounds, starting values, constants and ranges: vectors with a default.

use super::operation::Bound;
use crate::Diagnostic;

/// A bound of this magnitude is infinite.
pub(super) const INFINITE: f64 = 1e20;

pub(crate) fn widened(bound: f64) -> f64 {
    if bound.abs() >= INFINITE { f64::INFINITY.copysign(bound) } else { bound }
}

/// Values for some of the variables or groups. The others take the default, wherever its card stands.
pub(super) struct Vector {
    pub(super) default: f64,
    /// NaN where no card gives a value.
    values: Vec<f64>,
}

impl Vector {
    pub(super) fn new(default: f64) -> Self {
        Self { default, values: Vec::new() }
    }

    /// Sets one of `count` entries, or with `None` the default.
    #[inline]
    pub(super) fn set(&mut self, index: Option<u32>, count: usize, value: f64) {
        let Some(index) = index else { return self.default = value };
        if self.values.len() < count {
            self.values.resize(count, f64::NAN);
        }
        self.values[index as usize] = value;
    }

    pub(super) fn given(&self, index: usize) -> Option<f64> {
        self.values.get(index).copied().filter(|value| !value.is_nan())
    }

    pub(super) fn get(&self, index: usize) -> f64 {
        self.given(index).unwrap_or(self.default)
    }

    pub(super) fn take(&mut self, count: usize) -> Vec<f64> {
        let mut values = std::mem::take(&mut self.values);
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = self.default);
        values.resize(count, self.default);
        values
    }
}

pub(super) struct Bounds {
    default: [f64; 2],
    default_card: u32,
    /// Empty until a card names a variable.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Where the last card for each variable starts.
    cards: Vec<u32>,
}

impl Default for Bounds {
    fn default() -> Self {
        Self {
            default: [0.0, INFINITE],
            default_card: 0,
            lower: Vec::new(),
            upper: Vec::new(),
            cards: Vec::new(),
        }
    }
}

impl Bound {
    /// SIF has two rules for a variable whose bounds are still 0 and infinity: `MI` also makes the
    /// upper bound 0, and an upper bound of 0 also removes the lower one.
    #[inline]
    fn applied(self, [lower, upper]: [f64; 2], value: f64) -> [f64; 2] {
        let is_untouched = lower == 0.0 && upper == INFINITE;
        match self {
            Self::Lower | Self::IntegerLower => [value, upper],
            Self::Upper if is_untouched && value == 0.0 => [-INFINITE, 0.0],
            Self::Upper | Self::IntegerUpper => [lower, value],
            Self::Fixed => [value, value],
            Self::Free => [-INFINITE, INFINITE],
            Self::NoLower => [-INFINITE, if is_untouched { 0.0 } else { upper }],
            Self::NoUpper => [lower, INFINITE],
            Self::Binary => [0.0, 1.0],
        }
    }
}

impl Bounds {
    pub(super) fn set_default(&mut self, bound: Bound, value: f64, card: u32) -> Result<(), Diagnostic> {
        if !self.cards.is_empty() {
            return Err(Diagnostic::error(
                "syntax",
                "a 'DEFAULT' bound must come before the bounds on named variables",
            ));
        }
        (self.default, self.default_card) = (bound.applied(self.default, value), card);
        Ok(())
    }

    /// Sets a bound on one of `count` variables.
    #[inline]
    pub(super) fn set(&mut self, variable: usize, count: usize, bound: Bound, value: f64, card: u32) {
        if self.cards.len() < count {
            self.extend(count);
            self.cards.resize(count, self.default_card);
        }
        let before = [self.lower[variable], self.upper[variable]];
        [self.lower[variable], self.upper[variable]] = bound.applied(before, value);
        self.cards[variable] = card;
    }

    fn extend(&mut self, count: usize) {
        self.lower.resize(count, self.default[0]);
        self.upper.resize(count, self.default[1]);
    }

    pub(super) fn card(&self, variable: usize) -> u32 {
        self.cards.get(variable).copied().unwrap_or(self.default_card)
    }

    pub(super) fn take(&mut self, count: usize) -> [Vec<f64>; 2] {
        self.extend(count);
        [&mut self.lower, &mut self.upper]
            .map(|bounds| std::mem::take(bounds).into_iter().map(widened).collect())
    }
}
