//! Which file holds the problem that a caller means by a Fortran unit.

use std::ffi::c_int;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use sifopt_collection::Location;

use crate::failure::{Result, Status, failure};

/// From `fortran_open_`. Units belong to the process, whatever the precision.
static UNITS: Mutex<Vec<(c_int, PathBuf)>> = Mutex::new(Vec::new());

fn units() -> MutexGuard<'static, Vec<(c_int, PathBuf)>> {
    UNITS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

fn is_named_as_problem(path: &Path) -> bool {
    has_extension(path, &["sif", "sifb", "mps", "qps", "gz"])
}

/// Whether this is named as one of the files that a decoder and a compiler make for CUTEst.
fn is_cutests(path: &Path) -> bool {
    path.file_name().is_none_or(|name| name.to_string_lossy().contains("OUTSDIF"))
        || has_extension(path, &["so", "dylib", "dll"])
}

/// Whether this is a `.sifb` file under any name, such as the `OUTSDIF.d` of sifopt's `sifdecoder`.
fn is_decoded(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: std::fs::File| file.take(64).read_to_end(&mut start);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && sifopt_eval::is_binary(&start)
}

/// Only the name is kept. CUTEst creates a file that is missing, so that succeeds too where it could be
/// created, unless it is a problem.
pub(crate) fn open(unit: c_int, path: PathBuf) -> Result {
    let refused = |reason| Err(failure(Status::Unavailable, format!("{}: {reason}", path.display())));
    if path.is_dir() {
        return refused("this is a folder");
    }
    if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        return refused("there is no such folder");
    }
    if is_named_as_problem(&path) && Location::find(&path).is_err() {
        return refused("there is no such file");
    }
    close(unit);
    units().push((unit, path));
    Ok(())
}

pub(crate) fn close(unit: c_int) {
    units().retain(|(known, _)| *known != unit);
}

/// `library` is what `cutest_load_routines_` was given. The manual lists the order of the choices.
pub(crate) fn problem_path(unit: c_int, library: Option<&Path>) -> Result<PathBuf> {
    let opened = units().iter().find(|(known, _)| *known == unit).map(|(_, path)| path.clone());
    if let Some(given) = opened.as_deref().into_iter().chain(library).find(|path| !is_cutests(path)) {
        return Ok(given.to_owned());
    }
    if let Some(named) = std::env::var_os("SIFOPT_PROBLEM").filter(|path| !path.is_empty()) {
        return Ok(named.into());
    }
    let path = opened.or_else(|| gfortran::path_of(unit)).unwrap_or_else(|| "OUTSDIF.d".into());
    if is_named_as_problem(&path) || is_decoded(&path) {
        return Ok(path);
    }
    let state = if path.exists() { "was not written by sifopt's sifdecoder" } else { "does not exist" };
    let advice = "run sifdecoder, set SIFOPT_PROBLEM to a SIF or .sifb file, or pass one to fortran_open_";
    Err(failure(
        Status::Unavailable,
        format!("no problem is named, and {} {state}: {advice}", path.display()),
    ))
}

/// A Fortran program opens its unit in its own run-time library, which gfortran's lets others ask.
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod gfortran {
    use std::ffi::{c_int, c_void};
    use std::path::PathBuf;

    pub(super) fn path_of(unit: c_int) -> Option<PathBuf> {
        // SAFETY: the symbol, where it exists, is the intrinsic FNUM, which gives a unit's file
        // descriptor or -1.
        let descriptor = unsafe {
            let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"_gfortran_fnum_i4".as_ptr());
            std::mem::transmute::<*mut c_void, Option<extern "C" fn(&c_int) -> c_int>>(symbol)?(&unit)
        };
        path_of_descriptor(descriptor).filter(|path| path.is_file())
    }

    #[cfg(target_os = "linux")]
    fn path_of_descriptor(descriptor: c_int) -> Option<PathBuf> {
        std::fs::read_link(format!("/proc/self/fd/{descriptor}")).ok()
    }

    #[cfg(target_os = "macos")]
    fn path_of_descriptor(descriptor: c_int) -> Option<PathBuf> {
        use std::ffi::{CStr, OsStr};
        use std::os::unix::ffi::OsStrExt;

        let mut path = [0u8; libc::PATH_MAX as usize];
        // SAFETY: it writes at most `PATH_MAX` bytes.
        let is_known = unsafe { libc::fcntl(descriptor, libc::F_GETPATH, path.as_mut_ptr()) } != -1;
        let path = CStr::from_bytes_until_nul(&path).ok().filter(|_| is_known)?;
        Some(OsStr::from_bytes(path.to_bytes()).into())
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod gfortran {
    pub(super) fn path_of(_unit: std::ffi::c_int) -> Option<std::path::PathBuf> {
        None
    }
}
