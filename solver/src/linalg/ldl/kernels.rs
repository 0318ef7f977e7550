//! Dense kernels for fronts, which are mostly too small to repay a call to a library.
//!
//! Columns are padded to a multiple of [`PADDING`] rows, so that no loop has a scalar remainder.

use pulp::Simd;

/// A multiple of the lanes in every vector that is used.
pub(super) const PADDING: usize = 4;

pub(super) fn round_up(rows: usize) -> usize {
    rows.next_multiple_of(PADDING)
}

pub(super) fn round_down(rows: usize) -> usize {
    rows / PADDING * PADDING
}

/// Compiles an expression for AVX2 and for any processor, and runs the one that fits. Whatever it
/// calls must be inlined to share its instruction set.
macro_rules! vectorized {
    (|$simd:ident| $body:expr) => {
        match () {
            #[cfg(target_arch = "x86_64")]
            () if pulp::x86::V3::is_available() => {
                let $simd = pulp::x86::V3::try_new().expect("AVX2 is available");
                $simd.vectorize(super::kernels::once(
                    #[inline(always)]
                    || $body,
                ))
            }
            () => {
                let $simd = pulp::Scalar128b;
                $body
            }
        }
    };
}
pub(super) use vectorized;

/// Makes a closure `FnOnce` only. Any other is called through a shim that is not inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Some columns of `L`, and the same columns of `LD`, with `stride` rows each.
#[derive(Clone, Copy)]
pub(super) struct Panel<'a> {
    pub(super) lower: &'a [f64],
    pub(super) scaled: &'a [f64],
    pub(super) stride: usize,
}

impl Panel<'_> {
    /// Subtracts `COLUMNS` columns of `LDL'`, from `column` on, from the first columns of `target`.
    /// Rows above `round_down(row)` are left alone.
    #[inline(always)]
    pub(super) fn subtract_from<S: Simd, const COLUMNS: usize>(
        self,
        simd: S,
        target: &mut [f64],
        row: usize,
        column: usize,
    ) {
        // Three vectors by four columns, and their operands, fill the sixteen registers of AVX2.
        let mut row = round_down(row);
        while row + 3 * S::F64_LANES <= self.stride {
            self.subtract_tile::<S, 3, COLUMNS>(simd, target, row, column);
            row += 3 * S::F64_LANES;
        }
        match (self.stride - row) / S::F64_LANES {
            2 => self.subtract_tile::<S, 2, COLUMNS>(simd, target, row, column),
            1 => self.subtract_tile::<S, 1, COLUMNS>(simd, target, row, column),
            _ => {}
        }
    }

    #[inline(always)]
    fn subtract_tile<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
        self,
        simd: S,
        target: &mut [f64],
        row: usize,
        column: usize,
    ) {
        let Self { mut lower, scaled, stride } = self;
        let (mut scaled, height) = (&scaled[..lower.len()], VECTORS * S::F64_LANES);
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
        while let (Some(left), Some(right)) =
            (lower.split_at_checked(stride), scaled.split_at_checked(stride))
        {
            let (entries, weights) =
                (S::as_simd_f64s(&left.0[row..][..height]).0, &right.0[column..][..COLUMNS]);
            for j in 0..COLUMNS {
                for i in 0..VECTORS {
                    sums[j][i] = simd.mul_add_e_f64s(entries[i], simd.splat_f64s(weights[j]), sums[j][i]);
                }
            }
            (lower, scaled) = (left.1, right.1);
        }
        for (j, sums) in sums.iter().enumerate() {
            let entries = S::as_mut_simd_f64s(&mut target[j * stride + row..][..height]).0;
            for i in 0..VECTORS {
                entries[i] = simd.sub_f64s(entries[i], sums[i]);
            }
        }
    }
}

/// `y ← factor · x`, on padded columns.
#[inline(always)]
pub(super) fn set_scaled<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, &x) in S::as_mut_simd_f64s(y).0.iter_mut().zip(S::as_simd_f64s(x).0) {
        *y = simd.mul_f64s(simd.splat_f64s(factor), x);
    }
}

/// `y ← y + factor · x`, on padded columns.
#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, &x) in S::as_mut_simd_f64s(y).0.iter_mut().zip(S::as_simd_f64s(x).0) {
        *y = simd.mul_add_e_f64s(simd.splat_f64s(factor), x, *y);
    }
}

/// `a'b` on padded columns, from the last row up: back substitution reads `L` in that direction.
#[inline(always)]
pub(super) fn dot_upward<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a_first, a) = S::as_simd_f64s(a).0.as_rchunks::<2>();
    let (b_first, b) = S::as_simd_f64s(b).0.as_rchunks::<2>();
    let mut sums = [simd.splat_f64s(0.0); 2];
    for (a, b) in a.iter().zip(b).rev() {
        sums = [simd.mul_add_e_f64s(a[0], b[0], sums[0]), simd.mul_add_e_f64s(a[1], b[1], sums[1])];
    }
    if let ([a], [b]) = (a_first, b_first) {
        sums[1] = simd.mul_add_e_f64s(*a, *b, sums[1]);
    }
    simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
}

/// The largest magnitude in a padded column.
#[inline(always)]
pub(super) fn largest<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let mut most = simd.splat_f64s(0.0);
    for &value in S::as_simd_f64s(values).0 {
        most = simd.max_f64s(most, simd.abs_f64s(value));
    }
    simd.reduce_max_f64s(most)
}

/// Adds each value to `target` at its place. The places increase, and mostly by one.
#[inline(always)]
pub(super) fn scatter_add(target: &mut [f64], places: &[u32], values: &[f64]) {
    let (first_places, places) = places.as_rchunks::<4>();
    let (first_values, values) = values.as_rchunks::<4>();
    first_places.iter().zip(first_values).for_each(|(&place, value)| target[place as usize] += value);
    for (places, values) in places.iter().zip(values) {
        if places[3] - places[0] == 3 {
            let run = &mut target[places[0] as usize..][..4];
            let sums: [f64; 4] = std::array::from_fn(|i| run[i] + values[i]);
            run.copy_from_slice(&sums);
        } else {
            places.iter().zip(values).for_each(|(&place, value)| target[place as usize] += value);
        }
    }
}
