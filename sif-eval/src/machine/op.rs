//! The instructions of a tape.
//!
//! A fused instruction rounds at each step, as the separate operations would. A value is therefore
//! the same, bit for bit, on every tape that computes it.

use sifopt_parser::graph::{Binary, Unary};

/// Declares the arithmetic operations and their formulas in one place, for both back ends.
macro_rules! arithmetic {
    ($($name:ident($a:pat, $b:pat, $c:pat) = |$simd:ident| $formula:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Op {
            $($name,)*
            Unary(Unary),
            Binary(Binary),
            Select,
        }

        impl Op {
            /// Hands `target` the formula of an arithmetic operation. False for any other.
            #[inline(always)]
            pub(super) fn run_arithmetic<S: pulp::Simd>(self, simd: S, target: impl Elementwise<S>) -> bool {
                match self {
                    $(Self::$name => {
                        let $simd = simd;
                        target.fill(#[inline(always)] |$a, $b, $c| $formula)
                    })*
                    _ => return false,
                }
                true
            }
        }
    };
}

/// Where an operation's three operands come from and its result goes.
pub(super) trait Elementwise<S: pulp::Simd> {
    fn fill(self, formula: impl Fn(S::f64s, S::f64s, S::f64s) -> S::f64s);
}

arithmetic! {
    Add(a, b, _) = |s| s.add_f64s(a, b);
    Sub(a, b, _) = |s| s.sub_f64s(a, b);
    Mul(a, b, _) = |s| s.mul_f64s(a, b);
    Div(a, b, _) = |s| s.div_f64s(a, b);
    Neg(a, _, _) = |s| s.neg_f64s(a);
    Square(a, _, _) = |s| s.mul_f64s(a, a);
    Sqrt(a, _, _) = |s| s.sqrt_f64s(a);
    AddAdd(a, b, c) = |s| s.add_f64s(s.add_f64s(a, b), c);
    AddSub(a, b, c) = |s| s.sub_f64s(s.add_f64s(a, b), c);
    AddFrom(a, b, c) = |s| s.sub_f64s(c, s.add_f64s(a, b));
    AddMul(a, b, c) = |s| s.mul_f64s(s.add_f64s(a, b), c);
    AddSquare(a, b, _) = |s| s.mul_f64s(s.add_f64s(a, b), s.add_f64s(a, b));
    SubAdd(a, b, c) = |s| s.add_f64s(s.sub_f64s(a, b), c);
    SubSub(a, b, c) = |s| s.sub_f64s(s.sub_f64s(a, b), c);
    SubFrom(a, b, c) = |s| s.sub_f64s(c, s.sub_f64s(a, b));
    SubMul(a, b, c) = |s| s.mul_f64s(s.sub_f64s(a, b), c);
    SubSquare(a, b, _) = |s| s.mul_f64s(s.sub_f64s(a, b), s.sub_f64s(a, b));
    MulAdd(a, b, c) = |s| s.add_f64s(s.mul_f64s(a, b), c);
    MulSub(a, b, c) = |s| s.sub_f64s(s.mul_f64s(a, b), c);
    MulFrom(a, b, c) = |s| s.sub_f64s(c, s.mul_f64s(a, b));
    MulMul(a, b, c) = |s| s.mul_f64s(s.mul_f64s(a, b), c);
    MulSquare(a, b, _) = |s| s.mul_f64s(s.mul_f64s(a, b), s.mul_f64s(a, b));
}

impl Op {
    /// The value of an operation other than arithmetic.
    #[inline(never)]
    pub(super) fn apply_function(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Unary(op) => op.apply(a),
            Self::Binary(op) => op.apply(a, b),
            _ if a != 0.0 => b,
            _ => c,
        }
    }
}

/// One term of a sum: `factor · a`, or `factor · (a · b)`. The terms are added from first to last.
#[derive(Clone, Copy)]
pub(crate) struct SumTerm<T> {
    pub(super) factor: f64,
    pub(super) a: T,
    pub(super) b: Option<T>,
}

impl<T: Copy> SumTerm<T> {
    #[inline(always)]
    pub(super) fn map<U>(self, convert: impl Fn(T) -> U) -> SumTerm<U> {
        SumTerm { factor: self.factor, a: convert(self.a), b: self.b.map(convert) }
    }
}
