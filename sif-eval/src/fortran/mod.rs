//! Runs appended Fortran, and differentiates through it.
//!
//! The interpreter can record the arithmetic that depends on the variables. Cut down to what the
//! result and the branches need, that record is a [`Trace`]: straight-line code with no subscripts,
//! no constant work, and none of the derivatives that a routine computes for itself. Derivatives
//! are sweeps over the trace. It is kept, and serves at every point where the branches go the same
//! way, with the bits that the interpreter would give.

mod compiled;
mod interpreter;
mod kept;
mod memory;
pub(crate) mod partials;
mod run;
mod sweeps;
mod trace;

use rustc_hash::FxHashMap;
use sifopt_parser::Diagnostic;
use sifopt_parser::model::Functions;
use sifopt_parser::program::{Entry, Program};

use crate::derive::jet_len;
use interpreter::Interpreter;
use kept::Kept;
use sweeps::Sweeps;

/// A recorded operation takes memory, so it counts as this many of the `fortran-steps` limit.
const STEPS_PER_RECORDED: u64 = 25;
/// The most bytes of traces and results that a machine keeps. Traces leave room for results.
const BUDGET: usize = 256 << 20;
const TRACE_BUDGET: usize = BUDGET / 8 * 7;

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

/// One evaluation of a type's cards.
#[derive(Clone, Copy)]
struct Call<'a> {
    program: &'a Program,
    entry: &'a Entry,
    /// Tells the elements of a type apart.
    instance: usize,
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
    pub(crate) fn new(arch: pulp::Arch) -> Self {
        Self { interpreter: Interpreter::new(crate::x86::can_generate(arch)), ..Self::default() }
    }

    /// Writes to `jet` the value, from `order` 1 the gradient, and at `order` 2 the Hessian's lower
    /// triangle by rows. With `use_cards`, a type that has any G or H card takes its derivatives
    /// from them, and a missing one is 0, as in CUTEst.
    #[expect(clippy::too_many_arguments, reason = "each is a separate fact about the one call")]
    pub(crate) fn evaluate(
        &mut self,
        functions: &Functions,
        (routine, instance): (u32, usize),
        use_cards: bool,
        order: usize,
        variables: &[f64],
        parameters: &[f64],
        jet: &mut [f64],
    ) -> Result<(), Diagnostic> {
        let program = &functions.program;
        let entry = &program.entries[routine as usize];
        let uses_cards = use_cards && !entry.cards.is_empty();
        let has_hessian_card = || entry.cards.iter().any(|card| card.0 as usize > variables.len());
        let (card_order, order_here) = match order {
            _ if !uses_cards => (0, order),
            2 if !has_hessian_card() => (1, 0),
            _ => (order, 0),
        };
        let call = Call { program, entry, instance, card_order, variables, parameters };
        jet[..jet_len(variables.len(), order)].fill(0.0);
        let jet = &mut jet[..jet_len(variables.len(), card_order + order_here)];
        self.key.clear();
        self.key.push(u64::from(routine) << 2 | card_order as u64);
        self.key.extend(parameters.iter().map(|parameter| parameter.to_bits()));
        if self.kept_bytes < BUDGET && !self.kept.contains_key(&self.key[..]) {
            self.kept_bytes += size_of::<Kept>() + size_of_val(&self.key[..]);
            self.kept.insert(self.key[..].into(), Kept::new());
        }
        let mut unkept = Kept::default();
        let kept = self.kept.get_mut(&self.key[..]).unwrap_or(&mut unkept);
        if kept.recall(call, jet).is_some() {
            return Ok(());
        }
        self.kept_bytes -= kept.bytes();
        let outcome = kept.evaluate(call, order_here, jet, &mut self.interpreter, &mut self.sweeps);
        if self.kept_bytes + kept.bytes() > TRACE_BUDGET {
            (kept.trace, kept.credit) = (None, 0);
        }
        if self.kept_bytes + kept.bytes() > BUDGET {
            *kept = Kept::default();
        }
        self.kept_bytes += kept.bytes();
        outcome.map_err(|fault| self.interpreter.explain(program, fault))
    }

    /// How many instructions have been interpreted so far.
    pub(crate) fn steps(&self) -> u64 {
        self.interpreter.steps
    }
}
