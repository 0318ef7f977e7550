//! The numerical factorization of the supernodes, front by front up the tree, and their solves.

use std::mem::take;
use std::ops::Range;

use pulp::Simd;

use super::analysis::Analysis;
use super::front::{Front, Pivots};
use super::kernels::{self, round_down, round_up, vectorized};
use super::matrix::Matrix;
use super::pivoting::PivotRule;
use super::tree::Supernode;
use super::watch::Watch;
use super::{Inertia, reserve, simplicial};

/// Delays have swollen a front if it takes this many times the operations that were predicted for the
/// whole tree, and more than the second number. Many dependent constraints do that.
const MOST_SWELLING: f64 = 10.0;
const CHEAP_FLOPS: f64 = 1e7;
/// Threads share a solve with more entries than this, which takes ten times as long as starting them.
const LEAST_SHARED_SOLVE: usize = 2_000_000;

/// What every front is made from.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub(super) analysis: &'a Analysis,
    pub(super) matrix: &'a Matrix,
    pub(super) simplicial: &'a simplicial::Factors,
    pub(super) rule: PivotRule<'a>,
}

/// The factors of the tree's branches, and of the trunk that joins them.
#[derive(Default)]
pub(super) struct Factors {
    branches: Vec<Part>,
    trunk: Part,
    /// One for each thread.
    workspaces: Vec<Workspace>,
}

/// `L` and `D⁻¹` for some fronts, with the contribution blocks that they leave.
#[derive(Default)]
struct Part {
    /// The order and the number of pivots of each front.
    shapes: Vec<(u32, u32)>,
    rows: Vec<u32>,
    /// The padded columns of `L` below the diagonal, one after another.
    lower: Vec<f64>,
    pivots: Pivots,
    stack: Stack,
    failure: Option<Inertia>,
    is_swollen: bool,
    /// A branch's own columns, the trunk's rows that it touches, and their values after its solve.
    columns: Range<usize>,
    border: Vec<usize>,
    result: Vec<f64>,
}

/// Contribution blocks, as packed lower triangles whose first rows are delayed pivots.
#[derive(Default)]
struct Stack {
    /// The order of each block, and how many of its rows are delayed.
    blocks: Vec<(usize, usize)>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Default)]
struct Workspace {
    rows: Vec<u32>,
    values: Vec<f64>,
    /// For each row of the matrix, its place in the current front.
    places: Vec<u32>,
    /// In a solve, a copy of the vector, and its elements in the current front.
    copy: Vec<f64>,
    local: Vec<f64>,
}

impl Factors {
    /// Returns the number of negative pivots.
    pub(super) fn compute(&mut self, input: Input<'_>, watch: &mut Watch<'_>) -> Result<usize, Inertia> {
        let tree = &input.analysis.tree;
        self.branches.resize_with(tree.branches.len(), Part::default);
        self.workspaces.resize_with(watch.threads.min(tree.branches.len()).max(1), Workspace::default);
        self.branches.iter_mut().chain([&mut self.trunk]).for_each(Part::clear);
        let tasks = self.branches.iter_mut().zip(&tree.branches);
        let outcome = watch.share(&mut self.workspaces, tasks, |workspace, (part, nodes), watch| {
            part.failure = part.factorize(nodes.clone(), input, workspace, watch).err();
            part.failure.map_or(Ok(()), Err)
        });
        // Threads may meet failures in any order, so the earliest branch's is the one reported.
        outcome.map_err(|failure| self.branches.iter().find_map(|part| part.failure).unwrap_or(failure))?;

        self.trunk.pivots.negatives = self.branches.iter().map(|part| part.pivots.negatives).sum();
        let (workspace, mut next) = (&mut self.workspaces[0], 0);
        for (part, nodes) in self.branches.iter_mut().zip(&tree.branches) {
            self.trunk.factorize(next..nodes.start, input, workspace, watch)?;
            part.columns = tree.nodes[nodes.start].columns.start as usize
                ..tree.nodes[nodes.end - 1].columns.end as usize;
            part.border.clear();
            part.border.extend(
                part.stack.rows.iter().map(|&row| row as usize).filter(|&row| row >= part.columns.end),
            );
            self.trunk.stack.append(&mut part.stack)?;
            next = nodes.end;
        }
        self.trunk.factorize(next..tree.nodes.len(), input, workspace, watch)?;
        Ok(self.trunk.pivots.negatives)
    }

    fn parts(&self) -> impl Iterator<Item = &Part> {
        self.branches.iter().chain([&self.trunk])
    }

    #[cfg(test)]
    pub(super) fn entries(&self) -> usize {
        self.parts().map(|part| part.lower.len()).sum()
    }

    pub(super) fn is_perturbed(&self) -> bool {
        self.parts().any(|part| part.pivots.is_perturbed)
    }

    /// Whether the factorization was abandoned because of its delayed pivots.
    pub(super) fn is_swollen(&self) -> bool {
        self.parts().any(|part| part.is_swollen)
    }

    /// Applies the fronts' part of `(LDL')⁻¹`.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        self.solve_branches(x, true);
        let (trunk, local) = (&self.trunk, &mut self.workspaces[0].local);
        vectorized!(|simd| {
            trunk.solve_forward(simd, x, local);
            trunk.solve_backward(simd, x, local);
        });
        self.solve_branches(x, false);
    }

    /// Each branch works on a copy of its rows of `x`. Its updates to the trunk's rows are summed
    /// apart and then added in the order of the branches, whichever thread found them.
    fn solve_branches(&mut self, x: &mut [f64], is_forward: bool) {
        if self.branches.is_empty() {
            return;
        }
        let is_large = self.branches.iter().map(|part| part.lower.len()).sum::<usize>() > LEAST_SHARED_SOLVE;
        let threads = if is_large { self.workspaces.len() } else { 1 };
        let solve = |Workspace { copy, local, .. }: &mut Workspace, part: &mut Part, _: &mut Watch<'_>| {
            if copy.is_empty() {
                *copy = vec![0.0; x.len()];
            }
            copy[part.columns.clone()].copy_from_slice(&x[part.columns.clone()]);
            part.border.iter().for_each(|&row| copy[row] = if is_forward { 0.0 } else { x[row] });
            vectorized!(|simd| if is_forward {
                part.solve_forward(simd, copy, local)
            } else {
                part.solve_backward(simd, copy, local)
            });
            part.result.clear();
            part.result.extend_from_slice(&copy[part.columns.clone()]);
            part.result.extend(part.border.iter().filter(|_| is_forward).map(|&row| take(&mut copy[row])));
            Ok(())
        };
        let outcome = Watch::new(&mut || false, threads).share(
            &mut self.workspaces[..threads],
            self.branches.iter_mut(),
            solve,
        );
        debug_assert!(outcome.is_ok());
        for part in &self.branches {
            let (own, updates) = part.result.split_at(part.columns.len());
            x[part.columns.clone()].copy_from_slice(own);
            part.border.iter().zip(updates).for_each(|(&row, update)| x[row] += update);
        }
    }
}

impl Part {
    fn clear(&mut self) {
        self.shapes.clear();
        self.rows.clear();
        self.lower.clear();
        self.pivots.inverses.clear();
        (self.pivots.negatives, self.pivots.is_perturbed, self.failure) = (0, false, None);
        self.is_swollen = false;
        self.stack.blocks.clear();
        self.stack.rows.clear();
        self.stack.values.clear();
    }

    fn factorize(
        &mut self,
        nodes: Range<usize>,
        input: Input<'_>,
        Workspace { rows, values, places, .. }: &mut Workspace,
        watch: &mut Watch<'_>,
    ) -> Result<(), Inertia> {
        let tree = &input.analysis.tree;
        reserve(&mut self.lower, tree.nodes[nodes.clone()].iter().map(Supernode::stored_entries).sum())?;
        for node in &tree.nodes[nodes] {
            // The delayed rows, the node's own and its border, which keeps each child's rows in order.
            // Removed rows are left out. Their entries are zeros, which go to place 0 and change nothing.
            rows.clear();
            places.resize(tree.position.len(), 0);
            self.stack.list_delayed(node.children as usize, rows);
            let delayed = rows.len();
            let mut is_kept = |&row: &u32| {
                places[row as usize] = 0;
                !input.matrix.is_removed(row as usize)
            };
            rows.extend(node.columns.clone().filter(&mut is_kept));
            let summed = rows.len();
            rows.extend(tree.update_rows[node.border.clone()].iter().copied().filter(is_kept));
            (0..).zip(&*rows).for_each(|(place, &row)| places[row as usize] = place);
            if delayed as f64 * (rows.len() as f64).powi(2) > CHEAP_FLOPS.max(MOST_SWELLING * tree.flops) {
                self.is_swollen = true;
                return Err(Inertia::Abandoned);
            }

            let mut front = Front::new(rows, summed, values)?;
            front.clear(watch)?;
            assemble(&mut front, delayed..summed, input, places, watch)?;
            (0..node.children).try_for_each(|_| self.stack.pop_into(&mut front, places, watch))?;
            front.eliminate(delayed, input.rule, &mut self.pivots, watch)?;
            if front.rows.len() == summed && front.eliminated < summed {
                return Err(Inertia::Singular);
            }
            self.store(&mut front, watch)?;
            self.stack.push(&mut front, summed, watch)?;
        }
        Ok(())
    }

    fn store(&mut self, front: &mut Front<'_>, watch: &mut Watch<'_>) -> Result<(), Inertia> {
        let (order, eliminated) = (front.rows.len(), front.eliminated);
        if eliminated > 0 {
            self.shapes.push((order as u32, eliminated as u32));
            self.rows.extend(&*front.rows);
        }
        let stored = (0..eliminated).map(|column| front.stride - round_down(column + 1)).sum();
        reserve(&mut self.lower, stored)?;
        (0..eliminated).try_for_each(|column| {
            let (start, top) = (self.lower.len(), round_down(column + 1));
            self.lower.extend_from_slice(&front.column_mut(column)[top..]);
            if let Some(first) = self.lower[start..].first_chunk_mut::<{ kernels::PADDING }>() {
                *first = std::array::from_fn(|row| if top + row > column { first[row] } else { 0.0 });
            }
            watch.spend(order)
        })
    }

    /// Applies `(LD)⁻¹`.
    #[inline(always)]
    fn solve_forward<S: Simd>(&self, simd: S, x: &mut [f64], local: &mut Vec<f64>) {
        let (mut rows, mut lower, mut pivots) = (&self.rows[..], &self.lower[..], &self.pivots.inverses[..]);
        for &(order, eliminated) in &self.shapes {
            let (order, eliminated) = (order as usize, eliminated as usize);
            let local = gather(&rows[..order], x, local);
            for column in 0..eliminated {
                let (known, below) = (local[column], &mut local[round_down(column + 1)..]);
                kernels::add_scaled(simd, below, -known, lower);
                lower = &lower[below.len()..];
            }
            let mut carried = 0.0;
            for (column, pivot) in pivots[..eliminated].iter().enumerate() {
                let own = local[column];
                let coupled = if pivot.coupling == 0.0 { 0.0 } else { pivot.coupling * local[column + 1] };
                local[column] = carried + pivot.diagonal * own + coupled;
                carried = pivot.coupling * own;
            }
            local.iter().zip(&rows[..order]).for_each(|(value, &row)| x[row as usize] = *value);
            (rows, pivots) = (&rows[order..], &pivots[eliminated..]);
        }
    }

    /// Applies `L⁻ᵀ`.
    #[inline(always)]
    fn solve_backward<S: Simd>(&self, simd: S, x: &mut [f64], local: &mut Vec<f64>) {
        let (mut rows_end, mut lower_end) = (self.rows.len(), self.lower.len());
        for &(order, eliminated) in self.shapes.iter().rev() {
            let rows = &self.rows[rows_end - order as usize..rows_end];
            let local = gather(rows, x, local);
            for column in (0..eliminated as usize).rev() {
                let below = &local[round_down(column + 1)..];
                let start = lower_end - below.len();
                local[column] -= kernels::dot_upward(simd, &self.lower[start..lower_end], below);
                x[rows[column] as usize] = local[column];
                lower_end = start;
            }
            rows_end -= rows.len();
        }
    }
}

/// The elements of `x` in a front's rows, padded with zeros.
#[inline(always)]
fn gather<'a>(rows: &[u32], x: &[f64], local: &'a mut Vec<f64>) -> &'a mut [f64] {
    let stride = round_up(rows.len());
    if local.len() < stride {
        local.resize(stride, 0.0);
    }
    local[stride - kernels::PADDING..stride].fill(0.0);
    local.iter_mut().zip(rows).for_each(|(value, &row)| *value = x[row as usize]);
    &mut local[..stride]
}

/// Writes the front's own `columns` of the matrix, less the updates from the simplicial columns.
fn assemble(
    front: &mut Front<'_>,
    columns: Range<usize>,
    Input { analysis, matrix, simplicial, .. }: Input<'_>,
    places: &[u32],
    watch: &mut Watch<'_>,
) -> Result<(), Inertia> {
    for place in columns {
        let column = front.rows[place] as usize;
        let target = front.column_mut(place);
        matrix
            .column(&analysis.layout, column)
            .for_each(|(row, value)| target[places[row] as usize] += value);
        let update = simplicial
            .update(&analysis.simplicial, column, |row, value| target[places[row] as usize] -= value);
        target[place] = matrix.diagonal(column) - update;
        watch.spend(simplicial::Factors::update_size(&analysis.simplicial, column))?;
    }
    Ok(())
}

impl Stack {
    /// Lists the delayed rows of the last `count` blocks.
    fn list_delayed(&self, count: usize, rows: &mut Vec<u32>) {
        let blocks = &self.blocks[self.blocks.len() - count..];
        let mut start = self.rows.len() - blocks.iter().map(|block| block.0).sum::<usize>();
        for &(order, delayed) in blocks {
            rows.extend(self.rows[start..start + delayed].iter().copied());
            start += order;
        }
    }

    fn push(&mut self, front: &mut Front<'_>, summed: usize, watch: &mut Watch<'_>) -> Result<(), Inertia> {
        let (first, end) = (front.eliminated, front.rows.len());
        self.blocks.push((end - first, summed - first));
        self.rows.extend(&front.rows[first..]);
        reserve(&mut self.values, (end - first) * (end - first + 1) / 2)?;
        (first..end).try_for_each(|column| {
            self.values.extend_from_slice(&front.column_mut(column)[column..end]);
            watch.spend(end - column)
        })
    }

    /// Adds the last block to a front: the extend-add operation.
    fn pop_into(
        &mut self,
        front: &mut Front<'_>,
        places: &[u32],
        watch: &mut Watch<'_>,
    ) -> Result<(), Inertia> {
        let (order, _) = self.blocks.pop().expect("each child has left a block");
        let (rows_start, values_start) =
            (self.rows.len() - order, self.values.len() - order * (order + 1) / 2);
        let (rows, mut values) = (&mut self.rows[rows_start..], &self.values[values_start..]);
        rows.iter_mut().for_each(|row| *row = places[*row as usize]);
        for first in 0..order {
            let target = front.column_mut(rows[first] as usize);
            kernels::scatter_add(target, &rows[first..], &values[..order - first]);
            values = &values[order - first..];
            watch.spend(order - first)?;
        }
        self.rows.truncate(rows_start);
        self.values.truncate(values_start);
        Ok(())
    }

    /// Moves all of another stack onto this one.
    fn append(&mut self, other: &mut Self) -> Result<(), Inertia> {
        reserve(&mut self.values, other.values.len())?;
        self.blocks.append(&mut other.blocks);
        self.rows.append(&mut other.rows);
        self.values.append(&mut other.values);
        Ok(())
    }
}
