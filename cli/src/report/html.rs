//! The comparison as one self-contained page.

use super::comparison::{Comparison, Contest};
use super::tables::{cell, optional, summary};
use crate::plot;
use crate::terminal::printable;
use crate::units::{counted, exact, rounded};

pub(crate) fn page(comparison: &Comparison) -> String {
    let (problems, solvers) =
        (counted(comparison.problems.len(), "problem"), counted(comparison.solvers.len(), "solver"));
    format!(
        include_str!("page.html"),
        title = format_args!("{solvers} on {problems}"),
        metric = comparison.metric.noun(),
        summary = summary_table(comparison),
        profiles = plot::profile::draw(comparison),
        failures = failure_table(comparison),
        problems = problem_table(comparison),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
    )
}

/// Text that stays text, between tags or in a quoted attribute.
fn escape(text: &str) -> String {
    let replacements = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    replacements
        .iter()
        .fold(printable(text).into_owned(), |text, (character, entity)| text.replace(*character, entity))
}

fn plain_cell(text: &str) -> String {
    format!("<td>{}</td>", escape(text))
}

/// `rows` are cells, marked up already.
fn table<'a>(
    id: &str,
    headings: impl IntoIterator<Item = &'a str>,
    rows: impl Iterator<Item = String>,
) -> String {
    let heading = |text| format!("<th scope=\"col\"><button type=\"button\">{}</button></th>", escape(text));
    let headings: String = headings.into_iter().map(heading).collect();
    let rows: String = rows.map(|cells| format!("<tr>{cells}</tr>\n")).collect();
    format!("<table id=\"{id}\">\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table>")
}

fn summary_table(comparison: &Comparison) -> String {
    let rows = summary(comparison);
    let cells = rows[1..].iter().map(|row| row.iter().map(|text| plain_cell(text)).collect());
    table("summary", rows[0].iter().map(String::as_str), cells)
}

fn failure_table(comparison: &Comparison) -> String {
    let failures = comparison.failures();
    if failures.is_empty() {
        return "<p>Every run converged.</p>".to_owned();
    }
    let rows = failures.iter().map(|((cause, solver), problems)| {
        [cause, *solver, &problems.len().to_string(), &problems.join(", ")].map(plain_cell).concat()
    });
    table("failures", ["cause", "solver", "count", "problems"], rows)
}

fn problem_table(comparison: &Comparison) -> String {
    let headings = ["problem", "n", "m", "best objective"].into_iter();
    let rows = comparison.problems.iter().map(|problem| {
        let solved = problem.runs.iter().flatten().filter(|run| run.is_solved());
        let least =
            solved.filter_map(|run| Some((run.objective?, run.maximum))).min_by(|a, b| a.0.total_cmp(&b.0));
        let best = least.map_or(String::new(), |(least, maximum)| match maximum {
            Some(maximum) => format!("{} (maximum)", rounded(maximum, 7)),
            None => rounded(least, 7),
        });
        let [n, m] = problem.sizes().map(optional);
        let facts = [problem.label(), n, m, best];
        let costs = (0..comparison.solvers.len()).map(|solver| cost_cell(comparison, problem, solver));
        facts.iter().map(|text| plain_cell(text)).chain(costs).collect()
    });
    table("problems", headings.chain(comparison.solvers.iter().map(String::as_str)), rows)
}

fn cost_cell(comparison: &Comparison, problem: &Contest, solver: usize) -> String {
    let class = match problem.ratios[solver] {
        Some(1.0) => "best",
        Some(_) => "solved",
        None => "unsolved",
    };
    let detail = problem.runs[solver].as_ref().map_or(String::new(), |run| match run.objective {
        Some(objective) if run.message.is_empty() => match run.maximum {
            Some(maximum) => format!("maximum {}", exact(maximum)),
            None => format!("objective {}", exact(objective)),
        },
        _ => run.message.clone(),
    });
    let text = cell(problem, solver, comparison.metric);
    format!("<td class=\"{class}\" title=\"{}\">{}</td>", escape(&detail), escape(&text))
}
