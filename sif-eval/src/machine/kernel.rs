//! A draft compiled to a tape over a few tile-wide registers.

use sifopt_parser::graph::{Graph, NodeId};

use super::draft::{Draft, Input, Output};
use super::op::{Op, Term};
use super::schedule::{Step, schedule};
use super::{Block, Buffer, CHUNK, TILE, waves};

/// Every operand of a sum must be in a register at once.
const LONGEST_SUM: usize = 8;

/// Slots number the constants first and then the registers.
#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Load {
        input: u32,
        register: u32,
    },
    /// The register is none of the operands.
    Compute {
        op: Op,
        register: u32,
        operands: [u32; 3],
    },
    /// Of the kernel's terms in this range. The register is none of their operands.
    Sum {
        register: u32,
        first: u32,
        end: u32,
    },
    Store {
        output: u32,
        slot: u32,
    },
    /// Adds the lanes to one of the chunk's totals.
    Total {
        total: u32,
        slot: u32,
    },
}

#[derive(Default)]
pub(super) struct Kernel {
    pub(super) count: usize,
    pub(super) tape: Vec<Instruction>,
    pub(super) terms: Vec<Term<u32>>,
    pub(super) constants: Vec<Block>,
    pub(super) registers: usize,
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Vec<Output>,
    /// The places that every instance adds to. Each chunk sums its share apart.
    pub(super) totals: Vec<(Buffer, usize)>,
    /// For [`Style::InOrder`](super::Style): the totals and slots to add after the tape, lane by lane.
    pub(super) ordered: Option<Vec<(u32, u32)>>,
    /// Every chunk, in the order of execution. No two of one wave write the same place.
    pub(super) waves: Vec<Vec<usize>>,
}

/// Gives each node a slot, and takes a register back after its last use.
struct Slots {
    of_node: Vec<u32>,
    last_use: Vec<usize>,
    constants: Vec<Block>,
    registers: u32,
    free: Vec<u32>,
}

impl Slots {
    fn new(graph: &Graph, steps: &[Step]) -> Self {
        let count = graph.nodes().len();
        let (mut of_node, mut last_use, mut constants) = (vec![u32::MAX; count], vec![0; count], Vec::new());
        for (time, step) in steps.iter().enumerate() {
            for node in step.reads() {
                match graph.value(node) {
                    None => last_use[node.index()] = time,
                    Some(value) if of_node[node.index()] == u32::MAX => {
                        (of_node[node.index()], last_use[node.index()]) =
                            (constants.len() as u32, usize::MAX);
                        constants.push(Block::splat(value));
                    }
                    Some(_) => {}
                }
            }
        }
        Self { of_node, last_use, constants, registers: 0, free: Vec::new() }
    }

    fn of(&self, node: NodeId) -> u32 {
        self.of_node[node.index()]
    }

    fn allocate(&mut self, node: NodeId) -> u32 {
        let register = self.free.pop().unwrap_or(self.registers);
        self.registers = self.registers.max(register + 1);
        self.of_node[node.index()] = self.constants.len() as u32 + register;
        register
    }

    fn release(&mut self, step: &Step, time: usize) {
        for node in step.reads() {
            if self.last_use[node.index()] == time {
                self.last_use[node.index()] = usize::MAX;
                self.free.push(self.of(node) - self.constants.len() as u32);
            }
        }
    }
}

impl Kernel {
    pub(super) fn new(draft: Draft, in_order: bool) -> Self {
        let draft = draft.hoist_fixed_terms();
        let mut steps = schedule(&draft.algebra.graph, &draft.roots(), LONGEST_SUM);
        let Draft { algebra, count, inputs, outputs } = draft;
        if in_order {
            // Their registers must last to the end of the tape.
            steps.sort_by_key(|step| matches!(*step, Step::Output { output, .. } if total_of(&outputs[output as usize]).is_some()));
        }
        let mut slots = Slots::new(&algebra.graph, &steps);
        let shared = outputs.iter().filter(|output| total_of(output).is_none());
        let mut kernel = Self {
            waves: waves::plan(count, &shared.map(|output| &output.place).collect::<Vec<_>>()),
            ordered: in_order.then(Vec::new),
            count,
            inputs,
            outputs,
            ..Self::default()
        };
        for (time, step) in steps.iter().enumerate() {
            kernel.emit(step, &mut slots);
            slots.release(step, time);
        }
        Self { constants: slots.constants, registers: slots.registers as usize, ..kernel }
    }

    fn emit(&mut self, step: &Step, slots: &mut Slots) {
        let instruction = match *step {
            Step::Input { node, input } => Instruction::Load { input, register: slots.allocate(node) },
            Step::Compute { node, op, operands } => {
                let operands = operands.map(|operand| slots.of(operand));
                Instruction::Compute { op, operands, register: slots.allocate(node) }
            }
            Step::Sum { node, ref terms } => {
                let first = self.terms.len() as u32;
                self.terms.extend(terms.iter().map(|term| term.map(|operand| slots.of(operand))));
                Instruction::Sum { first, end: self.terms.len() as u32, register: slots.allocate(node) }
            }
            Step::Output { node, output } => match total_of(&self.outputs[output as usize]) {
                None => Instruction::Store { output, slot: slots.of(node) },
                Some(place) => {
                    if self.totals.last() != Some(&place) {
                        self.totals.push(place);
                    }
                    let (total, slot) = (self.totals.len() as u32 - 1, slots.of(node));
                    match &mut self.ordered {
                        Some(ordered) => return ordered.push((total, slot)),
                        None => Instruction::Total { total, slot },
                    }
                }
            },
        };
        self.tape.push(instruction);
    }

    pub(super) fn chunks(&self) -> usize {
        self.count.div_ceil(CHUNK * TILE)
    }
}

fn total_of(output: &Output) -> Option<(Buffer, usize)> {
    let (place, extent) = (&output.place, &output.place.stream.extent);
    (output.adds && extent.len() == 1).then_some((place.buffer, place.offset + extent.start))
}
