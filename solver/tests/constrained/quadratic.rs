//! Linear and convex quadratic programs: presolve, the predictor-corrector iteration and its certificates.

use sifopt_solver::{Settings, Solution, Status};

use super::formula::Functions;
use super::{Case, FREE, INFINITY, POSITIVE, case};

fn at_most(bound: f64) -> (f64, f64) {
    (-INFINITY, bound)
}

fn program(functions: Functions, bounds: &[(f64, f64)], ranges: &[(f64, f64)]) -> Case {
    case(functions, &vec![0.0; bounds.len()], bounds, ranges).quadratic()
}

/// Solves with `auto`. One Hessian shows that no other method had to take over.
fn solve(program: &Case, status: Status) -> Solution {
    let solution = program.run(&Settings::default()).unwrap();
    assert_eq!((solution.status, solution.evaluations.hessians), (status, 1), "{solution:?}");
    solution
}

fn assert_solution(program: &Case, x: &[f64], y: &[f64]) -> Solution {
    let solution = solve(program, Status::Converged);
    let mut pairs = solution.x.iter().zip(x).chain(solution.y.iter().zip(y));
    assert!(pairs.all(|(found, known)| (found - known).abs() <= 1e-4 * known.abs().max(1.0)), "{solution:?}");
    solution
}

#[test]
fn rows_of_one_variable_get_their_multipliers_back() {
    let functions: Functions = |x| vec![x[0] * -3.0 - x[1] * 5.0, x[0], x[1] * -2.0, x[0] * 3.0 + x[1] * 2.0];
    let lp = program(functions, &[POSITIVE; 2], &[at_most(4.0), (-12.0, INFINITY), at_most(18.0)]);
    assert_solution(&lp, &[2.0, 6.0], &[0.0, -1.5, 1.0]);
}

#[test]
fn a_chain_of_equations_is_solved_by_presolve() {
    let functions: Functions = |x| vec![x[2].square(), x[2] - x[1] * 2.0, x[1] - x[0] - 1.0, x[0] * 4.0];
    let chain = program(functions, &[FREE; 3], &[(0.0, 0.0), (0.0, 0.0), (8.0, 8.0)]);
    assert!(assert_solution(&chain, &[2.0, 3.0, 6.0], &[-12.0, -24.0, -6.0]).iterations <= 1);
}

#[test]
fn a_forcing_row_gets_the_least_multiplier_that_holds_its_variables() {
    let functions: Functions =
        |x| vec![x[1] * 8.0 - x[0] * 3.0 + (x[2] - 5.0).square(), x[0] - x[1] * 2.0, x[0] + x[1] + x[2]];
    let forced = program(functions, &[(1.0, 9.0), (0.0, 2.0), FREE], &[at_most(-3.0), at_most(7.0)]);
    assert_solution(&forced, &[1.0, 2.0, 4.0], &[5.0, 2.0]);
}

#[test]
fn of_parallel_rows_the_tightest_gets_the_multiplier() {
    let functions: Functions = |x| {
        let sum = x[0] + x[1];
        vec![x[0].square() + x[1].square(), sum + x[2], sum * -3.0 + x[2] * 5.0, sum * 0.1]
    };
    let rows = program(functions, &[FREE, FREE, (1.0, 1.0)], &[(2.0, 9.0), at_most(-7.0), (0.3, INFINITY)]);
    assert_solution(&rows, &[2.0, 2.0, 1.0], &[0.0, 4.0 / 3.0, 0.0]);
}

#[test]
fn dependent_equations_are_solved_in_one_step() {
    let functions: Functions = |x| {
        vec![
            x[0].square() + x[1].square() + x[2].square(),
            x[0] + x[1],
            x[1] + x[2],
            x[0] + x[1] * 2.0 + x[2],
        ]
    };
    let equations = program(functions, &[FREE; 3], &[(3.0, 3.0), (3.0, 3.0), (6.0, 6.0)]);
    assert_eq!(assert_solution(&equations, &[1.0, 2.0, 1.0], &[]).factorizations, 1);
}

#[test]
fn a_solution_far_from_the_origin_is_not_taken_for_infeasible_or_unbounded() {
    let remote: Functions = |x| vec![x[0] + x[1], x[0] - x[1] * 1.000_001, x[1] - x[0]];
    let wedge = program(remote, &[POSITIVE; 2], &[at_most(-2.0), at_most(1.0)]);
    assert_solution(&wedge, &[999_999.0, 1e6], &[]);
    let shallow: Functions = |x| vec![x[0].square() * 0.5e-9 - x[0] + x[1], x[0] + x[1]];
    assert_solution(&program(shallow, &[POSITIVE; 2], &[(1.0, INFINITY)]), &[1e9, 0.0], &[0.0]);
}

#[test]
fn costs_below_the_tolerance_are_followed_to_a_distant_vertex() {
    let functions: Functions = |x| vec![x[0] * -2e-7 - x[1] * 1e-7, x[0] + x[1], x[0] - x[1]];
    let gentle = program(functions, &[POSITIVE; 2], &[at_most(2e9), at_most(0.0)]);
    assert_solution(&gentle, &[1e9, 1e9], &[]);
}

#[test]
fn infeasibility_is_proved_by_presolve_or_in_a_few_iterations() {
    let bounded: Functions = |x| vec![x[0], x[0] * 2.0, x[0] + x[1]];
    let short = program(bounded, &[POSITIVE, (0.0, 1.0)], &[at_most(2.0), (3.0, INFINITY)]);
    assert_eq!(solve(&short, Status::Infeasible).iterations, 0);
    let cycle: Functions = |x| vec![x[0].square(), x[0] - x[1], x[1] - x[2], x[2] - x[0]];
    assert!(solve(&program(cycle, &[FREE; 3], &[(1.0, INFINITY); 3]), Status::Infeasible).iterations < 20);
}

#[test]
fn an_unbounded_program_returns_a_feasible_point() {
    let functions: Functions = |x| vec![x[2].square() - x[0] - x[1], x[0] - x[1] * 2.0 + x[2]];
    let solution = program(functions, &[POSITIVE; 3], &[(3.0, 4.0)]).run(&Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Unbounded);
    assert!(solution.infeasibility <= 1e-5 && solution.iterations < 30, "{solution:?}");
}

#[test]
fn a_saddle_that_no_pair_of_variables_shows_is_left_to_the_general_iteration() {
    let functions: Functions = |x| {
        let squares = x[0].square() + x[1].square() + x[2].square();
        vec![squares - (x[0] * x[1] + x[1] * x[2] + x[0] * x[2]) * 1.5, x[0] + x[1] + x[2]]
    };
    let saddle = case(functions, &[0.5; 3], &[(-2.0, 2.0); 3], &[(-3.0, 3.0)]).quadratic();
    let solution = saddle.run(&Settings::default()).unwrap();
    assert!((solution.objective + 1.5).abs() < 1e-4, "{solution:?}");
}
