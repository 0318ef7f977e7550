//! What this computer has, and what would not fit in it.

use sifopt_eval::Problem;

use crate::failure::Failure;
use crate::units::size;

/// A row, a column and a value, and as much again while the pattern is built.
const BYTES_PER_HESSIAN_ENTRY: u64 = 32;

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg(unix)]
pub(crate) fn memory() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointer, and answers -1 to a name that it does not know.
    let [pages, page_size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages).ok()?.checked_mul(page_size.try_into().ok()?)
}

#[cfg(not(unix))]
pub(crate) fn memory() -> Option<u64> {
    None
}

/// Refuses to assemble a Hessian whose largest dense block alone is more than the memory.
pub fn check_hessian_fits(problem: &Problem) -> Result<(), Failure> {
    let order = problem.counts().longest_rank_one_term as u64;
    let bytes = (order * (order + 1) / 2).saturating_mul(BYTES_PER_HESSIAN_ENTRY);
    if memory().is_none_or(|memory| bytes <= memory) {
        return Ok(());
    }
    let message =
        format!("the Hessian has a dense block of order {order}, which needs {} of memory", size(bytes));
    Err(Failure::input("memory", message).with_help("products with the Hessian need no such room"))
}
