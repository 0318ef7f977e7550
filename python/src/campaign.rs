//! What a campaign in Python shares with `sifopt bench`: the results file, the test and the history.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyFloat, PyList};
use pythonize::{depythonize, pythonize};
use serde::ser::{Error, Serialize, Serializer};
use serde_json::Value;
use sifopt::shared::{self, ResultsFile};

use crate::exception;
use crate::problem::Problem;

type Object<'py> = Bound<'py, PyAny>;

/// A results file, open for adding rows.
#[pyclass(module = "sifopt._native")]
pub(crate) struct Results {
    file: ResultsFile,
    held: Vec<Value>,
}

#[pymethods]
impl Results {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let (file, held) = py.detach(|| ResultsFile::open(&path)).map_err(exception)?;
        Ok(Self { file, held })
    }

    /// The rows that the file held when it was opened.
    fn held<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(pythonize(py, &self.held)?)
    }

    /// Returns the row as it will be read back.
    fn append<'py>(&mut self, row: Object<'py>) -> PyResult<Object<'py>> {
        let py = row.py();
        let line = ResultsFile::line(&Tree(row)).map_err(exception)?;
        py.detach(|| self.file.append(&line)).map_err(exception)?;
        py.import("json")?.call_method1("loads", (line,))
    }
}

/// Python's data, with the order of its keys and the numbers that are not finite, both of which a `Value` loses.
struct Tree<'py>(Object<'py>);

impl Serialize for Tree<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Ok(dictionary) = self.0.cast::<PyDict>() {
            serializer.collect_map(dictionary.iter().map(|(key, value)| (key.to_string(), Tree(value))))
        } else if let Ok(list) = self.0.cast::<PyList>() {
            serializer.collect_seq(list.iter().map(Tree))
        } else if let Ok(number) = self.0.cast::<PyFloat>() {
            serializer.serialize_f64(number.value())
        } else {
            depythonize::<Value>(&self.0).map_err(S::Error::custom)?.serialize(serializer)
        }
    }
}

/// Whether `x` and `y` pass the solver's test, and the keys of a row that say how nearly.
#[pyfunction]
pub(crate) fn measure<'py>(
    problem: &Problem,
    x: &Object<'py>,
    y: &Object<'py>,
    tolerance: f64,
) -> PyResult<(bool, Bound<'py, PyDict>)> {
    let (py, x, y) = (x.py(), problem.variables("x", x)?, problem.multipliers("y", y)?);
    let (x, y) = (x.values(), y.values());
    let (objective, error) =
        problem.detached(py, |workspace| shared::measure(&problem.0.problem, workspace.evaluator(), x, y))?;
    let keys =
        [("objective", objective), ("optimality", error.optimality), ("infeasibility", error.infeasibility)];
    Ok((error.passes(tolerance), keys.into_py_dict(py)?))
}

/// The objective at the start, and the one that the file claims for a solution.
#[pyfunction]
pub(crate) fn reference_objectives(py: Python<'_>, problem: &Problem) -> PyResult<(f64, Option<f64>)> {
    let data = &problem.0.problem;
    let start = problem.detached(py, |workspace| shared::start_objective(data, workspace.evaluator()))?;
    Ok((start, data.known_objective()))
}

/// The lowest feasible objective against the count of function values.
#[pyclass(module = "sifopt._native")]
pub(crate) struct History {
    entries: shared::History,
    tolerance: f64,
}

#[pymethods]
impl History {
    #[new]
    fn new(tolerance: f64) -> Self {
        Self { entries: shared::History::default(), tolerance }
    }

    /// Keeps the GIL, so that the threads of one solver take turns.
    fn visit(&mut self, problem: &Problem, x: &Object, values: u64) -> PyResult<()> {
        let (pool, x) = (&problem.0, problem.variables("x", x)?);
        pool.lend(|workspace| {
            self.entries.visit(&pool.problem, workspace.evaluator(), x.values(), values, self.tolerance)
        })
        .map_err(exception)
    }

    fn entries<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(pythonize(py, &self.entries)?)
    }
}
