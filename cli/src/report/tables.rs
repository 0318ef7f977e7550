//! The comparison as rows of text with their notes, and those as CSV and as Markdown.

use super::comparison::{Comparison, Contest};
use super::run::Metric;
use super::scoring::DIFFERENT_BEYOND;
use super::statistics::Standing;
use crate::terminal::printable;
use crate::units::{counted, exact, rounded};

/// The headings, and then the body.
pub(crate) type Rows = Vec<Vec<String>>;

/// A row for each solver.
pub(crate) fn summary(comparison: &Comparison) -> Rows {
    let fewest = format!("fewest {}", comparison.rules.metric.noun());
    let mut rows = vec![["solver", "runs", "solved", &fewest, "mean ratio"].map(String::from).to_vec()];
    rows.extend(comparison.standings().iter().map(|standing| {
        let [runs, solved, best] =
            [standing.runs, standing.solved, standing.best].map(|count| count.to_string());
        let ratio = standing.mean_ratio.map_or(String::new(), |ratio| format!("{ratio:.2}"));
        vec![standing.solver.to_owned(), runs, solved, best, ratio]
    }));
    rows
}

/// The summary, with the first two numbers of [`pairs`] in place of the runs and the mean ratio.
pub(super) fn summary_for_print(comparison: &Comparison) -> Rows {
    let rows = summary(comparison).into_iter().zip(pairs(comparison));
    rows.map(|(summary, pairs)| [&summary[..1], &summary[2..4], &pairs[1..3]].concat()).collect()
}

/// A row for each solver, which ends with its wins and losses against each.
pub(crate) fn pairs(comparison: &Comparison) -> Rows {
    let headings = ["solver", "shifted mean", "higher objective"].map(String::from).into_iter();
    let mut rows =
        vec![headings.chain(comparison.solvers.iter().map(|name| format!("against {name}"))).collect()];
    rows.extend(comparison.standings().iter().enumerate().map(|(index, standing)| {
        let Standing { solver, shifted_mean, higher_objective, .. } = *standing;
        let mean = shifted_mean.map_or(String::new(), |mean| rounded(mean, 3));
        let records = (0..comparison.solvers.len()).map(|other| {
            let pair = comparison.pair(index, other);
            if other == index { String::new() } else { format!("{}:{}", pair.wins, pair.losses) }
        });
        [solver.to_owned(), mean, higher_objective.to_string()].into_iter().chain(records).collect()
    }));
    rows
}

/// A row for each problem, with a column for each solver.
pub(super) fn problems(comparison: &Comparison) -> Rows {
    let headings = ["problem", "n", "m"].map(String::from).into_iter();
    let mut rows = vec![headings.chain(comparison.solvers.iter().cloned()).collect()];
    rows.extend(comparison.problems.iter().map(|problem| {
        let costs =
            (0..comparison.solvers.len()).map(|solver| cell(problem, solver, comparison.rules.metric));
        [marked_label(problem)].into_iter().chain(problem.sizes().map(optional)).chain(costs).collect()
    }));
    rows
}

pub(super) fn marked_label(problem: &Contest) -> String {
    problem.label() + if problem.has_different_objectives() { " †" } else { "" }
}

/// A solver's cost on a problem, or why it has none.
pub(super) fn cell(problem: &Contest, solver: usize, metric: Metric) -> String {
    let score = &problem.scores[solver];
    let text = match (score.cost, &score.failure) {
        (Some(cost), _) if metric == Metric::Seconds => rounded(cost, 3),
        (Some(cost), _) => exact(cost),
        (None, Some(cause)) => cause.clone(),
        (None, None) => "converged".to_owned(),
    };
    text + if score.is_higher { "†" } else { "" }
}

pub(super) fn optional(number: Option<f64>) -> String {
    number.map_or(String::new(), exact)
}

pub(super) fn mean_note(comparison: &Comparison) -> String {
    let penalty =
        comparison.penalty().map(|cost| format!(", and {} for one that is unsolved", rounded(cost, 4)));
    format!(
        "The shifted mean is the geometric mean of the {} over {}, with a shift of {}{}.",
        comparison.rules.metric.noun(),
        counted(comparison.problems.len(), "problem"),
        exact(comparison.shift()),
        penalty.unwrap_or_default(),
    )
}

pub(super) fn pairs_note(comparison: &Comparison) -> String {
    let wins = "A pair of numbers is wins:losses. A solver wins if it alone of the two solved a problem, or took fewer";
    format!("{} {wins} {}.", mean_note(comparison), comparison.rules.metric.noun())
}

pub(super) fn problems_note(comparison: &Comparison) -> String {
    let is_marked = comparison.with_different_objectives().next().is_some();
    let marks = " († marks a problem on which the objectives differ, and each higher one)";
    format!(
        "The {} that each solver took{}:",
        comparison.rules.metric.noun(),
        if is_marked { marks } else { "" }
    )
}

/// A sentence that names up to `most` of the problems on which the objectives differ, if there is one.
pub(crate) fn objectives_note(comparison: &Comparison, most: usize) -> Option<String> {
    let labels: Vec<_> = comparison.with_different_objectives().map(Contest::label).collect();
    let (named, others) = labels.split_at(most.min(labels.len()));
    let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
    (!labels.is_empty()).then(|| {
        let (count, named) = (counted(labels.len(), "problem"), named.join(", "));
        format!("The objectives differ, by over {DIFFERENT_BEYOND} (1 + |f|), on {count}: {named}{others}.")
    })
}

/// A line for each run, with every metric. New columns go last, for scripts that count them.
pub(crate) fn csv(comparison: &Comparison) -> String {
    const HEADINGS: &str = "problem,parameters,solver,status,n,m,objective,optimality,infeasibility,\
                            iterations,values,seconds,ratio,error,gradients,factorizations,solved,higher_objective";
    let mut rows = Vec::new();
    for problem in &comparison.problems {
        for ((run, score), solver) in problem.runs.iter().zip(&problem.scores).zip(&comparison.solvers) {
            let Some(run) = run else { continue };
            let mut row =
                Vec::from([&problem.name, &problem.parameters, solver, &run.status].map(|word| inert(word)));
            row.extend(problem.sizes().map(optional));
            row.extend([run.objective, run.optimality, run.infeasibility].map(optional));
            row.extend(
                [Metric::Iterations, Metric::Values, Metric::Seconds]
                    .map(|metric| optional(run.cost(metric))),
            );
            row.extend([optional(score.ratio), inert(&run.message)]);
            row.extend([Metric::Gradients, Metric::Factorizations].map(|metric| optional(run.cost(metric))));
            row.extend([score.is_solved(), score.is_higher].map(|flag| flag.to_string()));
            rows.push(row);
        }
    }
    csv_text(HEADINGS, rows)
}

pub(super) fn csv_text(headings: &str, body: Rows) -> String {
    let mut writer = csv::Writer::from_writer(format!("{headings}\n").into_bytes());
    body.iter().try_for_each(|row| writer.write_record(row)).expect("every row has the same cells");
    String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("every cell is UTF-8")
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
pub(super) fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.into_owned() }
}

pub(crate) fn markdown(comparison: &Comparison) -> String {
    let sentence = |text: String| format!("{}\n", literal(&text));
    let mut parts = vec![
        markdown_table(&summary(comparison)),
        sentence(problems_note(comparison)),
        markdown_table(&problems(comparison)),
        sentence(format!("{} {}", comparison.rules.describe(), pairs_note(comparison))),
        markdown_table(&pairs(comparison)),
    ];
    parts.extend(objectives_note(comparison, usize::MAX).map(sentence));
    parts.join("\n")
}

fn markdown_table(rows: &[Vec<String>]) -> String {
    let line = |row: &Vec<String>| {
        format!("|{}\n", row.iter().map(|cell| format!(" {} |", literal(cell))).collect::<String>())
    };
    let rule = format!("| --- |{}\n", " ---: |".repeat(rows[0].len() - 1));
    [line(&rows[0]), rule].into_iter().chain(rows[1..].iter().map(line)).collect()
}

/// Text that Markdown shows as it is. An underscore inside a word means nothing to it.
fn literal(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let is_letter = |index: usize| characters.get(index).is_some_and(|character| character.is_alphanumeric());
    let escaped = characters.iter().enumerate().map(|(index, &character)| match character {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '_' if is_letter(index.wrapping_sub(1)) && is_letter(index + 1) => "_".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{character}"),
        _ => character.to_string(),
    });
    escaped.collect()
}
