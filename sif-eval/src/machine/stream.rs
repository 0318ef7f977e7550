//! The place in a buffer that each instance of a batch reads or writes.

use std::ops::Range;

use sifopt_parser::ragged::Ragged;

use super::TILE;

/// Runs shorter than this on average cost more than a plain list of indices.
const SHORTEST_MEAN_RUN: usize = 12;

/// The indices `start`, `start + step`, and so on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct StridedRun {
    pub(super) start: u32,
    pub(super) step: i32,
    pub(super) len: u32,
}

impl StridedRun {
    fn at(self, position: u32) -> u32 {
        self.start.wrapping_add((self.step as u32).wrapping_mul(position))
    }
}

/// An index for each instance. Each tile has its indices either as runs or listed.
#[derive(PartialEq)]
pub(crate) struct Stream {
    /// Holds every index.
    pub(super) extent: Range<usize>,
    pub(super) runs: Ragged<StridedRun>,
    pub(super) listed: Ragged<u32>,
}

/// How a stream moves away from its first index: by `step`, except where it jumps.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct PiecewiseStride {
    pub(super) step: i32,
    /// The first instance and each after a jump, with the distance there. Distances wrap.
    pieces: Vec<(u32, u32)>,
}

impl PiecewiseStride {
    pub(super) fn jumps(&self) -> impl Iterator<Item = u32> {
        self.pieces[1..].iter().map(|&(instance, _)| instance)
    }

    pub(super) fn distance_at(&self, instance: u32) -> u32 {
        let (first, start) = self.pieces[self.pieces.partition_point(|&(first, _)| first <= instance) - 1];
        StridedRun { start, step: self.step, len: 0 }.at(instance - first)
    }
}

impl Stream {
    pub(crate) fn new(indices: &[u32]) -> Self {
        let mut stream = Self { runs: Ragged::default(), listed: Ragged::default(), extent: 0..0 };
        let mut runs = Vec::new();
        for tile in indices.chunks(TILE) {
            let is_regular = find_runs(tile, &mut runs);
            stream.runs.push(runs.drain(..).filter(|_| is_regular));
            stream.listed.push(if is_regular { &[] } else { tile }.iter().copied());
        }
        stream.with_extent()
    }

    /// The indices `0..len`, or `len` times the index 0.
    pub(crate) fn regular(len: usize, ascending: bool) -> Self {
        let step = u32::from(ascending);
        let mut stream = Self { runs: Ragged::default(), listed: Ragged::default(), extent: 0..0 };
        for first in (0..len).step_by(TILE) {
            stream.runs.push([StridedRun {
                start: first as u32 * step,
                step: step as i32,
                len: TILE.min(len - first) as u32,
            }]);
            stream.listed.push([]);
        }
        stream.with_extent()
    }

    pub(super) fn len(&self) -> usize {
        self.runs.items().iter().map(|run| run.len as usize).sum::<usize>() + self.listed.items().len()
    }

    pub(crate) fn to_vec(&self) -> Vec<u32> {
        let mut indices = Vec::with_capacity(self.runs.len() * TILE);
        for (runs, listed) in self.runs.iter().zip(self.listed.iter()) {
            runs.iter().for_each(|&run| indices.extend((0..run.len).map(|position| run.at(position))));
            indices.extend_from_slice(listed);
        }
        indices
    }

    /// The first index and the path from it, unless that has too many jumps.
    pub(super) fn path(&self, most_jumps: usize) -> Option<(u32, PiecewiseStride)> {
        let longest = self.runs.items().iter().max_by_key(|run| run.len)?;
        let step = if self.extent.len() == 1 { 0 } else { longest.step };
        let (mut pieces, mut instance, mut expected) = (Vec::new(), 0, None);
        let mut follow = |start: u32, len: u32| {
            if expected != Some(start) {
                pieces.push((instance, start));
            }
            (instance, expected) = (instance + len, Some(StridedRun { start, step, len }.at(len)));
            (pieces.len() <= most_jumps + 1).then_some(())
        };
        for (runs, listed) in self.runs.iter().zip(self.listed.iter()) {
            listed.iter().try_for_each(|&index| follow(index, 1))?;
            for &run in runs {
                match run.step == step {
                    true => follow(run.start, run.len)?,
                    false => (0..run.len).try_for_each(|position| follow(run.at(position), 1))?,
                }
            }
        }
        let first = pieces[0].1;
        pieces.iter_mut().for_each(|(_, index)| *index = index.wrapping_sub(first));
        Some((first, PiecewiseStride { step, pieces }))
    }

    /// Ranges that hold the indices of these tiles: one for each run, and one for each list.
    pub(super) fn extents_of(&self, tiles: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let ends = |tile: usize| {
            let of_runs = self.runs[tile].iter().map(|run| (run.start, run.at(run.len - 1)));
            let listed = &self.listed[tile];
            of_runs.chain(listed.iter().copied().min().zip(listed.iter().copied().max()))
        };
        tiles.flat_map(ends).map(|(a, b)| a.min(b) as usize..a.max(b) as usize + 1)
    }

    fn with_extent(self) -> Self {
        let extents = self.extents_of(0..self.runs.len());
        Self { extent: extents.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..1), ..self }
    }
}

/// Cuts a tile into runs, and gives up once there are too many.
fn find_runs(mut indices: &[u32], runs: &mut Vec<StridedRun>) -> bool {
    let most = (indices.len() / SHORTEST_MEAN_RUN).max(1);
    let step_of = |pair: &[u32]| i64::from(pair[1]) - i64::from(pair[0]);
    while let Some(&start) = indices.first() {
        let step = indices.get(..2).map_or(1, step_of);
        let len = 1 + indices.windows(2).take_while(|pair| step_of(pair) == step).count();
        // A lone index followed by a run must not take that run's first index with it.
        let (step, len) = if len == 2 && indices.len() > 2 { (1, 1) } else { (step, len) };
        match i32::try_from(step) {
            Ok(step) if runs.len() < most => runs.push(StridedRun { start, step, len: len as u32 }),
            _ => return false,
        }
        indices = &indices[len..];
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_survive_whatever_their_regularity() {
        let mut random = fastrand::Rng::with_seed(1);
        for longest in [1, 3, 40, 900] {
            let mut indices = Vec::new();
            while indices.len() < 3000 {
                let (start, step) = (random.i32(5000..9000), random.i32(-3..4));
                indices.extend((0..random.i32(1..=longest)).map(|position| (start + step * position) as u32));
            }
            let stream = Stream::new(&indices);
            assert_eq!(stream.to_vec(), indices);
            if let Some((first, path)) = stream.path(usize::MAX - 1) {
                let followed = (0..indices.len() as u32).map(|at| first.wrapping_add(path.distance_at(at)));
                assert_eq!(followed.collect::<Vec<_>>(), indices);
            }
            let (low, high) = (indices.iter().min().unwrap(), indices.iter().max().unwrap());
            assert_eq!(stream.extent, *low as usize..*high as usize + 1);
        }
    }
}
