//! Executes a program. It can touch nothing but its own cells.

use sifopt_parser::Diagnostic;
use sifopt_parser::graph::{Binary, Unary};
use sifopt_parser::program::{Instruction, Operation, Program, integer_result};

use super::memory::{Memory, View, page_of};
use super::trace::{Record, Trace};
use super::{Call, STEPS_PER_RECORDED};

/// Why a run ended without a value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    Stop,
    /// With the array.
    Subscript(u32),
    DivisionByZero,
    NoRoutine,
    /// With the routine.
    Arguments(u32),
    /// With the routine.
    Recursion(u32),
    Steps,
    LongRecord,
}

#[derive(Default)]
pub(super) struct Interpreter {
    memory: Memory,
    record: Record,
    calls: Calls,
    /// The instruction after the one that failed.
    stopped_at: usize,
    /// Over all runs.
    pub(super) steps: u64,
}

#[derive(Default)]
struct Calls {
    views: Vec<View>,
    arguments: Vec<View>,
    frames: Vec<Frame>,
}

struct Frame {
    routine: u32,
    resume: usize,
    result: u32,
}

impl Interpreter {
    /// Runs on plain numbers.
    pub(super) fn evaluate(&mut self, call: Call, jet: &mut [f64]) -> Result<(), Fault> {
        self.run::<false>(call, 0)?;
        call.outputs().for_each(|(cell, position)| jet[position] = self.memory.values[cell]);
        Ok(())
    }

    /// Runs, and records at most `longest` operations.
    pub(super) fn record(&mut self, call: Call, longest: usize) -> Result<Trace, Fault> {
        self.record.begin(call.variables.len());
        self.run::<true>(call, longest)?;
        for (cell, position) in call.outputs() {
            self.record.output(position, self.memory.tags[cell], self.memory.values[cell]);
        }
        Ok(self.record.trace())
    }

    fn run<const RECORDS: bool>(&mut self, call: Call, longest: usize) -> Result<(), Fault> {
        let Call { program, entry, .. } = call;
        let memory = &mut self.memory;
        memory.reset(program);
        let first = entry.first_cell as usize;
        memory.set(first, call.card_order as f64, 0);
        for (index, &value) in call.variables.iter().chain(call.parameters).enumerate() {
            let tag = if index < call.variables.len() { Record::variable(index) } else { 0 };
            memory.set(first + 1 + index, value, tag);
        }
        self.calls.views.clear();
        self.calls.views.extend(program.arrays.iter().map(View::of_array));
        self.calls.arguments.clear();
        self.calls.frames.clear();
        let mut run = Run::<RECORDS> {
            program,
            values: &mut memory.values,
            tags: &mut memory.tags,
            changed: &mut memory.changed,
            record: &mut self.record,
            calls: &mut self.calls,
            next: entry.start as usize,
            counted: entry.start as usize,
            steps: 0,
            earlier_steps: 0,
            fresh_starts: program.code.len(),
            longest,
        };
        let outcome = run.execute();
        self.stopped_at = run.next;
        self.steps += run.earlier_steps + run.steps;
        outcome
    }

    pub(super) fn explain(&self, program: &Program, fault: Fault) -> Diagnostic {
        let name = |routine: u32| &program.routines[routine as usize].name;
        let place = self.calls.frames.last().map_or("a function card", |frame| name(frame.routine));
        let error = |message| Diagnostic::error("evaluation", message);
        let limit = program.step_limit;
        let diagnostic = match fault {
            Fault::Stop => error(format!("{place} reached a STOP statement")),
            Fault::Subscript(array) => {
                let array = &program.arrays[array as usize].name;
                error(format!("a subscript of `{array}` in {place} is outside the array's bounds"))
            }
            Fault::DivisionByZero => error(format!("an integer is divided by 0 in {place}")),
            Fault::NoRoutine => error(format!("{place} calls an argument that is not a routine")),
            Fault::Arguments(routine) => {
                error(format!("{place} calls {} with the wrong number of arguments", name(routine)))
            }
            Fault::Recursion(routine) => {
                error(format!("{} is called while it is running, which Fortran 77 forbids", name(routine)))
            }
            Fault::Steps => {
                Diagnostic::limit("fortran-steps", format!("{place} has not returned after {limit} steps"))
            }
            Fault::LongRecord => Diagnostic::limit(
                "fortran-steps",
                format!(
                    "{place} has not returned; at {STEPS_PER_RECORDED} steps for each operation \
                     that is differentiated, it needs more than {limit}"
                ),
            ),
        };
        match program.lines.iter().rfind(|line| (line.start as usize) < self.stopped_at) {
            Some(line) => {
                let column = line.text.chars().take_while(|character| character.is_whitespace()).count() + 1;
                diagnostic.at_line(line.number as usize, column, &line.text)
            }
            None => diagnostic,
        }
    }
}

/// One run. With `RECORDS`, every cell's tag is kept up to date.
struct Run<'a, const RECORDS: bool> {
    program: &'a Program,
    values: &'a mut [f64],
    tags: &'a mut [u32],
    changed: &'a mut [bool],
    record: &'a mut Record,
    calls: &'a mut Calls,
    next: usize,
    /// The instructions from here to `next` are not yet in `steps`.
    counted: usize,
    steps: u64,
    earlier_steps: u64,
    /// How many more calls from cards may count their steps from 0.
    fresh_starts: usize,
    longest: usize,
}

impl<const RECORDS: bool> Run<'_, RECORDS> {
    #[inline(always)]
    fn execute(&mut self) -> Result<(), Fault> {
        let code = &self.program.code[..];
        loop {
            let Instruction { operation, operands: [a, b, c, d, e] } = code[self.next];
            self.next += 1;
            match operation {
                Operation::Copy => self.copy(a as usize, b as usize),
                Operation::Unary(operation) => self.unary(operation, a, b),
                Operation::Binary(Binary::Mul) => self.binary(Binary::Mul, a, b, c),
                Operation::Binary(Binary::Add) => self.binary(Binary::Add, a, b, c),
                Operation::Binary(operation) => self.binary(operation, a, b, c),
                Operation::Integer(operation) => {
                    let result = integer_result(operation, self.observe(b), self.observe(c));
                    self.set(a, result.ok_or(Fault::DivisionByZero)?);
                }
                Operation::Offset => {
                    let offset = self.offset(b, c, d);
                    self.set(a, offset);
                }
                Operation::Load => {
                    let cell = self.element(b, c, d, e)?;
                    self.copy(a as usize, cell);
                }
                Operation::Store => {
                    let cell = self.element(b, c, d, e)?;
                    self.changed[page_of(cell)] = true;
                    self.copy(cell, a as usize);
                }
                Operation::Jump => self.jump(a as usize)?,
                Operation::JumpIf | Operation::JumpUnless => {
                    if (self.observe(b) != 0.0) == (operation == Operation::JumpIf) {
                        self.jump(a as usize)?;
                    }
                }
                Operation::Next => {
                    self.binary(Binary::Add, b, b, c);
                    let count = self.observe(d) - 1.0;
                    self.set(d, count);
                    if count > 0.0 {
                        self.jump(a as usize)?;
                    }
                }
                Operation::PassCell => self.pass(View::of_cell(a))?,
                Operation::PassArray => {
                    let offset = self.observe(b) as i64;
                    self.pass(self.calls.views[a as usize].shifted(offset))?;
                }
                Operation::Call => self.call(a, b)?,
                Operation::Return => {
                    let Some(frame) = self.calls.frames.pop() else { return self.jump(self.next) };
                    self.copy(frame.result as usize, a as usize);
                    self.jump(frame.resume)?;
                }
                Operation::Stop => return Err(Fault::Stop),
                Operation::Slice => {
                    let mut view = self.calls.views[b as usize].shifted(self.observe(c) as i64);
                    view.text_length = self.observe(d) as u32;
                    self.calls.views[a as usize] = view;
                }
                Operation::Length => self.set(a, self.calls.views[b as usize].text_length.into()),
                Operation::CopyText => self.copy_text(a, b)?,
                Operation::CompareText => self.compare_text(a, b, c)?,
            }
        }
    }

    /// A value that steers the run. A trace holds only while it stays the same.
    #[inline(always)]
    fn observe(&mut self, cell: u32) -> f64 {
        let value = self.values[cell as usize];
        if RECORDS && self.tags[cell as usize] != 0 {
            self.record.guard(std::mem::take(&mut self.tags[cell as usize]), value);
        }
        value
    }

    #[inline(always)]
    fn set(&mut self, cell: u32, value: f64) {
        self.values[cell as usize] = value;
        if RECORDS {
            self.tags[cell as usize] = 0;
        }
    }

    #[inline(always)]
    fn copy(&mut self, to: usize, from: usize) {
        self.values[to] = self.values[from];
        if RECORDS {
            self.tags[to] = self.tags[from];
        }
    }

    #[inline(always)]
    fn unary(&mut self, operation: Unary, to: u32, a: u32) {
        if RECORDS {
            self.tags[to as usize] = self.record.unary(operation, self.tags[a as usize]);
        }
        self.values[to as usize] = operation.apply(self.values[a as usize]);
    }

    #[inline(always)]
    fn binary(&mut self, operation: Binary, to: u32, a: u32, b: u32) {
        let (x, y) = (self.values[a as usize], self.values[b as usize]);
        if RECORDS {
            let operands = [(self.tags[a as usize], x), (self.tags[b as usize], y)];
            self.tags[to as usize] = self.record.binary(operation, operands);
        }
        self.values[to as usize] = operation.apply(x, y);
    }

    #[inline(always)]
    fn offset(&mut self, base: u32, index: u32, stride: u32) -> f64 {
        self.observe(base) + self.observe(index) * self.observe(stride)
    }

    #[inline(always)]
    fn element(&mut self, array: u32, base: u32, index: u32, stride: u32) -> Result<usize, Fault> {
        let offset = self.offset(base, index, stride) as i64;
        self.calls.views[array as usize].cell(offset).ok_or(Fault::Subscript(array))
    }

    /// Only a jump can make a run long, so the limits are checked here.
    #[inline(always)]
    fn jump(&mut self, target: usize) -> Result<(), Fault> {
        self.steps += (self.next - self.counted) as u64;
        if self.steps > self.program.step_limit {
            return Err(Fault::Steps);
        }
        if RECORDS && self.record.len() > self.longest {
            return Err(Fault::LongRecord);
        }
        (self.next, self.counted) = (target, target);
        Ok(())
    }

    #[inline(always)]
    fn pass(&mut self, view: View) -> Result<(), Fault> {
        self.calls.arguments.push(view);
        if self.calls.arguments.len() > self.program.code.len() { Err(Fault::NoRoutine) } else { Ok(()) }
    }

    #[inline(always)]
    fn call(&mut self, result: u32, routine: u32) -> Result<(), Fault> {
        let number = self.observe(routine) as u32;
        let routine = self.program.routines.get(number as usize).ok_or(Fault::NoRoutine)?;
        let Calls { views, arguments, frames } = &mut *self.calls;
        if frames.iter().any(|frame| frame.routine == number) {
            return Err(Fault::Recursion(number));
        }
        if arguments.len() != routine.dummies.len() {
            return Err(Fault::Arguments(number));
        }
        if frames.is_empty() && self.fresh_starts > 0 {
            self.earlier_steps += std::mem::take(&mut self.steps);
            self.fresh_starts -= 1;
        }
        for (&dummy, view) in routine.dummies.iter().zip(arguments.drain(..)) {
            views[dummy as usize] = view;
        }
        frames.push(Frame { routine: number, resume: self.next, result });
        self.jump(routine.start as usize)
    }

    /// The cells of a string. Each counts as a step.
    #[inline(always)]
    fn text(&mut self, array: u32) -> Result<std::ops::Range<usize>, Fault> {
        let cells = self.calls.views[array as usize].text().ok_or(Fault::Subscript(array))?;
        self.steps += cells.len() as u64;
        Ok(cells)
    }

    /// The next character of a string, which is followed by blanks without end.
    #[inline(always)]
    fn character(&mut self, cells: &mut std::ops::Range<usize>) -> f64 {
        cells.next().map_or(f64::from(b' '), |cell| self.observe(cell as u32))
    }

    #[inline(always)]
    fn copy_text(&mut self, to: u32, from: u32) -> Result<(), Fault> {
        let mut from = self.text(from)?;
        for cell in self.text(to)? {
            let character = self.character(&mut from);
            self.set(cell as u32, character);
            self.changed[page_of(cell)] = true;
        }
        Ok(())
    }

    #[inline(always)]
    fn compare_text(&mut self, to: u32, left: u32, right: u32) -> Result<(), Fault> {
        let (mut left, mut right) = (self.text(left)?, self.text(right)?);
        let mut difference = 0.0;
        while difference == 0.0 && !(left.is_empty() && right.is_empty()) {
            difference = self.character(&mut left) - self.character(&mut right);
        }
        self.set(to, difference.clamp(-1.0, 1.0));
        Ok(())
    }
}
