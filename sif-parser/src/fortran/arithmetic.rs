//! Operations on typed values, with constants folded (ANSI X3.9-1978, section 6).

use super::builder::{Builder, Operand};
use super::{Result, error};
use crate::expression::Operator;
use crate::expression::intrinsic::{Action, Intrinsic, Type};
use crate::graph::{Binary, Unary};
use crate::model::Span;
use crate::program::{Operation, integer_result};

/// Constant whole exponents up to this become products, as they do when compiled.
const SMALL_POWER: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub(super) operand: Operand,
    pub(super) kind: Type,
}

impl Value {
    pub(super) fn constant(value: impl Into<f64>, kind: Type) -> Self {
        Self { operand: Operand::Constant(value.into()), kind }
    }

    /// Fails unless the value is logical exactly when it should be.
    pub(super) fn checked(self, is_logical: bool, span: Span) -> Result<Self> {
        match (is_logical, self.kind == Type::Logical) {
            (true, false) => Err(error(span, "expected a logical value, found a number")),
            (false, true) => Err(error(span, "expected a number, found a logical value")),
            _ => Ok(self),
        }
    }
}

impl Builder {
    pub(super) fn unary(&mut self, operation: Unary, a: Operand) -> Operand {
        match a {
            Operand::Constant(a) => Operand::Constant(operation.apply(a)),
            Operand::Cell(a) => self.compute(Operation::Unary(operation), &[a]),
        }
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Operand, b: Operand) -> Operand {
        if let (Operand::Constant(a), Operand::Constant(b)) = (a, b) {
            return Operand::Constant(operation.apply(a, b));
        }
        let cells = [self.cell(a), self.cell(b)];
        self.compute(Operation::Binary(operation), &cells)
    }

    fn rounded(&mut self, operand: Operand, kind: Type) -> Value {
        Value { operand: kind.rounding().map_or(operand, |rounding| self.unary(rounding, operand)), kind }
    }

    pub(super) fn convert(&mut self, value: Value, kind: Type) -> Value {
        if value.kind == kind { value } else { self.rounded(value.operand, kind) }
    }

    /// An operation on two numbers, in the greater of their types.
    pub(super) fn arithmetic(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        let kind = a.kind.max(b.kind);
        if kind == Type::Integer {
            if let (Operand::Constant(a), Operand::Constant(b)) = (a.operand, b.operand)
                && let Some(result) = integer_result(operation, a, b)
            {
                return Value::constant(result, kind);
            }
            let cells = [self.cell(a.operand), self.cell(b.operand)];
            return Value { operand: self.compute(Operation::Integer(operation), &cells), kind };
        }
        if let (Binary::Pow, Operand::Constant(exponent)) = (operation, b.operand)
            && ((b.kind == Type::Integer && (1.0..=SMALL_POWER).contains(&exponent)) || exponent == 2.0)
        {
            let base = self.convert(a, kind);
            return self.power(base, exponent as u32);
        }
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        let exact = self.binary(operation, a.operand, b.operand);
        self.rounded(exact, kind)
    }

    fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 1 {
            return base;
        }
        let root = self.power(base, exponent / 2);
        let square = self.arithmetic(Binary::Mul, root, root);
        if exponent % 2 == 1 { self.arithmetic(Binary::Mul, square, base) } else { square }
    }

    /// Any operator but concatenation. `span` is the right operand's.
    pub(super) fn operate(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Result<Value> {
        use Operator::*;
        let is_logical = matches!(operator, And | Or | Equivalent | NotEquivalent);
        let (a, b) = (a.checked(is_logical, span)?, b.checked(is_logical, span)?);
        let (test, a, b) = match operator {
            Add => return Ok(self.arithmetic(Binary::Add, a, b)),
            Subtract => return Ok(self.arithmetic(Binary::Sub, a, b)),
            Multiply => return Ok(self.arithmetic(Binary::Mul, a, b)),
            Divide => return Ok(self.arithmetic(Binary::Div, a, b)),
            Power => return Ok(self.arithmetic(Binary::Pow, a, b)),
            Concatenate => return Err(error(span, "`//` joins strings, not numbers")),
            Less => (Binary::Less, a, b),
            LessEqual => (Binary::LessEqual, a, b),
            Greater => (Binary::Less, b, a),
            GreaterEqual => (Binary::LessEqual, b, a),
            Equal | Equivalent => (Binary::Equal, a, b),
            NotEqual | NotEquivalent => (Binary::NotEqual, a, b),
            And => (Binary::And, a, b),
            Or => (Binary::Or, a, b),
        };
        let kind = a.kind.max(b.kind);
        let (a, b) = (self.convert(a, kind), self.convert(b, kind));
        Ok(Value { operand: self.binary(test, a.operand, b.operand), kind: Type::Logical })
    }

    /// The arguments are numbers, as many as the function takes.
    pub(super) fn intrinsic(&mut self, function: Intrinsic, arguments: &[Value]) -> Value {
        let kind = arguments.iter().fold(function.least, |kind, argument| kind.max(argument.kind));
        let first = self.convert(arguments[0], kind);
        let result = match function.action {
            Action::Convert => first,
            Action::Unary(operation) => {
                let exact = self.unary(operation, first.operand);
                self.rounded(exact, kind)
            }
            Action::Binary(operation) | Action::Fold(operation) => {
                arguments[1..].iter().fold(first, |result, &next| self.arithmetic(operation, result, next))
            }
            Action::PositiveDifference => {
                let difference = self.arithmetic(Binary::Sub, first, arguments[1]);
                self.arithmetic(Binary::Max, difference, Value::constant(0, kind))
            }
        };
        self.convert(result, function.result.unwrap_or(kind))
    }
}
