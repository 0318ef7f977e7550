//! The short columns at the bottom of the elimination tree, factorized one by one in a fixed order.
//!
//! The method is left-looking: each column gathers the updates of the earlier ones that have an
//! entry in its row. The columns of a front gather theirs in the same way. A banded matrix needs no front.

use super::graph::{Elimination, Graph, Groups, NONE};
use super::matrix::{Layout, Matrix};
use super::pivoting::{PivotRule, Pivoting};
use super::tree::Tree;
use super::watch::Watch;
use super::{Inertia, TooLarge};
use crate::linalg::vector::larger;

/// An entry of `L`: its column, and its place among all the entries.
#[derive(Clone, Copy)]
struct Entry {
    column: u32,
    slot: u32,
}

/// The entries of these columns of `L` below the diagonal, by columns and by rows.
pub(super) struct Pattern {
    columns: Groups,
    rows: Groups<Entry>,
}

impl Pattern {
    /// A row's entries lie on the paths up the elimination tree from its entries in the matrix.
    pub(super) fn new(graph: &Graph, elimination: &Elimination, tree: &Tree) -> Result<Self, TooLarge> {
        let mut sequence = vec![0; tree.position.len()];
        (0..).zip(&tree.position).for_each(|(node, &position)| sequence[position as usize] = node);
        let mut starts = Vec::with_capacity(tree.simplicial + 1);
        let mut total = 0_u32;
        for &node in &sequence[..tree.simplicial] {
            starts.push(total);
            total = total.checked_add(elimination.counts[node as usize]).ok_or(TooLarge)?;
        }
        let (mut ends, mut items) = (starts.clone(), vec![NONE; total as usize]);
        starts.push(total);
        let mut rows =
            Groups { starts: Vec::with_capacity(sequence.len() + 1), items: Vec::with_capacity(items.len()) };
        rows.starts.push(0);
        let mut marks = vec![NONE; tree.simplicial];
        for (row, &node) in (0..).zip(&sequence) {
            for &neighbour in graph.0.of(node) {
                let mut column = tree.position[neighbour as usize];
                while column < row.min(tree.simplicial as u32) && marks[column as usize] != row {
                    let slot = ends[column as usize];
                    (marks[column as usize], ends[column as usize], items[slot as usize]) =
                        (row, slot + 1, row);
                    rows.items.push(Entry { column, slot });
                    // A column's parent is its first row.
                    column = items[starts[column as usize] as usize];
                }
            }
            rows.starts.push(rows.items.len() as u32);
        }
        Ok(Self { columns: Groups { starts, items }, rows })
    }

    /// The rows of each of these columns whose parent is `column`.
    pub(super) fn children(&self, column: u32) -> impl Iterator<Item = &[u32]> {
        let is_first = |entry: &&Entry| entry.slot == self.columns.starts[entry.column as usize];
        self.rows.of(column).iter().filter(is_first).map(|entry| self.columns.of(entry.column))
    }
}

#[derive(Default)]
pub(super) struct Factors {
    lower: Vec<f64>,
    pivots: Vec<f64>,
    pub(super) negatives: usize,
    /// Whether a pivot failed the threshold test.
    pub(super) is_unstable: bool,
}

impl Factors {
    /// `work` has an element for each row.
    pub(super) fn compute(
        &mut self,
        (layout, pattern): (&Layout, &Pattern),
        matrix: &Matrix,
        rule: PivotRule<'_>,
        work: &mut [f64],
        watch: &mut Watch<'_>,
    ) -> Result<(), Inertia> {
        self.lower.resize(pattern.columns.items.len(), 0.0);
        self.pivots.resize(pattern.columns.len(), 0.0);
        (self.negatives, self.is_unstable) = (0, false);
        work.fill(0.0);
        for (column, range) in pattern.columns.ranges().enumerate() {
            if matrix.is_removed(column) {
                self.pivots[column] = 1.0;
                self.lower[range].fill(0.0);
                continue;
            }
            matrix.column(layout, column).for_each(|(row, value)| work[row] = value);
            let mut pivot =
                matrix.diagonal(column) - self.update(pattern, column, |row, value| work[row] -= value);
            let rows = &pattern.columns.items[range.clone()];
            if rule.pivoting == Pivoting::Threshold {
                let rest = rows.iter().fold(0.0, |most, &row| larger(work[row as usize].abs(), most));
                if rule.is_zero(larger(pivot.abs(), rest), column) {
                    return Err(Inertia::Singular);
                }
                if pivot.abs() < rule.threshold * rest {
                    (pivot, self.is_unstable) = (rule.settle(pivot, column)?, true);
                }
            } else {
                pivot = rule.settle(pivot, column)?;
            }
            self.pivots[column] = pivot;
            self.negatives += usize::from(pivot < 0.0);
            let inverse = 1.0 / pivot;
            for (entry, &row) in self.lower[range].iter_mut().zip(rows) {
                *entry = inverse * std::mem::take(&mut work[row as usize]);
            }
            watch.spend(8 + rows.len() * rows.len())?;
        }
        Ok(())
    }

    /// Hands `subtract` each term of `LDL'` below the diagonal in `column`. Returns the diagonal's sum.
    #[inline(always)]
    pub(super) fn update(
        &self,
        pattern: &Pattern,
        column: usize,
        mut subtract: impl FnMut(usize, f64),
    ) -> f64 {
        let (rows, mut diagonal) = (&pattern.columns.items[..], 0.0);
        let lower = &self.lower[..rows.len()];
        for &Entry { column, slot } in pattern.rows.of(column as u32) {
            let weight = lower[slot as usize] * self.pivots[column as usize];
            diagonal += weight * lower[slot as usize];
            for slot in slot as usize + 1..pattern.columns.starts[column as usize + 1] as usize {
                subtract(rows[slot] as usize, weight * lower[slot]);
            }
        }
        diagonal
    }

    /// The terms that [`update`](Self::update) handles, roughly.
    pub(super) fn update_size(pattern: &Pattern, column: usize) -> usize {
        8 * pattern.rows.range(column).len()
    }

    /// Applies these columns' part of `(LD)⁻¹`.
    pub(super) fn solve_forward(&self, pattern: &Pattern, x: &mut [f64]) {
        let (rows, lower) = (&pattern.columns.items[..], &self.lower[..pattern.columns.items.len()]);
        for (column, (range, pivot)) in pattern.columns.ranges().zip(&self.pivots).enumerate() {
            let known = x[column];
            range.for_each(|slot| x[rows[slot] as usize] -= known * lower[slot]);
            x[column] = known / pivot;
        }
    }

    /// Applies their part of `L⁻ᵀ`.
    pub(super) fn solve_backward(&self, pattern: &Pattern, x: &mut [f64]) {
        let (rows, lower) = (&pattern.columns.items[..], &self.lower[..pattern.columns.items.len()]);
        for (column, range) in pattern.columns.ranges().enumerate().rev() {
            // The nearest row was found last, so it comes last.
            x[column] = range.rev().fold(x[column], |sum, slot| sum - lower[slot] * x[rows[slot] as usize]);
        }
    }
}
