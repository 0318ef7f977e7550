//! Fortran's arithmetic on typed values, as nodes of a graph.

use crate::expression::Operator;
use crate::expression::intrinsic::{Action, Intrinsic, Type};
use crate::graph::{Binary, Graph, Node, NodeId, Unary};

#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub(super) node: NodeId,
    pub(super) kind: Type,
}

/// An operation on the wrong types, in words.
pub(super) type Mistyped = &'static str;

const NOT_NUMBER: Mistyped = "expected a number, but this is a logical";
const NOT_LOGICAL: Mistyped = "expected a logical, but this is a number";

impl Value {
    pub(super) fn number(self) -> Result<Self, Mistyped> {
        if self.kind == Type::Logical { Err(NOT_NUMBER) } else { Ok(self) }
    }

    pub(super) fn logical(self) -> Result<Self, Mistyped> {
        if self.kind == Type::Logical { Ok(self) } else { Err(NOT_LOGICAL) }
    }
}

pub(super) struct Typing {
    pub(super) graph: Graph,
    /// What Fortran's default real is taken to be.
    pub(super) real: Type,
}

impl Typing {
    pub(super) fn constant(&mut self, value: f64, kind: Type) -> Value {
        // An integer has no negative zero.
        Value { node: self.graph.constant(if kind == Type::Integer { value + 0.0 } else { value }), kind }
    }

    fn actual(&self, kind: Type) -> Type {
        if kind == Type::Single { self.real } else { kind }
    }

    /// The result of an operation, which needs no rounding if it `is_exact`.
    fn result(&mut self, node: Node, kind: Type, is_exact: bool) -> Value {
        let mut node = self.graph.add(node);
        if let Some(rounding) = kind.rounding().filter(|_| !is_exact) {
            node = self.graph.add(Node::Unary(rounding, node));
        }
        self.graph.value(node).map_or(Value { node, kind }, |value| self.constant(value, kind))
    }

    /// The value as an assignment to a variable of this type leaves it.
    pub(super) fn convert(&mut self, value: Value, kind: Type) -> Result<Value, Mistyped> {
        let (kind, value) =
            (self.actual(kind), if kind == Type::Logical { value.logical()? } else { value.number()? });
        Ok(self.result(self.graph[value.node], kind, value.kind == kind))
    }

    pub(super) fn negate(&mut self, value: Value) -> Result<Value, Mistyped> {
        Ok(self.result(Node::Unary(Unary::Neg, value.number()?.node), value.kind, true))
    }

    pub(super) fn not(&mut self, value: Value) -> Result<Value, Mistyped> {
        Ok(self.result(Node::Unary(Unary::Not, value.logical()?.node), Type::Logical, true))
    }

    fn arithmetic(&mut self, operation: Binary, left: Value, right: Value) -> Result<Value, Mistyped> {
        let kind = left.number()?.kind.max(right.number()?.kind);
        let (left, right) = (self.convert(left, kind)?, self.convert(right, kind)?);
        let is_exact = kind == Type::Integer && !matches!(operation, Binary::Div | Binary::Pow);
        Ok(self.result(Node::Binary(operation, left.node, right.node), kind, is_exact))
    }

    fn compare(&mut self, operation: Binary, left: Value, right: Value) -> Result<Value, Mistyped> {
        let kind = left.number()?.kind.max(right.number()?.kind);
        let (left, right) = (self.convert(left, kind)?, self.convert(right, kind)?);
        Ok(self.result(Node::Binary(operation, left.node, right.node), Type::Logical, true))
    }

    fn logic(&mut self, operation: Binary, left: Value, right: Value) -> Result<Value, Mistyped> {
        Ok(self.result(
            Node::Binary(operation, left.logical()?.node, right.logical()?.node),
            Type::Logical,
            true,
        ))
    }

    pub(super) fn operate(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value, Mistyped> {
        match operator {
            Operator::Power => self.arithmetic(Binary::Pow, left, right),
            Operator::Multiply => self.arithmetic(Binary::Mul, left, right),
            Operator::Divide => self.arithmetic(Binary::Div, left, right),
            Operator::Add => self.arithmetic(Binary::Add, left, right),
            Operator::Subtract => self.arithmetic(Binary::Sub, left, right),
            Operator::Less => self.compare(Binary::Less, left, right),
            Operator::LessEqual => self.compare(Binary::LessEqual, left, right),
            Operator::Equal => self.compare(Binary::Equal, left, right),
            Operator::NotEqual => self.compare(Binary::NotEqual, left, right),
            Operator::GreaterEqual => self.compare(Binary::LessEqual, right, left),
            Operator::Greater => self.compare(Binary::Less, right, left),
            Operator::And => self.logic(Binary::And, left, right),
            Operator::Or => self.logic(Binary::Or, left, right),
            Operator::Equivalent => self.logic(Binary::Equal, left, right),
            Operator::NotEquivalent => self.logic(Binary::NotEqual, left, right),
            Operator::Concatenate => Err("`//` joins strings, which a function card does not have"),
        }
    }

    /// `arguments` must be as many as the function takes.
    pub(super) fn call(&mut self, function: Intrinsic, arguments: &[Value]) -> Result<Value, Mistyped> {
        let kind = arguments.iter().map(|argument| argument.kind).fold(function.least, Type::max);
        let mut value = self.convert(arguments[0].number()?, kind)?;
        match function.action {
            Action::Convert => {}
            Action::Unary(operation) => {
                value = self.result(Node::Unary(operation, value.node), value.kind, operation == Unary::Abs);
            }
            Action::Binary(operation) | Action::Fold(operation) => {
                for &argument in &arguments[1..] {
                    value = self.arithmetic(operation, value, argument)?;
                }
            }
            Action::PositiveDifference => {
                let difference = self.arithmetic(Binary::Sub, value, arguments[1])?;
                let zero = self.constant(0.0, Type::Integer);
                value = self.arithmetic(Binary::Max, difference, zero)?;
            }
        }
        self.convert(value, function.result.unwrap_or(value.kind))
    }
}
