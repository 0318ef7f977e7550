//! The cells of a program, which return to their first values before each evaluation.

use sifopt_parser::program::{Array, Program, Role};

/// Cells in a page, the unit in which changes are undone.
pub(super) const PAGE: usize = 128;

#[derive(Default)]
pub(super) struct Memory {
    pub(super) values: Vec<f64>,
    /// For each cell, 0 if it does not depend on the variables, else its node in the record.
    pub(super) tags: Vec<u32>,
    /// The pages that were written through an array.
    pub(super) changed: Vec<bool>,
    /// The pages that instructions write by address.
    always_changed: Vec<bool>,
    first_values: Vec<f64>,
}

impl Memory {
    fn new(program: &Program) -> Self {
        let pages = (program.cells as usize).div_ceil(PAGE);
        let image = || {
            let mut values = vec![0.0; pages * PAGE];
            program.image.iter().for_each(|&(cell, value)| values[cell as usize] = value);
            values
        };
        let mut always_changed = vec![false; pages];
        for instruction in &program.code {
            for (&role, cell) in instruction.operation.roles().iter().zip(instruction.operands) {
                if role == Role::Write {
                    always_changed[cell as usize / PAGE] = true;
                }
            }
        }
        let (tags, changed) = (vec![0; pages * PAGE], vec![false; pages]);
        Self { values: image(), tags, changed, always_changed, first_values: image() }
    }

    pub(super) fn reset(&mut self, program: &Program) {
        if self.values.is_empty() {
            *self = Self::new(program);
        }
        for (page, (changed, &always)) in self.changed.iter_mut().zip(&self.always_changed).enumerate() {
            if std::mem::take(changed) | always {
                let cells = page * PAGE..(page + 1) * PAGE;
                self.values[cells.clone()].copy_from_slice(&self.first_values[cells.clone()]);
                self.tags[cells].fill(0);
            }
        }
    }

    pub(super) fn set(&mut self, cell: usize, value: f64, tag: u32) {
        self.values[cell] = value;
        self.tags[cell] = tag;
        self.changed[page_of(cell)] = true;
    }
}

#[inline]
pub(super) fn page_of(cell: usize) -> usize {
    cell / PAGE
}

/// What an array stands for at present. A subscript may reach any cell of the array that was
/// first declared, whatever a dummy argument's own bounds say: old code declares them as `A(1)`.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub(super) first: u32,
    pub(super) len: u32,
    /// Where offset 0 lies, counted from `first`. It may lie outside, so long as it is not used.
    pub(super) origin: i64,
    pub(super) text_length: u32,
}

impl View {
    pub(super) fn of_array(array: &Array) -> Self {
        Self { first: array.start, len: array.end - array.start, origin: 0, text_length: array.length }
    }

    pub(super) fn of_cell(cell: u32) -> Self {
        Self { first: cell, len: 1, origin: 0, text_length: 1 }
    }

    pub(super) fn shifted(self, offset: i64) -> Self {
        Self { origin: self.origin.saturating_add(offset), ..self }
    }

    #[inline]
    pub(super) fn cell(&self, offset: i64) -> Option<usize> {
        let position = self.origin.wrapping_add(offset) as u64;
        (position < u64::from(self.len)).then(|| self.first as usize + position as usize)
    }

    /// The cells of the string at offset 0.
    pub(super) fn text(&self) -> Option<std::ops::Range<usize>> {
        match self.text_length {
            0 => Some(0..0),
            length => Some(self.cell(0)?..self.cell(i64::from(length) - 1)? + 1),
        }
    }
}
