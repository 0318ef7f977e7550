//! How a run's objective fell, for data profiles and for the test of the objective.

use std::time::{Duration, Instant};

use serde::Serialize;
use sifopt_eval::{Evaluator, PartiallySeparable, Problem};
use sifopt_solver::Task;
use sifopt_solver::optimality::{self, KktError};

/// Of the improvements whose counts lie between two powers of this, only the last is kept. A billion
/// evaluations then leave under 1,000 entries, and no count is overstated by more than 2%.
const RESOLUTION: f64 = 1.02;
/// Appended Fortran may never return from a start at which the solver ran out of time.
const PATIENCE: Duration = Duration::from_secs(2);

/// Pairs of a count of function values, and the lowest feasible objective found with so many.
#[derive(Default, Serialize)]
pub struct History(Vec<(u64, f64)>);

impl History {
    /// Notes that a solver had reached `x` after so many `values`.
    pub fn visit(
        &mut self,
        problem: &Problem,
        evaluator: &mut Evaluator,
        x: &[f64],
        values: u64,
        tolerance: f64,
    ) {
        let objective = evaluator.value(x);
        if objective.is_finite()
            && self.0.last().is_none_or(|&(_, best)| objective < best)
            && measure(problem, evaluator, x, problem.multipliers()).1.infeasibility <= tolerance
        {
            self.add(values.max(1), objective);
        }
        // A fault at this point is for the solver to meet.
        evaluator.take_error();
    }

    fn add(&mut self, values: u64, objective: f64) {
        let interval = |values: u64| (values as f64).log(RESOLUTION) as u32;
        self.0.truncate(self.0.partition_point(|&(earlier, _)| interval(earlier) < interval(values)));
        self.0.push((values, objective));
    }
}

/// The objective, and the errors of the solver's optimality test, at any point and multipliers.
pub fn measure(problem: &Problem, evaluator: &mut Evaluator, x: &[f64], y: &[f64]) -> (f64, KktError) {
    let task = Task::new(x, problem.lower(), problem.upper());
    optimality::measure(
        evaluator,
        &task.with_constraints(problem.constraint_lower(), problem.constraint_upper(), y),
    )
}

/// The file's start, moved into its bounds.
pub(crate) fn projected_start(problem: &Problem) -> Vec<f64> {
    let bounds = problem.lower().iter().zip(problem.upper());
    problem.start().iter().zip(bounds).map(|(x, (&lower, &upper))| x.max(lower).min(upper)).collect()
}

/// The objective there; NaN where it cannot be evaluated.
pub fn start_objective(problem: &Problem, evaluator: &mut Evaluator) -> f64 {
    evaluator.set_deadline(Some(Instant::now() + PATIENCE));
    let objective = evaluator.value(&projected_start(problem));
    evaluator.set_deadline(None);
    evaluator.take_error();
    objective
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_history_is_short_and_overstates_no_count_by_more_than_its_resolution() {
        let mut history = History::default();
        (1..=1_000_000).for_each(|values| history.add(values, -(values as f64)));
        let counts: Vec<u64> = history.0.iter().map(|&(values, _)| values).collect();
        assert!(counts.len() < 600 && history.0.last() == Some(&(1_000_000, -1e6)));
        assert_eq!(counts[..50], Vec::from_iter(1..=50));
        assert!(counts.windows(2).all(|pair| pair[1] as f64 <= RESOLUTION * (pair[0] + 1) as f64));
    }
}
