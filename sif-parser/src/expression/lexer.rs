//! The tokens of a squeezed Fortran expression.

use logos::{Lexer, Logos};
use nom::branch::alt;
use nom::character::complete::{alpha1, char, digit1, one_of};
use nom::combinator::{not, opt, recognize};
use nom::{IResult, Parser};

use super::Operator;

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
pub(super) enum Token {
    #[regex(r"\.?[0-9]", number)]
    Number,
    #[regex("[A-Z][A-Z0-9_]*")]
    Name,
    #[regex("'([^']|'')*'")]
    #[regex(r#""([^"]|"")*""#)]
    String,
    #[token(".TRUE.", |_| true)]
    #[token(".FALSE.", |_| false)]
    Logical(bool),
    #[token("**", |_| Operator::Power)]
    #[token("*", |_| Operator::Multiply)]
    #[token("/", |_| Operator::Divide)]
    #[token("+", |_| Operator::Add)]
    #[token("-", |_| Operator::Subtract)]
    #[token("//", |_| Operator::Concatenate)]
    #[regex(r"\.LT\.|<", |_| Operator::Less)]
    #[regex(r"\.LE\.|<=", |_| Operator::LessEqual)]
    #[regex(r"\.EQ\.|==", |_| Operator::Equal)]
    #[regex(r"\.NE\.|/=", |_| Operator::NotEqual)]
    #[regex(r"\.GE\.|>=", |_| Operator::GreaterEqual)]
    #[regex(r"\.GT\.|>", |_| Operator::Greater)]
    #[token(".AND.", |_| Operator::And)]
    #[token(".OR.", |_| Operator::Or)]
    #[token(".EQV.", |_| Operator::Equivalent)]
    #[regex(r"\.NEQV\.|\.XOR\.", |_| Operator::NotEquivalent)]
    Operator(Operator),
    #[token(".NOT.")]
    Not,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
}

/// Takes the rest of a number. That needs lookahead: the point in `1.EQ.2` is the operator's.
fn number(lexer: &mut Lexer<Token>) {
    fn numeral(text: &str) -> IResult<&str, &str> {
        let fraction = (char('.'), not((alpha1, char('.'))), opt(digit1));
        let mantissa = alt((recognize((digit1, opt(fraction))), recognize((char('.'), digit1))));
        recognize((mantissa, opt((one_of("ED"), opt(one_of("+-")), digit1)))).parse(text)
    }
    if let Ok((_, whole)) = numeral(&lexer.source()[lexer.span().start..]) {
        lexer.bump(whole.len() - lexer.slice().len());
    }
}
