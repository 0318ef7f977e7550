//! The short path for few instances: every batch of a program as one scalar tape.

use std::collections::BTreeMap;

use sifopt_parser::graph::{Node, NodeId};

use super::draft::{Draft, Input, Place};
use super::op::{Op, Target};
use super::schedule::{Step, schedule};
use super::{Buffer, Frame};
use crate::derive::{Algebra, Powers};

type Address = (Buffer, usize);

/// Bounds the time to schedule a sum.
const LONGEST_SUM: usize = 64;

/// Slots number the constants, then the inputs, then the result of each operation in turn.
pub(super) struct Unrolled {
    slots: Vec<f64>,
    first_input: usize,
    inputs: Vec<Address>,
    /// Without an operation: the sum of the next `operands[0]` terms.
    tape: Vec<(Option<Op>, [u32; 3])>,
    /// A factor and two slots to multiply.
    terms: Vec<(f64, [u32; 2])>,
    additions: Vec<(Address, u32)>,
    writes: Vec<(Address, u32)>,
}

/// Runs drafts on expressions in place of numbers.
#[derive(Default)]
struct Trace {
    algebra: Algebra,
    inputs: Vec<Address>,
    /// What each address holds; for one that is only added to, what has been added.
    memory: BTreeMap<Address, NodeId>,
    added: BTreeMap<Address, NodeId>,
}

impl Trace {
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

impl Unrolled {
    pub(super) fn new(drafts: &[Draft]) -> Self {
        let mut trace = Trace::default();
        drafts.iter().for_each(|draft| trace.run(draft));
        let Trace { algebra: Algebra { graph, one, .. }, inputs, mut memory, mut added } = trace;
        added.retain(|address, _| address.0 != Buffer::Work);
        memory.retain(|address, &mut node| {
            let is_only_read =
                matches!(graph[node], Node::Variable(input) if inputs[input as usize] == *address);
            address.0 != Buffer::Work && !is_only_read
        });
        let roots: Vec<NodeId> = added.values().chain(memory.values()).copied().collect();

        let (mut slots, mut slot_of) = (Vec::new(), vec![0; graph.nodes().len()]);
        for (index, node) in graph.nodes().iter().enumerate() {
            if let Node::Constant(bits) = *node {
                slot_of[index] = slots.len() as u32;
                slots.push(f64::from_bits(bits));
            }
        }
        let first_input = slots.len();
        let (mut tape, mut all_terms) = (Vec::new(), Vec::new());
        for step in schedule(&graph, &roots, LONGEST_SUM) {
            match step {
                Step::Input { node, input } => slot_of[node.index()] = first_input as u32 + input,
                Step::Compute { node, op, operands } => {
                    slot_of[node.index()] = (first_input + inputs.len() + tape.len()) as u32;
                    tape.push((Some(op), operands.map(|operand| slot_of[operand.index()])));
                }
                Step::Sum { node, terms } => {
                    slot_of[node.index()] = (first_input + inputs.len() + tape.len()) as u32;
                    tape.push((None, [terms.len() as u32; 3]));
                    let slots = |nodes: [NodeId; 2]| nodes.map(|node| slot_of[node.index()]);
                    all_terms.extend(
                        terms.iter().map(|term| (term.factor, slots([term.a, term.b.unwrap_or(one)]))),
                    );
                }
                Step::Output { .. } => {}
            }
        }
        slots.resize(first_input + inputs.len() + tape.len(), 0.0);
        let [additions, writes] = [added, memory].map(|outputs| {
            outputs.into_iter().map(|(address, node)| (address, slot_of[node.index()])).collect()
        });
        Self { slots, first_input, inputs, tape, terms: all_terms, additions, writes }
    }

    /// # Safety
    /// The frame must hold every place of the drafts.
    #[inline]
    pub(super) unsafe fn run(&mut self, frame: &Frame) {
        let slots = self.slots.as_mut_ptr();
        // SAFETY: the caller's promise covers the addresses, and `new` numbered the slots.
        unsafe {
            let mut result = slots.add(self.first_input);
            for &(buffer, index) in &self.inputs {
                result.write_volatile(*frame.start(buffer).add(index));
                result = result.add(1);
            }
            let mut term = self.terms.as_ptr();
            for (op, operands) in &self.tape {
                let scalars = Scalars { slots, operands, result };
                match op {
                    Some(op) if op.run_arithmetic(pulp::Scalar::new(), scalars) => {}
                    Some(op) => Target::<pulp::Scalar>::fill(scalars, |a, b, c| op.apply_function(a, b, c)),
                    None => {
                        let (end, mut sum) = (term.add(operands[0] as usize), -0.0);
                        while term != end {
                            let (factor, [a, b]) = *term;
                            sum += factor * (slots.add(a as usize).read_volatile() * *slots.add(b as usize));
                            term = term.add(1);
                        }
                        *result = sum;
                    }
                }
                result = result.add(1);
            }
            for &((buffer, index), slot) in &self.additions {
                *frame.start(buffer).add(index) += *slots.add(slot as usize);
            }
            for &((buffer, index), slot) in &self.writes {
                *frame.start(buffer).add(index) = *slots.add(slot as usize);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Scalars<'a> {
    slots: *const f64,
    operands: &'a [u32; 3],
    result: *mut f64,
}

impl Target<pulp::Scalar> for Scalars<'_> {
    #[inline(always)]
    fn fill(self, formula: impl Fn(f64, f64, f64) -> f64) {
        // SAFETY: only `Unrolled::run` makes one, from its own slots.
        unsafe {
            let operand = |which: usize| *self.slots.add(self.operands[which] as usize);
            *self.result = formula(operand(0), operand(1), operand(2));
        }
    }
}
