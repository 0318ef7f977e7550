//! Which loads and stores generated code makes itself, straight from and to the buffers.
//!
//! A cursor is a pointer that moves by a fixed step from lane to lane. Places that keep a fixed
//! distance apart, as a stencil's do, share one. A tile is cut into spans wherever a cursor jumps.

use rustc_hash::FxHashMap;
use sifopt_parser::ragged::Ragged;

use crate::machine::batch::Batch;
use crate::machine::stream::PiecewiseStride;
use crate::machine::{Buffer, Place, TILE};

/// Each takes one of the processor's registers.
pub(crate) const MOST_CURSORS: usize = 8;
/// Shorter spans on average cost more than copying through tiles.
const SHORTEST_MEAN_SPAN: usize = 12;
/// A vector that is loaded this near to one just stored has to wait for it to reach the cache.
const NEAR: usize = 16;

pub(crate) struct Cursor {
    pub(crate) buffer: Buffer,
    pub(crate) step: isize,
}

/// A place by its distance from a cursor, in numbers.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub(crate) cursor: usize,
    pub(crate) offset: isize,
    pub(crate) step: isize,
}

#[derive(Default)]
pub(crate) struct Cursors {
    pub(crate) cursors: Vec<Cursor>,
    /// By the batch's inputs and outputs.
    pub(crate) inputs: Vec<Option<Access>>,
    pub(crate) outputs: Vec<Option<Access>>,
    /// For each span of each tile: the lane at which it ends, then where each cursor starts.
    pub(crate) spans: Ragged<u32>,
}

/// A place that could use a cursor.
struct Member {
    /// Its position among the inputs and then the outputs.
    position: usize,
    offset: usize,
    first_index: u32,
}

impl Cursors {
    pub(crate) fn new(batch: &Batch) -> Self {
        let most_jumps = batch.count / SHORTEST_MEAN_SPAN;
        let mut accesses = vec![None; batch.inputs.len() + batch.outputs.len()];
        let (mut cursors, mut paths, mut jumps) = (Vec::new(), Vec::new(), Vec::new());
        for ((buffer, path), members) in families(batch, most_jumps) {
            let mut all_jumps: Vec<u32> = path.jumps().chain(jumps.iter().copied()).collect();
            all_jumps.sort_unstable();
            all_jumps.dedup();
            if all_jumps.len() > most_jumps || cursors.len() == MOST_CURSORS {
                continue;
            }
            let (cursor, step, origin) = (cursors.len(), path.step as isize, members[0].first_index);
            let mut added: Vec<isize> = Vec::new();
            for Member { position, offset, first_index } in members {
                let offset = offset as isize + first_index as isize - origin as isize;
                let adds = position.checked_sub(batch.inputs.len()).is_some_and(|k| batch.outputs[k].adds);
                if adds && step == 1 && added.iter().any(|other| other.abs_diff(offset) < NEAR) {
                    continue;
                }
                added.extend(adds.then_some(offset));
                accesses[position] = Some(Access { cursor, offset, step });
            }
            cursors.push(Cursor { buffer, step });
            paths.push((origin, path));
            jumps = all_jumps;
        }
        let outputs = accesses.split_off(batch.inputs.len());
        Self { cursors, inputs: accesses, outputs, spans: spans(batch.count, &jumps, &paths) }
    }
}

/// The places that move alike, the largest family first.
fn families(batch: &Batch, most_jumps: usize) -> Vec<((Buffer, PiecewiseStride), Vec<Member>)> {
    let mut families: FxHashMap<(Buffer, PiecewiseStride), Vec<Member>> = FxHashMap::default();
    let writes = batch.outputs.iter().enumerate().map(|(k, output)| (batch.inputs.len() + k, &output.place));
    for (position, Place { buffer, offset, stream }) in batch.reads().chain(writes) {
        let Some((first_index, path)) = stream.path(most_jumps) else { continue };
        // Lanes that add to one place must be summed first.
        if path.step != 0 || position < batch.inputs.len() {
            families.entry((*buffer, path)).or_default().push(Member {
                position,
                offset: *offset,
                first_index,
            });
        }
    }
    let mut families: Vec<_> = families.into_iter().collect();
    families.sort_by_key(|(_, members)| (std::cmp::Reverse(members.len()), members[0].position));
    families
}

fn spans(count: usize, jumps: &[u32], paths: &[(u32, PiecewiseStride)]) -> Ragged<u32> {
    let (mut spans, mut records, mut jumps) =
        (Ragged::default(), Vec::new(), jumps.iter().copied().peekable());
    for first in (0..count as u32).step_by(TILE) {
        let (mut start, last) = (first, (first + TILE as u32).min(count as u32));
        while start < last {
            jumps.next_if_eq(&start);
            let end = jumps.peek().map_or(last, |&jump| jump.min(last));
            records.push(end - first);
            records.extend(paths.iter().map(|(origin, path)| origin.wrapping_add(path.distance_at(start))));
            start = end;
        }
        spans.push(records.drain(..));
    }
    spans
}
