//! The choice of a fill-reducing order. Each costlier method is tried only where it can pay.

use bytemuck::cast_slice;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use feral_metis::CscPattern;

use super::TooLarge;
use super::graph::{Elimination, Graph, Groups, NONE};

/// A row with more than this many times `√order` entries is dense: AMD's default.
const DENSE: f64 = 10.0;
/// The given order is kept if it fills at most one entry a column, and one for this many of the matrix.
const ENTRIES_PER_FILL: usize = 8;
/// An ordering's time grows with the size of the graph, in which a row counts as this many entries.
const ROW_SIZE: usize = 20;
/// Minimum fill and nested dissection are tried above these operations for each unit of that size.
/// There, by timings on CUTEst, some twenty factorizations should save what the ordering costs.
const MINIMUM_FILL_ABOVE: f64 = 500.0;
const DISSECTION_ABOVE: f64 = 2000.0;

/// The cheapest elimination found. The first `variables` nodes are the Hessian's.
pub(super) fn choose(
    graph: &Graph,
    variables: usize,
    is_stopped: &dyn Fn() -> bool,
) -> Result<Elimination, TooLarge> {
    let (order, edges) = (graph.0.len(), graph.0.items.len() / 2);
    let dense_above = (DENSE * (order as f64).sqrt()) as usize;
    let most_entries = edges + order + edges / ENTRIES_PER_FILL;
    if let Some(given) = graph.eliminate_sparsely(given_order(graph, variables, dense_above), most_entries) {
        return Ok(given);
    }
    let (sparse, nodes, dense) = without_dense_rows(graph, dense_above);
    let eliminate = |sequence: Vec<u32>| {
        let sequence: Vec<u32> =
            sequence.iter().map(|&node| nodes[node as usize]).chain(dense.iter().copied()).collect();
        graph.eliminate(&sequence)
    };
    let mut best = eliminate(minimum_degree(&sparse)?);
    type Ordering = fn(&CscPattern<'_>) -> Result<Vec<i32>, feral_metis::OrderingError>;
    let costlier: [(f64, Ordering); 2] =
        [(MINIMUM_FILL_ABOVE, feral_amf::amf_order), (DISSECTION_ABOVE, feral_metis::metis_order)];
    for (least_flops, ordering) in costlier {
        if best.flops() > least_flops * (ROW_SIZE * order + edges) as f64
            && !is_stopped()
            && let Some(pattern) =
                CscPattern::new(nodes.len(), cast_slice(&sparse.starts), cast_slice(&sparse.items))
            && let Ok(sequence) = ordering(&pattern)
        {
            let other = eliminate(sequence.into_iter().map(|node| node as u32).collect());
            best = if other.flops() < best.flops() { other } else { best };
        }
    }
    Ok(best)
}

/// The variables as they are numbered, with each constraint right after its last variable, which
/// gives it a nonzero pivot. Dense rows come last.
fn given_order(graph: &Graph, variables: usize, dense_above: usize) -> Vec<u32> {
    let order = graph.0.len() as u32;
    let is_dense = |node: u32| graph.0.of(node).len() > dense_above;
    let place = |node: u32| match node {
        _ if is_dense(node) => variables as u32,
        _ if (node as usize) < variables => node,
        _ => graph
            .0
            .of(node)
            .iter()
            .copied()
            .filter(|&other| !is_dense(other))
            .max()
            .unwrap_or(variables as u32),
    };
    Groups::new(variables + 1, (0..order).map(|node| (place(node), node))).items
}

/// The sorted graph of the rows that are not dense, their numbers, and the dense rows, shortest first.
fn without_dense_rows(graph: &Graph, dense_above: usize) -> (Groups, Vec<u32>, Vec<u32>) {
    let (nodes, mut dense): (Vec<u32>, Vec<u32>) =
        (0..graph.0.len() as u32).partition(|&node| graph.0.of(node).len() <= dense_above);
    dense.sort_by_key(|&node| graph.0.of(node).len());
    let mut numbers = vec![NONE; graph.0.len()];
    (0..).zip(&nodes).for_each(|(number, &node)| numbers[node as usize] = number);
    // The transpose of a symmetric pattern is that pattern, sorted.
    let edges = (0..).zip(&nodes).flat_map(|(number, &node)| {
        let neighbours = graph.0.of(node).iter().map(|&other| numbers[other as usize]);
        neighbours.filter(|&other| other != NONE).map(move |other| (other, number))
    });
    (Groups::new(nodes.len(), edges), nodes, dense)
}

/// Approximate minimum degree (Amestoy, Davis and Duff, 1996).
fn minimum_degree(graph: &Groups) -> Result<Vec<u32>, TooLarge> {
    let order = graph.len();
    let (mut sequence, mut inverse) = (vec![0_u32; order], vec![0_u32; order]);
    let pattern = SymbolicSparseColMatRef::new_checked(order, order, &graph.starts, None, &graph.items);
    let scratch = amd::order_scratch::<u32>(order, graph.items.len() / 2);
    let mut scratch = MemBuffer::try_new(scratch).or(Err(TooLarge))?;
    amd::order(&mut sequence, &mut inverse, pattern, amd::Control::default(), MemStack::new(&mut scratch))
        .or(Err(TooLarge))?;
    Ok(sequence)
}
