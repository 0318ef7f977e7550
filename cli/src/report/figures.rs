//! The curves of a comparison: its two profiles, and cost against size.

use clap::ValueEnum;

use super::comparison::{Comparison, Contest};
use super::scoring::Success;
use super::tables::csv_text;
use crate::plot::chart::{Chart, Curve, Kind};
use crate::units::{counted, exact};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Figure {
    /// The share of problems solved within each factor of the least cost
    Performance,
    /// The share of problems brought within --tau by each budget of function values
    Data,
    /// The cost against the size, for each problem that has several
    Size,
}

impl Figure {
    /// An error says what the rows lack.
    pub(crate) fn charts(self, comparison: &Comparison) -> Result<Vec<Chart>, &'static str> {
        match self {
            Self::Performance => Ok(vec![performance_profile(comparison)]),
            Self::Data => data_profile(comparison).map(|chart| vec![chart]).ok_or(
                "a data profile needs rows with `n`, and with `history` or both `objective` and `evaluations`",
            ),
            Self::Size => {
                let families = comparison.problems.chunk_by(|a, b| a.name == b.name);
                let charts: Vec<_> = families.filter_map(|sizes| cost_against_size(comparison, sizes)).collect();
                (!charts.is_empty()).then_some(charts).ok_or("no problem has several sizes, and a cost at one")
            }
        }
    }

    /// A line for each point of `charts`.
    pub(crate) fn points(self, charts: &[Chart]) -> String {
        let headings = match self {
            Self::Performance => "solver,ratio,share",
            Self::Data => "solver,budget,share",
            Self::Size => "problem,solver,size,cost",
        };
        let mut rows = Vec::new();
        for chart in charts {
            for Curve { name, points } in &chart.curves {
                let words =
                    Vec::from_iter((self == Self::Size).then_some(&chart.title).into_iter().chain([name]));
                rows.extend(points.iter().map(|&(x, y)| {
                    words.iter().map(|word| super::tables::inert(word)).chain([x, y].map(exact)).collect()
                }));
            }
        }
        csv_text(headings, rows)
    }
}

/// For each solver, the share of all problems whose `measure` is at most each value that it takes.
fn distributions(comparison: &Comparison, measure: impl Fn(&Contest, usize) -> Option<f64>) -> Vec<Curve> {
    let curve = |(solver, name): (usize, &String)| {
        let mut values: Vec<_> =
            comparison.problems.iter().filter_map(|problem| measure(problem, solver)).collect();
        values.sort_by(f64::total_cmp);
        let share =
            |value| values.partition_point(|&other| other <= value) as f64 / comparison.problems.len() as f64;
        let points = values.chunk_by(f64::eq).map(|equal| (equal[0], share(equal[0]))).collect();
        Curve { name: name.clone(), points }
    };
    comparison.solvers.iter().enumerate().map(curve).collect()
}

fn performance_profile(comparison: &Comparison) -> Chart {
    let mut curves = distributions(comparison, |problem, solver| problem.scores[solver].ratio);
    for curve in curves.iter_mut().filter(|curve| curve.points.first().is_none_or(|point| point.0 > 1.0)) {
        curve.points.insert(0, (1.0, 0.0));
    }
    let x_label = format!("within this factor of the fewest {}", comparison.rules.metric.noun());
    profile(comparison, comparison.rules.success, x_label, curves)
}

/// The budget is in simplex gradients, of n + 1 values each: equation (2.7) of Moré and Wild.
fn data_profile(comparison: &Comparison) -> Option<Chart> {
    let curves = distributions(comparison, |problem, solver| {
        Some(problem.scores[solver].values_to_target?.max(1.0) / (problem.sizes()[0]? + 1.0))
    });
    let is_empty = curves.iter().all(|curve| curve.points.is_empty());
    (!is_empty)
        .then(|| profile(comparison, Success::Objective, "function values / (n + 1)".to_owned(), curves))
}

fn profile(comparison: &Comparison, test: Success, x_label: String, curves: Vec<Curve>) -> Chart {
    let y_label = match test {
        Success::Status => "problems solved".to_owned(),
        Success::Claim => "problems claimed solved".to_owned(),
        Success::Objective => format!("problems solved, τ = {}", exact(comparison.rules.tau)),
    };
    let problems = counted(comparison.problems.len(), "problem");
    let note = match comparison.with_different_objectives().count() {
        0 => String::new(),
        count => format!("Solvers reach different objectives on {count} of {problems}."),
    };
    Chart { kind: Kind::Profile, title: String::new(), x_label, y_label, note, curves }
}

/// The size is the number of variables, or of constraints where only that changes.
fn cost_against_size(comparison: &Comparison, family: &[Contest]) -> Option<Chart> {
    let size = |problem: &Contest, which: usize| problem.sizes()[which].filter(|&size| size > 0.0);
    let which = (0..2).find(|&which| {
        let mut sizes = family.iter().filter_map(|problem| size(problem, which));
        sizes.next().is_some_and(|first| sizes.any(|other| other != first))
    })?;
    let metric = comparison.rules.metric;
    let curve = |(solver, name): (usize, &String)| {
        let point = |problem| Some((size(problem, which)?, problem.scores[solver].cost?.max(metric.floor())));
        let mut points: Vec<_> = family.iter().filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Curve { name: name.clone(), points }
    };
    let curves: Vec<_> = comparison.solvers.iter().enumerate().map(curve).collect();
    let marked = family.iter().filter(|problem| problem.has_different_objectives());
    let note = match marked.map(Contest::label).collect::<Vec<_>>().join(", ") {
        labels if labels.is_empty() => labels,
        labels => format!("Solvers reach different objectives on {labels}."),
    };
    curves.iter().any(|curve| !curve.points.is_empty()).then(|| Chart {
        kind: Kind::LogLog,
        title: family[0].name.clone(),
        x_label: ["variables", "constraints"][which].to_owned(),
        y_label: metric.noun().to_owned(),
        note,
        curves,
    })
}
