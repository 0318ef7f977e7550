//! The short path for few instances: a program's trace as one scalar tape, or as generated code.

use sifopt_parser::graph::{Node, NodeId};

use crate::machine::Frame;
use crate::machine::codegen::{Arguments, Assembler, Code, Memory, Statement};
use crate::machine::compile::schedule::{Fusion, Step, schedule};
use crate::machine::compile::unroll::{Address, Trace};
use crate::machine::op::{Op, Target};

/// Bounds the time to schedule a sum.
const LONGEST_SUM: usize = 64;

/// Slots number the constants, then the inputs, then the result of each operation in turn.
pub(crate) struct Unrolled {
    slots: Vec<f64>,
    first_input: usize,
    inputs: Vec<Address>,
    /// Without an operation: the sum of the next `operands[0]` terms.
    tape: Vec<(Option<Op>, [u32; 3])>,
    /// A factor and two slots to multiply.
    terms: Vec<(f64, [u32; 2])>,
    /// Each with whether it adds, and its slot.
    outputs: Vec<(Address, bool, u32)>,
}

impl Unrolled {
    pub(crate) fn new(trace: &Trace) -> Self {
        let Trace { graph, inputs, roots, one, .. } = trace;
        let (mut slots, mut slot_of) = number_constants(trace);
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
        let outputs = trace
            .outputs
            .iter()
            .zip(roots)
            .map(|(&(address, adds), root)| (address, adds, slot_of[root.index()]))
            .collect();
        Self { slots, first_input, inputs: inputs.clone(), tape, terms: all_terms, outputs }
    }

    /// # Safety
    /// The frame must hold every place of the drafts.
    pub(crate) unsafe fn run(&mut self, frame: &Frame) {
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
            for &((buffer, index), adds, slot) in &self.outputs {
                let (to, value) = (frame.start(buffer).add(index), *slots.add(slot as usize));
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

pub(crate) struct Generated {
    code: Code,
    entry: usize,
    constants: Vec<f64>,
}

impl Generated {
    pub(crate) fn new(trace: &Trace) -> Option<Self> {
        let memory = |(buffer, index): Address| Memory::Indirect {
            entry: buffer as usize * size_of::<*mut f64>(),
            offset: index * size_of::<f64>(),
            by_lane: false,
        };
        let (constants, offsets) = number_constants(trace);
        let home = |node: NodeId| match trace.graph[node] {
            Node::Variable(input) => memory(trace.inputs[input as usize]),
            _ => Memory::Constant(offsets[node.index()] as usize * size_of::<f64>()),
        };
        let statement = |step| match step {
            Step::Compute { node, op, operands } => Some(Statement::Compute { node, op, operands }),
            Step::Output { node, output } => {
                let (address, adds) = trace.outputs[output as usize];
                Some(Statement::Store { node, to: memory(address), adds })
            }
            _ => None,
        };
        let steps = schedule(&trace.graph, &trace.roots, Fusion::None { minus_one: trace.minus_one });
        let mut assembler = Assembler::new();
        let entry = assembler.straight(&steps.into_iter().filter_map(statement).collect::<Vec<_>>(), home);
        Some(Self { code: assembler.finish()?, entry, constants })
    }

    /// # Safety
    /// The frame must hold every place of the trace.
    #[inline(always)]
    pub(crate) unsafe fn run(&self, frame: &Frame) {
        // SAFETY: the caller's promise covers the table's addresses, and `new` made the constants.
        unsafe {
            self.code.run(self.entry, Arguments::straight(frame.table(), self.constants.as_ptr().cast()))
        }
    }
}

/// The constants, and for each node that is one its position among them.
fn number_constants(trace: &Trace) -> (Vec<f64>, Vec<u32>) {
    let mut constants = Vec::new();
    let position = |node: &Node| {
        let position = constants.len() as u32;
        if let Node::Constant(bits) = *node {
            constants.push(f64::from_bits(bits));
        }
        position
    };
    let positions = trace.graph.nodes().iter().map(position).collect();
    (constants, positions)
}
