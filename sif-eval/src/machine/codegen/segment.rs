//! Gathers a tape's arithmetic and its direct stores into segments, each of which becomes one loop.

use sifopt_parser::graph::{Graph, Node, NodeId};

use super::allocate::arithmetic;
use super::cursors::Cursors;
use crate::machine::compile::schedule::{Segment, Step};

/// A segment's inputs and results each take a tile of the first-level cache.
const MOST_TILES: usize = 14;
/// Keeps its spills within the stack that generated code may use.
const LONGEST: usize = 240;

/// The segment that is being filled, and the steps before it.
struct Open {
    done: Vec<Step>,
    body: Vec<Step>,
    /// Outputs that wait for the body.
    waiting: Vec<Step>,
    tiles: usize,
    /// By node: how many reads are in no closed segment, and whether it is an input with a cursor.
    unread: Vec<u32>,
    is_direct: Vec<bool>,
}

/// Inputs move ahead of the segment that uses them, and outputs behind it, in their own order.
pub(crate) fn into_segments(graph: &Graph, steps: Vec<Step>, cursors: &Cursors) -> Vec<Step> {
    let is_generated = |step: &Step| match *step {
        Step::Compute { op, .. } => arithmetic(op).is_some(),
        Step::Output { output, .. } => cursors.outputs[output as usize].is_some(),
        _ => false,
    };
    let is_direct = |node: &Node| matches!(*node, Node::Variable(k) if cursors.inputs[k as usize].is_some());
    let is_direct: Vec<bool> = graph.nodes().iter().map(is_direct).collect();
    let (mut unread, mut is_interpreted) = (vec![0; is_direct.len()], vec![false; is_direct.len()]);
    for step in &steps {
        for node in step.reads() {
            unread[node.index()] += 1;
            is_interpreted[node.index()] |= !is_generated(step);
        }
    }
    let mut open =
        Open { done: Vec::new(), body: Vec::new(), waiting: Vec::new(), tiles: 0, unread, is_direct };
    for step in steps {
        if open.tiles >= MOST_TILES || open.body.len() >= LONGEST {
            open.close();
        }
        match step {
            Step::Input { node, .. } if open.is_direct[node.index()] && !is_interpreted[node.index()] => {}
            _ if is_generated(&step) => open.body.push(step),
            Step::Output { .. } if !open.body.is_empty() => {
                open.tiles += 1;
                open.waiting.push(step);
            }
            _ => {
                if step.reads().any(|node| open.body.iter().any(|step| computes(step) == Some(node))) {
                    open.close();
                }
                open.tiles += usize::from(!open.body.is_empty());
                open.done.push(step);
            }
        }
    }
    open.close();
    open.done
}

fn computes(step: &Step) -> Option<NodeId> {
    if let Step::Compute { node, .. } = *step { Some(node) } else { None }
}

impl Open {
    /// A result is a value of the body that something outside it reads.
    fn close(&mut self) {
        let body = std::mem::take(&mut self.body);
        body.iter().flat_map(Step::reads).for_each(|node| self.unread[node.index()] -= 1);
        let computed: Vec<NodeId> = body.iter().filter_map(computes).collect();
        let mut inputs: Vec<NodeId> = body.iter().flat_map(Step::reads).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs.retain(|node| !computed.contains(node));
        let (direct, inputs) = inputs.into_iter().partition(|node| self.is_direct[node.index()]);
        let results = computed.into_iter().filter(|node| self.unread[node.index()] > 0).collect();
        if !body.is_empty() {
            self.done.push(Step::Segment(Segment { inputs, direct, results, body }));
        }
        self.done.append(&mut self.waiting);
        self.tiles = 0;
    }
}
