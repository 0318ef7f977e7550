//! A `.sifb` file with a right checksum is refused, or is a problem that can be evaluated and that
//! is written back as it was read.
//!
//! Start from the output of `sifopt decode`: `cargo fuzz run -s none binary fuzz/corpus/binary`

#![no_main]

use std::sync::Arc;

use sifopt_eval::{Constrained, Derivatives, EvaluatorSettings, PartiallySeparable, Problem};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((contents, _)) = bytes.split_last_chunk::<4>() else { return };
    let Ok(problem) = Problem::from_bytes(&[contents, &crc32fast::hash(contents).to_le_bytes()].concat())
    else {
        return;
    };
    let written = problem.to_bytes();
    assert_eq!(Problem::from_bytes(&written).unwrap().to_bytes(), written);

    // A valid file may ask for much time and memory.
    let mut model = problem.model().clone();
    let program = &mut Arc::make_mut(&mut model.functions).program;
    program.step_limit = program.step_limit.min(10_000);
    if program.cells > 100_000 || problem.n() > 1000 {
        return;
    }
    let problem = Problem::from_model(model, Vec::new());
    let mut settings = EvaluatorSettings::default();
    settings.derivatives = if bytes.len() % 2 == 0 { Derivatives::Auto } else { Derivatives::File };
    let (mut evaluator, x, y) = (problem.evaluator(settings), problem.start(), problem.multipliers());
    let lengths = [problem.n(), problem.m(), evaluator.jacobian_pattern().nonzeros()];
    let [mut gradient, mut c, mut jacobian] = lengths.map(|length| vec![0.0; length]);
    evaluator.gradient(x, &mut gradient);
    evaluator.jacobian(x, &mut c, &mut jacobian);
    let mut hessian = evaluator.new_lagrangian_hessian(10);
    evaluator.lagrangian_hessian(x, 1.0, y, &mut hessian);
    assert_eq!(problem.counts().jacobian_nonzeros, jacobian.len());
});
