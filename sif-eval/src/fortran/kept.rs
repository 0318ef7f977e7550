//! What is kept between evaluations of one routine with one set of parameters.

use rustc_hash::FxHashMap;

use super::interpreter::{Fault, Interpreter};
use super::sweeps::Sweeps;
use super::trace::Trace;
use super::{Call, STEPS_PER_RECORDED};

/// A longer record is not worth making where the interpreter alone can give the result.
const LONGEST_OPTIONAL_RECORD: usize = 1 << 21;

#[derive(Default)]
pub(super) struct Kept {
    pub(super) trace: Option<Trace>,
    /// Rises when the trace serves and falls when it does not. At 0, the routine's path changes
    /// too often for traces to pay.
    pub(super) credit: u8,
    /// By instance: the last variables, and then their jet. A gradient, a Hessian and products are
    /// often asked for at one point.
    last: FxHashMap<usize, Vec<f64>>,
    last_bytes: usize,
}

impl Kept {
    const FIRST_CREDIT: u8 = 4;
    const MOST_CREDIT: u8 = 16;

    pub(super) fn new() -> Self {
        Self { credit: Self::FIRST_CREDIT, ..Self::default() }
    }

    pub(super) fn bytes(&self) -> usize {
        self.trace.as_ref().map_or(0, Trace::bytes) + self.last_bytes
    }

    /// Fills the jet, if the instance's last evaluation has it.
    pub(super) fn recall(&self, call: Call, jet: &mut [f64]) -> Option<()> {
        let (variables, known) = self.last.get(&call.instance)?.split_at(call.variables.len());
        variables.iter().zip(call.variables).all(|(a, b)| a.to_bits() == b.to_bits()).then_some(())?;
        jet.copy_from_slice(known.get(..jet.len())?);
        Some(())
    }

    /// `order` is that of the automatic derivatives.
    pub(super) fn evaluate(
        &mut self,
        call: Call,
        order: usize,
        jet: &mut [f64],
        interpreter: &mut Interpreter,
        sweeps: &mut Sweeps,
    ) -> Result<(), Fault> {
        self.find_trace(call, order > 0, interpreter, sweeps)?;
        match &self.trace {
            Some(trace) => sweeps.finish(trace, order, jet),
            None => interpreter.evaluate(call, jet)?,
        }
        self.trace.take_if(|_| self.credit == 0);
        let last = self.last.entry(call.instance).or_default();
        self.last_bytes -= size_of_val(&last[..]);
        last.clear();
        last.extend(call.variables.iter().chain(&*jet));
        self.last_bytes += size_of_val(&last[..]);
        Ok(())
    }

    /// Leaves a trace that has been replayed at the call's point, if one is needed or will pay.
    fn find_trace(
        &mut self,
        call: Call,
        is_needed: bool,
        interpreter: &mut Interpreter,
        sweeps: &mut Sweeps,
    ) -> Result<(), Fault> {
        if self.trace.as_ref().is_some_and(|trace| sweeps.replay(trace, call.variables)) {
            self.credit = Self::MOST_CREDIT.min(self.credit + 1);
            return Ok(());
        }
        self.credit = self.credit.saturating_sub(self.trace.take().is_some().into());
        // A first evaluation may be the only one.
        if !is_needed && (self.credit == 0 || !self.last.contains_key(&call.instance)) {
            return Ok(());
        }
        let longest = (call.program.step_limit / STEPS_PER_RECORDED).min(u64::from(u32::MAX / 2)) as usize;
        match interpreter.record(call, if is_needed { longest } else { longest.min(LONGEST_OPTIONAL_RECORD) })
        {
            Err(Fault::LongRecord) if !is_needed => self.credit = 0,
            recorded => _ = sweeps.replay(self.trace.insert(recorded?), call.variables),
        }
        Ok(())
    }
}
