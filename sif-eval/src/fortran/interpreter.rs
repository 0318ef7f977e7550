//! Starts runs of a program, and explains those that fail.

use sifopt_parser::Diagnostic;
use sifopt_parser::program::Program;

use super::compiled::Compiled;
use super::memory::{Memory, View};
use super::run::{Calls, Run};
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
    /// Whether to compile the program, until that has been tried.
    compiles: bool,
    compiled: Option<Compiled>,
    memory: Memory,
    record: Record,
    views: Vec<View>,
    calls: Calls,
    /// The instruction after the one that failed.
    stopped_at: usize,
    /// Over all runs.
    pub(super) steps: u64,
}

impl Interpreter {
    pub(super) fn new(compiles: bool) -> Self {
        Self { compiles, ..Self::default() }
    }

    /// Runs on plain numbers.
    pub(super) fn evaluate(&mut self, call: Call, jet: &mut [f64]) -> Result<(), Fault> {
        if std::mem::take(&mut self.compiles) {
            self.compiled = Compiled::new(call.program);
        }
        self.run::<false>(call, 0, |run, compiled| match compiled {
            // SAFETY: an interpreter serves one program, and `run` has set up its memory and its views.
            Some(compiled) => unsafe { compiled.execute(run) },
            None => run.execute(),
        })?;
        call.outputs().for_each(|(cell, position)| jet[position] = self.memory.values[cell]);
        Ok(())
    }

    /// Runs, and records at most `longest` operations.
    pub(super) fn record(&mut self, call: Call, longest: usize) -> Result<Trace, Fault> {
        self.record.begin(call.variables.len());
        self.run::<true>(call, longest, |run, _| run.execute())?;
        for (cell, position) in call.outputs() {
            self.record.output(position, self.memory.tags[cell], self.memory.values[cell]);
        }
        Ok(self.record.trace())
    }

    fn run<const RECORDS: bool>(
        &mut self,
        call: Call,
        longest: usize,
        execute: impl FnOnce(&mut Run<RECORDS>, Option<&Compiled>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let Call { program, entry, .. } = call;
        let memory = &mut self.memory;
        memory.reset(program);
        let first = entry.first_cell as usize;
        memory.set(first, call.card_order as f64, 0);
        for (index, &value) in call.variables.iter().chain(call.parameters).enumerate() {
            let tag = if index < call.variables.len() { Record::variable(index) } else { 0 };
            memory.set(first + 1 + index, value, tag);
        }
        self.views.clear();
        self.views.extend(program.arrays.iter().map(View::of_array));
        self.calls.arguments.clear();
        self.calls.frames.clear();
        let mut run = Run::<RECORDS> {
            program,
            values: &mut memory.values,
            tags: &mut memory.tags,
            changed: &mut memory.changed,
            record: &mut self.record,
            views: &mut self.views,
            calls: &mut self.calls,
            next: entry.start as usize,
            counted: entry.start as usize,
            steps: 0,
            earlier_steps: 0,
            fresh_starts: program.code.len(),
            longest,
        };
        let outcome = execute(&mut run, self.compiled.as_ref());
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

#[cfg(test)]
mod tests {
    use crate::fortran::Machine;
    use crate::{Options, Problem, Source, examples};

    /// The tests of the statements compare machine code with the interpreter, and rely on this.
    #[test]
    fn the_first_run_compiles_the_program_where_code_can_be_generated() {
        let options = Options::default();
        let source = Source::from_bytes("kepler", examples::get("kepler").unwrap(), &options.limits).unwrap();
        let problem = Problem::parse(&source, &options).unwrap();
        let functions = &problem.model().functions;
        let entry = &functions.program.entries[0];
        let [x, parameters] = [entry.variables, entry.parameters].map(|count| vec![0.5; count as usize]);
        for arch in [pulp::Arch::new(), pulp::Arch::Scalar] {
            let mut machine = Machine::new(arch);
            machine.evaluate(functions, (0, 0), false, 0, &x, &parameters, &mut [0.0]).unwrap();
            assert_eq!(machine.interpreter.compiled.is_some(), crate::x86::can_generate(arch));
        }
    }
}
