//! Moves a tile between a buffer and a register.
//!
//! Every function here is unsafe for one reason: it indexes raw pointers. The caller vouches that
//! each of the stream's indices is valid from `base`, and that registers hold a whole tile.

use pulp::Simd;

use super::lanes::{TileOperand, vector_at};
use crate::machine::stream::{Stream, StridedRun};
use crate::machine::{BLOCK, Block, TILE};

/// Returns where the tile now is: in place where it is contiguous, else in `register`. The result
/// is a repeated block if and only if the whole stream has one index.
#[inline(always)]
pub(crate) unsafe fn load<S: Simd>(
    simd: S,
    stream: &Stream,
    tile: usize,
    base: *const f64,
    register: *mut f64,
) -> TileOperand {
    let runs = &stream.runs[tile];
    // SAFETY: as the module says. A vector that passes a run's end stays in the register's padding.
    unsafe {
        match *runs {
            _ if stream.extent.len() == 1 => {
                register.cast::<Block>().write(Block::splat(*base.add(stream.extent.start)));
                return TileOperand::repeated(register);
            }
            [StridedRun { start, step: 1, len }] if (len as usize).is_multiple_of(BLOCK) => {
                return TileOperand::tile(base.add(start as usize));
            }
            [] => {
                let listed = &stream.listed[tile];
                gather(register, listed.len(), |lane| *base.add(*listed.get_unchecked(lane) as usize));
            }
            _ => {}
        }
        let mut to = register;
        for run in runs {
            let (from, len) = (base.add(run.start as usize), run.len as usize);
            match run.step {
                1 if len >= S::F64_LANES => {
                    for lane in vector_starts::<S>(len).chain([len - S::F64_LANES]) {
                        to.add(lane).cast::<S::f64s>().write_unaligned(vector_at::<S>(from.add(lane)));
                    }
                }
                0 => {
                    let value = simd.splat_f64s(*from);
                    for lane in vector_starts::<S>(len + S::F64_LANES - 1) {
                        to.add(lane).cast::<S::f64s>().write_unaligned(value);
                    }
                }
                2 => strided::<2>(from, to, len),
                3 => strided::<3>(from, to, len),
                4 => strided::<4>(from, to, len),
                step => gather(to, len, |lane| *from.offset(lane as isize * step as isize)),
            }
            to = to.add(len);
        }
    }
    TileOperand::tile(register)
}

/// The first lane of each whole vector among `len` lanes.
#[inline(always)]
fn vector_starts<S: Simd>(len: usize) -> impl Iterator<Item = usize> {
    (0..len / S::F64_LANES).map(|vector| vector * S::F64_LANES)
}

/// With the step a constant, the compiler loads whole vectors and picks the lanes from them.
#[inline(always)]
unsafe fn strided<const STEP: usize>(from: *const f64, to: *mut f64, len: usize) {
    // SAFETY: as the module says.
    unsafe { (0..len).for_each(|lane| *to.add(lane) = *from.add(lane * STEP)) }
}

/// Four lanes to a store. Hardware gathers are slower than this on most processors.
#[inline(always)]
unsafe fn gather(to: *mut f64, len: usize, value: impl Fn(usize) -> f64) {
    // SAFETY: as the module says.
    unsafe {
        for lane in (0..len / 4).map(|quad| 4 * quad) {
            to.add(lane).cast::<[f64; 4]>().write([
                value(lane),
                value(lane + 1),
                value(lane + 2),
                value(lane + 3),
            ]);
        }
        for lane in (len & !3..len).take(3) {
            to.add(lane).write_volatile(value(lane));
        }
    }
}

/// Adds a tile to its places or, without `ADDS`, overwrites them.
#[inline(always)]
pub(crate) unsafe fn store<S: Simd, const ADDS: bool>(
    simd: S,
    stream: &Stream,
    tile: usize,
    base: *mut f64,
    mut from: *const f64,
) {
    // SAFETY: as the module says. Volatile keeps the compiler from making a slow scatter of a loop.
    unsafe {
        let put = |to: *mut f64, value: f64| to.write_volatile(if ADDS { *to + value } else { value });
        for (lane, &index) in stream.listed[tile].iter().enumerate() {
            put(base.add(index as usize), *from.add(lane));
        }
        for run in &stream.runs[tile] {
            let (to, len) = (base.add(run.start as usize), run.len as usize);
            match run.step {
                1 => {
                    for lane in vector_starts::<S>(len) {
                        let mut value = vector_at::<S>(from.add(lane));
                        if ADDS {
                            value = simd.add_f64s(vector_at::<S>(to.add(lane)), value);
                        }
                        to.add(lane).cast::<S::f64s>().write_unaligned(value);
                    }
                    (len - len % S::F64_LANES..len).for_each(|lane| put(to.add(lane), *from.add(lane)));
                }
                0 if ADDS => *to += sum(simd, from, len),
                step => {
                    (0..len).for_each(|lane| put(to.offset(lane as isize * step as isize), *from.add(lane)))
                }
            }
            from = from.add(len);
        }
    }
}

#[inline(always)]
pub(crate) unsafe fn sum<S: Simd>(simd: S, from: *const f64, len: usize) -> f64 {
    debug_assert!(len <= TILE);
    let width = S::F64_LANES;
    let mut sums = [simd.splat_f64s(0.0); 4];
    let mut lane = 0;
    // SAFETY: no read passes `from + len`.
    unsafe {
        while lane + 4 * width <= len {
            for (which, sum) in sums.iter_mut().enumerate() {
                *sum = simd.add_f64s(*sum, vector_at::<S>(from.add(lane + which * width)));
            }
            lane += 4 * width;
        }
        while lane + width <= len {
            sums[0] = simd.add_f64s(sums[0], vector_at::<S>(from.add(lane)));
            lane += width;
        }
        let rest = (lane..len).fold(0.0, |rest, lane| rest + *from.add(lane));
        simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])))
            + rest
    }
}
