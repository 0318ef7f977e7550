//! Methods taking turns on one problem.
//!
//! Turns are measured in predicted work and not in seconds, so the iterates never depend on the clock.

use std::ops::ControlFlow::{self, Break, Continue};

use super::entries::{PortfolioEntry, Start, begin, move_to_front, restart};
use crate::Status;
use crate::problem::{NonlinearProgram, ResumableSolver};

/// A turn is this share of the work that its method has had, or of the head start.
const TURN: f64 = 0.25;
/// The first method gets so many times the work of each one that is running. The shares follow how often
/// each rank finds the solution on CUTEst, once the head start has not.
const WEIGHTS: [f64; 4] = [1.0, 2.0, 5.0, 10.0];
/// Once every method has given up, others start from elsewhere until the run has taken this many nanoseconds.
const RESTART_WORK: f64 = 2e8;

/// How the methods share the work.
#[derive(Clone, Copy)]
pub(super) struct Sharing {
    /// The first method runs alone for so many iterations, or so much work, whichever ends first.
    pub(super) head_start: (u64, f64),
    /// Once a method has given up, another takes more iterations than this only while it leads.
    pub(super) patience: u64,
    /// There are no more restarts once so many runs from perturbed starts have come back to the best value.
    pub(super) confirmations: u32,
}

impl Sharing {
    pub(super) const NONE: Self =
        Self { head_start: (u64::MAX, f64::INFINITY), patience: u64::MAX, confirmations: 0 };
}

struct Participant {
    entry: PortfolioEntry,
    solver: Option<Box<dyn ResumableSolver>>,
    iterations: u64,
    work: f64,
}

impl Participant {
    fn is_perturbed(&self) -> bool {
        matches!(self.entry.1, Start::Perturbed(_))
    }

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

/// Whether a verdict holds wherever the method began.
fn is_final(verdict: Status, program: &NonlinearProgram) -> bool {
    verdict == Status::Unbounded || (verdict == Status::Infeasible && program.has_linear_constraints)
}

/// Runs the entries until one solves the problem. One that gives up makes room for the next.
pub(super) fn take_turns(
    program: &mut NonlinearProgram,
    entries: &[PortfolioEntry],
    sharing: Sharing,
) -> Status {
    let new = |entry| Participant { entry, solver: None, iterations: 0, work: 0.0 };
    let mut participants: Vec<_> = entries.iter().copied().map(new).collect();
    let (mut verdict, mut unit) = (None, None);
    let (mut restarts, mut confirmations) = (0, 0);
    loop {
        if participants.is_empty()
            && confirmations < sharing.confirmations
            && program.run.work() < RESTART_WORK
            && let Some(verdict) = verdict.filter(|&verdict| !is_final(verdict, program))
        {
            participants.extend(restart(entries, restarts, program.amend(verdict)).map(new));
            restarts += 1;
        }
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
            return verdict.filter(|_| restarts > 0 && status != Status::Interrupted).unwrap_or(status);
        }
        if let Some(status) = verdict.filter(|&verdict| is_final(verdict, program) && ending == Some(verdict))
        {
            return status;
        }
        let is_hopeless = verdict.is_some()
            && participant.iterations >= sharing.patience
            && !program.has_improved_on(standing);
        if ending.is_some() || is_hopeless {
            let is_perturbed = participants.remove(rank).is_perturbed();
            confirmations += u32::from(is_perturbed && program.has_confirmed(standing));
        }
        if ending == Some(Status::Unbounded) {
            // The function may yet have a local minimum, which another start is likelier to find.
            move_to_front(&mut participants, Participant::is_perturbed);
        }
        // The most telling of the reasons is reported.
        let order = [Status::EvaluationError, Status::Stalled, Status::Infeasible, Status::Unbounded];
        let reasons = verdict.into_iter().chain(ending);
        verdict = reasons.max_by_key(|status| order.iter().position(|other| other == status));
    }
}
