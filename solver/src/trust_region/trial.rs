//! A trial step, and how the function and its model changed along it.

use std::convert::identity;
use std::ops::Add;

use super::model::{Iterate, QuadraticModel};
use super::step::StepInfo;
use crate::linalg::sparse::row_dots;
use crate::linalg::vector::{dot, is_finite, max_norm, reduce};

/// A change below this share of the elements' magnitudes has lost too many digits to be trusted.
const RESOLUTION: f64 = 1e-11;

/// Changes are decreases: positive is good. One that could not be evaluated is `-∞`.
#[derive(Default)]
pub(crate) struct Trial {
    pub(crate) step: Vec<f64>,
    pub(crate) proposal: StepInfo,
    /// The end of the step.
    pub(crate) point: Iterate,
    /// Whether the step is too short to change any variable.
    pub(crate) is_null: bool,
    /// `g's`.
    pub(crate) slope: f64,
    /// `δm`.
    pub(crate) predicted: f64,
    /// `δm`, where the step solver supplies it from its own model.
    pub(super) promised: Option<f64>,
    /// `δf`.
    pub(crate) actual: f64,
    /// `δf / δm`, or the non-monotone ratio if that is larger; `-∞` unless `δm` is positive.
    pub(crate) ratio: f64,
    /// `δmᵢ`; empty unless the region has a radius per element.
    pub(crate) element_predicted: Vec<f64>,
    /// `δfᵢ`; as long as `element_predicted`.
    pub(crate) element_actual: Vec<f64>,
    /// `‖sᵢ‖∞`; as long as `element_predicted`.
    pub(crate) element_lengths: Vec<f64>,
    /// Whether `point` has its gradient. Before acceptance, it has only if `δf` came from the gradients.
    pub(crate) has_gradient: bool,
    scratch: Vec<f64>,
}

impl Trial {
    pub(super) fn new(model: &QuadraticModel, by_element: bool) -> Self {
        let elements = if by_element { model.pattern.height() } else { 0 };
        Self {
            step: vec![0.0; model.size()],
            point: model.point.clone(),
            element_predicted: vec![0.0; elements],
            element_actual: vec![0.0; elements],
            element_lengths: vec![0.0; elements],
            scratch: vec![0.0; model.size()],
            ..Self::default()
        }
    }

    /// Compares the function with its model along `step`. An `earlier` trial that ended at the
    /// same point supplies the function values.
    pub(super) fn evaluate(&mut self, model: &mut QuadraticModel, earlier: Option<&Self>) {
        self.place(model);
        self.has_gradient = false;
        self.predict(model);
        match earlier.filter(|earlier| earlier.point.x == self.point.x) {
            Some(earlier) => self.point.copy_values(&earlier.point),
            None if self.is_null => self.point.copy_values(&model.point),
            None => model.evaluate(&mut self.point),
        }
        let magnitude = self.subtract_values(&model.point);
        let is_lost = self.predicted.abs().max(self.actual.abs()) <= RESOLUTION * magnitude;
        // On a quadratic the trapezoidal rule is exact, while the values may lose digits inside an element.
        let is_lost = is_lost || (self.promised.is_some() && model.is_exact());
        if is_lost && !self.is_null && self.differentiate(model) {
            self.integrate_gradients(model);
        }
        let is_meaningful = self.predicted > 0.0 && self.predicted.is_finite();
        self.ratio = if is_meaningful { self.actual / self.predicted } else { f64::NEG_INFINITY };
    }

    /// Ends the step at `end` instead, which lies `gain` lower, and leaves the old end in its place.
    pub(crate) fn move_end(&mut self, end: &mut Iterate, gain: f64, from: &Iterate) {
        std::mem::swap(&mut self.point.x, &mut end.x);
        self.point.copy_values(end);
        self.step.iter_mut().zip(&self.point.x).zip(&from.x).for_each(|((step, to), from)| *step = to - from);
        (self.actual, self.proposal.length) = (self.actual + gain, max_norm(&self.step));
    }

    /// The next radius as a share of a poor step, between `deepest` and a half: the minimizer of the
    /// parabola through the two values and the first slope.
    pub(crate) fn cut(&self, deepest: f64) -> f64 {
        let interpolated = 0.5 * self.slope / (self.actual + self.slope);
        if self.actual < 0.0 { interpolated.max(deepest).min(0.5) } else { 0.5 }
    }

    /// The non-monotone ratio, from a reference value `allowance` above the current one (Toint, 1997).
    pub(super) fn relax(&mut self, allowance: f64) {
        if allowance > 0.0 && self.ratio.is_finite() {
            self.ratio = self.ratio.max((allowance + self.actual) / (allowance + self.predicted));
        }
    }

    /// Evaluates the gradient at the end of the step. If it is not finite, the trial has failed.
    pub(super) fn differentiate(&mut self, model: &mut QuadraticModel) -> bool {
        if !std::mem::replace(&mut self.has_gradient, true) {
            model.differentiate(&mut self.point);
        }
        if is_finite(&self.point.gradient) {
            return true;
        }
        (self.actual, self.ratio) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for (element, actual) in self.element_actual.iter_mut().enumerate() {
            if !is_finite(&self.point.element_gradients[model.pattern.range(element)]) {
                *actual = f64::NEG_INFINITY;
            }
        }
        false
    }

    /// Finds the end of the step, and makes the step the one that rounding and the set allow.
    fn place(&mut self, model: &QuadraticModel) {
        let from = &model.point.x;
        if !is_finite(&self.step) {
            self.step.fill(0.0);
        }
        self.point.x.iter_mut().zip(from).zip(&self.step).for_each(|((to, from), step)| *to = from + step);
        model.set.project(&mut self.point.x);
        self.step.iter_mut().zip(&self.point.x).zip(from).for_each(|((step, to), from)| *step = to - from);
        self.is_null = self.step.iter().all(|&step| step == 0.0);
    }

    fn predict(&mut self, model: &mut QuadraticModel) {
        self.slope = dot(&model.point.gradient, &self.step);
        if let Some(promised) = self.promised {
            self.predicted = promised;
        } else if self.element_predicted.is_empty() {
            model.times(&self.step, &mut self.scratch);
            self.predicted = -self.slope - 0.5 * dot(&self.step, &self.scratch);
        } else {
            model.predict_elements(&self.step, &mut self.element_predicted, &mut self.element_lengths);
            self.predicted = reduce(&self.element_predicted, 0.0, identity, f64::add);
        }
    }

    /// Sums the decrease element by element, where it survives the rounding of the total.
    /// Returns the sum of the elements' magnitudes.
    fn subtract_values(&mut self, from: &Iterate) -> f64 {
        let decrease =
            |before: f64, after: f64| if after.is_finite() { before - after } else { f64::NEG_INFINITY };
        let pairs = || from.values.iter().zip(&self.point.values);
        self.element_actual.iter_mut().zip(pairs()).for_each(|(actual, (&a, &b))| *actual = decrease(a, b));
        let (sum, magnitude) =
            pairs().fold((0.0, 0.0), |(sum, size), (a, b)| (sum + (a - b), size + a.abs()));
        self.actual = if self.point.objective.is_finite() { sum } else { f64::NEG_INFINITY };
        magnitude
    }

    /// The trapezoidal rule `δf = −½ (g + g⁺)'s`, which is exact for a quadratic and subtracts no values.
    fn integrate_gradients(&mut self, model: &QuadraticModel) {
        self.actual = -0.5 * (self.slope + dot(&self.point.gradient, &self.step));
        let (before, after) = (&model.point.element_gradients, &self.point.element_gradients);
        let mean = |entry: usize| -0.5 * (before[entry] + after[entry]);
        row_dots(&model.pattern, mean, &self.step, &mut self.element_actual);
    }
}
