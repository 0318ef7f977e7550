//! Strings, a character to a cell. Numerical code uses them for messages and option letters.

use std::rc::Rc;

use super::arithmetic::Value;
use super::builder::Operand;
use super::places::{Place, reference};
use super::scope::Meaning;
use super::terms::Term;
use super::{Compiler, Result, error};
use crate::expression::intrinsic::Type;
use crate::expression::{Expression, Kind, Operator};
use crate::functions::syntax::Name;
use crate::graph::Binary;
use crate::model::Span;
use crate::program::{Array, Operation};

/// The longest result of `//`.
const LONGEST_JOINED: u32 = 1024;

impl Compiler<'_> {
    fn new_text(&mut self, length: u32, span: Span) -> Result<(u32, u32)> {
        let start = self.builder.allocate(length.into(), span)?;
        let array = Array { name: "a string".to_owned(), start, end: start + length, length };
        Ok((self.builder.new_array(array), start))
    }

    pub(super) fn literal_text(&mut self, text: &str, span: Span) -> Result<u32> {
        let (array, start) = self.new_text(text.len() as u32, span)?;
        (start..).zip(text.bytes()).for_each(|(cell, byte)| self.builder.initialize(cell, byte.into()));
        Ok(array)
    }

    pub(super) fn constant_text(&mut self, expression: &Expression) -> Result<Rc<str>> {
        if let Kind::String(text) = &expression.kind {
            return Ok(text.as_str().into());
        }
        match reference(expression).map(|(name, _)| self.scope.symbol(&name).meaning.clone()) {
            Ok(Meaning::TextConstant(text)) => Ok(text),
            _ => Err(error(expression.span, "expected a string constant")),
        }
    }

    pub(super) fn text(&mut self, expression: &Expression) -> Result<u32> {
        match self.term(expression)? {
            Term::Text(array) => Ok(array),
            Term::Value(_) => Err(error(expression.span, "expected a string")),
        }
    }

    fn length(&mut self, text: u32) -> Operand {
        self.builder.compute(Operation::Length, &[text])
    }

    fn slice(&mut self, array: u32, offset: Operand, length: Operand) -> u32 {
        let name = self.builder.program.arrays[array as usize].name.clone();
        let view = self.builder.new_array(Array { name, ..Array::default() });
        let operands = [view, array, self.builder.cell(offset), self.builder.cell(length)];
        self.builder.emit(Operation::Slice, &operands);
        view
    }

    /// The string at a place. With no declared length, it has the actual argument's.
    pub(super) fn text_at(&mut self, place: &Place, length: Option<u32>) -> u32 {
        let array = place.storage.array;
        let length = length.map_or_else(|| self.length(array), |length| Operand::Constant(length.into()));
        let offset = self.sum(place.offset);
        self.slice(array, offset, length)
    }

    pub(super) fn operate_on_text(
        &mut self,
        operator: Operator,
        left: u32,
        right: &Expression,
    ) -> Result<Term> {
        let (span, right) = (right.span, self.text(right)?);
        if operator == Operator::Concatenate {
            let buffer = self.new_text(LONGEST_JOINED, span)?.0;
            let mut filled = Operand::Constant(0.0);
            for piece in [left, right] {
                let length = self.length(piece);
                let room = self.slice(buffer, filled, length);
                self.builder.emit(Operation::CopyText, &[room, piece]);
                filled = self.builder.binary(Binary::Add, filled, length);
            }
            return Ok(Term::Text(self.slice(buffer, Operand::Constant(0.0), filled)));
        }
        let order = self.builder.compute(Operation::CompareText, &[left, right]);
        let (order, zero) =
            (Value { operand: order, kind: Type::Integer }, Value::constant(0, Type::Integer));
        self.builder.operate(operator, order, zero, span)?.checked(true, span).map(Term::Value)
    }

    /// A call of one of the intrinsic functions on strings, if it is one.
    pub(super) fn text_function(&mut self, name: &Name, arguments: &[Expression]) -> Result<Option<Term>> {
        let integer = |operand| Term::Value(Value { operand, kind: Type::Integer });
        let comparisons = [
            ("LLT", Operator::Less),
            ("LLE", Operator::LessEqual),
            ("LGE", Operator::GreaterEqual),
            ("LGT", Operator::Greater),
        ];
        let comparison = comparisons.into_iter().find(|&(known, _)| known == name.text);
        Ok(Some(match (name.text.as_str(), arguments, comparison) {
            ("LEN", [text], _) => {
                let text = self.text(text)?;
                integer(self.length(text))
            }
            ("ICHAR", [text], _) => {
                let (text, zero) = (self.text(text)?, self.builder.constant(0.0));
                integer(self.builder.compute(Operation::Load, &[text, zero, zero, zero]))
            }
            ("CHAR", [code], _) => {
                let (code, (array, cell)) = (self.integer(code)?, self.new_text(1, name.span)?);
                self.builder.copy(cell, code);
                Term::Text(array)
            }
            (_, [left, right], Some((_, operator))) => {
                let left = self.text(left)?;
                self.operate_on_text(operator, left, right)?
            }
            _ => return Ok(None),
        }))
    }
}
