//! How much memory a factorization may take.

use std::fs::read_to_string;
use std::sync::LazyLock;

/// Assumed where the system does not tell.
const USUAL_BYTES: f64 = 16e9;

/// A quarter of the memory of the machine or the container, since `auto` may keep four methods
/// alive. It is counted in `f64`s.
///
/// The total is used, not what is free, so that the choice of method is the same in every run.
pub(super) fn most_numbers() -> f64 {
    static BYTES: LazyLock<f64> = LazyLock::new(|| {
        let number = |path: &str, word: usize| -> Option<f64> {
            read_to_string(path).ok()?.split_whitespace().nth(word)?.parse().ok()
        };
        let machine = number("/proc/meminfo", 1).map_or(USUAL_BYTES, |kibibytes| 1024.0 * kibibytes);
        let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
        limits.iter().filter_map(|path| number(path, 0)).fold(machine, f64::min)
    });
    0.25 * *BYTES / size_of::<f64>() as f64
}
