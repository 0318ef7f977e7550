//! The guarantees of `element-newton`, on functions that offer only the four elemental tools, and on SIF problems.

mod common;

use common::*;
use sifopt_eval::{EvaluatorSettings, PartiallySeparable, examples};
use sifopt_solver::{FeasibleSet, InitialRadius, Method, Settings, Status};

fn defaults() -> Settings {
    Settings::new(Method::ElementNewton)
}

/// `(a² − 1)² + ½ (a − b)²`: wells at ±1, and a saddle point at zero.
fn double_well(_: usize, a: f64, b: f64) -> Derivatives {
    let r = a * a - 1.0;
    (r * r + 0.5 * (a - b).powi(2), [4.0 * a * r + a - b, b - a], [12.0 * a * a - 3.0, -1.0, 1.0])
}

#[test]
fn a_convex_quadratic_takes_one_factorization_although_its_elements_are_not_convex() {
    let mut function = Pairs::chain(500, |i, a, b| {
        quadratic([1.0, -2.0], if i == 498 { [4.0, 1.0, 4.0] } else { [4.0, 1.0, -0.5] }, a, b)
    });
    function.is_quadratic = true;
    let solution = run(&mut function, &[3.0; 500], &defaults());
    assert_eq!((solution.status, solution.iterations, solution.factorizations), (Status::Converged, 1, 1));
}

#[test]
fn a_step_in_a_small_region_gives_a_share_of_the_cauchy_decrease() {
    // The Newton step is (10⁸, 1). Cut to the radius, it would gain 2·10⁻⁸, and the Cauchy point gains 0.5.
    let mut function = Pairs::chain(2, |_, a, b| quadratic([-1e-8, -1.0], [1e-16, 0.0, 1.0], a, b));
    let small = settings(Method::ElementNewton, |s| {
        (s.initial_radius, s.max_iterations) = (Some(InitialRadius::Given(1.0)), 1);
    });
    let solution = run(&mut function, &[0.0, 0.0], &small);
    assert!(solution.objective <= -0.01 * 0.5, "{solution:?}");
}

#[test]
fn a_saddle_point_is_left_whether_it_is_the_start_or_is_reached() {
    let ridge = |_, a: f64, b: f64| {
        let r = b * b - 1.0;
        (a * a + r * r, [2.0 * a, 4.0 * b * r], [2.0, 0.0, 12.0 * b * b - 4.0])
    };
    for no_elements in [false, true] {
        let settings = settings(Method::ElementNewton, |s| s.no_elements = no_elements);
        for start in [[0.0, 0.0], [1.0, 0.0]] {
            let solution = run(&mut Pairs::chain(2, ridge), &start, &settings);
            assert!(solution.status == Status::Converged && solution.objective < 1e-9, "{solution:?}");
        }
    }
    let solution = run(&mut Pairs::chain(200, double_well), &[0.0; 200], &defaults());
    assert!(solution.x.iter().all(|x| x.abs() > 0.5), "{solution:?}");
}

#[test]
fn the_last_steps_converge_superlinearly_where_elements_are_concave_at_the_solution() {
    // At the solution, zero, each element has the Hessian diag(4, −1).
    let element = |i, a: f64, b: f64| {
        let weight = if i == 98 { 1.0 } else { -1.0 };
        (
            4.0 * a.cosh() - weight * b.cos(),
            [4.0 * a.sinh(), weight * b.sin()],
            [4.0 * a.cosh(), 0.0, weight * b.cos()],
        )
    };
    let (tight, mut errors) = (settings(Method::ElementNewton, |s| s.tolerance = 1e-13), Vec::new());
    let mut function = Pairs::chain(100, element);
    let solution = watch(&mut function, &[2.0; 100], FeasibleSet::Everywhere, &tight, |step| {
        errors.push(step.optimality)
    });
    assert_eq!(solution.status, Status::Converged);
    let rates: Vec<f64> = errors.windows(2).map(|pair| pair[1] / pair[0]).rev().take(3).collect();
    assert!(rates[0] < 1e-3 && rates[0] < 0.5 * rates[1] && rates[1] < 0.5 * rates[2], "{errors:?}");
}

#[test]
fn many_separate_concave_spots_are_mended_at_once() {
    let element = |_, a: f64, b: f64| {
        let (u, curvature) = (a + b, 2.0 - 4.0 * (a + b).cos());
        let slope = 2.0 * u - 4.0 * u.sin();
        (
            u * u + 4.0 * u.cos() + 0.01 * a * a,
            [slope + 0.02 * a, slope],
            [curvature + 0.02, curvature, curvature],
        )
    };
    let start: Vec<f64> = (0..2000).map(|i| 30.0 * f64::from(i * i).sin()).collect();
    let [with, without] = [false, true].map(|no_elements| {
        run(
            &mut Pairs::chain(2000, element),
            &start,
            &settings(Method::ElementNewton, |s| s.no_elements = no_elements),
        )
    });
    assert_eq!(with.status, Status::Converged);
    assert!(
        2 * with.factorizations < without.factorizations,
        "{} {}",
        with.factorizations,
        without.factorizations
    );
}

#[test]
fn scales_that_span_twelve_orders_are_no_obstacle() {
    let scale = |i: usize| 10_f64.powf(6.0 * (i as f64 / 49.0) - 3.0);
    let scaled = |i, a: f64, b: f64| {
        let (p, q) = (scale(i), scale(i + 1));
        let (value, [g, h], [x, y, z]) = double_well(i, p * a, q * b);
        (value, [p * g, q * h], [p * p * x, p * q * y, q * q * z])
    };
    let start: Vec<f64> = (0..50).map(|i| 0.3 / scale(i)).collect();
    let solution = run(&mut Pairs::chain(50, scaled), &start, &defaults());
    assert!(solution.objective < 1e-9 && solution.factorizations < 20, "{solution:?}");
}

#[test]
fn bounds_hold_at_every_point_and_bind_at_the_solution() {
    let set = FeasibleSet::Bounds { lower: &[-0.5; 30], upper: &[0.7; 30] };
    let solution = watch(&mut Pairs::chain(30, double_well), &[0.1; 30], set, &defaults(), |step| {
        assert!(step.x.iter().all(|x| (-0.5..=0.7).contains(x)));
    });
    assert_near(&solution.x, &[0.7; 30], 1e-5);
}

#[test]
fn the_split_hessian_of_a_sif_problem_is_its_hessian_and_a_part_that_makes_it_convex() {
    let mut random = fastrand::Rng::with_seed(6);
    for name in ["rosenbrock", "beale", "valley", "surface", "powell", "broyden", "kepler", "huber"] {
        let problem = parse(examples::get(name).unwrap());
        let mut function = problem.evaluator(EvaluatorSettings::default());
        let mut draw = || (0..problem.n()).map(|_| random.f64() - 0.4).collect::<Vec<_>>();
        let (x, mut split) = (draw(), function.new_split_hessian(usize::MAX));
        function.split_hessian(&x, &mut split);
        let mut negative = split.clone();
        negative.values.clone_from(&split.negative_part);
        for v in (0..200).map(|_| draw()) {
            let [mut exact, mut whole, mut part] = [(); 3].map(|()| vec![0.0; v.len()]);
            function.product(&x, &v, &mut exact);
            split.times(&v, &mut whole);
            negative.times(&v, &mut part);
            let rounding = 1e-10 * exact.iter().fold(1.0, |most, entry| entry.abs().max(most));
            assert_near(&whole, &exact, rounding);
            let form = |product: &[f64]| product.iter().zip(&v).map(|(a, b)| a * b).sum::<f64>();
            assert!(form(&part) >= -rounding && form(&whole) + form(&part) >= -rounding, "{name}");
        }
    }
}
