//! A program as machine code, for runs that record nothing.
//!
//! Every value stays in its cell, so the interpreter can take over at any instruction. It does so
//! for calls, strings and elementary functions, and wherever a check fails; the faults are all its own.

use sifopt_parser::graph::{Binary, Unary};
use sifopt_parser::program::{Instruction, Operation, Program};

use super::interpreter::Fault;
use super::memory::{PAGE, View};
use super::run::Run;
use crate::x86::Executable;
use crate::x86::encode::{
    Comparison, Condition, Encoder, General, Integer, Location, RAX, RCX, RDI, RDX, RSI, RSP, Vector, Width,
};

const CELLS: General = General(3);
const VIEWS: General = General(12);
const CHANGED: General = General(13);
const CONTEXT: General = General(14);
/// The steps so far, less the number of the current instruction. Only a jump changes it.
const STEPS: General = General(15);
const STEP_LIMIT: General = General(5);
const SAVED: [General; 6] = [CELLS, VIEWS, CHANGED, CONTEXT, STEPS, STEP_LIMIT];

/// The constants on the stack. With the saved registers, they leave it aligned to 16 bytes.
#[derive(Clone, Copy)]
enum Constant {
    Zero,
    One,
    Sign,
    Magnitude,
}
const CONSTANTS: [u64; 5] = [0, 1f64.to_bits(), 1 << 63, u64::MAX >> 1, 0];

pub(super) struct Compiled {
    code: Executable,
    /// Where each instruction starts, unless it is always left to the interpreter.
    starts: Vec<Option<usize>>,
    exit: usize,
}

struct Context<'a, 'r> {
    compiled: &'a Compiled,
    run: &'a mut Run<'r, false>,
    outcome: Result<(), Fault>,
}

/// Where generated code goes on, and the value of `STEPS` there.
#[repr(C)]
struct Resume(*const u8, i64);

/// Interprets the instruction `next`, and those after it until one has code.
extern "C" fn interpret(context: &mut Context, next: usize, steps: i64) -> Resume {
    let Context { compiled, run, outcome } = context;
    (run.next, run.counted, run.steps) = (next, next, steps.wrapping_add(next as i64) as u64);
    loop {
        match run.step() {
            Ok(true) => {
                if let Some(start) = compiled.starts[run.next] {
                    return Resume(compiled.code.at(start), run.steps as i64 - run.counted as i64);
                }
            }
            ended => {
                *outcome = ended.map(|_| ());
                return Resume(compiled.code.at(compiled.exit), 0);
            }
        }
    }
}

impl Compiled {
    pub(super) fn new(program: &Program) -> Option<Self> {
        program.is_valid().then_some(())?;
        let mut compiler = Compiler::default();
        compiler.enter(program.step_limit);
        let exit = compiler.leave();
        let (mut places, mut starts) = (Vec::new(), Vec::new());
        for (index, instruction) in program.code.iter().enumerate() {
            let place = compiler.encoder.bytes.len();
            compiler.index = index;
            let has_code = compiler.instruction(instruction).is_some();
            if !has_code {
                compiler.hand_over(index);
            }
            places.push(place);
            starts.push(has_code.then_some(place));
        }
        for (jump, index) in std::mem::take(&mut compiler.failures) {
            compiler.encoder.aim(jump, compiler.encoder.bytes.len());
            compiler.hand_over(index);
        }
        let Compiler { mut encoder, jumps, .. } = compiler;
        jumps.into_iter().for_each(|(jump, target)| encoder.aim(jump, places[target]));
        Some(Self { code: Executable::new(encoder)?, starts, exit })
    }

    /// As [`Run::execute`].
    ///
    /// # Safety
    /// The run must be of this program, with all its cells and with views that lie within them.
    pub(super) unsafe fn execute(&self, run: &mut Run<'_, false>) -> Result<(), Fault> {
        type Function = extern "C" fn(*mut Context, usize, *mut f64, *const View, *mut bool);
        let (next, cells, views, changed) =
            (run.next, run.values.as_mut_ptr(), run.views.as_ptr(), run.changed.as_mut_ptr());
        let mut context = Context { compiled: self, run, outcome: Ok(()) };
        // SAFETY: `Compiler::enter` wrote a function of this type there. The program is valid, and
        // the code checks each subscript against its view.
        unsafe {
            std::mem::transmute::<*const u8, Function>(self.code.at(0))(
                &mut context,
                next,
                cells,
                views,
                changed,
            );
        }
        context.outcome
    }
}

#[derive(Default)]
struct Compiler {
    encoder: Encoder,
    /// The instruction that is being compiled.
    index: usize,
    /// Jumps to an instruction's code, and to its interpretation.
    jumps: Vec<(usize, usize)>,
    failures: Vec<(usize, usize)>,
}

fn cell(cell: u32) -> Location {
    CELLS.plus(cell as isize * size_of::<f64>() as isize)
}

fn constant(constant: Constant) -> Location {
    RSP.plus(constant as isize * size_of::<f64>() as isize)
}

impl Compiler {
    /// Leaves the first instruction to the interpreter, which knows where the others' code is.
    fn enter(&mut self, step_limit: u64) {
        let encoder = &mut self.encoder;
        encoder.begin_function();
        SAVED.into_iter().for_each(|register| encoder.push(register));
        for bits in CONSTANTS.into_iter().rev() {
            encoder.set(RAX, bits);
            encoder.push(RAX);
        }
        for (register, argument) in [(CONTEXT, RDI), (CELLS, RDX), (VIEWS, RCX), (CHANGED, General(8))] {
            encoder.integer(Integer::Load, register, argument.itself());
        }
        encoder.set(STEP_LIMIT, step_limit.min(i64::MAX as u64));
        encoder.set(STEPS, 0);
        encoder.integer(Integer::Sub, STEPS, RSI.itself());
        self.call_interpreter();
    }

    fn leave(&mut self) -> usize {
        let exit = self.encoder.bytes.len();
        self.encoder.advance(RSP, size_of_val(&CONSTANTS) as isize);
        SAVED.into_iter().rev().for_each(|register| self.encoder.pop(register));
        self.encoder.end_function();
        exit
    }

    fn hand_over(&mut self, index: usize) {
        self.encoder.set(RSI, index as u64);
        self.call_interpreter();
    }

    fn call_interpreter(&mut self) {
        self.encoder.integer(Integer::Load, RDI, CONTEXT.itself());
        self.encoder.integer(Integer::Load, RDX, STEPS.itself());
        self.encoder.call(interpret as *const ());
        self.encoder.integer(Integer::Load, STEPS, RDX.itself());
        self.encoder.jump_to_rax();
    }

    /// Must come before the instruction has changed anything.
    fn fail_if(&mut self, condition: Condition) {
        self.failures.push((self.encoder.jump(condition), self.index));
    }

    fn load(&mut self, register: u8, from: u32) {
        self.encoder.vector(Vector::Load, Width::One, register, 0, cell(from));
    }

    fn store(&mut self, to: u32) {
        self.encoder.vector(Vector::Store, Width::One, 0, 0, cell(to));
    }

    /// On register 0.
    fn apply(&mut self, op: Vector, operand: Location) {
        let is_bitwise = matches!(op, Vector::And | Vector::Or | Vector::Xor);
        self.encoder.vector(op, if is_bitwise { Width::Two } else { Width::One }, 0, 0, operand);
    }

    fn copy(&mut self, to: Location, from: Location) {
        self.encoder.integer(Integer::Load, RDX, from);
        self.encoder.integer(Integer::Store, RDX, to);
    }

    /// `None`, with nothing written, for an instruction that is left to the interpreter.
    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        let [a, b, c, d, e] = instruction.operands;
        match instruction.operation {
            Operation::Copy => self.copy(cell(a), cell(b)),
            Operation::Unary(operation) => self.unary(operation, b).map(|()| self.store(a))?,
            Operation::Binary(operation) => self.binary(operation, b, c).map(|()| self.store(a))?,
            Operation::Integer(operation @ (Binary::Add | Binary::Sub | Binary::Mul)) => {
                self.binary(operation, b, c)?;
                if operation == Binary::Mul {
                    self.apply(Vector::Add, constant(Constant::Zero));
                }
                self.encoder.overflow_unless_32_bits(0);
                self.fail_if(Condition::Overflow);
                self.store(a);
            }
            Operation::Offset => {
                self.offset([b, c, d]);
                self.store(a);
            }
            Operation::Load => {
                let element = self.element(b, [c, d, e]);
                self.copy(cell(a), element);
            }
            Operation::Store => {
                let element = self.element(b, [c, d, e]);
                self.copy(element, cell(a));
                self.encoder.shift_right(RCX, (PAGE * size_of::<f64>()).ilog2() as u8);
                self.encoder.store_true(Location::Memory { base: CHANGED, offset: 0, is_indexed: true });
            }
            Operation::Jump => self.branch(a, |_| None),
            Operation::JumpIf => self.branch(a, |this| Some(this.test(b, Condition::Zero))),
            Operation::JumpUnless => self.branch(a, |this| Some(this.test(b, Condition::NotZero))),
            Operation::Next => self.branch(a, |this| {
                this.binary(Binary::Add, b, c);
                this.store(b);
                this.load(0, d);
                this.apply(Vector::Sub, constant(Constant::One));
                this.store(d);
                this.encoder.vector(Vector::Order, Width::Two, 0, 0, constant(Constant::Zero));
                Some(Condition::NotAbove)
            }),
            _ => return None,
        }
        Some(())
    }

    /// Into register 0, as are the next two.
    fn unary(&mut self, operation: Unary, a: u32) -> Option<()> {
        let (op, operand) = match operation {
            Unary::Neg => (Vector::Xor, constant(Constant::Sign)),
            Unary::Abs => (Vector::And, constant(Constant::Magnitude)),
            Unary::Sqrt => (Vector::Sqrt, Location::Register(0)),
            _ => return None,
        };
        self.load(0, a);
        self.apply(op, operand);
        Some(())
    }

    fn binary(&mut self, operation: Binary, a: u32, b: u32) -> Option<()> {
        let arithmetic = |this: &mut Self, op| {
            this.load(0, a);
            this.apply(op, cell(b));
        };
        let comparison = |this: &mut Self, comparison| {
            this.load(0, a);
            this.encoder.compare(comparison, 0, cell(b));
            this.apply(Vector::And, constant(Constant::One));
        };
        let logic = |this: &mut Self, op| {
            for (register, operand) in [(0, a), (1, b)] {
                this.load(register, operand);
                this.encoder.compare(Comparison::NotEqual, register, constant(Constant::Zero));
            }
            this.apply(op, Location::Register(1));
            this.apply(Vector::And, constant(Constant::One));
        };
        match operation {
            Binary::Add => arithmetic(self, Vector::Add),
            Binary::Sub => arithmetic(self, Vector::Sub),
            Binary::Mul => arithmetic(self, Vector::Mul),
            Binary::Div => arithmetic(self, Vector::Div),
            Binary::Less => comparison(self, Comparison::Less),
            Binary::LessEqual => comparison(self, Comparison::LessEqual),
            Binary::Equal => comparison(self, Comparison::Equal),
            Binary::NotEqual => comparison(self, Comparison::NotEqual),
            Binary::And => logic(self, Vector::And),
            Binary::Or => logic(self, Vector::Or),
            _ => return None,
        }
        Some(())
    }

    fn offset(&mut self, [base, index, stride]: [u32; 3]) {
        self.binary(Binary::Mul, index, stride);
        self.apply(Vector::Add, cell(base));
    }

    /// As [`View::cell`]. The cell's offset in bytes is left in `rcx`.
    fn element(&mut self, array: u32, subscript: [u32; 3]) -> Location {
        let field = |offset: usize| VIEWS.plus((array as usize * size_of::<View>() + offset) as isize);
        self.offset(subscript);
        self.encoder.truncate(RCX, 0);
        self.encoder.integer(Integer::Add, RCX, field(std::mem::offset_of!(View, origin)));
        self.encoder.load_index(RAX, field(std::mem::offset_of!(View, len)));
        self.encoder.integer(Integer::Compare, RCX, RAX.itself());
        self.fail_if(Condition::NotBelow);
        self.encoder.load_index(RAX, field(std::mem::offset_of!(View, first)));
        self.encoder.integer(Integer::Add, RCX, RAX.itself());
        self.encoder.index_to_bytes(RCX);
        Location::Memory { base: CELLS, offset: 0, is_indexed: true }
    }

    /// Compares a cell with 0, of either sign.
    fn test(&mut self, a: u32, condition: Condition) -> Condition {
        self.encoder.integer(Integer::Load, RAX, cell(a));
        self.encoder.integer(Integer::Add, RAX, RAX.itself());
        condition
    }

    /// `decide` writes the instruction's work, and returns the condition on which it does not jump.
    fn branch(&mut self, target: u32, decide: impl FnOnce(&mut Self) -> Option<Condition>) {
        if target as usize <= self.index {
            self.encoder.integer(Integer::Compare, STEPS, STEP_LIMIT.itself());
            self.fail_if(Condition::Greater);
        }
        if let Some(stays) = decide(self) {
            self.jumps.push((self.encoder.jump(stays), self.index + 1));
        }
        self.encoder.advance(STEPS, self.index as isize + 1 - target as isize);
        self.jumps.push((self.encoder.jump_always(), target as usize));
    }
}
