//! What this computer has, and what would not fit in it.

use sifopt_eval::Problem;

use crate::failure::Failure;
use crate::units::size;

/// A row, a column and a value, and as much again while the pattern is built.
const BYTES_PER_HESSIAN_ENTRY: u64 = 32;

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Refuses to assemble a Hessian whose largest dense block alone is more than the memory.
pub fn check_hessian_fits(problem: &Problem) -> Result<(), Failure> {
    let order = problem.counts().longest_rank_one_term as u64;
    let bytes = (order * (order + 1) / 2).saturating_mul(BYTES_PER_HESSIAN_ENTRY);
    if sifopt_eval::memory::fits(bytes) {
        return Ok(());
    }
    let message =
        format!("the Hessian has a dense block of order {order}, which needs {} of memory", size(bytes));
    Err(Failure::input("memory", message).with_help("products with the Hessian need no such room"))
}
