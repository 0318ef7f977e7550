//! Parses an expression by precedence climbing (ANSI X3.9-1978, section 6).

use std::ops::Range;

use logos::{Lexer, Logos};

use super::lexer::Token;
use super::{Expression, Kind, Operator, Squeezed};
use crate::model::Span;
use crate::{Diagnostic, Limits};

/// No setting of the limit may overflow the stack.
const DEEPEST: u64 = 400;

const NEGATION: u8 = 4;
const SUM: u8 = 7;
const POWER: u8 = 9;

fn precedence(operator: Operator) -> u8 {
    use Operator::*;
    match operator {
        Equivalent | NotEquivalent => 1,
        Or => 2,
        And => 3,
        Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater => 5,
        Concatenate => 6,
        Add | Subtract => SUM,
        Multiply | Divide => 8,
        Power => POWER,
    }
}

/// Parses the bytes `range` of a statement, all of them, as one expression.
pub(crate) fn parse(
    statement: &Squeezed,
    range: Range<usize>,
    limits: &Limits,
) -> Result<Expression, Diagnostic> {
    let mut lexer = Token::lexer(&statement.text()[..range.end]);
    lexer.bump(range.start);
    let mut parser = Parser { statement, lexer, token: None, depth: 0, limit: limits.nesting.min(DEEPEST) };
    parser.advance()?;
    let expression = parser.expression(0)?;
    match parser.token {
        None => Ok(expression),
        Some(Token::Close) => Err(parser.error("this `)` closes no bracket")),
        Some(_) => Err(parser.expected("an operator")),
    }
}

struct Parser<'a> {
    statement: &'a Squeezed,
    lexer: Lexer<'a, Token>,
    token: Option<Token>,
    depth: u64,
    limit: u64,
}

impl Parser<'_> {
    fn span(&self) -> Span {
        self.statement.span(self.lexer.span())
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error("syntax", message).spanning(self.span())
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.token {
            Some(_) => self.error(format!("expected {what}, found `{}`", self.lexer.slice())),
            None => self.error(format!("expected {what}, but the expression ends")),
        }
    }

    /// Moves to the next token, and returns the place of the one that it leaves.
    fn advance(&mut self) -> Result<Span, Diagnostic> {
        let left = self.span();
        self.token = self.lexer.next().transpose().map_err(|()| {
            let error = self.error(format!("`{}` has no meaning in an expression", self.lexer.slice()));
            if self.lexer.slice() == "^" { error.with_help("a power is written `**`") } else { error }
        })?;
        Ok(left)
    }

    /// An expression whose operators bind more tightly than `floor`.
    fn expression(&mut self, floor: u8) -> Result<Expression, Diagnostic> {
        let first = self.operand(floor)?;
        let mut rest = Vec::new();
        while let Some(Token::Operator(operator)) = self.token
            && precedence(operator) > floor
        {
            self.advance()?;
            let right = match operator {
                Operator::Power => self.nested(POWER - 1)?,
                _ => self.expression(precedence(operator))?,
            };
            rest.push((operator, right));
        }
        Ok(match rest.last() {
            None => first,
            Some((_, last)) => {
                Expression { span: first.span.to(last.span), kind: Kind::Chain(first.into(), rest) }
            }
        })
    }

    fn nested(&mut self, floor: u8) -> Result<Expression, Diagnostic> {
        if self.depth >= self.limit {
            let message = format!("this expression is nested more than {} deep", self.limit);
            return Err(Diagnostic::limit("nesting", message).spanning(self.span()));
        }
        self.depth += 1;
        let expression = self.expression(floor);
        self.depth -= 1;
        expression
    }

    fn operand(&mut self, floor: u8) -> Result<Expression, Diagnostic> {
        let kind = match self.token {
            Some(Token::Number) => number(self.lexer.slice()).ok_or_else(|| {
                self.error(format!("`{}` is too large for its type", self.lexer.slice()))
                    .with_help("write it in double precision, with a `D` exponent")
            })?,
            Some(Token::Logical(truth)) => Kind::Logical(truth),
            Some(Token::String) => string(self.lexer.slice()),
            Some(Token::Name) => return self.reference(),
            Some(Token::Open) => {
                let open = self.advance()?;
                let inner = self.nested(0)?;
                return Ok(Expression {
                    kind: Kind::Brackets(inner.into()),
                    span: open.to(self.close(open)?),
                });
            }
            // Compilers also take a sign after another operator, as in `A * -B`.
            Some(Token::Operator(Operator::Add)) => return self.prefixed(Kind::Brackets, floor.max(SUM)),
            Some(Token::Operator(Operator::Subtract)) => return self.prefixed(Kind::Negate, floor.max(SUM)),
            Some(Token::Not) => return self.prefixed(Kind::Not, floor.max(NEGATION)),
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        Ok(Expression { kind, span: self.advance()? })
    }

    fn prefixed(&mut self, kind: fn(Box<Expression>) -> Kind, floor: u8) -> Result<Expression, Diagnostic> {
        let start = self.advance()?;
        let operand = self.nested(floor)?;
        Ok(Expression { span: start.to(operand.span), kind: kind(operand.into()) })
    }

    fn reference(&mut self) -> Result<Expression, Diagnostic> {
        let name = self.lexer.slice().to_owned();
        let span = self.advance()?;
        if self.token != Some(Token::Open) {
            return Ok(Expression { kind: Kind::Name(name), span });
        }
        let open = self.advance()?;
        let mut arguments = Vec::new();
        if self.token != Some(Token::Close) {
            arguments.push(self.nested(0)?);
            while self.token == Some(Token::Comma) {
                self.advance()?;
                arguments.push(self.nested(0)?);
            }
        }
        Ok(Expression { kind: Kind::Call(name, arguments), span: span.to(self.close(open)?) })
    }

    fn close(&mut self, open: Span) -> Result<Span, Diagnostic> {
        match self.token {
            Some(Token::Close) => self.advance(),
            Some(_) => Err(self.expected("an operator or `)`")),
            None => Err(self.error("expected a `)` to close this bracket").spanning(open)),
        }
    }
}

/// `None` where the number overflows.
fn number(text: &str) -> Option<Kind> {
    let finite = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
    if text.contains('D') {
        finite(&text.replace('D', "E")).map(Kind::Double)
    } else if text.contains(['.', 'E']) {
        Some(Kind::Real { single: text.parse().ok()?, double: finite(text)? })
    } else {
        text.parse().ok().map(Kind::Integer)
    }
}

fn string(quoted: &str) -> Kind {
    let quote = &quoted[..1];
    Kind::String(quoted[1..quoted.len() - 1].replace(&quote.repeat(2), quote))
}
