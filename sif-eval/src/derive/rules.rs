//! The chain rule, node by node.
//!
//! Differentiation runs forward. The derivative of a select is then a select of derivatives, and a
//! NaN in the branch not taken stays there; in reverse mode it would meet a zero adjoint and leak.

use std::f64::consts::LOG10_E;

use sifopt_parser::graph::{Binary, Node, NodeId, Unary};

use super::algebra::{Algebra, needed_by};

impl Algebra {
    /// The derivative of each root with respect to one variable.
    pub(super) fn differentiate(&mut self, roots: &[NodeId], variable: u32) -> Vec<NodeId> {
        let (zero, one) = (self.zero, self.one);
        self.differentiate_along(roots, |which| if which == variable { one } else { zero })
    }

    /// The derivative of each root along a direction, given by its entry for each variable.
    pub(super) fn differentiate_along(
        &mut self,
        roots: &[NodeId],
        direction: impl Fn(u32) -> NodeId,
    ) -> Vec<NodeId> {
        let needed = needed_by(self.graph.nodes(), roots.iter().copied());
        let mut slopes = vec![self.zero; needed.len()];
        // Whether a node can be finite where its slope is not.
        let mut is_steep = vec![false; needed.len()];
        for index in (0..needed.len()).filter(|&index| needed[index]) {
            let id = NodeId(index as u32);
            let slope = |id: NodeId| slopes[id.index()];
            slopes[index] = match self.graph[id] {
                Node::Variable(which) => direction(which),
                node if node.operands().all(|operand| self.is_zero(slope(operand))) => self.zero,
                Node::Unary(op, a) => self.unary_slope(op, id, a, slope(a)),
                Node::Binary(op, a, b) => self.binary_slope(
                    op,
                    id,
                    [a, b],
                    [a, b].map(slope),
                    [a, b].map(|id| is_steep[id.index()]),
                ),
                Node::Select(condition, a, b) => self.select(condition, slope(a), slope(b)),
                Node::Constant(_) | Node::Parameter(_) => self.zero,
            };
            let node = self.graph[id];
            is_steep[index] = !self.is_zero(slopes[index])
                && (self.is_root(node) || node.operands().any(|operand| is_steep[operand.index()]));
        }
        roots.iter().map(|root| slopes[root.index()]).collect()
    }

    /// Whether the operation has a finite value and an infinite slope at an end of its domain.
    fn is_root(&self, node: Node) -> bool {
        match node {
            Node::Unary(op, _) => matches!(op, Unary::Sqrt | Unary::Asin | Unary::Acos),
            Node::Binary(Binary::Pow, _, power) => {
                self.graph.value(power).is_none_or(|power| power > 0.0 && power < 1.0)
            }
            _ => false,
        }
    }

    fn unary_slope(&mut self, op: Unary, result: NodeId, a: NodeId, da: NodeId) -> NodeId {
        let partial = match op {
            Unary::Neg => return self.neg(da),
            Unary::Single => return da,
            Unary::Trunc | Unary::Round | Unary::Not => return self.zero,
            Unary::Abs => self.binary(Binary::CopySign, self.one, a),
            Unary::Sqrt => {
                let inverse = self.reciprocal(result);
                self.scaled(0.5, inverse)
            }
            Unary::Exp => result,
            Unary::Log => self.reciprocal(a),
            Unary::Log10 => {
                let inverse = self.reciprocal(a);
                self.scaled(LOG10_E, inverse)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.neg(sine)
            }
            Unary::Tan => self.one_plus_square(1.0, result),
            Unary::Asin | Unary::Acos => {
                let square = self.one_plus_square(-1.0, a);
                let root = self.unary(Unary::Sqrt, square);
                let inverse = self.reciprocal(root);
                if op == Unary::Asin { inverse } else { self.neg(inverse) }
            }
            Unary::Atan => {
                let square = self.one_plus_square(1.0, a);
                self.reciprocal(square)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => self.one_plus_square(-1.0, result),
        };
        if self.is_root(Node::Unary(op, a)) { self.times_steep(da, partial) } else { self.times(partial, da) }
    }

    /// `1 + sign · a²`
    fn one_plus_square(&mut self, sign: f64, a: NodeId) -> NodeId {
        let square = self.mul(a, a);
        let square = self.scaled(sign, square);
        self.add(self.one, square)
    }

    fn binary_slope(
        &mut self,
        op: Binary,
        result: NodeId,
        [a, b]: [NodeId; 2],
        [da, db]: [NodeId; 2],
        is_steep: [bool; 2],
    ) -> NodeId {
        match op {
            Binary::Add => self.plus(da, db),
            Binary::Sub => self.minus(da, db),
            Binary::Mul => {
                let left = if is_steep[0] { self.times_steep(b, da) } else { self.times(b, da) };
                let right = if is_steep[1] { self.times_steep(a, db) } else { self.times(a, db) };
                self.plus(left, right)
            }
            Binary::Div => {
                let shift = self.times(result, db);
                let (numerator, inverse) = (self.minus(da, shift), self.reciprocal(b));
                self.times(numerator, inverse)
            }
            Binary::Pow => self.power_slope(result, [a, b], [da, db]),
            Binary::Atan2 => {
                let (left, right, aa, bb) =
                    (self.times(b, da), self.times(a, db), self.mul(a, a), self.mul(b, b));
                let (numerator, radius) = (self.minus(left, right), self.add(aa, bb));
                let inverse = self.reciprocal(radius);
                self.times(numerator, inverse)
            }
            Binary::Min | Binary::Max => {
                let is_first = self.binary(Binary::Equal, result, a);
                self.select(is_first, da, db)
            }
            Binary::Rem => {
                let quotient = self.div(a, b);
                let whole = self.unary(Unary::Trunc, quotient);
                let shift = self.times(whole, db);
                self.minus(da, shift)
            }
            Binary::CopySign => {
                let [a_sign, b_sign] = [a, b].map(|operand| self.binary(Binary::CopySign, self.one, operand));
                let sign = self.mul(a_sign, b_sign);
                self.times(sign, da)
            }
            Binary::Less
            | Binary::LessEqual
            | Binary::Equal
            | Binary::NotEqual
            | Binary::And
            | Binary::Or => self.zero,
        }
    }

    /// `b a^(b-1) da + a^b ln(a) db`
    fn power_slope(&mut self, result: NodeId, [a, b]: [NodeId; 2], [da, db]: [NodeId; 2]) -> NodeId {
        let lower = self.sub(b, self.one);
        let lower_power = self.binary(Binary::Pow, a, lower);
        let by_base = self.times_steep(b, lower_power);
        let logarithm = self.unary(Unary::Log, a);
        let by_exponent = self.times_steep(result, logarithm);
        let left = match self.graph.value(b) {
            Some(1.0..) => self.times(da, by_base),
            _ => self.times_steep(da, by_base),
        };
        let right = self.times(by_exponent, db);
        self.plus(left, right)
    }

    /// `a · steep`, with `0 · ∞` taken as 0: the slope of a root, say, whose argument is held at 0
    /// by a `MAX`. Only the infinite factor is replaced, so higher derivatives stay right elsewhere.
    fn times_steep(&mut self, a: NodeId, steep: NodeId) -> NodeId {
        let (size, infinity) = (self.unary(Unary::Abs, steep), self.constant(f64::INFINITY));
        let (is_zero, is_infinite) =
            (self.binary(Binary::Equal, a, self.zero), self.binary(Binary::Equal, size, infinity));
        let is_undefined = self.binary(Binary::And, is_zero, is_infinite);
        let steep = self.select(is_undefined, self.zero, steep);
        self.times(a, steep)
    }
}
