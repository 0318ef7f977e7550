//! The short path for few instances: an unrolled graph as one scalar tape.

use sifopt_parser::graph::NodeId;

use crate::machine::Buffers;
use crate::machine::compile::schedule::{Fusion, Step, schedule};
use crate::machine::compile::unroll::{BufferEntry, UnrolledGraph};
use crate::machine::op::{Elementwise, Op};

/// Bounds the time to schedule a sum.
const LONGEST_SUM: usize = 64;

/// Slots number the constants, then the inputs, then the result of each operation in turn.
pub(crate) struct ScalarTape {
    slots: Vec<f64>,
    first_input: usize,
    inputs: Vec<BufferEntry>,
    /// Without an operation: the sum of the next `operands[0]` terms.
    tape: Vec<(Option<Op>, [u32; 3])>,
    /// A factor and two slots to multiply.
    terms: Vec<(f64, [u32; 2])>,
    /// Each with whether it adds, and its slot.
    outputs: Vec<(BufferEntry, bool, u32)>,
}

impl ScalarTape {
    pub(crate) fn new(unrolled: &UnrolledGraph) -> Self {
        let UnrolledGraph { graph, inputs, roots, one, .. } = unrolled;
        let (mut slots, mut slot_of) = unrolled.number_constants();
        let first_input = slots.len();
        let (mut tape, mut all_terms) = (Vec::new(), Vec::new());
        for step in schedule(graph, roots, Fusion::Sums(LONGEST_SUM)) {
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
                        terms.iter().map(|term| (term.factor, slots([term.a, term.b.unwrap_or(*one)]))),
                    );
                }
                Step::Output { .. } | Step::Segment(_) => {}
            }
        }
        slots.resize(first_input + inputs.len() + tape.len(), 0.0);
        let outputs = unrolled
            .outputs
            .iter()
            .zip(roots)
            .map(|(&(address, adds), root)| (address, adds, slot_of[root.index()]))
            .collect();
        Self { slots, first_input, inputs: inputs.clone(), tape, terms: all_terms, outputs }
    }

    /// # Safety
    /// The buffers must hold every place of the batches.
    pub(crate) unsafe fn run(&mut self, buffers: &Buffers) {
        let slots = self.slots.as_mut_ptr();
        // SAFETY: the caller's promise covers the addresses, and `new` numbered the slots.
        unsafe {
            let mut result = slots.add(self.first_input);
            for &(buffer, index) in &self.inputs {
                result.write_volatile(*buffers.start(buffer).add(index));
                result = result.add(1);
            }
            let mut term = self.terms.as_ptr();
            for (op, operands) in &self.tape {
                let scalars = Scalars { slots, operands, result };
                match op {
                    Some(op) if op.run_arithmetic(pulp::Scalar::new(), scalars) => {}
                    Some(op) => {
                        Elementwise::<pulp::Scalar>::fill(scalars, |a, b, c| op.apply_function(a, b, c))
                    }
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
            for &((buffer, index), adds, slot) in &self.outputs {
                let (to, value) = (buffers.start(buffer).add(index), *slots.add(slot as usize));
                *to = if adds { *to + value } else { value };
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

impl Elementwise<pulp::Scalar> for Scalars<'_> {
    #[inline(always)]
    fn fill(self, formula: impl Fn(f64, f64, f64) -> f64) {
        // SAFETY: only `ScalarTape::run` makes one, from its own slots.
        unsafe {
            let operand = |which: usize| *self.slots.add(self.operands[which] as usize);
            *self.result = formula(operand(0), operand(1), operand(2));
        }
    }
}
