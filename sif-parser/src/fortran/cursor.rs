//! Reads the pieces of a statement. Blanks are gone, so a keyword is known only as a prefix.

use super::{Result, unsupported};
use crate::expression::{self, Expression, Squeezed};
use crate::functions::syntax::Name;
use crate::model::Span;
use crate::{Diagnostic, Options};

/// The unread part of a statement, or of a piece of one.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    statement: &'a Squeezed,
    start: usize,
    end: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(statement: &'a Squeezed) -> Self {
        Self { statement, start: 0, end: statement.text().len() }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.statement.text()[self.start..self.end]
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub(super) fn span(&self) -> Span {
        let shown = if self.is_empty() { self.start..self.start + 1 } else { self.start..self.end };
        self.statement.span(shown)
    }

    pub(super) fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::error("syntax", format!("expected {what} in this Fortran statement"))
            .spanning(self.span())
    }

    pub(super) fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        if found {
            self.start += prefix.len();
        }
        found
    }

    pub(super) fn expect(&mut self, prefix: &str) -> Result<()> {
        if self.eat(prefix) { Ok(()) } else { Err(self.expected(&format!("`{prefix}`"))) }
    }

    pub(super) fn finish(&self) -> Result<()> {
        if self.is_empty() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    fn take(&mut self, length: usize) -> Self {
        self.start += length;
        Self { start: self.start - length, end: self.start, ..*self }
    }

    pub(super) fn name(&mut self) -> Result<Name> {
        if !self.rest().starts_with(|first: char| first.is_ascii_alphabetic()) {
            return Err(self.expected("a name"));
        }
        let letters = self.rest().bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let name = self.take(letters.count());
        Ok(Name { text: name.rest().to_owned(), span: name.span() })
    }

    pub(super) fn only_name(mut self) -> Result<Name> {
        let name = self.name()?;
        self.finish().map(|()| name)
    }

    /// An unsigned integer, if one comes next.
    pub(super) fn number(&mut self) -> Option<u32> {
        let digits = self.rest().bytes().take_while(u8::is_ascii_digit).count();
        let number = self.rest()[..digits].parse().ok()?;
        self.take(digits);
        Some(number)
    }

    pub(super) fn only_label(mut self) -> Result<(u32, Span)> {
        let span = self.span();
        let label = self.number().ok_or_else(|| self.expected("a label"))?;
        self.finish().map(|()| (label, span))
    }

    /// Where a character first stands outside all strings and brackets.
    fn find(&self, wanted: u8) -> Option<usize> {
        let (mut depth, mut quote) = (0_i64, None);
        self.rest().bytes().position(|byte| {
            match (quote, byte) {
                (Some(open), _) if open == byte => quote = None,
                (Some(_), _) => {}
                (None, _) if byte == wanted && depth == 0 => return true,
                (None, b'\'' | b'"') => quote = Some(byte),
                (None, b'(') => depth += 1,
                (None, b')') => depth -= 1,
                (None, _) => {}
            }
            false
        })
    }

    pub(super) fn contains(&self, character: u8) -> bool {
        self.find(character).is_some()
    }

    /// What comes before a separator, which is passed over.
    pub(super) fn before(&mut self, separator: u8) -> Option<Self> {
        let piece = self.take(self.find(separator)?);
        self.start += 1;
        Some(piece)
    }

    /// The pieces between commas. An empty text has none.
    pub(super) fn list(mut self) -> Vec<Self> {
        let mut pieces: Vec<_> = std::iter::from_fn(|| self.before(b',')).collect();
        if !(pieces.is_empty() && self.is_empty()) {
            pieces.push(self);
        }
        pieces
    }

    pub(super) fn opens(&self) -> bool {
        self.rest().starts_with('(')
    }

    /// What lies inside the brackets that come next.
    pub(super) fn brackets(&mut self) -> Result<Self> {
        self.expect("(")?;
        self.before(b')').ok_or_else(|| self.expected("a closing `)`"))
    }

    /// The list in the brackets that come next, if any do.
    pub(super) fn optional_list(&mut self) -> Result<Vec<Self>> {
        Ok(if self.opens() { self.brackets()?.list() } else { Vec::new() })
    }

    /// Whether this is `NAME = …` or `NAME(…) = …`. A comma makes `DO10I=1,5` a loop instead.
    pub(super) fn is_assignment(mut self) -> bool {
        if self.name().is_err() || self.optional_list().is_err() {
            return false;
        }
        self.eat("=") && !self.contains(b',')
    }

    pub(super) fn expression(self, options: &Options) -> Result<Expression> {
        expression::parse(self.statement, self.start..self.end, &options.limits).map_err(|error| {
            let colon =
                self.rest().find(':').map(|at| self.statement.span(self.start + at..self.start + at + 1));
            match colon {
                Some(span) if colon == error.span() => unsupported(span, "a substring or an array section"),
                _ => error,
            }
        })
    }
}
