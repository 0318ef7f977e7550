//! The numbers on data cards, as Fortran's formatted input reads them.

use nom::branch::alt;
use nom::character::complete::{char, digit1, one_of};
use nom::combinator::{all_consuming, opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};

/// A number with blanks anywhere, and an exponent after `E`, `D` or only a sign. Never NaN.
pub(crate) fn real(text: &str) -> Option<f64> {
    if let Ok(value) = text.parse::<f64>() {
        return (!value.is_nan()).then_some(value);
    }
    if !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
        return None;
    }
    let squeezed: String = text.split_ascii_whitespace().collect();
    let (_, (mantissa, exponent)) = parts(&squeezed).ok()?;
    [mantissa, "e", exponent.unwrap_or("0")].concat().parse().ok()
}

fn parts(text: &str) -> IResult<&str, (&str, Option<&str>)> {
    let digits = alt((recognize((digit1, opt((char('.'), opt(digit1))))), recognize((char('.'), digit1))));
    let mantissa = recognize((opt(one_of("+-")), digits));
    let lettered = preceded(one_of("EeDdQq"), recognize((opt(one_of("+-")), digit1)));
    let exponent = alt((lettered, recognize((one_of("+-"), digit1))));
    all_consuming((mantissa, opt(exponent))).parse(text)
}

/// A whole number that fits 32 bits, however it is written.
pub(crate) fn integer(value: f64) -> Option<i32> {
    (f64::from(value as i32) == value).then_some(value as i32)
}
