//! How each solver did overall, and against each other.

use serde::Serialize;

use super::comparison::Comparison;
use super::run::Metric;
use super::scoring::Score;

#[derive(Serialize)]
pub(crate) struct Standing<'a> {
    pub(crate) solver: &'a str,
    pub(crate) runs: usize,
    pub(crate) solved: usize,
    /// Ties count for each.
    pub(crate) best: usize,
    /// The geometric mean of the ratios, over the problems that every solver solved.
    pub(crate) mean_ratio: Option<f64>,
    /// Over all problems. There is none if a solved run lacks the metric.
    pub(crate) shifted_mean: Option<f64>,
    /// The problems on which another solver reached a lower objective.
    pub(crate) higher_objective: usize,
}

/// One solver against another, on the problems that both ran.
#[derive(Serialize)]
pub(crate) struct Pair<'a> {
    solver: &'a str,
    against: &'a str,
    /// Solved where the other did not, or at less cost.
    pub(crate) wins: usize,
    pub(crate) losses: usize,
    lower_objective: usize,
    higher_objective: usize,
}

impl Comparison {
    pub(crate) fn standings(&self) -> Vec<Standing<'_>> {
        let problems = self.problems.iter();
        let common: Vec<_> =
            problems.filter(|problem| problem.scores.iter().all(|score| score.ratio.is_some())).collect();
        let standing = |solver: usize| {
            let count = |test: fn(&Score) -> bool| self.scores(solver).filter(|score| test(score)).count();
            let ratios = common.iter().filter_map(|problem| problem.scores[solver].ratio);
            let penalty = self.penalty();
            let costs = self.scores(solver).map(|score| if score.is_solved() { score.cost } else { penalty });
            let costs = costs.map(|cost| Some(cost?.max(self.rules.metric.floor())));
            Standing {
                solver: &self.solvers[solver],
                runs: self.problems.iter().filter(|problem| problem.runs[solver].is_some()).count(),
                solved: count(Score::is_solved),
                best: count(|score| score.ratio == Some(1.0)),
                mean_ratio: geometric_mean(ratios.collect(), 0.0),
                shifted_mean: costs.collect::<Option<_>>().and_then(|all| geometric_mean(all, self.shift())),
                higher_objective: count(|score| score.is_higher),
            }
        };
        (0..self.solvers.len()).map(standing).collect()
    }

    /// The shift keeps the cheapest problems from deciding the mean.
    pub(crate) fn shift(&self) -> f64 {
        self.rules.shift.unwrap_or(if self.rules.metric == Metric::Seconds { 1.0 } else { 10.0 })
    }

    /// By default it is so large that a failure never costs less than a solve.
    pub(crate) fn penalty(&self) -> Option<f64> {
        let costs = self.problems.iter().flat_map(|problem| &problem.scores).filter_map(|score| score.cost);
        let runs = self.problems.iter().flat_map(|problem| problem.runs.iter().flatten());
        let limits = runs.filter_map(|run| run.time_limit).filter(|_| self.rules.metric == Metric::Seconds);
        self.rules.penalty.or_else(|| costs.chain(limits).reduce(f64::max))
    }

    pub(crate) fn pair(&self, solver: usize, other: usize) -> Pair<'_> {
        let count = |test: fn(&Score, &Score) -> bool, first: usize, second: usize| {
            let shared = self.problems.iter().filter(|p| p.runs[first].is_some() && p.runs[second].is_some());
            shared.filter(|problem| test(&problem.scores[first], &problem.scores[second])).count()
        };
        let beats = |own: &Score, other: &Score| match own.ratio.zip(other.ratio) {
            Some((own, other)) => own < other,
            None => own.is_solved() && !other.is_solved(),
        };
        Pair {
            solver: &self.solvers[solver],
            against: &self.solvers[other],
            wins: count(beats, solver, other),
            losses: count(beats, other, solver),
            lower_objective: count(Score::is_below, solver, other),
            higher_objective: count(Score::is_below, other, solver),
        }
    }

    /// Each pair, in both orders.
    pub(crate) fn pairs(&self) -> Vec<Pair<'_>> {
        let all = || 0..self.solvers.len();
        let pairs = all().flat_map(|solver| all().map(move |other| (solver, other)));
        pairs
            .filter(|(solver, other)| solver != other)
            .map(|(solver, other)| self.pair(solver, other))
            .collect()
    }
}

fn geometric_mean(values: Vec<f64>, shift: f64) -> Option<f64> {
    let logarithms: f64 = values.iter().map(|value| (value + shift).ln()).sum();
    (!values.is_empty()).then(|| (logarithms / values.len() as f64).exp() - shift)
}
