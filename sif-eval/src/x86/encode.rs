//! The bytes of the few x86-64 instructions that generated code needs.

/// A general register, by its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct General(pub(super) u8);

pub(super) const RAX: General = General(0);
pub(super) const RCX: General = General(1);
pub(super) const RDX: General = General(2);
pub(super) const RSP: General = General(4);
pub(super) const RSI: General = General(6);
pub(super) const RDI: General = General(7);

/// The last operand of an instruction.
#[derive(Clone, Copy)]
pub(super) enum Location {
    Register(u8),
    /// At `base + offset`, plus `rcx` if it is indexed.
    Memory {
        base: General,
        offset: isize,
        is_indexed: bool,
    },
}

impl General {
    pub(super) fn itself(self) -> Location {
        Location::Register(self.0)
    }

    pub(super) fn plus(self, offset: isize) -> Location {
        Location::Memory { base: self, offset, is_indexed: false }
    }
}

impl Location {
    fn high_bit(self) -> u8 {
        match self {
            Self::Register(number) | Self::Memory { base: General(number), .. } => number >> 3,
        }
    }
}

/// What a vector instruction works on: its `L` and `pp` bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    One = 0b011,
    Two = 0b001,
    Four = 0b101,
}

/// Vector instructions, by their opcode map and opcode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Vector {
    Load = 0x110,
    Store = 0x111,
    LoadSecond = 0x116,
    StoreSecond = 0x117,
    Sqrt = 0x151,
    Add = 0x158,
    Mul = 0x159,
    Sub = 0x15C,
    Div = 0x15E,
    Broadcast = 0x219,
    InsertUpper = 0x318,
    ExtractUpper = 0x319,
}

/// Instructions on a general register and a location, by opcode.
#[derive(Clone, Copy)]
pub(super) enum Integer {
    Add = 0x03,
    Compare = 0x3B,
    Load = 0x8B,
    Address = 0x8D,
}

/// Signed comparisons, by the opcode of their jump.
#[derive(Clone, Copy)]
pub(super) enum Condition {
    Less = 0x8C,
    AtLeast = 0x8D,
    AtMost = 0x8E,
    Greater = 0x8F,
}

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    /// An offset did not fit in 32 bits.
    pub(super) has_overflowed: bool,
}

impl Encoder {
    fn operands(&mut self, register: u8, location: Location) {
        let register = (register & 7) << 3;
        let (General(base), offset, is_indexed) = match location {
            Location::Register(other) => return self.bytes.push(0xC0 | register | other & 7),
            Location::Memory { base, offset, is_indexed } => (base, offset, is_indexed),
        };
        let is_short = i8::try_from(offset).is_ok();
        let mode = register | if is_short { 0x40 } else { 0x80 };
        if is_indexed || base & 7 == RSP.0 {
            let index = if is_indexed { RCX } else { RSP };
            self.bytes.extend([mode | 4, index.0 << 3 | base & 7]);
        } else {
            self.bytes.push(mode | base & 7);
        }
        self.has_overflowed |= i32::try_from(offset).is_err();
        self.bytes.extend(&offset.to_le_bytes()[..if is_short { 1 } else { 4 }]);
    }

    /// `register = left op right`. Without a `left` operand that is 0, and a store goes to `right`.
    pub(super) fn vector(&mut self, op: Vector, width: Width, register: u8, left: u8, right: Location) {
        let [map, opcode] = (op as u16).to_be_bytes();
        // The prefix holds the registers' high bits, and all of `left`, inverted.
        let (high, rest) = ((!register & 8) << 4, (!left & 15) << 3 | width as u8);
        if map == 1 && right.high_bit() == 0 {
            self.bytes.extend([0xC5, high | rest, opcode]);
        } else {
            self.bytes.extend([0xC4, high | 0x40 | (right.high_bit() ^ 1) << 5 | map, rest, opcode]);
        }
        self.operands(register, right);
        if matches!(op, Vector::InsertUpper | Vector::ExtractUpper) {
            self.bytes.push(1);
        }
    }

    /// On 64 bits.
    pub(super) fn integer(&mut self, op: Integer, register: General, location: Location) {
        self.bytes.extend([0x48 | register.0 >> 3 << 2 | location.high_bit(), op as u8]);
        self.operands(register.0, location);
    }

    /// Loads a `u32`.
    pub(super) fn load_index(&mut self, register: General, location: Location) {
        self.bytes.extend([0x40 | register.0 >> 3 << 2 | location.high_bit(), Integer::Load as u8]);
        self.operands(register.0, location);
    }

    /// Multiplies by the size of a number.
    pub(super) fn index_to_bytes(&mut self, register: General) {
        self.bytes.extend([0x48 | register.0 >> 3, 0xC1, 0xE0 | register.0 & 7, 3]);
    }

    pub(super) fn advance(&mut self, register: General, bytes: isize) {
        self.integer(Integer::Address, register, register.plus(bytes));
    }

    pub(super) fn set(&mut self, register: General, value: usize) {
        self.bytes.extend([0x48 | register.0 >> 3, 0xB8 | register.0 & 7]);
        self.bytes.extend((value as u64).to_le_bytes());
    }

    pub(super) fn push(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x50 | register.0 & 7]);
    }

    pub(super) fn pop(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x58 | register.0 & 7]);
    }

    pub(super) fn call_rax(&mut self) {
        self.bytes.extend([0xFF, 0xD0]);
    }

    /// Returns the function's entry.
    pub(super) fn begin_function(&mut self) -> usize {
        self.bytes.resize(self.bytes.len().next_multiple_of(64), 0xCC);
        let entry = self.bytes.len();
        self.bytes.extend([0xF3, 0x0F, 0x1E, 0xFA]); // endbr64
        entry
    }

    pub(super) fn end_function(&mut self) {
        self.bytes.extend([0xC5, 0xF8, 0x77, 0xC3]); // vzeroupper; ret
    }

    /// Jumps if `rcx` compares so with `bound`. Returns the jump's end, for [`Self::aim`].
    pub(super) fn jump_if(&mut self, condition: Condition, bound: Location) -> usize {
        self.integer(Integer::Compare, RCX, bound);
        self.bytes.extend([0x0F, condition as u8, 0, 0, 0, 0]);
        self.bytes.len()
    }

    pub(super) fn aim(&mut self, jump: usize, target: usize) {
        let distance = target as isize - jump as isize;
        self.has_overflowed |= i32::try_from(distance).is_err();
        self.bytes[jump - 4..jump].copy_from_slice(&distance.to_le_bytes()[..4]);
    }
}
