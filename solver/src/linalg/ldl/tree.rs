//! The assembly tree: which columns are eliminated together, and which rows they touch.

use std::ops::Range;

use super::graph::{Elimination, Groups, NONE, postorder, representative};
use super::kernels::PADDING;
use super::matrix::Layout;
use super::simplicial;

// On CUTEst's large cases, the time changes little around these values.
/// A column with at most this many entries is factorized faster alone than in a front.
const SHORT_COLUMN: u32 = 10;
/// So is one that is this many times shorter than its parent.
const SPARSE_UPDATE: usize = 3;
/// Assembling one entry of a contribution block takes as long as this many operations.
const FLOPS_PER_COPY: f64 = 20.0;
/// A supernode with a border this long is merged whenever that saves time, whatever zeros it stores.
const LARGE_BORDER: usize = 64;
/// Siblings with fewer columns than this, and more rows, are bundled up to the second width.
const THIN: usize = 16;
const WIDEST_BUNDLE: usize = 48;

/// A tree that takes less than this many nanoseconds would not repay starting threads.
pub(super) const LEAST_SHARED: f64 = 2e6;
/// A thread's task is at most this fraction of the tree, so that threads end at about the same time.
const BRANCH_SHARE: f64 = 1.0 / 16.0;

/// Columns that are eliminated in one front.
pub(super) struct Supernode {
    pub(super) columns: Range<u32>,
    /// Where its border, the rows of its contribution block, lies in [`Tree::update_rows`].
    pub(super) border: Range<usize>,
    pub(super) children: u32,
    shape: Shape,
}

/// Rows and columns are numbered by their position in the elimination.
#[derive(Default)]
pub(super) struct Tree {
    pub(super) position: Vec<u32>,
    /// The columns before this one are factorized one by one, and belong to no supernode.
    pub(super) simplicial: usize,
    /// In postorder.
    pub(super) nodes: Vec<Supernode>,
    pub(super) update_rows: Vec<u32>,
    /// Ranges of `nodes` that are whole subtrees, and so can be factorized at the same time.
    pub(super) branches: Vec<Range<usize>>,
    pub(super) flops: f64,
    /// The entries of `L`, and the order of the largest front.
    pub(super) entries: usize,
    pub(super) widest: usize,
    /// The predicted time of one factorization.
    pub(super) nanoseconds: f64,
}

/// The size of a front while columns are being merged.
#[derive(Clone, Copy)]
struct Shape {
    columns: usize,
    border: usize,
    nonzeros: usize,
}

impl Shape {
    fn entries(self) -> usize {
        self.columns * (self.columns + 1) / 2 + self.columns * self.border
    }

    fn flops(self) -> f64 {
        (((self.columns + self.border) as f64).powi(3) - (self.border as f64).powi(3)) / 3.0
    }

    /// The costs of a front, a pivot, an entry and an operation, as estimated from timings on CUTEst.
    fn nanoseconds(self) -> f64 {
        let order = (self.columns + self.border) as f64;
        100.0 + 40.0 * self.columns as f64 + 0.8 * order * order + 0.035 * self.flops()
    }

    fn with(self, other: Self) -> Self {
        Self { columns: self.columns + other.columns, nonzeros: self.nonzeros + other.nonzeros, ..self }
    }

    /// Relaxed amalgamation (Ashcraft and Grimes, 1989): the share of explicit zeros was tuned on CUTEst.
    fn is_worthwhile(self) -> bool {
        let zeros = match self.columns {
            0..=4 => 0.8,
            5..=12 => 0.55,
            13..=48 => 0.2,
            _ => 0.06,
        };
        self.nonzeros as f64 >= (1.0 - zeros) * self.entries() as f64
    }
}

impl Tree {
    /// Numbers the columns and forms the supernodes. Their borders are found later, if they fit.
    pub(super) fn new(elimination: &Elimination, allows_simplicial: bool) -> Self {
        let Elimination { sequence, parents, counts } = elimination;
        let mut tree = Self { position: vec![NONE; sequence.len()], ..Self::default() };
        // The columns in fronts, which include all their ancestors. They are numbered from zero at first.
        let (mut frontal, mut is_frontal) = (Vec::new(), vec![!allows_simplicial; sequence.len()]);
        for &node in sequence {
            let (count, parent) = (counts[node as usize], parents[node as usize] as usize);
            if !is_frontal[node as usize]
                && (count <= SHORT_COLUMN || SPARSE_UPDATE * (count as usize) < counts[parent] as usize)
            {
                tree.position[node as usize] = tree.simplicial as u32;
                tree.simplicial += 1;
                tree.entries += count as usize;
                tree.flops += f64::from(count).powi(2);
            } else {
                tree.position[node as usize] = frontal.len() as u32;
                frontal.push(node);
                is_frontal.get_mut(parent).into_iter().for_each(|is_frontal| *is_frontal = true);
            }
        }
        // The costs of a simplicial column, an entry and an operation, estimated as for a front.
        tree.nanoseconds = 8.0 * tree.simplicial as f64 + 2.0 * tree.entries as f64 + 0.3 * tree.flops;
        let parent =
            |&node: &u32| tree.position.get(parents[node as usize] as usize).copied().unwrap_or(NONE);
        let parents: Vec<u32> = frontal.iter().map(parent).collect();
        let counts: Vec<u32> = frontal.iter().map(|&node| counts[node as usize]).collect();
        tree.add_supernodes(&frontal, &parents, &counts);
        tree.find_branches();
        tree
    }

    fn add_supernodes(&mut self, frontal: &[u32], parents: &[u32], counts: &[u32]) {
        let (mut sets, shapes) = amalgamate(&Groups::children(parents), counts);
        let all = || 0..frontal.len() as u32;
        let owners: Vec<u32> = all().map(|node| representative(&mut sets, node)).collect();
        let is_root = |node: &u32| parents[*node as usize] == NONE;
        let edges = all().filter(|node| owners[*node as usize] == *node && !is_root(node));
        let below =
            Groups::new(owners.len(), edges.map(|node| (owners[parents[node as usize] as usize], node)));
        let members = Groups::new(owners.len(), all().map(|node| (owners[node as usize], node)));
        let mut next = self.simplicial as u32;
        for front in postorder(&below, all().filter(is_root)) {
            let (first, shape) = (next, shapes[front as usize]);
            for &member in members.of(front) {
                self.position[frontal[member as usize] as usize] = next;
                next += 1;
            }
            let children = below.of(front).len() as u32;
            self.nodes.push(Supernode { columns: first..next, border: 0..0, children, shape });
            self.flops += shape.flops();
            self.entries += shape.entries();
            self.widest = self.widest.max(shape.columns + shape.border);
            self.nanoseconds += shape.nanoseconds();
        }
    }

    /// Cuts the tree into small subtrees, and joins neighbours that are smaller still.
    fn find_branches(&mut self) {
        let mut elapsed = vec![0.0];
        self.nodes
            .iter()
            .for_each(|node| elapsed.push(elapsed[elapsed.len() - 1] + node.shape.nanoseconds()));
        let total = elapsed[self.nodes.len()];
        if total < LEAST_SHARED {
            return;
        }
        // The first node of each subtree whose parent is still to come.
        let mut firsts: Vec<usize> = Vec::new();
        for (end, node) in (1..).zip(&self.nodes) {
            let first = firsts.drain(firsts.len() - node.children as usize..).next().unwrap_or(end - 1);
            firsts.push(first);
            let is_small = |first: usize| elapsed[end] - elapsed[first] <= BRANCH_SHARE * total;
            if is_small(first) {
                while self.branches.pop_if(|branch| branch.start >= first).is_some() {}
                self.branches.push(first..end);
            }
        }
        self.branches.dedup_by(|next, branch| {
            let is_joined =
                branch.end == next.start && elapsed[next.end] - elapsed[branch.start] <= BRANCH_SHARE * total;
            branch.end = if is_joined { next.end } else { branch.end };
            is_joined
        });
    }

    /// A node's border is the union of its columns' later rows and its children's borders.
    pub(super) fn find_borders(&mut self, layout: &Layout, simplicial: &simplicial::Pattern) {
        let mut marks = vec![NONE; if self.nodes.is_empty() { 0 } else { self.position.len() }];
        let (mut open, mut border): (Vec<Range<usize>>, Vec<u32>) = Default::default();
        self.update_rows.reserve_exact(self.nodes.iter().map(|node| node.shape.border).sum());
        for node in &mut self.nodes {
            let end = node.columns.end;
            let mut add = |rows: &[u32]| {
                let is_new =
                    |&&row: &&u32| row >= end && std::mem::replace(&mut marks[row as usize], end) != end;
                border.extend(rows.iter().filter(is_new));
            };
            open.drain(open.len() - node.children as usize..).for_each(|range| add(&self.update_rows[range]));
            for column in node.columns.clone() {
                add(layout.columns.of(column));
                simplicial.children(column).for_each(&mut add);
            }
            border.sort_unstable();
            node.border = self.update_rows.len()..self.update_rows.len() + border.len();
            self.update_rows.append(&mut border);
            open.push(node.border.clone());
        }
    }
}

impl Supernode {
    /// At least the numbers that its padded columns of `L` take, if no pivot is delayed.
    pub(super) fn stored_entries(&self) -> usize {
        self.shape.entries() + 2 * PADDING * self.shape.columns
    }
}

/// Merges columns, numbered children first, into supernodes.
/// Returns the sets, and the shape of each set's representative.
fn amalgamate(children: &Groups, counts: &[u32]) -> (Vec<u32>, Vec<Shape>) {
    let single = |&count: &u32| Shape { columns: 1, border: count as usize, nonzeros: count as usize + 1 };
    let mut shapes: Vec<Shape> = counts.iter().map(single).collect();
    let mut sets: Vec<u32> = (0..counts.len() as u32).collect();
    let mut candidates = Vec::new();
    for node in 0..counts.len() as u32 {
        let height = counts[node as usize] as usize + 1;
        candidates.clear();
        candidates.extend(children.of(node).iter().map(|&child| child as usize));
        candidates.sort_by_key(|&child| std::cmp::Reverse(counts[child]));
        let mut bundle: Option<usize> = None;
        for &child in &candidates {
            let (shape, merged) = (shapes[child], shapes[node as usize].with(shapes[child]));
            let added_flops = merged.flops() - shape.flops() - shapes[node as usize].flops();
            let saved_flops = FLOPS_PER_COPY * (shape.border as f64).powi(2);
            if merged.is_worthwhile() || (shape.border >= LARGE_BORDER && added_flops < saved_flops) {
                (shapes[node as usize], sets[child]) = (merged, node);
            } else if shape.border >= THIN && shape.columns < THIN && SPARSE_UPDATE * shape.border >= height {
                // Thin siblings that each update most of their parent share one matrix product.
                match bundle
                    .filter(|&first| shapes[first].columns < (height / SPARSE_UPDATE).min(WIDEST_BUNDLE))
                {
                    Some(first) => {
                        shapes[first] = Shape { border: height, ..shapes[first].with(shape) };
                        sets[child] = first as u32;
                    }
                    None => bundle = Some(child),
                }
            }
        }
    }
    (sets, shapes)
}
