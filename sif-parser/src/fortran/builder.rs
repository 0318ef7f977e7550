//! Allocates cells and appends instructions.

use rustc_hash::FxHashMap;

use super::Result;
use crate::model::Span;
use crate::program::{Array, Instruction, Line, Operation, Program, Role};
use crate::{Diagnostic, Limits, Source};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Constant(f64),
    Cell(u32),
}

pub(super) struct Builder {
    pub(super) program: Program,
    constants: FxHashMap<u64, u32>,
    /// The present unit's. Each statement uses them anew.
    temporaries: Vec<u32>,
    temporaries_used: usize,
    most_cells: u64,
    /// The statement being compiled.
    span: Span,
}

impl Builder {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            program: Program { step_limit: limits.fortran_steps, ..Program::default() },
            constants: FxHashMap::default(),
            temporaries: Vec::new(),
            temporaries_used: 0,
            most_cells: limits.size.min(Program::MOST_CELLS.into()),
            span: Span::default(),
        }
    }

    /// Checks the size, which single cells and instructions add to unchecked.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.allocate(0, self.span).map(drop)
    }

    pub(super) fn begin_unit(&mut self) {
        self.temporaries.clear();
        self.temporaries_used = 0;
    }

    pub(super) fn begin_statement(&mut self, source: &Source, span: Span) {
        (self.temporaries_used, self.span) = (0, span);
        let start = self.next();
        self.program.lines.pop_if(|line| line.start == start);
        let (number, line_start) = source.line_at(span.start);
        let text: String =
            source.text()[line_start..].chars().take_while(|&end| end != '\n').take(80).collect();
        self.program.lines.push(Line { start, number: number as u32, text: text.trim_end().to_owned() });
    }

    pub(super) fn allocate(&mut self, count: u64, span: Span) -> Result<u32> {
        let first = self.program.cells;
        let code = size_of_val(&self.program.code[..]) / size_of::<f64>();
        if count.saturating_add(u64::from(first) + code as u64) > self.most_cells {
            let message = format!("the Fortran needs more than {} words of storage", self.most_cells);
            return Err(Diagnostic::limit("size", message).spanning(span));
        }
        self.program.cells += count as u32;
        Ok(first)
    }

    pub(super) fn new_cell(&mut self) -> u32 {
        self.program.cells += 1;
        self.program.cells - 1
    }

    pub(super) fn new_array(&mut self, array: Array) -> u32 {
        self.program.arrays.push(array);
        self.program.arrays.len() as u32 - 1
    }

    /// A cell that lasts until the end of the statement.
    pub(super) fn temporary(&mut self) -> u32 {
        if self.temporaries_used == self.temporaries.len() {
            let cell = self.new_cell();
            self.temporaries.push(cell);
        }
        self.temporaries_used += 1;
        self.temporaries[self.temporaries_used - 1]
    }

    pub(super) fn initialize(&mut self, cell: u32, value: f64) {
        if value.to_bits() != 0 {
            self.program.image.push((cell, value));
        }
    }

    pub(super) fn constant(&mut self, value: f64) -> u32 {
        if let Some(&cell) = self.constants.get(&value.to_bits()) {
            return cell;
        }
        let cell = self.new_cell();
        self.initialize(cell, value);
        self.constants.insert(value.to_bits(), cell);
        cell
    }

    pub(super) fn cell(&mut self, operand: Operand) -> u32 {
        match operand {
            Operand::Constant(value) => self.constant(value),
            Operand::Cell(cell) => cell,
        }
    }

    /// The position of the next instruction.
    pub(super) fn next(&self) -> u32 {
        self.program.code.len() as u32
    }

    /// Returns the instruction's position.
    pub(super) fn emit(&mut self, operation: Operation, given: &[u32]) -> u32 {
        let mut operands = [0; 5];
        operands[..given.len()].copy_from_slice(given);
        self.program.code.push(Instruction { operation, operands });
        self.next() - 1
    }

    /// Emits an instruction whose first operand is its result, and whose others are `rest`.
    pub(super) fn compute(&mut self, operation: Operation, rest: &[u32]) -> Operand {
        let result = self.temporary();
        let position = self.emit(operation, &[result]);
        self.program.code[position as usize].operands[1..=rest.len()].copy_from_slice(rest);
        Operand::Cell(result)
    }

    pub(super) fn copy(&mut self, to: u32, from: Operand) {
        let from = self.cell(from);
        self.emit(Operation::Copy, &[to, from]);
    }

    /// Like [`copy`](Self::copy), where nothing else will read `from`.
    pub(super) fn transfer(&mut self, to: u32, from: Operand) {
        let newest = self.temporaries[..self.temporaries_used].last().copied();
        match self.program.code.last_mut() {
            Some(Instruction { operation, operands: [result, ..] })
                if from == Operand::Cell(*result)
                    && newest == Some(*result)
                    && operation.roles().first() == Some(&Role::Write) =>
            {
                *result = to
            }
            _ => self.copy(to, from),
        }
    }

    /// The operand's present value, safe from later statements.
    pub(super) fn preserve(&mut self, operand: Operand) -> Operand {
        if matches!(operand, Operand::Constant(_)) {
            return operand;
        }
        let cell = self.new_cell();
        self.copy(cell, operand);
        Operand::Cell(cell)
    }

    /// Emits a jump with no target yet, taken if the condition has the given truth.
    pub(super) fn jump_when(&mut self, condition: Operand, truth: bool) -> u32 {
        let condition = self.cell(condition);
        self.emit(if truth { Operation::JumpIf } else { Operation::JumpUnless }, &[0, condition])
    }

    pub(super) fn jump(&mut self) -> u32 {
        self.emit(Operation::Jump, &[])
    }

    pub(super) fn aim(&mut self, jump: u32, target: u32) {
        self.program.code[jump as usize].operands[0] = target;
    }

    /// Makes jumps land on the next instruction.
    pub(super) fn land(&mut self, jumps: impl IntoIterator<Item = u32>) {
        jumps.into_iter().for_each(|jump| self.aim(jump, self.next()));
    }

    pub(super) fn emit_return(&mut self, value: Operand) {
        let value = self.cell(value);
        self.emit(Operation::Return, &[value]);
    }
}
