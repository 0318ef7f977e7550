//! Problems on which a careless test gives the wrong status or the wrong objective.

use sifopt_eval::{EvaluatorSettings, Limits, Options, Problem, Source};
use sifopt_solver::{Method, Settings, Solution, Status, Task, solve};

use super::formula::Functions;
use super::{FREE, INFINITY, POSITIVE, case};

/// The multiplier is about 10⁷, so a violation of 10⁻⁸ is worth a tenth of the objective.
#[test]
fn large_multipliers_do_not_leave_the_objective_too_low() {
    let plane: Functions =
        |x| vec![(x[0] + x[1] - 2.0) * 1e7 + (x[0] - x[1]).square() + 2.0, x[0] + x[1] - 2.0];
    let plane = case(plane, &[3.0, 4.0], &[FREE; 2], &[POSITIVE]);
    let disc: Functions = |x| vec![(x[0] + x[1] + 2.0) * 2e7 + 2.0, x[0].square() + x[1].square()];
    let disc = case(disc, &[0.5, 0.0], &[FREE; 2], &[(-INFINITY, 2.0)]);
    let tiny_row: Functions = |x| vec![x[0].square() + x[1].square(), (x[0] + x[1] - 2.0) * 1e-7];
    let tiny_row = case(tiny_row, &[3.0, 4.0], &[FREE; 2], &[POSITIVE]).quadratic();
    for problem in [plane.quadratic(), plane, disc, tiny_row] {
        for method in [Method::Auto, Method::InteriorPoint] {
            let solution = problem.run(&Settings::new(method)).unwrap();
            assert_eq!(solution.status, Status::Converged, "{solution:?}");
            assert!((solution.objective - 2.0).abs() < 3e-4, "{solution:?}");
        }
    }
}

#[test]
fn two_opposed_rows_and_a_free_ray_are_infeasible() {
    let functions: Functions = |x| vec![x[0] * -1.0 - x[1], x[0] - x[1], x[1] - x[0]];
    let opposed = case(functions, &[0.0; 2], &[FREE; 2], &[(1.0, INFINITY); 2]);
    for problem in [opposed.quadratic(), opposed] {
        problem.assert_ends(Status::Infeasible);
    }
}

/// The line `a + b t` through (0, 0), (1, 0) and (2, 3) is `−0.5 + 1.5 t`, with residuals ½, 1 and ½.
#[test]
fn equations_with_no_solution_end_at_their_least_squares_point() {
    let text = "NAME FIT\nROWS\n E T0\n E T1\n E T2\nCOLUMNS\n A T0 1 T1 1\n A T2 1\n B T1 1 T2 2\n\
                RHS\n R T2 3\nBOUNDS\n FR S A\n FR S B\nENDATA\n";
    let fit = solve_mps(text);
    assert_eq!(fit.status, Status::Infeasible);
    assert!((fit.x[0] + 0.5).abs() < 1e-4 && (fit.x[1] - 1.5).abs() < 1e-4, "{fit:?}");
    assert!((fit.sum_of_squares - 1.5).abs() < 1e-6, "{fit:?}");
}

/// The violation has a local minimum near the start, and the one root, 12, lies beyond a ridge.
#[test]
fn a_cheap_failure_is_tried_again_from_farther_away() {
    let functions: Functions = |x| {
        let valley = (x[0] - 1.0).square().square() + 1e-2;
        vec![0.0.into(), valley * (x[0] - 12.0), (x[0] - 12.0) * (x[0] - 1.0) * 1e2 + x[1]]
    };
    let problem = case(functions, &[1.5, 0.0], &[POSITIVE, (-1.0, 1.0)], &[(0.0, 0.0); 2]);
    assert_eq!(problem.run(&Settings::new(Method::InteriorPoint)).unwrap().status, Status::Infeasible);
    let solution = problem.run(&Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.x[0] - 12.0).abs() < 1e-6, "{solution:?}");
}

fn solve_mps(text: &str) -> Solution {
    let source = Source::from_bytes("test.mps", text.as_bytes(), &Limits::default()).unwrap();
    let problem = Problem::parse(&source, &Options::default()).unwrap();
    let (lower, upper) = (problem.constraint_lower(), problem.constraint_upper());
    let task = Task::new(problem.start(), problem.lower(), problem.upper()).with_constraints(
        lower,
        upper,
        problem.multipliers(),
    );

    solve(&mut problem.evaluator(EvaluatorSettings::default()), &task, &Settings::default(), &mut ()).unwrap()
}

#[test]
fn a_slight_curvature_is_no_ray() {
    let text = "NAME Q\nROWS\n N F\n G R\nCOLUMNS\n X R 1\n Y F -1 R 1\nRHS\n B R 1\nQUADOBJ\n X X 1\n Y Y 1e-13\nENDATA\n";
    let solution = solve_mps(text);
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.objective / -5e12 - 1.0).abs() < 1e-4, "{solution:?}");
}

/// From `x₀ = 1`, each variable is at least, or at most, `growth` times the one before. The last is minimized, or maximized.
#[test]
fn a_distant_solution_is_neither_infeasible_nor_unbounded() {
    for (n, growth, row, cost) in [(100, 1.25_f64, 'G', 1.0), (40, 2.0, 'L', -1.0)] {
        let rows: String = (0..n).map(|i| format!(" {row} R{i}\n")).collect();
        let next = |i| if i + 1 < n { format!("R{} {}", i + 1, -growth) } else { format!("F {cost}") };
        let columns: String = (0..n).map(|i| format!(" X{i} R{i} 1 {}\n", next(i))).collect();
        let solution =
            solve_mps(&format!("NAME C\nROWS\n N F\n{rows}COLUMNS\n{columns}RHS\n B R0 1\nENDATA\n"));
        assert!(![Status::Infeasible, Status::Unbounded].contains(&solution.status), "{solution:?}");
        let is_right = (solution.objective / (cost * growth.powi(n - 1)) - 1.0).abs() < 1e-4;
        assert!(is_right || solution.status != Status::Converged, "{solution:?}");
    }
}
