//! Elementary functions on vectors.
//!
//! The tests hold them to these distances from the C library's results, in units in the last place:
//! 1 for `exp` and `log`; 2 for `sin`, `cos` and `atan`; 4 for `tan`; and `2 + |y ln x| / 25` for `x^y`,
//! which reaches 30 just short of overflow.
//!
//! Each reduces its argument to a short interval and sums a polynomial there, with fused
//! multiply-adds. Arguments outside the stated domains are the caller's to hand to the C library.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LOG2_E, SQRT_2};

use pulp::Simd;

/// Adding `1.5 · 2⁵²` rounds to an integer, which then lies in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts. The first ends in 21 zero bits, so its products with exponents are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] = [FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

/// Within this of 0, `exp` is a normal number.
pub(crate) const LARGEST_EXPONENT: f64 = 708.0;
/// Beyond this, three parts of `π/2` no longer reduce an angle accurately.
pub(crate) const LARGEST_ANGLE: f64 = 1e9;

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

/// The first `N` terms of a series, with the rest folded into them by Chebyshev's polynomials on
/// `low..high`. The error is then spread evenly there, and is far below that of cutting the series off.
const fn economized<const M: usize, const N: usize>(mut terms: [f64; M], low: f64, high: f64) -> [f64; N] {
    let (centre, quarter) = ((high + low) / 2.0, (high - low) / 4.0);
    // Each has the leading coefficient 1.
    let mut chebyshev = [[0.0; M]; M];
    (chebyshev[0][0], chebyshev[1][0], chebyshev[1][1]) = (1.0, -centre, 1.0);
    let mut degree = 2;
    while degree < M {
        let (pull, mut k) = (quarter * quarter * if degree == 2 { 2.0 } else { 1.0 }, 0);
        while k <= degree {
            let raised = if k > 0 { chebyshev[degree - 1][k - 1] } else { 0.0 };
            chebyshev[degree][k] =
                raised - centre * chebyshev[degree - 1][k] - pull * chebyshev[degree - 2][k];
            k += 1;
        }
        degree += 1;
    }
    while degree > N {
        degree -= 1;
        let mut k = 0;
        while k < degree {
            terms[k] -= terms[degree] * chebyshev[degree][k];
            k += 1;
        }
    }
    *terms.first_chunk().expect("N is at most M")
}

/// `(exp r - 1 - r) / r²` for `|r| <= ln 2 / 2`.
const EXP: [f64; 10] = economized(inverse_factorials::<16>(2, 1, 1.0), -0.3467, 0.3467);
/// `(atanh s - s) / s³` in `s²`, for `s <= 3 - 2√2`. A power needs the longer one.
const ATANH: [f64; 7] = economized(inverse_odds::<14>(1.0), 0.0, 0.0295);
const LONG_ATANH: [f64; 8] = economized(inverse_odds::<14>(1.0), 0.0, 0.0295);
/// `(r - sin r) / r³` in `r²`, for `|r| <= π/2`.
const SINE: [f64; 8] = economized(inverse_factorials::<14>(3, 2, -1.0), 0.0, 2.4675);
/// The same, and `(1 - cos r) / r²`, for `|r| <= π/4`.
const SHORT_SINE: [f64; 6] = economized(inverse_factorials::<12>(3, 2, -1.0), 0.0, 0.617);
const SHORT_COSINE: [f64; 7] = economized(inverse_factorials::<12>(2, 2, -1.0), 0.0, 0.617);
/// `(t - atan t) / t³` in `t²`, for `|t| <= tan(π/8)`.
const ATAN: [f64; 11] = economized(inverse_odds::<28>(-1.0), 0.0, 0.1716);

/// Two vectors side by side. With one, each operation would wait for the result of the last.
pub(crate) type Pair<S> = [<S as Simd>::f64s; 2];

/// The arithmetic of one instruction set, on pairs and with short names.
#[derive(Clone, Copy)]
pub(crate) struct Math<S>(pub(crate) S);

macro_rules! on_pairs {
    ($($name:ident = $single:ident($($argument:ident: $kind:ident),*) -> $result:ident;)*) => {$(
        #[inline(always)]
        pub(crate) fn $name(self, $($argument: [S::$kind; 2]),*) -> [S::$result; 2] {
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
        min = min_f64s(a: f64s, b: f64s) -> f64s;
        max = max_f64s(a: f64s, b: f64s) -> f64s;
        neg = neg_f64s(a: f64s) -> f64s;
        abs = abs_f64s(a: f64s) -> f64s;
        and = and_f64s(a: f64s, b: f64s) -> f64s;
        xor = xor_f64s(a: f64s, b: f64s) -> f64s;
        less = less_than_f64s(a: f64s, b: f64s) -> m64s;
        both = and_m64s(a: m64s, b: m64s) -> m64s;
        select = select_f64s(condition: m64s, a: f64s, b: f64s) -> f64s;
    }

    #[inline(always)]
    pub(crate) fn of(self, value: f64) -> Pair<S> {
        [self.0.splat_f64s(value); 2]
    }

    #[inline(always)]
    pub(crate) fn is_within(self, x: Pair<S>, bound: f64) -> [S::m64s; 2] {
        self.less(self.abs(x), self.of(bound))
    }

    #[inline(always)]
    pub(crate) fn is_positive_normal(self, x: Pair<S>) -> [S::m64s; 2] {
        self.both(self.less(self.of(f64::MIN_POSITIVE), x), self.less(x, self.of(f64::MAX)))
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
        let square = self.mul(x, x);
        let mut sums = [self.of(terms[(N - 1) & !1]), self.of(terms[(N - 2) | 1])];
        for k in (0..N - 2).rev() {
            sums[k % 2] = self.fma(sums[k % 2], square, self.of(terms[k]));
        }
        self.fma(sums[1], x, sums[0])
    }

    /// For `|x| <= LARGEST_EXPONENT`.
    #[inline(always)]
    pub(crate) fn exp(self, x: Pair<S>) -> Pair<S> {
        self.exp_of_sum(x, None)
    }

    #[inline(always)]
    fn exp_of_sum(self, x: Pair<S>, tail: Option<Pair<S>>) -> Pair<S> {
        let rounded = self.fma(x, self.of(LOG2_E), self.of(ROUNDER));
        let k = self.sub(rounded, self.of(ROUNDER));
        let head = self.fma(k, self.of(-LN_2[0]), x);
        let r = match tail {
            Some(tail) => self.add(head, self.fma(k, self.of(-LN_2[1]), tail)),
            None => self.fma(k, self.of(-LN_2[1]), head),
        };
        let power = self.bits(rounded, |bits| bits.wrapping_add(1023) << 52);
        self.mul(self.add(self.of(1.0), self.fma(self.mul(r, r), self.series(r, EXP), r)), power)
    }

    /// With `x = 2^e (1 + f)` and `s = f / (2 + f)`, `ln x = e ln 2 + 2 atanh s`. Returns `e`, `f` and `s`.
    #[inline(always)]
    fn reduce_log(self, x: Pair<S>) -> [Pair<S>; 3] {
        let exponent = |bits: u64| bits.wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
        let e = self.sub(self.bits(x, |bits| exponent(bits) | ROUNDER.to_bits()), self.of(ROUNDER + 1023.0));
        let m = self.bits(x, |bits| bits.wrapping_sub(exponent(bits).wrapping_sub(1023) << 52));
        let f = self.sub(m, self.of(1.0));
        [e, f, self.div(f, self.add(m, self.of(1.0)))]
    }

    /// For positive, normal, finite arguments. `2s = f - sf`, in which the large term is exact.
    #[inline(always)]
    pub(crate) fn log(self, x: Pair<S>) -> Pair<S> {
        let [e, f, s] = self.reduce_log(x);
        let square = self.mul(s, s);
        let rest = self.fma(square, self.series(square, ATANH), self.mul(f, self.of(-0.5)));
        let small = self.fma(self.add(s, s), rest, self.mul(e, self.of(LN_2[1])));
        self.fma(e, self.of(LN_2[0]), self.add(f, small))
    }

    /// `ln x` as a sum of two numbers.
    #[inline(always)]
    fn log_in_parts(self, x: Pair<S>) -> (Pair<S>, Pair<S>) {
        let [e, f, s] = self.reduce_log(x);
        let (twice, square) = (self.add(s, s), self.mul(s, s));
        // The division's error: f - s (2 + f), over 2 + f, which is 2 / (1 - s).
        let residual = self.fma(self.neg(s), f, self.sub(f, twice));
        let error = self.mul(residual, self.add(self.sub(self.of(1.0), s), square));
        let rest = self.mul(square, self.series(square, LONG_ATANH));
        let whole = self.mul(e, self.of(LN_2[0]));
        let head = self.add(whole, twice);
        let small = self.fma(e, self.of(LN_2[1]), self.add(error, self.add(self.sub(whole, head), twice)));
        (head, self.fma(twice, rest, small))
    }

    /// For a positive, normal, finite base. NaN where the result is near overflow or underflow.
    #[inline(always)]
    pub(crate) fn pow(self, x: Pair<S>, y: Pair<S>) -> Pair<S> {
        let (head, tail) = self.log_in_parts(x);
        let logarithm = self.add(head, tail);
        let tail = self.add(self.sub(head, logarithm), tail);
        let product = self.mul(y, logarithm);
        let tail = self.fma(y, tail, self.fma(y, logarithm, self.neg(product)));
        let is_moderate = self.less(self.abs(product), self.of(LARGEST_EXPONENT));
        self.select(is_moderate, self.exp_of_sum(product, Some(tail)), self.of(f64::NAN))
    }

    /// `x - k · quarter_turns · π/2`
    #[inline(always)]
    fn reduce_angle(self, x: Pair<S>, k: Pair<S>, quarter_turns: f64) -> Pair<S> {
        let r = self.fma(k, self.of(-quarter_turns * HALF_PI[0]), x);
        let r = self.fma(k, self.of(-quarter_turns * HALF_PI[1]), r);
        self.fma(k, self.of(-quarter_turns * HALF_PI[2]), r)
    }

    /// `sin r`, or its negative where the integer in `rounded` is odd. It never passes 1.
    #[inline(always)]
    fn signed_sine(self, r: Pair<S>, rounded: Pair<S>) -> Pair<S> {
        let square = self.mul(r, r);
        let sine = self.fma(self.neg(self.mul(r, square)), self.series(square, SINE), r);
        let sine = self.max(self.min(sine, self.of(1.0)), self.of(-1.0));
        self.xor(sine, self.bits(rounded, |bits| bits << 63))
    }

    /// For `|x| <= LARGEST_ANGLE`, as are the next two.
    #[inline(always)]
    pub(crate) fn sin(self, x: Pair<S>) -> Pair<S> {
        let rounded = self.fma(x, self.of(FRAC_1_PI), self.of(ROUNDER));
        self.signed_sine(self.reduce_angle(x, self.sub(rounded, self.of(ROUNDER)), 2.0), rounded)
    }

    #[inline(always)]
    pub(crate) fn cos(self, x: Pair<S>) -> Pair<S> {
        let rounded = self.add(self.fma(x, self.of(FRAC_1_PI), self.of(0.5)), self.of(ROUNDER));
        let k = self.sub(self.sub(rounded, self.of(ROUNDER)), self.of(0.5));
        self.signed_sine(self.reduce_angle(x, k, 2.0), rounded)
    }

    #[inline(always)]
    pub(crate) fn tan(self, x: Pair<S>) -> Pair<S> {
        let rounded = self.fma(x, self.of(FRAC_2_PI), self.of(ROUNDER));
        let r = self.reduce_angle(x, self.sub(rounded, self.of(ROUNDER)), 1.0);
        let square = self.mul(r, r);
        let sine = self.fma(self.neg(self.mul(r, square)), self.series(square, SHORT_SINE), r);
        let cosine = self.fma(self.neg(square), self.series(square, SHORT_COSINE), self.of(1.0));
        let is_odd = self.less(self.bits(rounded, |bits| (bits << 63) | 1f64.to_bits()), self.of(0.0));
        self.div(self.select(is_odd, self.neg(cosine), sine), self.select(is_odd, sine, cosine))
    }

    /// For every finite argument: `atan |x|` is `atan t` plus 0, `π/4` or `π/2`, with `|t| <= tan(π/8)`.
    #[inline(always)]
    pub(crate) fn atan(self, x: Pair<S>) -> Pair<S> {
        let (size, one) = (self.abs(x), self.of(1.0));
        let is_middle = self.less(self.of(SQRT_2 - 1.0), size);
        let is_large = self.less(self.of(SQRT_2 + 1.0), size);
        let masks = [is_middle, is_large];
        let numerator = self.choose(masks, [size, self.sub(size, one), self.of(-1.0)]);
        let t = self.div(numerator, self.choose(masks, [one, self.add(size, one), size]));
        let head = self.choose(masks, [self.of(0.0), self.of(FRAC_PI_4), self.of(FRAC_PI_2)]);
        let tail = self.mul(head, self.of(HALF_PI[1] / HALF_PI[0]));
        let square = self.mul(t, t);
        let rest = self.mul(self.neg(square), self.series(square, ATAN));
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
