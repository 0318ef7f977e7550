//! Puts the start of the heap in huge pages. That saves a fifth of the load of a problem with 10,000 variables.

use std::hint::black_box;

const HUGE_PAGE: usize = 1 << 21;
/// Holds a problem of about 10,000 variables.
const PREPARED: usize = 2 * HUGE_PAGE;

/// Touches no memory. An allocator or a kernel that behaves otherwise only loses the gain.
pub(crate) fn prepare() {
    let allocate = |bytes| black_box(Vec::<u8>::with_capacity(bytes));
    // Once glibc has unmapped a block, it serves smaller ones from the heap and keeps them when freed.
    drop(allocate(PREPARED + HUGE_PAGE * 3 / 2));
    let mut block = allocate(PREPARED + HUGE_PAGE);
    let skipped = block.as_ptr().align_offset(HUGE_PAGE);
    // SAFETY: the range lies within the block's capacity, and the advice changes no byte of it.
    unsafe { libc::madvise(block.as_mut_ptr().add(skipped).cast(), PREPARED, libc::MADV_HUGEPAGE) };
    // Keeping what lies before the first huge page makes later blocks start in it.
    block.shrink_to(skipped);
    std::mem::forget(black_box(block));
}
