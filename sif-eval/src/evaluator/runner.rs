//! Runs a pipeline with the scratch space and the Fortran interpreter that it needs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sifopt_parser::model::Functions;

use crate::derive::jet_len;
use crate::machine::{Buffer, Buffers, Executor, FortranCalls, Pipeline, instruction_set};
use crate::{Derivatives, Diagnostic, EvaluatorSettings, fortran};

/// Calls that take no longer than this in all are finished, whatever the deadline.
const GRACE: Duration = Duration::from_millis(200);

pub(super) struct Runner {
    pub(super) executor: Executor,
    work: Vec<f64>,
    pub(super) routines: Routines,
}

pub(super) struct Routines {
    functions: Arc<Functions>,
    use_cards: bool,
    machine: fortran::Machine,
    /// One call's arguments, parameters and jet.
    scratch: Vec<f64>,
    /// The first failure since it was last taken.
    pub(super) error: Option<Diagnostic>,
    pub(super) deadline: Option<Instant>,
}

impl Runner {
    pub(super) fn new(functions: &Arc<Functions>, settings: &EvaluatorSettings) -> Self {
        let arch = instruction_set(settings.vectorize);
        let routines = Routines {
            functions: Arc::clone(functions),
            use_cards: settings.derivatives == Derivatives::File,
            machine: fortran::Machine::new(arch),
            scratch: Vec::new(),
            error: None,
            deadline: None,
        };
        Self { executor: Executor::new(settings.threads, arch), work: Vec::new(), routines }
    }

    /// With `clears`, the derivatives start as zeros.
    #[inline(always)]
    pub(super) fn run(&mut self, pipeline: &mut Pipeline, buffers: Buffers, clears: bool) {
        let Self { executor, work, routines } = self;
        if work.len() < pipeline.len_of(Buffer::Work) {
            work.resize(pipeline.len_of(Buffer::Work), 0.0);
        }
        pipeline.run(&mut buffers.writing(Buffer::Work, work), clears, executor, &mut |calls, work| {
            routines.call(calls, work)
        });
    }
}

impl Routines {
    /// After one call fails, the rest are not made: each might run to the limit on steps.
    fn call(&mut self, calls: &FortranCalls, work: &mut [f64]) {
        let &FortranCalls { routine, count, arity, order, arguments, jets, .. } = calls;
        self.scratch.resize(arity + calls.parameters.len() + jet_len(arity, order), 0.0);
        let (variables, rest) = self.scratch.split_at_mut(arity);
        let (parameters, jet) = rest.split_at_mut(calls.parameters.len());
        let deadline = self.deadline.map(|deadline| deadline.max(Instant::now() + GRACE));
        let mut has_failed = false;
        for instance in 0..count {
            if !has_failed && deadline.is_some_and(|deadline| Instant::now() > deadline) {
                jet.fill(f64::NAN);
                has_failed = true;
            }
            variables
                .iter_mut()
                .enumerate()
                .for_each(|(which, value)| *value = work[arguments + which * count + instance]);
            parameters
                .iter_mut()
                .zip(&calls.parameters)
                .for_each(|(value, column)| *value = column.at(instance));
            if !has_failed
                && let Err(error) = self.machine.evaluate(
                    &self.functions,
                    (routine, instance),
                    self.use_cards,
                    order,
                    variables,
                    parameters,
                    jet,
                )
            {
                self.error.get_or_insert(error);
                jet.fill(f64::NAN);
                has_failed = true;
            }
            jet.iter().enumerate().for_each(|(which, &value)| work[jets + which * count + instance] = value);
        }
    }
}
