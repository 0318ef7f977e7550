//! Little-endian values in a checksummed stream of bytes.

use std::io::{self, Write};
use std::sync::Arc;

/// The error says what is wrong with the file.
pub(super) type Result<T> = std::result::Result<T, &'static str>;

pub(super) const CUT_SHORT: &str = "it ends too soon";
const BUFFER: usize = 1 << 16;

/// Keeps its first error for [`finish`](Self::finish), so that writing a value cannot fail.
pub(super) struct Writer<'a> {
    output: &'a mut dyn Write,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
    outcome: io::Result<()>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(output: &'a mut dyn Write) -> Self {
        Self { output, buffer: Vec::new(), checksum: crc32fast::Hasher::new(), outcome: Ok(()) }
    }

    #[inline]
    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER {
            self.drain();
        }
    }

    fn drain(&mut self) {
        if self.outcome.is_ok() {
            self.checksum.update(&self.buffer);
            self.outcome = self.output.write_all(&self.buffer);
        }
        self.buffer.clear();
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.drain();
        self.outcome?;
        self.output.write_all(&self.checksum.finalize().to_le_bytes())?;
        self.output.flush()
    }
}

pub(super) fn verify_checksum(file: &[u8]) -> Result<()> {
    let (contents, checksum) = file.split_last_chunk().ok_or(CUT_SHORT)?;
    let is_intact = crc32fast::hash(contents) == u32::from_le_bytes(*checksum);
    if is_intact { Ok(()) } else { Err("its checksum is wrong, so it was cut short or changed") }
}

pub(super) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub(super) fn remaining(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or(CUT_SHORT)
    }
}

/// A type with a form in the file.
pub(super) trait Stored: Sized {
    fn write(&self, writer: &mut Writer);
    fn read(reader: &mut Reader) -> Result<Self>;

    fn write_list(list: &[Self], writer: &mut Writer) {
        list.len().write(writer);
        list.iter().for_each(|item| item.write(writer));
    }

    /// Memory grows only as items are read, whatever count the file claims.
    fn read_list(reader: &mut Reader) -> Result<Vec<Self>> {
        (0..usize::read(reader)?).map(|_| Self::read(reader)).collect()
    }
}

macro_rules! numbers {
    ($($number:ty { $($lists:item)* })*) => {$(
        impl Stored for $number {
            #[inline]
            fn write(&self, writer: &mut Writer) {
                writer.bytes(&self.to_le_bytes());
            }

            #[inline]
            fn read(reader: &mut Reader) -> Result<Self> {
                let (bytes, rest) = reader.0.split_first_chunk().ok_or(CUT_SHORT)?;
                reader.0 = rest;
                Ok(Self::from_le_bytes(*bytes))
            }

            $($lists)*
        }
    )*};
}

numbers! {
    u8 {
        fn write_list(list: &[Self], writer: &mut Writer) {
            list.len().write(writer);
            list.chunks(BUFFER).for_each(|chunk| writer.bytes(chunk));
        }

        fn read_list(reader: &mut Reader) -> Result<Vec<Self>> {
            let count = usize::read(reader)?;
            let (stored, mut bytes) = (reader.bytes(count)?, super::pages::zeros(count, true)?);
            bytes.copy_from_slice(stored);
            Ok(bytes)
        }
    }
    u32 {
        fn write_list(list: &[Self], writer: &mut Writer) {
            super::arrays::write(list, |word| word, writer);
        }

        fn read_list(reader: &mut Reader) -> Result<Vec<Self>> {
            super::arrays::read(reader)
        }
    }
    f64 {
        fn write_list(list: &[Self], writer: &mut Writer) {
            super::arrays::write(list, |word| word, writer);
        }

        fn read_list(reader: &mut Reader) -> Result<Vec<Self>> {
            super::arrays::read(reader)
        }
    }
    u64 {}
}

/// A count. The size limits keep every one within 32 bits.
impl Stored for usize {
    fn write(&self, writer: &mut Writer) {
        (*self as u32).write(writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(u32::read(reader)? as usize)
    }
}

impl Stored for bool {
    fn write(&self, writer: &mut Writer) {
        u8::from(*self).write(writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        [false, true].get(usize::from(u8::read(reader)?)).copied().ok_or("a flag is neither 0 nor 1")
    }
}

impl Stored for String {
    fn write(&self, writer: &mut Writer) {
        u8::write_list(self.as_bytes(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Self::from_utf8(Vec::read(reader)?).map_err(|_| "some text is not UTF-8")
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn write(&self, writer: &mut Writer) {
        T::write_list(self, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        T::read_list(reader)
    }
}

impl<T: Stored> Stored for Option<T> {
    fn write(&self, writer: &mut Writer) {
        self.is_some().write(writer);
        self.iter().for_each(|value| value.write(writer));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        bool::read(reader)?.then(|| T::read(reader)).transpose()
    }
}

impl<T: Stored> Stored for Arc<T> {
    fn write(&self, writer: &mut Writer) {
        T::write(self, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        T::read(reader).map(Self::new)
    }
}

impl<T: Stored + Copy + Default, const N: usize> Stored for [T; N] {
    fn write(&self, writer: &mut Writer) {
        self.iter().for_each(|item| item.write(writer));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let mut items = [T::default(); N];
        for item in &mut items {
            *item = T::read(reader)?;
        }
        Ok(items)
    }
}

macro_rules! tuples {
    ($(($($position:tt: $part:ident),*))*) => {$(
        impl<$($part: Stored),*> Stored for ($($part,)*) {
            fn write(&self, writer: &mut Writer) {
                $(self.$position.write(writer);)*
            }

            fn read(reader: &mut Reader) -> Result<Self> {
                Ok(($($part::read(reader)?,)*))
            }
        }
    )*};
}

tuples!((0: A, 1: B)(0: A, 1: B, 2: C));
