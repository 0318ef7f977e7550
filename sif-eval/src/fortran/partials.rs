//! The first and second partial derivatives of each operation, as numbers.

use std::f64::consts::LOG10_E;

use sifopt_parser::graph::{Binary, Unary};

/// With respect to `a` and `b`; then to `a a`, `a b` and `b b`.
pub(crate) type Partials = ([f64; 2], [f64; 3]);

/// A product in which 0 beats an infinity: what does not move contributes nothing.
#[inline(always)]
pub(crate) fn strong_product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

#[inline(always)]
pub(crate) fn unary(operation: Unary, a: f64, value: f64) -> Partials {
    let (first, second) = match operation {
        Unary::Neg => (-1.0, 0.0),
        Unary::Abs => (if a < 0.0 { -1.0 } else { 1.0 }, 0.0),
        Unary::Sqrt => (0.5 / value, -0.25 / (a * value)),
        Unary::Exp => (value, value),
        Unary::Log => (1.0 / a, -1.0 / (a * a)),
        Unary::Log10 => (LOG10_E / a, -LOG10_E / (a * a)),
        Unary::Sin => (a.cos(), -value),
        Unary::Cos => (-a.sin(), -value),
        Unary::Tan => (1.0 + value * value, 2.0 * value * (1.0 + value * value)),
        Unary::Asin | Unary::Acos => {
            let slope = if operation == Unary::Asin { 1.0 } else { -1.0 } / (1.0 - a * a).sqrt();
            (slope, a * slope / (1.0 - a * a))
        }
        Unary::Atan => {
            let slope = 1.0 / (1.0 + a * a);
            (slope, -2.0 * a * slope * slope)
        }
        Unary::Sinh => (a.cosh(), value),
        Unary::Cosh => (a.sinh(), value),
        Unary::Tanh => (1.0 - value * value, -2.0 * value * (1.0 - value * value)),
        Unary::Single => (1.0, 0.0),
        Unary::Trunc | Unary::Round | Unary::Not => (0.0, 0.0),
    };
    ([first, 0.0], [second, 0.0, 0.0])
}

#[inline(always)]
pub(crate) fn binary(operation: Binary, a: f64, b: f64, value: f64) -> Partials {
    let linear = |first| (first, [0.0; 3]);
    match operation {
        Binary::Add => linear([1.0, 1.0]),
        Binary::Sub => linear([1.0, -1.0]),
        Binary::Mul => ([b, a], [0.0, 1.0, 0.0]),
        Binary::Div => {
            let inverse = 1.0 / b;
            let slope = -value * inverse;
            ([inverse, slope], [0.0, -inverse * inverse, -2.0 * slope * inverse])
        }
        Binary::Pow => power(a, b, value),
        Binary::Atan2 => {
            let (p, q) = (b / (a * a + b * b), -a / (a * a + b * b));
            ([p, q], [2.0 * p * q, q * q - p * p, -2.0 * p * q])
        }
        Binary::Min | Binary::Max => linear(if value == a { [1.0, 0.0] } else { [0.0, 1.0] }),
        Binary::Rem => linear([1.0, -((a - value) / b).round()]),
        Binary::CopySign => linear([if (a < 0.0) == b.is_sign_negative() { 1.0 } else { -1.0 }, 0.0]),
        Binary::Less | Binary::LessEqual | Binary::Equal | Binary::NotEqual | Binary::And | Binary::Or => {
            linear([0.0; 2])
        }
    }
}

/// A negative base has a power only at whole exponents, which cannot move.
fn power(base: f64, exponent: f64, value: f64) -> Partials {
    let logarithm = if base < 0.0 { 0.0 } else { base.ln() };
    let lowered = base.powf(exponent - 1.0);
    let by_exponent = strong_product(value, logarithm);
    let second = [
        strong_product(exponent * (exponent - 1.0), base.powf(exponent - 2.0)),
        strong_product(lowered, 1.0 + strong_product(exponent, logarithm)),
        strong_product(by_exponent, logarithm),
    ];
    ([strong_product(exponent, lowered), by_exponent], second)
}
