//! `DO` loops (ANSI X3.9-1978, section 11.10), with `DO WHILE`, `END DO`, `EXIT` and `CYCLE`.

use super::arithmetic::Value;
use super::builder::Operand;
use super::control::{Block, Flow};
use super::cursor::Cursor;
use super::places::Place;
use super::{Compiler, Result, error};
use crate::expression::intrinsic::Type;
use crate::graph::Binary;
use crate::model::Span;
use crate::program::Operation;

pub(super) struct Loop {
    /// That of its last statement.
    label: Option<u32>,
    /// Where a pass starts.
    head: u32,
    counter: Option<Counter>,
    exits: Vec<u32>,
    cycles: Vec<u32>,
}

struct Counter {
    variable: Place,
    step: Value,
    /// The cell that holds how many passes are left.
    passes: u32,
}

impl Compiler<'_> {
    /// `cursor` is after the `DO`.
    pub(super) fn begin_loop(&mut self, mut cursor: Cursor) -> Result<Loop> {
        let label = cursor.number();
        cursor.eat(",");
        let mut opened =
            Loop { label, head: self.builder.next(), counter: None, exits: vec![], cycles: vec![] };
        let condition = if cursor.contains(b'=') {
            let counter = opened.counter.insert(self.counter(cursor)?);
            self.builder.binary(Binary::Less, Operand::Constant(0.0), Operand::Cell(counter.passes))
        } else if cursor.eat("WHILE") {
            self.condition(&cursor.expression(self.options)?)?
        } else {
            return cursor.finish().map(|()| opened);
        };
        opened.exits.push(self.builder.jump_when(condition, false));
        if opened.counter.is_some() {
            opened.head = self.builder.next();
        }
        Ok(opened)
    }

    /// The number of passes is fixed at the start: `(last - first + step) / step`.
    fn counter(&mut self, mut cursor: Cursor) -> Result<Counter> {
        let name = cursor.name()?;
        cursor.expect("=")?;
        let kind = Value::constant(0, self.scope.value_type(&name)?).checked(false, name.span)?.kind;
        let numbers =
            cursor.list().into_iter().map(|text| self.value_of_type(&text.expression(self.options)?, kind));
        let (first, last, step) = match numbers.collect::<Result<Vec<_>>>()?[..] {
            [first, last] => (first, last, Value::constant(1, kind)),
            [first, last, step] => (first, last, step),
            _ => return Err(cursor.expected("a first value, a last value and perhaps a step")),
        };
        let builder = &mut self.builder;
        let distance = builder.arithmetic(Binary::Sub, last, first);
        let mut count = builder.arithmetic(Binary::Add, distance, step);
        if step.operand != Operand::Constant(1.0) {
            count = builder.arithmetic(Binary::Div, count, step);
        }
        let (count, passes) = (builder.convert(count, Type::Integer), builder.new_cell());
        builder.transfer(passes, count.operand);
        let step = Value { operand: builder.preserve(step.operand), kind };
        let variable = self.target(&name, None)?;
        self.store(&variable, first.operand);
        Ok(Counter { variable, step, passes })
    }

    fn end_loop(&mut self, ended: Loop) {
        self.builder.land(ended.cycles);
        match ended.counter {
            None => _ = self.builder.emit(Operation::Jump, &[ended.head]),
            Some(Counter { variable, step, passes }) => {
                // The instruction adds without rounding, and only to a fixed cell.
                let cell = variable.cell().filter(|_| step.kind != Type::Single).unwrap_or_else(|| {
                    let present = Value { operand: self.load(&variable), ..step };
                    let next = self.builder.arithmetic(Binary::Add, present, step);
                    self.store(&variable, next.operand);
                    self.builder.new_cell()
                });
                let step = self.builder.cell(step.operand);
                self.builder.emit(Operation::Next, &[ended.head, cell, step, passes]);
            }
        }
        self.builder.land(ended.exits);
    }

    pub(super) fn end_loops_at(&mut self, label: u32, flow: &mut Flow) {
        let ends =
            |(block, _): &mut (Block, Span)| matches!(block, Block::Loop(open) if open.label == Some(label));
        while let Some((Block::Loop(ended), _)) = flow.blocks.pop_if(ends) {
            self.end_loop(ended);
        }
    }

    pub(super) fn end_do(&mut self, label: Option<u32>, span: Span, flow: &mut Flow) -> Result<()> {
        match flow.blocks.pop() {
            Some((Block::Loop(ended), _)) if ended.label.is_none() || ended.label == label => {
                self.end_loop(ended);
                Ok(())
            }
            _ => Err(error(span, "this END DO closes no DO loop")),
        }
    }

    /// `EXIT` or `CYCLE`.
    pub(super) fn leave_pass(&mut self, is_exit: bool, span: Span, flow: &mut Flow) -> Result<()> {
        let innermost = flow.blocks.iter_mut().rfind(|(block, _)| matches!(block, Block::Loop(_)));
        let Some((Block::Loop(open), _)) = innermost else {
            return Err(error(span, "this statement is not inside a DO loop"));
        };
        if is_exit { &mut open.exits } else { &mut open.cycles }.push(self.builder.jump());
        Ok(())
    }
}
