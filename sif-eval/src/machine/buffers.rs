//! The arrays that a pipeline reads and writes.

use std::marker::PhantomData;

use super::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Buffer {
    /// Read only: the point.
    X,
    /// Read only: the vector that the Hessian multiplies.
    V,
    /// Read only: the multipliers.
    Y,
    /// The value of each row, or their sum.
    Values,
    /// Gradient, Jacobian, Hessian or product entries.
    Derivatives,
    /// The weights and vectors of the rank-one terms of two-stage groups.
    Outer,
    /// Passes values from one batch to the next.
    Work,
    /// Passes values from a product to further products at its point.
    Cache,
}

pub(super) const BUFFERS: usize = Buffer::Cache as usize + 1;

impl Buffer {
    #[inline(always)]
    pub(super) fn is_writable(self) -> bool {
        self >= Self::Values
    }
}

/// Borrowed buffers. Those not given are empty.
pub(crate) struct Buffers<'a> {
    starts: [*mut f64; BUFFERS],
    lens: [usize; BUFFERS],
    borrows: PhantomData<&'a mut [f64]>,
}

// SAFETY: only unsafe code writes through `Buffers`, and it keeps each thread's places apart.
unsafe impl Sync for Buffers<'_> {}

impl<'a> Buffers<'a> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { starts: [std::ptr::null_mut(); BUFFERS], lens: [0; BUFFERS], borrows: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn reading(mut self, buffer: Buffer, values: &'a [f64]) -> Self {
        assert!(!buffer.is_writable());
        (self.starts[buffer as usize], self.lens[buffer as usize]) =
            (values.as_ptr().cast_mut(), values.len());
        self
    }

    #[inline(always)]
    pub(crate) fn writing(mut self, buffer: Buffer, values: &'a mut [f64]) -> Self {
        (self.starts[buffer as usize], self.lens[buffer as usize]) = (values.as_mut_ptr(), values.len());
        self
    }

    #[inline(always)]
    pub(super) fn holds(&self, lens: &[usize; BUFFERS]) -> bool {
        self.lens.iter().zip(lens).fold(true, |holds, (len, needed)| holds & (len >= needed))
    }

    #[inline(always)]
    pub(super) fn start(&self, buffer: Buffer) -> *mut f64 {
        self.starts[buffer as usize]
    }

    #[inline(always)]
    pub(super) fn base(&self, place: &Place) -> *mut f64 {
        self.start(place.buffer).wrapping_add(place.offset)
    }

    /// The buffers' starts, in order.
    #[inline(always)]
    pub(super) fn table(&self) -> *const u8 {
        self.starts.as_ptr().cast()
    }

    #[inline(always)]
    pub(super) fn contents(&mut self, buffer: Buffer) -> &mut [f64] {
        assert!(buffer.is_writable());
        match self.lens[buffer as usize] {
            0 => &mut [],
            // SAFETY: `writing` borrowed it for as long as `self` lives, and `&mut self` excludes other uses.
            len => unsafe { std::slice::from_raw_parts_mut(self.start(buffer), len) },
        }
    }
}
