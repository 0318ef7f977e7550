//! `sifopt._native`: the Rust side of the Python package. `sifopt/_native.pyi` gives its types.

mod arrays;
mod campaign;
mod files;
mod problem;
mod residuals;
mod solve;
mod workspace;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use sifopt::shared::{Failure, Program, render};
use sifopt_eval::Diagnostic;

pyo3::import_exception!(sifopt._errors, SifError);

fn text_of(diagnostic: &Diagnostic) -> String {
    let text = render(diagnostic, false);
    text.trim_start_matches("error: ").trim_start_matches("warning: ").trim_end().to_owned()
}

fn exception(failure: impl Into<Failure>) -> PyErr {
    let failure = failure.into();
    let fault = failure.diagnostic();
    let (file, help) = (fault.file().map(str::to_owned), fault.help().map(str::to_owned));
    SifError::new_err((text_of(fault), fault.code().to_owned(), file, fault.line(), fault.column(), help))
}

/// Options from a dictionary, by the names that their Rust declaration gives them.
fn options<T: DeserializeOwned>(dictionary: &Bound<'_, PyAny>) -> PyResult<T> {
    pythonize::depythonize(dictionary)
        .map_err(|error| PyValueError::new_err(error.to_string().replace("field", "option")))
}

/// Says which file this module is, and which Python runs it.
#[pyfunction]
fn embed(library: PathBuf, python: PathBuf) {
    // `-m` would put the current folder, which may hold anything, on the module path.
    let script = "import sys; sys.path[:] = filter(None, sys.path); from sifopt.__main__ import main; main()";
    Program::embed(library, python, vec!["-c".into(), script.into()]);
}

/// Raises unless `bytes` more would fit in memory.
#[pyfunction]
fn check_memory(what: &str, bytes: u64) -> PyResult<()> {
    sifopt_eval::memory::check(what, bytes).map_err(exception)
}

/// Runs the command line and returns its exit code.
#[pyfunction]
fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sifopt::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::campaign::{History, Results, measure, reference_objectives};
    #[pymodule_export]
    use super::files::{cached, digest, find, problems_in, source_text, uncache};
    #[pymodule_export]
    use super::problem::{Problem, from_bytes, load};
    #[pymodule_export]
    use super::{check_memory, embed, run};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
