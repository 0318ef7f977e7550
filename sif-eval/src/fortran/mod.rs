//! Runs appended Fortran, and differentiates through it.
//!
//! The interpreter can record the arithmetic that depends on the variables. Cut down to what the
//! result and the branches need, that record is a [`Trace`]: straight-line code with no subscripts,
//! no constant work, and none of the derivatives that a routine computes for itself. Derivatives
//! are sweeps over the trace. It is kept, and serves at every point where the branches go the same
//! way, with the bits that the interpreter would give.

mod interpreter;
mod memory;
pub(crate) mod partials;
mod sweeps;
mod trace;

use rustc_hash::FxHashMap;
use sifopt_parser::Diagnostic;
use sifopt_parser::model::Functions;
use sifopt_parser::program::{Entry, Program};

use crate::derive::jet_len;
use interpreter::{Fault, Interpreter};
use sweeps::Sweeps;
use trace::Trace;

/// A longer record is not worth making where the interpreter alone can give the result.
const LONGEST_OPTIONAL_RECORD: usize = 1 << 21;
/// A recorded operation takes memory, so it counts as this many of the `fortran-steps` limit.
const STEPS_PER_RECORDED: u64 = 25;
/// The most bytes of traces that a machine keeps.
const BUDGET: usize = 256 << 20;

/// Scratch memory for one problem's routines. Results never depend on earlier calls.
#[derive(Default)]
pub(crate) struct Machine {
    interpreter: Interpreter,
    sweeps: Sweeps,
    /// By routine, order of the cards, and the bits of the parameters.
    kept: FxHashMap<Box<[u64]>, Kept>,
    kept_bytes: usize,
    key: Vec<u64>,
}

struct Kept {
    trace: Option<Trace>,
    /// Rises when the trace serves and falls when it does not. At 0, the routine's path changes
    /// too often for traces to pay.
    credit: u8,
}

impl Kept {
    const FIRST_CREDIT: u8 = 4;
    const MOST_CREDIT: u8 = 16;
}

/// One evaluation of a type's cards.
#[derive(Clone, Copy)]
struct Call<'a> {
    program: &'a Program,
    entry: &'a Entry,
    /// 1 to run the G cards, 2 to run the H cards too.
    card_order: usize,
    variables: &'a [f64],
    parameters: &'a [f64],
}

impl Call<'_> {
    /// The cell of the value and of each card that runs, with its position in the jet.
    fn outputs(&self) -> impl Iterator<Item = (usize, usize)> {
        let wanted = jet_len(self.variables.len(), self.card_order);
        let positions = std::iter::once(0).chain(self.entry.cards.iter().map(|card| card.0 as usize));
        (self.entry.value_cell()..).zip(positions).filter(move |&(_, position)| position < wanted)
    }
}

impl Machine {
    /// Writes to `jet` the value, from `order` 1 the gradient, and at `order` 2 the Hessian's lower
    /// triangle by rows. With `use_cards`, a type that has any G or H card takes its derivatives
    /// from them, and a missing one is 0, as in CUTEst.
    #[expect(clippy::too_many_arguments, reason = "each is a separate fact about the one call")]
    pub(crate) fn evaluate(
        &mut self,
        functions: &Functions,
        routine: u32,
        use_cards: bool,
        order: usize,
        variables: &[f64],
        parameters: &[f64],
        jet: &mut [f64],
    ) -> Result<(), Diagnostic> {
        let program = &functions.program;
        let entry = &program.entries[routine as usize];
        let card_order = if use_cards && !entry.cards.is_empty() { order } else { 0 };
        let call = Call { program, entry, card_order, variables, parameters };
        let jet = &mut jet[..jet_len(variables.len(), order)];
        jet.fill(0.0);
        self.key.clear();
        self.key.push(u64::from(routine) << 2 | card_order as u64);
        self.key.extend(parameters.iter().map(|parameter| parameter.to_bits()));
        self.run(call, order - card_order, jet).map_err(|fault| self.interpreter.explain(program, fault))
    }

    /// How many instructions have been interpreted so far.
    pub(crate) fn steps(&self) -> u64 {
        self.interpreter.steps
    }

    /// `order` is that of the automatic derivatives.
    fn run(&mut self, call: Call, order: usize, jet: &mut [f64]) -> Result<(), Fault> {
        let mut credit = if self.kept_bytes < BUDGET { Kept::FIRST_CREDIT } else { 0 };
        if let Some(kept) = self.kept.get_mut(&self.key[..]) {
            if let Some(trace) = &kept.trace
                && self.sweeps.replay(trace, call.variables)
            {
                kept.credit = Kept::MOST_CREDIT.min(kept.credit + 1);
                self.sweeps.finish(trace, order, jet);
                return Ok(());
            }
            self.kept_bytes -= kept.trace.take().map_or(0, |trace| trace.bytes());
            kept.credit = kept.credit.saturating_sub(1);
            credit = kept.credit;
        }
        if order == 0 && credit == 0 {
            return self.interpreter.evaluate(call, jet);
        }
        let longest = (call.program.step_limit / STEPS_PER_RECORDED).min(u64::from(u32::MAX / 2)) as usize;
        let longest = if order == 0 { longest.min(LONGEST_OPTIONAL_RECORD) } else { longest };
        match self.interpreter.record(call, longest) {
            Err(Fault::LongRecord) if order == 0 => {
                self.keep(Kept { trace: None, credit: 0 });
                self.interpreter.evaluate(call, jet)
            }
            recorded => {
                let trace = recorded?;
                self.sweeps.replay(&trace, call.variables);
                self.sweeps.finish(&trace, order, jet);
                if credit > 0 {
                    self.keep(Kept { trace: Some(trace), credit });
                }
                Ok(())
            }
        }
    }

    fn keep(&mut self, kept: Kept) {
        self.kept_bytes += kept.trace.as_ref().map_or(0, Trace::bytes);
        if self.kept.insert(self.key[..].into(), kept).is_none() {
            self.kept_bytes += size_of::<Kept>() + size_of_val(&self.key[..]);
        }
    }
}
