//! Methods taking turns on one problem.
//!
//! Turns are measured in iterations and not in seconds, so the iterates never depend on the clock.

use super::entries::Plan;
use crate::Status;
use crate::problem::Attempt;
use crate::problem::Program;

/// Once a method has given up, another takes more iterations than this only while it leads.
const PATIENCE: u64 = 3000;
const SHORTEST_TURN: u64 = 50;
const MOST_AT_ONCE: usize = 4;

struct Contender {
    plan: Plan,
    attempt: Option<Box<dyn Attempt>>,
    spent: u64,
}

impl Contender {
    fn take_turn(&mut self, program: &mut Program<'_, '_>, iterations: u64) -> Result<(), Status> {
        let began = program.run.iterations();
        let attempt = match &mut self.attempt {
            Some(attempt) => attempt,
            empty => empty.insert(self.plan.begin(program)?),
        };
        while let Some(left @ 1..) = iterations.checked_sub(program.run.iterations() - began) {
            attempt.advance(program, left)?;
        }
        self.spent += program.run.iterations() - began;
        Ok(())
    }
}

/// Runs the plans until one solves the problem. The first has `head_start` iterations to itself.
/// After that, the `k`th of those still running gets about `1/k` as many as the first.
pub(super) fn take_turns(program: &mut Program<'_, '_>, plans: &[Plan], head_start: u64) -> Status {
    let mut contenders: Vec<_> =
        plans.iter().map(|&plan| Contender { plan, attempt: None, spent: 0 }).collect();
    let mut verdict = None;
    loop {
        let claim = |rank: usize| {
            (contenders[rank].spent + if rank > 0 { head_start / 2 } else { 0 }) * (rank as u64 + 1)
        };
        let Some(rank) = (0..contenders.len().min(MOST_AT_ONCE)).min_by_key(|&rank| claim(rank)) else {
            return verdict.unwrap_or(Status::Stalled);
        };
        let contender = &mut contenders[rank];
        let shortest = if rank == 0 { head_start } else { SHORTEST_TURN };
        let standing = program.standing();
        let ending = match contender.take_turn(program, shortest.max(contender.spent / 2)) {
            Err(Status::Stalled) if program.diverges_beyond_best() => Some(Status::Unbounded),
            turn => turn.err(),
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
            verdict.is_some() && contender.spent >= PATIENCE && !program.has_improved_on(standing);
        if ending.is_some() || is_hopeless {
            contenders.remove(rank);
        }
        // The most telling of the reasons is reported.
        let order = [Status::EvaluationError, Status::Stalled, Status::Infeasible, Status::Unbounded];
        verdict = verdict
            .into_iter()
            .chain(ending)
            .max_by_key(|status| order.iter().position(|other| other == status));
    }
}
