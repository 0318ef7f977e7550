//! Vectors in and out of NumPy.

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use sifopt_eval::Pattern;

pub(crate) type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// Where each row starts, and the column of each entry.
pub(crate) type Rows<'py> = (Array<'py, usize>, Array<'py, u32>);

/// A vector of the right length: the caller's own memory where that is contiguous and double precision.
pub(crate) struct Input<'py>(PyReadonlyArray1<'py, f64>);

impl<'py> Input<'py> {
    pub(crate) fn new(name: &str, object: &Bound<'py, PyAny>, length: usize) -> PyResult<Self> {
        let ready = object.cast::<PyArray1<f64>>().ok().and_then(|array| array.try_readonly().ok());
        match ready.filter(|array| array.as_slice().is_ok_and(|values| values.len() == length)) {
            Some(array) => Ok(Self(array)),
            None => Self::convert(name, object, length),
        }
    }

    fn convert(name: &str, object: &Bound<'py, PyAny>, length: usize) -> PyResult<Self> {
        let numpy = object.py().import("numpy")?;
        if numpy.call_method1("iscomplexobj", (object,))?.is_truthy()? {
            return Err(PyTypeError::new_err(format!("{name} must be real")));
        }
        let array = numpy.call_method1("array", (object, "float64"))?.cast_into::<PyArrayDyn<f64>>()?;
        if array.shape() != [length] {
            let shape = array.getattr("shape")?;
            return Err(PyValueError::new_err(format!(
                "{name} has shape {shape}, but must have shape ({length},)"
            )));
        }
        Ok(Self(array.into_any().cast_into::<PyArray1<f64>>()?.try_readonly()?))
    }

    pub(crate) fn values(&self) -> &[f64] {
        self.0.as_slice().expect("it was found or made contiguous")
    }
}

/// A new array that `fill` writes, and what `fill` returns.
pub(crate) fn filled<'py, T>(
    py: Python<'py>,
    length: usize,
    fill: impl FnOnce(&mut [f64]) -> PyResult<T>,
) -> PyResult<(T, Array<'py>)> {
    let array = PyArray1::zeros(py, length, false);
    // SAFETY: the array is new, so nothing else refers to its memory.
    let returned = fill(unsafe { array.as_slice_mut() }?)?;
    Ok((returned, array))
}

pub(crate) fn rows<'py>(py: Python<'py>, pattern: &Pattern) -> Rows<'py> {
    (PyArray1::from_slice(py, pattern.starts()), PyArray1::from_slice(py, pattern.columns()))
}
