//! The arithmetic of one run that depends on the variables, and the part of it that matters.

use sifopt_parser::graph::{Binary, Unary};

#[derive(Clone, Copy)]
pub(super) enum Function {
    Unary(Unary),
    Binary(Binary),
}

/// One operation, whose operands are earlier slots. A unary one has the same operand twice.
#[derive(Clone, Copy)]
pub(super) struct TraceStep {
    pub(super) function: Function,
    pub(super) operands: [u32; 2],
}

/// Straight-line code. Its slots are the variables, then the constants, then the steps.
pub(super) struct Trace {
    pub(super) variables: usize,
    pub(super) constants: Vec<f64>,
    /// First those that the outputs need, then those that only the guards need.
    pub(super) steps: Vec<TraceStep>,
    pub(super) output_steps: usize,
    /// The trace is the routine wherever each of these slots has this value.
    pub(super) guards: Vec<(u32, f64)>,
    /// Slots with their positions in the jet. The first is the value.
    pub(super) outputs: Vec<(u32, u32)>,
}

impl Trace {
    pub(super) fn first_step(&self) -> usize {
        self.variables + self.constants.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.constants[..])
            + size_of_val(&self.steps[..])
            + size_of_val(&self.guards[..])
            + size_of_val(&self.outputs[..])
    }
}

#[derive(Clone, Copy)]
enum Node {
    Input,
    Constant(f64),
    TraceStep(TraceStep),
}

/// What needs a node, in rising order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Nothing,
    Guard,
    Output,
}

/// Everything that a run computes from the variables. A tag is a position in `nodes`; tag 0 marks
/// a value that does not depend on them.
#[derive(Default)]
pub(super) struct Record {
    variables: usize,
    nodes: Vec<Node>,
    guards: Vec<(u32, f64)>,
    outputs: Vec<(u32, u32)>,
    needs: Vec<Need>,
    slots: Vec<u32>,
}

impl Record {
    pub(super) fn begin(&mut self, variables: usize) {
        self.variables = variables;
        self.nodes.clear();
        self.nodes.resize(1 + variables, Node::Input);
        self.guards.clear();
        self.outputs.clear();
    }

    pub(super) fn variable(index: usize) -> u32 {
        index as u32 + 1
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.nodes.len() + self.guards.len()
    }

    #[inline(always)]
    fn push(&mut self, node: Node) -> u32 {
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    #[inline(always)]
    fn operand(&mut self, (tag, value): (u32, f64)) -> u32 {
        if tag == 0 { self.push(Node::Constant(value)) } else { tag }
    }

    #[inline(always)]
    pub(super) fn unary(&mut self, operation: Unary, tag: u32) -> u32 {
        if tag == 0 {
            return 0;
        }
        self.push(Node::TraceStep(TraceStep { function: Function::Unary(operation), operands: [tag; 2] }))
    }

    /// The operands are tags with their values.
    #[inline(always)]
    pub(super) fn binary(&mut self, operation: Binary, [a, b]: [(u32, f64); 2]) -> u32 {
        if a.0 | b.0 == 0 {
            return 0;
        }
        let operands = [self.operand(a), self.operand(b)];
        self.push(Node::TraceStep(TraceStep { function: Function::Binary(operation), operands }))
    }

    #[cold]
    pub(super) fn guard(&mut self, tag: u32, value: f64) {
        self.guards.push((tag, value));
    }

    pub(super) fn output(&mut self, position: usize, tag: u32, value: f64) {
        let node = self.operand((tag, value));
        self.outputs.push((node, position as u32));
    }

    /// Marks the nodes that the outputs and the guards need. Returns how many of them are
    /// constants, and how many are steps toward the outputs and toward the guards alone.
    fn mark(&mut self) -> [usize; 3] {
        let needs = &mut self.needs;
        needs.clear();
        needs.resize(self.nodes.len(), Need::Nothing);
        self.guards.iter().for_each(|&(node, _)| needs[node as usize] = Need::Guard);
        self.outputs.iter().for_each(|&(node, _)| needs[node as usize] = Need::Output);
        let mut counts = [0; 3];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            match (needs[index], node) {
                (Need::Nothing, _) | (_, Node::Input) => {}
                (_, Node::Constant(_)) => counts[0] += 1,
                (need, Node::TraceStep(step)) => {
                    counts[if need == Need::Output { 1 } else { 2 }] += 1;
                    for operand in step.operands {
                        needs[operand as usize] = need.max(needs[operand as usize]);
                    }
                }
            }
        }
        counts
    }

    pub(super) fn trace(&mut self) -> Trace {
        let [constant_count, output_steps, guard_steps] = self.mark();
        let first_step = self.variables + constant_count;
        let mut constants = Vec::with_capacity(constant_count);
        let mut steps = Vec::with_capacity(output_steps + guard_steps);
        let mut later = Vec::with_capacity(guard_steps);
        let slots = &mut self.slots;
        slots.resize(self.nodes.len(), 0);
        for (index, (&need, &node)) in self.needs.iter().zip(&self.nodes).enumerate() {
            if need == Need::Nothing {
                continue;
            }
            slots[index] = match node {
                Node::Input => index,
                Node::Constant(value) => {
                    constants.push(value);
                    self.variables + constants.len()
                }
                Node::TraceStep(TraceStep { function, operands }) => {
                    let (list, before) =
                        if need == Need::Output { (&mut steps, 0) } else { (&mut later, output_steps) };
                    list.push(TraceStep { function, operands: operands.map(|node| slots[node as usize]) });
                    first_step + before + list.len()
                }
            } as u32
                - 1;
        }
        steps.append(&mut later);
        Trace {
            variables: self.variables,
            constants,
            steps,
            output_steps,
            guards: self.guards.iter().map(|&(node, value)| (slots[node as usize], value)).collect(),
            outputs: self.outputs.iter().map(|&(node, position)| (slots[node as usize], position)).collect(),
        }
    }
}
