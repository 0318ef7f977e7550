//! A problem's data and functions, as plain arrays.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pythonize::pythonize;
use sifopt::shared::{Reading, information};
use sifopt_collection::Location;
use sifopt_eval::{Constrained, PartiallySeparable, memory};

use crate::arrays::{Array, Input, Rows, filled, rows};
use crate::workspace::{Pool, Workspace};
use crate::{exception, options, solve, text_of};

type Object<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "sifopt._native")]
pub(crate) struct Problem(pub(crate) Pool);

/// The problem, and the warnings about it.
#[pyfunction]
pub(crate) fn load(
    problem: PathBuf,
    reading: &Object,
    evaluating: &Object,
) -> PyResult<(Problem, Vec<String>)> {
    let (py, reading, evaluating) = (reading.py(), options::<Reading>(reading)?, options(evaluating)?);
    let loaded = py.detach(|| reading.load(&Location::find(&problem)?)).map_err(exception)?;
    Ok((Problem(Pool::new(loaded.problem, evaluating)), loaded.warnings.iter().map(text_of).collect()))
}

#[pyfunction]
pub(crate) fn from_bytes(bytes: &[u8], evaluating: &Object) -> PyResult<Problem> {
    let problem = evaluating.py().detach(|| sifopt_eval::Problem::from_bytes(bytes)).map_err(exception)?;
    Ok(Problem(Pool::new(problem, options(evaluating)?)))
}

impl Problem {
    /// Runs `work` while other Python threads run too.
    pub(crate) fn detached<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Workspace) -> T + Send,
    ) -> PyResult<T> {
        self.0.lend(|workspace| py.detach(|| work(workspace))).map_err(exception)
    }

    pub(crate) fn variables<'py>(&self, name: &str, object: &Object<'py>) -> PyResult<Input<'py>> {
        Input::new(name, object, self.0.problem.n())
    }

    pub(crate) fn multipliers<'py>(&self, name: &str, object: &Object<'py>) -> PyResult<Input<'py>> {
        Input::new(name, object, self.0.problem.m())
    }

    /// What `work` returns at `x`, and the `length` values that it writes.
    fn evaluate<'py, T: Send>(
        &self,
        x: &Object<'py>,
        length: usize,
        work: impl FnOnce(&mut Workspace, &[f64], &mut [f64]) -> T + Send,
    ) -> PyResult<(T, Array<'py>)> {
        let (py, x) = (x.py(), self.variables("x", x)?);
        let x = x.values();
        filled(py, length, |values| self.detached(py, |workspace| work(workspace, x, values)))
    }

    fn elemental_entries(&self, py: Python<'_>) -> PyResult<usize> {
        self.detached(py, |workspace| workspace.evaluator().nusetup().nonzeros())
    }
}

#[pymethods]
impl Problem {
    fn information<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        Ok(pythonize(py, &information(&self.0.problem))?)
    }

    /// What `from_bytes` takes.
    fn state<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>, Object<'py>)> {
        Ok((PyBytes::new(py, &py.detach(|| self.0.problem.to_bytes())), pythonize(py, &self.0.evaluating)?))
    }

    /// The start, and the lower and upper bounds.
    fn variable_arrays<'py>(&self, py: Python<'py>) -> [Array<'py>; 3] {
        let problem = &self.0.problem;
        [problem.start(), problem.lower(), problem.upper()].map(|values| PyArray1::from_slice(py, values))
    }

    /// The multipliers, and the lower and upper bounds.
    fn constraint_arrays<'py>(&self, py: Python<'py>) -> [Array<'py>; 3] {
        let problem = &self.0.problem;
        let arrays = [problem.multipliers(), problem.constraint_lower(), problem.constraint_upper()];
        arrays.map(|values| PyArray1::from_slice(py, values))
    }

    fn variable_names(&self) -> Vec<&str> {
        (0..self.0.problem.n()).map(|index| self.0.problem.variable_name(index)).collect()
    }

    fn constraint_names(&self) -> Vec<&str> {
        (0..self.0.problem.m()).map(|index| self.0.problem.constraint_name(index)).collect()
    }

    /// The indices of the zero-one variables, and of the other integer ones.
    fn marked_variables(&self) -> [Vec<u32>; 2] {
        let variables = &self.0.problem.model().variables;
        [&variables.zero_one, &variables.integer]
            .map(|marked| marked.iter().map(|variable| variable.0).collect())
    }

    fn linear_constraints<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, bool>> {
        Ok(self.detached(py, |workspace| workspace.evaluator().linear_constraints())?.into_pyarray(py))
    }

    fn value(&self, x: &Object) -> PyResult<f64> {
        let (py, x) = (x.py(), self.variables("x", x)?);
        let x = x.values();
        self.detached(py, |workspace| workspace.evaluator().value(x))
    }

    fn gradient<'py>(&self, x: &Object<'py>) -> PyResult<(f64, Array<'py>)> {
        self.evaluate(x, self.0.problem.n(), |workspace, x, g| workspace.evaluator().gradient(x, g))
    }

    fn constraints<'py>(&self, x: &Object<'py>) -> PyResult<Array<'py>> {
        Ok(self.evaluate(x, self.0.problem.m(), |workspace, x, c| workspace.evaluator().constraints(x, c))?.1)
    }

    fn jacobian_pattern<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        Ok(rows(py, &*self.detached(py, |workspace| workspace.evaluator().jacobian_pattern())?))
    }

    /// The constraints, and the Jacobian's entries.
    fn jacobian<'py>(&self, x: &Object<'py>) -> PyResult<(Array<'py>, Array<'py>)> {
        let (entries, c) = self.evaluate(x, self.0.problem.m(), |workspace, x, c| {
            let mut entries = vec![0.0; workspace.evaluator().jacobian_pattern().nonzeros()];
            workspace.evaluator().jacobian(x, c, &mut entries);
            entries
        })?;
        Ok((c, entries.into_pyarray(x.py())))
    }

    /// The row and the column of each entry of the lower triangle.
    fn hessian_pattern<'py>(&self, py: Python<'py>) -> PyResult<[Array<'py, u32>; 2]> {
        let places = self.detached(py, |workspace| {
            let (rows, columns) = workspace.evaluator().hessian_entries();
            memory::check(format_args!("a Hessian with {} entries", rows.len()), 8 * rows.len() as u64)
                .map(|()| [rows.to_vec(), columns.to_vec()])
        })?;
        Ok(places.map_err(exception)?.map(|indices| indices.into_pyarray(py)))
    }

    /// The entries of `hessian_pattern`.
    fn hessian<'py>(&self, x: &Object<'py>, weight: f64, y: &Object<'py>) -> PyResult<Array<'py>> {
        let (py, x, y) = (x.py(), self.variables("x", x)?, self.multipliers("y", y)?);
        let (x, y) = (x.values(), y.values());
        let entries = self.detached(py, |workspace| {
            let count = workspace.evaluator().hessian_entries().0.len();
            memory::check(format_args!("a Hessian with {count} entries"), 8 * count as u64).map(|()| {
                let mut entries = vec![0.0; count];
                workspace.evaluator().hessian_values(x, weight, Some(y), &mut entries);
                entries
            })
        })?;
        Ok(entries.map_err(exception)?.into_pyarray(py))
    }

    fn product<'py>(
        &self,
        x: &Object<'py>,
        weight: f64,
        y: &Object<'py>,
        v: &Object<'py>,
    ) -> PyResult<Array<'py>> {
        let (y, v) = (self.multipliers("y", y)?, self.variables("v", v)?);
        let (y, v) = (y.values(), v.values());
        Ok(self.evaluate(x, v.len(), |workspace, x, product| workspace.product(x, weight, y, v, product))?.1)
    }

    /// A problem whose constraint functions, less their lower bounds, are this one's residuals.
    fn least_squares(&self, py: Python<'_>) -> PyResult<Self> {
        py.detach(|| crate::residuals::of(&self.0)).map(Self).map_err(exception)
    }

    fn nusetup<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        Ok(rows(py, &*self.detached(py, |workspace| workspace.evaluator().nusetup())?))
    }

    fn nufn<'py>(&self, x: &Object<'py>) -> PyResult<Array<'py>> {
        let elements = self.detached(x.py(), |workspace| workspace.evaluator().nusetup().height())?;
        Ok(self.evaluate(x, elements, |workspace, x, values| workspace.evaluator().nufn(x, values))?.1)
    }

    fn nugr<'py>(&self, x: &Object<'py>) -> PyResult<Array<'py>> {
        let length = self.elemental_entries(x.py())?;
        Ok(self.evaluate(x, length, |workspace, x, entries| workspace.evaluator().nugr(x, entries))?.1)
    }

    fn nuprd<'py>(&self, x: &Object<'py>, v: &Object<'py>) -> PyResult<Array<'py>> {
        let (length, v) = (self.elemental_entries(x.py())?, self.variables("v", v)?);
        let v = v.values();
        Ok(self
            .evaluate(x, length, |workspace, x, entries| {
                workspace.evaluator_for_products().nuprd(x, v, entries)
            })?
            .1)
    }

    /// The solution as a dictionary, and the warnings about it.
    fn solve<'py>(
        &self,
        x0: &Object<'py>,
        y0: &Object<'py>,
        settings: &Object<'py>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<(Object<'py>, Vec<String>)> {
        let (x, y) = (self.variables("x0", x0)?, self.multipliers("y0", y0)?);
        solve::solve(x0.py(), &self.0, (x.values(), y.values()), &options(settings)?, callback)
    }
}
