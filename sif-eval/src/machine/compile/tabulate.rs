//! Computes a costly function of one variable once for each variable, where a batch would compute it
//! several times: a stencil takes `sin x` of its left variable, which was its right one a moment ago.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};

use crate::derive::{Powers, needed_by};
use crate::machine::batch::{Batch, Input};
use crate::machine::{Buffer, Dependence, Place, Stream};

/// Costs, with an addition as 1: of a division, an elementary function, and a store and load of the work buffer.
const DIVISION: f64 = 6.0;
const ELEMENTARY: f64 = 20.0;
const LOOK_UP: f64 = 8.0;
/// In a smaller batch, one more batch costs more than it saves.
const FEWEST_INSTANCES: usize = 64;

/// A node as a function of at most one input.
#[derive(Clone, Copy)]
struct Univariate {
    input: Option<u32>,
    /// The function, in a graph of one variable.
    function: NodeId,
    cost: f64,
}

/// Returns the batches that tabulate such functions, and last the batch that looks them up.
/// The tables go into the work buffer from `*work` on.
pub(crate) fn tabulate_shared(batch: Batch, work: &mut usize) -> Vec<Batch> {
    if batch.count < FEWEST_INSTANCES {
        return vec![batch];
    }
    let (functions, univariate) = find_univariate(&batch);
    let stream_of = |node: NodeId| match univariate[node.index()]?.input.map(|k| &batch.inputs[k as usize])? {
        Input::Buffer(place, _) => Some(&place.stream),
        Input::Column(_) => None,
    };
    let nodes = batch.algebra.graph.nodes();
    let needed = needed_by(nodes, batch.roots());
    let mut users: BTreeMap<NodeId, Vec<NodeId>> = BTreeMap::new();
    for node in (0..nodes.len() as u32).map(NodeId).filter(|&node| needed[node.index()]) {
        if let Some(found) = univariate[node.index()].filter(|found| found.cost >= DIVISION) {
            users.entry(found.function).or_default().extend(stream_of(node).map(|_| node));
        }
    }
    let mut shared: BTreeMap<NodeId, (NodeId, Range<usize>)> = BTreeMap::new();
    for (function, users) in users {
        let extents = users.iter().filter_map(|&node| stream_of(node)).map(|stream| stream.extent.clone());
        let Some(range) = extents.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else { continue };
        let repeats = (users.len() * batch.count) as f64 / range.len() as f64;
        let cost = univariate[users[0].index()].map_or(0.0, |found| found.cost);
        if (repeats - 1.0) * cost >= LOOK_UP + repeats {
            shared.extend(users.into_iter().map(|node| (node, (function, range.clone()))));
        }
    }
    // Of a function and its parts, only the outermost is looked up.
    let mut remaining = nodes.to_vec();
    shared.keys().for_each(|node| remaining[node.index()] = Node::Variable(0));
    let needed = needed_by(&remaining, batch.roots());
    shared.retain(|node, _| needed[node.index()]);
    if shared.is_empty() {
        return vec![batch];
    }

    let mut tables: BTreeMap<(usize, usize), BTreeMap<NodeId, usize>> = BTreeMap::new();
    let look_up = |(node, (function, range)): (NodeId, (NodeId, Range<usize>))| {
        let offset =
            *tables.entry((range.start, range.end)).or_default().entry(function).or_insert_with(|| {
                *work = (*work).max(range.start) + range.len();
                *work - range.end
            });
        let stream = stream_of(node).expect("only such nodes are shared");
        (node, Input::Buffer(Place::new(Buffer::Work, offset, stream), Dependence::Point))
    };
    let rest = batch.cut(batch.outputs.clone(), shared.into_iter().map(look_up).collect());
    let fill = |((start, end), offsets)| tabulate(&functions, start..end, &offsets);
    tables.into_iter().map(fill).chain([rest]).collect()
}

fn find_univariate(batch: &Batch) -> (Graph, Vec<Option<Univariate>>) {
    let (mut functions, mut all) = (Graph::default(), Vec::<Option<Univariate>>::new());
    for &node in batch.algebra.graph.nodes() {
        let mut describe = || {
            let (mut input, mut cost) = (None, 0.0);
            for operand in node.operands() {
                let operand = all[operand.index()]?;
                (input.zip(operand.input).is_none_or(|(a, b)| a == b)).then_some(())?;
                (input, cost) = (input.or(operand.input), f64::max(cost, operand.cost));
            }
            let of = |operand: NodeId| all[operand.index()].map(|operand| operand.function);
            let (function, own_cost) = match node {
                Node::Variable(k) => {
                    let Input::Buffer(place, _) = &batch.inputs[k as usize] else { return None };
                    input = Some(k).filter(|_| place.buffer == Buffer::X && place.offset == 0);
                    (input.map(|_| Node::Variable(0))?, 0.0)
                }
                Node::Constant(_) => (node, 0.0),
                Node::Parameter(_) => return None,
                Node::Unary(op @ (Unary::Neg | Unary::Abs), a) => (Node::Unary(op, of(a)?), 0.0),
                Node::Unary(Unary::Sqrt, a) => (Node::Unary(Unary::Sqrt, of(a)?), DIVISION),
                Node::Unary(op, a) => (Node::Unary(op, of(a)?), ELEMENTARY),
                Node::Binary(op @ (Binary::Add | Binary::Mul), a, b) => {
                    (Node::Binary(op, of(a)?.min(of(b)?), of(a)?.max(of(b)?)), 1.0)
                }
                Node::Binary(Binary::Div, a, b) => (Node::Binary(Binary::Div, of(a)?, of(b)?), DIVISION),
                Node::Binary(Binary::Pow, a, b) => (Node::Binary(Binary::Pow, of(a)?, of(b)?), ELEMENTARY),
                Node::Binary(op, a, b) => (Node::Binary(op, of(a)?, of(b)?), 1.0),
                Node::Select(condition, a, b) => (Node::Select(of(condition)?, of(a)?, of(b)?), 1.0),
            };
            Some(Univariate { input, function: functions.add(function), cost: cost + own_cost })
        };
        let found = describe();
        all.push(found);
    }
    (functions, all)
}

/// Each function's value at variable `i` goes to its offset plus `i`.
fn tabulate(functions: &Graph, variables: Range<usize>, offsets: &BTreeMap<NodeId, usize>) -> Batch {
    let mut batch = Batch::new(variables.len());
    let stream = Arc::new(Stream::regular(variables.len(), true));
    let x = batch.read(Place::new(Buffer::X, variables.start, &stream), Dependence::Point);
    let mut values: Vec<NodeId> = offsets.keys().copied().collect();
    batch.algebra.import(functions.nodes(), &mut values, Powers::Keep, |_, _| x);
    for (value, offset) in values.into_iter().zip(offsets.values()) {
        batch.write(value, Place::new(Buffer::Work, offset + variables.start, &stream));
    }
    batch
}
