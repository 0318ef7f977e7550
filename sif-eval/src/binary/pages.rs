//! Memory for long arrays. Most of the time of a load goes to the kernel, which hands it out.

use super::stream::Result;

const HUGE_PAGE: usize = 1 << 21;
/// Below this an allocation does not fail. A trial one would also make the allocator clear, and so
/// touch, the real one.
const DOUBTFUL: usize = 1 << 28;

/// Zeros that take no memory until they are written, unless `will_fill` says that all will be.
pub(super) fn zeros<T: bytemuck::Pod>(count: usize, will_fill: bool) -> Result<Vec<T>> {
    let bytes = count.saturating_mul(size_of::<T>());
    if bytes >= DOUBTFUL {
        Vec::<T>::new().try_reserve_exact(count).map_err(|_| "an array does not fit in memory")?;
    }
    if !will_fill || bytes < HUGE_PAGE {
        return Ok(vec![T::zeroed(); count]);
    }
    // The spare room lets the array end in a huge page too.
    let mut items = vec![T::zeroed(); count + HUGE_PAGE / size_of::<T>()];
    #[cfg(target_os = "linux")]
    prepare(bytemuck::cast_slice_mut(&mut items), bytes);
    items.truncate(count);
    Ok(items)
}

/// Asks for huge pages, and for the first `used` bytes at once rather than a fault at a time.
/// A kernel may refuse either.
#[cfg(target_os = "linux")]
fn prepare(memory: &mut [u8], used: usize) {
    const PAGE: usize = 1 << 12;
    let skipped = memory.as_ptr().align_offset(PAGE);
    let start = memory[skipped..].as_mut_ptr().cast();
    // SAFETY: both ranges lie within `memory`, and neither advice changes a byte of it.
    unsafe {
        libc::madvise(start, (memory.len() - skipped) / PAGE * PAGE, libc::MADV_HUGEPAGE);
        libc::madvise(start, used - skipped, libc::MADV_POPULATE_WRITE);
    }
}
