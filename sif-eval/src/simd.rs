//! Plain loops, compiled for the widest vectors that the processor has.

/// Runs a closure that is marked `#[inline(always)]`, as must be whatever it calls. Given to pulp directly,
/// a closure that is not `FnOnce` alone goes through a shim, and loses the wider instructions.
#[inline(always)]
pub(crate) fn vectorized(closure: impl FnOnce()) {
    pulp::Arch::new().dispatch(closure);
}

/// The independent sums of a reduction. The same on every processor, so that the results are too.
pub const LANES: usize = 8;

/// `a'b`, summed in independent lanes so that it vectorizes, and in an order that never varies.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `y ← y + factor · x`.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Whether indices that ascend have no gap.
#[inline(always)]
pub(crate) fn is_contiguous(ascending: &[u32]) -> bool {
    ascending.last().is_some_and(|last| (last - ascending[0]) as usize + 1 == ascending.len())
}
