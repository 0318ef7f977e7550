//! Runs set out by problem and solver.

use std::collections::{BTreeMap, BTreeSet};

use super::run::Run;
use super::scoring::{Rules, Score};
use super::selection::Selection;
use crate::campaign::job::file_stem;
use crate::failure::Failure;

pub(crate) struct Comparison {
    pub(crate) rules: Rules,
    pub(crate) solvers: Vec<String>,
    /// By name, and then by size.
    pub(crate) problems: Vec<Contest>,
}

/// One problem, with each solver's run where there is one, and each solver's score.
pub(crate) struct Contest {
    pub(crate) name: String,
    pub(crate) parameters: String,
    pub(crate) runs: Vec<Option<Run>>,
    pub(crate) scores: Vec<Score>,
}

impl Comparison {
    /// The runs that `selection` leaves out play no part, not even in the best objective.
    pub(crate) fn new(mut runs: Vec<Run>, selection: &Selection, rules: Rules) -> Result<Self, Failure> {
        let mut spellings = BTreeMap::new();
        for run in &mut runs {
            let first = spellings.entry(run.problem.to_uppercase()).or_insert_with(|| run.problem.clone());
            run.problem.clone_from(first);
        }
        let (labels, names) = (solver_labels(&runs), problem_names(&runs));
        let solvers = selection.solvers(BTreeSet::from_iter(&labels).into_iter().cloned().collect())?;
        let mut table = BTreeMap::<_, Vec<Option<Run>>>::new();
        for ((run, label), name) in runs.into_iter().zip(labels).zip(names) {
            let Ok(solver) = solvers.binary_search(&label) else { continue };
            let row = table.entry((name, run.parameters.clone())).or_default();
            row.resize_with(solvers.len(), || None);
            row[solver] = Some(run);
        }
        let contest = |((name, parameters), runs): (_, Vec<_>)| Contest {
            name,
            parameters,
            scores: rules.score(&runs),
            runs,
        };
        let (all, contests) = (table.len(), table.into_iter().map(contest));
        let mut problems: Vec<_> = contests.filter(|problem| selection.takes(problem)).collect();
        if problems.is_empty() {
            let failure = Failure::input("results", format!("the options select no problem of the {all}"));
            let help =
                "--common needs a run of every solver, and a limit on `kind`, `n` or `m` a row that gives it";
            return Err(failure.with_help(help));
        }
        problems.sort_by_cached_key(|problem| (problem.name.clone(), problem.sizes()[0].map(|n| n as u64)));
        Ok(Self { rules, solvers, problems })
    }

    pub(crate) fn scores(&self, solver: usize) -> impl Iterator<Item = &Score> {
        self.problems.iter().map(move |problem| &problem.scores[solver])
    }

    /// The solvers that share no problem with any other.
    pub(crate) fn loners(&self) -> impl Iterator<Item = &str> {
        let is_shared = |problem: &&Contest| problem.runs.iter().flatten().count() > 1;
        let is_alone = move |solver: usize| {
            self.solvers.len() > 1
                && self.problems.iter().filter(is_shared).all(|problem| problem.runs[solver].is_none())
        };
        (0..self.solvers.len())
            .filter(move |&solver| is_alone(solver))
            .map(|solver| &self.solvers[solver][..])
    }

    /// How many runs count as solved but do not give the metric.
    pub(crate) fn unmeasured(&self) -> usize {
        let scores = self.problems.iter().flat_map(|problem| &problem.scores);
        scores.filter(|score| score.is_solved() && score.cost.is_none()).count()
    }

    pub(crate) fn with_different_objectives(&self) -> impl Iterator<Item = &Contest> {
        self.problems.iter().filter(|problem| problem.has_different_objectives())
    }

    /// For each cause and solver, the problems that were not solved.
    pub(crate) fn failures(&self) -> BTreeMap<(&str, &str), Vec<String>> {
        let mut failures = BTreeMap::<_, Vec<_>>::new();
        for problem in &self.problems {
            for (score, solver) in problem.scores.iter().zip(&self.solvers) {
                if let Some(cause) = &score.failure {
                    failures.entry((&cause[..], &solver[..])).or_default().push(problem.label());
                }
            }
        }
        failures
    }
}

impl Contest {
    pub(crate) fn label(&self) -> String {
        format!("{} {}", self.name, self.parameters).trim_end().to_owned()
    }

    pub(crate) fn has_different_objectives(&self) -> bool {
        self.scores.iter().any(|score| score.is_higher)
    }

    pub(crate) fn is_maximization(&self) -> bool {
        self.runs.iter().flatten().any(|run| run.is_maximization)
    }

    /// The value of the function that the file states, from that of the one which is minimized.
    pub(crate) fn stated(&self, objective: f64) -> f64 {
        if self.is_maximization() { 0.0 - objective } else { objective }
    }

    /// The numbers of variables and constraints, from any run that gives them.
    pub(crate) fn sizes(&self) -> [Option<f64>; 2] {
        let runs = || self.runs.iter().flatten();
        [runs().find_map(|run| run.n), runs().find_map(|run| run.m)]
    }
}

/// For each run, its solver's name, and the settings by which that solver's runs differ.
fn solver_labels(runs: &[Run]) -> Vec<String> {
    let mut variants = BTreeMap::<&str, BTreeSet<_>>::new();
    for run in runs {
        variants.entry(&run.solver).or_default().insert(&run.settings);
    }
    let label = |run: &Run| {
        let others = &variants[&run.solver[..]];
        let own = run
            .settings
            .iter()
            .filter(|&(name, value)| others.iter().any(|other| other.get(name) != Some(value)));
        own.fold(run.solver.clone(), |label, (name, value)| match &value[..] {
            "true" => format!("{label} {name}"),
            _ => format!("{label} {name}={value}"),
        })
    };
    runs.iter().map(label).collect()
}

/// For each run, its problem's name. Files that declare the same name go by their own names instead.
fn problem_names(runs: &[Run]) -> Vec<String> {
    let mut sources = BTreeMap::<&str, BTreeSet<_>>::new();
    for run in runs {
        sources.entry(&run.problem).or_default().extend(run.file.as_deref().map(|file| (file, &run.digest)));
    }
    let name = |run: &Run| {
        let Some(file) = run.file.as_deref() else { return run.problem.clone() };
        let others = || sources[&run.problem[..]].iter().filter(|(other, _)| *other != file);
        let is_namesake = |other: &str| file_stem(other) == file_stem(file);
        let is_different =
            |digest: &Option<String>| digest.is_some() && run.digest.is_some() && *digest != run.digest;
        if others().any(|(other, digest)| is_namesake(other) && is_different(digest)) {
            file.to_owned()
        } else if others().any(|(other, _)| !is_namesake(other)) {
            file_stem(file).to_owned()
        } else {
            run.problem.clone()
        }
    };
    runs.iter().map(name).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::report::run::Metric;
    use crate::report::scoring::Success;

    fn compare(rows: &[Value]) -> Comparison {
        let (metric, success) = (Metric::Iterations, Success::Status);
        let rules = Rules {
            metric,
            success,
            tau: 0.0,
            ignore_known: false,
            feasibility: 0.0,
            shift: None,
            penalty: None,
        };
        let runs = rows.iter().map(|row| Run::new(row).unwrap()).collect();
        Comparison::new(runs, &Selection::default(), rules).ok().unwrap()
    }

    fn row(problem: &str, method: &str, status: &str, iterations: u32) -> Value {
        json!({"problem": problem, "method": method, "status": status, "iterations": iterations})
    }

    #[test]
    fn ratios_are_to_the_least_cost_of_a_converged_run() {
        let comparison = compare(&[
            row("P", "a", "converged", 10),
            row("P", "b", "converged", 40),
            row("Q", "a", "stalled", 1),
            row("Q", "b", "converged", 9),
            row("R", "a", "converged", 0),
            row("R", "b", "converged", 1),
            row("S", "a", "converged", 5),
        ]);
        let ratios = |solver| comparison.scores(solver).map(|score| score.ratio).collect::<Vec<_>>();
        assert_eq!(ratios(0), [Some(1.0), None, Some(1.0), Some(1.0)]);
        assert_eq!(ratios(1), [Some(4.0), Some(1.0), Some(1.0), None]);
        let second = &comparison.standings()[1];
        assert_eq!((second.runs, second.solved, second.best, second.mean_ratio), (3, 3, 2, Some(2.0)));
        let failures: Vec<_> = comparison.failures().into_iter().collect();
        let expected = [(("not run", "b"), vec!["S".into()]), (("stalled", "a"), vec!["Q".into()])];
        assert_eq!(failures, expected);
    }

    #[test]
    fn a_method_is_labelled_by_the_settings_that_tell_its_runs_apart() {
        let with = |settings| json!({"problem": "P", "method": "exact", "status": "converged", "settings": settings});
        let comparison = compare(&[
            with(json!({"method": "auto", "time_limit": 5})),
            with(json!({"method": "structured", "time_limit": 5, "hybrid": false})),
            with(json!({"method": "structured", "time_limit": 5.0, "hybrid": true})),
        ]);
        assert_eq!(comparison.solvers, ["auto", "structured", "structured hybrid"]);
    }

    #[test]
    fn names_match_in_any_case_and_a_solver_without_rivals_is_found() {
        let rows = [("BEALE", "a"), ("beale", "b"), ("OTHER", "c")];
        let comparison = compare(&rows.map(|(problem, method)| row(problem, method, "converged", 1)));
        assert_eq!(comparison.problems.iter().map(Contest::label).collect::<Vec<_>>(), ["BEALE", "OTHER"]);
        assert_eq!(comparison.loners().collect::<Vec<_>>(), ["c"]);
    }

    #[test]
    fn files_that_declare_one_name_stay_apart() {
        let from = |file, digest| json!({"problem": "P", "method": "a", "status": "x", "file": file, "digest": digest});
        let names = |rows: &[Value]| compare(rows).problems.iter().map(Contest::label).collect::<Vec<_>>();
        assert_eq!(names(&[from("a/ONE.SIF", "1"), from("a/TWO.SIF", "2")]), ["ONE", "TWO"]);
        assert_eq!(names(&[from("a/P.SIF", "1"), from("b/P.SIF", "2")]), ["a/P.SIF", "b/P.SIF"]);
        assert_eq!(names(&[from("a/P.SIF", "1"), from("moved/P.SIF", "1")]), ["P"]);
    }
}
