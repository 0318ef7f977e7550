//! Orders a graph's nodes for execution, and fuses pairs of arithmetic operations.
//!
//! A fused pair rounds twice, as the two operations would. A value is therefore the same, bit for
//! bit, on every tape that computes it.

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};

use crate::derive::needed_by;

/// Declares the arithmetic operations and their formulas in one place, for both back ends.
macro_rules! arithmetic {
    ($($name:ident($a:pat, $b:pat, $c:pat) = |$simd:ident| $formula:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Op {
            $($name,)*
            Unary(Unary),
            Binary(Binary),
            Select,
        }

        impl Op {
            /// Hands `target` the formula of an arithmetic operation. False for any other.
            #[inline(always)]
            pub(super) fn run_arithmetic<S: pulp::Simd>(self, simd: S, target: impl Target<S>) -> bool {
                match self {
                    $(Self::$name => {
                        let $simd = simd;
                        target.fill(#[inline(always)] |$a, $b, $c| $formula)
                    })*
                    _ => return false,
                }
                true
            }
        }
    };
}

/// Where an operation's three operands come from and its result goes.
pub(super) trait Target<S: pulp::Simd> {
    fn fill(self, formula: impl Fn(S::f64s, S::f64s, S::f64s) -> S::f64s);
}

arithmetic! {
    Add(a, b, _) = |s| s.add_f64s(a, b);
    Sub(a, b, _) = |s| s.sub_f64s(a, b);
    Mul(a, b, _) = |s| s.mul_f64s(a, b);
    Div(a, b, _) = |s| s.div_f64s(a, b);
    Neg(a, _, _) = |s| s.neg_f64s(a);
    Square(a, _, _) = |s| s.mul_f64s(a, a);
    Sqrt(a, _, _) = |s| s.sqrt_f64s(a);
    AddAdd(a, b, c) = |s| s.add_f64s(s.add_f64s(a, b), c);
    AddSub(a, b, c) = |s| s.sub_f64s(s.add_f64s(a, b), c);
    AddFrom(a, b, c) = |s| s.sub_f64s(c, s.add_f64s(a, b));
    AddMul(a, b, c) = |s| s.mul_f64s(s.add_f64s(a, b), c);
    AddSquare(a, b, _) = |s| s.mul_f64s(s.add_f64s(a, b), s.add_f64s(a, b));
    SubAdd(a, b, c) = |s| s.add_f64s(s.sub_f64s(a, b), c);
    SubSub(a, b, c) = |s| s.sub_f64s(s.sub_f64s(a, b), c);
    SubFrom(a, b, c) = |s| s.sub_f64s(c, s.sub_f64s(a, b));
    SubMul(a, b, c) = |s| s.mul_f64s(s.sub_f64s(a, b), c);
    SubSquare(a, b, _) = |s| s.mul_f64s(s.sub_f64s(a, b), s.sub_f64s(a, b));
    MulAdd(a, b, c) = |s| s.add_f64s(s.mul_f64s(a, b), c);
    MulSub(a, b, c) = |s| s.sub_f64s(s.mul_f64s(a, b), c);
    MulFrom(a, b, c) = |s| s.sub_f64s(c, s.mul_f64s(a, b));
    MulMul(a, b, c) = |s| s.mul_f64s(s.mul_f64s(a, b), c);
    MulSquare(a, b, _) = |s| s.mul_f64s(s.mul_f64s(a, b), s.mul_f64s(a, b));
}

/// By the inner operation: that result plus `c`, minus `c`, taken from `c`, times `c`, and squared.
fn fusions(inner: Binary) -> Option<[Op; 5]> {
    match inner {
        Binary::Add => Some([Op::AddAdd, Op::AddSub, Op::AddFrom, Op::AddMul, Op::AddSquare]),
        Binary::Sub => Some([Op::SubAdd, Op::SubSub, Op::SubFrom, Op::SubMul, Op::SubSquare]),
        Binary::Mul => Some([Op::MulAdd, Op::MulSub, Op::MulFrom, Op::MulMul, Op::MulSquare]),
        _ => None,
    }
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Makes a `Node::Variable` available.
    Input { node: NodeId, input: u32 },
    /// An operation with fewer than three operands repeats its first.
    Compute { node: NodeId, op: Op, operands: [NodeId; 3] },
    /// The root at this position is ready.
    Output { node: NodeId, output: u32 },
}

/// Depth first from each root in turn, which keeps few values live. Constants get no step.
pub(super) fn schedule(graph: &Graph, roots: &[NodeId]) -> Vec<Step> {
    let users = count_users(graph, roots);
    let mut is_ready: Vec<bool> =
        graph.nodes().iter().map(|node| matches!(node, Node::Constant(_))).collect();
    let (mut steps, mut stack) = (Vec::new(), Vec::new());
    for (output, &root) in roots.iter().enumerate() {
        stack.push(root);
        while let Some(&node) = stack.last() {
            if is_ready[node.index()] {
                stack.pop();
                continue;
            }
            let step = step_for(graph, &users, node);
            if let Step::Compute { operands, .. } = step
                && let Some(waiting) = (operands.into_iter().filter(|operand| !is_ready[operand.index()]))
                    .min_by_key(|&operand| (matches!(graph[operand], Node::Variable(_)), operand))
            {
                stack.push(waiting);
                continue;
            }
            steps.push(step);
            is_ready[node.index()] = true;
        }
        steps.push(Step::Output { node: root, output: output as u32 });
    }
    steps
}

fn count_users(graph: &Graph, roots: &[NodeId]) -> Vec<u32> {
    let needed = needed_by(graph.nodes(), roots.iter().copied());
    let mut users = vec![0; needed.len()];
    roots.iter().for_each(|root| users[root.index()] += 1);
    for (node, _) in graph.nodes().iter().zip(needed).filter(|&(_, is_needed)| is_needed) {
        let is_square = matches!(node, Node::Binary(Binary::Mul, a, b) if a == b);
        node.operands().skip(usize::from(is_square)).for_each(|operand| users[operand.index()] += 1);
    }
    users
}

fn step_for(graph: &Graph, users: &[u32], node: NodeId) -> Step {
    let (op, operands) = match graph[node] {
        Node::Variable(input) => return Step::Input { node, input },
        Node::Constant(_) | Node::Parameter(_) => unreachable!("a tape's only leaves with a step are inputs"),
        Node::Select(condition, a, b) => (Op::Select, [condition, a, b]),
        Node::Unary(Unary::Neg, a) => (Op::Neg, [a; 3]),
        Node::Unary(Unary::Sqrt, a) => (Op::Sqrt, [a; 3]),
        Node::Unary(op, a) => (Op::Unary(op), [a; 3]),
        Node::Binary(op, a, b) => fused(graph, users, op, a, b).unwrap_or_else(|| {
            let op = match op {
                Binary::Add => Op::Add,
                Binary::Sub => Op::Sub,
                Binary::Mul if a == b => Op::Square,
                Binary::Mul => Op::Mul,
                Binary::Div => Op::Div,
                _ => Op::Binary(op),
            };
            (op, [a, b, a])
        }),
    };
    Step::Compute { node, op, operands }
}

/// `left op right` together with an operand that nothing else uses.
fn fused(graph: &Graph, users: &[u32], op: Binary, left: NodeId, right: NodeId) -> Option<(Op, [NodeId; 3])> {
    let [on_left, on_right] = match op {
        Binary::Add => [0, 0],
        Binary::Sub => [1, 2],
        Binary::Mul if left == right => [4, 4],
        Binary::Mul => [3, 3],
        _ => return None,
    };
    // A product first: in a long sum that is the new term, which leaves one step for each term.
    let mut choices = [(left, right, on_left), (right, left, on_right)];
    choices.sort_by_key(|&(inner, ..)| {
        (!matches!(graph[inner], Node::Binary(Binary::Mul, ..)), u32::MAX - inner.0)
    });
    choices.into_iter().find_map(|(inner, other, outer)| match graph[inner] {
        Node::Binary(op, a, b) if users[inner.index()] == 1 => {
            Some((fusions(op)?[outer], [a, b, if inner == other { a } else { other }]))
        }
        _ => None,
    })
}

impl Op {
    /// The value of an operation other than arithmetic.
    #[inline(never)]
    pub(super) fn apply_function(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Unary(op) => op.apply(a),
            Self::Binary(op) => op.apply(a, b),
            _ if a != 0.0 => b,
            _ => c,
        }
    }
}
