//! Minimizes a partially separable function of one's own: a row of springs that stiffen as they
//! stretch.
//!
//! ```sh
//! cargo run --release -p sifopt-solver --example own_function
//! ```

use std::sync::Arc;

use sifopt_solver::{
    Error, FeasibleSet, Iteration, Method, Model, PartiallySeparable, Pattern, Projection, Settings, Status,
    minimize,
};

/// Element `i` is `cosh(xᵢ₊₁ − xᵢ − 1) + ½ (xᵢ − i/n)²`.
struct Springs {
    pattern: Arc<Pattern>,
}

impl Springs {
    fn new(n: u32) -> Self {
        Self { pattern: Arc::new(Pattern::from_rows(n as usize, (1..n).map(|i| [i - 1, i]))) }
    }

    /// For each element, how far its spring is stretched and how far its variable is from home.
    fn strains(x: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        x.windows(2)
            .enumerate()
            .map(|(i, pair)| (pair[1] - pair[0] - 1.0, pair[0] - i as f64 / x.len() as f64))
    }
}

// Gradients and products have one entry for each entry of the pattern: here, two for each element.
impl PartiallySeparable for Springs {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.pattern.clone()
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        for (value, (stretch, offset)) in values.iter_mut().zip(Self::strains(x)) {
            *value = stretch.cosh() + 0.5 * offset * offset;
        }
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        for (gradient, (stretch, offset)) in gradients.chunks_mut(2).zip(Self::strains(x)) {
            gradient.copy_from_slice(&[offset - stretch.sinh(), stretch.sinh()]);
        }
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        for ((product, v), (stretch, _)) in products.chunks_mut(2).zip(v.windows(2)).zip(Self::strains(x)) {
            let force = stretch.cosh() * (v[1] - v[0]);
            product.copy_from_slice(&[v[0] - force, force]);
        }
    }
}

/// The points within this distance of the origin.
struct Ball(f64);

impl Projection for Ball {
    fn project(&self, x: &mut [f64]) {
        let excess = (x.iter().map(|x| x * x).sum::<f64>().sqrt() / self.0).max(1.0);
        x.iter_mut().for_each(|x| *x /= excess);
    }
}

/// The points with no negative entry whose entries add up to 1.
struct Simplex;

impl Projection for Simplex {
    fn project(&self, x: &mut [f64]) {
        // All entries are lowered by one level, which the largest few of them determine.
        let mut sorted = x.to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let (mut sum, mut level) = (0.0, f64::NEG_INFINITY);
        for (count, entry) in (1..).zip(sorted) {
            sum += entry;
            level = level.max((sum - 1.0) / f64::from(count));
        }
        x.iter_mut().for_each(|x| *x = (*x - level).max(0.0));
    }
}

fn main() -> Result<(), Error> {
    let mut springs = Springs::new(1000);
    let (start, lower, upper) = ([0.0; 1000], [0.0; 1000], [1.0; 1000]);
    let structured = Settings::new(Method::Structured);
    // With a secant model, `nuprd` is never called.
    let mut without_hessians = structured.clone();
    without_hessians.model = Model::Sr1;
    let runs = [
        ("anywhere", FeasibleSet::Everywhere, &structured),
        ("anywhere, by SR1", FeasibleSet::Everywhere, &without_hessians),
        ("within bounds", FeasibleSet::Bounds { lower: &lower, upper: &upper }, &structured),
        ("in a ball", FeasibleSet::Convex(&Ball(5.0)), &structured),
        ("in the simplex", FeasibleSet::Convex(&Simplex), &structured),
    ];
    for (place, set, settings) in runs {
        let mut rejected = 0;
        let mut observer = |iteration: &Iteration<'_>| rejected += u32::from(!iteration.accepted);
        let solution = minimize(&mut springs, &start, set, settings, &mut observer)?;
        let (status, objective, iterations) = (solution.status, solution.objective, solution.iterations);
        println!("{place:18}{status} at {objective:.6} after {iterations} iterations, {rejected} rejected");
        assert_eq!(status, Status::Converged);
    }
    Ok(())
}
