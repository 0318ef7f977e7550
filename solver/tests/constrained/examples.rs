//! The bundled examples, through the evaluator.

use sifopt_eval::{EvaluatorSettings, Limits, Options, Problem, Source, examples};
use sifopt_solver::{Method, Settings, Solution, Status, Task, solve};

fn run(name: &str, size: Option<usize>, method: Method, threads: usize) -> Solution {
    let text = examples::get(name).unwrap();
    let source = Source::from_bytes(name, text, &Limits::default()).unwrap();
    let mut options = Options::default();
    options.parameters.extend(size.map(|size| ("N".to_owned(), size.to_string())));
    let problem = Problem::parse(&source, &options).unwrap();
    let mut evaluation = EvaluatorSettings::default();
    evaluation.threads = threads;
    let task = Task::new(problem.start(), problem.lower(), problem.upper()).with_constraints(
        problem.constraint_lower(),
        problem.constraint_upper(),
        problem.multipliers(),
    );
    solve(&mut problem.evaluator(evaluation), &task, &Settings::new(method), &mut ()).unwrap()
}

#[test]
fn the_three_methods_agree_on_every_example() {
    for name in examples::names() {
        let solutions = super::METHODS.map(|method| run(name, None, method, 1));
        for solution in &solutions {
            let (method, known) = (solution.method, solutions[0].objective);
            assert_eq!(solution.status, Status::Converged, "{name}, {method}");
            assert!((solution.objective - known).abs() <= 1e-3 * (1.0 + known.abs()), "{name}, {method}");
        }
    }
}

#[test]
fn the_result_is_the_same_at_any_thread_count() {
    for name in ["broyden", "entropy", "sphere"] {
        let [one, three] = [1, 3].map(|threads| run(name, Some(60_000), Method::Auto, threads));
        assert_eq!(one.status, Status::Converged, "{name}");
        assert!((one.iterations, one.x, one.y) == (three.iterations, three.x, three.y), "{name}");
    }
}
