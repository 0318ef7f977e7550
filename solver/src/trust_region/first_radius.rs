//! The first radius. Equation numbers are Sartenaer's (1997).

use super::model::QuadraticModel;
use super::step::StepSolver;
use super::trial::Trial;
use crate::InitialRadius;
use crate::linalg::vector::{dot, norm, set_scaled};

/// Stands for the infinite radius of (4.4).
const UNLIMITED: f64 = 1e20;

// The constants of §4.
const GAMMA_1: f64 = 0.0625;
const GAMMA_2: f64 = 5.0;
const GAMMA_3: f64 = 0.5;
const GAMMA_4: f64 = 2.0;
const MU_0: f64 = 0.5;
const MU_1: f64 = 0.5;
const MU_2: f64 = 0.35;
const THETA: f64 = 0.25;
/// `imax + 1`.
const ESTIMATES: usize = 5;

/// Returns the radius, and whether the current point has moved. `trial` is scratch space.
pub(super) fn find(
    rule: InitialRadius,
    model: &mut QuadraticModel,
    step: &mut dyn StepSolver,
    trial: &mut Trial,
) -> (f64, bool) {
    match rule {
        InitialRadius::Given(radius) => (radius, false),
        InitialRadius::Gradient => (tenth_of_gradient(model), false),
        InitialRadius::Cauchy => (cauchy_distance(model).unwrap_or_else(|| tenth_of_gradient(model)), false),
        // (4.4) is applied only to a function that is known to be quadratic.
        InitialRadius::Itrr if model.is_exact() => (UNLIMITED, false),
        InitialRadius::Itrr => {
            let first = search(model, step, trial);
            // jmax = 1: the starting point may move once.
            if let Some(distance) = first.best_distance {
                probe(distance, model, step, trial);
                if trial.differentiate(model) {
                    model.move_to(&mut trial.point);
                    return (search(model, step, trial).radius, true);
                }
            }
            (first.radius, false)
        }
    }
}

/// The gradient, without the entries that push against a bound.
fn free_gradient(model: &QuadraticModel) -> Vec<f64> {
    let entries = model.point.x.iter().zip(&model.point.gradient).enumerate();
    let free = |(index, (&x, &g)): (usize, (&f64, &f64))| {
        let (lower, upper) = model.set.range(index);
        if (g > 0.0 && x <= lower) || (g < 0.0 && x >= upper) { 0.0 } else { g }
    };
    entries.map(free).collect()
}

fn tenth_of_gradient(model: &QuadraticModel) -> f64 {
    let length = norm(&free_gradient(model));
    if length > model.run.settings.tolerance { (0.1 * length).min(UNLIMITED) } else { 1.0 }
}

/// `‖g‖³ / g'Bg`, where the curvature along the gradient is positive.
fn cauchy_distance(model: &mut QuadraticModel) -> Option<f64> {
    let gradient = free_gradient(model);
    let mut product = vec![0.0; gradient.len()];
    model.times(&gradient, &mut product);
    let length = norm(&gradient);
    let distance = length * (length * length / dot(&gradient, &product));
    (length > model.run.settings.tolerance && distance > 0.0 && distance < UNLIMITED).then_some(distance)
}

struct Findings {
    radius: f64,
    /// The distance at which the function was lowest, if it fell at all.
    best_distance: Option<f64>,
}

/// Steps 1 to 3 of the ITRR algorithm.
fn search(model: &mut QuadraticModel, step: &mut dyn StepSolver, trial: &mut Trial) -> Findings {
    let mut estimate = tenth_of_gradient(model);
    let (mut largest_agreeing, mut best_distance, mut best_decrease) = (None, None, 0.0);
    for index in 1..=ESTIMATES {
        probe(estimate, model, step, trial);
        if trial.is_null || model.run.halt().is_some() {
            break;
        }
        // Unlike a step's, the predicted decrease may be negative here.
        let error = (trial.actual / trial.predicted - 1.0).abs();
        if error <= MU_0 {
            largest_agreeing = Some(estimate.max(largest_agreeing.unwrap_or(0.0)));
        }
        if trial.actual > best_decrease {
            (best_distance, best_decrease) = (Some(estimate), trial.actual);
        }
        if index < ESTIMATES {
            // (2.12) and (2.13), written in decreases.
            let candidate = |theta: f64| {
                theta * trial.slope / (trial.actual + theta * trial.slope - (1.0 - theta) * trial.predicted)
            };
            estimate *= factor(error, [candidate(THETA), candidate(-THETA)]);
        }
    }
    Findings { radius: largest_agreeing.unwrap_or(estimate), best_distance }
}

/// Evaluates the feasible point nearest to one at `distance` down the gradient.
fn probe(distance: f64, model: &mut QuadraticModel, step: &mut dyn StepSolver, trial: &mut Trial) {
    let gradient = free_gradient(model);
    set_scaled(&mut trial.step, -distance / step.norm(&gradient), &gradient);
    step.confine(&model.point.x, &mut trial.step);
    trial.evaluate(model, None);
}

/// Chooses `β` from `|ρ − 1|` and the two candidates.
fn factor(error: f64, candidates: [f64; 2]) -> f64 {
    let (smaller, larger) = (candidates[0].min(candidates[1]), candidates[0].max(candidates[1]));
    if error <= MU_2 {
        // (2.15)
        if larger >= 1.0 { larger.min(GAMMA_2) } else { GAMMA_4 }
    } else if error <= MU_1 {
        // (2.16)
        if larger >= GAMMA_3 { larger.min(GAMMA_4) } else { GAMMA_3 }
    } else if smaller > 1.0 {
        // (2.14), like the last case
        GAMMA_3
    } else {
        [larger, smaller].into_iter().find(|beta| (GAMMA_1..1.0).contains(beta)).unwrap_or(GAMMA_1)
    }
}

#[cfg(test)]
mod tests {
    use super::factor;

    #[test]
    fn each_case_of_the_update_gives_the_papers_factor() {
        let poor = [
            ([2.0, 3.0], 0.5),
            ([0.01, -1.0], 0.0625),
            ([0.01, 4.0], 0.0625),
            ([0.3, 4.0], 0.3),
            ([0.3, 0.6], 0.6),
        ];
        let good = [([0.2, -1.0], 2.0), ([2.0, 9.0], 5.0), ([3.0, 0.5], 3.0), ([3.0, 4.0], 4.0)];
        let middling = [([0.1, 0.2], 0.5), ([0.1, 7.0], 2.0), ([0.7, -2.0], 0.7)];
        for (error, cases) in [(0.9, &poor[..]), (0.1, &good[..]), (0.4, &middling[..])] {
            for &(candidates, expected) in cases {
                assert_eq!(factor(error, candidates), expected, "{error} {candidates:?}");
            }
        }
        assert_eq!(factor(f64::INFINITY, [0.0, f64::NAN]), 0.0625);
    }
}
