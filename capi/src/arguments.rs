//! The caller's pointers as typed arguments. Making one is unsafe; using it as the tool's
//! contract says is then safe.

use std::ffi::{c_int, c_void};

use crate::failure::{Result, Status, failure, require};

/// How a family of symbols passes logicals, strings, indices and matrices.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Convention {
    /// Four-byte logicals, blank-padded strings, indices from 1, matrices by columns.
    Fortran,
    /// The same, but one-byte logicals, and a null after each string.
    Interface,
    /// As `Interface`, but indices from 0, and matrices packed by rows.
    C,
}

impl Convention {
    fn first_index(self) -> c_int {
        c_int::from(self != Self::C)
    }
}

/// The width of the reals that a family of symbols passes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    Double,
    Single,
}

/// All that differs between the symbols of one tool.
#[derive(Clone, Copy)]
pub(crate) struct Abi {
    pub(crate) convention: Convention,
    pub(crate) precision: Precision,
}

pub(crate) trait Argument: Sized {
    /// # Safety
    /// The pointer is null, or valid for all that the tool's contract lets it read or write.
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self>;
}

#[inline]
fn not_null<T>(pointer: *mut T) -> Result<*mut T> {
    if pointer.is_null() {
        Err(failure(Status::Bounds, "an argument is a null pointer"))
    } else {
        Ok(pointer)
    }
}

#[inline]
fn start<T>(pointer: *mut T, length: usize) -> Result<*mut T> {
    if length == 0 { Ok(std::ptr::dangling_mut()) } else { not_null(pointer) }
}

impl Argument for c_int {
    #[inline]
    unsafe fn new(pointer: *mut c_void, _: Abi) -> Result<Self> {
        // SAFETY: the caller vouches for a pointer that is not null.
        Ok(unsafe { not_null(pointer)?.cast::<Self>().read() })
    }
}

impl Argument for bool {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        // SAFETY: the caller vouches for a logical of the convention's width.
        Ok(unsafe {
            match abi.convention {
                Convention::Fortran => c_int::new(pointer, abi)? != 0,
                _ => not_null(pointer)?.cast::<u8>().read() != 0,
            }
        })
    }
}

/// 0 for the objective, else a constraint's number from 1.
#[derive(Clone, Copy)]
pub(crate) struct Function(pub(crate) i64);

impl Argument for Function {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        // SAFETY: the promise is the same.
        let number = unsafe { c_int::new(pointer, abi)? };
        Ok(Self(i64::from(number) + 1 - i64::from(abi.convention.first_index())))
    }
}

/// An array or a scalar result. It may be null if the tool does not use it.
pub(crate) struct Array<T> {
    pointer: *mut T,
    pub(crate) abi: Abi,
}

pub(crate) type Integers = Array<c_int>;

/// An array of no type yet may be copied. One of a type is used up by writing to it.
impl Copy for Array<()> {}

impl Clone for Array<()> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Argument for Array<T> {
    #[inline]
    unsafe fn new(pointer: *mut c_void, abi: Abi) -> Result<Self> {
        Ok(Self { pointer: pointer.cast(), abi })
    }
}

impl<T> Array<T> {
    #[inline]
    pub(crate) fn input<'a>(&self, length: usize) -> Result<&'a [T]> {
        // SAFETY: whoever made this value vouched for the length that the tool's contract gives.
        Ok(unsafe { std::slice::from_raw_parts(start(self.pointer, length)?, length) })
    }

    #[inline]
    pub(crate) fn output<'a>(self, length: usize) -> Result<&'a mut [T]> {
        // SAFETY: as for `input`; an output overlaps nothing, and taking it uses this value up.
        Ok(unsafe { std::slice::from_raw_parts_mut(start(self.pointer, length)?, length) })
    }

    #[inline]
    pub(crate) fn set(self, value: T) -> Result {
        self.output(1).map(|place| place[0] = value)
    }

    pub(crate) fn fill(self, length: usize, values: impl IntoIterator<Item = T>) -> Result {
        self.output(length)?.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        Ok(())
    }

    /// The same array, as the type that the symbol's convention or precision gives it.
    #[inline]
    pub(crate) fn cast<U>(&self) -> Array<U> {
        Array { pointer: self.pointer.cast(), abi: self.abi }
    }
}

impl Integers {
    #[inline]
    pub(crate) fn count(self, count: usize) -> Result {
        let too_many = |_| failure(Status::Bounds, format!("{count} is too large for a 32-bit integer"));
        self.set(count.try_into().map_err(too_many)?)
    }

    /// Writes indices that are counted from 0, in the caller's convention. `u32::MAX` comes before 0.
    #[inline]
    pub(crate) fn indices(self, length: usize, indices: impl IntoIterator<Item = u32>) -> Result {
        let first = self.abi.convention.first_index();
        self.fill(length, indices.into_iter().map(|index| (index as c_int).wrapping_add(first)))
    }

    #[inline]
    pub(crate) fn copy_indices(self, indices: &[u32]) -> Result {
        self.indices(indices.len(), indices.iter().copied())
    }

    /// The caller's indices, counted from 0. Each must be below `bound`.
    pub(crate) fn read_indices(&self, length: c_int, bound: usize) -> Result<impl Iterator<Item = usize>> {
        require("the number of nonzeros", length, 0)?;
        let (first, indices) = (i64::from(self.abi.convention.first_index()), self.input(length as usize)?);
        match indices.iter().find(|&&index| !(first..first + bound as i64).contains(&index.into())) {
            Some(index) => Err(failure(Status::Bounds, format!("the index {index} is out of range"))),
            None => Ok(indices.iter().map(move |&index| (i64::from(index) - first) as usize)),
        }
    }
}

/// Logicals or characters, whose layout depends on the convention.
pub(crate) type Bytes = Array<u8>;

impl Bytes {
    pub(crate) fn logicals(self, length: usize, values: impl Iterator<Item = bool>) -> Result {
        match self.abi.convention {
            Convention::Fortran => self.cast().fill(length, values.map(c_int::from)),
            _ => self.fill(length, values.map(u8::from)),
        }
    }

    /// Writes strings, each cut or padded to `width` bytes.
    pub(crate) fn strings<'a>(self, width: usize, strings: impl ExactSizeIterator<Item = &'a str>) -> Result {
        let stride = width + usize::from(self.abi.convention != Convention::Fortran);
        for (place, string) in self.output(strings.len() * stride)?.chunks_mut(stride).zip(strings) {
            let padded = string.bytes().chain(std::iter::repeat(b' ')).take(width).chain([0]);
            place.iter_mut().zip(padded).for_each(|(place, byte)| *place = byte);
        }
        Ok(())
    }
}
