//! Every back end against the C library.

use std::sync::Arc;

use pulp::Arch;
use sifopt_parser::graph::{Binary, Node, NodeId, Unary};

use super::{Buffer, Depends, Draft, Executor, Frame, Place, Program, Recipe, Stream, Style};

fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

/// One operation on each pair of `a` and `b`.
fn run(arch: Arch, node: impl Fn(NodeId, NodeId) -> Node, a: &[f64], b: &[f64]) -> Vec<f64> {
    let stream = Arc::new(Stream::regular(a.len(), true));
    let mut draft = Draft::new(a.len());
    let [left, right] =
        [Buffer::X, Buffer::V].map(|buffer| draft.read(Place::new(buffer, 0, &stream), Depends::OnPoint));
    let result = draft.algebra.graph.add(node(left, right));
    draft.write(result, Place::new(Buffer::Values, 0, &stream));
    let mut recipe = Recipe::new(0);
    recipe.push(draft);
    let mut results = vec![0.0; a.len()];
    let mut frame =
        Frame::new().reading(Buffer::X, a).reading(Buffer::V, b).writing(Buffer::Values, &mut results);
    Program::new(recipe, Style::Tiles).run(&mut frame, &mut Executor::with_arch(arch), &mut |_, _| {});
    results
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
    std::f64::consts::PI,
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
fn functions_of_two_arguments_match_the_c_library() {
    use Binary::*;
    let (a, b) = arguments();
    for arch in instruction_sets() {
        for op in [
            Add, Sub, Mul, Div, Pow, Atan2, Min, Max, Rem, CopySign, Less, LessEqual, Equal, NotEqual, And,
            Or,
        ] {
            for (index, got) in run(arch, |a, b| Node::Binary(op, a, b), &a, &b).into_iter().enumerate() {
                let units = if op == Pow { 2.0 } else { 0.0 };
                assert_close(got, op.apply(a[index], b[index]), units, &(arch, op, a[index], b[index]));
            }
        }
    }
}

#[test]
fn values_known_exactly_are_exact() {
    let unary = |op, a| run(Arch::new(), |a, _| Node::Unary(op, a), &[a], &[0.0])[0];
    assert_eq!([unary(Unary::Exp, 0.0), unary(Unary::Cos, 0.0)], [1.0; 2]);
    assert_eq!([unary(Unary::Log, 1.0), unary(Unary::Sin, 0.0), unary(Unary::Atan, 0.0)], [0.0; 3]);
}

#[test]
#[should_panic(expected = "shorter than the problem needs")]
fn a_short_buffer_is_refused_before_it_is_read() {
    run(Arch::new(), |a, b| Node::Binary(Binary::Add, a, b), &[1.0; 40], &[1.0; 39]);
}
