//! Every instance of a pipeline's batches, written out as one graph.

use std::collections::BTreeMap;

use sifopt_parser::graph::{Graph, Node, NodeId};

use crate::derive::{Algebra, Powers};
use crate::machine::Buffer;
use crate::machine::batch::{Batch, Input, Place};

pub(crate) type BufferEntry = (Buffer, usize);

/// It does not use the work buffer: a value that one batch passed to the next is an edge of the graph.
pub(crate) struct UnrolledGraph {
    /// `Node::Variable(k)` stands for `inputs[k]`.
    pub(crate) graph: Graph,
    pub(crate) inputs: Vec<BufferEntry>,
    /// Each with its address, and whether it adds to that.
    pub(crate) roots: Vec<NodeId>,
    pub(crate) outputs: Vec<(BufferEntry, bool)>,
    pub(crate) one: NodeId,
    pub(crate) minus_one: NodeId,
}

impl UnrolledGraph {
    pub(crate) fn new(batches: &[&Batch]) -> Self {
        let mut unroller = Unroller::default();
        batches.iter().for_each(|batch| unroller.run(batch));
        let Unroller { mut algebra, inputs, mut memory, added } = unroller;
        memory.retain(|address, node| !matches!(algebra.graph[*node], Node::Variable(input) if inputs[input as usize] == *address));
        let outputs = [(added, true), (memory, false)].into_iter().flat_map(|(values, adds)| {
            let kept = values.into_iter().filter(|(address, _)| address.0 != Buffer::Work);
            kept.map(move |(address, node)| (node, (address, adds)))
        });
        let ((roots, outputs), minus_one) = (outputs.unzip(), algebra.constant(-1.0));
        Self { graph: algebra.graph, inputs, roots, outputs, one: algebra.one, minus_one }
    }

    /// The constants, and for each node that is one its position among them.
    pub(crate) fn number_constants(&self) -> (Vec<f64>, Vec<u32>) {
        let mut constants = Vec::new();
        let position = |node: &Node| {
            let position = constants.len() as u32;
            if let Node::Constant(bits) = *node {
                constants.push(f64::from_bits(bits));
            }
            position
        };
        let positions = self.graph.nodes().iter().map(position).collect();
        (constants, positions)
    }
}

/// Executes batches symbolically, on expressions in place of numbers.
#[derive(Default)]
struct Unroller {
    algebra: Algebra,
    inputs: Vec<BufferEntry>,
    /// What each address holds; for one that is only added to, what has been added.
    memory: BTreeMap<BufferEntry, NodeId>,
    added: BTreeMap<BufferEntry, NodeId>,
}

impl Unroller {
    fn run(&mut self, batch: &Batch) {
        let addresses = |place: &Place| -> Vec<BufferEntry> {
            place
                .stream
                .to_vec()
                .into_iter()
                .map(|index| (place.buffer, place.offset + index as usize))
                .collect()
        };
        let reads: Vec<_> = (batch.inputs.iter())
            .map(|input| if let Input::Buffer(place, _) = input { addresses(place) } else { Vec::new() })
            .collect();
        let writes: Vec<_> = batch.outputs.iter().map(|output| addresses(&output.place)).collect();
        for instance in 0..batch.count {
            let Self { algebra, inputs, memory, added } = self;
            let mut values = batch.roots();
            algebra.import(batch.algebra.graph.nodes(), &mut values, Powers::Expand, |algebra, leaf| {
                let Node::Variable(input) = leaf else { unreachable!("a batch has no parameters") };
                if let Input::Column(values) = &batch.inputs[input as usize] {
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
            for ((output, addresses), value) in batch.outputs.iter().zip(&writes).zip(values) {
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
