//! A class while it fills, and the order of its instances that makes its loads regular.

use std::sync::Arc;

use super::class::{Class, Shape};
use crate::machine::{Column, Stream};

/// Looking for interleaved families: how many there may be, how long each must be, and how many
/// instances are sampled.
const MOST_FAMILIES: usize = 48;
const SHORTEST_FAMILY: usize = 32;
const SAMPLE: usize = 512;

pub(super) struct Members {
    pub(super) shape: Shape,
    pub(super) targets: Vec<u32>,
    /// The variables, then the table positions.
    pub(super) indices: Vec<Vec<u32>>,
    /// Each holds a single number for as long as every instance agrees on it.
    pub(super) numbers: Vec<Vec<f64>>,
}

impl Members {
    pub(super) fn into_classes(self) -> Vec<Class> {
        let (count, period) = (self.targets.len(), self.period());
        if period == 1 {
            return vec![self.following_variables().finish()];
        }
        let family =
            |first: usize| self.select(&(first as u32..count as u32).step_by(period).collect::<Vec<_>>());
        (0..period).map(|first| family(first).following_variables().finish()).collect()
    }

    /// How many families take turns. A loop that states several groups of one shape interleaves
    /// them, and taken apart each has a constant stride, and often constant numbers too.
    fn period(&self) -> usize {
        let count = self.targets.len();
        let has_period = |period: usize| {
            self.indices.iter().all(|indices| {
                let middle = &indices[count.saturating_sub(SAMPLE) / 2..][..count.min(SAMPLE)];
                let step = |at: usize| middle[at + period].wrapping_sub(middle[at]);
                let pairs = middle.len().saturating_sub(2 * period);
                (0..pairs).filter(|&at| step(at) != step(at + period)).nth(pairs / 8).is_none()
            })
        };
        (1..=MOST_FAMILIES.min(count / SHORTEST_FAMILY)).find(|&period| has_period(period)).unwrap_or(1)
    }

    /// Takes the instances in the order of their first variable, if that makes the loads contiguous:
    /// many files run over a grid across the direction in which they declared it.
    fn following_variables(self) -> Self {
        let [first, _, ..] = &self.indices[..] else { return self };
        let neighbours = |indices: &[u32]| indices.windows(2).filter(|pair| pair[0] + 1 == pair[1]).count();
        let is_shared_target = self.targets.windows(2).take(16).any(|pair| pair[0] == pair[1]);
        if is_shared_target || first.is_sorted() || 2 * neighbours(first) > first.len() {
            return self;
        }
        let mut order: Vec<u32> = (0..first.len() as u32).collect();
        order.sort_by_key(|&instance| first[instance as usize]);
        let is_contiguous =
            |indices: &Vec<u32>| 10 * neighbours(&selected(indices, &order)) > 9 * indices.len();
        if self.indices.iter().take(2).all(is_contiguous) { self.select(&order) } else { self }
    }

    fn select(&self, instances: &[u32]) -> Self {
        let numbers =
            |column: &Vec<f64>| if column.len() > 1 { selected(column, instances) } else { column.clone() };
        Self {
            shape: self.shape.clone(),
            targets: selected(&self.targets, instances),
            indices: self.indices.iter().map(|column| selected(column, instances)).collect(),
            numbers: self.numbers.iter().map(numbers).collect(),
        }
    }

    fn finish(self) -> Class {
        let tabled = self.shape.uses.iter().filter(|used| used.is_tabled).count();
        let mut variables: Vec<_> =
            self.indices.into_iter().map(|indices| Arc::new(Stream::new(&indices))).collect();
        Class {
            shape: self.shape,
            count: self.targets.len(),
            targets: Arc::new(Stream::new(&self.targets)),
            positions: variables.split_off(variables.len() - tabled),
            variables,
            numbers: self.numbers.into_iter().map(Column::new).collect(),
        }
    }
}

fn selected<T: Copy>(column: &[T], instances: &[u32]) -> Vec<T> {
    instances.iter().map(|&instance| column[instance as usize]).collect()
}
