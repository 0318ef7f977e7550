//! The `.sifb` format keeps every bit of a problem, and trusts nothing that it reads.

#[path = "../common/mod.rs"]
mod common;
#[path = "../random_models/generate.rs"]
#[expect(dead_code, reason = "only the models are needed here")]
mod generate;

use fastrand::Rng;
use sifopt_eval::{
    Constrained, EvaluatorSettings, Options, PartiallySeparable, Problem, examples, is_binary,
};

/// The objective, the constraints, the gradient and a Hessian product at the start.
fn results(problem: &Problem) -> Vec<f64> {
    let (mut evaluator, x) = (problem.evaluator(EvaluatorSettings::default()), problem.start());
    let [mut c, mut gradient, mut product] = [problem.m(), x.len(), x.len()].map(|length| vec![0.0; length]);
    let value = evaluator.gradient(x, &mut gradient);
    evaluator.constraints(x, &mut c);
    evaluator.lagrangian_product(x, 1.0, &c, &gradient, &mut product);
    [vec![value], c, gradient, product].concat()
}

fn assert_round_trip(problem: &Problem) {
    let bytes = problem.to_bytes();
    let read = Problem::from_bytes(&bytes).unwrap();
    assert!(is_binary(&bytes));
    assert_eq!(format!("{:?}", read.model()), format!("{:?}", problem.model()));
    assert_eq!(read.to_bytes(), bytes);
    assert_eq!(format!("{:?}", results(&read)), format!("{:?}", results(problem)));
}

fn sized(name: &str, n: usize) -> Problem {
    let mut options = Options::default();
    options.parameters.push(("N".into(), n.to_string()));
    Problem::parse(&common::source(examples::get(name).unwrap()), &options).unwrap()
}

/// A random model, with random bits for the bounds that evaluation does not need.
fn random_problem(random: &mut Rng) -> Problem {
    let (n, size) = (random.usize(3..400), random.usize(1..200));
    let mut model = generate::model(random, n, 4, size);
    let (variables, constraints) = (&mut model.variables, &mut model.constraints);
    let m = constraints.groups.len();
    let mut reals = |count| (0..count).map(|_| f64::from_bits(random.u64(..))).collect();
    [variables.lower, variables.upper] = [n; 2].map(&mut reals);
    [constraints.lower, constraints.upper, constraints.multipliers] = [m; 3].map(reals);
    Problem::from_model(model, Vec::new())
}

#[test]
fn examples_and_random_models_come_back_whole() {
    examples::names().for_each(|name| assert_round_trip(&common::example(name)));
    for n in [119, 120, 121, 240, 241, 1000] {
        ["valley", "chain", "obstacle"].iter().for_each(|name| assert_round_trip(&sized(name, n)));
    }
    (0..40).for_each(|seed| assert_round_trip(&random_problem(&mut Rng::with_seed(seed))));
}

#[test]
fn a_regular_problem_takes_little_more_than_its_names() {
    let problem = sized("valley", 100_000);
    let names: usize = (0..problem.n()).map(|index| problem.variable_name(index).len()).sum();
    assert!(problem.to_bytes().len() < names + 100_000);
}

#[test]
fn warnings_keep_their_places() {
    let text = examples::get("diet").unwrap().replace("OATS      3.0", "OATS      -3.0");
    let problem = common::parse(&text).unwrap();
    let read = Problem::from_bytes(&problem.to_bytes()).unwrap();
    let ([written], [read]) = (problem.warnings(), read.warnings()) else { panic!("expected one warning") };
    assert_eq!(
        (read.code(), read.message(), read.help()),
        (written.code(), written.message(), written.help())
    );
    assert_eq!((read.line(), read.column()), (common::line_of(&text, "-3.0"), written.column()));
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let bytes = common::example("can").to_bytes();
    for position in 0..bytes.len() {
        assert_eq!(Problem::from_bytes(&bytes[..position]).unwrap_err().code(), "damaged-binary");
        let mut changed = bytes.clone();
        changed[position] ^= 0x10;
        let code = if (8..12).contains(&position) { "newer-binary" } else { "damaged-binary" };
        assert_eq!(Problem::from_bytes(&changed).unwrap_err().code(), code);
    }
}

#[test]
fn a_changed_file_with_a_right_checksum_is_refused_or_can_be_evaluated() {
    let (mut random, mut options) = (Rng::with_seed(3), Options::default());
    options.limits.fortran_steps = 10_000;
    let mut accepted = 0;
    for name in ["can", "chain", "huber", "kepler", "polygon"] {
        let problem = Problem::parse(&common::source(examples::get(name).unwrap()), &options).unwrap();
        let bytes = problem.to_bytes();
        for _ in 0..1500 {
            // The last 16 bytes are the limit on steps, the count of warnings and the checksum.
            let mut changed = bytes[..bytes.len() - 4].to_vec();
            let position = random.usize(12..bytes.len() - 16);
            changed[position] = changed[position].wrapping_add(random.choice([1, 2, 255, 128]).unwrap());
            changed.extend(crc32fast::hash(&changed).to_le_bytes());
            if let Ok(problem) = Problem::from_bytes(&changed) {
                assert_eq!(results(&problem).len(), 1 + problem.m() + 2 * problem.n());
                accepted += 1;
            }
        }
    }
    assert!((1000..6500).contains(&accepted), "{accepted}");
}

/// These files are never written again: every later release must read them.
#[test]
fn files_of_version_1_still_open() {
    for (bytes, text) in [
        (&include_bytes!("version-1/kepler.sifb")[..], sized("kepler", 400)),
        (include_bytes!("version-1/chain.sifb"), common::example("chain")),
        (include_bytes!("version-1/huber.sifb"), common::example("huber")),
        (include_bytes!("version-1/polygon.sifb"), common::example("polygon")),
    ] {
        let stored = Problem::from_bytes(bytes).unwrap();
        assert_eq!(
            (stored.name(), stored.lower(), stored.counts()),
            (text.name(), text.lower(), text.counts())
        );
        assert_eq!(stored.constraint_upper(), text.constraint_upper());
        for (got, expected) in results(&stored).into_iter().zip(results(&text)) {
            assert!((got - expected).abs() <= 1e-12 * (1.0 + expected.abs()), "{}", text.name());
        }
    }
}

/// Each holds the problem: maximize 3x for x in [0, 2], whose file claims the value 6.
#[test]
fn a_stored_maximization_keeps_its_sense() {
    for (bytes, known) in [
        (&include_bytes!("version-1/most.sifb")[..], None),
        (include_bytes!("version-2/most.sifb"), Some(6.0)),
    ] {
        let stored = Problem::from_bytes(bytes).unwrap();
        assert_eq!((stored.is_maximization(), stored.known_objective()), (true, known));
        assert_eq!((stored.upper(), results(&stored)), (&[2.0][..], vec![0.0, -3.0, 0.0]));
    }
}
