//! Elementary functions on vectors, within two units in the last place.
//!
//! Each reduces its argument to a short interval and sums a Taylor series there, with fused
//! multiply-adds. Arguments outside the stated domains are the caller's to hand to the C library.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LOG2_E, SQRT_2};

use pulp::Simd;

/// Adding `1.5 · 2⁵²` rounds to an integer, which then lies in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts. The first ends in 21 zero bits, so its products with exponents are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] = [FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

/// Beyond this `exp` overflows, and below its negative it is 0.
pub(super) const LARGEST_EXPONENT: f64 = 750.0;
/// Beyond this, three parts of `π/2` no longer reduce an angle accurately.
pub(super) const LARGEST_ANGLE: f64 = 1e9;

/// `sign^k / (first + step · k)!`
const fn inverse_factorials<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut k, mut factor, mut factorial) = ([0.0; N], 0, 1, 1.0);
    while k < N {
        while factor <= first + step * k {
            factorial *= factor as f64;
            factor += 1;
        }
        terms[k] = if k % 2 == 0 { 1.0 } else { sign } / factorial;
        k += 1;
    }
    terms
}

/// `sign^k / (3 + 2k)`
const fn inverse_odds<const N: usize>(sign: f64) -> [f64; N] {
    let (mut terms, mut k) = ([0.0; N], 0);
    while k < N {
        terms[k] = if k % 2 == 0 { 1.0 } else { sign } / (3 + 2 * k) as f64;
        k += 1;
    }
    terms
}

/// Two vectors side by side. One vector's long chain of dependences would leave the processor idle.
pub(super) type Pair<S> = [<S as Simd>::f64s; 2];

/// The arithmetic of one instruction set, on pairs and with short names.
#[derive(Clone, Copy)]
pub(super) struct Math<S>(pub(super) S);

macro_rules! on_pairs {
    ($($name:ident = $single:ident($($argument:ident: $kind:ident),*) -> $result:ident;)*) => {$(
        #[inline(always)]
        pub(super) fn $name(self, $($argument: [S::$kind; 2]),*) -> [S::$result; 2] {
            [self.0.$single($($argument[0]),*), self.0.$single($($argument[1]),*)]
        }
    )*};
}

impl<S: Simd> Math<S> {
    on_pairs! {
        add = add_f64s(a: f64s, b: f64s) -> f64s;
        sub = sub_f64s(a: f64s, b: f64s) -> f64s;
        mul = mul_f64s(a: f64s, b: f64s) -> f64s;
        div = div_f64s(a: f64s, b: f64s) -> f64s;
        fma = mul_add_f64s(a: f64s, b: f64s, c: f64s) -> f64s;
        neg = neg_f64s(a: f64s) -> f64s;
        abs = abs_f64s(a: f64s) -> f64s;
        and = and_f64s(a: f64s, b: f64s) -> f64s;
        xor = xor_f64s(a: f64s, b: f64s) -> f64s;
        less = less_than_f64s(a: f64s, b: f64s) -> m64s;
        both = and_m64s(a: m64s, b: m64s) -> m64s;
        select = select_f64s(condition: m64s, a: f64s, b: f64s) -> f64s;
    }

    #[inline(always)]
    pub(super) fn of(self, value: f64) -> Pair<S> {
        [self.0.splat_f64s(value); 2]
    }

    #[inline(always)]
    fn bits(self, mut pair: Pair<S>, change: impl Fn(u64) -> u64) -> Pair<S> {
        for vector in &mut pair {
            for lane in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(vector)) {
                *lane = change(*lane);
            }
        }
        pair
    }

    /// Horner's rule on the even and the odd terms apart, which halves the chain of dependences.
    #[inline(always)]
    fn series<const N: usize>(self, x: Pair<S>, terms: [f64; N]) -> Pair<S> {
        const { assert!(N.is_multiple_of(2)) };
        let square = self.mul(x, x);
        let (mut even, mut odd) = (self.of(terms[N - 2]), self.of(terms[N - 1]));
        for pair in (0..N / 2 - 1).rev() {
            even = self.fma(even, square, self.of(terms[2 * pair]));
            odd = self.fma(odd, square, self.of(terms[2 * pair + 1]));
        }
        self.fma(odd, x, even)
    }

    /// For `x < LARGEST_EXPONENT`.
    #[inline(always)]
    pub(super) fn exp(self, x: Pair<S>) -> Pair<S> {
        let low = self.of(-LARGEST_EXPONENT);
        self.exp_of_sum(self.select(self.less(x, low), low, x), self.of(-0.0))
    }

    /// `exp(x + tail)` for `|x| <= LARGEST_EXPONENT`.
    #[inline(always)]
    fn exp_of_sum(self, x: Pair<S>, tail: Pair<S>) -> Pair<S> {
        let rounder = self.of(ROUNDER);
        let k = self.sub(self.fma(x, self.of(LOG2_E), rounder), rounder);
        let r = self.add(self.fma(k, self.of(-LN_2[0]), x), self.fma(k, self.of(-LN_2[1]), tail));
        let rest = self.series(r, const { inverse_factorials::<12>(2, 1, 1.0) });
        let reduced = self.add(self.of(1.0), self.fma(self.mul(r, r), rest, r));
        // 2^k as two factors, so that the result overflows and underflows as it should.
        let first = self.fma(k, self.of(0.5), rounder);
        let second = self.add(self.sub(k, self.sub(first, rounder)), rounder);
        let power = |bits: u64| bits.wrapping_add(1023) << 52;
        self.mul(self.mul(reduced, self.bits(first, power)), self.bits(second, power))
    }

    /// `ln x` as a sum of two numbers: with `x = 2^e m` it is `e ln 2 + 2 atanh((m - 1) / (m + 1))`.
    #[inline(always)]
    fn log_in_parts(self, x: Pair<S>) -> (Pair<S>, Pair<S>) {
        let exponent = |bits: u64| bits.wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
        let e = self.sub(self.bits(x, |bits| exponent(bits) | ROUNDER.to_bits()), self.of(ROUNDER + 1023.0));
        let m = self.bits(x, |bits| bits.wrapping_sub(exponent(bits).wrapping_sub(1023) << 52));
        let f = self.sub(m, self.of(1.0));
        let s = self.div(f, self.add(m, self.of(1.0)));
        let (twice, square) = (self.add(s, s), self.mul(s, s));
        // The division's error: f - s (2 + f), over 2 + f, which is 2 / (1 - s).
        let residual = self.fma(self.neg(s), f, self.sub(f, twice));
        let error = self.mul(residual, self.add(self.sub(self.of(1.0), s), square));
        let rest = self.mul(square, self.series(square, const { inverse_odds::<10>(1.0) }));
        let whole = self.mul(e, self.of(LN_2[0]));
        let head = self.add(whole, twice);
        let small = self.fma(e, self.of(LN_2[1]), self.add(error, self.add(self.sub(whole, head), twice)));
        (head, self.fma(twice, rest, small))
    }

    /// For positive, normal, finite arguments.
    #[inline(always)]
    pub(super) fn log(self, x: Pair<S>) -> Pair<S> {
        let (head, tail) = self.log_in_parts(x);
        self.add(head, tail)
    }

    /// For a positive, normal, finite base. NaN where the result is near overflow or underflow.
    #[inline(always)]
    pub(super) fn pow(self, x: Pair<S>, y: Pair<S>) -> Pair<S> {
        let (head, tail) = self.log_in_parts(x);
        let logarithm = self.add(head, tail);
        let tail = self.add(self.sub(head, logarithm), tail);
        let product = self.mul(y, logarithm);
        let tail = self.fma(y, tail, self.fma(y, logarithm, self.neg(product)));
        let is_moderate = self.less(self.abs(product), self.of(700.0));
        self.select(is_moderate, self.exp_of_sum(product, tail), self.of(f64::NAN))
    }

    /// `sin(x + quarter_turns · π/2)` for `|x| <= LARGEST_ANGLE`.
    #[inline(always)]
    pub(super) fn sin(self, x: Pair<S>, quarter_turns: u64) -> Pair<S> {
        let rounded = self.fma(x, self.of(FRAC_2_PI), self.of(ROUNDER));
        let k = self.sub(rounded, self.of(ROUNDER));
        let r = self.fma(k, self.of(-HALF_PI[0]), x);
        let r = self.fma(k, self.of(-HALF_PI[2]), self.fma(k, self.of(-HALF_PI[1]), r));
        let minus_square = self.mul(r, self.neg(r));
        let sine = self.series(minus_square, const { inverse_factorials::<8>(3, 2, 1.0) });
        let sine = self.fma(self.mul(r, minus_square), sine, r);
        let cosine = self.series(minus_square, const { inverse_factorials::<8>(2, 2, 1.0) });
        let cosine = self.fma(minus_square, cosine, self.of(1.0));
        let parity = self.bits(rounded, |bits| (bits.wrapping_add(quarter_turns) << 63) | 1f64.to_bits());
        let sign = self.bits(rounded, |bits| (bits.wrapping_add(quarter_turns) >> 1) << 63);
        let is_odd = self.less(parity, self.of(0.0));
        self.xor(self.select(is_odd, cosine, sine), sign)
    }

    /// For every finite argument: `atan |x|` is `atan t` plus 0, `π/4` or `π/2`, with `|t| <= tan(π/8)`.
    #[inline(always)]
    pub(super) fn atan(self, x: Pair<S>) -> Pair<S> {
        let (size, one) = (self.abs(x), self.of(1.0));
        let is_middle = self.less(self.of(SQRT_2 - 1.0), size);
        let is_large = self.less(self.of(SQRT_2 + 1.0), size);
        let masks = [is_middle, is_large];
        let numerator = self.choose(masks, [size, self.sub(size, one), self.of(-1.0)]);
        let t = self.div(numerator, self.choose(masks, [one, self.add(size, one), size]));
        let head = self.choose(masks, [self.of(0.0), self.of(FRAC_PI_4), self.of(FRAC_PI_2)]);
        let tail = self.mul(head, self.of(HALF_PI[1] / HALF_PI[0]));
        let square = self.mul(t, t);
        let rest = self.mul(self.neg(square), self.series(square, const { inverse_odds::<20>(-1.0) }));
        let magnitude = self.add(head, self.add(t, self.fma(t, rest, tail)));
        self.xor(magnitude, self.and(x, self.of(-0.0)))
    }

    #[inline(always)]
    fn choose(
        self,
        [is_second, is_third]: [[S::m64s; 2]; 2],
        [first, second, third]: [Pair<S>; 3],
    ) -> Pair<S> {
        self.select(is_third, third, self.select(is_second, second, first))
    }
}
