//! Every back end against the C library, and generated code against the interpreter.

use std::f64::consts::PI;
use std::sync::Arc;

use pulp::Arch;
use sifopt_parser::graph::{Binary, Node, NodeId, Unary};

use super::{
    Batch, Buffer, Buffers, Dependence, ExecutionMode, Executor, Pipeline, PipelineBuilder, Place, Stream,
};
use crate::x86::can_generate;

fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

/// One operation on each pair of `a` and `b`.
fn run(arch: Arch, node: impl Fn(NodeId, NodeId) -> Node, a: &[f64], b: &[f64]) -> Vec<f64> {
    let stream = Arc::new(Stream::regular(a.len(), true));
    let mut batch = Batch::new(a.len());
    let [left, right] =
        [Buffer::X, Buffer::V].map(|buffer| batch.read(Place::new(buffer, 0, &stream), Dependence::Point));
    let result = batch.algebra.graph.add(node(left, right));
    batch.write(result, Place::new(Buffer::Values, 0, &stream));
    let mut builder = PipelineBuilder::new(0);
    builder.push(batch);
    let mut results = vec![0.0; a.len()];
    execute(Pipeline::new(builder, ExecutionMode::Tiles, can_generate(arch)), arch, [a, b], &mut results);
    results
}

fn execute(mut pipeline: Pipeline, arch: Arch, [x, v]: [&[f64]; 2], results: &mut [f64]) {
    let mut work = vec![0.0; pipeline.len_of(Buffer::Work)];
    let inputs = Buffers::new().reading(Buffer::X, x).reading(Buffer::V, v);
    let mut buffers = inputs.writing(Buffer::Values, results).writing(Buffer::Work, &mut work);
    pipeline.run(&mut buffers, false, &mut Executor::new(1, arch), &mut |_, _| {});
}

const SPECIAL: [f64; 16] = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    2.0,
    -3.0,
    0.5,
    709.7,
    -745.0,
    1e22,
    5e-324,
    f64::MAX,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
    PI,
];

/// Every pair of special values, and then random pairs of every size.
fn arguments() -> (Vec<f64>, Vec<f64>) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut draw = |widest: i32| (2.0 * random.f64() - 1.0) * 2f64.powi(random.i32(-widest..=widest));
    let special = SPECIAL.iter().flat_map(|&a| SPECIAL.map(|b| (a, b)));
    special.chain((0..30_001).map(|index| (draw([1, 10, 60][index % 3]), draw(5)))).unzip()
}

fn assert_close(got: f64, expected: f64, units: f64, what: &dyn std::fmt::Debug) {
    let unit = expected.abs().next_up() - expected.abs();
    let agrees =
        got == expected || (got.is_nan() && expected.is_nan()) || (got - expected).abs() <= units * unit;
    assert!(agrees, "{what:?}: {got:e}, expected {expected:e}");
}

#[test]
#[cfg_attr(all(windows, target_env = "gnu"), ignore = "MinGW's C library is the less accurate of the two")]
fn functions_of_one_argument_match_the_c_library() {
    use Unary::*;
    let (a, b) = arguments();
    let exact =
        [Neg, Abs, Sqrt, Log10, Asin, Acos, Sinh, Cosh, Tanh, Trunc, Round, Single, Not].map(|op| (op, 0.0));
    for arch in instruction_sets() {
        for (op, units) in
            [(Exp, 1.0), (Log, 1.0), (Sin, 2.0), (Cos, 2.0), (Atan, 2.0), (Tan, 4.0)].into_iter().chain(exact)
        {
            for (got, &a) in run(arch, |a, _| Node::Unary(op, a), &a, &b).into_iter().zip(&a) {
                assert_close(got, op.apply(a), units, &(arch, op, a));
            }
        }
    }
}

#[test]
#[cfg_attr(all(windows, target_env = "gnu"), ignore = "MinGW's C library is the less accurate of the two")]
fn functions_of_two_arguments_match_the_c_library() {
    use Binary::*;
    let (a, b) = arguments();
    for arch in instruction_sets() {
        for op in [
            Add, Sub, Mul, Div, Pow, Atan2, Min, Max, Rem, CopySign, Less, LessEqual, Equal, NotEqual, And,
            Or,
        ] {
            for (index, got) in run(arch, |a, b| Node::Binary(op, a, b), &a, &b).into_iter().enumerate() {
                let units = if op == Pow { power_units(a[index], b[index]) } else { 0.0 };
                assert_close(got, op.apply(a[index], b[index]), units, &(arch, op, a[index], b[index]));
            }
        }
    }
}

/// The bound that `math` states for `x^y`. Other arguments go to the C library.
fn power_units(x: f64, y: f64) -> f64 {
    2.0 + (y * x.ln()).abs().min(750.0) / 25.0
}

/// Where the reductions of the arguments lose most: near the zeros of a function, and near overflow.
#[test]
#[cfg_attr(all(windows, target_env = "gnu"), ignore = "MinGW's C library is the less accurate of the two")]
fn elementary_functions_keep_their_stated_accuracy_at_hard_arguments() {
    let mut random = fastrand::Rng::with_seed(11);
    let mut draw = |shape: fn(f64) -> f64| -> Vec<f64> {
        (0..100_000).map(|_| shape(2.0 * random.f64() - 1.0)).collect()
    };
    let near_one = draw(|u| (1.5 * u * u * u).exp());
    let exponents = draw(|u| 707.0 * u);
    let angles =
        [draw(|u| 10.0 * u), draw(|u| 1e9 * u), draw(|u| (6e8 * u.powi(5)).round() * PI / 2.0)].concat();
    let slopes = draw(|u| (1.57 * u).tan());
    let powers: Vec<f64> = exponents.iter().zip(&near_one).map(|(exponent, x)| exponent / x.ln()).collect();
    use Unary::*;
    for arch in instruction_sets() {
        for (op, units, a) in [
            (Exp, 1.0, &exponents),
            (Log, 1.0, &near_one),
            (Sin, 2.0, &angles),
            (Cos, 2.0, &angles),
            (Tan, 4.0, &angles),
            (Atan, 2.0, &slopes),
        ] {
            for (got, &a) in run(arch, |a, _| Node::Unary(op, a), a, a).into_iter().zip(a) {
                assert_close(got, op.apply(a), units, &(arch, op, a));
            }
        }
        let results = run(arch, |a, b| Node::Binary(Binary::Pow, a, b), &near_one, &powers);
        for ((got, &x), &y) in results.into_iter().zip(&near_one).zip(&powers) {
            assert_close(got, x.powf(y), power_units(x, y), &(arch, x, y));
        }
    }
}

#[test]
fn values_known_exactly_are_exact() {
    let unary = |op, a| run(Arch::new(), |a, _| Node::Unary(op, a), &[a], &[0.0])[0];
    assert_eq!([unary(Unary::Exp, 0.0), unary(Unary::Cos, 0.0)], [1.0; 2]);
    assert_eq!([unary(Unary::Sin, PI / 2.0), unary(Unary::Cos, PI)], [1.0, -1.0]);
    assert_eq!([unary(Unary::Log, 1.0), unary(Unary::Sin, 0.0), unary(Unary::Atan, 0.0)], [0.0; 3]);
}

#[test]
#[should_panic(expected = "shorter than the problem needs")]
fn a_short_buffer_is_refused_before_it_is_read() {
    run(Arch::new(), |a, b| Node::Binary(Binary::Add, a, b), &[1.0; 40], &[1.0; 39]);
}

/// Holds any place. Outputs are this far apart, since the back ends add to one place in different orders.
const ROOM: usize = 2000;

/// Many values live at once, so that registers spill, with loads and stores of every kind.
fn random_pipeline(seed: u64, count: usize) -> PipelineBuilder {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut batch = Batch::new(count);
    // Strides, rows of a grid, and no order at all.
    let place = |random: &mut fastrand::Rng, buffer, offset| {
        let (first, step, row) = (random.u32(..4), random.u32(..8), [u32::MAX, 23, 70][random.usize(..3)]);
        let index = |instance| match step {
            6 => random.u32(..count as u32),
            7 => first + 2 * (count as u32 - instance),
            _ => first + step * instance + 3 * (instance / row),
        };
        Place::new(buffer, offset, &Arc::new(Stream::new(&(0..count as u32).map(index).collect::<Vec<_>>())))
    };
    let mut nodes: Vec<_> =
        (0..12).map(|_| batch.read(place(&mut random, Buffer::X, 0), Dependence::Point)).collect();
    nodes.extend([0.3, -1.7].map(|value| batch.algebra.constant(value)));
    for _ in 0..random.usize(5..400) {
        let [a, b] = [(); 2].map(|()| nodes[random.usize(..nodes.len())]);
        let bounded = batch
            .algebra
            .graph
            .add(Node::Unary(if random.usize(..12) == 0 { Unary::Atan } else { Unary::Neg }, a));
        let square = batch.algebra.mul(b, b);
        let positive = batch.algebra.add(square, batch.algebra.one);
        nodes.push(batch.algebra.graph.add(match random.usize(..5) {
            0 => Node::Binary(Binary::Add, a, b),
            1 => Node::Binary(Binary::Sub, a, b),
            2 => Node::Binary(Binary::Mul, bounded, b),
            3 => Node::Binary(Binary::Div, a, positive),
            _ => Node::Unary(Unary::Sqrt, positive),
        }));
    }
    for (output, &node) in nodes.iter().rev().step_by(5).enumerate() {
        batch.add_to(node, || place(&mut random, Buffer::Values, output * ROOM));
    }
    let mut builder = PipelineBuilder::new(0);
    builder.push(batch);
    builder
}

#[test]
fn generated_code_matches_the_interpreter_bit_for_bit() {
    #[cfg(all(target_arch = "x86_64", unix))]
    assert_eq!(can_generate(Arch::new()), pulp::x86::V3::is_available());
    let x: Vec<f64> = (0..ROOM).map(|index| (index as f64).sin()).collect();
    for (seed, arch) in (0..60).flat_map(|seed| instruction_sets().into_iter().map(move |arch| (seed, arch)))
    {
        for (mode, count) in
            [(ExecutionMode::Tiles, 300), (ExecutionMode::InOrder, 37), (ExecutionMode::Unrolled, 2)]
        {
            let [interpreted, generated] = [false, can_generate(arch)].map(|generates| {
                let mut results = vec![0.5; 90 * ROOM];
                let pipeline = Pipeline::new(random_pipeline(seed, count), mode, generates);
                assert_eq!(pipeline.has_generated_code(), generates, "seed {seed}, {count} instances");
                execute(pipeline, arch, [&x, &[]], &mut results);
                results
            });
            assert!(
                interpreted.iter().all(|value| value.is_finite())
                    && interpreted.iter().any(|&value| value != 0.5)
            );
            assert!(interpreted == generated, "seed {seed}, {arch:?}, {count} instances");
        }
    }
}

/// Each instance adds `sin x[i + 1] - sin x[i]` to entry `i`, and takes it from entry `i + 1`.
#[test]
fn a_stencil_computes_each_sine_once() {
    let (count, first) = (500, 700);
    let x: Vec<f64> = (0..=first + count).map(|index| f64::from(index) / 7.0).collect();
    let streams = [0, 1].map(|shift| (first + shift..first + shift + count).collect::<Vec<_>>());
    let streams = streams.map(|indices| Arc::new(Stream::new(&indices)));
    for arch in instruction_sets() {
        let mut batch = Batch::new(count as usize);
        let [left, right] = streams.each_ref().map(|stream| {
            let variable = batch.read(Place::new(Buffer::X, 0, stream), Dependence::Point);
            batch.algebra.unary(Unary::Sin, variable)
        });
        for ((a, b), stream) in [(right, left), (left, right)].into_iter().zip(&streams) {
            let difference = batch.algebra.sub(a, b);
            batch.add_to(difference, || Place::new(Buffer::Values, 0, stream));
        }
        let mut builder = PipelineBuilder::new(0);
        builder.push(batch);
        let (pipeline, mut results) =
            (Pipeline::new(builder, ExecutionMode::Tiles, can_generate(arch)), vec![0.0; x.len()]);
        assert!(pipeline.len_of(Buffer::Work) > count as usize, "the sines are in no table");
        execute(pipeline, arch, [&x, &[]], &mut results);
        for index in first as usize + 1..x.len() - 1 {
            let expected = x[index + 1].sin() - 2.0 * x[index].sin() + x[index - 1].sin();
            assert!((results[index] - expected).abs() < 2e-15, "{arch:?}, entry {index}");
        }
    }
}
