//! Which functions are polynomials.

use sifopt_parser::graph::{Binary, Node, Unary};
use sifopt_parser::model::{Body, FunctionType};

/// A bound on the degree of a type as a polynomial in its variables; infinite if it is none.
pub(crate) fn degree(function: &FunctionType) -> f64 {
    let Body::Formula(formula) = &function.body else { return f64::INFINITY };
    let mut degrees: Vec<f64> = Vec::with_capacity(formula.graph.nodes().len());
    for &node in formula.graph.nodes() {
        let of = |id: sifopt_parser::graph::NodeId| degrees[id.index()];
        degrees.push(match node {
            Node::Variable(_) => 1.0,
            _ if node.operands().all(|operand| of(operand) == 0.0) => 0.0,
            Node::Unary(Unary::Neg, a) => of(a),
            Node::Binary(Binary::Add | Binary::Sub, a, b) => of(a).max(of(b)),
            Node::Binary(Binary::Mul, a, b) => of(a) + of(b),
            Node::Binary(Binary::Div, a, b) if of(b) == 0.0 => of(a),
            Node::Binary(Binary::Pow, a, b) => match formula.graph.value(b) {
                Some(power) if power >= 1.0 && power.fract() == 0.0 => power * of(a),
                _ => f64::INFINITY,
            },
            Node::Select(condition, a, b) if of(condition) == 0.0 => of(a).max(of(b)),
            _ => f64::INFINITY,
        });
    }
    degrees[formula.value.node.index()]
}
