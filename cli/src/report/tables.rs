//! The comparison as CSV and as Markdown.

use super::comparison::{Comparison, Contest, cause};
use super::run::Metric;
use crate::terminal::printable;
use crate::units::{exact, rounded};

/// A heading, and then a row for each solver.
pub(crate) fn summary(comparison: &Comparison) -> Vec<Vec<String>> {
    let fewest = format!("fewest {}", comparison.metric.noun());
    let mut rows = vec![["solver", "runs", "solved", &fewest, "mean ratio"].map(String::from).to_vec()];
    rows.extend(comparison.standings().iter().map(|standing| {
        let [runs, solved, best] =
            [standing.runs, standing.solved, standing.best].map(|count| count.to_string());
        let ratio = standing.mean_ratio.map_or(String::new(), |ratio| format!("{ratio:.2}"));
        vec![standing.solver.to_owned(), runs, solved, best, ratio]
    }));
    rows
}

/// A solver's cost on a problem, or why it has none.
pub(super) fn cell(problem: &Contest, solver: usize, metric: Metric) -> String {
    let run = &problem.runs[solver];
    match run.as_ref().filter(|run| run.is_solved()).and_then(|run| run.cost(metric)) {
        Some(cost) if metric == Metric::Seconds => rounded(cost, 3),
        Some(cost) => exact(cost),
        None => cause(run),
    }
}

pub(super) fn optional(number: Option<f64>) -> String {
    number.map_or(String::new(), exact)
}

/// A line for each run, with every metric.
pub(crate) fn csv(comparison: &Comparison) -> String {
    const HEADINGS: &str = "problem,parameters,solver,status,n,m,objective,optimality,infeasibility,\
                            iterations,values,seconds,ratio,error\n";
    let mut writer = csv::Writer::from_writer(Vec::from(HEADINGS));
    for problem in &comparison.problems {
        for (index, run) in problem.runs.iter().enumerate() {
            let Some(run) = run else { continue };
            let words = [&problem.name, &problem.parameters, &comparison.solvers[index], &run.status];
            let measures = [run.objective, run.optimality, run.infeasibility];
            let costs = [Metric::Iterations, Metric::Values, Metric::Seconds].map(|metric| run.cost(metric));
            let numbers =
                problem.sizes().into_iter().chain(measures).chain(costs).chain([problem.ratios[index]]);
            let cells = words.into_iter().map(|word| inert(word)).chain(numbers.map(optional));
            writer.write_record(cells.chain([inert(&run.message)])).expect("every record has the same cells");
        }
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("every cell is UTF-8")
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.into_owned() }
}

/// The summary, and then a line for each problem with a column for each solver.
pub(crate) fn markdown(comparison: &Comparison) -> String {
    let headings =
        ["problem", "n", "m"].map(String::from).into_iter().chain(comparison.solvers.iter().cloned());
    let mut rows = vec![headings.collect::<Vec<_>>()];
    rows.extend(comparison.problems.iter().map(|problem| {
        let costs = (0..comparison.solvers.len()).map(|solver| cell(problem, solver, comparison.metric));
        [problem.label()].into_iter().chain(problem.sizes().map(optional)).chain(costs).collect()
    }));
    let (summary, table) = (markdown_table(&summary(comparison)), markdown_table(&rows));
    format!("{summary}\nThe {} that each solver took:\n\n{table}", comparison.metric.noun())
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
