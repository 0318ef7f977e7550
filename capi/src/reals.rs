//! The caller's arrays of reals. Tools compute in double precision; these widen what they read
//! from a single-precision caller, and round what they write.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{c_int, c_void};

use crate::arguments::{Abi, Argument, Array, Convention, Precision};
use crate::failure::{Result, require, reserve};

impl Argument for f64 {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        // SAFETY: the promise is the same.
        Ok(unsafe { Input::new(pointer, abi) }?.view(1)?.get(0))
    }
}

/// An array that is only read, so that two tools in one call may share it. It may be null if the
/// tool does not use it.
#[derive(Clone, Copy)]
pub(crate) struct Input(Array<()>);

impl Argument for Input {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        // SAFETY: the promise is the same.
        unsafe { Array::new(pointer, abi) }.map(Self)
    }
}

impl Input {
    /// For a tool that reads only a few of the entries.
    #[inline]
    pub(crate) fn view<'a>(self, length: usize) -> Result<View<'a>> {
        Ok(match self.0.abi.precision {
            Precision::Double => View::Double(self.0.cast().input(length)?),
            Precision::Single => View::Single(self.0.cast().input(length)?),
        })
    }

    #[inline]
    pub(crate) fn input<'a>(self, length: usize) -> Result<&'a [f64]> {
        match self.view(length)? {
            View::Double(values) => Ok(values),
            View::Single(values) => widened(values),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Double(&'a [f64]),
    Single(&'a [f32]),
}

impl<'a> View<'a> {
    #[inline]
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Double(values) => values.len(),
            Self::Single(values) => values.len(),
        }
    }

    /// An entry, or 0 beyond the end.
    #[inline]
    pub(crate) fn get(self, index: usize) -> f64 {
        match self {
            Self::Double(values) => values.get(index).copied().unwrap_or(0.0),
            Self::Single(values) => values.get(index).copied().unwrap_or(0.0).into(),
        }
    }

    /// Extended with zeros.
    pub(crate) fn padded(self, length: usize) -> Cow<'a, [f64]> {
        match self {
            Self::Double(values) if values.len() == length => values.into(),
            _ => (0..length).map(|index| self.get(index)).collect(),
        }
    }
}

/// An array or a scalar result. It may be null if the tool does not use it.
pub(crate) struct Reals(Array<()>);

impl Argument for Reals {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        // SAFETY: the promise is the same.
        unsafe { Array::new(pointer, abi) }.map(Self)
    }
}

impl Reals {
    /// For a tool that writes only some of the entries.
    #[inline]
    pub(crate) fn places<'a>(self, length: usize) -> Result<Places<'a>> {
        Ok(match self.0.abi.precision {
            Precision::Double => Places::Double(self.0.cast().output(length)?),
            Precision::Single => Places::Single(self.0.cast().output(length)?),
        })
    }

    /// For a tool that overwrites every entry.
    #[inline]
    pub(crate) fn output<'a>(self, length: usize) -> Result<&'a mut [f64]> {
        match self.places(length)? {
            Places::Double(values) => Ok(values),
            Places::Single(values) => double_copy(length, values),
        }
    }

    #[inline]
    pub(crate) fn set(self, value: f64) -> Result {
        self.places(1).map(|mut place| place.set(0, value))
    }

    pub(crate) fn fill(self, length: usize, values: impl IntoIterator<Item = f64>) -> Result {
        let mut places = self.places(length)?;
        (0..length).zip(values).for_each(|(index, value)| places.set(index, value));
        Ok(())
    }

    /// A matrix of zeros, in an array whose leading dimension is called `name`.
    pub(crate) fn zeros<'a>(
        self,
        [rows, columns]: [usize; 2],
        name: &str,
        leading: c_int,
    ) -> Result<Matrix<'a>> {
        require(name, leading, rows)?;
        let by_rows = self.0.abi.convention == Convention::C;
        let (stride, lines, length) =
            if by_rows { (columns, rows, columns) } else { (leading as usize, columns, rows) };
        let mut entries =
            self.places(if lines == 0 || length == 0 { 0 } else { (lines - 1) * stride + length })?;
        if length > 0 {
            (0..lines).for_each(|line| entries.clear(line * stride..line * stride + length));
        }
        Ok(Matrix { entries, strides: if by_rows { [stride, 1] } else { [1, stride] } })
    }
}

pub(crate) enum Places<'a> {
    Double(&'a mut [f64]),
    Single(&'a mut [f32]),
}

impl Places<'_> {
    #[inline]
    pub(crate) fn set(&mut self, index: usize, value: f64) {
        match self {
            Self::Double(values) => values[index] = value,
            Self::Single(values) => values[index] = value as f32,
        }
    }

    pub(crate) fn clear(&mut self, range: std::ops::Range<usize>) {
        match self {
            Self::Double(values) => values[range].fill(0.0),
            Self::Single(values) => values[range].fill(0.0),
        }
    }
}

thread_local! {
    /// The running tool's double-precision copies, each with the caller's array that it is to be rounded
    /// into, which is empty for an input. Kept here, they cost a double-precision caller nothing.
    static COPIES: RefCell<Vec<(Vec<f64>, *mut [f32])>> = const { RefCell::new(Vec::new()) };
}

#[cold]
fn double_copy<'a>(length: usize, destination: *mut [f32]) -> Result<&'a mut [f64]> {
    let mut copy = Vec::new();
    reserve("a copy in double precision", &mut copy, length)?;
    let start = copy.as_mut_ptr();
    COPIES.with_borrow_mut(|copies| copies.push((copy, destination)));
    // SAFETY: the copy's buffer stays where it is until `round_results`, after the tool has returned.
    Ok(unsafe { std::slice::from_raw_parts_mut(start, length) })
}

#[cold]
fn widened<'a>(values: &[f32]) -> Result<&'a [f64]> {
    let copy = double_copy(values.len(), &mut [])?;
    copy.iter_mut().zip(values).for_each(|(place, &value)| *place = value.into());
    Ok(copy)
}

/// Ends a single-precision call.
///
/// # Safety
/// The tool has returned, and its caller's arrays are still valid.
pub(crate) unsafe fn round_results() {
    // The thread may be past the end of its local storage. The tool has then failed.
    for (copy, destination) in COPIES.try_with(RefCell::take).unwrap_or_default() {
        // SAFETY: the caller's promise.
        let places = unsafe { &mut *destination };
        places.iter_mut().zip(copy).for_each(|(place, value)| *place = value as f32);
    }
}

/// A dense matrix of the caller's.
pub(crate) struct Matrix<'a> {
    entries: Places<'a>,
    strides: [usize; 2],
}

impl Matrix<'_> {
    pub(crate) fn set(&mut self, row: u32, column: u32, value: f64) {
        self.entries.set(row as usize * self.strides[0] + column as usize * self.strides[1], value);
    }
}
