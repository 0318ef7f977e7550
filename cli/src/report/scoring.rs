//! Which runs solved a problem, and what each cost.
//!
//! The ratios are those of Dolan and Moré, "Benchmarking optimization software with performance profiles"
//! (2002). The test of the objective is that of Moré and Wild, "Benchmarking derivative-free optimization
//! algorithms" (2009).

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::run::{Metric, Run};
use crate::units::exact;

/// Objectives differ if they are further apart than this times `1 + |f|`. It is well above the error that
/// the default tolerance leaves in most objectives.
pub(crate) const DIFFERENT_BEYOND: f64 = 1e-3;
/// A decrease below this share of the objective is put down to rounding.
const ROUNDING: f64 = 1e-10;

#[derive(Args, Clone, Copy)]
pub(crate) struct Rules {
    /// What is compared
    #[arg(long, value_enum, default_value = "iterations")]
    pub(crate) metric: Metric,

    /// What counts as solved
    #[arg(long, value_enum, default_value = "status")]
    pub(crate) success: Success,

    /// The share of the best decrease that a run may miss, for --success objective and for data profiles
    #[arg(long, default_value = "1e-3", value_parser = parse_share)]
    pub(crate) tau: f64,

    /// Take the best objective from the runs alone, and not from the problem's file
    #[arg(long)]
    pub(crate) ignore_known: bool,

    /// The largest infeasibility of a point that counts as feasible
    #[arg(long, value_name = "TOLERANCE", default_value = "1e-5", value_parser = parse_nonnegative)]
    pub(crate) feasibility: f64,

    /// The shift of the shifted geometric mean [default: 1 for seconds, else 10]
    #[arg(long, value_parser = parse_nonnegative)]
    pub(crate) shift: Option<f64>,

    /// What an unsolved problem costs in that mean [default: the time limit or the largest cost of a solve]
    #[arg(long, value_name = "COST", value_parser = parse_nonnegative)]
    pub(crate) penalty: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Success {
    /// The status is `converged`
    Status,
    /// The point is feasible, and within --tau of the best objective found or known
    Objective,
    /// The solver itself said so, whether or not its point passed sifopt's test
    Claim,
}

fn parse_nonnegative(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a number that is not negative")
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    parse_nonnegative(text).ok().filter(|&share| share < 1.0).ok_or("expected a number from 0 to below 1")
}

/// A run, judged beside the others on its problem.
pub(crate) struct Score {
    /// Why the run does not count as solved, if it does not.
    pub(crate) failure: Option<String>,
    /// The metric, for a solved run that gives it.
    pub(crate) cost: Option<f64>,
    /// That cost over the least.
    pub(crate) ratio: Option<f64>,
    /// The objective, if the run converged or counts as solved.
    pub(crate) answer: Option<f64>,
    /// Whether another solver's answer is clearly lower.
    pub(crate) is_higher: bool,
    /// The function values that it took to pass the test of the objective.
    pub(crate) values_to_target: Option<f64>,
}

impl Score {
    pub(crate) fn is_solved(&self) -> bool {
        self.failure.is_none()
    }

    /// Whether its answer is clearly lower than that of `other`.
    pub(crate) fn is_below(&self, other: &Self) -> bool {
        let is_below = |(own, other): (f64, f64)| other - own > DIFFERENT_BEYOND * (1.0 + own.abs());
        self.answer.zip(other.answer).is_some_and(is_below)
    }
}

impl Rules {
    /// A score for each solver on one problem, from its run where there is one.
    pub(crate) fn score(&self, runs: &[Option<Run>]) -> Vec<Score> {
        let has_constraints = runs.iter().flatten().any(|run| run.m.is_some_and(|m| m > 0.0));
        let feasible_objective = |run: &Run| {
            let is_feasible = match run.infeasibility {
                Some(infeasibility) => infeasibility <= self.feasibility,
                None => run.is_converged() || !has_constraints,
            };
            run.objective.filter(|objective| is_feasible && objective.is_finite())
        };
        // A history stands in only for a missing result. Iterates can dip below a minimum by being barely feasible.
        let found =
            |run: &Run| feasible_objective(run).or(run.history.iter().map(|entry| entry.1).reduce(f64::min));
        let target = self.target(runs, runs.iter().flatten().filter_map(found), has_constraints);
        let score =
            |run: &Option<Run>| self.score_alone(run, run.as_ref().and_then(feasible_objective), target);
        let mut scores: Vec<_> = runs.iter().map(score).collect();

        let floored = |score: &Score| Some(score.cost?.max(self.metric.floor()));
        let least = scores.iter().filter_map(floored).fold(f64::INFINITY, f64::min);
        for index in 0..scores.len() {
            scores[index].ratio = floored(&scores[index]).map(|cost| cost / least);
            scores[index].is_higher = scores.iter().any(|other| other.is_below(&scores[index]));
        }
        scores
    }

    /// The highest objective that passes: `best + τ (start − best)`, equation (2.2) of Moré and Wild.
    fn target(&self, runs: &[Option<Run>], found: impl Iterator<Item = f64>, has_constraints: bool) -> f64 {
        let runs = || runs.iter().flatten();
        let known = runs().filter_map(|run| run.known_objective).filter(|_| !self.ignore_known);
        let Some(best) = found.chain(known).reduce(f64::min) else { return f64::NEG_INFINITY };
        // An infeasible start may lie at or below the best feasible point, which leaves no decrease to measure by.
        let noise = if has_constraints { self.feasibility * (1.0 + best.abs()) } else { 0.0 };
        let decrease = runs().find_map(|run| run.start_objective).map(|start| start - best);
        let scale = decrease.filter(|&decrease| decrease > noise + ROUNDING * best.abs());
        best + self.tau * scale.unwrap_or(1.0 + best.abs())
    }

    /// All of a score but its comparisons with others.
    fn score_alone(&self, run: &Option<Run>, feasible_objective: Option<f64>, target: f64) -> Score {
        let failure = Some("not run".to_owned());
        let unsolved = Score {
            failure,
            cost: None,
            ratio: None,
            answer: None,
            is_higher: false,
            values_to_target: None,
        };
        let Some(run) = run else { return unsolved };
        let ends_on_target = feasible_objective.is_some_and(|objective| objective <= target);
        let passing = run.history.iter().filter(|&&(_, objective)| objective <= target);
        let at_end = run.cost(Metric::Values).filter(|_| ends_on_target);
        let values_to_target = passing.map(|&(values, _)| values).chain(at_end).reduce(f64::min);
        let is_solved = match self.success {
            Success::Status => run.is_converged(),
            Success::Objective => ends_on_target,
            Success::Claim => run.claims_success.unwrap_or(run.is_converged()),
        };
        let cost = match (self.success, self.metric) {
            (Success::Objective, Metric::Values) => values_to_target,
            _ => run.cost(self.metric),
        };
        let cause = || match feasible_objective {
            _ if !run.is_converged() => run.cause(),
            _ if self.success == Success::Claim => "no claim".to_owned(),
            Some(_) => "above the best".to_owned(),
            None if run.objective.is_some_and(f64::is_finite) => "not feasible".to_owned(),
            None => "no objective".to_owned(),
        };
        Score {
            failure: (!is_solved).then(cause),
            cost: cost.filter(|_| is_solved),
            answer: run
                .objective
                .filter(|objective| objective.is_finite() && (is_solved || run.is_converged())),
            values_to_target,
            ..unsolved
        }
    }

    /// A sentence that says what counts as solved.
    pub(crate) fn describe(&self) -> String {
        let test = match self.success {
            Success::Status => "its status is converged".to_owned(),
            Success::Claim => "its solver claims success".to_owned(),
            Success::Objective => format!(
                "it is feasible to {}, and within tau = {} of the best objective found{}",
                exact(self.feasibility),
                exact(self.tau),
                if self.ignore_known { "" } else { " or known" },
            ),
        };
        format!("A run counts as solved if {test}.")
    }
}
