//! One operation over the lanes of a tile.

use pulp::Simd;
use sifopt_parser::graph::{Binary, Unary};

use super::math::{LARGEST_ANGLE, LARGEST_EXPONENT, Math, Pair};
use crate::machine::op::{Elementwise, Op, SumTerm};

/// Vectors per pass of a loop. They fit in a block on every instruction set.
const UNROLL: usize = 4;

/// A tile's values. Generated code reads `start`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct TileOperand {
    pub(crate) start: *const f64,
    /// Applied to a lane's number: all ones, or 0 where one block of equal values stands for all.
    mask: usize,
}

impl TileOperand {
    pub(crate) fn tile(start: *const f64) -> Self {
        Self { start, mask: usize::MAX }
    }

    pub(crate) fn repeated(start: *const f64) -> Self {
        Self { start, mask: 0 }
    }

    pub(crate) fn is_repeated(self) -> bool {
        self.mask == 0
    }

    #[inline(always)]
    pub(crate) fn at(self, lane: usize) -> *const f64 {
        self.start.wrapping_add(lane & self.mask)
    }
}

/// # Safety
/// A whole vector must be readable at `pointer`.
#[inline(always)]
pub(crate) unsafe fn vector_at<S: Simd>(pointer: *const f64) -> S::f64s {
    // SAFETY: the caller's promise.
    unsafe { pointer.cast::<S::f64s>().read_unaligned() }
}

/// The operands and result of an operation. Lanes from `len` to the end of their block hold
/// numbers of no meaning, which may be computed with and are never stored.
#[derive(Clone, Copy)]
pub(crate) struct Lanes {
    operands: [TileOperand; 3],
    result: *mut f64,
    len: usize,
}

impl<S: Simd> Elementwise<S> for Lanes {
    #[inline(always)]
    fn fill(self, formula: impl Fn(S::f64s, S::f64s, S::f64s) -> S::f64s) {
        let (mut operands, width) = (self.operands, S::F64_LANES);
        for pass in 0..self.len.div_ceil(UNROLL * width) {
            for vector in 0..UNROLL {
                // SAFETY: `Lanes::new` was promised whole blocks.
                unsafe {
                    let read = |which: usize| vector_at::<S>(operands[which].start.add(vector * width));
                    let result = self.result.add((pass * UNROLL + vector) * width);
                    result.cast::<S::f64s>().write_unaligned(formula(read(0), read(1), read(2)));
                }
            }
            for operand in &mut operands {
                operand.start = operand.at(UNROLL * width);
            }
        }
    }
}

/// Writes the sum of the terms, whose running total stays in the processor's registers.
///
/// # Safety
/// As for [`Lanes::new`], with the operands that `slots` gives for the terms.
#[inline(always)]
pub(crate) unsafe fn sum_terms<S: Simd>(
    simd: S,
    terms: &[SumTerm<u32>],
    slots: &[TileOperand],
    result: *mut f64,
    len: usize,
) {
    let width = S::F64_LANES;
    for lane in (0..len.div_ceil(UNROLL * width)).map(|pass| pass * UNROLL * width) {
        let mut sums = [simd.splat_f64s(-0.0); UNROLL];
        // SAFETY: the caller's promise.
        unsafe {
            for term in terms {
                let SumTerm { factor, a, b } = term.map(|slot| slots.get_unchecked(slot as usize).at(lane));
                let mut values = a.cast::<[S::f64s; UNROLL]>().read_unaligned();
                if let Some(b) = b {
                    let others = if b == a { values } else { b.cast::<[S::f64s; UNROLL]>().read_unaligned() };
                    for (value, other) in values.iter_mut().zip(others) {
                        *value = simd.mul_f64s(*value, other);
                    }
                }
                for (sum, value) in sums.iter_mut().zip(values) {
                    *sum = simd.add_f64s(*sum, simd.mul_f64s(simd.splat_f64s(factor), value));
                }
            }
            result.add(lane).cast::<[S::f64s; UNROLL]>().write_unaligned(sums);
        }
    }
}

impl Lanes {
    /// # Safety
    /// The operands must be readable, and the result writable and apart from them, for every
    /// block that holds one of the `len` lanes.
    #[inline(always)]
    pub(crate) unsafe fn new(operands: [TileOperand; 3], result: *mut f64, len: usize) -> Self {
        Self { operands, result, len }
    }

    #[inline(always)]
    pub(crate) fn compute<S: Simd>(self, simd: S, op: Op, use_library: bool) {
        if !op.run_arithmetic(simd, self) {
            simd.vectorize(NonArithmetic { lanes: self, op, use_library });
        }
    }

    /// A cheap function without branches, which the compiler turns into vector instructions.
    #[inline(always)]
    fn map<S: Simd>(self, function: impl Fn(f64, f64, f64) -> f64) {
        Elementwise::<S>::fill(
            self,
            #[inline(always)]
            |a, b, c| {
                let (mut a, b, c) = ([a], [b], [c]);
                let (b, c): (&[f64], &[f64]) = (bytemuck::cast_slice(&b), bytemuck::cast_slice(&c));
                for (lane, a) in bytemuck::cast_slice_mut(&mut a).iter_mut().enumerate() {
                    *a = function(*a, b[lane], c[lane]);
                }
                a[0]
            },
        );
    }

    /// A long vector formula. Where it gives NaN, `exact` decides.
    #[inline(always)]
    fn approximate<S: Simd>(
        self,
        math: Math<S>,
        formula: impl Fn(Pair<S>, Pair<S>) -> Pair<S>,
        exact: impl Fn(f64, f64) -> f64,
    ) {
        let (mut sum, width) = (math.of(0.0), 2 * S::F64_LANES);
        for lane in (0..self.len.div_ceil(width)).map(|pair| pair * width) {
            // SAFETY: `Lanes::new` was promised whole blocks.
            unsafe {
                let read = |which: usize| self.operands[which].at(lane).cast::<Pair<S>>().read_unaligned();
                let value = formula(read(0), read(1));
                self.result.add(lane).cast::<Pair<S>>().write_unaligned(value);
                sum = math.add(sum, value);
            }
        }
        if math.0.reduce_sum_f64s(math.0.add_f64s(sum[0], sum[1])).is_nan() {
            self.each(|a, b, value| if value.is_nan() { exact(a, b) } else { value });
        }
    }

    /// Replaces each live lane's result by a function of its two operands and that result.
    #[inline(always)]
    fn each(self, function: impl Fn(f64, f64, f64) -> f64) {
        for lane in 0..self.len {
            // SAFETY: `Lanes::new` was promised these lanes.
            unsafe {
                let result = self.result.add(lane);
                *result = function(*self.operands[0].at(lane), *self.operands[1].at(lane), *result);
            }
        }
    }
}

/// The operations other than arithmetic, kept out of the interpreter's loop.
struct NonArithmetic {
    lanes: Lanes,
    op: Op,
    /// Take elementary functions from the C library.
    use_library: bool,
}

impl pulp::WithSimd for NonArithmetic {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { lanes, op, use_library } = self;
        macro_rules! cheap {
            ($($kind:ident::$name:ident($($operand:ident),*)),*) => {
                match op {
                    Op::Select => return lanes.map::<S>(|condition, a, b| if condition != 0.0 { a } else { b }),
                    $(Op::$kind($kind::$name) => return lanes.map::<S>(|$($operand,)* _| cheap!(@apply $kind::$name, $($operand),*)),)*
                    _ => {}
                }
            };
            (@apply Unary::$name:ident, $a:ident, $unused:ident) => { Unary::$name.apply($a) };
            (@apply Binary::$name:ident, $a:ident, $b:ident) => { Binary::$name.apply($a, $b) };
        }
        cheap!(
            Unary::Abs(a, _b),
            Unary::Not(a, _b),
            Unary::Trunc(a, _b),
            Unary::Single(a, _b),
            Binary::Min(a, b),
            Binary::Max(a, b),
            Binary::CopySign(a, b),
            Binary::And(a, b),
            Binary::Or(a, b),
            Binary::Less(a, b),
            Binary::LessEqual(a, b),
            Binary::Equal(a, b),
            Binary::NotEqual(a, b)
        );
        if S::F64_LANES == 1 || use_library || !elementary(simd, lanes, op) {
            lanes.each(|a, b, _| op.apply_function(a, b, 0.0));
        }
    }
}

/// False where the function has no vector form.
#[inline(always)]
fn elementary<S: Simd>(simd: S, lanes: Lanes, op: Op) -> bool {
    let math = Math(simd);
    macro_rules! within {
        (|$a:ident, $b:pat_param| $is_inside:expr, $formula:expr) => {
            lanes.approximate(
                math,
                #[inline(always)]
                |$a, $b| math.select($is_inside, $formula, math.of(f64::NAN)),
                // Underflow is common in fits, and slow in the C library.
                |a, b| {
                    if op == Op::Unary(Unary::Exp) && a < -746.0 { 0.0 } else { op.apply_function(a, b, 0.0) }
                },
            )
        };
    }
    match op {
        Op::Unary(Unary::Exp) => within!(|a, _| math.is_within(a, LARGEST_EXPONENT), math.exp(a)),
        Op::Unary(Unary::Atan) => within!(|a, _| math.is_within(a, f64::MAX), math.atan(a)),
        Op::Unary(Unary::Log) => within!(|a, _| math.is_positive_normal(a), math.log(a)),
        Op::Binary(Binary::Pow) => within!(|a, b| math.is_positive_normal(a), math.pow(a, b)),
        Op::Unary(Unary::Sin) => within!(|a, _| math.is_within(a, LARGEST_ANGLE), math.sin(a)),
        Op::Unary(Unary::Cos) => within!(|a, _| math.is_within(a, LARGEST_ANGLE), math.cos(a)),
        Op::Unary(Unary::Tan) => within!(|a, _| math.is_within(a, LARGEST_ANGLE), math.tan(a)),
        _ => return false,
    }
    true
}
