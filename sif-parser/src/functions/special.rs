//! The error functions that Fortran 2008 added, built from the graph's operations.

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

/// A function of one argument.
pub(super) type Special = fn(&mut Terms, NodeId) -> NodeId;

pub(super) fn named(name: &str) -> Option<Special> {
    Some(match name {
        "ERF" | "DERF" => |terms, x| terms.erf(x),
        "ERFC" | "DERFC" => |terms, x| terms.erfc(x),
        "ERFC_SCALED" => |terms, x| terms.erfc_scaled(x),
        _ => return None,
    })
}

pub(super) struct Terms<'a>(pub(super) &'a mut Graph);

impl Terms<'_> {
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

    /// Near 0, where `1 - erfc(x)` cancels, by the Taylor series.
    fn erf(&mut self, x: NodeId) -> NodeId {
        let square = self.binary(Binary::Mul, x, x);
        let mut series = self.0.constant(1.0);
        for k in (1..=12).rev().map(f64::from) {
            let product = self.binary(Binary::Mul, square, series);
            series = self.affine(1.0, (1.0 - 2.0 * k) / (k * (2.0 * k + 1.0)), product);
        }
        let slope = self.affine(0.0, std::f64::consts::FRAC_2_SQRT_PI, x);
        let (near, complement) = (self.binary(Binary::Mul, slope, series), self.erfc(x));
        let far = self.affine(1.0, -1.0, complement);
        self.split(square, 0.25, near, far)
    }
}
