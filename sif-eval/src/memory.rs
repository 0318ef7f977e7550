//! How much memory this process may use, and whether an allocation would fit.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

use crate::Diagnostic;

/// Assumed where the system does not tell.
const USUAL_MEMORY: u64 = 16 << 30;
/// A smaller request is not worth the system calls.
const SMALLEST_CHECKED: u64 = 16 << 20;

/// The bytes that this process may use in all: the least of the physical memory, the limits of its
/// control groups, and its own limits (`ulimit -v` and `-d`).
///
/// It does not depend on what is free at the moment, so a choice made from it is the same in every run.
pub fn available() -> u64 {
    system::process_limit().map_or(*INSTALLED, |limit| limit.min(*INSTALLED))
}

/// The memory of the machine or the container.
static INSTALLED: LazyLock<u64> = LazyLock::new(|| {
    let memberships = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let container = control_group_limit(Path::new("/sys/fs/cgroup"), &memberships);
    system::physical().unwrap_or(USUAL_MEMORY).min(container.unwrap_or(u64::MAX))
});

/// Whether `bytes` more can be allocated and used, beside what the process holds already.
pub fn fits(bytes: u64) -> bool {
    // The allocator knows what is left of the process's own limits. The block is never touched.
    let can_reserve = |bytes: usize| {
        let mut block = Vec::<u8>::new();
        let is_reserved = block.try_reserve_exact(bytes).is_ok();
        std::hint::black_box(block);
        is_reserved
    };
    bytes < SMALLEST_CHECKED
        || (bytes <= available()
            && bytes + resident().unwrap_or(0) <= *INSTALLED
            && usize::try_from(bytes).is_ok_and(can_reserve))
}

/// An error with the code `memory`, which says that `what` needs `bytes`, unless they [fit](fits).
pub fn check(what: impl std::fmt::Display, bytes: u64) -> Result<(), Diagnostic> {
    if fits(bytes) {
        return Ok(());
    }
    let (needed, limit) = (size(bytes), size(available()));
    let beside = if bytes <= available() { " beside what is in use" } else { "" };
    let message = format!("{what} needs {needed} of memory{beside}, and this process may use {limit} in all");
    Err(Diagnostic::error("memory", message))
}

fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).clamp(2, 4);
    let unit = ["MiB", "GiB", "TiB"][power as usize - 2];
    format!("{:.1} {unit}", bytes as f64 / 1024f64.powi(power as i32))
}

/// The physical memory that this process holds, on Linux.
fn resident() -> Option<u64> {
    let status = read_to_string("/proc/self/status").ok()?;
    let field = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    Some(1024 * field.split_whitespace().next()?.parse::<u64>().ok()?)
}

/// The least limit of the groups that `memberships` lists, as `/proc/self/cgroup` does, and of their parents.
fn control_group_limit(root: &Path, memberships: &str) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    memberships.lines().filter_map(limit).min()
}

#[cfg(unix)]
mod system {
    pub(super) fn physical() -> Option<u64> {
        // SAFETY: `sysconf` takes no pointer, and answers -1 to a name that it does not know.
        let [pages, page_size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        u64::try_from(pages).ok()?.checked_mul(page_size.try_into().ok()?)
    }

    #[allow(clippy::unnecessary_cast, reason = "the type of a limit differs between systems")]
    pub(super) fn process_limit() -> Option<u64> {
        let soft_limit = |resource| {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: it writes one `rlimit`.
            let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
            (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as u64)
        };
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(soft_limit).min()
    }
}

#[cfg(not(unix))]
mod system {
    #[cfg(windows)]
    pub(super) fn physical() -> Option<u64> {
        #[link(name = "kernel32")]
        unsafe extern "system" {
            safe fn GetPhysicallyInstalledSystemMemory(kibibytes: &mut u64) -> i32;
        }
        let mut kibibytes = 0;
        (GetPhysicallyInstalledSystemMemory(&mut kibibytes) != 0).then_some(1024 * kibibytes)
    }

    #[cfg(not(windows))]
    pub(super) fn physical() -> Option<u64> {
        None
    }

    pub(super) fn process_limit() -> Option<u64> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_holds() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("jobs/memory.max", "2000\n"),
            ("jobs/7/memory.max", "max\n"),
            ("jobs/7/step/memory.max", "3000\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        let limit = |memberships| control_group_limit(root.path(), memberships);
        assert_eq!(limit("0::/jobs/7/step\n"), Some(2000));
        assert_eq!(limit("5:cpu:/jobs\n4:memory:/docker/unmounted\n0::/\n"), Some(500));
        assert_eq!(limit("0::/other\n"), None);
    }

    #[test]
    fn a_refusal_gives_the_size() {
        assert!(check("a vector", 32 << 20).is_ok());
        let refusal = check("a matrix", 3000 << 40).unwrap_err();
        assert!(refusal.message().starts_with("a matrix needs 3000.0 TiB of memory"), "{refusal}");
    }
}
