//! Expressions as text, with few brackets and with the simplifications that a person would make.

use std::fmt;

use sifopt_eval::graph::{Binary, Unary};

use crate::units::rounded;

/// The words that formulas use. A file's name that is one of them is quoted.
const RESERVED: &str = "abs sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh trunc round single \
                        atan2 min max mod sign if then else and or not Infinity NaN";

#[derive(Clone)]
pub(super) enum Expression {
    /// A number times some powers. With no power it is a number.
    Product(f64, Vec<Power>),
    Sum(String),
    /// A comparison or a logical operation, which binds more weakly than a sum.
    Condition(String),
}

#[derive(Clone)]
pub(super) struct Power {
    base: String,
    exponent: f64,
    /// Whether the base can be raised without brackets.
    is_atom: bool,
}

use Expression::{Condition, Product, Sum};

/// Fifteen digits hide the rounding of the arithmetic that is done here, as in 3 times 0.1.
pub(super) fn number(value: f64) -> String {
    rounded(value + 0.0, 15)
}

/// A name of the file, in quotes unless it cannot be mistaken for anything else.
pub(super) fn name(text: &str) -> String {
    let is_word = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_plain = text.starts_with(char::is_alphabetic) && text.split([',', '.']).all(is_word);
    if is_plain && !RESERVED.split(' ').any(|word| word == text) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', "''"))
}

impl Expression {
    pub(super) fn constant(value: f64) -> Self {
        Product(value, Vec::new())
    }

    /// A name, a call, or anything in brackets.
    pub(super) fn atom(text: String) -> Self {
        Product(1.0, vec![Power { base: text, exponent: 1.0, is_atom: true }])
    }

    pub(super) fn call(function: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let arguments: Vec<String> = arguments.into_iter().map(Self::into_text).collect();
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }

    pub(super) fn value(&self) -> Option<f64> {
        match self {
            Product(value, powers) if powers.is_empty() => Some(*value),
            _ => None,
        }
    }

    pub(super) fn into_text(self) -> String {
        match self {
            Sum(text) | Condition(text) => text,
            product => product.to_string(),
        }
    }

    /// As an operand of `+` or of a comparison.
    pub(super) fn into_term(self) -> String {
        if let Condition(text) = self { format!("({text})") } else { self.into_text() }
    }

    fn into_factors(self) -> (f64, Vec<Power>) {
        match self {
            Product(factor, powers) => (factor, powers),
            Sum(text) | Condition(text) => Self::atom(format!("({text})")).into_factors(),
        }
    }

    /// As an operand of `^`.
    fn into_atom(self) -> String {
        let is_atom = match &self {
            Product(value, powers) if powers.is_empty() => *value >= 0.0,
            Product(1.0, powers) => matches!(powers[..], [Power { exponent: 1.0, is_atom: true, .. }]),
            _ => false,
        };
        if is_atom { self.into_text() } else { format!("({self})") }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        match (self.value(), other.value()) {
            (Some(a), Some(b)) => Self::constant(a + b),
            (Some(0.0), _) => other,
            (_, Some(0.0)) => self,
            _ => Sum(self.into_term() + " " + &signed(&other.into_term())),
        }
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self::constant(factor).times(self)
    }

    pub(super) fn times(self, other: Self) -> Self {
        match (self.value(), other.value()) {
            (Some(0.0), _) | (_, Some(1.0)) => return self,
            (Some(1.0), _) | (_, Some(0.0)) => return other,
            _ => {}
        }
        let ((factor, mut powers), (other_factor, others)) = (self.into_factors(), other.into_factors());
        for other in others {
            // Powers of opposite signs stay apart, since x/x is not defined everywhere.
            let is_alike =
                |power: &&mut Power| power.base == other.base && power.exponent * other.exponent > 0.0;
            match powers.iter_mut().find(is_alike) {
                Some(power) => power.exponent += other.exponent,
                None => powers.push(other),
            }
        }
        Product(factor * other_factor, powers)
    }

    fn reciprocal(self) -> Self {
        let (factor, mut powers) = self.into_factors();
        powers.iter_mut().for_each(|power| power.exponent = -power.exponent);
        Product(factor.recip(), powers)
    }

    fn raised(self, exponent: Self) -> Self {
        let power = match exponent.value() {
            Some(0.0) => return Self::constant(1.0),
            Some(1.0) => return self,
            Some(exponent) if exponent.is_finite() => {
                Power { base: self.into_atom(), exponent, is_atom: true }
            }
            _ => {
                let base = format!("{}^{}", self.into_atom(), exponent.into_atom());
                Power { base, exponent: 1.0, is_atom: false }
            }
        };
        Product(1.0, vec![power])
    }

    pub(super) fn unary(op: Unary, a: Self) -> Self {
        match (op, a.value()) {
            (_, Some(value)) => Self::constant(op.apply(value)),
            (Unary::Neg, _) => a.scaled(-1.0),
            (Unary::Not, _) => Condition(format!("not {}", a.into_atom())),
            _ => Self::call(&format!("{op:?}").to_lowercase(), [a]),
        }
    }

    pub(super) fn binary(op: Binary, a: Self, b: Self) -> Self {
        if let (Some(a), Some(b)) = (a.value(), b.value()) {
            return Self::constant(op.apply(a, b));
        }
        let symbol = match op {
            Binary::Add => return a.plus(b),
            Binary::Sub => return a.plus(b.scaled(-1.0)),
            Binary::Mul => return a.times(b),
            Binary::Div => return a.times(b.reciprocal()),
            Binary::Pow => return a.raised(b),
            Binary::Atan2 => return Self::call("atan2", [a, b]),
            Binary::Min => return Self::call("min", [a, b]),
            Binary::Max => return Self::call("max", [a, b]),
            Binary::Rem => return Self::call("mod", [a, b]),
            Binary::CopySign => return Self::call("sign", [a, b]),
            Binary::Less => "<",
            Binary::LessEqual => "<=",
            Binary::Equal => "==",
            Binary::NotEqual => "!=",
            Binary::And => "and",
            Binary::Or => "or",
        };
        Condition(format!("{} {symbol} {}", a.into_term(), b.into_term()))
    }

    pub(super) fn select(condition: Self, a: Self, b: Self) -> Self {
        match condition.value() {
            Some(0.0) => b,
            Some(_) => a,
            None => Self::atom(format!("(if {condition} then {a} else {b})")),
        }
    }
}

/// A term as it follows another: `+ x` or `- x`.
pub(super) fn signed(term: &str) -> String {
    term.strip_prefix('-').map_or_else(|| format!("+ {term}"), |rest| format!("- {rest}"))
}

impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (factor, powers) = match self {
            Sum(text) | Condition(text) => return out.write_str(text),
            Product(factor, powers) => (*factor, powers),
        };
        let side = |sign: f64| {
            powers.iter().filter(move |power| sign * power.exponent > 0.0).map(
                |Power { base, exponent, is_atom }| match exponent.abs() {
                    1.0 => base.clone(),
                    exponent if *is_atom => format!("{base}^{}", number(exponent)),
                    exponent => format!("({base})^{}", number(exponent)),
                },
            )
        };
        let (mut above, mut below): (Vec<_>, Vec<_>) = (side(1.0).collect(), side(-1.0).collect());
        if factor.abs() != 1.0 || above.is_empty() {
            // x/3 is shorter than 0.333333333333333*x.
            let (multiplier, divisor) = (number(factor.abs()), number(factor.abs().recip()));
            let divides = !above.is_empty() && divisor.len() + 4 < multiplier.len();
            if divides { below.push(divisor) } else { above.insert(0, multiplier) }
        }
        write!(out, "{}{}", if factor < 0.0 { "-" } else { "" }, above.join("*"))?;
        below.iter().try_for_each(|divisor| write!(out, "/{divisor}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_stand_where_the_meaning_needs_them() {
        let [x, y] = ["x", "y"].map(|name| move || Expression::atom(name.to_owned()));
        let (constant, minus) = (Expression::constant, |a, b| Expression::binary(Binary::Sub, a, b));
        let over = |a, b| Expression::binary(Binary::Div, a, b);
        for (expression, text) in [
            (minus(x(), minus(y(), x())), "x - (y - x)"),
            (x().plus(minus(constant(-2.0), y())), "x - 2 - y"),
            (x().times(y()).times(x()).scaled(-1.0), "-x^2*y"),
            (x().scaled(-1.0).raised(constant(2.0)), "(-x)^2"),
            (x().raised(constant(2.0)).raised(constant(0.5)), "(x^2)^0.5"),
            (x().raised(y()).times(x().raised(y())), "(x^y)^2"),
            (constant(-2.0).raised(y().scaled(2.0)), "(-2)^(2*y)"),
            (over(x(), x().times(y()).scaled(3.0)), "x/x/y/3"),
            (x().plus(y()).raised(constant(-2.0)).scaled(0.1).scaled(3.0), "0.3/(x + y)^2"),
            (x().plus(Expression::binary(Binary::Less, x(), y())), "x + (x < y)"),
        ] {
            assert_eq!(expression.to_string(), text);
        }
    }

    #[test]
    fn a_name_that_reads_as_something_else_is_quoted() {
        let names = ["X1,2", "1", "A-B", "A B", "it's", "exp", "X,", ""].map(name);
        assert_eq!(names, ["X1,2", "'1'", "'A-B'", "'A B'", "'it''s'", "'exp'", "'X,'", "''"]);
    }
}
