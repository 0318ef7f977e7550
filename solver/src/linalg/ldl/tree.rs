//! The assembly tree: which columns are eliminated together, and which rows they touch.

use std::ops::Range;

use super::ordering::{Graph, Groups, NONE, postorder, representative};
use super::{TooLarge, most_numbers};

/// Assembling one entry of a contribution block takes as long as this many operations (measured).
const FLOPS_PER_COPY: f64 = 20.0;

/// Columns that are eliminated in one dense matrix.
pub(super) struct Supernode {
    pub(super) columns: Range<u32>,
    /// Where its border, the rows of its contribution block, lies in [`Tree::update_rows`].
    pub(super) border: Range<usize>,
    pub(super) children: u32,
}

/// The nodes in postorder. Rows and columns are numbered by their position in the elimination.
pub(super) struct Tree {
    pub(super) position: Vec<u32>,
    pub(super) nodes: Vec<Supernode>,
    pub(super) update_rows: Vec<u32>,
    pub(super) flops: f64,
    pub(super) entries: usize,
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
    pub(super) fn new(graph: &Graph, most_flops: f64) -> Result<Self, TooLarge> {
        let parents = graph.elimination_tree(&graph.minimum_degree()?);
        let children = Groups::children(&parents);
        let roots = || (0..parents.len() as u32).filter(|&node| parents[node as usize] == NONE);
        let sequence = postorder(&children, roots());
        let counts = graph.column_counts(&parents, &sequence);
        let (mut sets, shapes) = amalgamate(&children, &sequence, &counts);
        let owners: Vec<u32> = (0..sets.len() as u32).map(|node| representative(&mut sets, node)).collect();
        let is_front = |node: &u32| owners[*node as usize] == *node;

        let fronts = || sequence.iter().copied().filter(is_front).map(|node| shapes[node as usize]);
        let flops: f64 = fronts().map(Shape::flops).sum();
        let entries: usize = fronts().map(Shape::entries).sum();
        let widest = fronts().map(|shape| shape.columns + shape.border).max().unwrap_or(0) as f64;
        if flops > most_flops || entries as f64 + 2.0 * widest * widest > most_numbers() {
            return Err(TooLarge);
        }

        let edges = sequence.iter().copied().filter(is_front).filter(|&node| parents[node as usize] != NONE);
        let below =
            Groups::new(owners.len(), edges.map(|node| (owners[parents[node as usize] as usize], node)));
        let members = Groups::new(owners.len(), sequence.iter().map(|&node| (owners[node as usize], node)));
        let fronts = postorder(&below, roots());
        let mut position = vec![0; owners.len()];
        for (place, &node) in (0..).zip(fronts.iter().flat_map(|&front| members.of(front))) {
            position[node as usize] = place;
        }
        let mut tree = Self { position, nodes: Vec::new(), update_rows: Vec::new(), flops, entries };
        tree.find_update_rows(graph, fronts.iter().map(|&front| (members.of(front), below.of(front).len())));
        Ok(tree)
    }

    /// A node's border is the union of its columns' later neighbours and its children's update_rows.
    fn find_update_rows<'a>(&mut self, graph: &Graph, fronts: impl Iterator<Item = (&'a [u32], usize)>) {
        let mut marks = vec![NONE; self.position.len()];
        let (mut open, mut border): (Vec<Range<usize>>, Vec<u32>) = Default::default();
        for (members, children) in fronts {
            let first = self.position[members[0] as usize];
            let end = first + members.len() as u32;
            let own =
                members.iter().flat_map(|&node| graph.0.of(node)).map(|&row| self.position[row as usize]);
            let inherited = open.drain(open.len() - children..).flat_map(|range| &self.update_rows[range]);
            own.chain(inherited.copied()).for_each(|row| {
                if row >= end && std::mem::replace(&mut marks[row as usize], first) != first {
                    border.push(row);
                }
            });
            border.sort_unstable();
            let range = self.update_rows.len()..self.update_rows.len() + border.len();
            self.update_rows.append(&mut border);
            open.push(range.clone());
            self.nodes.push(Supernode { columns: first..end, border: range, children: children as u32 });
        }
    }
}

/// Merges columns into supernodes. Returns the sets, and the shape of each set's representative.
fn amalgamate(children: &Groups, sequence: &[u32], counts: &[u32]) -> (Vec<u32>, Vec<Shape>) {
    let single = |&count: &u32| Shape { columns: 1, border: count as usize, nonzeros: count as usize + 1 };
    let mut shapes: Vec<Shape> = counts.iter().map(single).collect();
    let mut sets: Vec<u32> = (0..counts.len() as u32).collect();
    let mut candidates = Vec::new();
    for &node in sequence {
        let height = counts[node as usize] as usize + 1;
        candidates.clear();
        candidates.extend(children.of(node).iter().map(|&child| child as usize));
        candidates.sort_by_key(|&child| std::cmp::Reverse(counts[child]));
        let mut bundle: Option<usize> = None;
        for &child in &candidates {
            let (shape, merged) = (shapes[child], shapes[node as usize].with(shapes[child]));
            let added_flops = merged.flops() - shape.flops() - shapes[node as usize].flops();
            let saved_flops = FLOPS_PER_COPY * (shape.border as f64).powi(2);
            if merged.is_worthwhile() || (shape.border >= 64 && added_flops < saved_flops) {
                (shapes[node as usize], sets[child]) = (merged, node);
            } else if shape.border >= 16 && 3 * shape.border >= height && shape.columns < 16 {
                // Thin siblings that each update most of their parent share one matrix product.
                match bundle.filter(|&first| shapes[first].columns < (height / 3).min(48)) {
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
