//! Methods taking turns on one problem.
//!
//! Turns are measured in iterations and not in seconds, so the iterates never depend on the clock.

use std::ops::ControlFlow::{self, Break, Continue};

use super::entries::{PortfolioEntry, begin};
use crate::Status;
use crate::problem::{NonlinearProgram, ResumableSolver};

/// Once a method has given up, another takes more iterations than this only while it leads.
const PATIENCE: u64 = 3000;
/// Long enough for most small problems to be solved in one turn.
const SHORTEST_TURN: u64 = 50;
/// Each method that is running holds a factorization, and takes time from the others.
const MOST_AT_ONCE: usize = 4;

struct Participant {
    entry: PortfolioEntry,
    solver: Option<Box<dyn ResumableSolver>>,
    spent: u64,
}

impl Participant {
    fn take_turn(&mut self, program: &mut NonlinearProgram, iterations: u64) -> ControlFlow<Status> {
        let began = program.run.iterations();
        let solver = match &mut self.solver {
            Some(solver) => solver,
            empty => empty.insert(begin(self.entry, program).map_or_else(Break, Continue)?),
        };
        while let Some(left @ 1..) = iterations.checked_sub(program.run.iterations() - began) {
            solver.advance(program, left)?;
        }
        self.spent += program.run.iterations() - began;
        Continue(())
    }
}

/// Runs the entries until one solves the problem. The first has `head_start` iterations to itself.
/// After that, the `k`th of those still running gets about `1/k` as many as the first.
pub(super) fn take_turns(
    program: &mut NonlinearProgram,
    entries: &[PortfolioEntry],
    head_start: u64,
) -> Status {
    let mut participants: Vec<_> =
        entries.iter().map(|&entry| Participant { entry, solver: None, spent: 0 }).collect();
    let mut verdict = None;
    loop {
        let claim = |rank: usize| {
            (participants[rank].spent + if rank > 0 { head_start / 2 } else { 0 }) * (rank as u64 + 1)
        };
        let Some(rank) = (0..participants.len().min(MOST_AT_ONCE)).min_by_key(|&rank| claim(rank)) else {
            return verdict.unwrap_or(Status::Stalled);
        };
        let participant = &mut participants[rank];
        let shortest = if rank == 0 { head_start } else { SHORTEST_TURN };
        let standing = program.standing();
        let ending = match participant.take_turn(program, shortest.max(participant.spent / 2)) {
            Break(Status::Stalled) if program.diverges_beyond_best() => Some(Status::Unbounded),
            turn => turn.break_value(),
        };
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
        let is_hopeless =
            verdict.is_some() && participant.spent >= PATIENCE && !program.has_improved_on(standing);
        if ending.is_some() || is_hopeless {
            participants.remove(rank);
        }
        // The most telling of the reasons is reported.
        let order = [Status::EvaluationError, Status::Stalled, Status::Infeasible, Status::Unbounded];
        verdict = verdict
            .into_iter()
            .chain(ending)
            .max_by_key(|status| order.iter().position(|other| other == status));
    }
}
