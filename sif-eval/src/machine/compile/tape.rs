//! A batch compiled to a tape over a few tile-wide registers.

use sifopt_parser::graph::{Graph, Node, NodeId};

use super::colouring::Colouring;
use super::registers::RegisterAllocator;
use super::schedule::{Fusion, Segment, Step, schedule};
use crate::machine::batch::{Batch, Input, Output};
use crate::machine::codegen::cursors::Cursors;
use crate::machine::codegen::{Assembler, MemoryOperand, Statement, into_segments};
use crate::machine::op::{Op, SumTerm};
use crate::machine::run::interpreter::REGISTER_BLOCKS;
use crate::machine::run::lanes::TileOperand;
use crate::machine::{Block, Buffer, CHUNK, TILE};

/// Every operand of a sum must be in a register at once.
const LONGEST_SUM: usize = 8;

/// A slot is the number of an operand: the constants come first, and then the registers.
#[derive(Clone, Copy)]
pub(crate) enum Instruction {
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
    /// Of the tape's terms in this range. The register is none of their operands.
    Sum {
        register: u32,
        first: u32,
        end: u32,
    },
    /// A function of the pipeline's code, which fills its results in this range.
    Generated {
        entry: u32,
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
pub(crate) struct Tape {
    pub(crate) count: usize,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) terms: Vec<SumTerm<u32>>,
    /// A measure of the work for each instance.
    pub(crate) operations: usize,
    pub(crate) cursors: Cursors,
    /// The registers that generated code fills.
    pub(crate) results: Vec<u32>,
    pub(crate) constants: Vec<Block>,
    pub(crate) registers: usize,
    pub(crate) inputs: Vec<Input>,
    pub(crate) outputs: Vec<Output>,
    /// The places that every instance adds to. Each chunk sums its share apart.
    pub(crate) totals: Vec<(Buffer, usize)>,
    /// For [`InOrder`](crate::machine::ExecutionMode::InOrder): the totals and slots to add after the
    /// instructions, lane by lane.
    pub(crate) ordered: Option<Vec<(u32, u32)>>,
    pub(crate) colouring: Colouring,
}

impl Tape {
    /// With an assembler, the arithmetic becomes generated code.
    pub(crate) fn new(batch: &mut Batch, in_order: bool, mut assembler: Option<&mut Assembler>) -> Self {
        let fusion = match assembler {
            Some(_) => Fusion::None { minus_one: batch.algebra.constant(-1.0) },
            None => Fusion::Sums(LONGEST_SUM),
        };
        let (graph, outputs) = (&batch.algebra.graph, &batch.outputs);
        let mut steps = schedule(graph, &batch.roots(), fusion);
        let shared = outputs.iter().filter(|output| total_of(output).is_none());
        let mut tape = Self {
            count: batch.count,
            operations: steps.len(),
            inputs: batch.inputs.clone(),
            outputs: outputs.clone(),
            ordered: in_order.then(Vec::new),
            colouring: Colouring::new(batch.count, &shared.map(|output| &output.place).collect::<Vec<_>>()),
            ..Self::default()
        };
        if in_order {
            // Their registers must last to the end of the tape.
            steps.sort_by_key(|step| matches!(*step, Step::Output { output, .. } if total_of(&outputs[output as usize]).is_some()));
        }
        if assembler.is_some() {
            tape.cursors = Cursors::new(batch);
            if in_order {
                tape.cursors.outputs.fill(None);
            }
            steps = into_segments(graph, steps, &tape.cursors);
        }
        let mut slots = RegisterAllocator::new(graph, &steps);
        for (time, step) in steps.iter().enumerate() {
            match (step, &mut assembler) {
                (Step::Segment(segment), Some(assembler)) => {
                    tape.emit_segment(graph, segment, &mut slots, assembler)
                }
                _ => tape.emit(step, &mut slots),
            }
            slots.release(step, time);
        }
        Self { constants: slots.constants, registers: slots.registers as usize, ..tape }
    }

    /// The code's table of pointers is the interpreter's own list of slots.
    fn emit_segment(
        &mut self,
        graph: &Graph,
        segment: &Segment,
        slots: &mut RegisterAllocator,
        assembler: &mut Assembler,
    ) {
        let first = self.results.len() as u32;
        self.results.extend(segment.results.iter().map(|&node| slots.allocate(node)));
        let home = |node: NodeId| match graph[node] {
            Node::Constant(_) => MemoryOperand::Constant(slots.of(node) as usize * size_of::<Block>()),
            Node::Variable(input) => match self.cursors.inputs[input as usize] {
                Some(access) => MemoryOperand::Direct(access),
                None => MemoryOperand::Indirect {
                    entry: slots.of(node) as usize * size_of::<TileOperand>(),
                    offset: 0,
                    by_lane: !self.inputs[input as usize].is_uniform(),
                },
            },
            _ => {
                let register = slots.of(node) as usize - slots.constants.len();
                MemoryOperand::Tile(register * REGISTER_BLOCKS * size_of::<Block>())
            }
        };
        let mut statements = Vec::new();
        for step in &segment.body {
            match *step {
                Step::Compute { node, op, operands } => {
                    statements.push(Statement::Compute { node, op, operands });
                    let is_result = segment.results.contains(&node);
                    statements.extend(is_result.then(|| Statement::Store {
                        node,
                        to: home(node),
                        adds: false,
                    }));
                }
                Step::Output { node, output } => {
                    let access =
                        self.cursors.outputs[output as usize].expect("a segment's stores are direct");
                    let adds = self.outputs[output as usize].adds;
                    statements.push(Statement::Store { node, to: MemoryOperand::Direct(access), adds });
                }
                _ => unreachable!("a segment only computes and stores"),
            }
        }
        let inputs: Vec<_> =
            segment.inputs.iter().chain(&segment.direct).map(|&node| (node, home(node))).collect();
        let entry = assembler.over_tile(&statements, &inputs, &self.cursors.cursors) as u32;
        self.instructions.push(Instruction::Generated { entry, first, end: self.results.len() as u32 });
    }

    fn emit(&mut self, step: &Step, slots: &mut RegisterAllocator) {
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
            Step::Segment(_) => unreachable!("segments come with an assembler"),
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
        self.instructions.push(instruction);
    }

    pub(crate) fn chunks(&self) -> usize {
        self.count.div_ceil(CHUNK * TILE)
    }
}

fn total_of(output: &Output) -> Option<(Buffer, usize)> {
    let (place, extent) = (&output.place, &output.place.stream.extent);
    (output.adds && extent.len() == 1).then_some((place.buffer, place.offset + extent.start))
}
