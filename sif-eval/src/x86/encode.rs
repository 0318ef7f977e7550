//! The bytes of the few x86-64 instructions that generated code needs.

/// A general register, by its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct General(pub(crate) u8);

pub(crate) const RAX: General = General(0);
pub(crate) const RCX: General = General(1);
pub(crate) const RDX: General = General(2);
pub(crate) const RSP: General = General(4);
pub(crate) const RSI: General = General(6);
pub(crate) const RDI: General = General(7);

/// The last operand of an instruction.
#[derive(Clone, Copy)]
pub(crate) enum Location {
    Register(u8),
    /// At `base + offset`, plus `rcx` if it is indexed.
    Memory {
        base: General,
        offset: isize,
        is_indexed: bool,
    },
}

impl General {
    pub(crate) fn itself(self) -> Location {
        Location::Register(self.0)
    }

    pub(crate) fn plus(self, offset: isize) -> Location {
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
pub(crate) enum Width {
    One = 0b011,
    Two = 0b001,
    Four = 0b101,
}

/// Vector instructions, by their opcode map and opcode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vector {
    Load = 0x110,
    Store = 0x111,
    LoadSecond = 0x116,
    StoreSecond = 0x117,
    /// Sets the flags as an unsigned comparison would.
    Order = 0x12E,
    Sqrt = 0x151,
    And = 0x154,
    Or = 0x156,
    Xor = 0x157,
    Add = 0x158,
    Mul = 0x159,
    Sub = 0x15C,
    Div = 0x15E,
    Compare = 0x1C2,
    Broadcast = 0x219,
    InsertUpper = 0x318,
    ExtractUpper = 0x319,
}

/// Instructions on a general register and a location, by opcode.
#[derive(Clone, Copy)]
pub(crate) enum Integer {
    Add = 0x03,
    Sub = 0x2B,
    Compare = 0x3B,
    Store = 0x89,
    Load = 0x8B,
    Address = 0x8D,
}

/// Of two reals. Only `NotEqual` holds for a NaN.
#[derive(Clone, Copy)]
pub(crate) enum Comparison {
    Equal = 0,
    Less = 1,
    LessEqual = 2,
    NotEqual = 4,
}

/// States of the flags, by the opcode of their jump. "Above" and "below" are without sign.
#[derive(Clone, Copy)]
pub(crate) enum Condition {
    Overflow = 0x80,
    NotBelow = 0x83,
    Zero = 0x84,
    NotZero = 0x85,
    NotAbove = 0x86,
    Less = 0x8C,
    AtLeast = 0x8D,
    AtMost = 0x8E,
    Greater = 0x8F,
}

#[derive(Default)]
pub(crate) struct Encoder {
    pub(crate) bytes: Vec<u8>,
    /// An offset did not fit in 32 bits.
    pub(crate) has_overflowed: bool,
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
    pub(crate) fn vector(&mut self, op: Vector, width: Width, register: u8, left: u8, right: Location) {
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

    /// Makes the register's first number all ones if it compares so with `right`, else 0.
    pub(crate) fn compare(&mut self, comparison: Comparison, register: u8, right: Location) {
        self.vector(Vector::Compare, Width::One, register, register, right);
        self.bytes.push(comparison as u8);
    }

    /// Converts a real to an integer. Both registers are among the first eight.
    pub(crate) fn truncate(&mut self, register: General, real: u8) {
        self.bytes.extend([0xC4, 0xE1, 0xFB, 0x2C, 0xC0 | register.0 << 3 | real]);
    }

    /// Changes `rax`. A real that does not fit converts to -2³¹, from which taking 1 overflows.
    pub(crate) fn overflow_unless_32_bits(&mut self, real: u8) {
        self.bytes.extend([0xC5, 0xFB, 0x2C, 0xC0 | real, 0x83, 0xF8, 1]);
    }

    /// On 64 bits.
    pub(crate) fn integer(&mut self, op: Integer, register: General, location: Location) {
        self.bytes.extend([0x48 | register.0 >> 3 << 2 | location.high_bit(), op as u8]);
        self.operands(register.0, location);
    }

    /// Loads a `u32`.
    pub(crate) fn load_index(&mut self, register: General, location: Location) {
        self.bytes.extend([0x40 | register.0 >> 3 << 2 | location.high_bit(), Integer::Load as u8]);
        self.operands(register.0, location);
    }

    /// Multiplies by the size of a number.
    pub(crate) fn index_to_bytes(&mut self, register: General) {
        self.bytes.extend([0x48 | register.0 >> 3, 0xC1, 0xE0 | register.0 & 7, 3]);
    }

    pub(crate) fn shift_right(&mut self, register: General, bits: u8) {
        self.bytes.extend([0x48 | register.0 >> 3, 0xC1, 0xE8 | register.0 & 7, bits]);
    }

    pub(crate) fn store_true(&mut self, location: Location) {
        self.bytes.extend([0x40 | location.high_bit(), 0xC6]);
        self.operands(0, location);
        self.bytes.push(1);
    }

    /// Leaves the flags alone.
    pub(crate) fn advance(&mut self, register: General, bytes: isize) {
        self.integer(Integer::Address, register, register.plus(bytes));
    }

    pub(crate) fn set(&mut self, register: General, value: u64) {
        self.bytes.extend([0x48 | register.0 >> 3, 0xB8 | register.0 & 7]);
        self.bytes.extend(value.to_le_bytes());
    }

    pub(crate) fn push(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x50 | register.0 & 7]);
    }

    pub(crate) fn pop(&mut self, register: General) {
        self.bytes.extend([0x40 | register.0 >> 3, 0x58 | register.0 & 7]);
    }

    /// Changes `rax`.
    pub(crate) fn call(&mut self, function: *const ()) {
        self.set(RAX, function.expose_provenance() as u64);
        self.bytes.extend([0xFF, 0xD0]);
    }

    pub(crate) fn jump_to_rax(&mut self) {
        self.bytes.extend([0x3E, 0xFF, 0xE0]); // notrack jmp
    }

    /// Returns the function's entry.
    pub(crate) fn begin_function(&mut self) -> usize {
        self.bytes.resize(self.bytes.len().next_multiple_of(64), 0xCC);
        let entry = self.bytes.len();
        self.bytes.extend([0xF3, 0x0F, 0x1E, 0xFA]); // endbr64
        entry
    }

    pub(crate) fn end_function(&mut self) {
        self.bytes.extend([0xC5, 0xF8, 0x77, 0xC3]); // vzeroupper; ret
    }

    /// Returns the jump's end, for [`Self::aim`], as does the next.
    pub(crate) fn jump(&mut self, condition: Condition) -> usize {
        self.bytes.extend([0x0F, condition as u8, 0, 0, 0, 0]);
        self.bytes.len()
    }

    pub(crate) fn jump_always(&mut self) -> usize {
        self.bytes.extend([0xE9, 0, 0, 0, 0]);
        self.bytes.len()
    }

    pub(crate) fn aim(&mut self, jump: usize, target: usize) {
        let distance = target as isize - jump as isize;
        self.has_overflowed |= i32::try_from(distance).is_err();
        self.bytes[jump - 4..jump].copy_from_slice(&distance.to_le_bytes()[..4]);
    }
}
