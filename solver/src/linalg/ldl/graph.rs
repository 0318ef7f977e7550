//! The graph of a symmetric matrix, and the fill that an order of elimination causes in it.

use std::ops::Range;

/// No node.
pub(super) const NONE: u32 = u32::MAX;

/// Items grouped by a key, each group in the order given.
pub(super) struct Groups<T = u32> {
    pub(super) starts: Vec<u32>,
    pub(super) items: Vec<T>,
}

impl Groups {
    /// A counting sort of `(key, item)` pairs.
    pub(super) fn new(keys: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; keys + 2];
        pairs.clone().for_each(|(key, _)| starts[key as usize + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![0; starts[keys + 1] as usize];
        pairs.for_each(|(key, item)| {
            items[starts[key as usize + 1] as usize] = item;
            starts[key as usize + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// The children of each node of a forest.
    pub(super) fn children(parents: &[u32]) -> Self {
        let pairs = parents.iter().copied().zip(0..).filter(|&(parent, _)| parent != NONE);
        Self::new(parents.len(), pairs)
    }
}

impl<T> Groups<T> {
    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn range(&self, key: usize) -> Range<usize> {
        self.starts[key] as usize..self.starts[key + 1] as usize
    }

    #[inline(always)]
    pub(super) fn of(&self, key: u32) -> &[T] {
        &self.items[self.range(key as usize)]
    }

    /// The range of each group in `items`.
    #[inline(always)]
    pub(super) fn ranges(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator {
        self.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }
}

/// An order of elimination, with its elimination tree and column counts. Nodes keep their numbers.
pub(super) struct Elimination {
    pub(super) sequence: Vec<u32>,
    pub(super) parents: Vec<u32>,
    /// The entries below the diagonal in each column of the factor.
    pub(super) counts: Vec<u32>,
}

impl Elimination {
    pub(super) fn flops(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }
}

/// The neighbours of each row of a symmetric matrix.
pub(super) struct Graph(pub(super) Groups);

impl Graph {
    pub(super) fn new(order: usize, entries: &[(u32, u32)]) -> Self {
        let edges = entries.iter().filter(|(row, column)| row != column);
        Self(Groups::new(order, edges.flat_map(|&(row, column)| [(row, column), (column, row)])))
    }

    /// Eliminates the nodes in a postorder of `sequence`, which has the same fill.
    pub(super) fn eliminate(&self, sequence: &[u32]) -> Elimination {
        let parents = self.elimination_tree(sequence);
        let roots = sequence.iter().copied().filter(|&node| parents[node as usize] == NONE);
        let sequence = postorder(&Groups::children(&parents), roots);
        let counts = self.column_counts(&parents, &sequence);
        Elimination { sequence, parents, counts }
    }

    /// Eliminates the nodes in `sequence` by visiting each entry of the factor, row by row, unless
    /// there are more than `most_entries`. For a very sparse factor this is the faster way.
    pub(super) fn eliminate_sparsely(
        &self,
        sequence: Vec<u32>,
        mut most_entries: usize,
    ) -> Option<Elimination> {
        let order = sequence.len();
        let (mut parents, mut counts, mut marks) = (vec![NONE; order], vec![0; order], vec![NONE; order]);
        for &row in &sequence {
            marks[row as usize] = row;
            for &neighbour in self.0.of(row) {
                let mut column = neighbour as usize;
                while marks[column] != NONE && marks[column] != row {
                    most_entries = most_entries.checked_sub(1)?;
                    (marks[column], counts[column]) = (row, counts[column] + 1);
                    if parents[column] == NONE {
                        parents[column] = row;
                    }
                    column = parents[column] as usize;
                }
            }
        }
        Some(Elimination { sequence, parents, counts })
    }

    /// The parent of each node when they are eliminated in `sequence` (Liu, 1986).
    fn elimination_tree(&self, sequence: &[u32]) -> Vec<u32> {
        let order = sequence.len();
        let (mut parents, mut ancestors, mut seen) =
            (vec![NONE; order], vec![NONE; order], vec![false; order]);
        for &node in sequence {
            for &neighbour in self.0.of(node).iter().filter(|&&neighbour| seen[neighbour as usize]) {
                let mut below = neighbour;
                while below != node {
                    let above = std::mem::replace(&mut ancestors[below as usize], node);
                    if above == NONE {
                        parents[below as usize] = node;
                        break;
                    }
                    below = above;
                }
            }
            seen[node as usize] = true;
        }
        parents
    }

    /// The entries below the diagonal in each column of the factor, in time almost linear in the
    /// size of the graph (Gilbert, Ng and Peyton, 1994).
    ///
    /// Each row of the factor is a subtree. Adding one at its leaves, and taking one away where two
    /// paths meet and at its root, makes a column's count the sum over the column's descendants.
    fn column_counts(&self, parents: &[u32], postorder: &[u32]) -> Vec<u32> {
        let order = parents.len();
        let (mut counts, mut latest, mut done) = (vec![0_i32; order], vec![NONE; order], vec![false; order]);
        let mut sets: Vec<u32> = (0..order as u32).collect();
        for &node in postorder {
            for &row in self.0.of(node).iter().filter(|&&row| !done[row as usize]) {
                let previous = std::mem::replace(&mut latest[row as usize], node);
                let meeting = if previous == NONE { row } else { representative(&mut sets, previous) };
                counts[node as usize] += 1;
                counts[meeting as usize] -= 1;
            }
            done[node as usize] = true;
            let parent = parents[node as usize];
            if parent != NONE {
                sets[node as usize] = parent;
                counts[parent as usize] += counts[node as usize];
            }
        }
        counts.into_iter().map(|count| count as u32).collect()
    }
}

/// The root of a node's set, halving the path to it.
pub(super) fn representative(sets: &mut [u32], mut node: u32) -> u32 {
    while sets[node as usize] != node {
        sets[node as usize] = sets[sets[node as usize] as usize];
        node = sets[node as usize];
    }
    node
}

/// The nodes under the `roots`, each right after its descendants.
pub(super) fn postorder(children: &Groups, roots: impl Iterator<Item = u32>) -> Vec<u32> {
    let (mut stack, mut sequence): (Vec<u32>, Vec<u32>) = (roots.collect(), Vec::new());
    while let Some(node) = stack.pop() {
        sequence.push(node);
        stack.extend(children.of(node));
    }
    sequence.reverse();
    sequence
}
