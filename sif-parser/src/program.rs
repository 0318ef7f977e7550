//! Appended Fortran, and the function cards that call it, compiled for a register machine.
//!
//! Memory is one array of `f64` cells. A cell is Fortran's storage unit: a double-precision value
//! lies in the first of two, so that `COMMON` and `EQUIVALENCE` line up as they do when compiled.
//! Fortran 77 has no recursion, so every variable and temporary has a fixed cell.

use crate::graph::{Binary, Unary};
use crate::model::Span;

/// What an instruction does. The operands are listed in order; `to` and the plain letters are cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// `to, a`
    Copy,
    /// `to, a`
    Unary(Unary),
    /// `to, a, b`
    Binary(Binary),
    /// `to, a, b`: see [`integer_result`].
    Integer(Binary),
    /// `to, base, index, stride`: `to = base + index · stride`.
    Offset,
    /// `to, array, base, index, stride`
    Load,
    /// `a, array, base, index, stride`
    Store,
    /// `target`
    Jump,
    /// `target, a`: jumps if `a` is not 0.
    JumpIf,
    /// `target, a`: jumps if `a` is 0.
    JumpUnless,
    /// `target, variable, step, count`: ends a pass of a `DO` loop.
    Next,
    /// `a`: the next argument is this cell.
    PassCell,
    /// `array, offset`: the next argument starts at this place in an array.
    PassArray,
    /// `to, a`: calls the routine whose number is in `a`.
    Call,
    /// `a`: a function's value, or the number of an alternate return.
    Return,
    /// `STOP`, which is an error.
    Stop,
    /// `view, array, offset, length`: makes one array a string within another.
    Slice,
    /// `to, array`: the length of a string.
    Length,
    /// `array, array`: assigns the second string to the first, padded with blanks.
    CopyText,
    /// `to, array, array`: -1, 0 or 1, as the first string is before, equal to or after the second.
    CompareText,
}

/// What an operand refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Read,
    Write,
    Array,
    Target,
}

impl Operation {
    pub fn roles(self) -> &'static [Role] {
        use Role::{Array, Read, Target, Write};
        match self {
            Self::Copy | Self::Unary(_) | Self::Call => &[Write, Read],
            Self::Binary(_) | Self::Integer(_) => &[Write, Read, Read],
            Self::Offset => &[Write, Read, Read, Read],
            Self::Load => &[Write, Array, Read, Read, Read],
            Self::Store => &[Read, Array, Read, Read, Read],
            Self::Jump => &[Target],
            Self::JumpIf | Self::JumpUnless => &[Target, Read],
            Self::Next => &[Target, Write, Read, Write],
            Self::PassCell | Self::Return => &[Read],
            Self::PassArray => &[Array, Read],
            Self::Stop => &[],
            Self::Slice => &[Array, Array, Read, Read],
            Self::Length => &[Write, Array],
            Self::CopyText => &[Array, Array],
            Self::CompareText => &[Write, Array, Array],
        }
    }
}

/// Arithmetic on 32-bit integers, which wraps as compiled code does. `None` for a division by 0.
#[inline]
pub fn integer_result(operation: Binary, a: f64, b: f64) -> Option<f64> {
    let (i, j) = (a as i32, b as i32);
    Some(f64::from(match operation {
        Binary::Add => i.wrapping_add(j),
        Binary::Sub => i.wrapping_sub(j),
        Binary::Mul => i.wrapping_mul(j),
        Binary::Div | Binary::Rem if j == 0 => return None,
        Binary::Div => i.wrapping_div(j),
        Binary::Rem => i.wrapping_rem(j),
        Binary::Pow if j >= 0 => i.wrapping_pow(j.unsigned_abs()),
        Binary::Pow if i == 0 => return None,
        _ => operation.apply(f64::from(i), f64::from(j)) as i32,
    }))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub operation: Operation,
    /// Those beyond [`Operation::roles`] are 0.
    pub operands: [u32; 5],
}

/// An array, a string, or a dummy argument, which is empty until a call binds it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Array {
    pub name: String,
    pub start: u32,
    /// One past the last cell that a subscript may reach.
    pub end: u32,
    /// The length of each string, if it holds strings.
    pub length: u32,
}

/// A subroutine, a function or an `ENTRY`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Routine {
    pub name: String,
    pub start: u32,
    /// The array that each argument is bound to.
    pub dummies: Vec<u32>,
}

/// The cards of one type. Its cells are, from `first_cell`: the order of derivatives wanted, the
/// variables, the parameters, the value, and one for each of `cards`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    pub start: u32,
    pub first_cell: u32,
    pub variables: u32,
    pub parameters: u32,
    /// Where the F card is.
    pub span: Span,
    /// The G and H cards: each one's position among the value, the gradient and the Hessian's
    /// lower triangle by rows, and its place in the source.
    pub cards: Vec<(u32, Span)>,
}

impl Entry {
    pub fn value_cell(&self) -> usize {
        self.first_cell as usize + 1 + self.variables as usize + self.parameters as usize
    }
}

/// The line that the instructions from `start` on were compiled from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line {
    pub start: u32,
    pub number: u32,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub code: Vec<Instruction>,
    pub cells: u32,
    /// The cells that do not start at 0.
    pub image: Vec<(u32, f64)>,
    pub arrays: Vec<Array>,
    pub routines: Vec<Routine>,
    /// [`Body::Routine`](crate::model::Body::Routine) is a position here.
    pub entries: Vec<Entry>,
    /// Ascending in `start`.
    pub lines: Vec<Line>,
    /// The `fortran-steps` limit.
    pub step_limit: u64,
}

impl Program {
    /// No setting of the limits admits more.
    pub const MOST_CELLS: u32 = 1 << 28;

    /// Whether every cell, array and instruction that the program names exists.
    pub fn is_valid(&self) -> bool {
        let count = |role| match role {
            Role::Read | Role::Write => self.cells as usize,
            Role::Array => self.arrays.len(),
            Role::Target => self.code.len(),
        };
        let exists = |role, operand: u32| (operand as usize) < count(role);
        let instruction = |instruction: &Instruction| {
            instruction.operation.roles().iter().zip(instruction.operands).all(|(&role, at)| exists(role, at))
        };
        let routine = |routine: &Routine| {
            exists(Role::Target, routine.start) && routine.dummies.iter().all(|&at| exists(Role::Array, at))
        };
        let entry = |entry: &Entry| {
            let size = u128::from(entry.variables);
            exists(Role::Target, entry.start)
                && entry.value_cell() + entry.cards.len() < self.cells as usize
                && entry.cards.iter().all(|&(at, _)| (1..=size * (size + 3) / 2).contains(&at.into()))
        };
        self.cells <= Self::MOST_CELLS
            && self.code.iter().all(instruction)
            && self.code.last().is_none_or(|last| last.operation == Operation::Return)
            && self.image.iter().all(|&(cell, _)| cell < self.cells)
            && self.arrays.iter().all(|array| array.start <= array.end && array.end <= self.cells)
            && self.routines.iter().all(routine)
            && self.entries.iter().all(entry)
    }
}
