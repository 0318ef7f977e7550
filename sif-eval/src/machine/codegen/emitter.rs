//! How generated code uses the processor: its arguments, its loops, and the ways it reaches memory.
//!
//! The arguments are those of [`Arguments`](super::Arguments), in the System V convention.

use super::MemoryOperand;
use super::cursors::{Access, Cursor, MOST_CURSORS};
use crate::machine::op::Op;
use crate::x86::encode::{
    Condition, Encoder, General, Integer, Location, RAX, RCX, RDI, RDX, RSI, RSP, Vector, Width,
};

/// The vector registers that hold values. One more is for putting strided numbers together.
pub(super) const REGISTERS: usize = 15;
const SCRATCH: u8 = REGISTERS as u8;
/// Less than a page, so that no guard page can be stepped over.
pub(super) const STACK_BYTES: usize = 4000;
const NUMBER: isize = size_of::<f64>() as isize;

const TABLE: General = RDI;
const CONSTANTS: General = RSI;
const SPAN: General = RDX;
/// The current lane, in bytes.
const LANE: General = RCX;
const TILES: General = General(8);
/// The lane at which the current loop ends.
const END: General = General(9);
/// The caller keeps values in all but the first two.
const CURSORS: [General; MOST_CURSORS] =
    [General(10), General(11), General(3), General(5), General(12), General(13), General(14), General(15)];

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(u8),
    Memory(MemoryOperand),
    /// By its offset from `rsp`.
    Stack(usize),
}

pub(super) struct Emitter {
    pub(super) encoder: Encoder,
    pub(super) width: Width,
    /// The table entry that `rax` holds.
    in_rax: Option<usize>,
}

impl Emitter {
    pub(super) fn new(width: Width) -> Self {
        Self { encoder: Encoder::default(), width, in_rax: None }
    }

    pub(super) fn lanes(&self) -> usize {
        if self.width == Width::One { 1 } else { 4 }
    }

    /// A function without loops. Returns its entry.
    pub(super) fn straight_function(&mut self, body: impl FnOnce(&mut Self)) -> usize {
        let entry = self.encoder.begin_function();
        (self.width, self.in_rax) = (Width::One, None);
        self.encoder.advance(RSP, -(STACK_BYTES as isize));
        body(self);
        self.encoder.advance(RSP, STACK_BYTES as isize);
        self.encoder.end_function();
        entry
    }

    /// A function that runs `body` over each span of a tile, four lanes at a time and then one.
    /// It moves the `used` cursors, and first loads the `pinned` registers. Returns its entry.
    pub(super) fn loop_function(
        &mut self,
        cursors: &[Cursor],
        used: &[usize],
        pinned: &[(u8, MemoryOperand)],
        mut body: impl FnMut(&mut Self),
    ) -> usize {
        let entry = self.encoder.begin_function();
        let saved = || used.iter().filter(|&&cursor| cursor >= 2).map(|&cursor| CURSORS[cursor]);
        // The last two arguments to arrive in `rcx` and `r9` go just above the spills.
        saved().chain([END, LANE]).for_each(|register| self.encoder.push(register));
        let [buffers, last_lane] = [0, NUMBER].map(|offset| RSP.plus(STACK_BYTES as isize + offset));
        self.encoder.advance(RSP, -(STACK_BYTES as isize));
        self.encoder.set(LANE, 0);
        self.width = Width::Four;
        pinned.iter().for_each(|&(register, constant)| self.load(register, Operand::Memory(constant)));

        let next_span = self.encoder.bytes.len();
        if !used.is_empty() {
            self.encoder.load_index(END, SPAN.plus(0));
            self.encoder.index_to_bytes(END);
            self.encoder.integer(Integer::Load, RAX, buffers);
        }
        for &cursor in used {
            let register = CURSORS[cursor];
            self.encoder.load_index(register, SPAN.plus(4 * (1 + cursor as isize)));
            self.encoder.index_to_bytes(register);
            self.encoder.integer(Integer::Add, register, RAX.plus(NUMBER * cursors[cursor].buffer as isize));
        }
        for (width, end_moves, skip, repeat) in [
            (Width::Four, -4 * NUMBER, Condition::Greater, Condition::AtMost),
            (Width::One, 4 * NUMBER, Condition::AtLeast, Condition::Less),
        ] {
            (self.width, self.in_rax) = (width, None);
            self.encoder.advance(END, end_moves);
            let start = self.jump_if(skip, END.itself());
            body(self);
            let stride = NUMBER * self.lanes() as isize;
            for &cursor in used.iter().filter(|&&cursor| cursors[cursor].step != 0) {
                self.encoder.advance(CURSORS[cursor], stride * cursors[cursor].step);
            }
            self.encoder.advance(LANE, stride);
            let end = self.jump_if(repeat, END.itself());
            self.encoder.aim(end, start);
            self.encoder.aim(start, end);
        }
        self.encoder.advance(SPAN, 4 * (1 + cursors.len() as isize));
        let again = self.jump_if(Condition::Less, last_lane);
        self.encoder.aim(again, next_span);

        self.encoder.advance(RSP, STACK_BYTES as isize + 2 * NUMBER);
        saved().rev().for_each(|register| self.encoder.pop(register));
        self.encoder.end_function();
        entry
    }

    fn jump_if(&mut self, lane_is: Condition, bound: Location) -> usize {
        self.encoder.integer(Integer::Compare, LANE, bound);
        self.encoder.jump(lane_is)
    }

    /// Applies an operation to the first three vector registers, and may change them all.
    pub(super) fn call(&mut self, op: &Op) {
        extern "C" fn apply(op: &Op, a: f64, b: f64, c: f64) -> f64 {
            op.apply_function(a, b, c)
        }
        // Three pushes after the return address leave the stack aligned to 16 bytes.
        let kept = [TABLE, CONSTANTS, LANE];
        kept.into_iter().for_each(|register| self.encoder.push(register));
        self.encoder.set(RDI, std::ptr::from_ref(op).expose_provenance() as u64);
        self.encoder.call(apply as *const ());
        kept.into_iter().rev().for_each(|register| self.encoder.pop(register));
        self.in_rax = None;
    }

    /// Where the first lane is.
    fn locate(&mut self, operand: Operand) -> Location {
        let memory = match operand {
            Operand::Register(register) => return Location::Register(register),
            Operand::Stack(offset) => return RSP.plus(offset as isize),
            Operand::Memory(memory) => memory,
        };
        match memory {
            MemoryOperand::Constant(offset) => CONSTANTS.plus(offset as isize),
            MemoryOperand::Tile(offset) => {
                Location::Memory { base: TILES, offset: offset as isize, is_indexed: true }
            }
            MemoryOperand::Direct(access) => lane_of(access, 0),
            MemoryOperand::Indirect { entry, offset, by_lane } => {
                if self.in_rax.replace(entry) != Some(entry) {
                    self.encoder.integer(Integer::Load, RAX, TABLE.plus(entry as isize));
                }
                Location::Memory { base: RAX, offset: offset as isize, is_indexed: by_lane }
            }
        }
    }

    fn strided(&self, operand: Operand) -> Option<Access> {
        match operand {
            Operand::Memory(MemoryOperand::Direct(access)) if access.step != 1 && self.lanes() > 1 => {
                Some(access)
            }
            _ => None,
        }
    }

    /// Whether the lanes lie side by side, so that arithmetic can take them from where they are.
    pub(super) fn is_whole(&self, operand: Operand) -> bool {
        self.strided(operand).is_none()
    }

    /// `right` must be whole.
    pub(super) fn compute(&mut self, op: Vector, register: u8, left: u8, right: Operand) {
        let right = self.locate(right);
        self.encoder.vector(op, self.width, register, left, right);
    }

    pub(super) fn load(&mut self, register: u8, from: Operand) {
        let Some(access) = self.strided(from) else { return self.compute(Vector::Load, register, 0, from) };
        let encoder = &mut self.encoder;
        if access.step == 0 {
            return encoder.vector(Vector::Broadcast, Width::Four, register, 0, lane_of(access, 0));
        }
        for (half, lane) in [(register, 0), (SCRATCH, 2)] {
            encoder.vector(Vector::Load, Width::One, half, 0, lane_of(access, lane));
            encoder.vector(Vector::LoadSecond, Width::Two, half, half, lane_of(access, lane + 1));
        }
        encoder.vector(Vector::InsertUpper, Width::Four, register, register, Location::Register(SCRATCH));
    }

    pub(super) fn store(&mut self, register: u8, to: Operand) {
        let Some(access) = self.strided(to) else { return self.compute(Vector::Store, register, 0, to) };
        let encoder = &mut self.encoder;
        encoder.vector(Vector::ExtractUpper, Width::Four, register, 0, Location::Register(SCRATCH));
        for (half, lane) in [(register, 0), (SCRATCH, 2)] {
            encoder.vector(Vector::Store, Width::One, half, 0, lane_of(access, lane));
            encoder.vector(Vector::StoreSecond, Width::Two, half, 0, lane_of(access, lane + 1));
        }
    }
}

fn lane_of(access: Access, lane: isize) -> Location {
    CURSORS[access.cursor].plus(NUMBER * (access.offset + lane * access.step))
}
