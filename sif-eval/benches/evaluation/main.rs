//! Times the evaluator at 10,000 variables, beside the same functions written by hand and beside
//! itself without vector instructions; and at a million variables on one thread and on two.

mod by_hand;

use std::hint::black_box;
use std::time::Instant;

use by_hand::{ByHand, Stencil, Surface, Valley, Waves};
use sifopt_eval::{
    Evaluator, EvaluatorSettings, Hessian, Limits, Options, PartiallySeparable, Problem, Source, examples,
};

const CALLS: [&str; 4] = ["value", "gradient", "Hessian", "product"];

fn load(text: &str, size: usize) -> Problem {
    let source = Source::from_bytes("benchmark", text, &Limits::default()).expect("the text is UTF-8");
    let mut options = Options::default();
    options.parameters.push(("N".into(), size.to_string()));
    Problem::parse(&source, &options).expect("the benchmark's problems are valid")
}

/// Microseconds for one call of each contender: the best of many batches, taken in turn.
fn race<const N: usize>(batches: usize, mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..batches {
        for (call, best) in contenders.iter_mut().zip(&mut best) {
            let (start, mut calls) = (Instant::now(), 0.0);
            while start.elapsed().as_millis() < 4 {
                call();
                calls += 1.0;
            }
            *best = best.min(1e6 * start.elapsed().as_secs_f64() / calls);
        }
    }
    best
}

struct Subject {
    evaluator: Evaluator,
    hessian: Hessian,
    x: Vec<f64>,
    v: Vec<f64>,
    output: Vec<f64>,
}

impl Subject {
    fn new(problem: &Problem, vectorize: bool, threads: usize) -> Self {
        let mut settings = EvaluatorSettings::default();
        (settings.vectorize, settings.threads) = (vectorize, threads);
        let mut evaluator = problem.evaluator(settings);
        let [x, v] =
            [f64::sin, f64::cos].map(|wave| (0..problem.n()).map(|index| wave(index as f64)).collect());
        Self { hessian: evaluator.new_hessian(usize::MAX), evaluator, x, v, output: vec![0.0; problem.n()] }
    }

    fn call(&mut self, which: usize) {
        match which {
            0 => self.output[0] = self.evaluator.value(&self.x),
            1 => _ = self.evaluator.gradient(&self.x, &mut self.output),
            2 => self.evaluator.hessian(&self.x, &mut self.hessian),
            _ => self.evaluator.product(&self.x, &self.v, &mut self.output),
        }
    }
}

fn compare<const K: usize, const PAIRS: usize>(name: &str, problem: &Problem, stencil: impl Stencil<K>) {
    let [mut vector, mut scalar] = [true, false].map(|vectorize| Subject::new(problem, vectorize, 1));
    let (by_hand, x, v) = (ByHand::new(stencil), vector.x.clone(), vector.v.clone());
    let (mut output, mut band) = (vec![0.0; x.len()], Vec::new());
    for (which, call) in CALLS.iter().enumerate() {
        let mut hand_call = || match which {
            0 => output[0] = by_hand.value(black_box(&x)),
            1 => by_hand.gradient(black_box(&x), &mut output),
            2 => by_hand.hessian::<PAIRS>(black_box(&x), &mut band),
            _ => by_hand.product(black_box(&x), &v, &mut output),
        };
        let [ours, hand, off] =
            race(20, [&mut || vector.call(which), &mut hand_call, &mut || scalar.call(which)]);
        let [got, expected] = [[&vector.output, &vector.hessian.values], [&output, &band]]
            .map(|results| results[usize::from(which == 2)].iter().map(|entry| entry * entry).sum::<f64>());
        assert!(
            (got - expected).abs() <= 1e-9 * expected,
            "{name}, {call}: the two compute different things"
        );
        println!("{name:10}{call:10}{ours:10.1}{:18.2}{:22.2}", ours / hand, off / ours);
    }
}

fn main() {
    let example = |name| examples::get(name).expect("a bundled example");
    println!("{:20}{:>10}{:>18}{:>22}", "n = 10,000", "µs", "time / by hand", "vectors off / on");
    compare::<2, 3>("valley", &load(example("valley"), 10_000), Valley(10_000));
    compare::<4, 10>("surface", &load(example("surface"), 99), Surface(99));
    compare::<2, 3>("waves", &load(include_str!("waves.sif"), 10_000), Waves(10_000));

    println!("\n{:20}{:>10}{:>18}", "n = 1,000,000", "µs", "1 thread / 2");
    let large = [
        ("valley", example("valley"), 1_000_000),
        ("surface", example("surface"), 999),
        ("waves", include_str!("waves.sif"), 1_000_000),
    ];
    for (name, text, size) in large {
        let problem = load(text, size);
        let [mut one, mut two] = [1, 2].map(|threads| Subject::new(&problem, true, threads));
        for (which, call) in CALLS.iter().enumerate() {
            let [alone, shared] = race(100, [&mut || one.call(which), &mut || two.call(which)]);
            assert!(
                one.output == two.output && one.hessian.values == two.hessian.values,
                "threads changed a bit"
            );
            println!("{name:10}{call:10}{alone:10.0}{:18.2}", alone / shared);
        }
    }
}
