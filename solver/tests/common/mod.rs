//! Functions whose derivatives are written out by hand.
#![allow(dead_code)]

use std::sync::Arc;

use sifopt_eval::{Options, Problem, Source};
use sifopt_solver::{
    FeasibleSet, Iteration, Method, PartiallySeparable, Pattern, Settings, Solution, minimize,
};

/// The papers' methods. All of them take a problem without constraints.
pub(crate) const METHODS: [Method; 9] = [
    Method::Single,
    Method::ShorterStep,
    Method::DoublyConstrained,
    Method::GradientDependent,
    Method::Structured,
    Method::Dogleg,
    Method::Exact,
    Method::Sbmin,
    Method::Tram,
];

/// Every preset of the trust-region loop.
pub(crate) fn presets() -> impl Iterator<Item = Method> {
    METHODS.into_iter().chain([Method::Newton, Method::ElementNewton])
}

/// An element's value, gradient and Hessian (`H₁₁`, `H₁₂`, `H₂₂`).
pub(crate) type Derivatives = (f64, [f64; 2], [f64; 3]);

/// A sum of elements in two variables each.
pub(crate) struct Pairs<F> {
    pattern: Arc<Pattern>,
    element: F,
    pub(crate) is_quadratic: bool,
}

impl<F: Fn(usize, f64, f64) -> Derivatives> Pairs<F> {
    /// Each pair is ascending.
    pub(crate) fn new(n: usize, pairs: impl IntoIterator<Item = [u32; 2]>, element: F) -> Self {
        Self { pattern: Arc::new(Pattern::from_rows(n, pairs)), element, is_quadratic: false }
    }

    /// Element `i` has the variables `i` and `i + 1`.
    pub(crate) fn chain(n: usize, element: F) -> Self {
        Self::new(n, (1..n as u32).map(|i| [i - 1, i]), element)
    }

    fn pair(&self, index: usize, vector: &[f64]) -> [f64; 2] {
        [0, 1].map(|k| vector[self.pattern.row(index)[k] as usize])
    }

    fn at(&self, index: usize, x: &[f64]) -> Derivatives {
        let [first, second] = self.pair(index, x);
        (self.element)(index, first, second)
    }
}

impl<F: Fn(usize, f64, f64) -> Derivatives> PartiallySeparable for Pairs<F> {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.pattern.clone()
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        values.iter_mut().enumerate().for_each(|(index, value)| *value = self.at(index, x).0);
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        gradients
            .chunks_mut(2)
            .enumerate()
            .for_each(|(index, pair)| pair.copy_from_slice(&self.at(index, x).1));
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        for (index, pair) in products.chunks_mut(2).enumerate() {
            let ([a, b, c], [p, q]) = (self.at(index, x).2, self.pair(index, v));
            pair.copy_from_slice(&[a * p + b * q, b * p + c * q]);
        }
    }

    fn is_quadratic(&mut self) -> bool {
        self.is_quadratic
    }
}

/// `100 (b − a²)² + (1 − a)²`, least at (1, 1).
pub(crate) fn rosenbrock(_: usize, a: f64, b: f64) -> Derivatives {
    let r = b - a * a;
    let gradient = [-400.0 * a * r - 2.0 * (1.0 - a), 200.0 * r];
    (100.0 * r * r + (1.0 - a).powi(2), gradient, [800.0 * a * a - 400.0 * r + 2.0, -400.0 * a, 200.0])
}

/// `g'x + ½ x'Hx` in two variables.
pub(crate) fn quadratic(g: [f64; 2], h: [f64; 3], a: f64, b: f64) -> Derivatives {
    let product = [h[0] * a + h[1] * b, h[1] * a + h[2] * b];
    let value = a * (g[0] + 0.5 * product[0]) + b * (g[1] + 0.5 * product[1]);
    (value, [g[0] + product[0], g[1] + product[1]], h)
}

pub(crate) fn run(function: &mut dyn PartiallySeparable, start: &[f64], settings: &Settings) -> Solution {
    minimize(function, start, FeasibleSet::Everywhere, settings, &mut ()).unwrap()
}

/// Runs with an observer that is a closure.
pub(crate) fn watch(
    function: &mut dyn PartiallySeparable,
    start: &[f64],
    set: FeasibleSet<'_>,
    settings: &Settings,
    mut observer: impl FnMut(&Iteration<'_>),
) -> Solution {
    minimize(function, start, set, settings, &mut observer).unwrap()
}

/// The defaults for `method`, after `change`.
pub(crate) fn settings(method: Method, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::new(method);
    change(&mut settings);
    settings
}

#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

pub(crate) fn parse(text: &str) -> Problem {
    let options = Options::default();
    Problem::parse(&Source::from_bytes("test", text.as_bytes(), &options.limits).unwrap(), &options).unwrap()
}
