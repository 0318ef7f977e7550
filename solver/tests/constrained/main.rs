//! `auto`, `interior-point` and `augmented-lagrangian` on problems whose solutions are known.

mod examples;
mod formula;
mod quadratic;
mod verdicts;

use formula::{Formula, Functions, Number};
use sifopt_solver::{Error, Method, Settings, Solution, Status, Task, solve};

const METHODS: [Method; 3] = [Method::Auto, Method::InteriorPoint, Method::AugmentedLagrangian];
const INFINITY: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INFINITY, INFINITY);
const ZERO: (f64, f64) = (0.0, 0.0);
const POSITIVE: (f64, f64) = (0.0, INFINITY);

#[derive(Clone)]
struct Case {
    functions: Functions,
    start: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    ranges: Vec<(f64, f64)>,
    multipliers: Vec<f64>,
    is_quadratic: bool,
}

fn case(functions: Functions, start: &[f64], bounds: &[(f64, f64)], ranges: &[(f64, f64)]) -> Case {
    let multipliers = vec![0.0; ranges.len()];
    Case {
        functions,
        start: start.to_vec(),
        bounds: bounds.to_vec(),
        ranges: ranges.to_vec(),
        multipliers,
        is_quadratic: false,
    }
}

impl Case {
    /// The same problem, declared to be a linear or quadratic program.
    fn quadratic(&self) -> Self {
        Self { is_quadratic: true, ..self.clone() }
    }

    fn run(&self, settings: &Settings) -> Result<Solution, Error> {
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.bounds.iter().copied().unzip();
        let (least, most): (Vec<f64>, Vec<f64>) = self.ranges.iter().copied().unzip();
        let task = Task::new(&self.start, &lower, &upper).with_constraints(&least, &most, &self.multipliers);
        let mut formula = Formula {
            n: lower.len(),
            m: least.len(),
            functions: self.functions,
            is_quadratic: self.is_quadratic,
        };
        solve(&mut formula, &task, settings, &mut ())
    }

    fn assert_ends(&self, status: Status) -> [Solution; 3] {
        METHODS.map(|method| {
            let solution = self.run(&Settings::new(method)).unwrap();
            assert_eq!(solution.status, status, "{method}: {solution:?}");
            solution
        })
    }

    /// An empty `y` stands for multipliers that are not unique.
    fn assert_solved(&self, x: &[f64], y: &[f64]) {
        for solution in self.assert_ends(Status::Converged) {
            let mut pairs = solution.x.iter().zip(x).chain(solution.y.iter().zip(y));
            assert!(
                pairs.all(|(found, known)| (found - known).abs() <= 2e-4 * known.abs().max(1.0)),
                "{solution:?}"
            );
        }
    }
}

/// Problem 71 of Hock and Schittkowski (1981).
fn hock_schittkowski_71() -> Case {
    let functions: Functions = |x| {
        let squares = x[0].square() + x[1].square() + x[2].square() + x[3].square();
        vec![x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], x[0] * x[1] * x[2] * x[3], squares]
    };
    case(functions, &[1.0, 5.0, 5.0, 1.0], &[(1.0, 5.0); 4], &[(25.0, INFINITY), (40.0, 40.0)])
}

#[test]
fn a_nonlinear_program_has_its_published_solution() {
    hock_schittkowski_71()
        .assert_solved(&[1.0, 4.742_999_4, 3.821_150_3, 1.379_408_2], &[-0.552_294, 0.161_469]);
}

#[test]
fn a_linear_program_ends_at_its_vertex() {
    let functions: Functions = |x| vec![x[0] * -3.0 - x[1] * 5.0, x[0], x[1] * 2.0, x[0] * 3.0 + x[1] * 2.0];
    let ranges = [4.0, 12.0, 18.0].map(|most| (-INFINITY, most));
    case(functions, &[0.0, 0.0], &[POSITIVE; 2], &ranges).assert_solved(&[2.0, 6.0], &[0.0, 1.5, 1.0]);
}

#[test]
fn a_multiplier_is_negative_at_the_lower_end_of_a_range_and_positive_at_the_upper() {
    let functions: Functions = |x| vec![x[0].square() + x[1].square(), x[0], x[1], x[0] * x[1]];
    case(functions, &[9.0, 9.0], &[FREE; 2], &[(1.0, 2.0), (-5.0, -3.0), FREE])
        .assert_solved(&[1.0, -3.0], &[-2.0, 6.0, 0.0]);
}

#[test]
fn dependent_constraints_and_a_fixed_variable_are_ordinary_input() {
    let functions: Functions = |x| {
        let sum = x[0] + x[1] + x[2] - 5.0;
        vec![x[0].square() + x[1].square() + x[2], sum, sum * 0.3, sum * 7.0, x[2] - 3.0]
    };
    case(functions, &[4.0, -1.0, 0.0], &[FREE, FREE, (3.0, 3.0)], &[ZERO; 4])
        .assert_solved(&[1.0, 1.0, 3.0], &[]);
}

#[test]
fn badly_scaled_constraints_are_met_as_they_are_stated() {
    let functions: Functions = |x| vec![x[0] + x[1], (x[0].square() + x[1].square() - 2.0) * 1e7];
    case(functions, &[0.5, -2.0], &[FREE; 2], &[ZERO]).assert_solved(&[-1.0, -1.0], &[]);
}

#[test]
fn more_equations_than_unknowns_are_solved_if_they_agree() {
    let functions: Functions =
        |x| vec![0.0.into(), x[0] * x[1] - 6.0, x[0] + x[1] - 5.0, x[0].square() - 4.0];
    case(functions, &[1.0, 1.5], &[FREE; 2], &[ZERO; 3]).assert_solved(&[2.0, 3.0], &[0.0; 3]);
}

/// Wächter and Biegler (2000): a line search along Newton directions never becomes feasible here.
#[test]
fn a_start_that_traps_line_searches_is_left() {
    let functions: Functions = |x| vec![x[0], x[0].square() - x[1] - 1.0, x[0] - x[2] - 0.5];
    let trap = case(functions, &[-2.0, 3.0, 1.0], &[FREE, POSITIVE, POSITIVE], &[ZERO; 2]);
    let solution = trap.run(&Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.x[0] - 1.0).abs() < 1e-4, "{solution:?}");
}

#[test]
fn steps_to_where_the_functions_are_undefined_are_cut_short() {
    let functions: Functions = |x| vec![x[0] + x[1] - x[0].ln() - x[1].ln(), x[0] - x[1]];
    case(functions, &[30.0, 40.0], &[FREE; 2], &[ZERO]).assert_solved(&[1.0, 1.0], &[0.0]);
    case(functions, &[-1.0, 1.0], &[FREE; 2], &[ZERO]).assert_ends(Status::EvaluationError);
}

#[test]
fn a_disc_and_a_distant_half_plane_are_infeasible() {
    let functions: Functions = |x| vec![x[1], x[0].square() + x[1].square(), x[0]];
    let apart = case(functions, &[0.0, 1.0], &[FREE; 2], &[(-INFINITY, 1.0), (3.0, INFINITY)]);
    for solution in apart.assert_ends(Status::Infeasible) {
        assert!((1.0..=3.0).contains(&solution.infeasibility), "{solution:?}");
    }
}

#[test]
fn a_feasible_ray_downhill_is_unbounded() {
    let functions: Functions = |x| vec![x[0] * -1.0 - x[1], x[0] - x[1] * 2.0];
    for solution in case(functions, &[1.0, 1.0], &[POSITIVE; 2], &[POSITIVE]).assert_ends(Status::Unbounded) {
        assert!(solution.objective < -1e19, "{solution:?}");
    }
}

#[test]
fn problems_without_constraints_are_taken_too() {
    let valley: Functions = |x| vec![(x[1] - x[0].square()).square() * 100.0 + (x[0] - 1.0).square()];
    case(valley, &[-1.2, 1.0], &[FREE; 2], &[]).assert_solved(&[1.0, 1.0], &[]);
    case(valley, &[-1.2, 1.0], &[(-2.0, 0.5), FREE], &[]).assert_solved(&[0.5, 0.25], &[]);
}

#[test]
fn newton_leaves_the_line_that_leads_to_a_saddle() {
    let functions: Functions = |x| vec![x[0].square() + (x[1].square() - 1.0).square()];
    let solution = case(functions, &[1.0, 0.0], &[FREE; 2], &[]).run(&Settings::default()).unwrap();
    assert_eq!((solution.method, solution.status), (Method::Newton, Status::Converged));
    assert!(solution.objective < 1e-9, "{solution:?}");
}

#[test]
fn a_problem_whose_variables_are_all_fixed_is_judged_as_it_stands() {
    let functions: Functions = |x| vec![x[0] * x[1], x[0] + x[1]];
    let bounds = [(1.0, 1.0), (2.0, 2.0)];
    case(functions, &[0.0, 0.0], &bounds, &[(3.0, 3.0)]).assert_solved(&[1.0, 2.0], &[]);
    case(functions, &[0.0, 0.0], &bounds, &[(4.0, 5.0)]).assert_ends(Status::Infeasible);
}

#[test]
fn auto_moves_off_a_start_where_a_derivative_does_not_exist() {
    let functions: Functions = |x| vec![x[0].square() - x[0].square().ln(), x[0] - x[1]];
    let solution = case(functions, &[0.0, 0.0], &[FREE; 2], &[ZERO]).run(&Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((solution.objective - 1.0).abs() < 1e-8, "{solution:?}");
}

#[test]
fn newton_takes_no_constraints() {
    let refusal = hock_schittkowski_71().run(&Settings::new(Method::Newton));
    assert!(matches!(refusal, Err(Error::Unsupported { .. })));
}

#[test]
fn a_solution_given_as_the_start_is_returned_at_once() {
    let mut again = hock_schittkowski_71();
    let first = again.run(&Settings::default()).unwrap();
    (again.start, again.multipliers) = (first.x, first.y);
    assert!(again.assert_ends(Status::Converged).iter().all(|solution| solution.iterations == 0));
}

#[test]
fn the_limits_are_kept() {
    for method in METHODS {
        let mut settings = Settings::new(method);
        settings.max_iterations = 2;
        let solution = hock_schittkowski_71().run(&settings).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, 2), "{method}");
        settings.time_limit = Some(0.0);
        let solution = hock_schittkowski_71().run(&settings).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::TimeLimit, 0), "{method}");
        assert!(solution.objective.is_finite());
    }
}

#[test]
fn a_tight_tolerance_is_met_where_complementarity_is_not_strict() {
    let functions: Functions = |x: &[Number]| vec![x[0].square() + (x[1] - 2.0).square(), x[0] + x[1]];
    for method in METHODS {
        let mut settings = Settings::new(method);
        settings.tolerance = 1e-9;
        let solution =
            case(functions, &[3.0, 3.0], &[POSITIVE; 2], &[(-INFINITY, 2.0)]).run(&settings).unwrap();
        assert_eq!(solution.status, Status::Converged, "{method}");
        assert!(solution.x[0].abs() < 1e-8 && (solution.x[1] - 2.0).abs() < 1e-8, "{solution:?}");
    }
}

#[test]
fn a_stationary_point_without_a_value_is_no_solution() {
    let functions: Functions = |x| vec![x[0].square() * 0.5 - x[0].ln()];
    for solution in case(functions, &[-1.0], &[(-3.0, -0.5)], &[]).assert_ends(Status::EvaluationError) {
        assert_eq!(solution.x, [-1.0]);
    }
}

#[test]
fn a_large_constant_does_not_make_a_problem_unbounded() {
    let free: Functions = |x| vec![x[0].square() - 1e35];
    case(free, &[3.0], &[FREE], &[]).assert_solved(&[0.0], &[]);
    let held: Functions = |x| vec![x[0].square() - 1e21, x[0] - 1.0];
    case(held, &[3.0], &[FREE], &[POSITIVE]).assert_solved(&[1.0], &[-2.0]);
}

#[test]
fn rounds_of_the_penalty_method_that_cannot_take_a_step_end_it() {
    let settings = Settings::new(Method::AugmentedLagrangian);
    let overflowing = case(|x| vec![x[0].square(), x[0] - 1.0], &[1e154], &[FREE], &[ZERO]);
    assert_eq!(overflowing.run(&settings).unwrap().status, Status::EvaluationError);
    let mut exact = settings;
    exact.tolerance = 0.0;
    let solution = hock_schittkowski_71().run(&exact).unwrap();
    assert!(solution.evaluations.values < 100_000, "{solution:?}");
}
