//! Keeps a function's values in the processor's registers, and spills the one needed last.

use rustc_hash::FxHashMap;
use sifopt_parser::graph::NodeId;

use super::encode::{Encoder, Instruction, Operand, STACK_BYTES};
use super::{Memory, Statement};
use crate::machine::op::Op;

#[derive(Default)]
struct Value {
    register: Option<u8>,
    /// Where it can be read again.
    home: Option<Operand>,
    /// The times of its remaining uses, the next one last.
    uses: Vec<usize>,
}

pub(super) struct Allocator<'a> {
    encoder: &'a mut Encoder,
    values: FxHashMap<NodeId, Value>,
    holders: Vec<Option<NodeId>>,
    free_stack: Vec<usize>,
    stack_used: usize,
}

impl<'a> Allocator<'a> {
    /// `home` places each value that is read before a statement computes it.
    pub(super) fn new(encoder: &'a mut Encoder, body: &[Statement], home: impl Fn(NodeId) -> Memory) -> Self {
        let mut values: FxHashMap<NodeId, Value> = FxHashMap::default();
        for (time, statement) in body.iter().enumerate() {
            for &node in statement.reads() {
                let outside = || Value { home: Some(Operand::Memory(home(node))), ..Value::default() };
                values.entry(node).or_insert_with(outside).uses.push(time);
            }
            if let Statement::Compute { node, .. } = *statement {
                values.insert(node, Value::default());
            }
        }
        values.values_mut().for_each(|value| value.uses.reverse());
        let holders = vec![None; encoder.width.registers()];
        Self { encoder, values, holders, free_stack: Vec::new(), stack_used: 0 }
    }

    pub(super) fn fits_the_stack(&self) -> bool {
        self.stack_used <= STACK_BYTES
    }

    fn value(&mut self, node: NodeId) -> &mut Value {
        self.values.get_mut(&node).expect("`new` saw every node")
    }

    fn evict(&mut self, register: u8) {
        let Some(node) = self.holders[register as usize].take() else { return };
        self.value(node).register = None;
        if self.value(node).home.is_none() {
            let offset = self.free_stack.pop().unwrap_or(self.stack_used);
            self.stack_used = self.stack_used.max(offset + self.encoder.width.bytes());
            self.encoder.vector(Instruction::Store, register, 0, Operand::Stack(offset));
            self.value(node).home = Some(Operand::Stack(offset));
        }
    }

    /// An empty register. The current statement's operands are needed soonest, so they stay.
    fn vacate(&mut self) -> u8 {
        let next_use =
            |holder: Option<NodeId>| holder.and_then(|node| self.values[&node].uses.last().copied());
        let registers = 0..self.holders.len();
        let register =
            registers.max_by_key(|&register| next_use(self.holders[register]).unwrap_or(usize::MAX));
        let register = register.expect("there are registers") as u8;
        self.evict(register);
        register
    }

    fn hold(&mut self, register: u8, node: NodeId) {
        self.holders[register as usize] = Some(node);
        self.value(node).register = Some(register);
    }

    fn in_register(&mut self, node: NodeId) -> u8 {
        self.value(node).register.unwrap_or_else(|| {
            let (register, home) = (self.vacate(), self.anywhere(node));
            self.encoder.vector(Instruction::Load, register, 0, home);
            self.hold(register, node);
            register
        })
    }

    fn anywhere(&mut self, node: NodeId) -> Operand {
        let value = self.value(node);
        value.register.map(Operand::Register).or(value.home).expect("a value is computed before it is read")
    }

    /// Counts one use of each node, and frees what holds a value with none left.
    fn retire(&mut self, nodes: &[NodeId]) {
        for &node in nodes {
            let value = self.value(node);
            value.uses.pop();
            if value.uses.is_empty() {
                let Value { register, home, .. } = std::mem::take(value);
                register.inspect(|&register| self.holders[register as usize] = None);
                if let Some(Operand::Stack(offset)) = home {
                    self.free_stack.push(offset);
                }
            }
        }
    }

    /// `functions` holds the operations that are called for, at addresses that last.
    pub(super) fn statement(&mut self, statement: &Statement, functions: &mut std::slice::Iter<Op>) {
        match *statement {
            Statement::Compute { node, op, operands } => match arithmetic(op) {
                Some(instruction) => self.arithmetic(node, instruction, operands),
                None => self.call(node, functions.next().expect("one for each call"), operands),
            },
            Statement::Store { node, to, adds } => {
                let mut register = self.in_register(node);
                if adds {
                    let sum = self.vacate();
                    self.encoder.vector(Instruction::Add, sum, register, Operand::Memory(to));
                    register = sum;
                }
                self.encoder.vector(Instruction::Store, register, 0, Operand::Memory(to));
                self.retire(&[node]);
            }
        }
    }

    fn arithmetic(&mut self, node: NodeId, instruction: Instruction, operands: [NodeId; 3]) {
        let [mut a, mut b, _] = operands;
        if matches!(instruction, Instruction::Add | Instruction::Mul) && self.value(a).register.is_none() {
            (a, b) = (b, a);
        }
        let left = self.in_register(a);
        let uses_here = operands.iter().filter(|&&operand| operand == b).count();
        let is_constant = matches!(self.value(b).home, Some(Operand::Memory(Memory::Constant(_))));
        if self.value(b).uses.len() > uses_here && !is_constant {
            self.in_register(b);
        }
        let right = self.anywhere(b);
        // A register that is freed here may take the result, but a spill must not reuse a place
        // on the stack before `right` has been read from it.
        let spare = std::mem::take(&mut self.free_stack);
        self.retire(&operands);
        let freed = std::mem::replace(&mut self.free_stack, spare);
        let register = self.vacate();
        self.free_stack.extend(freed);
        self.encoder.vector(instruction, register, left, right);
        self.hold(register, node);
    }

    fn call(&mut self, node: NodeId, op: &Op, operands: [NodeId; 3]) {
        (0..self.holders.len()).for_each(|register| self.evict(register as u8));
        for (register, operand) in operands.into_iter().enumerate() {
            let home = self.anywhere(operand);
            self.encoder.vector(Instruction::Load, register as u8, 0, home);
        }
        self.retire(&operands);
        self.encoder.call(super::callback(), std::ptr::from_ref(op).expose_provenance());
        self.hold(0, node);
    }
}

pub(super) fn arithmetic(op: Op) -> Option<Instruction> {
    match op {
        Op::Add => Some(Instruction::Add),
        Op::Sub => Some(Instruction::Sub),
        Op::Mul | Op::Square => Some(Instruction::Mul),
        Op::Div => Some(Instruction::Div),
        Op::Sqrt => Some(Instruction::Sqrt),
        _ => None,
    }
}
