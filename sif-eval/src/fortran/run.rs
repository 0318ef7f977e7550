//! Executes instructions. A program can touch nothing but its own cells.

use sifopt_parser::graph::{Binary, Unary};
use sifopt_parser::program::{Instruction, Operation, Program, integer_result};

use super::interpreter::Fault;
use super::memory::{View, page_of};
use super::trace::Record;

#[derive(Default)]
pub(super) struct Calls {
    pub(super) arguments: Vec<View>,
    pub(super) frames: Vec<Frame>,
}

pub(super) struct Frame {
    pub(super) routine: u32,
    resume: usize,
    result: u32,
}

/// A whole number as an integer, in fewer instructions than `as`: adding 1.5 · 2⁵² leaves it in the
/// low bits. One of magnitude 2⁵¹ or more gives another that is outside every array.
#[inline(always)]
fn whole(value: f64) -> i64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (value + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i64
}

/// One run. With `RECORDS`, every cell's tag is kept up to date.
pub(super) struct Run<'a, const RECORDS: bool> {
    pub(super) program: &'a Program,
    pub(super) values: &'a mut [f64],
    pub(super) tags: &'a mut [u32],
    pub(super) changed: &'a mut [bool],
    pub(super) record: &'a mut Record,
    pub(super) views: &'a mut [View],
    pub(super) calls: &'a mut Calls,
    pub(super) next: usize,
    /// The instructions from here to `next` are not yet in `steps`.
    pub(super) counted: usize,
    pub(super) steps: u64,
    pub(super) earlier_steps: u64,
    /// How many more calls from cards may count their steps from 0.
    pub(super) fresh_starts: usize,
    pub(super) longest: usize,
}

impl<const RECORDS: bool> Run<'_, RECORDS> {
    #[inline(always)]
    pub(super) fn execute(&mut self) -> Result<(), Fault> {
        while self.step()? {}
        Ok(())
    }

    /// Executes one instruction, and returns whether there are more. The operations that inner loops
    /// are made of have arms of their own, to save a second dispatch.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<bool, Fault> {
        let Instruction { operation, operands: [a, b, c, d, e] } = &self.program.code[self.next];
        self.next += 1;
        match *operation {
            Operation::Copy => self.copy(*a as usize, *b as usize),
            Operation::Unary(operation) => self.unary(operation, *a, *b),
            Operation::Binary(Binary::Mul) => self.binary(Binary::Mul, *a, *b, *c),
            Operation::Binary(Binary::Add) => self.binary(Binary::Add, *a, *b, *c),
            Operation::Binary(operation) => self.binary(operation, *a, *b, *c),
            Operation::Integer(Binary::Add) => self.integer(Binary::Add, *a, *b, *c)?,
            Operation::Integer(Binary::Sub) => self.integer(Binary::Sub, *a, *b, *c)?,
            Operation::Integer(operation) => self.integer(operation, *a, *b, *c)?,
            Operation::Offset => {
                let offset = self.offset(*b, *c, *d);
                self.set(*a, offset);
            }
            Operation::Load => {
                let cell = self.element(*b, *c, *d, *e)?;
                self.copy(*a as usize, cell);
            }
            Operation::Store => {
                let cell = self.element(*b, *c, *d, *e)?;
                self.changed[page_of(cell)] = true;
                self.copy(cell, *a as usize);
            }
            Operation::Jump => self.jump(*a as usize)?,
            Operation::JumpIf if self.observe(*b) != 0.0 => self.jump(*a as usize)?,
            Operation::JumpUnless if self.observe(*b) == 0.0 => self.jump(*a as usize)?,
            Operation::JumpIf | Operation::JumpUnless => {}
            Operation::Next => {
                self.binary(Binary::Add, *b, *b, *c);
                let count = self.observe(*d) - 1.0;
                self.set(*d, count);
                if count > 0.0 {
                    self.jump(*a as usize)?;
                }
            }
            Operation::PassCell => self.pass(View::of_cell(*a))?,
            Operation::PassArray => {
                let offset = whole(self.observe(*b));
                self.pass(self.views[*a as usize].shifted(offset))?;
            }
            Operation::Call => self.call(*a, *b)?,
            Operation::Return => {
                let Some(frame) = self.calls.frames.pop() else {
                    return self.jump(self.next).map(|()| false);
                };
                self.copy(frame.result as usize, *a as usize);
                self.jump(frame.resume)?;
            }
            Operation::Stop => return Err(Fault::Stop),
            Operation::Slice => {
                let mut view = self.views[*b as usize].shifted(whole(self.observe(*c)));
                view.text_length = self.observe(*d) as u32;
                self.views[*a as usize] = view;
            }
            Operation::Length => self.set(*a, self.views[*b as usize].text_length.into()),
            Operation::CopyText => self.copy_text(*a, *b)?,
            Operation::CompareText => self.compare_text(*a, *b, *c)?,
        }
        Ok(true)
    }

    #[inline(always)]
    fn integer(&mut self, operation: Binary, to: u32, a: u32, b: u32) -> Result<(), Fault> {
        let (a, b) = (self.observe(a), self.observe(b));
        // Floating point is exact where nothing overflows. Adding 0 clears the sign of a zero.
        let exact = match operation {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b + 0.0,
            _ => f64::INFINITY,
        };
        let fits = exact.abs() <= f64::from(i32::MAX);
        self.set(
            to,
            if fits { exact } else { integer_result(operation, a, b).ok_or(Fault::DivisionByZero)? },
        );
        Ok(())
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
        let offset = whole(self.offset(base, index, stride));
        self.views[array as usize].cell(offset).ok_or(Fault::Subscript(array))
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
        let Calls { arguments, frames } = &mut *self.calls;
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
            self.views[dummy as usize] = view;
        }
        frames.push(Frame { routine: number, resume: self.next, result });
        self.jump(routine.start as usize)
    }

    /// The cells of a string. Each counts as a step.
    #[inline(always)]
    fn text(&mut self, array: u32) -> Result<std::ops::Range<usize>, Fault> {
        let cells = self.views[array as usize].text().ok_or(Fault::Subscript(array))?;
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
