//! A SIF problem at one size.

use std::path::Path;

use sifopt_eval::{Evaluator, EvaluatorSettings, Options, Problem, Source};
use sifopt_solver::{FeasibleSet, Iteration, Observer, Settings, Solution, Status, Task, minimize, solve};

use crate::Outcome;

pub(crate) struct Case {
    pub(crate) problem: Problem,
    evaluator: Evaluator,
}

impl Case {
    /// `label` is the problem's name, and then its parameters as in `N=100`.
    pub(crate) fn load(folder: &Path, label: &str) -> Outcome<Self> {
        let mut words = label.split_whitespace();
        let path = folder.join(format!("{}.SIF", words.next().unwrap_or_default()));
        let mut options = Options::default();
        let parameters = words.filter_map(|word| word.split_once('='));
        options.parameters = parameters.map(|(name, value)| (name.into(), value.into())).collect();
        let load = || Self::parse(&Source::read(&path, &options.limits)?, &options);
        load().map_err(|error| format!("{label}: {error}").into())
    }

    pub(crate) fn parse(source: &Source, options: &Options) -> Outcome<Self> {
        let problem = Problem::parse(source, options)?;
        let mut settings = EvaluatorSettings::default();
        settings.threads = 1;
        Ok(Self { evaluator: problem.evaluator(settings), problem })
    }

    /// Solves the problem as its file states it.
    pub(crate) fn solve(&mut self, settings: &Settings) -> Outcome<Solution> {
        self.watch(settings, &mut ())
    }

    /// The seconds that each iteration takes.
    pub(crate) fn iteration_times(&mut self, settings: &Settings) -> Outcome<Vec<f64>> {
        let mut ends = vec![0.0];
        self.watch(settings, &mut |iteration: &Iteration<'_>| ends.push(iteration.seconds))?;
        Ok(ends.windows(2).map(|pair| pair[1] - pair[0]).collect())
    }

    pub(crate) fn watch(&mut self, settings: &Settings, observer: &mut dyn Observer) -> Outcome<Solution> {
        let problem = &self.problem;
        let task = Task::new(problem.start(), problem.lower(), problem.upper());
        let task = task.with_constraints(
            problem.constraint_lower(),
            problem.constraint_upper(),
            problem.multipliers(),
        );
        Ok(solve(&mut self.evaluator, &task, settings, observer)?)
    }

    /// Minimizes the objective from `start`, whatever the bounds.
    pub(crate) fn minimize_from(&mut self, start: &[f64], settings: &Settings) -> Outcome<Solution> {
        Ok(minimize(&mut self.evaluator, start, FeasibleSet::Everywhere, settings, &mut ())?)
    }
}

/// A count, with the status beside it unless the run converged.
pub(crate) fn marked(count: u64, solution: &Solution) -> String {
    if solution.status == Status::Converged {
        count.to_string()
    } else {
        format!("{count} ({})", solution.status)
    }
}
