//! Each example has the kind and the minimum that its header states.

mod common;

use std::f64::consts::PI;

use sifopt_eval::{Constrained, EvaluatorSettings, Kind, Options, PartiallySeparable, check, examples};

#[test]
fn each_example_has_its_stated_value_at_its_stated_solution() {
    let plane = (0..25).map(|node| 0.5 * f64::from(node / 5 + node % 5)).collect();
    let solutions = [
        ("beale", Kind::Unconstrained, vec![3.0, 0.5], 0.0),
        ("can", Kind::Nonlinear, vec![1.0, 2.0], 6.0 * PI),
        ("diet", Kind::Inequalities, vec![3.0, 1.0, 1.0], 14.0),
        ("entropy", Kind::Linear, vec![1.0 / 6.0; 6], -6_f64.ln()),
        ("huber", Kind::Unconstrained, vec![1.25, 2.0], 9.375),
        ("kepler", Kind::Bounds, vec![0.5, 0.25], 0.0),
        ("obstacle", Kind::Bounds, vec![-0.75, -1.0, -1.0, -1.0, -1.0, -1.0, -0.75], -21.0),
        ("polygon", Kind::Inequalities, vec![1.0, 2.0], 8.0),
        ("powell", Kind::Unconstrained, vec![0.0; 4], 0.0),
        ("rosenbrock", Kind::Unconstrained, vec![1.0; 2], 0.0),
        ("sphere", Kind::Unconstrained, vec![1.0; 20], 90.0),
        ("surface", Kind::Bounds, plane, 3.0),
        ("valley", Kind::Unconstrained, vec![1.0; 10], 0.0),
    ];
    for (name, kind, x, minimum) in solutions {
        let problem = common::example(name);
        assert_eq!((problem.kind(), problem.n()), (kind, x.len()), "{name}");
        let (mut evaluator, mut c) =
            (problem.evaluator(EvaluatorSettings::default()), vec![0.0; problem.m()]);
        assert!((evaluator.value(&x) - minimum).abs() < 1e-12, "{name}");
        evaluator.constraints(&x, &mut c);
        for ((c, lower), upper) in c.iter().zip(problem.constraint_lower()).zip(problem.constraint_upper()) {
            assert!((lower - 1e-12..upper + 1e-12).contains(c), "{name}");
        }
    }
    assert_eq!(common::example("broyden").kind(), Kind::Equations);
    assert_eq!(common::example("chain").kind(), Kind::Nonlinear);
}

#[test]
fn no_example_has_a_fault() {
    for name in examples::names() {
        let faults = check(&common::source(examples::get(name).unwrap()), &Options::default());
        assert_eq!(faults, [], "{name}");
    }
}

#[test]
fn a_model_with_an_index_out_of_range_is_refused() {
    use sifopt_eval::Problem;
    use sifopt_eval::model::{Model, VariableId};
    type Fault = fn(&mut Model);
    let faults: [(&str, Fault); 4] = [
        ("valley", |model| model.variables.start.truncate(1)),
        ("valley", |model| model.elements.types[0].0 = 99),
        ("can", |model| {
            let beyond = model.elements.variables.iter().map(|list| vec![VariableId(u32::MAX); list.len()]);
            let mut lists = sifopt_parser::ragged::Ragged::default();
            beyond.for_each(|list| lists.push(list));
            model.elements.variables = lists;
        }),
        ("kepler", |model| std::sync::Arc::make_mut(&mut model.functions).program.cells = 1),
    ];
    for (name, spoil) in faults {
        let mut model = common::example(name).model().clone();
        Problem::from_model(model.clone(), Vec::new());
        spoil(&mut model);
        let refusal = std::panic::catch_unwind(|| Problem::from_model(model, Vec::new())).unwrap_err();
        assert!(refusal.downcast_ref::<String>().unwrap().starts_with("invalid model"), "{name}");
    }
}
