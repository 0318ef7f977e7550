//! A draft compiled to a tape over a few tile-wide registers.

use sifopt_parser::graph::NodeId;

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
    /// Every chunk, in the order of execution. No two of one wave write the same place.
    pub(super) waves: Vec<Vec<usize>>,
}

impl Kernel {
    pub(super) fn new(draft: Draft) -> Self {
        let draft = draft.hoist_fixed_terms();
        let graph = &draft.algebra.graph;
        let steps = schedule(graph, &draft.roots(), LONGEST_SUM);

        let mut slots = vec![u32::MAX; graph.nodes().len()];
        let mut last_use = vec![0; slots.len()];
        let mut constants = Vec::new();
        for (time, step) in steps.iter().enumerate() {
            for node in step.reads() {
                last_use[node.index()] = time;
                if let Some(value) = graph.value(node)
                    && slots[node.index()] == u32::MAX
                {
                    slots[node.index()] = constants.len() as u32;
                    constants.push(Block::splat(value));
                }
            }
        }

        let mut all_terms = Vec::new();
        let first_register = constants.len() as u32;
        let (mut tape, mut totals, mut free, mut registers) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (time, step) in steps.iter().enumerate() {
            let mut allocate = |node: NodeId, slots: &mut [u32]| {
                let register = free.pop().unwrap_or(registers);
                registers = registers.max(register + 1);
                slots[node.index()] = first_register + register;
                register
            };
            tape.push(match *step {
                Step::Input { node, input } => {
                    Instruction::Load { input, register: allocate(node, &mut slots) }
                }
                Step::Compute { node, op, operands } => {
                    let operands = operands.map(|operand| slots[operand.index()]);
                    Instruction::Compute { op, operands, register: allocate(node, &mut slots) }
                }
                Step::Sum { node, ref terms } => {
                    let first = all_terms.len() as u32;
                    all_terms.extend(terms.iter().map(|term| term.map(|operand| slots[operand.index()])));
                    Instruction::Sum {
                        first,
                        end: all_terms.len() as u32,
                        register: allocate(node, &mut slots),
                    }
                }
                Step::Output { node, output } => match total_of(&draft.outputs[output as usize]) {
                    Some(place) => {
                        totals.push(place);
                        Instruction::Total { total: totals.len() as u32 - 1, slot: slots[node.index()] }
                    }
                    None => Instruction::Store { output, slot: slots[node.index()] },
                },
            });
            for node in step.reads() {
                if last_use[node.index()] == time && slots[node.index()] >= first_register {
                    last_use[node.index()] = usize::MAX;
                    free.push(slots[node.index()] - first_register);
                }
            }
        }

        let Draft { count, inputs, outputs, .. } = draft;
        let shared: Vec<_> =
            outputs.iter().filter(|output| total_of(output).is_none()).map(|output| &output.place).collect();
        let waves = waves::plan(count, &shared);
        Self {
            count,
            tape,
            terms: all_terms,
            constants,
            registers: registers as usize,
            inputs,
            outputs,
            totals,
            waves,
        }
    }

    pub(super) fn chunks(&self) -> usize {
        self.count.div_ceil(CHUNK * TILE)
    }
}

fn total_of(output: &Output) -> Option<(Buffer, usize)> {
    let (place, extent) = (&output.place, &output.place.stream.extent);
    (output.adds && extent.len() == 1).then_some((place.buffer, place.offset + extent.start))
}
