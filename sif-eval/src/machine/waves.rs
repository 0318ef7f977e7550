//! Which chunks of a batch may run at once.
//!
//! The waves depend on the batch alone, and one thread runs them in the same order as many do.
//! Every sum therefore meets its terms in one order, whatever the thread count.

use std::ops::Range;

use super::{CHUNK, Place, TILE};

/// The tiles of a chunk.
pub(super) fn tiles_of(chunk: usize, count: usize) -> Range<usize> {
    chunk * CHUNK..count.div_ceil(TILE).min((chunk + 1) * CHUNK)
}

/// Puts each chunk into the first wave in which no other writes near it.
pub(super) fn plan(count: usize, writes: &[&Place]) -> Vec<Vec<usize>> {
    let mut waves: Vec<(Vec<usize>, Footprint)> = Vec::new();
    for chunk in 0..count.div_ceil(CHUNK * TILE) {
        let footprint = Footprint::new(writes.iter().map(|place| {
            let extent = place.stream.extent_of(tiles_of(chunk, count));
            let base = ((place.buffer as u64) << 56) + place.offset as u64;
            base + extent.start as u64..base + extent.end as u64
        }));
        match waves.iter_mut().find(|(_, taken)| !taken.meets(&footprint)) {
            Some((chunks, taken)) => {
                chunks.push(chunk);
                *taken = Footprint::new(taken.0.drain(..).chain(footprint.0));
            }
            None => waves.push((vec![chunk], footprint)),
        }
    }
    waves.into_iter().map(|(chunks, _)| chunks).collect()
}

/// Disjoint ascending ranges, with the buffers laid end to end.
struct Footprint(Vec<Range<u64>>);

impl Footprint {
    fn new(ranges: impl Iterator<Item = Range<u64>>) -> Self {
        let mut ranges: Vec<_> = ranges.collect();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, merged| {
            let touches = next.start <= merged.end;
            if touches {
                merged.end = merged.end.max(next.end);
            }
            touches
        });
        Self(ranges)
    }

    fn meets(&self, other: &Self) -> bool {
        other.0.iter().any(|range| {
            let first_after = self.0.partition_point(|own| own.end <= range.start);
            self.0.get(first_after).is_some_and(|own| own.start < range.end)
        })
    }
}
