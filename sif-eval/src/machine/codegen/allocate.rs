//! Keeps a function's values in the processor's registers, and spills the one needed last.

use rustc_hash::FxHashMap;
use sifopt_parser::graph::NodeId;

use super::emitter::{Emitter, Operand, REGISTERS};
use super::{MemoryOperand, Statement};
use crate::machine::op::Op;
use crate::x86::encode::{Vector, Width};

#[derive(Default)]
struct Value {
    register: Option<u8>,
    /// Where it can be read again.
    home: Option<Operand>,
    /// The times of its remaining uses, the next one last.
    uses: Vec<usize>,
}

pub(super) struct SpillingAllocator<'a> {
    emitter: &'a mut Emitter,
    values: FxHashMap<NodeId, Value>,
    /// By register. They are taken from the first on.
    holders: Vec<Option<NodeId>>,
    pub(super) registers_used: usize,
    free_stack: Vec<usize>,
    pub(super) stack_used: usize,
}

impl<'a> SpillingAllocator<'a> {
    /// `home` places each value that is read before a statement computes it. The `reserved` last
    /// registers are left alone.
    pub(super) fn new(
        emitter: &'a mut Emitter,
        body: &[Statement],
        home: impl Fn(NodeId) -> Operand,
        reserved: usize,
    ) -> Self {
        let mut values: FxHashMap<NodeId, Value> = FxHashMap::default();
        for (time, statement) in body.iter().enumerate() {
            for &node in statement.reads() {
                let outside = || Value { home: Some(home(node)), ..Value::default() };
                values.entry(node).or_insert_with(outside).uses.push(time);
            }
            if let Statement::Compute { node, .. } = *statement {
                values.insert(node, Value::default());
            }
        }
        values.values_mut().for_each(|value| value.uses.reverse());
        let holders = vec![None; REGISTERS - reserved];
        Self { emitter, values, holders, registers_used: 0, free_stack: Vec::new(), stack_used: 0 }
    }

    fn value(&mut self, node: NodeId) -> &mut Value {
        self.values.get_mut(&node).expect("`new` saw every node")
    }

    fn evict(&mut self, register: u8) {
        let Some(node) = self.holders[register as usize].take() else { return };
        self.value(node).register = None;
        if self.value(node).home.is_none() {
            let offset = self.free_stack.pop().unwrap_or(self.stack_used);
            self.stack_used = self.stack_used.max(offset + self.emitter.lanes() * size_of::<f64>());
            self.emitter.store(register, Operand::Stack(offset));
            self.value(node).home = Some(Operand::Stack(offset));
        }
    }

    /// An empty register. The current statement's operands are needed soonest, so they stay.
    fn vacate(&mut self) -> u8 {
        let next_use = |&register: &usize| self.holders[register].map(|node| self.values[&node].uses.last());
        let empty = self.holders.iter().position(Option::is_none);
        let register = empty.or_else(|| (0..self.holders.len()).max_by_key(next_use));
        let register = register.expect("there are registers");
        self.registers_used = self.registers_used.max(register + 1);
        self.evict(register as u8);
        register as u8
    }

    fn hold(&mut self, register: u8, node: NodeId) {
        self.holders[register as usize] = Some(node);
        self.value(node).register = Some(register);
    }

    fn in_register(&mut self, node: NodeId) -> u8 {
        let home = self.anywhere(node);
        if let Operand::Register(register) = home {
            return register;
        }
        let register = self.vacate();
        self.emitter.load(register, home);
        self.hold(register, node);
        register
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
                let (mut register, to) = (self.in_register(node), Operand::Memory(to));
                if adds {
                    let (sum, mut earlier) = (self.vacate(), to);
                    if !self.emitter.is_whole(to) {
                        self.emitter.load(sum, to);
                        earlier = Operand::Register(sum);
                    }
                    self.emitter.compute(Vector::Add, sum, register, earlier);
                    register = sum;
                }
                self.emitter.store(register, to);
                self.retire(&[node]);
            }
        }
    }

    fn arithmetic(&mut self, node: NodeId, instruction: Vector, operands: [NodeId; 3]) {
        let [mut a, mut b, _] = operands;
        let commutes = matches!(instruction, Vector::Add | Vector::Mul);
        if commutes && !matches!(self.anywhere(a), Operand::Register(_)) {
            (a, b) = (b, a);
        }
        let left = self.in_register(a);
        let uses_here = operands.iter().filter(|&&operand| operand == b).count();
        let home = self.anywhere(b);
        let is_constant = matches!(home, Operand::Memory(MemoryOperand::Constant(_)));
        if (self.value(b).uses.len() > uses_here && !is_constant) || !self.emitter.is_whole(home) {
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
        let is_unary = instruction == Vector::Sqrt && self.emitter.width != Width::One;
        self.emitter.compute(instruction, register, if is_unary { 0 } else { left }, right);
        self.hold(register, node);
    }

    fn call(&mut self, node: NodeId, op: &Op, operands: [NodeId; 3]) {
        (0..self.holders.len()).for_each(|register| self.evict(register as u8));
        for (register, operand) in operands.into_iter().enumerate() {
            let home = self.anywhere(operand);
            self.emitter.load(register as u8, home);
        }
        self.retire(&operands);
        self.emitter.call(op);
        self.hold(0, node);
    }
}

pub(super) fn arithmetic(op: Op) -> Option<Vector> {
    match op {
        Op::Add => Some(Vector::Add),
        Op::Sub => Some(Vector::Sub),
        Op::Mul | Op::Square => Some(Vector::Mul),
        Op::Div => Some(Vector::Div),
        Op::Sqrt => Some(Vector::Sqrt),
        _ => None,
    }
}
