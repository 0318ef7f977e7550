//! Fortran 77 expressions, as function cards and appended routines write them.

mod grammar;
pub(crate) mod intrinsic;
mod lexer;

pub(crate) use grammar::parse;

use std::ops::Range;

use crate::model::Span;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expression {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

impl Expression {
    /// The variable, array or function that this refers to.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Name(name) | Kind::Call(name, _) => Some(name),
            _ => None,
        }
    }

    /// Calls `visitor` on this expression and on each one inside it.
    pub(crate) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        match &self.kind {
            Kind::Call(_, arguments) => arguments.iter().for_each(|argument| argument.visit(visitor)),
            Kind::Brackets(inner) | Kind::Negate(inner) | Kind::Not(inner) => inner.visit(visitor),
            Kind::Chain(first, rest) => {
                first.visit(visitor);
                rest.iter().for_each(|(_, operand)| operand.visit(visitor));
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Integer(i32),
    /// A constant with no `D` exponent, rounded to each precision.
    Real {
        single: f32,
        double: f64,
    },
    Double(f64),
    Logical(bool),
    String(String),
    /// In upper case.
    Name(String),
    /// A function call or an array element.
    Call(String, Vec<Expression>),
    /// Brackets around an expression, which make a name an unassignable value.
    Brackets(Box<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operators applied from left to right. A list, so that a long sum is not a deep tree.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Power,
    Multiply,
    Divide,
    Add,
    Subtract,
    Concatenate,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
    And,
    Or,
    Equivalent,
    NotEquivalent,
}

/// A statement as Fortran sees it: outside strings, in upper case and with no blanks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Squeezed {
    text: String,
    /// Where each byte of `text` lies in the source.
    offsets: Vec<u32>,
    /// Where the statement ends in the source.
    end: u32,
    open_quote: Option<char>,
}

impl Squeezed {
    /// Appends a line or a continuation, which starts at byte `start` of the source.
    pub(crate) fn push(&mut self, piece: &str, start: u32) {
        for (offset, mut character) in piece.char_indices() {
            match (self.open_quote, character) {
                (None, ' ' | '\t') => continue,
                (None, '!') => break,
                (None, '\'' | '"') => self.open_quote = Some(character),
                (None, _) => character.make_ascii_uppercase(),
                (Some(quote), _) if quote == character => self.open_quote = None,
                (Some(_), _) => {}
            }
            self.text.push(character);
            self.offsets.resize(self.text.len(), start + offset as u32);
        }
        self.end = start + piece.trim_end().len() as u32;
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Where some bytes of [`text`](Self::text) lie in the source.
    pub(crate) fn span(&self, range: Range<usize>) -> Span {
        match self.offsets.get(range) {
            Some([first, .., last]) => Span { start: *first, len: last + 1 - first },
            Some([only]) => Span { start: *only, len: 1 },
            _ => Span { start: self.end, len: 0 },
        }
    }
}
