//! The comparison as one self-contained page.

use super::comparison::{Comparison, Contest};
use super::figures::Figure;
use super::tables::{self, Rows, cell, optional};
use crate::plot::chart::svg;
use crate::terminal::printable;
use crate::units::{counted, exact, rounded};

const DATA_NOTE: &str = "The profiles of Moré and Wild. A curve's height is the share of problems on which that solver had \
                         reached a feasible point within τ of the best objective, by so many function values. A run \
                         with no history counts only when it ends.";
const SIZE_NOTE: &str = "Each problem that was run at several sizes. An unsolved size has no point.";

pub(crate) fn page(comparison: &Comparison) -> String {
    let (problems, solvers) =
        (counted(comparison.problems.len(), "problem"), counted(comparison.solvers.len(), "solver"));
    let drawn = |figure: Figure| {
        let charts = figure.charts(comparison).unwrap_or_default();
        charts.chunks(1).map(svg::draw).collect::<String>()
    };
    format!(
        include_str!("page.html"),
        title = format_args!("{solvers} on {problems}"),
        metric = comparison.rules.metric.noun(),
        success = escape(&comparison.rules.describe()),
        summary = plain_table("summary", &tables::summary(comparison)),
        pairs = plain_table("pairs", &tables::pairs(comparison)),
        pairs_note = escape(&tables::pairs_note(comparison)),
        profiles = drawn(Figure::Performance),
        data = section("Data profiles", &drawn(Figure::Data), DATA_NOTE),
        sizes = section("Cost against size", &drawn(Figure::Size), SIZE_NOTE),
        objectives = different_objectives(comparison),
        failures = failure_table(comparison),
        problems_note = escape(&tables::problems_note(comparison)),
        problems = problem_table(comparison),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
    )
}

/// Nothing, where the body is empty.
fn section(heading: &str, body: &str, note: &str) -> String {
    if body.is_empty() {
        return String::new();
    }
    format!("<h2>{heading}</h2>\n<p class=\"note\">{}</p>\n<div>{body}</div>", escape(note))
}

/// Text that stays text, between tags or in a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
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

fn plain_table(id: &str, rows: &Rows) -> String {
    let cells = rows[1..].iter().map(|row| row.iter().map(|text| plain_cell(text)).collect());
    table(id, rows[0].iter().map(String::as_str), cells)
}

fn different_objectives(comparison: &Comparison) -> String {
    let Some(note) = tables::objectives_note(comparison, usize::MAX) else { return String::new() };
    let rows = comparison.with_different_objectives().map(|problem| {
        let cells = problem.scores.iter().map(|score| {
            let text = score.answer.map_or(String::new(), |answer| rounded(problem.stated(answer), 7));
            format!("<td class=\"{}\">{text}</td>", if score.is_higher { "solved" } else { "best" })
        });
        plain_cell(&problem.label()) + &cells.collect::<String>()
    });
    let headings = ["problem"].into_iter().chain(comparison.solvers.iter().map(String::as_str));
    section("Different objectives", &table("objectives", headings, rows), &note)
}

fn failure_table(comparison: &Comparison) -> String {
    let failures = comparison.failures();
    if failures.is_empty() {
        return "<p>Every run solved its problem.</p>".to_owned();
    }
    let rows = failures.iter().map(|((cause, solver), problems)| {
        [*cause, *solver, &problems.len().to_string(), &problems.join(", ")].map(plain_cell).concat()
    });
    table("failures", ["cause", "solver", "count", "problems"], rows)
}

fn problem_table(comparison: &Comparison) -> String {
    let headings = ["problem", "n", "m", "best objective"].into_iter();
    let rows = comparison.problems.iter().map(|problem| {
        let least = problem.scores.iter().filter_map(|score| score.answer).reduce(f64::min);
        let sense = if problem.is_maximization() { " (maximum)" } else { "" };
        let best = least.map_or(String::new(), |least| rounded(problem.stated(least), 7) + sense);
        let [n, m] = problem.sizes().map(optional);
        let facts = [tables::marked_label(problem), n, m, best];
        let costs = (0..comparison.solvers.len()).map(|solver| cost_cell(comparison, problem, solver));
        facts.iter().map(|text| plain_cell(text)).chain(costs).collect()
    });
    table("problems", headings.chain(comparison.solvers.iter().map(String::as_str)), rows)
}

fn cost_cell(comparison: &Comparison, problem: &Contest, solver: usize) -> String {
    let class = match problem.scores[solver].ratio {
        Some(1.0) => "best",
        _ if problem.scores[solver].is_solved() => "solved",
        _ => "unsolved",
    };
    let noun = if problem.is_maximization() { "maximum" } else { "objective" };
    let detail = problem.runs[solver].as_ref().map_or(String::new(), |run| match run.objective {
        Some(objective) if run.message.is_empty() => format!("{noun} {}", exact(problem.stated(objective))),
        _ => run.message.clone(),
    });
    let text = cell(problem, solver, comparison.rules.metric);
    format!("<td class=\"{class}\" title=\"{}\">{}</td>", escape(&detail), escape(&text))
}
