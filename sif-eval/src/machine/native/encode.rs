//! The few x86-64 instructions that straight-line arithmetic needs.
//!
//! Generated code follows the System V convention. `rdi` holds a table of pointers, `rsi` the
//! constants, `rdx` the bytes in a tile, `rcx` the current lane's offset; `rax` is scratch.

use super::{Memory, Width};

/// By opcode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Instruction {
    Load = 0x10,
    Store = 0x11,
    Sqrt = 0x51,
    Add = 0x58,
    Mul = 0x59,
    Sub = 0x5C,
    Div = 0x5E,
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(u8),
    Memory(Memory),
    /// By its offset from `rsp`.
    Stack(usize),
}

/// Less than a page, so that no guard page can be stepped over.
pub(super) const STACK_BYTES: usize = 4000;

pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    pub(super) width: Width,
    /// The table entry that `rax` holds.
    in_rax: Option<usize>,
    /// An offset did not fit in 32 bits.
    pub(super) has_overflowed: bool,
}

impl Encoder {
    pub(super) fn new(width: Width) -> Self {
        Self { bytes: Vec::new(), width, in_rax: None, has_overflowed: false }
    }

    fn emit_with_offset(&mut self, opcode: &[u8], offset: usize) {
        self.has_overflowed |= i32::try_from(offset).is_err();
        self.bytes.extend(opcode);
        self.bytes.extend((offset as u32).to_le_bytes());
    }

    /// Starts a function and its loop. Returns where each begins.
    pub(super) fn enter(&mut self) -> (usize, usize) {
        self.bytes.resize(self.bytes.len().next_multiple_of(64), 0xCC);
        let entry = self.bytes.len();
        self.bytes.extend([0xF3, 0x0F, 0x1E, 0xFA]); // endbr64
        self.emit_with_offset(&[0x48, 0x81, 0xEC], STACK_BYTES); // sub rsp
        self.bytes.extend([0x31, 0xC9]); // xor ecx, ecx
        self.in_rax = None;
        (entry, self.bytes.len())
    }

    pub(super) fn leave(&mut self, loop_start: usize) {
        if self.width != Width::Scalar {
            self.bytes.extend([0x48, 0x83, 0xC1, self.width.bytes() as u8]); // add rcx
            self.bytes.extend([0x48, 0x39, 0xD1, 0x0F, 0x82]); // cmp rcx, rdx; jb
            let distance = loop_start as i32 - (self.bytes.len() + 4) as i32;
            self.bytes.extend(distance.to_le_bytes());
            self.bytes.extend([0xC5, 0xF8, 0x77]); // vzeroupper
        }
        self.emit_with_offset(&[0x48, 0x81, 0xC4], STACK_BYTES); // add rsp
        self.bytes.push(0xC3); // ret
    }

    /// Calls `function(argument, xmm0, xmm1, xmm2)`, which may change every vector register.
    pub(super) fn call(&mut self, function: usize, argument: usize) {
        // Three pushes after the return address leave the stack aligned to 16 bytes.
        self.bytes.extend([0x57, 0x56, 0x51, 0x48, 0xBF]); // push rdi, rsi, rcx; mov rdi
        self.bytes.extend(argument.to_le_bytes());
        self.bytes.extend([0x48, 0xB8]); // mov rax
        self.bytes.extend(function.to_le_bytes());
        self.bytes.extend([0xFF, 0xD0, 0x59, 0x5E, 0x5F]); // call rax; pop rcx, rsi, rdi
        self.in_rax = None;
    }

    /// `register = left op right`; for a move, `left` is ignored and a store goes to `right`.
    pub(super) fn vector(&mut self, instruction: Instruction, register: u8, left: u8, right: Operand) {
        use Instruction::{Load, Sqrt, Store};
        if let Operand::Memory(Memory::Indirect { entry, .. }) = right
            && self.in_rax.replace(entry) != Some(entry)
        {
            self.emit_with_offset(&[0x48, 0x8B, 0x87], entry); // mov rax, [rdi + entry]
        }
        let has_left =
            !(matches!(instruction, Load | Store) || instruction == Sqrt && self.width != Width::Scalar);
        let left = if has_left { left } else { 0 };
        let other = if let Operand::Register(other) = right { other } else { 0 };
        // The prefixes hold the registers' high bits, and all of `left`, inverted.
        let bit = |register: u8, bit: u8, position: u8| (!register >> bit & 1) << position;
        let (high, left_bits) =
            (bit(register, 3, 7) | bit(other, 4, 6) | bit(other, 3, 5), (!left & 15) << 3);
        match self.width {
            Width::Scalar => self.bytes.extend([0xC4, high | 1, left_bits | 0b011]),
            Width::Avx => self.bytes.extend([0xC4, high | 1, left_bits | 0b101]),
            Width::Avx512 => {
                self.bytes.extend([
                    0x62,
                    high | bit(register, 4, 4) | 1,
                    0x85 | left_bits,
                    0x40 | bit(left, 4, 3),
                ]);
            }
        }
        self.bytes.push(instruction as u8);
        let displaced = 0x80 | (register & 7) << 3;
        match right {
            Operand::Register(other) => self.bytes.push(0x40 | displaced | other & 7),
            Operand::Stack(offset) => self.emit_with_offset(&[displaced | 4, 0x24], offset),
            Operand::Memory(Memory::Constant(offset)) => self.emit_with_offset(&[displaced | 6], offset),
            Operand::Memory(Memory::Indirect { offset, by_lane: true, .. }) => {
                self.emit_with_offset(&[displaced | 4, 0x08], offset); // [rax + rcx + offset]
            }
            Operand::Memory(Memory::Indirect { offset, .. }) => self.emit_with_offset(&[displaced], offset),
        }
    }
}
