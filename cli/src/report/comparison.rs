//! Runs set out by problem and solver, and the ratios of Dolan and Moré,
//! "Benchmarking optimization software with performance profiles" (2002).

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::run::{Metric, Run};
use crate::campaign::job::file_stem;

pub(crate) struct Comparison {
    pub(crate) metric: Metric,
    pub(crate) solvers: Vec<String>,
    pub(crate) problems: Vec<Contest>,
}

/// One problem, with each solver's run where there is one.
pub(crate) struct Contest {
    pub(crate) name: String,
    pub(crate) parameters: String,
    pub(crate) runs: Vec<Option<Run>>,
    /// Each solver's cost over the least, where it converged.
    pub(crate) ratios: Vec<Option<f64>>,
}

/// How one solver did overall.
#[derive(Serialize)]
pub(crate) struct Standing<'a> {
    pub(crate) solver: &'a str,
    pub(crate) runs: usize,
    pub(crate) solved: usize,
    /// Ties count for each.
    pub(crate) best: usize,
    /// The geometric mean of the ratios, over the problems that every solver solved.
    pub(crate) mean_ratio: Option<f64>,
}

impl Comparison {
    pub(crate) fn new(mut runs: Vec<Run>, metric: Metric) -> Self {
        let mut spellings = BTreeMap::new();
        for run in &mut runs {
            let first = spellings.entry(run.problem.to_uppercase()).or_insert_with(|| run.problem.clone());
            run.problem.clone_from(first);
        }
        let (labels, names) = (solver_labels(&runs), problem_names(&runs));
        let solvers: Vec<String> = BTreeSet::from_iter(&labels).into_iter().cloned().collect();
        let mut table = BTreeMap::<_, Vec<Option<Run>>>::new();
        for ((run, label), name) in runs.into_iter().zip(labels).zip(names) {
            let row = table.entry((name, run.parameters.clone())).or_default();
            row.resize_with(solvers.len(), || None);
            row[solvers.partition_point(|solver| *solver < label)] = Some(run);
        }
        let contest = |((name, parameters), runs): (_, Vec<_>)| Contest {
            name,
            parameters,
            ratios: ratios(&runs, metric),
            runs,
        };
        Self { metric, solvers, problems: table.into_iter().map(contest).collect() }
    }

    /// A solver's ratios, ascending. Its profile at τ is the share of all problems with a ratio of τ at most.
    pub(crate) fn profile(&self, solver: usize) -> Vec<f64> {
        let mut ratios: Vec<f64> =
            self.problems.iter().filter_map(|problem| problem.ratios[solver]).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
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

    /// How many runs converged but do not give the metric.
    pub(crate) fn unmeasured(&self) -> usize {
        let runs = self.problems.iter().flat_map(|problem| problem.runs.iter().flatten());
        runs.filter(|run| run.is_solved() && run.cost(self.metric).is_none()).count()
    }

    pub(crate) fn standings(&self) -> Vec<Standing<'_>> {
        let common: Vec<_> =
            self.problems.iter().filter(|problem| problem.ratios.iter().all(Option::is_some)).collect();
        let standing = |index: usize| {
            let runs = self.problems.iter().filter_map(|problem| problem.runs[index].as_ref());
            let logarithms: f64 =
                common.iter().filter_map(|problem| problem.ratios[index]).map(f64::ln).sum();
            Standing {
                solver: &self.solvers[index],
                runs: runs.clone().count(),
                solved: runs.filter(|run| run.is_solved()).count(),
                best: self.problems.iter().filter(|problem| problem.ratios[index] == Some(1.0)).count(),
                mean_ratio: (!common.is_empty()).then(|| (logarithms / common.len() as f64).exp()),
            }
        };
        (0..self.solvers.len()).map(standing).collect()
    }

    /// For each cause and solver, the problems that were not solved.
    pub(crate) fn failures(&self) -> BTreeMap<(String, &str), Vec<String>> {
        let mut failures = BTreeMap::<_, Vec<_>>::new();
        for problem in &self.problems {
            for (run, solver) in problem.runs.iter().zip(&self.solvers) {
                if !run.as_ref().is_some_and(Run::is_solved) {
                    failures.entry((cause(run), &solver[..])).or_default().push(problem.label());
                }
            }
        }
        failures
    }
}

/// Why there is no solution.
pub(crate) fn cause(run: &Option<Run>) -> String {
    run.as_ref().map_or("not run".to_owned(), Run::cause)
}

impl Contest {
    pub(crate) fn label(&self) -> String {
        format!("{} {}", self.name, self.parameters).trim_end().to_owned()
    }

    /// The numbers of variables and constraints, from any run that gives them.
    pub(crate) fn sizes(&self) -> [Option<f64>; 2] {
        let runs = || self.runs.iter().flatten();
        [runs().find_map(|run| run.n), runs().find_map(|run| run.m)]
    }
}

fn ratios(runs: &[Option<Run>], metric: Metric) -> Vec<Option<f64>> {
    let cost = |run: &Option<Run>| {
        Some(run.as_ref().filter(|run| run.is_solved())?.cost(metric)?.max(metric.floor()))
    };
    let least = runs.iter().filter_map(cost).fold(f64::INFINITY, f64::min);
    runs.iter().map(|run| Some(cost(run)? / least)).collect()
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

    fn compare(rows: &[Value]) -> Comparison {
        Comparison::new(rows.iter().map(|row| Run::new(row).unwrap()).collect(), Metric::Iterations)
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
        assert_eq!(comparison.profile(0), [1.0, 1.0, 1.0]);
        assert_eq!(comparison.profile(1), [1.0, 1.0, 4.0]);
        let second = &comparison.standings()[1];
        assert_eq!((second.runs, second.solved, second.best, second.mean_ratio), (3, 3, 2, Some(2.0)));
        let failures: Vec<_> = comparison.failures().into_iter().collect();
        let expected =
            [(("not run".into(), "b"), vec!["S".into()]), (("stalled".into(), "a"), vec!["Q".into()])];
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
