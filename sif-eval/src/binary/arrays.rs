//! Long arrays of numbers, in blocks.
//!
//! A large problem comes from loops, so its arrays are a few interleaved arithmetic progressions.
//! Where their number divides the block's length, each block follows from the two before it and
//! is stored as one byte. Loading then costs little more than the page faults of the result.

use super::pages::zeros;
use super::stream::{CUT_SHORT, Reader, Result, Stored, Writer};

const BLOCK: usize = 120;

const LITERAL: u8 = 0;
const ZERO: u8 = 1;
const PREDICTED: u8 = 2;

pub(super) trait Word: Stored + bytemuck::Pod {
    fn bits(self) -> u64;
    /// From the low bits.
    fn with_bits(bits: u64) -> Self;

    /// The next term of a progression in the bits.
    #[inline(always)]
    fn after(older: Self, old: Self) -> Self {
        Self::with_bits(old.bits().wrapping_mul(2).wrapping_sub(older.bits()))
    }
}

impl Word for u32 {
    fn bits(self) -> u64 {
        self.into()
    }

    fn with_bits(bits: u64) -> Self {
        bits as u32
    }
}

impl Word for f64 {
    fn bits(self) -> u64 {
        self.to_bits()
    }

    fn with_bits(bits: u64) -> Self {
        Self::from_bits(bits)
    }
}

pub(super) fn write<T: Copy, W: Word>(items: &[T], word: impl Fn(T) -> W, writer: &mut Writer) {
    let kind = |(index, block): (usize, &[T])| {
        if block.iter().fold(0, |any, &item| any | word(item).bits()) == 0 {
            return ZERO;
        }
        let Some(start) = index.checked_sub(2) else { return LITERAL };
        let earlier = items[start * BLOCK..].iter().zip(&items[(start + 1) * BLOCK..]);
        let errors = block
            .iter()
            .zip(earlier)
            .map(|(&item, (&older, &old))| word(item).bits() ^ W::after(word(older), word(old)).bits());
        if errors.fold(0, |any, error| any | error) == 0 { PREDICTED } else { LITERAL }
    };
    let kinds: Vec<u8> = items.chunks(BLOCK).enumerate().map(kind).collect();
    items.len().write(writer);
    writer.bytes(&kinds);
    for (block, _) in items.chunks(BLOCK).zip(kinds).filter(|&(_, kind)| kind == LITERAL) {
        block.iter().for_each(|&item| word(item).write(writer));
    }
}

pub(super) fn read<W: Word>(reader: &mut Reader) -> Result<Vec<W>> {
    let count = usize::read(reader)?;
    let kinds = reader.bytes(count.div_ceil(BLOCK))?;
    let mut words = zeros::<W>(count, !kinds.contains(&ZERO))?;
    for (index, &kind) in kinds.iter().enumerate() {
        let (earlier, rest) = words.split_at_mut(index * BLOCK);
        let block = rest.chunks_mut(BLOCK).next().ok_or(CUT_SHORT)?;
        match (kind, earlier.as_chunks::<BLOCK>().0) {
            (ZERO, _) => {}
            (LITERAL, _) => {
                let mut literals = Reader::new(reader.bytes(size_of_val(block))?);
                for word in block {
                    *word = W::read(&mut literals)?;
                }
            }
            (PREDICTED, [.., older, old]) => {
                for ((word, &older), &old) in block.iter_mut().zip(older).zip(old) {
                    *word = W::after(older, old);
                }
            }
            _ => return Err("a block of an array has an impossible kind"),
        }
    }
    Ok(words)
}
