//! What the papers prove of a single step, on seeded random quadratics.

mod common;

use std::collections::BTreeSet;

use common::*;
use sifopt_solver::{FeasibleSet, InitialRadius, Method, Model, PartiallySeparable, Settings, Status};

/// A chain whose elements are convex or not, and sometimes singular, by the toss of a coin.
fn random_quadratic(n: usize, random: &mut fastrand::Rng) -> impl PartiallySeparable + use<> {
    let (least, slope) = (if random.bool() { 0.5 } else { -1.0 }, 10.0_f64.powi(random.i32(-3..2)));
    let mut draw = |low: f64, high: f64| low + (high - low) * random.f64();
    let mut elements: Vec<_> = (1..n)
        .map(|_| {
            (
                [draw(-slope, slope), draw(-slope, slope)],
                [draw(least, 3.0), draw(-0.5, 0.5), draw(least, 3.0)],
            )
        })
        .collect();
    if random.bool() {
        elements[0].1 = [0.0; 3];
    }
    Pairs::chain(n, move |i, a, b| quadratic(elements[i].0, elements[i].1, a, b))
}

fn one_step(method: Method, radius: f64) -> Settings {
    settings(method, |s| {
        (s.max_iterations, s.tolerance, s.initial_radius) = (1, 0.0, Some(InitialRadius::Given(radius)))
    })
}

fn length(method: Method, v: &[f64]) -> f64 {
    let is_ball = matches!(method, Method::Dogleg | Method::Exact | Method::Tram);
    v.iter().fold(0.0, |length, v| if is_ball { v.hypot(length) } else { v.abs().max(length) })
}

/// The least value on a scan of the projected gradient path, up to where it first rises or leaves the region.
fn cauchy_value(
    function: &mut dyn PartiallySeparable,
    method: Method,
    radius: f64,
    bounds: [&[f64]; 2],
) -> f64 {
    let mut gradient = vec![0.0; bounds[0].len()];
    function.gradient(&vec![0.0; gradient.len()], &mut gradient);
    let (mut least, reach) = (0.0, radius / length(method, &gradient));
    for k in (0..300).rev() {
        let at = |(j, g): (usize, &f64)| (-reach * 0.95_f64.powi(k) * g).clamp(bounds[0][j], bounds[1][j]);
        let value = function.value(&gradient.iter().enumerate().map(at).collect::<Vec<_>>());
        if value > least {
            break;
        }
        least = value;
    }
    least
}

#[test]
fn each_step_stays_in_its_region_and_gives_the_cauchy_decrease() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..300 {
        let (n, radius) = (random.usize(2..40), 10.0_f64.powf(4.0 * random.f64() - 2.0));
        let mut function = random_quadratic(n, &mut random);
        let (lower, upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
        for method in METHODS {
            let solution = run(&mut function, &vec![0.0; n], &one_step(method, radius));
            let cauchy = cauchy_value(&mut function, method, radius, [&lower, &upper]);
            assert!(length(method, &solution.x) <= radius * (1.0 + 1e-12), "{method}");
            assert!(solution.objective <= 0.96 * cauchy, "{method}: {} against {cauchy}", solution.objective);
        }
    }
}

/// Its model is more convex than the function, and its step may be lengthened once it is accepted.
#[test]
fn a_step_of_element_newton_gives_a_share_of_the_cauchy_decrease() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..300 {
        let (n, radius) = (random.usize(2..40), 10.0_f64.powf(2.0 * random.f64() - 2.0));
        let (mut function, method) = (random_quadratic(n, &mut random), Method::ElementNewton);
        let solution = run(&mut function, &vec![0.0; n], &one_step(method, radius));
        let bounds = [f64::NEG_INFINITY, f64::INFINITY].map(|bound| vec![bound; n]);
        let cauchy = cauchy_value(&mut function, method, radius, [&bounds[0], &bounds[1]]);
        assert!(solution.objective <= 0.01 * cauchy, "{} against {cauchy}", solution.objective);
    }
}

#[test]
fn a_step_within_bounds_stays_in_its_region_and_gives_the_cauchy_decrease() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..300 {
        let (n, radius) = (random.usize(2..40), 10.0_f64.powf(3.0 * random.f64() - 2.0));
        let mut function = random_quadratic(n, &mut random);
        let [lower, upper] =
            [-1.0, 1.0].map(|sign| (0..n).map(|_| sign * (random.f64() - 0.2).max(0.0)).collect::<Vec<_>>());
        let set = FeasibleSet::Bounds { lower: &lower, upper: &upper };
        for method in [Method::Sbmin, Method::Structured] {
            let solution = watch(&mut function, &vec![0.0; n], set, &one_step(method, radius), |_| {});
            assert!((0..n).all(|j| (lower[j].max(-radius)..=upper[j].min(radius)).contains(&solution.x[j])));
            assert!(
                solution.objective <= 0.999 * cauchy_value(&mut function, method, radius, [&lower, &upper])
            );
        }
    }
}

#[test]
fn the_dogleg_takes_all_four_kinds_of_step_and_never_beats_the_exact_one_by_much() {
    let (mut random, mut kinds) = (fastrand::Rng::with_seed(8), BTreeSet::new());
    for _ in 0..300 {
        let (n, radius) = (random.usize(2..40), 10.0_f64.powf(4.0 * random.f64() - 2.0));
        let (mut function, origin) = (random_quadratic(n, &mut random), vec![0.0; n]);
        let dogleg = watch(
            &mut function,
            &origin,
            FeasibleSet::Everywhere,
            &one_step(Method::Dogleg, radius),
            |step| {
                kinds.insert(step.kind);
            },
        );
        assert!(
            run(&mut function, &origin, &one_step(Method::Exact, radius)).objective
                <= 0.96 * dogleg.objective
        );
    }
    assert_eq!(kinds, BTreeSet::from(["H", "I", "P", "S"]));
}

#[test]
fn the_exact_step_solves_the_hard_case() {
    // With g = (0, 1), B = diag(−1, 1) and a radius of 2, the step is (±√15/2, −1/2).
    let mut function = Pairs::chain(2, |_, a, b| quadratic([0.0, 1.0], [-1.0, 0.0, 1.0], a, b));
    let solution = run(&mut function, &[0.0; 2], &one_step(Method::Exact, 2.0));
    assert_near(
        &[solution.x[0].abs(), solution.x[1], solution.objective],
        &[15.0_f64.sqrt() / 2.0, -0.5, -2.25],
        0.02,
    );
}

#[test]
fn each_step_stays_within_every_elements_radius() {
    for method in [Method::ShorterStep, Method::GradientDependent, Method::Structured] {
        let (mut x, mut radii) = (vec![-1.0; 30], vec![1.0; 29]);
        let settings = settings(method, |s| s.initial_radius = Some(InitialRadius::Given(1.0)));
        let solution = watch(
            &mut Pairs::chain(30, rosenbrock),
            &x.clone(),
            FeasibleSet::Everywhere,
            &settings,
            |step| {
                let moved = |j: usize| (step.x[j] - x[j]).abs();
                assert!(
                    radii
                        .iter()
                        .enumerate()
                        .all(|(i, radius)| moved(i).max(moved(i + 1)) <= radius * (1.0 + 1e-9))
                );
                (x, radii) = (step.x.to_vec(), step.radii.to_vec());
            },
        );
        assert_eq!(solution.status, Status::Converged);
    }
}

#[test]
fn partitioned_sr1_learns_a_quadratic_in_a_few_steps_whatever_its_size() {
    let mut function =
        Pairs::chain(1000, |i, a, b| quadratic([(i as f64).sin(), 1.0], [3.0, -1.0, 2.0], a, b));
    let solution = run(&mut function, &[0.0; 1000], &settings(Method::Dogleg, |s| s.model = Model::Sr1));
    assert_eq!(solution.status, Status::Converged);
    assert!(solution.successful_iterations <= 8, "{}", solution.successful_iterations);
}
