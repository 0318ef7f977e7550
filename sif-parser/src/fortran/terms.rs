//! Compiles expressions.

use super::arithmetic::Value;
use super::builder::Operand;
use super::places::reference;
use super::scope::{Meaning, Sort};
use super::{Compiler, Result, error};
use crate::expression::intrinsic::Type;
use crate::expression::{Expression, Kind, Operator};
use crate::graph::Unary;
use crate::{Diagnostic, Literals};

/// Statement functions nest more deeply than any one statement. This keeps the stack small.
const DEEPEST: usize = 400;

#[derive(Clone, Copy)]
pub(super) enum Term {
    Value(Value),
    /// The array that holds the string.
    Text(u32),
}

impl Compiler<'_> {
    pub(super) fn term(&mut self, expression: &Expression) -> Result<Term> {
        self.charge(1, expression.span)?;
        self.builder.allocate(0, expression.span)?;
        if self.depth == DEEPEST {
            let message =
                format!("this expression is more than {DEEPEST} deep, with its statement functions");
            return Err(Diagnostic::error("limit", message).spanning(expression.span));
        }
        self.depth += 1;
        let term = self.nested_term(expression);
        self.depth -= 1;
        term
    }

    fn nested_term(&mut self, expression: &Expression) -> Result<Term> {
        Ok(Term::Value(match &expression.kind {
            &Kind::Integer(value) => Value::constant(value, Type::Integer),
            &Kind::Real { single, double } => match self.options.literals {
                Literals::Fortran => Value::constant(single, Type::Single),
                Literals::Double => Value::constant(double, Type::Double),
            },
            &Kind::Double(value) => Value::constant(value, Type::Double),
            &Kind::Logical(truth) => Value::constant(truth, Type::Logical),
            Kind::String(text) => return self.literal_text(text, expression.span).map(Term::Text),
            Kind::Name(_) | Kind::Call(..) => return self.named(expression),
            Kind::Brackets(inner) => return self.term(inner),
            Kind::Negate(inner) => match self.number(inner)? {
                // Integers have no negative zero.
                value if value.kind == Type::Integer => self.builder.operate(
                    Operator::Subtract,
                    Value::constant(0, value.kind),
                    value,
                    inner.span,
                )?,
                value => Value { operand: self.builder.unary(Unary::Neg, value.operand), ..value },
            },
            Kind::Not(inner) => {
                let truth = self.condition(inner)?;
                Value { operand: self.builder.unary(Unary::Not, truth), kind: Type::Logical }
            }
            Kind::Chain(first, rest) => return self.chain(first, rest),
        }))
    }

    fn chain(&mut self, first: &Expression, rest: &[(Operator, Expression)]) -> Result<Term> {
        let mut left = self.term(first)?;
        for (operator, right) in rest {
            left = match left {
                Term::Value(left) => {
                    let value = self.value(right)?;
                    Term::Value(self.builder.operate(*operator, left, value, right.span)?)
                }
                Term::Text(left) => self.operate_on_text(*operator, left, right)?,
            };
        }
        Ok(left)
    }

    fn named(&mut self, expression: &Expression) -> Result<Term> {
        let (name, list) = reference(expression)?;
        if let (Some(value), None) = (self.scope.binding(&name.text), list) {
            return Ok(Term::Value(value));
        }
        let symbol = self.scope.symbol(&name);
        match (symbol.meaning.clone(), list) {
            (Meaning::Constant(value), None) => return Ok(Term::Value(value)),
            (Meaning::TextConstant(text), None) => {
                return self.literal_text(&text, name.span).map(Term::Text);
            }
            (_, Some(arguments)) if symbol.bounds.is_empty() => return self.function(&name, arguments),
            _ => {}
        }
        let place = self.place(&name, list, false)?;
        Ok(match self.scope.sort(&name)? {
            Sort::Value(kind) => {
                self.scope.symbol(&name).first_read.get_or_insert(name.span);
                Term::Value(Value { operand: self.load(&place), kind })
            }
            Sort::Text(length) => Term::Text(self.text_at(&place, length)),
        })
    }

    pub(super) fn value(&mut self, expression: &Expression) -> Result<Value> {
        match self.term(expression)? {
            Term::Value(value) => Ok(value),
            Term::Text(_) => Err(error(expression.span, "a string cannot be used here")),
        }
    }

    pub(super) fn number(&mut self, expression: &Expression) -> Result<Value> {
        self.value(expression)?.checked(false, expression.span)
    }

    /// The value, converted as an assignment converts it.
    pub(super) fn value_of_type(&mut self, expression: &Expression, kind: Type) -> Result<Value> {
        let value = self.value(expression)?.checked(kind == Type::Logical, expression.span)?;
        Ok(self.builder.convert(value, kind))
    }

    pub(super) fn integer(&mut self, expression: &Expression) -> Result<Operand> {
        Ok(self.value_of_type(expression, Type::Integer)?.operand)
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Result<Operand> {
        Ok(self.value_of_type(expression, Type::Logical)?.operand)
    }

    pub(super) fn constant_number(&mut self, expression: &Expression, kind: Type) -> Result<f64> {
        match self.value_of_type(expression, kind)?.operand {
            Operand::Constant(value) => Ok(value),
            Operand::Cell(_) => Err(error(expression.span, "expected a constant")),
        }
    }

    pub(super) fn constant_of_type(&mut self, expression: &Expression, kind: Type) -> Result<Value> {
        Ok(Value::constant(self.constant_number(expression, kind)?, kind))
    }

    pub(super) fn constant_integer(&mut self, expression: &Expression) -> Result<i32> {
        Ok(self.constant_number(expression, Type::Integer)? as i32)
    }
}
