//! Methods taking turns on one problem.
//!
//! Turns are measured in predicted work and not in seconds, so the iterates never depend on the clock.

use std::ops::ControlFlow::{self, Break, Continue};

use super::entries::{PortfolioEntry, begin};
use crate::Status;
use crate::problem::{NonlinearProgram, ResumableSolver};

/// A turn is this share of the work that its method has had, or of the head start.
const TURN: f64 = 0.25;
/// The first method gets so many times the work of each one that is running. The shares follow how often
/// each rank finds the solution on CUTEst, once the head start has not.
const WEIGHTS: [f64; 4] = [1.0, 2.0, 5.0, 10.0];

/// How the methods share the work.
#[derive(Clone, Copy)]
pub(super) struct Sharing {
    /// The first method runs alone for so many iterations, or so much work, whichever ends first.
    pub(super) head_start: (u64, f64),
    /// Once a method has given up, another takes more iterations than this only while it leads.
    pub(super) patience: u64,
}

impl Sharing {
    pub(super) const NONE: Self = Self { head_start: (u64::MAX, f64::INFINITY), patience: u64::MAX };
}

struct Participant {
    entry: PortfolioEntry,
    solver: Option<Box<dyn ResumableSolver>>,
    iterations: u64,
    work: f64,
}

impl Participant {
    fn take_turn(
        &mut self,
        program: &mut NonlinearProgram,
        (iterations, work): (u64, f64),
    ) -> ControlFlow<Status> {
        let began = (program.run.iterations(), program.run.work());
        program.run.turn_end = began.1 + work;
        let solver = match &mut self.solver {
            Some(solver) => solver,
            empty => empty.insert(begin(self.entry, program).map_or_else(Break, Continue)?),
        };
        while let Some(left @ 1..) = iterations.checked_sub(program.run.iterations() - began.0) {
            solver.advance(program, left)?;
            if program.run.is_turn_over() {
                break;
            }
        }
        self.iterations += program.run.iterations() - began.0;
        self.work += program.run.work() - began.1;
        Continue(())
    }
}

/// Runs the entries until one solves the problem. One that gives up makes room for the next.
pub(super) fn take_turns(
    program: &mut NonlinearProgram,
    entries: &[PortfolioEntry],
    sharing: Sharing,
) -> Status {
    let new = |&entry| Participant { entry, solver: None, iterations: 0, work: 0.0 };
    let mut participants: Vec<_> = entries.iter().map(new).collect();
    let (mut verdict, mut unit) = (None, None);
    loop {
        let claim = |rank: usize| {
            (participants[rank].work + if rank > 0 { TURN * unit.unwrap_or(0.0) } else { 0.0 })
                * WEIGHTS[rank]
        };
        let ranks = 0..participants.len().min(WEIGHTS.len());
        let Some(rank) = ranks.min_by(|&a, &b| claim(a).total_cmp(&claim(b))) else {
            return verdict.unwrap_or(Status::Stalled);
        };
        let (participant, standing) = (&mut participants[rank], program.standing());
        let turn = unit
            .map_or(sharing.head_start, |unit: f64| (sharing.patience, TURN * unit.max(participant.work)));
        let ending = match participant.take_turn(program, turn) {
            Break(Status::Stalled) if program.diverges_beyond_best() => Some(Status::Unbounded),
            turn => turn.break_value(),
        };
        program.run.turn_end = f64::INFINITY;
        if ending.is_none() {
            unit.get_or_insert(participant.work);
        }
        if program.is_solved() {
            return Status::Converged;
        }
        if let Some(status) = program.run.limit() {
            return status;
        }
        let is_final = ending == Some(Status::Unbounded)
            || (ending == Some(Status::Infeasible) && program.has_linear_constraints);
        if let Some(status) = verdict.filter(|_| is_final && ending == verdict) {
            return status;
        }
        let is_hopeless = verdict.is_some()
            && participant.iterations >= sharing.patience
            && !program.has_improved_on(standing);
        if ending.is_some() || is_hopeless {
            participants.remove(rank);
        }
        // The most telling of the reasons is reported.
        let order = [Status::EvaluationError, Status::Stalled, Status::Infeasible, Status::Unbounded];
        let reasons = verdict.into_iter().chain(ending);
        verdict = reasons.max_by_key(|status| order.iter().position(|other| other == status));
    }
}
