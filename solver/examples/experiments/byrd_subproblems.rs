//! Byrd, Schnabel and Shultz, Table 1: the share of the optimal decrease on random subproblems.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use sifopt_solver::{
    FeasibleSet, InitialRadius, Iteration, Method, PartiallySeparable, Pattern, Settings, minimize,
};

use crate::{Outcome, heading, row, uniform};
use Gradient::*;
use Spectrum::*;

#[derive(Clone, Copy, Debug)]
enum Spectrum {
    Uniform(f64, f64),
    /// Uniform on (0, 2), with the sign of the lowest eigenvalue reversed.
    Opposite,
    /// Uniform on (0, 2), with the lowest eigenvalue set to zero.
    Zero,
    Normal,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Gradient {
    Even,
    /// A tenth as large along the negative eigenvalues.
    Biased,
    /// Orthogonal to the lowest eigenvector.
    Hard,
    Saddle,
}

/// How each set is drawn, the range of its augmentation, and the paper's mean and least share.
const SETS: [(Spectrum, Gradient, f64, f64, f64); 21] = [
    (Uniform(0.0, 2.0), Even, 0.01, 0.96, 0.60),
    (Uniform(-0.1, 1.0), Even, 0.1, 0.97, 0.79),
    (Uniform(-0.1, 1.0), Even, 1.0, 0.98, 0.95),
    (Uniform(-0.01, 1.0), Even, 0.01, 0.96, 0.72),
    (Uniform(-0.01, 1.0), Even, 0.1, 0.91, 0.72),
    (Uniform(-0.01, 1.0), Even, 1.0, 0.97, 0.86),
    (Uniform(-1.0, 1.0), Biased, 0.01, 0.97, 0.87),
    (Uniform(-0.1, 1.0), Biased, 0.01, 0.99, 0.90),
    (Uniform(-1.0, 1.0), Biased, 0.1, 0.99, 0.96),
    (Opposite, Even, 0.01, 0.97, 0.84),
    (Opposite, Biased, 0.01, 0.97, 0.79),
    (Opposite, Biased, 0.1, 0.95, 0.68),
    (Opposite, Biased, 1.0, 0.96, 0.76),
    (Zero, Biased, 0.01, 0.96, 0.83),
    (Zero, Biased, 0.1, 0.98, 0.87),
    (Zero, Biased, 1.0, 0.99, 0.96),
    (Normal, Biased, 0.01, 0.98, 0.83),
    (Normal, Biased, 0.1, 0.99, 0.84),
    (Normal, Biased, 1.0, 0.99, 0.99),
    (Uniform(-1.0, 1.0), Hard, 0.0, 0.97, 0.91),
    (Uniform(-1.0, 1.0), Saddle, 0.0, 0.97, 0.84),
];

/// `g'Qx + ½ (Qx)'Λ(Qx)`, where `Q` is a product of reflections, as one element.
struct Subproblem {
    eigenvalues: Vec<f64>,
    gradient: Vec<f64>,
    normals: [Vec<f64>; 3],
    radius: f64,
    optimal_value: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn reflect<'a>(vector: &mut [f64], normals: impl Iterator<Item = &'a Vec<f64>>) {
    for normal in normals {
        let factor = 2.0 * dot(normal, vector) / dot(normal, normal);
        vector.iter_mut().zip(normal).for_each(|(entry, normal)| *entry -= factor * normal);
    }
}

fn draw_eigenvalues(spectrum: Spectrum, n: usize, random: &mut fastrand::Rng) -> Vec<f64> {
    let draw = |_| match spectrum {
        Uniform(low, high) => uniform(random, low, high),
        Opposite | Zero => uniform(random, 0.0, 2.0),
        Normal => (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos(),
    };
    let mut eigenvalues: Vec<f64> = (0..n).map(draw).collect();
    eigenvalues.sort_by(f64::total_cmp);
    eigenvalues[0] *= match spectrum {
        Opposite => -1.0,
        Zero => 0.0,
        _ => 1.0,
    };
    eigenvalues
}

impl Subproblem {
    /// Chooses the optimal step first, and takes its length as the radius.
    fn draw(
        spectrum: Spectrum,
        kind: Gradient,
        augmentation: f64,
        n: usize,
        random: &mut fastrand::Rng,
    ) -> Self {
        let eigenvalues = draw_eigenvalues(spectrum, n, random);
        let size = |index: usize| match kind {
            Biased if eigenvalues[index] < 0.0 => 0.1,
            Hard if index == 0 => 0.0,
            Saddle => 0.0,
            _ => 1.0,
        };
        let gradient: Vec<f64> = (0..n).map(|index| size(index) * uniform(random, -1.0, 1.0)).collect();
        let shift = (-eigenvalues[0]).max(0.0) + uniform(random, 0.0, augmentation);
        let mut step: Vec<f64> =
            gradient.iter().zip(&eigenvalues).map(|(g, lambda)| -g / (lambda + shift)).collect();
        match kind {
            Hard => step[0] = random.f64(),
            Saddle => step[0] = 1.0,
            _ => {}
        }
        let normals = [(); 3].map(|()| (0..n).map(|_| uniform(random, -1.0, 1.0)).collect());
        let mut subproblem =
            Self { eigenvalues, gradient, normals, radius: dot(&step, &step).sqrt(), optimal_value: 0.0 };
        reflect(&mut step, subproblem.normals.iter().rev());
        subproblem.optimal_value = subproblem.value(&step);
        subproblem
    }

    /// `Q'(ΛQv + weight · g)`.
    fn apply(&self, v: &[f64], weight: f64, result: &mut [f64]) {
        result.copy_from_slice(v);
        reflect(result, self.normals.iter());
        for ((entry, lambda), g) in result.iter_mut().zip(&self.eigenvalues).zip(&self.gradient) {
            *entry = lambda * *entry + weight * g;
        }
        reflect(result, self.normals.iter().rev());
    }

    /// The share of the optimal decrease that one step of `method` gives, and the kind of that step.
    fn share(&mut self, method: Method) -> Outcome<(f64, &'static str)> {
        let mut settings = Settings::new(method);
        (settings.max_iterations, settings.initial_radius) = (1, Some(InitialRadius::Given(self.radius)));
        let (origin, mut kind) = (vec![0.0; self.gradient.len()], "");
        let mut observer = |iteration: &Iteration<'_>| kind = iteration.kind;
        let solution = minimize(self, &origin, FeasibleSet::Everywhere, &settings, &mut observer)?;
        Ok((solution.objective / self.optimal_value, kind))
    }
}

impl PartiallySeparable for Subproblem {
    fn nusetup(&mut self) -> Arc<Pattern> {
        Arc::new(Pattern::from_rows(self.gradient.len(), std::iter::once(0..self.gradient.len() as u32)))
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        let mut image = x.to_vec();
        self.apply(x, 2.0, &mut image);
        values[0] = 0.5 * dot(x, &image);
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        self.apply(x, 1.0, gradients);
    }

    fn nuprd(&mut self, _: &[f64], v: &[f64], products: &mut [f64]) {
        self.apply(v, 0.0, products);
    }
}

pub(crate) fn run(_: &Path) -> Outcome {
    let mut random = fastrand::Rng::with_seed(1986);
    heading("set | steps | mean | the paper's | least | the paper's | least of `exact`");
    for (number, (spectrum, gradient, augmentation, published_mean, published_least)) in (1..).zip(SETS) {
        let (mut kinds, mut mean, mut least, mut least_exact) = (BTreeMap::new(), 0.0, 1.0_f64, 1.0_f64);
        for n in [20, 40, 60, 80, 100].repeat(5) {
            let mut subproblem = Subproblem::draw(spectrum, gradient, augmentation, n, &mut random);
            let (share, kind) = subproblem.share(Method::Dogleg)?;
            *kinds.entry(kind).or_insert(0) += 1;
            (mean, least) = (mean + share / 25.0, least.min(share));
            least_exact = least_exact.min(subproblem.share(Method::Exact)?.0);
        }
        let kinds: Vec<String> = kinds.iter().map(|(kind, count)| format!("{kind} {count}")).collect();
        let shares =
            [mean, published_mean, least, published_least, least_exact].map(|share| format!("{share:.2}"));
        row(&format!("{number} | {}", kinds.join(", ")), shares);
    }
    Ok(())
}
