//! The functions that Fortran has gained since Fortran 77, built from the graph's operations.

use std::f64::consts::{LN_2, PI};

use crate::expression::intrinsic::Type;
use crate::graph::{Binary, Graph, Node, NodeId, Unary};

/// The Chebyshev series of `(1 + 2x) exp(x²) erfc(x)` in `(x - 3.75) / (x + 3.75)`, for x ≥ 0.
/// The change of variable is Shepherd and Laframboise's. The terms left out are below 1e-18.
const SERIES: [f64; 28] = [
    1.1775789345674017,
    -0.004590054580646478,
    -0.08424913336651792,
    0.05920993999819189,
    -0.026658668435305753,
    0.009074997670705265,
    -0.002413163540417608,
    0.0004907758365258086,
    -6.916973302501207e-05,
    4.13902798607301e-06,
    7.74038306619849e-07,
    -2.1886401049234397e-07,
    1.076499946567091e-08,
    4.521959811218287e-09,
    -7.754400208831351e-10,
    -6.318088340886684e-11,
    2.86879501093067e-11,
    1.9455868545777347e-13,
    -9.65469674843344e-13,
    3.25254814814874e-14,
    3.3478119482868056e-14,
    -1.864562880419313e-15,
    -1.2507950530688648e-15,
    7.418235256624044e-17,
    5.068148904796111e-17,
    -2.2370566594359995e-18,
    -2.187342944303018e-18,
    2.6766327399258762e-20,
];
const CENTRE: f64 = 3.75;

/// The coefficients of 1/x, 1/x³, ... in Stirling's series for the logarithm of the gamma function.
const STIRLING: [f64; 7] =
    [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360360.0, 1.0 / 156.0];
/// From here on the terms that are left out of that series are below 1e-16.
const STIRLING_START: u8 = 10;

pub(super) struct Special {
    pub(super) build: fn(&mut Terms, &[NodeId]) -> NodeId,
    /// The least and the greatest type of the result, which otherwise has that of the arguments.
    types: [Type; 2],
}

impl Special {
    pub(super) fn result(&self, arguments: impl Iterator<Item = Type>) -> Type {
        arguments.fold(self.types[0], Type::max).min(self.types[1])
    }
}

/// The function of this name that takes `count` arguments.
pub(super) fn named(name: &str, count: usize) -> Option<Special> {
    let build: fn(&mut Terms, &[NodeId]) -> NodeId = match (name, count) {
        ("ERF" | "DERF", 1) => |terms, x| terms.erf(x[0]),
        ("ERFC" | "DERFC", 1) => |terms, x| terms.erfc(x[0]),
        ("ERFC_SCALED", 1) => |terms, x| terms.erfc_scaled(x[0]),
        ("ASINH" | "DASINH", 1) => |terms, x| terms.asinh(x[0]),
        ("ACOSH" | "DACOSH", 1) => |terms, x| terms.acosh(x[0]),
        ("ATANH" | "DATANH", 1) => |terms, x| terms.atanh(x[0]),
        ("GAMMA" | "DGAMMA", 1) => |terms, x| terms.gamma(x[0]),
        ("LOG_GAMMA" | "LGAMMA" | "ALGAMA" | "DLGAMA", 1) => |terms, x| terms.log_gamma(x[0]),
        ("HYPOT", 2) => |terms, x| terms.hypot(x[0], x[1]),
        ("ATAN", 2) => |terms, x| terms.binary(Binary::Atan2, x[0], x[1]),
        ("FLOOR", 1) => |terms, x| terms.whole_number(x[0], -1.0),
        ("CEILING", 1) => |terms, x| terms.whole_number(x[0], 1.0),
        ("MODULO", 2) => |terms, x| terms.modulo(x[0], x[1]),
        _ => return None,
    };
    let types = match name {
        "FLOOR" | "CEILING" => [Type::Integer; 2],
        "MODULO" => [Type::Integer, Type::Double],
        _ => [Type::Single, Type::Double],
    };
    Some(Special { build, types })
}

pub(super) struct Terms<'a>(pub(super) &'a mut Graph);

impl Terms<'_> {
    fn unary(&mut self, operation: Unary, x: NodeId) -> NodeId {
        self.0.add(Node::Unary(operation, x))
    }

    fn binary(&mut self, operation: Binary, left: NodeId, right: NodeId) -> NodeId {
        self.0.add(Node::Binary(operation, left, right))
    }

    /// `constant + factor · x`
    fn affine(&mut self, constant: f64, factor: f64, x: NodeId) -> NodeId {
        let (constant, factor) = (self.0.constant(constant), self.0.constant(factor));
        let product = self.binary(Binary::Mul, factor, x);
        self.binary(Binary::Add, constant, product)
    }

    /// `below` where `x < edge`, else `above`.
    fn split(&mut self, x: NodeId, edge: f64, below: NodeId, above: NodeId) -> NodeId {
        let edge = self.0.constant(edge);
        let is_below = self.binary(Binary::Less, x, edge);
        self.0.add(Node::Select(is_below, below, above))
    }

    /// `exp(sign · x²)`
    fn gaussian(&mut self, sign: f64, x: NodeId) -> NodeId {
        let square = self.binary(Binary::Mul, x, x);
        let exponent = self.affine(0.0, sign, square);
        self.0.add(Node::Unary(Unary::Exp, exponent))
    }

    /// `exp(x²) erfc(|x|)`, by Clenshaw's recurrence. A select keeps the slope at 0 that `ABS` would lose.
    fn tail(&mut self, x: NodeId) -> NodeId {
        let negative = self.0.add(Node::Unary(Unary::Neg, x));
        let x = self.split(x, 0.0, negative, x);
        let (above, below) = (self.affine(-CENTRE, 1.0, x), self.affine(CENTRE, 1.0, x));
        let t = self.binary(Binary::Div, above, below);
        let twice = self.binary(Binary::Add, t, t);
        let [mut sum, mut previous] = [self.0.constant(0.0); 2];
        for (degree, &coefficient) in SERIES.iter().enumerate().rev() {
            let product = self.binary(Binary::Mul, if degree == 0 { t } else { twice }, sum);
            let rest = self.affine(coefficient, -1.0, previous);
            (sum, previous) = (self.binary(Binary::Add, product, rest), sum);
        }
        let divisor = self.affine(1.0, 2.0, x);
        self.binary(Binary::Div, sum, divisor)
    }

    fn erfc_scaled(&mut self, x: NodeId) -> NodeId {
        let (tail, growth) = (self.tail(x), self.gaussian(1.0, x));
        let twice = self.binary(Binary::Add, growth, growth);
        let reflected = self.binary(Binary::Sub, twice, tail);
        self.split(x, 0.0, reflected, tail)
    }

    fn erfc(&mut self, x: NodeId) -> NodeId {
        let (tail, decay) = (self.tail(x), self.gaussian(-1.0, x));
        let positive = self.binary(Binary::Mul, decay, tail);
        let reflected = self.affine(2.0, -1.0, positive);
        self.split(x, 0.0, reflected, positive)
    }

    /// `x (1 + r₁x² (1 + r₂x² (...)))`, to `terms` terms, where `ratio` gives each r.
    fn odd_series(&mut self, x: NodeId, terms: u8, ratio: fn(f64) -> f64) -> NodeId {
        let square = self.binary(Binary::Mul, x, x);
        let mut series = self.0.constant(1.0);
        for k in (1..=terms).rev().map(f64::from) {
            let product = self.binary(Binary::Mul, square, series);
            series = self.affine(1.0, ratio(k), product);
        }
        self.binary(Binary::Mul, x, series)
    }

    /// Near 0, where `1 - erfc(x)` cancels, by the Taylor series.
    fn erf(&mut self, x: NodeId) -> NodeId {
        let series = self.odd_series(x, 12, |k| (1.0 - 2.0 * k) / (k * (2.0 * k + 1.0)));
        let (near, complement) = (self.affine(0.0, std::f64::consts::FRAC_2_SQRT_PI, series), self.erfc(x));
        let (far, square) = (self.affine(1.0, -1.0, complement), self.binary(Binary::Mul, x, x));
        self.split(square, 0.25, near, far)
    }

    /// `log(x + sqrt(radicand))`, for a radicand of x² ± 1. Beyond 1e8 that is `log(2x)`, which cannot overflow.
    fn log_with_root(&mut self, x: NodeId, radicand: NodeId) -> NodeId {
        let root = self.unary(Unary::Sqrt, radicand);
        let sum = self.binary(Binary::Add, x, root);
        let (moderate, log) = (self.unary(Unary::Log, sum), self.unary(Unary::Log, x));
        let large = self.affine(LN_2, 1.0, log);
        self.split(x, 1e8, moderate, large)
    }

    /// Near 0, where the logarithm loses digits, by the Taylor series.
    fn asinh(&mut self, x: NodeId) -> NodeId {
        let near = self.odd_series(x, 12, |k| -(2.0 * k - 1.0).powi(2) / (2.0 * k * (2.0 * k + 1.0)));
        let (size, square) = (self.unary(Unary::Abs, x), self.binary(Binary::Mul, x, x));
        let radicand = self.affine(1.0, 1.0, square);
        let positive = self.log_with_root(size, radicand);
        let far = self.binary(Binary::CopySign, positive, x);
        self.split(size, 0.25, near, far)
    }

    fn acosh(&mut self, x: NodeId) -> NodeId {
        let (below, above) = (self.affine(-1.0, 1.0, x), self.affine(1.0, 1.0, x));
        let radicand = self.binary(Binary::Mul, below, above);
        self.log_with_root(x, radicand)
    }

    /// Near 0, where the logarithm loses digits, by the Taylor series.
    fn atanh(&mut self, x: NodeId) -> NodeId {
        let near = self.odd_series(x, 12, |k| (2.0 * k - 1.0) / (2.0 * k + 1.0));
        let (above, below) = (self.affine(1.0, 1.0, x), self.affine(1.0, -1.0, x));
        let quotient = self.binary(Binary::Div, above, below);
        let log = self.unary(Unary::Log, quotient);
        let (far, size) = (self.affine(0.0, 0.5, log), self.unary(Unary::Abs, x));
        self.split(size, 0.25, near, far)
    }

    fn hypot(&mut self, x: NodeId, y: NodeId) -> NodeId {
        let [x, y] = [x, y].map(|side| self.binary(Binary::Mul, side, side));
        let sum = self.binary(Binary::Add, x, y);
        self.unary(Unary::Sqrt, sum)
    }

    /// The nearest whole number above `x` for a `direction` of 1, and below it for -1.
    fn whole_number(&mut self, x: NodeId, direction: f64) -> NodeId {
        let inner = self.unary(Unary::Trunc, x);
        let fraction = self.binary(Binary::Sub, inner, x);
        let (shortfall, outer) = (self.affine(0.0, direction, fraction), self.affine(direction, 1.0, inner));
        self.split(shortfall, 0.0, outer, inner)
    }

    /// The remainder that has the sign of `divisor`.
    fn modulo(&mut self, x: NodeId, divisor: NodeId) -> NodeId {
        let remainder = self.binary(Binary::Rem, x, divisor);
        let [signs, moved] =
            [Binary::Mul, Binary::Add].map(|operation| self.binary(operation, remainder, divisor));
        self.split(signs, 0.0, moved, remainder)
    }

    /// `log Γ(x)` for a positive `x`, by Stirling's series once `Γ(x + 1) = x Γ(x)` has made `x` large enough.
    fn positive_log_gamma(&mut self, x: NodeId) -> NodeId {
        let (start, one) = (f64::from(STIRLING_START), self.0.constant(1.0));
        let product = (0..STIRLING_START).fold(one, |product, k| {
            let factor = self.affine(k.into(), 1.0, x);
            self.binary(Binary::Mul, product, factor)
        });
        let moved = self.affine(start, 1.0, x);
        let (z, product) = (self.split(x, start, moved, x), self.split(x, start, product, one));
        let (square, zero) = (self.binary(Binary::Mul, z, z), self.0.constant(0.0));
        let series = STIRLING.iter().rev().fold(zero, |series, &coefficient| {
            let quotient = self.binary(Binary::Div, series, square);
            self.affine(coefficient, 1.0, quotient)
        });
        let (series, log) = (self.binary(Binary::Div, series, z), self.unary(Unary::Log, z));
        let (factor, linear) = (self.affine(-0.5, 1.0, z), self.affine(0.5 * (2.0 * PI).ln(), -1.0, z));
        let leading = self.binary(Binary::Mul, factor, log);
        let sum = [linear, series].into_iter().fold(leading, |sum, term| self.binary(Binary::Add, sum, term));
        let log_product = self.unary(Unary::Log, product);
        self.binary(Binary::Sub, sum, log_product)
    }

    /// `sin(πx) / π` for a negative `x`, which is `1 / (Γ(x) Γ(1 - x))`.
    fn reflection(&mut self, x: NodeId) -> NodeId {
        let angle = self.affine(0.0, PI, x);
        let sine = self.unary(Unary::Sin, angle);
        self.affine(0.0, 1.0 / PI, sine)
    }

    fn log_gamma(&mut self, x: NodeId) -> NodeId {
        let mirrored = self.affine(1.0, -1.0, x);
        let argument = self.split(x, 0.0, mirrored, x);
        let (direct, reflection) = (self.positive_log_gamma(argument), self.reflection(x));
        let size = self.unary(Unary::Abs, reflection);
        let log = self.unary(Unary::Log, size);
        let sum = self.binary(Binary::Add, log, direct);
        let reflected = self.unary(Unary::Neg, sum);
        self.split(x, 0.0, reflected, direct)
    }

    fn gamma(&mut self, x: NodeId) -> NodeId {
        let (log, reflection) = (self.log_gamma(x), self.reflection(x));
        let size = self.unary(Unary::Exp, log);
        let signed = self.binary(Binary::CopySign, size, reflection);
        self.split(x, 0.0, signed, size)
    }
}
