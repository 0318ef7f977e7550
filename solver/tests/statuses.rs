//! Every exit status and every refusal, provoked for every method.

mod common;

use common::*;
use sifopt_solver::{
    Criterion, Error, FeasibleSet, InitialRadius, Iteration, Method, Observer, Settings, Status, minimize,
};

const START: [f64; 2] = [-1.2, 1.0];

#[test]
fn a_start_that_passes_the_test_converges_at_once() {
    for method in presets() {
        let solution = run(&mut Pairs::chain(2, rosenbrock), &[1.0, 1.0], &Settings::new(method));
        assert_eq!(
            (solution.status, solution.iterations, solution.evaluations.values),
            (Status::Converged, 0, 1)
        );
        let empty = run(&mut Pairs::chain(0, rosenbrock), &[], &Settings::new(method));
        assert_eq!((empty.status, empty.objective), (Status::Converged, 0.0));
    }
}

#[test]
fn bounds_that_cross_are_infeasible() {
    let set = FeasibleSet::Bounds { lower: &[0.0, 3.0], upper: &[1.0, 2.0] };
    for method in [Method::Structured, Method::Sbmin, Method::Tram, Method::Auto] {
        let solution = watch(&mut Pairs::chain(2, rosenbrock), &START, set, &Settings::new(method), |_| {});
        assert_eq!((solution.status, solution.infeasibility), (Status::Infeasible, 2.0));
    }
}

#[test]
fn a_slope_and_a_saddle_are_unbounded() {
    for (method, curvature) in presets().flat_map(|method| [(method, 0.0), (method, -1.0)]) {
        let mut function = Pairs::chain(2, |_, a, b| quadratic([1.0, 0.0], [curvature, 0.0, 1.0], a, b));
        let solution = run(&mut function, &START, &Settings::new(method));
        assert_eq!(solution.status, Status::Unbounded, "{method} {curvature}");
    }
}

#[test]
fn a_kink_stalls_at_the_kink() {
    let kinked = |_, a: f64, b: f64| (a.abs() + b * b, [a.signum(), 2.0 * b], [0.0, 0.0, 2.0]);
    for method in presets() {
        let solution = run(&mut Pairs::chain(2, kinked), &[0.3, 0.0], &Settings::new(method));
        assert_eq!(solution.status, Status::Stalled, "{method}");
        assert!(solution.objective < 1e-10 && solution.iterations < 2000, "{method}: {solution:?}");
    }
}

#[test]
fn the_limits_return_the_best_point_so_far() {
    for method in presets() {
        let (mut function, mut lowest) = (Pairs::chain(2, rosenbrock), f64::INFINITY);
        let limited = settings(method, |s| s.max_iterations = 7);
        let solution = watch(&mut function, &START, FeasibleSet::Everywhere, &limited, |step| {
            lowest = lowest.min(step.objective)
        });
        assert_eq!(
            (solution.status, solution.iterations, solution.objective),
            (Status::IterationLimit, 7, lowest)
        );
        assert_eq!(rosenbrock(0, solution.x[0], solution.x[1]).0, lowest);

        let solution = run(&mut function, &START, &settings(method, |s| s.time_limit = Some(0.0)));
        assert_eq!((solution.status, &solution.x[..]), (Status::TimeLimit, &START[..]));
    }
}

#[test]
fn the_observer_can_interrupt() {
    struct AfterThree(u64);
    impl Observer for AfterThree {
        fn observe(&mut self, iteration: &Iteration<'_>) {
            self.0 = iteration.iteration;
        }

        fn should_stop(&mut self) -> bool {
            self.0 == 3
        }
    }
    for method in presets() {
        let mut function = Pairs::chain(2, rosenbrock);
        let solution = minimize(
            &mut function,
            &START,
            FeasibleSet::Everywhere,
            &Settings::new(method),
            &mut AfterThree(0),
        );
        assert_eq!(
            solution.map(|solution| (solution.status, solution.iterations)),
            Ok((Status::Interrupted, 3))
        );
    }
}

#[test]
fn a_function_that_cannot_be_evaluated_is_an_evaluation_error() {
    // It is defined for a ≥ 1 only, and falls toward the edge.
    let edged = |_, a: f64, _| (if a >= 1.0 { a } else { f64::NAN }, [1.0, 0.0], [0.0; 3]);
    for method in presets() {
        let outside = run(&mut Pairs::chain(2, edged), &[0.0, 0.0], &Settings::new(method));
        assert_eq!((outside.status, outside.iterations), (Status::EvaluationError, 0));
        let inside = run(&mut Pairs::chain(2, edged), &[2.5, 0.0], &Settings::new(method));
        assert_eq!(inside.status, Status::EvaluationError, "{method}");
        assert_near(&[inside.objective], &[1.0], 1e-12);
    }
}

#[test]
fn a_hessian_that_is_not_finite_is_no_obstacle() {
    // |a|^1.5 − a + b², least at (4/9, 0), has infinite curvature at the start.
    let cusp = |_, a: f64, b: f64| {
        let root = a.abs().sqrt();
        (a.abs() * root - a + b * b, [1.5 * root.copysign(a) - 1.0, 2.0 * b], [0.75 / root, 0.0, 2.0])
    };
    for method in presets() {
        assert_near(
            &run(&mut Pairs::chain(2, cusp), &[0.0, 1.0], &Settings::new(method)).x,
            &[4.0 / 9.0, 0.0],
            1e-4,
        );
    }
}

#[test]
fn invalid_input_is_an_error_that_names_its_cause() {
    let refusal = |start: &[f64], set, settings: Settings| {
        let error: Error =
            minimize(&mut Pairs::chain(2, rosenbrock), start, set, &settings, &mut ()).unwrap_err();
        error.to_string()
    };
    let (free, single) = (FeasibleSet::Everywhere, || Settings::new(Method::Single));
    assert_eq!(refusal(&[0.0], free, single()), "`start` has 1 entries, but the problem needs 2");
    assert_eq!(refusal(&[0.0, f64::NAN], free, single()), "entry 1 of `start` is NaN");
    let bounded = FeasibleSet::Bounds { lower: &[0.0; 2], upper: &[1.0; 2] };
    assert_eq!(
        refusal(&START, bounded, single()),
        "the method `single` cannot take bounds; use `structured`"
    );
    let changes: [(fn(&mut Settings), _); 6] = [
        (|s| s.tolerance = f64::NAN, "invalid tolerance"),
        (|s| s.time_limit = Some(-1.0), "invalid time-limit"),
        (|s| s.initial_radius = Some(InitialRadius::Given(0.0)), "invalid initial-radius"),
        (
            |s| s.criterion = Some(Criterion::Sloped),
            "invalid criterion: the method `single` has no use for it",
        ),
        (|s| s.hybrid = true, "invalid hybrid"),
        (|s| s.no_reflection = true, "invalid no-reflection"),
    ];
    for (change, expected) in changes {
        assert!(refusal(&START, free, settings(Method::Single, change)).starts_with(expected), "{expected}");
    }
}

#[test]
fn settings_are_spelled_in_json_as_on_the_command_line() {
    let read = |text: &str| serde_json::from_str::<Settings>(text);
    let expected = settings(Method::ShorterStep, |s| s.initial_radius = Some(InitialRadius::Itrr));
    assert_eq!(read(r#"{"method": "shorter-step", "initial_radius": "itrr"}"#).unwrap(), expected);
    assert_eq!(read(&serde_json::to_string(&expected).unwrap()).unwrap(), expected);
    assert_eq!(read(r#"{"initial_radius": 2}"#).unwrap().initial_radius, "2".parse().ok());
    assert!(read(r#"{"tolerence": 1}"#).unwrap_err().to_string().contains("unknown field `tolerence`"));
}
