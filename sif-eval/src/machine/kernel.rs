//! A draft compiled to a tape over a few tile-wide registers.

use sifopt_parser::graph::{Graph, Node, NodeId};

use super::draft::{Draft, Input, Output};
use super::lanes::Operand;
use super::native::{Assembler, Code, Memory, Statement, Width, into_segments};
use super::op::{Op, Term};
use super::schedule::{Fusion, Step, schedule};
use super::slots::Slots;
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
    /// A function of the kernel's code, which fills its results in this range.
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
pub(super) struct Kernel {
    pub(super) count: usize,
    pub(super) tape: Vec<Instruction>,
    pub(super) terms: Vec<Term<u32>>,
    /// A measure of the work for each instance.
    pub(super) operations: usize,
    pub(super) code: Option<Code>,
    /// The registers that the code's functions fill.
    pub(super) results: Vec<u32>,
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

impl Kernel {
    /// With a `width`, the arithmetic becomes generated code if that can be had.
    pub(super) fn new(draft: Draft, in_order: bool, width: Option<Width>) -> Self {
        let mut draft = draft.hoist_fixed_terms();
        let minus_one = draft.algebra.constant(-1.0);
        let generated = width.and_then(|width| {
            let mut assembler = Assembler::new(width);
            let kernel = Self::compile(&draft, in_order, Fusion::None { minus_one }, Some(&mut assembler));
            Some(Self { code: Some(assembler.finish()?), ..kernel })
        });
        generated.unwrap_or_else(|| Self::compile(&draft, in_order, Fusion::Sums(LONGEST_SUM), None))
    }

    fn compile(draft: &Draft, in_order: bool, fusion: Fusion, mut assembler: Option<&mut Assembler>) -> Self {
        let (graph, outputs) = (&draft.algebra.graph, &draft.outputs);
        let mut steps = schedule(graph, &draft.roots(), fusion);
        let operations = steps.len();
        if in_order {
            // Their registers must last to the end of the tape.
            steps.sort_by_key(|step| matches!(*step, Step::Output { output, .. } if total_of(&outputs[output as usize]).is_some()));
        }
        if assembler.is_some() {
            steps = into_segments(graph, steps);
        }
        let mut slots = Slots::new(graph, &steps);
        let shared = outputs.iter().filter(|output| total_of(output).is_none());
        let mut kernel = Self {
            count: draft.count,
            operations,
            inputs: draft.inputs.clone(),
            outputs: outputs.clone(),
            ordered: in_order.then(Vec::new),
            waves: waves::plan(draft.count, &shared.map(|output| &output.place).collect::<Vec<_>>()),
            ..Self::default()
        };
        for (time, step) in steps.iter().enumerate() {
            match (step, &mut assembler) {
                (Step::Segment { results, body, .. }, Some(assembler)) => {
                    kernel.emit_segment(graph, results, body, &mut slots, assembler)
                }
                _ => kernel.emit(step, &mut slots),
            }
            slots.release(step, time);
        }
        Self { constants: slots.constants, registers: slots.registers as usize, ..kernel }
    }

    /// The code's table of pointers is the interpreter's own list of slots.
    fn emit_segment(
        &mut self,
        graph: &Graph,
        results: &[NodeId],
        body: &[Step],
        slots: &mut Slots,
        assembler: &mut Assembler,
    ) {
        let first = self.results.len() as u32;
        self.results.extend(results.iter().map(|&node| slots.allocate(node)));
        let home = |node: NodeId| {
            let entry = slots.of(node) as usize * size_of::<Operand>();
            match graph[node] {
                Node::Constant(_) => Memory::Constant(slots.of(node) as usize * size_of::<Block>()),
                Node::Variable(input) => {
                    Memory::Indirect { entry, offset: 0, by_lane: !self.inputs[input as usize].is_uniform() }
                }
                _ => Memory::Indirect { entry, offset: 0, by_lane: true },
            }
        };
        let mut statements = Vec::new();
        for step in body {
            let &Step::Compute { node, op, operands } = step else { unreachable!("a segment only computes") };
            statements.push(Statement::Compute { node, op, operands });
            statements.extend(results.contains(&node).then(|| Statement::Store {
                node,
                to: home(node),
                adds: false,
            }));
        }
        let entry = assembler.function(&statements, home) as u32;
        self.tape.push(Instruction::Generated { entry, first, end: self.results.len() as u32 });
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
            Step::Segment { .. } => unreachable!("segments come with an assembler"),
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
