//! Gathers a tape's arithmetic into segments, each of which becomes one native loop.

use sifopt_parser::graph::{Graph, NodeId};

use super::allocate::arithmetic;
use crate::machine::schedule::Step;

/// A segment's inputs and results each take a tile of the first-level cache.
const MOST_TILES: usize = 14;
/// Keeps its spills within the stack that generated code may use.
const LONGEST: usize = 160;

#[derive(Default)]
struct Open {
    body: Vec<Step>,
    /// Outputs that wait for the body.
    waiting: Vec<Step>,
    tiles: usize,
}

/// Inputs move ahead of the segment that uses them, and outputs behind it, in their own order.
pub(crate) fn into_segments(graph: &Graph, steps: Vec<Step>) -> Vec<Step> {
    let mut unread = vec![0u32; graph.nodes().len()];
    steps.iter().flat_map(Step::reads).for_each(|node| unread[node.index()] += 1);
    let (mut done, mut open) = (Vec::new(), Open::default());
    for step in steps {
        if open.tiles >= MOST_TILES || open.body.len() >= LONGEST {
            close(&mut open, &mut unread, &mut done);
        }
        match step {
            Step::Compute { op, .. } if arithmetic(op).is_some() => open.body.push(step),
            Step::Output { .. } if !open.body.is_empty() => {
                open.tiles += 1;
                open.waiting.push(step);
            }
            _ => {
                if step.reads().any(|node| open.body.iter().any(|step| computes(step) == Some(node))) {
                    close(&mut open, &mut unread, &mut done);
                }
                open.tiles += usize::from(!open.body.is_empty());
                done.push(step);
            }
        }
    }
    close(&mut open, &mut unread, &mut done);
    done
}

fn computes(step: &Step) -> Option<NodeId> {
    if let Step::Compute { node, .. } = *step { Some(node) } else { None }
}

/// A result is a value of the body that something outside it reads.
fn close(open: &mut Open, unread: &mut [u32], done: &mut Vec<Step>) {
    let Open { body, waiting, .. } = std::mem::take(open);
    body.iter().flat_map(Step::reads).for_each(|node| unread[node.index()] -= 1);
    let computed: Vec<NodeId> = body.iter().filter_map(computes).collect();
    let inputs = body.iter().flat_map(Step::reads).filter(|node| !computed.contains(node)).collect();
    let results = computed.into_iter().filter(|node| unread[node.index()] > 0).collect();
    if !body.is_empty() {
        done.push(Step::Segment { inputs, results, body });
    }
    done.extend(waiting);
}
