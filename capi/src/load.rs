//! Reads a problem by its file or its name, with the settings that the environment gives.

use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};

use sifopt_collection::{Caching, Location, parse_assignment};
use sifopt_eval::{Derivatives, EvaluatorSettings, Options, Problem};

use crate::failure::{Result, Status, diagnosed, failure};

/// # Safety
/// The pointer is null or addresses a string that ends in a null.
pub(crate) unsafe fn text(pointer: *const c_char) -> Option<&'static [u8]> {
    // SAFETY: the caller vouches for a pointer that is not null.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// Fortran pads a name with blanks.
pub(crate) fn path(name: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name.trim_ascii_end()).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(name.trim_ascii_end()).into_owned().into();
}

pub(crate) fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().into_owned()).filter(|value| !value.is_empty())
}

/// `parameters` is a list such as `N=100,M=3`.
pub(crate) fn problem(path: &Path, parameters: &str) -> Result<Problem> {
    let refused = |message| failure(Status::Unavailable, format!("{}: {message}", path.display()));
    let mut options = Options::default();
    if let Some(dialect) = variable("SIFOPT_DIALECT") {
        options.dialect = Some(dialect.parse().map_err(|cause| refused(format!("SIFOPT_DIALECT: {cause}")))?);
    }
    for setting in parameters.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
        let malformed = |_| refused(format!("the parameter {setting:?} is not NAME=VALUE"));
        options.parameters.push(parse_assignment(setting).map_err(malformed)?);
    }
    let location = Location::find(path).map_err(|error| {
        let help = error.help().map(|help| format!("; {help}")).unwrap_or_default();
        failure(Status::Unavailable, format!("{error}{help}"))
    })?;
    // A library leaves no files in its caller's home.
    let loaded = sifopt_collection::load(&location, &options, Caching::Off);
    loaded.map(|loaded| loaded.problem).map_err(|error| diagnosed(Status::Unavailable, &error))
}

pub(crate) fn settings() -> Result<EvaluatorSettings> {
    let refused = |message| failure(Status::Unavailable, message);
    let mut settings = EvaluatorSettings::default();
    settings.derivatives = match variable("SIFOPT_DERIVATIVES").as_deref() {
        None | Some("auto") => Derivatives::Auto,
        Some("file") => Derivatives::File,
        Some(_) => return Err(refused("SIFOPT_DERIVATIVES must be `auto` or `file`")),
    };
    if let Some(threads) = variable("SIFOPT_THREADS") {
        settings.threads = threads.parse().map_err(|_| refused("SIFOPT_THREADS must be a whole number"))?;
    }
    Ok(settings)
}
