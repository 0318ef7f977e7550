//! Affine scaling on linear inequalities.

mod common;

use common::*;
use sifopt_eval::{EvaluatorSettings, examples};
use sifopt_solver::{Error, FeasibleSet, Iteration, Method, Settings, Solution, Status, Task, solve};

/// Solves a SIF text, and checks that the second phase is monotone and strictly inside the bounds.
fn tram(text: &str, start: Option<&[f64]>, mut check: impl FnMut(&Iteration<'_>)) -> Result<Solution, Error> {
    let problem = parse(text);
    let task = Task::new(start.unwrap_or(problem.start()), problem.lower(), problem.upper());
    let task =
        task.with_constraints(problem.constraint_lower(), problem.constraint_upper(), problem.multipliers());
    let mut last = f64::INFINITY;
    let mut observer = |iteration: &Iteration<'_>| {
        let bounds = task.lower.iter().zip(task.upper);
        assert!(
            iteration
                .x
                .iter()
                .zip(bounds)
                .all(|(x, (lower, upper))| lower == upper || (lower < x && x < upper))
        );
        if iteration.kind != "feasibility" {
            assert!(iteration.objective <= last + 1e-12);
            last = iteration.objective;
            check(iteration);
        }
    };
    solve(
        &mut problem.evaluator(EvaluatorSettings::default()),
        &task,
        &Settings::new(Method::Tram),
        &mut observer,
    )
}

/// Minimize `−x − y` for `x, y ≥ 0`, with `x + 2y ≤ 4`, `3x + y ≤ 6`, `x + y ≥ least` and `0 ≥ 0`.
fn linear_program(least: f64, bounds: &str) -> String {
    format!(
        "NAME          CORNER
VARIABLES
    X
    Y
GROUPS
 N  COST      X         -1.0           Y         -1.0
 L  FIRST     X         1.0            Y         2.0
 L  SECOND    X         3.0            Y         1.0
 G  THIRD     X         1.0            Y         1.0
 G  IDLE
CONSTANTS
    C         FIRST     4.0            SECOND    6.0
    C         THIRD     {least:.3}
BOUNDS
{bounds}ENDATA
"
    )
}

#[test]
fn finds_the_vertex_and_its_multipliers_from_any_start() {
    for start in [[1.0, 1.0], [0.0, 0.0], [50.0, -7.0], [1e-13, 2.0 - 1e-13]] {
        let solution = tram(&linear_program(1.0, ""), Some(&start), |iteration| {
            let (x, y) = (iteration.x[0], iteration.x[1]);
            assert!(x + 2.0 * y < 4.0 && 3.0 * x + y < 6.0 && x + y > 1.0);
        });
        let solution = solution.unwrap();
        assert_eq!(solution.status, Status::Converged);
        assert_near(&solution.x, &[1.6, 1.2], 1e-4);
        assert_near(&solution.y, &[0.4, 0.2, 0.0, 0.0], 1e-4);
    }
}

#[test]
fn leaves_a_wrong_vertex_in_a_few_steps() {
    let mut kinds = Vec::new();
    let solution =
        tram(&linear_program(1.0, ""), Some(&[1e-13, 2.0 - 1e-13]), |iteration| kinds.push(iteration.kind));
    // Without (3.9), the slack would only double at each step.
    assert!(kinds.contains(&"leaving") && solution.unwrap().iterations < 20, "{kinds:?}");
}

#[test]
fn keeps_a_fixed_variable() {
    let solution = tram(&linear_program(1.0, " FX B         X         1.0\n"), None, |_| {}).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near(&solution.x, &[1.0, 1.5], 1e-4);
}

#[test]
fn says_when_there_is_no_strictly_feasible_point() {
    // No point at all, and then the vertex alone.
    for (least, is_empty) in [(5.0, true), (2.8, false)] {
        let solution = tram(&linear_program(least, ""), None, |_| panic!("the second phase ran")).unwrap();
        assert_eq!((solution.status, solution.infeasibility > 1e-5), (Status::Infeasible, is_empty));
    }
}

#[test]
fn refuses_other_constraints() {
    for (name, feature) in [("entropy", "equality constraints"), ("can", "nonlinear constraints")] {
        let refusal = tram(examples::get(name).unwrap(), None, |_| {}).unwrap_err().to_string();
        assert_eq!(refusal, format!("the method `tram` cannot take {feature}; use `auto`"));
    }
}

#[test]
fn reflection_saves_iterations_on_random_indefinite_problems() {
    let [with, without] = [false, true].map(|no_reflection| {
        let (mut random, mut iterations, mut has_reflected) = (fastrand::Rng::with_seed(9), 0, false);
        for _ in 0..10 {
            let mut draw = || (0..200).map(|_| random.f64()).collect::<Vec<_>>();
            let (start, slopes, couplings) = (draw(), draw(), draw());
            let element = |i: usize, a, b| {
                quadratic([slopes[i] - 0.5, 0.0], [0.3, 2.0 * couplings[i] - 1.0, 0.3], a, b)
            };
            let set = FeasibleSet::Bounds { lower: &[-1.0; 200], upper: &[1.0; 200] };
            let settings = settings(Method::Tram, |s| s.no_reflection = no_reflection);
            let solution = watch(&mut Pairs::chain(200, element), &start, set, &settings, |step| {
                has_reflected |= step.kind == "reflected"
            });
            assert_eq!(solution.status, Status::Converged);
            iterations += solution.iterations;
        }
        assert_eq!(has_reflected, !no_reflection);
        iterations
    });
    assert!(with < without, "{with} against {without}");
}
