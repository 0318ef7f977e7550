//! Machine code for a tape's arithmetic, loads and stores.
//!
//! The interpreter passes every intermediate value through memory; generated code keeps them in
//! registers. Each operation rounds as in the interpreter.

mod allocate;
pub(crate) mod cursors;
mod emitter;
pub(crate) mod scalar;
mod segment;

use sifopt_parser::graph::NodeId;

use crate::machine::op::Op;
use crate::x86::Executable;
use crate::x86::encode::Width;
use allocate::SpillingAllocator;
use cursors::{Access, Cursor};
use emitter::{Emitter, Operand, REGISTERS, STACK_BYTES};
pub(crate) use segment::into_segments;

/// Offsets are in bytes.
#[derive(Clone, Copy)]
pub(crate) enum MemoryOperand {
    /// From the start of the constants.
    Constant(usize),
    /// From the start of the tiles, and from there to the current lane.
    Tile(usize),
    /// From the pointer at `entry` in the table, and from there to the current lane if `by_lane`.
    Indirect {
        entry: usize,
        offset: usize,
        by_lane: bool,
    },
    Direct(Access),
}

pub(crate) enum Statement {
    /// Not a fused operation. Only straight code may have one other than arithmetic.
    Compute {
        node: NodeId,
        op: Op,
        operands: [NodeId; 3],
    },
    Store {
        node: NodeId,
        to: MemoryOperand,
        adds: bool,
    },
}

impl Statement {
    fn reads(&self) -> &[NodeId] {
        match self {
            Self::Compute { operands, .. } => operands,
            Self::Store { node, .. } => std::slice::from_ref(node),
        }
    }
}

pub(crate) struct Assembler {
    emitter: Emitter,
    functions: Vec<Box<[Op]>>,
    stack_used: usize,
}

impl Assembler {
    pub(crate) fn new() -> Self {
        Self { emitter: Emitter::new(Width::One), functions: Vec::new(), stack_used: 0 }
    }

    /// Adds a function on single numbers, and returns its entry. `home` places the values that it
    /// does not compute.
    pub(crate) fn straight(&mut self, body: &[Statement], home: impl Fn(NodeId) -> MemoryOperand) -> usize {
        let called = body.iter().filter_map(|statement| match *statement {
            Statement::Compute { op, .. } if allocate::arithmetic(op).is_none() => Some(op),
            _ => None,
        });
        self.functions.push(called.collect());
        let mut called = self.functions[self.functions.len() - 1].iter();
        self.emitter.straight_function(|emitter| {
            let mut allocator = SpillingAllocator::new(emitter, body, |node| Operand::Memory(home(node)), 0);
            body.iter().for_each(|statement| allocator.statement(statement, &mut called));
            self.stack_used = self.stack_used.max(allocator.stack_used);
        })
    }

    /// Likewise for a function on the lanes of a tile. `inputs` are the values that it does not compute.
    pub(crate) fn over_tile(
        &mut self,
        body: &[Statement],
        inputs: &[(NodeId, MemoryOperand)],
        cursors: &[Cursor],
    ) -> usize {
        // Returns the number of registers that the body takes.
        let mut write = |emitter: &mut Emitter, pinned: &[(NodeId, u8, MemoryOperand)]| {
            let home = |node: NodeId| match pinned.iter().find(|pin| pin.0 == node) {
                Some(&(_, register, _)) => Operand::Register(register),
                None => Operand::Memory(inputs.iter().find(|input| input.0 == node).expect("it is listed").1),
            };
            let mut allocator = SpillingAllocator::new(emitter, body, home, pinned.len());
            body.iter().for_each(|statement| allocator.statement(statement, &mut [].iter()));
            self.stack_used = self.stack_used.max(allocator.stack_used);
            allocator.registers_used
        };
        // Constants stay in the registers that a trial shows to be spare. An operation needs three.
        let spare = (write(&mut Emitter::new(Width::Four), &[]).max(3) as u8..REGISTERS as u8).rev();
        let constants = inputs.iter().filter(|(_, home)| matches!(home, MemoryOperand::Constant(_)));
        let pinned: Vec<_> =
            constants.zip(spare).map(|(&(node, home), register)| (node, register, home)).collect();

        let stores = body.iter().filter_map(|statement| match *statement {
            Statement::Store { to, .. } => Some(to),
            Statement::Compute { .. } => None,
        });
        let mut used: Vec<usize> = (inputs.iter().map(|&(_, home)| home).chain(stores))
            .filter_map(
                |memory| if let MemoryOperand::Direct(access) = memory { Some(access.cursor) } else { None },
            )
            .collect();
        used.sort_unstable();
        used.dedup();
        let loads: Vec<_> = pinned.iter().map(|&(_, register, home)| (register, home)).collect();
        self.emitter.loop_function(cursors, &used, &loads, |emitter| _ = write(emitter, &pinned))
    }

    /// `None` if the code cannot be had.
    pub(crate) fn finish(self) -> Option<Code> {
        (self.stack_used <= STACK_BYTES).then_some(())?;
        Some(Code { memory: Executable::new(self.emitter.encoder)?, _functions: self.functions })
    }
}

/// What each kind of [`MemoryOperand`] is counted from. Straight code has only the first two.
pub(crate) struct Arguments {
    pub(crate) table: *const u8,
    pub(crate) constants: *const u8,
    /// The tile's records in [`Cursors::spans`](cursors::Cursors).
    pub(crate) spans: *const u32,
    /// Where each buffer starts.
    pub(crate) buffers: *const u8,
    pub(crate) tiles: *mut u8,
    pub(crate) lanes: usize,
}

impl Arguments {
    #[inline(always)]
    pub(crate) fn straight(table: *const u8, constants: *const u8) -> Self {
        Self {
            table,
            constants,
            spans: std::ptr::null(),
            buffers: table,
            tiles: std::ptr::null_mut(),
            lanes: 1,
        }
    }
}

pub(crate) struct Code {
    memory: Executable,
    /// The code holds their addresses.
    _functions: Vec<Box<[Op]>>,
}

impl Code {
    /// # Safety
    /// `entry` is from the [`Assembler`], and each [`MemoryOperand`] given there is valid for these arguments.
    #[inline(always)]
    pub(crate) unsafe fn run(&self, entry: usize, arguments: Arguments) {
        type EntryPoint = extern "C" fn(*const u8, *const u8, *const u32, *const u8, *mut u8, usize);
        let Arguments { table, constants, spans, buffers, tiles, lanes } = arguments;
        // SAFETY: the emitter put a function of this type there.
        let function = unsafe { std::mem::transmute::<*const u8, EntryPoint>(self.memory.at(entry)) };
        function(table, constants, spans, buffers, tiles, lanes * size_of::<f64>());
    }
}
