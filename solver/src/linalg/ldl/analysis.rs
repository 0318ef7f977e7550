//! The symbolic analysis: everything that depends on the pattern alone.

use sifopt_eval::memory;

use super::graph::{Elimination, Graph};
use super::matrix::Layout;
use super::tree::Tree;
use super::watch::in_background;
use super::{TooLarge, ordering, simplicial};
use crate::linalg::Monitor;

/// The analysis of a pattern with fewer rows and entries is too short to need interrupting.
const BRIEF: usize = 100_000;
/// An upper estimate of the bytes that an analysis takes for each row and entry.
const BYTES_PER_ENTRY: u64 = 100;
/// The share of the memory that one factorization may take, since `auto` keeps up to four methods alive.
const MEMORY_SHARE: f64 = 0.25;
/// A smaller matrix is factorized in fronts alone, where pivoting is free and no time is at stake.
const LEAST_SIMPLICIAL: usize = 100;

pub(super) struct Analysis {
    pub(super) tree: Tree,
    pub(super) layout: Layout,
    pub(super) simplicial: simplicial::Pattern,
}

impl Analysis {
    /// Orders and analyses the lower triangle that has these `entries`.
    pub(super) fn new(
        (order, variables): (usize, usize),
        entries: Vec<(u32, u32)>,
        most_flops: f64,
        monitor: &mut dyn Monitor,
    ) -> Result<Self, TooLarge> {
        run(order + entries.len(), monitor, move |is_stopped| {
            let graph = Graph::new(order, &entries);
            let elimination = ordering::choose(&graph, variables, is_stopped)?;
            if is_stopped() {
                return Err(TooLarge);
            }
            let allows_simplicial = order >= LEAST_SIMPLICIAL || order == variables;
            Self::from_elimination(&entries, graph, elimination, allows_simplicial, most_flops)
        })
    }

    /// The same order with every column in a front, where its pivot can be delayed.
    pub(super) fn in_fronts(&self, monitor: &mut dyn Monitor) -> Result<Self, TooLarge> {
        let mut sequence = vec![0; self.tree.position.len()];
        (0..).zip(&self.tree.position).for_each(|(node, &position)| sequence[position as usize] = node);
        let entries = self.layout.entries(&sequence);
        run(sequence.len() + entries.len(), monitor, move |_| {
            let graph = Graph::new(sequence.len(), &entries);
            let elimination = graph.eliminate(&sequence);
            Self::from_elimination(&entries, graph, elimination, false, f64::INFINITY)
        })
    }

    fn from_elimination(
        entries: &[(u32, u32)],
        graph: Graph,
        elimination: Elimination,
        allows_simplicial: bool,
        most_flops: f64,
    ) -> Result<Self, TooLarge> {
        let mut tree = Tree::new(&elimination, allows_simplicial);
        let bytes = size_of::<f64>() as f64 * (tree.entries as f64 + 2.0 * (tree.widest as f64).powi(2));
        if tree.flops > most_flops
            || bytes > MEMORY_SHARE * memory::available() as f64
            || !memory::fits(bytes as u64)
        {
            return Err(TooLarge);
        }
        let simplicial = simplicial::Pattern::new(&graph, &elimination, &tree)?;
        drop((graph, elimination));
        let layout = Layout::new(&tree.position, entries);
        tree.find_borders(&layout, &simplicial);
        Ok(Self { tree, layout, simplicial })
    }
}

/// Runs an analysis of `size` rows and entries, so that the monitor can stop it.
fn run(
    size: usize,
    monitor: &mut dyn Monitor,
    job: impl Fn(&dyn Fn() -> bool) -> Result<Analysis, TooLarge> + Send + Sync + 'static,
) -> Result<Analysis, TooLarge> {
    if 2 * size > i32::MAX as usize || !memory::fits(BYTES_PER_ENTRY * size as u64) || monitor.should_stop() {
        return Err(TooLarge);
    }
    monitor
        .stopwatches()
        .ordering
        .time(|| if size < BRIEF { job(&|| false) } else { in_background(monitor, job) })
}
