//! Every instance of a program's batches, written out as one graph.

use std::collections::BTreeMap;

use sifopt_parser::graph::{Graph, Node, NodeId};

use crate::derive::{Algebra, Powers};
use crate::machine::Buffer;
use crate::machine::batch::{Draft, Input, Place};

pub(crate) type Address = (Buffer, usize);

/// The work buffer has no part in it: what passed through there is connected directly.
pub(crate) struct Trace {
    /// `Node::Variable(k)` stands for `inputs[k]`.
    pub(crate) graph: Graph,
    pub(crate) inputs: Vec<Address>,
    /// Each with its address, and whether it adds to that.
    pub(crate) roots: Vec<NodeId>,
    pub(crate) outputs: Vec<(Address, bool)>,
    pub(crate) one: NodeId,
    pub(crate) minus_one: NodeId,
}

impl Trace {
    pub(crate) fn new(drafts: &[&Draft]) -> Self {
        let mut tracer = Tracer::default();
        drafts.iter().for_each(|draft| tracer.run(draft));
        let Tracer { mut algebra, inputs, mut memory, added } = tracer;
        memory.retain(|address, node| !matches!(algebra.graph[*node], Node::Variable(input) if inputs[input as usize] == *address));
        let outputs = [(added, true), (memory, false)].into_iter().flat_map(|(values, adds)| {
            let kept = values.into_iter().filter(|(address, _)| address.0 != Buffer::Work);
            kept.map(move |(address, node)| (node, (address, adds)))
        });
        let ((roots, outputs), minus_one) = (outputs.unzip(), algebra.constant(-1.0));
        Self { graph: algebra.graph, inputs, roots, outputs, one: algebra.one, minus_one }
    }
}

/// Runs drafts on expressions in place of numbers.
#[derive(Default)]
struct Tracer {
    algebra: Algebra,
    inputs: Vec<Address>,
    /// What each address holds; for one that is only added to, what has been added.
    memory: BTreeMap<Address, NodeId>,
    added: BTreeMap<Address, NodeId>,
}

impl Tracer {
    fn run(&mut self, draft: &Draft) {
        let addresses = |place: &Place| -> Vec<Address> {
            place
                .stream
                .to_vec()
                .into_iter()
                .map(|index| (place.buffer, place.offset + index as usize))
                .collect()
        };
        let reads: Vec<_> = (draft.inputs.iter())
            .map(|input| if let Input::Buffer(place, _) = input { addresses(place) } else { Vec::new() })
            .collect();
        let writes: Vec<_> = draft.outputs.iter().map(|output| addresses(&output.place)).collect();
        for instance in 0..draft.count {
            let Self { algebra, inputs, memory, added } = self;
            let mut values = draft.roots();
            algebra.import(draft.algebra.graph.nodes(), &mut values, Powers::Expand, |algebra, leaf| {
                let Node::Variable(input) = leaf else { unreachable!("a draft has no parameters") };
                if let Input::Column(values) = &draft.inputs[input as usize] {
                    return algebra.constant(values[instance]);
                }
                let address = reads[input as usize][instance];
                *memory.entry(address).or_insert_with(|| match address.0 {
                    Buffer::Work => added.get(&address).copied().unwrap_or(algebra.zero),
                    _ => {
                        inputs.push(address);
                        algebra.graph.add(Node::Variable(inputs.len() as u32 - 1))
                    }
                })
            });
            for ((output, addresses), value) in draft.outputs.iter().zip(&writes).zip(values) {
                if output.adds {
                    let sum = added.entry(addresses[instance]).or_insert(algebra.zero);
                    *sum = algebra.add(*sum, value);
                } else {
                    memory.insert(addresses[instance], value);
                }
            }
        }
    }
}
