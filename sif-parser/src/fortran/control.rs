//! Executable statements (ANSI X3.9-1978, sections 10 and 11).

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builder::{Builder, Operand};
use super::cursor::Cursor;
use super::lines::Statement;
use super::loops::Loop;
use super::scope::Meaning;
use super::{Compiler, Result, error, units, unsupported};
use crate::expression::Expression;
use crate::graph::Binary;
use crate::model::Span;
use crate::program::Operation;

/// Output goes nowhere, so these statements do nothing.
const IDLE: [&str; 8] = ["CONTINUE", "WRITE(", "PRINT", "FORMAT(", "PAUSE", "CLOSE(", "REWIND", "ENDFILE"];
/// These would need a file.
const REFUSED: [&str; 5] = ["READ", "OPEN", "INQUIRE", "BACKSPACE", "INCLUDE"];

pub(super) enum Block {
    If {
        /// The jump past the present branch. There is none after `ELSE`.
        skip: Option<u32>,
        exits: Vec<u32>,
    },
    Loop(Loop),
}

/// The open blocks and the labels of a unit.
pub(super) struct Flow {
    pub(super) blocks: Vec<(Block, Span)>,
    labels: FxHashMap<u32, u32>,
    /// Each jump to a label.
    jumps: Vec<(u32, (u32, Span))>,
    /// The labels in `ASSIGN` statements, and each assigned `GO TO` with its variable's value.
    assigned: Vec<(u32, Span)>,
    assigned_jumps: Vec<(u32, Operand)>,
    /// What a plain `RETURN` gives.
    result: Operand,
    has_executed: bool,
}

impl Flow {
    pub(super) fn new(result: Operand) -> Self {
        Self {
            blocks: Vec::new(),
            labels: FxHashMap::default(),
            jumps: Vec::new(),
            assigned: Vec::new(),
            assigned_jumps: Vec::new(),
            result,
            has_executed: false,
        }
    }

    fn jump_if(&mut self, builder: &mut Builder, test: Binary, a: Operand, b: f64, label: (u32, Span)) {
        let condition = builder.binary(test, a, Operand::Constant(b));
        self.jumps.push((builder.jump_when(condition, true), label));
    }

    /// Jumps to the label whose position, from 1, is `selector`, if there is one.
    fn choose(&mut self, builder: &mut Builder, selector: Operand, labels: Vec<Cursor>) -> Result<()> {
        for (position, label) in (1..).zip(labels) {
            self.jump_if(builder, Binary::Equal, selector, position.into(), label.only_label()?);
        }
        Ok(())
    }

    pub(super) fn finish(mut self, builder: &mut Builder) -> Result<()> {
        if let Some((block, span)) = self.blocks.last() {
            let what = if matches!(block, Block::Loop(_)) { "DO loop" } else { "IF block" };
            return Err(error(*span, format!("this {what} never ends")));
        }
        for (jump, selector) in std::mem::take(&mut self.assigned_jumps) {
            builder.land([jump]);
            for label in self.assigned.clone() {
                builder.allocate(0, label.1)?;
                self.jump_if(builder, Binary::Equal, selector, label.0.into(), label);
            }
            builder.emit(Operation::Stop, &[]);
        }
        for (jump, (label, span)) in self.jumps {
            let target = self.labels.get(&label);
            builder.aim(
                jump,
                *target.ok_or_else(|| error(span, format!("no statement has the label {label}")))?,
            );
        }
        Ok(())
    }
}

impl Compiler<'_> {
    pub(super) fn statement(&mut self, statement: &Statement, flow: &mut Flow) -> Result<()> {
        let cursor = statement.cursor();
        self.builder.begin_statement(self.source, cursor.span());
        if let Some(label) = statement.label
            && flow.labels.insert(label, self.builder.next()).is_some()
        {
            return Err(error(cursor.span(), format!("two statements have the label {label}")));
        }
        if cursor.is_assignment() {
            self.assignment(cursor, flow)?;
        } else {
            self.structure(cursor, statement.label, flow)?;
        }
        statement.label.into_iter().for_each(|label| self.end_loops_at(label, flow));
        Ok(())
    }

    /// An assignment, or a statement function, which looks like one to an element of no array.
    fn assignment(&mut self, mut cursor: Cursor, flow: &mut Flow) -> Result<()> {
        let mut target = cursor.before(b'=').ok_or_else(|| cursor.expected("`=`"))?;
        let (whole, value) = (target.expression(self.options)?, cursor.expression(self.options)?);
        let name = target.name()?;
        if target.opens() && !flow.has_executed && self.scope.symbol(&name).bounds.is_empty() {
            let dummies =
                target.optional_list()?.into_iter().map(Cursor::only_name).collect::<Result<_>>()?;
            self.scope.symbol(&name).meaning = Meaning::Formula(Rc::new((dummies, value)));
            return Ok(());
        }
        flow.has_executed = true;
        self.assign(&whole, &value)
    }

    /// A statement that is not an assignment.
    fn structure(&mut self, mut cursor: Cursor, label: Option<u32>, flow: &mut Flow) -> Result<()> {
        let span = cursor.span();
        if cursor.eat("DATA") {
            return self.data(cursor);
        }
        flow.has_executed |= !cursor.rest().starts_with("FORMAT");
        if units::is_end(cursor) {
            self.builder.emit_return(flow.result);
            Ok(())
        } else if cursor.eat("IF") {
            self.conditional(cursor, span, flow)
        } else if cursor.eat("ELSE") {
            self.otherwise(cursor, span, flow)
        } else if cursor.rest() == "ENDIF" {
            let Some((Block::If { skip, exits }, _)) = flow.blocks.pop() else {
                return Err(error(span, "this END IF closes no IF block"));
            };
            self.builder.land(exits.into_iter().chain(skip));
            Ok(())
        } else if cursor.rest() == "ENDDO" {
            self.end_do(label, span, flow)
        } else if cursor.eat("DO") {
            let opened = self.begin_loop(cursor)?;
            flow.blocks.push((Block::Loop(opened), span));
            Ok(())
        } else {
            self.action(cursor, flow)
        }
    }

    /// A block `IF`, an arithmetic `IF`, or an `IF` with one statement.
    fn conditional(&mut self, mut cursor: Cursor, span: Span, flow: &mut Flow) -> Result<()> {
        let test = cursor.brackets()?.expression(self.options)?;
        if cursor.rest().starts_with(|first: char| first.is_ascii_digit()) {
            return self.arithmetic_if(&test, cursor, flow);
        }
        let condition = self.condition(&test)?;
        let skip = self.builder.jump_when(condition, false);
        if cursor.rest() == "THEN" {
            flow.blocks.push((Block::If { skip: Some(skip), exits: Vec::new() }, span));
            return Ok(());
        }
        if cursor.is_assignment() {
            self.assignment(cursor, flow)?;
        } else if cursor.eat("IF") {
            let test = cursor.brackets()?.expression(self.options)?;
            self.arithmetic_if(&test, cursor, flow)?;
        } else {
            self.action(cursor, flow)?;
        }
        self.builder.land([skip]);
        Ok(())
    }

    fn arithmetic_if(&mut self, test: &Expression, labels: Cursor, flow: &mut Flow) -> Result<()> {
        let [negative, zero, positive] = labels.list()[..] else {
            return Err(labels.expected("three labels"));
        };
        let value = self.number(test)?.operand;
        flow.jump_if(&mut self.builder, Binary::Less, value, 0.0, negative.only_label()?);
        flow.jump_if(&mut self.builder, Binary::Equal, value, 0.0, zero.only_label()?);
        flow.jumps.push((self.builder.jump(), positive.only_label()?));
        Ok(())
    }

    /// `ELSE` or `ELSE IF`.
    fn otherwise(&mut self, mut cursor: Cursor, span: Span, flow: &mut Flow) -> Result<()> {
        let Some((Block::If { skip: skip @ Some(_), exits }, _)) = flow.blocks.last_mut() else {
            return Err(error(span, "this ELSE follows no IF or ELSE IF"));
        };
        exits.push(self.builder.jump());
        self.builder.land(skip.take());
        if cursor.eat("IF") {
            let condition = self.condition(&cursor.brackets()?.expression(self.options)?)?;
            *skip = Some(self.builder.jump_when(condition, false));
            cursor.expect("THEN")?;
        }
        cursor.finish()
    }

    /// A statement that may follow a logical `IF`, assignments aside.
    fn action(&mut self, mut cursor: Cursor, flow: &mut Flow) -> Result<()> {
        let (text, span) = (cursor.rest(), cursor.span());
        if cursor.eat("GOTO") {
            return self.go_to(cursor, flow);
        } else if cursor.eat("CALL") {
            return self.call_statement(cursor, flow);
        } else if cursor.eat("RETURN") {
            let value = if cursor.is_empty() {
                flow.result
            } else {
                self.integer(&cursor.expression(self.options)?)?
            };
            self.builder.emit_return(value);
        } else if cursor.eat("STOP") {
            self.builder.emit(Operation::Stop, &[]);
        } else if cursor.eat("ASSIGN") {
            let label = cursor.number().ok_or_else(|| cursor.expected("a label"))?;
            cursor.expect("TO")?;
            let place = self.target(&cursor.only_name()?, None)?;
            self.store(&place, Operand::Constant(label.into()));
            flow.assigned.push((label, span));
        } else if text == "EXIT" || text == "CYCLE" {
            return self.leave_pass(text == "EXIT", span, flow);
        } else if let Some(keyword) = REFUSED.iter().find(|&keyword| text.starts_with(keyword)) {
            return Err(unsupported(span, keyword).with_help("routines cannot use files"));
        } else if !IDLE.iter().any(|keyword| text.starts_with(keyword)) {
            return Err(
                unsupported(span, "this statement").with_help("it is not Fortran 77, or it is misspelt")
            );
        }
        Ok(())
    }

    fn go_to(&mut self, mut cursor: Cursor, flow: &mut Flow) -> Result<()> {
        if cursor.opens() {
            let labels = cursor.brackets()?.list();
            cursor.eat(",");
            let selector = self.integer(&cursor.expression(self.options)?)?;
            return flow.choose(&mut self.builder, selector, labels);
        }
        if let Ok(name) = cursor.name() {
            let selector = self.variable(&name)?.operand;
            let selector = self.builder.preserve(selector);
            flow.assigned_jumps.push((self.builder.jump(), selector));
        } else {
            flow.jumps.push((self.builder.jump(), cursor.only_label()?));
        }
        Ok(())
    }

    fn call_statement(&mut self, mut cursor: Cursor, flow: &mut Flow) -> Result<()> {
        let name = cursor.name()?;
        let (mut arguments, mut alternates) = (Vec::new(), Vec::new());
        for mut argument in cursor.optional_list()? {
            if argument.eat("*") {
                alternates.push(argument);
            } else {
                arguments.push(argument.expression(self.options)?);
            }
        }
        cursor.finish()?;
        let chosen = self.call(&name, &arguments)?;
        flow.choose(&mut self.builder, chosen, alternates)
    }
}
