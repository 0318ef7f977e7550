//! Every method, with every option, finds minimizers that are known from the mathematics.

mod common;

use common::*;
use sifopt_solver::{
    Acceptance, Criterion, FeasibleSet, InitialRadius, Method, Model, Projection, Settings, Status, Success,
};

/// Every valid combination of the options.
fn combinations() -> Vec<Settings> {
    fn vary<T: Copy>(all: Vec<Settings>, values: &[T], set: fn(&mut Settings, T)) -> Vec<Settings> {
        let changed = all.iter().flat_map(|base| {
            values.iter().map(move |&value| {
                let mut settings = base.clone();
                set(&mut settings, value);
                settings
            })
        });
        changed.filter(|settings| settings.validate().is_ok()).chain(all.clone()).collect()
    }
    use InitialRadius::*;
    let mut all = METHODS.map(Settings::new).to_vec();
    all = vary(all, &[Criterion::Sloped, Criterion::Combined], |s, value| s.criterion = Some(value));
    all = vary(all, &[true], |s, value| s.hybrid = value);
    all = vary(all, &[Model::Sr1, Model::Bfgs], |s, value| s.model = value);
    all = vary(all, &[Given(1e-3), Gradient, Cauchy, Itrr], |s, value| s.initial_radius = Some(value));
    all = vary(all, &[Acceptance::Predicted], |s, value| s.acceptance = Some(value));
    all = vary(all, &[Success::Meaningful], |s, value| s.success = Some(value));
    vary(all, &[true], |s, value| s.no_reflection = value)
}

#[test]
fn every_combination_descends_the_chained_valley() {
    for settings in combinations() {
        let solution = run(&mut Pairs::chain(8, rosenbrock), &[0.0; 8], &settings);
        assert_eq!(solution.status, Status::Converged, "{settings:?}");
        assert!(solution.iterations < 1000, "{settings:?} took {}", solution.iterations);
        assert_near(&solution.x, &[1.0; 8], 1e-4);
        let second_derivatives = solution.evaluations.hessians + solution.evaluations.products;
        assert_eq!(second_derivatives == 0, settings.model != Model::Exact);
    }
}

#[test]
fn a_bound_holds_the_valley_back() {
    let set = FeasibleSet::Bounds { lower: &[-2.0, f64::NEG_INFINITY], upper: &[0.5, f64::INFINITY] };
    let takes_bounds =
        |settings: &Settings| matches!(settings.method, Method::Structured | Method::Sbmin | Method::Tram);
    for settings in combinations().into_iter().filter(takes_bounds) {
        let solution = watch(&mut Pairs::chain(2, rosenbrock), &[-3.0, 1.0], set, &settings, |iteration| {
            assert!((-2.0..=0.5).contains(&iteration.x[0]));
        });
        assert_eq!(solution.status, Status::Converged, "{settings:?}");
        assert_near(&solution.x, &[0.5, 0.25], 1e-4);
    }
}

#[test]
fn any_convex_set_can_be_given_by_its_projection() {
    struct Disc;
    impl Projection for Disc {
        fn project(&self, x: &mut [f64]) {
            let length = x[0].hypot(x[1]).max(1.0);
            x.iter_mut().for_each(|x| *x /= length);
        }
    }
    for method in [Method::Structured, Method::Sbmin, Method::Auto] {
        let mut function = Pairs::chain(2, rosenbrock);
        let solution =
            watch(&mut function, &[-3.0, 1.0], FeasibleSet::Convex(&Disc), &Settings::new(method), |step| {
                assert!(step.x[0].hypot(step.x[1]) <= 1.0 + 1e-15);
            });
        assert_eq!(solution.status, Status::Converged);
        // The least of a scan of the circle.
        let on_circle = |k: u32| (f64::from(k) * 1e-5).sin_cos();
        let least =
            (0..157_000).map(on_circle).map(|(b, a)| rosenbrock(0, a, b).0).fold(f64::INFINITY, f64::min);
        assert!((solution.objective - least).abs() < 1e-7);
    }
}

#[test]
fn dogleg_and_exact_leave_a_saddle_where_the_gradient_is_zero() {
    // a⁴/4 − a²/2 + b², least at (±1, 0).
    let wells = |_, a: f64, b: f64| {
        (a.powi(4) / 4.0 - a * a / 2.0 + b * b, [a.powi(3) - a, 2.0 * b], [3.0 * a * a - 1.0, 0.0, 2.0])
    };
    for method in [Method::Dogleg, Method::Exact] {
        let solution = run(&mut Pairs::chain(2, wells), &[0.0, 0.0], &Settings::new(method));
        assert_eq!(solution.status, Status::Converged);
        assert!((solution.objective + 0.25).abs() < 1e-10);
    }
}

#[test]
fn itrr_solves_a_quadratic_in_one_iteration() {
    for method in METHODS {
        let mut function = Pairs::chain(30, |i, a, b| quadratic([i as f64, -1.0], [2.0, -1.0, 1.0], a, b));
        function.is_quadratic = true;
        let solution = run(
            &mut function,
            &[1e3; 30],
            &settings(method, |s| s.initial_radius = Some(InitialRadius::Itrr)),
        );
        assert_eq!((solution.status, solution.iterations), (Status::Converged, 1), "{method}");
    }
}

#[test]
fn itrr_moves_the_start_downhill_for_a_dozen_evaluations() {
    let settings =
        settings(Method::Sbmin, |s| (s.initial_radius, s.max_iterations) = (Some(InitialRadius::Itrr), 1));
    let solution = run(&mut Pairs::chain(2, rosenbrock), &[-3.0, -3.0], &settings);
    // The start, five estimates at each of two points, the move, and the one step.
    assert_eq!(solution.evaluations.values, 13);
    assert!(solution.objective < 0.1 * rosenbrock(0, -3.0, -3.0).0);
}

#[test]
fn a_well_modelled_element_gets_the_larger_radius() {
    let mixed =
        |i, a, b| if i == 0 { rosenbrock(0, a, b) } else { quadratic([-1.0, -1.0], [1e-3, 0.0, 1e-3], a, b) };
    for method in
        [Method::ShorterStep, Method::DoublyConstrained, Method::GradientDependent, Method::Structured]
    {
        let (mut function, mut spread) = (Pairs::new(4, [[0, 1], [2, 3]], mixed), 0.0_f64);
        let solution = watch(
            &mut function,
            &[-1.2, 1.0, 0.0, 0.0],
            FeasibleSet::Everywhere,
            &Settings::new(method),
            |step| {
                spread = spread.max(step.radii[1] / step.radii[0]);
            },
        );
        assert_near(&solution.x, &[1.0, 1.0, 1e3, 1e3], 1e-2);
        assert!(spread >= 4.0, "{method}: {spread}");
    }
}

#[test]
fn a_decrease_lost_to_rounding_does_not_stall_a_method() {
    let raised = |_, a, b| {
        let (value, gradient, hessian) = rosenbrock(0, a, b);
        (value + 1e14, gradient, hessian)
    };
    for method in METHODS {
        let solution =
            run(&mut Pairs::chain(2, raised), &[-1.2, 1.0], &settings(method, |s| s.tolerance = 1e-9));
        assert_eq!(solution.status, Status::Converged, "{method}");
    }
}

#[test]
fn a_value_that_is_not_finite_shrinks_the_region() {
    // a − log a + b², least at (1, 0). The Newton step from a = 9 leaves the domain.
    let barrier =
        |_, a: f64, b: f64| (a - a.ln() + b * b, [1.0 - 1.0 / a, 2.0 * b], [1.0 / (a * a), 0.0, 2.0]);
    for method in METHODS {
        let settings = settings(method, |s| s.initial_radius = Some(InitialRadius::Given(1e3)));
        let solution = run(&mut Pairs::chain(2, barrier), &[9.0, 1.0], &settings);
        assert!(solution.successful_iterations < solution.iterations, "{method}");
        assert_near(&solution.x, &[1.0, 0.0], 1e-4);
    }
}

#[test]
fn secant_models_in_internal_variables_reach_the_same_minimum() {
    for name in ["valley", "powell", "huber", "sphere", "surface"] {
        let problem = parse(sifopt_eval::examples::get(name).unwrap());
        let set = FeasibleSet::Bounds { lower: problem.lower(), upper: problem.upper() };
        let [exact, sr1, bfgs] = [Model::Exact, Model::Sr1, Model::Bfgs].map(|model| {
            let mut evaluator = problem.evaluator(Default::default());
            let solution = watch(
                &mut evaluator,
                problem.start(),
                set,
                &settings(Method::Structured, |s| s.model = model),
                |_| {},
            );
            assert_eq!(solution.status, Status::Converged, "{name} {model}");
            solution.objective
        });
        assert_near(&[sr1, bfgs], &[exact; 2], 1e-5);
    }
}

#[test]
fn a_landing_ends_the_crawl_along_a_level_valley() {
    // (1 − x₀)² + 100 Σ (xᵢ₊₁ − xᵢ²)², whose floor is level long before its minimum.
    let valley = |i, a: f64, b| {
        let ((value, [g, h], [p, q, r]), drop) = (rosenbrock(i, a, b), f64::from(i > 0));
        (value - drop * (1.0 - a).powi(2), [g + drop * 2.0 * (1.0 - a), h], [p - drop * 2.0, q, r])
    };
    let mut last = "";
    let solution = watch(
        &mut Pairs::chain(20, valley),
        &[-1.0; 20],
        FeasibleSet::Everywhere,
        &Settings::new(Method::Single),
        |step| last = step.kind,
    );
    assert_eq!((solution.status, last), (Status::Converged, "landing"));
}

#[test]
fn two_subproblems_side_by_side_repeat_the_steps_of_one_copy() {
    let copies = |count: u32| {
        let mut function = Pairs::new(2 * count as usize, (0..count).map(|i| [2 * i, 2 * i + 1]), rosenbrock);
        run(&mut function, &[-1.2, 1.0].repeat(count as usize), &Settings::new(Method::DoublyConstrained))
    };
    let (one, many) = (copies(1), copies(10_000));
    assert_eq!((many.status, many.iterations), (Status::Converged, one.iterations));
    assert_near(&many.x[..2], &one.x, 1e-8);
}

/// The contact set of a membrane over a floor lies over 25 cells from the edge of a 100 by 100 mesh.
#[test]
fn newton_moves_a_free_boundary_many_cells_for_each_factorization() {
    let (side, n) = (100, 10_000);
    let right = (0..n).filter(|node| node % side + 1 < side).map(|node| [node, node + 1]);
    let pairs = right.chain((0..n - side).map(|node| [node, node + side]));
    let mut membrane = Pairs::new(n as usize, pairs, |_, a, b| quadratic([1e-3; 2], [1.0, -1.0, 1.0], a, b));
    membrane.is_quadratic = true;
    let is_edge = |node: u32| [node % side, node / side].iter().any(|&k| k == 0 || k == side - 1);
    let [lower, upper] = [0.0, f64::INFINITY]
        .map(|inner| (0..n).map(|node| if is_edge(node) { 2.0 } else { inner }).collect::<Vec<_>>());
    let set = FeasibleSet::Bounds { lower: &lower, upper: &upper };
    let solution = watch(&mut membrane, &lower, set, &Settings::new(Method::Newton), |_| {});
    assert_eq!(solution.status, Status::Converged);
    assert!(
        solution.x[5050] == 0.0 && solution.x[5025] > 0.0 && solution.factorizations <= 10,
        "{}",
        solution.factorizations
    );
}
