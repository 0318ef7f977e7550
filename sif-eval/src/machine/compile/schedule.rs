//! Orders a graph's nodes for execution, and fuses arithmetic whose inner results nothing else uses.

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};

use crate::derive::needed_by;
use crate::machine::op::{Op, SumTerm};

/// By the inner operation: that result plus `c`, minus `c`, taken from `c`, times `c`, and squared.
fn fusions(inner: Binary) -> Option<[Op; 5]> {
    match inner {
        Binary::Add => Some([Op::AddAdd, Op::AddSub, Op::AddFrom, Op::AddMul, Op::AddSquare]),
        Binary::Sub => Some([Op::SubAdd, Op::SubSub, Op::SubFrom, Op::SubMul, Op::SubSquare]),
        Binary::Mul => Some([Op::MulAdd, Op::MulSub, Op::MulFrom, Op::MulMul, Op::MulSquare]),
        _ => None,
    }
}

pub(crate) enum Step {
    /// Makes a `Node::Variable` available.
    Input {
        node: NodeId,
        input: u32,
    },
    /// An operation with fewer than three operands repeats its first.
    Compute {
        node: NodeId,
        op: Op,
        operands: [NodeId; 3],
    },
    Sum {
        node: NodeId,
        terms: Vec<SumTerm<NodeId>>,
    },
    Segment(Segment),
    /// The root at this position is ready.
    Output {
        node: NodeId,
        output: u32,
    },
}

/// Unfused arithmetic and direct stores, for generated code. Only its results outlive it.
pub(crate) struct Segment {
    /// What it reads from slots, and what through cursors.
    pub(crate) inputs: Vec<NodeId>,
    pub(crate) direct: Vec<NodeId>,
    pub(crate) results: Vec<NodeId>,
    pub(crate) body: Vec<Step>,
}

impl Step {
    /// The nodes that it reads, with repeats.
    pub(crate) fn reads(&self) -> impl Iterator<Item = NodeId> {
        let (nodes, terms): (&[NodeId], &[SumTerm<NodeId>]) = match self {
            Self::Input { .. } => (&[], &[]),
            Self::Compute { operands, .. } => (operands, &[]),
            Self::Sum { terms, .. } => (&[], terms),
            Self::Segment(segment) => (&segment.inputs, &[]),
            Self::Output { node, .. } => (std::slice::from_ref(node), &[]),
        };
        nodes.iter().copied().chain(terms.iter().flat_map(|term| [term.a].into_iter().chain(term.b)))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Fusion {
    /// For the interpreter: pairs of operations, and sums of up to so many terms.
    Sums(usize),
    /// For generated code, which negates by multiplying with this constant.
    None { minus_one: NodeId },
}

/// Depth first from each root in turn, which keeps few values live. Constants get no step.
pub(crate) fn schedule(graph: &Graph, roots: &[NodeId], fusion: Fusion) -> Vec<Step> {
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
            let step = step_for(graph, &users, node, fusion);
            // Inputs last: a register that waits for its use crowds the cache.
            let waiting = step.reads().filter(|operand| !is_ready[operand.index()]);
            if let Some(waiting) =
                waiting.min_by_key(|&node| (matches!(graph[node], Node::Variable(_)), node))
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

fn step_for(graph: &Graph, users: &[u32], node: NodeId, fusion: Fusion) -> Step {
    match (fusion, graph[node]) {
        (Fusion::Sums(longest), Node::Binary(op, a, b)) => {
            if let Some(terms) = sum_terms(graph, users, node, longest) {
                return Step::Sum { node, terms };
            }
            if let Some((op, operands)) = fused(graph, users, op, a, b) {
                return Step::Compute { node, op, operands };
            }
        }
        (Fusion::None { minus_one }, Node::Unary(Unary::Neg, a)) => {
            return Step::Compute { node, op: Op::Mul, operands: [a, minus_one, a] };
        }
        _ => {}
    }
    let (op, operands) = match graph[node] {
        Node::Variable(input) => return Step::Input { node, input },
        Node::Constant(_) | Node::Parameter(_) => unreachable!("a tape's only leaves with a step are inputs"),
        Node::Select(condition, a, b) => (Op::Select, [condition, a, b]),
        Node::Unary(Unary::Neg, a) => (Op::Neg, [a; 3]),
        Node::Unary(Unary::Sqrt, a) => (Op::Sqrt, [a; 3]),
        Node::Unary(op, a) => (Op::Unary(op), [a; 3]),
        Node::Binary(Binary::Add, a, b) => (Op::Add, [a, b, a]),
        Node::Binary(Binary::Sub, a, b) => (Op::Sub, [a, b, a]),
        Node::Binary(Binary::Mul, a, b) => (if a == b { Op::Square } else { Op::Mul }, [a, b, a]),
        Node::Binary(Binary::Div, a, b) => (Op::Div, [a, b, a]),
        Node::Binary(op, a, b) => (Op::Binary(op), [a, b, a]),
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
    // A product first, which leaves a sum whole for `sum_terms`.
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

/// The terms of the sum at `node`, if one instruction for them all saves more than a fused pair.
fn sum_terms(graph: &Graph, users: &[u32], node: NodeId, longest: usize) -> Option<Vec<SumTerm<NodeId>>> {
    let private = |node: NodeId| (users[node.index()] == 1).then(|| graph[node]);
    let is_sum = |node: NodeId| matches!(private(node), Some(Node::Binary(Binary::Add | Binary::Sub, ..)));
    let mut absorbed = 0;
    let mut term = |sign: f64, node: NodeId| {
        let mut term = SumTerm { factor: sign, a: node, b: None };
        if let Some(Node::Binary(Binary::Mul, left, rest)) = private(term.a)
            && let Some(factor) = graph.value(left)
        {
            (term.factor, term.a, absorbed) = (sign * factor, rest, absorbed + 1);
        }
        if let Some(Node::Binary(Binary::Mul, a, b)) = private(term.a) {
            (term.a, term.b, absorbed) = (a, Some(b), absorbed + 1);
        }
        term
    };
    let (mut terms, mut sign, mut rest) = (Vec::new(), 1.0, node);
    while let Node::Binary(op @ (Binary::Add | Binary::Sub), left, right) = graph[rest]
        && (rest == node || is_sum(rest) && terms.len() + 1 < longest)
    {
        let mut sides = [(sign, left), (if op == Binary::Sub { -sign } else { sign }, right)];
        if is_sum(right) && !is_sum(left) {
            sides.reverse();
        }
        terms.push(term(sides[1].0, sides[1].1));
        (sign, rest) = sides[0];
    }
    if terms.is_empty() {
        return None;
    }
    terms.push(term(sign, rest));
    terms.reverse();
    (absorbed + terms.len() > 3).then_some(terms)
}
