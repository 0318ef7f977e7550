//! Problem files and the cache.

use std::path::PathBuf;

use pyo3::prelude::*;
use pythonize::pythonize;
use sifopt_collection::{Cache, Entry, Location};

use crate::exception;

/// The name and the file of each problem in a folder; by default of those that `sifopt list` shows.
#[pyfunction]
pub(crate) fn problems_in(folder: Option<PathBuf>) -> PyResult<Vec<(String, String)>> {
    let locations =
        folder.map_or_else(Location::collection, |folder| Location::all_in(&folder)).map_err(exception)?;
    Ok(locations.iter().map(|location| (location.stem(), location.lasting_name())).collect())
}

/// A problem's name and its file.
#[pyfunction]
pub(crate) fn find(problem: PathBuf) -> PyResult<(String, String)> {
    let location = Location::find(&problem).map_err(exception)?;
    Ok((location.stem(), location.lasting_name()))
}

/// The text of a problem; none for a `.sifb` file.
#[pyfunction]
pub(crate) fn source_text(problem: PathBuf) -> PyResult<String> {
    Location::find(&problem).and_then(|location| sifopt_collection::source_text(&location)).map_err(exception)
}

/// The hash of a problem file that `sifopt bench` writes.
#[pyfunction]
pub(crate) fn digest(problem: PathBuf) -> PyResult<String> {
    Ok(sifopt::shared::digest(&Location::find(&problem).map_err(exception)?))
}

fn entries() -> PyResult<Vec<Entry>> {
    Cache::from_environment().and_then(|cache| cache.entries()).map_err(exception)
}

/// The entries of the cache, as `sifopt cache list --json` gives them.
#[pyfunction]
pub(crate) fn cached(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    Ok(pythonize(py, &entries()?)?)
}

/// Deletes those of `files` that are entries of the cache.
#[pyfunction]
pub(crate) fn uncache(files: Vec<PathBuf>) -> PyResult<()> {
    entries()?
        .iter()
        .filter(|entry| files.contains(&entry.file))
        .try_for_each(Entry::remove)
        .map_err(exception)
}
