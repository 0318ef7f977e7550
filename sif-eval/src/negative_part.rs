//! The negative part of an element's Hessian.
//!
//! It is written without branches, over any arithmetic, so that one text serves both plain numbers
//! and the formulas that run over all the elements of a type.

use sifopt_parser::graph::{Binary, NodeId, Unary};

use crate::derive::Algebra;

/// A block up to this order is diagonalized. The work grows with the cube of the order.
const LARGEST_ROTATED: usize = 4;

pub(crate) trait Arithmetic {
    type Number: Copy + PartialEq;

    fn number(&mut self, value: f64) -> Self::Number;
    fn one(&mut self, op: Unary, a: Self::Number) -> Self::Number;
    fn two(&mut self, op: Binary, a: Self::Number, b: Self::Number) -> Self::Number;

    /// `max(−a, 0)`.
    fn below_zero(&mut self, a: Self::Number) -> Self::Number {
        let (negated, zero) = (self.one(Unary::Neg, a), self.number(0.0));
        if a == zero { zero } else { self.two(Binary::Max, negated, zero) }
    }

    /// `a + b · c`.
    fn add_product(&mut self, a: Self::Number, b: Self::Number, c: Self::Number) -> Self::Number {
        let product = self.two(Binary::Mul, b, c);
        self.two(Binary::Add, a, product)
    }
}

pub(crate) struct Numbers;

impl Arithmetic for Numbers {
    type Number = f64;

    fn number(&mut self, value: f64) -> f64 {
        value
    }

    fn one(&mut self, op: Unary, a: f64) -> f64 {
        op.apply(a)
    }

    fn two(&mut self, op: Binary, a: f64, b: f64) -> f64 {
        op.apply(a, b)
    }
}

impl Arithmetic for Algebra {
    type Number = NodeId;

    fn number(&mut self, value: f64) -> NodeId {
        self.constant(value)
    }

    fn one(&mut self, op: Unary, a: NodeId) -> NodeId {
        self.unary(op, a)
    }

    fn two(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        self.binary(op, a, b)
    }
}

/// Overwrites the symmetric `H`, stored whole, with a positive semidefinite `N` for which `H + N` is
/// positive semidefinite too.
///
/// Jacobi rotations bring `H` toward a diagonal matrix, and Gershgorin's discs bound what they leave.
/// So `N` is the negated negative part up to order two, close to it up to order four, and diagonal beyond.
pub(crate) fn negative_part<A: Arithmetic>(arithmetic: &mut A, h: &mut [A::Number], order: usize) {
    let zero = arithmetic.number(0.0);
    let (mut rotations, mut count) = ([(0, 0, [zero; 2]); LARGEST_ROTATED * (LARGEST_ROTATED - 1)], 0);
    let sweeps = if order <= LARGEST_ROTATED { 2 } else { 0 };
    for (p, q) in (0..sweeps).flat_map(|_| 0..order).flat_map(|q| (0..q).map(move |p| (p, q))) {
        if h[p * order + q] != zero {
            rotations[count] = (p, q, annihilate(arithmetic, h, order, (p, q)));
            count += 1;
        }
    }
    for (i, row) in h.chunks_mut(order.max(1)).enumerate() {
        let mut least = row[i];
        for &entry in row.iter().enumerate().filter_map(|(j, entry)| (j != i).then_some(entry)) {
            let size = arithmetic.one(Unary::Abs, entry);
            least = arithmetic.two(Binary::Sub, least, size);
        }
        row.fill(zero);
        row[i] = arithmetic.below_zero(least);
    }
    for &(p, q, [cosine, sine]) in rotations[..count].iter().rev() {
        let back = [cosine, arithmetic.one(Unary::Neg, sine)];
        (0..order).for_each(|k| rotate(arithmetic, h, (k * order + p, k * order + q), back));
        (0..order).for_each(|k| rotate(arithmetic, h, (p * order + k, q * order + k), back));
    }
}

/// Zeroes entry `(p, q)` by a rotation, and returns its cosine and sine (Golub and Van Loan, §8.5.2).
fn annihilate<A: Arithmetic>(
    a: &mut A,
    h: &mut [A::Number],
    order: usize,
    (p, q): (usize, usize),
) -> [A::Number; 2] {
    let [zero, half, one, tiny] = [0.0, 0.5, 1.0, f64::MIN_POSITIVE].map(|value| a.number(value));
    let (pp, pq, qq) = (p * order + p, p * order + q, q * order + q);
    let gap = a.two(Binary::Sub, h[qq], h[pp]);
    let gap = a.two(Binary::Mul, half, gap);
    let squares = a.add_product(tiny, gap, gap);
    let squares = a.add_product(squares, h[pq], h[pq]);
    let root = a.one(Unary::Sqrt, squares);
    let root = a.two(Binary::CopySign, root, gap);
    let denominator = a.two(Binary::Add, gap, root);
    let tangent = a.two(Binary::Div, h[pq], denominator);
    let secant = a.add_product(one, tangent, tangent);
    let secant = a.one(Unary::Sqrt, secant);
    let cosine = a.two(Binary::Div, one, secant);
    let rotation = [cosine, a.two(Binary::Mul, tangent, cosine)];
    let moved = a.two(Binary::Mul, tangent, h[pq]);
    (h[pp], h[qq]) = (a.two(Binary::Sub, h[pp], moved), a.two(Binary::Add, h[qq], moved));
    (h[pq], h[q * order + p]) = (zero, zero);
    for k in (0..order).filter(|&k| k != p && k != q) {
        rotate(a, h, (k * order + p, k * order + q), rotation);
        (h[p * order + k], h[q * order + k]) = (h[k * order + p], h[k * order + q]);
    }
    rotation
}

fn rotate<A: Arithmetic>(
    a: &mut A,
    h: &mut [A::Number],
    (i, j): (usize, usize),
    [cosine, sine]: [A::Number; 2],
) {
    let [first, second] = [h[i], h[j]].map(|entry| a.two(Binary::Mul, cosine, entry));
    let minus_sine = a.one(Unary::Neg, sine);
    (h[i], h[j]) = (a.add_product(first, minus_sine, h[j]), a.add_product(second, sine, h[i]));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_of_order_two_gives_its_negative_eigenpair() {
        // The eigenvalues are 3 along (1, 1) and −1 along (1, −1).
        let mut h = [1.0, 2.0, 2.0, 1.0];
        negative_part(&mut Numbers, &mut h, 2);
        assert!(h.iter().zip([0.5, -0.5, -0.5, 0.5]).all(|(found, known)| (found - known).abs() < 1e-15));
    }

    #[test]
    fn the_result_is_semidefinite_and_makes_the_block_so() {
        let mut random = fastrand::Rng::with_seed(1);
        for order in (1..8).cycle().take(700) {
            let mut draw = |count| (0..count).map(|_| random.f64() - 0.5).collect::<Vec<_>>();
            let lower = draw(order * order);
            let entry =
                |at: usize| lower[(at / order).max(at % order) * order + (at / order).min(at % order)];
            let h: Vec<f64> = (0..order * order).map(entry).collect();
            let mut negative = h.clone();
            negative_part(&mut Numbers, &mut negative, order);
            for v in (0..200).map(|_| draw(order)) {
                let form =
                    |m: &[f64]| (0..m.len()).map(|at| m[at] * v[at / order] * v[at % order]).sum::<f64>();
                assert!(form(&negative) >= -1e-14 && form(&h) + form(&negative) >= -1e-14, "{h:?}");
            }
        }
    }
}
