//! A solve that Python can watch and interrupt.

use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pythonize::pythonize;
use sifopt::shared::minimize;
use sifopt_solver::{Iteration, Observer, Settings};

use crate::workspace::Pool;
use crate::{exception, text_of};

/// Python sees Ctrl-C only when it is asked, and asking takes the GIL from other threads.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(100);

struct Watcher {
    callback: Option<Py<PyAny>>,
    checked: Instant,
    /// Whether the callback asked to stop; or what it, or a signal handler, raised.
    is_stopped: PyResult<bool>,
}

pub(crate) fn solve<'py>(
    py: Python<'py>,
    pool: &Pool,
    (x, y): (&[f64], &[f64]),
    settings: &Settings,
    callback: Option<Py<PyAny>>,
) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
    let mut watcher = Watcher { callback, checked: Instant::now(), is_stopped: Ok(false) };
    // Copied, since a callback may write to the caller's arrays.
    let (x, y) = (x.to_vec(), y.to_vec());
    let solved = pool.lend(|workspace| {
        py.detach(|| {
            minimize(
                &pool.problem,
                workspace.evaluator_for_products(),
                (Some(&x), Some(&y)),
                settings,
                &mut watcher,
            )
        })
    });
    watcher.is_stopped?;
    let (mut solution, warnings) = solved.map_err(exception)?.map_err(exception)?;
    let (x, y) = (std::mem::take(&mut solution.x), std::mem::take(&mut solution.y));
    let fields = pythonize(py, &solution)?;
    fields.set_item("x", x.into_pyarray(py))?;
    fields.set_item("y", y.into_pyarray(py))?;
    Ok((fields, warnings.iter().map(text_of).collect()))
}

impl Observer for Watcher {
    fn observe(&mut self, iteration: &Iteration<'_>) {
        let (Some(callback), Ok(false)) = (&self.callback, &self.is_stopped) else { return };
        self.is_stopped = Python::attach(|py| {
            let fields = pythonize(py, iteration)?;
            fields.set_item("x", PyArray1::from_slice(py, iteration.x))?;
            fields.set_item("radii", PyArray1::from_slice(py, iteration.radii))?;
            callback.bind(py).call1((fields,))?.is_truthy()
        });
    }

    fn should_stop(&mut self) -> bool {
        if matches!(self.is_stopped, Ok(false)) && self.checked.elapsed() > BETWEEN_SIGNAL_CHECKS {
            self.checked = Instant::now();
            self.is_stopped = Python::attach(|py| py.check_signals()).map(|()| false);
        }
        !matches!(self.is_stopped, Ok(false))
    }
}
