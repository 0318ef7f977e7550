//! Which chunks of a batch may run at once, and which entries each is the first to write.
//!
//! This is a greedy graph colouring, in which two chunks are neighbours if they may write the same entry.
//! It depends on the batch alone, and one thread runs the colours in the same order as many do.
//! Every sum therefore meets its terms in one order, whatever the thread count.

use std::ops::Range;

use crate::machine::{Buffer, CHUNK, Place, TILE};

/// A chunk's write set is coarsened to this many ranges.
const MOST_RANGES: usize = 128;

/// The tiles of a chunk.
pub(crate) fn tiles_of(chunk: usize, count: usize) -> Range<usize> {
    chunk * CHUNK..count.div_ceil(TILE).min((chunk + 1) * CHUNK)
}

#[derive(Default)]
pub(crate) struct Colouring {
    /// The chunks of each colour, in the order of execution. No two of one colour write the same place.
    pub(crate) chunks: Vec<Vec<usize>>,
    /// By chunk, the ranges of derivatives near which no earlier colour writes. Cleared just before
    /// the chunk runs, they are still in the cache when it adds to them. Empty for a single chunk.
    pub(crate) fresh: Vec<Vec<Range<usize>>>,
    written: WriteSet,
}

impl Colouring {
    /// Puts each chunk into the first colour in which no other writes near it.
    pub(crate) fn new(count: usize, writes: &[&Place]) -> Self {
        if count <= CHUNK * TILE {
            return Self { chunks: vec![vec![0]], ..Self::default() };
        }
        let chunks = 0..count.div_ceil(CHUNK * TILE);
        let write_sets: Vec<_> = chunks.map(|chunk| WriteSet::of(writes, tiles_of(chunk, count))).collect();
        let mut colouring: Vec<(Vec<usize>, WriteSet)> = Vec::new();
        for (chunk, write_set) in write_sets.iter().enumerate() {
            match colouring.iter_mut().find(|(_, taken)| !taken.meets(write_set)) {
                Some((chunks, taken)) => {
                    chunks.push(chunk);
                    taken.include(write_set);
                }
                None => colouring.push((vec![chunk], write_set.clone())),
            }
        }
        let (mut fresh, mut written) = (vec![Vec::new(); write_sets.len()], WriteSet::default());
        for (chunks, taken) in &colouring {
            for &chunk in chunks {
                let ranges = write_sets[chunk].0.iter().filter(|(buffer, _)| *buffer == Buffer::Derivatives);
                fresh[chunk] = ranges.flat_map(|(_, range)| written.gaps(range.clone())).collect();
            }
            written.include(taken);
        }
        Self { chunks: colouring.into_iter().map(|(chunks, _)| chunks).collect(), fresh, written }
    }

    /// The ranges among `len` derivatives that are fresh for no chunk.
    pub(crate) fn unwritten(&self, len: usize) -> impl Iterator<Item = Range<usize>> {
        self.written.gaps(0..len)
    }
}

/// A superset of the entries that some chunks write, as disjoint ascending ranges.
#[derive(Clone, Default)]
struct WriteSet(Vec<(Buffer, Range<usize>)>);

impl WriteSet {
    fn of(writes: &[&Place], tiles: Range<usize>) -> Self {
        let mut write_set = Self::default();
        for &Place { buffer, offset, stream } in writes {
            let extents = stream.extents_of(tiles.clone());
            write_set.0.extend(extents.map(|extent| (*buffer, offset + extent.start..offset + extent.end)));
        }
        for bridged in std::iter::successors(Some(0), |bridged| Some(4 * bridged + 16)) {
            write_set.merge(bridged);
            if write_set.0.len() <= MOST_RANGES {
                break;
            }
        }
        write_set
    }

    /// Sorts the ranges, and joins those that are no more than `bridged` apart.
    fn merge(&mut self, bridged: usize) {
        self.0.sort_by_key(|(buffer, range)| (*buffer, range.start));
        self.0.dedup_by(|(buffer, next), (merged_buffer, merged)| {
            let touches = buffer == merged_buffer && next.start <= merged.end + bridged;
            if touches {
                merged.end = merged.end.max(next.end);
            }
            touches
        });
    }

    fn include(&mut self, other: &Self) {
        self.0.extend_from_slice(&other.0);
        self.merge(0);
    }

    fn overlapping(&self, buffer: Buffer, range: Range<usize>) -> impl Iterator<Item = &Range<usize>> {
        let first = self.0.partition_point(|own| (own.0, own.1.end) <= (buffer, range.start));
        self.0[first..]
            .iter()
            .take_while(move |own| own.0 == buffer && own.1.start < range.end)
            .map(|own| &own.1)
    }

    fn meets(&self, other: &Self) -> bool {
        other.0.iter().any(|(buffer, range)| self.overlapping(*buffer, range.clone()).next().is_some())
    }

    /// The parts of a range of derivatives that it does not hold.
    fn gaps(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let held = self.overlapping(Buffer::Derivatives, range.clone()).cloned();
        let gaps = held
            .chain(std::iter::once(range.end..range.end))
            .scan(range.start, |start, held| Some(std::mem::replace(start, held.end)..held.start));
        gaps.filter(|gap| !gap.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::machine::Stream;

    /// A band, with every thousandth entry far away, as at the edge of a grid.
    #[test]
    fn a_band_takes_two_colours_which_clear_each_entry_once() {
        let count = 5 * CHUNK * TILE;
        let index = |at: usize| if at.is_multiple_of(1000) { 2 * count + at / 1000 } else { at } as u32;
        let stream = Arc::new(Stream::new(&(0..count).map(index).collect::<Vec<_>>()));
        let places = [3, 4].map(|offset| Place::new(Buffer::Derivatives, offset, &stream));
        let colouring = Colouring::new(count, &places.each_ref());
        assert_eq!(colouring.chunks, [vec![0, 2, 4], vec![1, 3]]);
        let mut times = vec![0; 3 * count];
        let ranges = colouring.fresh.iter().flatten().cloned().chain(colouring.unwritten(3 * count));
        ranges.flatten().for_each(|entry| times[entry] += 1);
        assert!(times.iter().all(|&times| times == 1));
    }
}
