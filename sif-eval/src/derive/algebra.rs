//! Building expressions with simplification.
//!
//! `add`, `sub`, `mul` and `div` round as the expression is written. `plus` and `times` also
//! gather constant factors, which may change the last bit, and so serve derivatives only.

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};

/// Whole powers up to this one become multiplications.
const LARGEST_EXPANDED_POWER: f64 = 64.0;

pub(crate) struct Algebra {
    pub(crate) graph: Graph,
    pub(crate) zero: NodeId,
    pub(crate) one: NodeId,
}

impl Default for Algebra {
    fn default() -> Self {
        let mut graph = Graph::default();
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        Self { graph, zero, one }
    }
}

impl Algebra {
    pub(crate) fn constant(&mut self, value: f64) -> NodeId {
        self.graph.constant(value)
    }

    pub(crate) fn is_zero(&self, a: NodeId) -> bool {
        self.graph.value(a) == Some(0.0)
    }

    fn negated(&self, a: NodeId) -> Option<NodeId> {
        match self.graph[a] {
            Node::Unary(Unary::Neg, positive) => Some(positive),
            _ => None,
        }
    }

    pub(crate) fn neg(&mut self, a: NodeId) -> NodeId {
        match self.graph[a] {
            Node::Unary(Unary::Neg, positive) => positive,
            Node::Binary(Binary::Mul, left, right) => match self.graph.value(left) {
                Some(factor) => self.scaled(-factor, right),
                None => self.graph.add(Node::Unary(Unary::Neg, a)),
            },
            _ => self.graph.add(Node::Unary(Unary::Neg, a)),
        }
    }

    pub(crate) fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.negated(a), self.negated(b)) {
            _ if self.is_zero(a) => b,
            _ if self.is_zero(b) => a,
            (_, Some(b)) => self.sub(a, b),
            (Some(a), _) => self.sub(b, a),
            _ => self.graph.add(Node::Binary(Binary::Add, a.min(b), a.max(b))),
        }
    }

    pub(crate) fn sub(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match self.negated(b) {
            _ if self.is_zero(b) => a,
            _ if self.is_zero(a) => self.neg(b),
            Some(b) => self.add(a, b),
            None => self.graph.add(Node::Binary(Binary::Sub, a, b)),
        }
    }

    /// A constant factor goes first, where [`Self::factored`] looks for it.
    pub(crate) fn mul(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (self.graph.value(a), self.graph.value(b)) {
            (Some(factor), _) => self.scaled(factor, b),
            (_, Some(factor)) => self.scaled(factor, a),
            _ => match (self.negated(a), self.negated(b)) {
                (Some(a), Some(b)) => self.mul(a, b),
                (Some(positive), None) | (None, Some(positive)) => {
                    let other = if self.negated(a).is_some() { b } else { a };
                    let product = self.mul(positive, other);
                    self.neg(product)
                }
                (None, None) => self.graph.add(Node::Binary(Binary::Mul, a.min(b), a.max(b))),
            },
        }
    }

    pub(crate) fn scaled(&mut self, factor: f64, a: NodeId) -> NodeId {
        match self.negated(a) {
            _ if factor == 0.0 || self.is_zero(a) => self.zero,
            _ if factor == 1.0 => a,
            _ if factor == -1.0 => self.neg(a),
            Some(positive) => self.scaled(-factor, positive),
            None => {
                let factor = self.constant(factor);
                self.graph.add(Node::Binary(Binary::Mul, factor, a))
            }
        }
    }

    pub(crate) fn div(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let is_power_of_two = |value: f64| value.is_normal() && value.to_bits() << 12 == 0;
        match self.graph.value(b) {
            Some(divisor) if is_power_of_two(divisor) => self.scaled(divisor.recip(), a),
            _ => self.graph.add(Node::Binary(Binary::Div, a, b)),
        }
    }

    pub(crate) fn reciprocal(&mut self, a: NodeId) -> NodeId {
        self.div(self.one, a)
    }

    pub(crate) fn unary(&mut self, op: Unary, a: NodeId) -> NodeId {
        if op == Unary::Neg { self.neg(a) } else { self.graph.add(Node::Unary(op, a)) }
    }

    pub(crate) fn binary(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        match op {
            Binary::Add => self.add(a, b),
            Binary::Sub => self.sub(a, b),
            Binary::Mul => self.mul(a, b),
            Binary::Div => self.div(a, b),
            Binary::And if self.is_zero(a) || self.is_zero(b) => self.zero,
            Binary::Pow if self.is_zero(b) => self.one,
            Binary::Pow if b == self.one => a,
            _ => self.graph.add(Node::Binary(op, a, b)),
        }
    }

    pub(crate) fn select(&mut self, condition: NodeId, a: NodeId, b: NodeId) -> NodeId {
        self.graph.add(Node::Select(condition, a, b))
    }

    /// `a` as a constant times the rest.
    fn factored(&self, a: NodeId) -> (f64, NodeId) {
        match self.graph[a] {
            Node::Constant(bits) => (f64::from_bits(bits), self.one),
            Node::Unary(Unary::Neg, positive) => (-1.0, positive),
            Node::Binary(Binary::Mul, left, rest) => {
                self.graph.value(left).map_or((1.0, a), |factor| (factor, rest))
            }
            _ => (1.0, a),
        }
    }

    pub(crate) fn times(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let ((a_factor, a_rest), (b_factor, b_rest)) = (self.factored(a), self.factored(b));
        if !(a_factor * b_factor).is_normal() {
            return self.mul(a, b);
        }
        let rest = self.mul(a_rest, b_rest);
        self.scaled(a_factor * b_factor, rest)
    }

    pub(crate) fn times_constant(&mut self, factor: f64, a: NodeId) -> NodeId {
        let factor = self.constant(factor);
        self.times(factor, a)
    }

    pub(crate) fn plus(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let ((a_factor, a_rest), (b_factor, b_rest)) = (self.factored(a), self.factored(b));
        if a_rest == b_rest { self.scaled(a_factor + b_factor, a_rest) } else { self.add(a, b) }
    }

    pub(crate) fn minus(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let b = self.neg(b);
        self.plus(a, b)
    }

    /// `base ** exponent` without `pow`, where the exponent is a small multiple of one half.
    fn expanded_power(&mut self, base: NodeId, exponent: f64) -> Option<NodeId> {
        if (2.0 * exponent).fract() != 0.0 || exponent.abs() > LARGEST_EXPANDED_POWER {
            return None;
        }
        let mut power = if exponent.fract() == 0.0 { self.one } else { self.unary(Unary::Sqrt, base) };
        let (mut square, mut bits) = (base, exponent.abs() as u32);
        while bits > 0 {
            if bits & 1 == 1 {
                power = self.mul(power, square);
            }
            square = self.mul(square, square);
            bits >>= 1;
        }
        Some(if exponent < 0.0 { self.reciprocal(power) } else { power })
    }

    /// Copies what `roots` need from another graph, and replaces them with their copies.
    /// `leaf` gives the copy of each variable and parameter.
    pub(crate) fn import(
        &mut self,
        source: &[Node],
        roots: &mut [NodeId],
        powers: Powers,
        mut leaf: impl FnMut(&mut Self, Node) -> NodeId,
    ) {
        let needed = needed_by(source, roots.iter().copied());
        let mut copies = vec![self.zero; needed.len()];
        for (index, &node) in source.iter().enumerate().filter(|&(index, _)| needed[index]) {
            let copy = |id: NodeId| copies[id.index()];
            copies[index] = match node {
                Node::Constant(_) => self.graph.add(node),
                Node::Variable(_) | Node::Parameter(_) => leaf(self, node),
                Node::Unary(op, a) => self.unary(op, copy(a)),
                Node::Binary(Binary::Pow, a, b) if powers == Powers::Expand => (self.graph.value(copy(b)))
                    .and_then(|exponent| self.expanded_power(copy(a), exponent))
                    .unwrap_or_else(|| self.binary(Binary::Pow, copy(a), copy(b))),
                Node::Binary(op, a, b) => self.binary(op, copy(a), copy(b)),
                Node::Select(condition, a, b) => self.select(copy(condition), copy(a), copy(b)),
            };
        }
        roots.iter_mut().for_each(|root| *root = copies[root.index()]);
    }
}

/// Powers are differentiated whole, and expanded only once their exponents are known.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Powers {
    Keep,
    Expand,
}

/// For each node, whether one of the roots depends on it.
pub(crate) fn needed_by(nodes: &[Node], roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
    let mut needed = vec![false; nodes.len()];
    roots.into_iter().for_each(|root| needed[root.index()] = true);
    for (index, node) in nodes.iter().enumerate().rev() {
        if needed[index] {
            node.operands().for_each(|operand| needed[operand.index()] = true);
        }
    }
    needed
}
