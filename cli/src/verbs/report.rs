//! `sifopt report`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use sifopt_collection::files;
use sifopt_eval::Diagnostic;

use crate::failure::Failure;
use crate::plot::chart::{pdf, svg};
use crate::report::comparison::{Comparison, Contest};
use crate::report::figures::Figure;
use crate::report::run::Run;
use crate::report::scoring::{Rules, Success};
use crate::report::selection::Selection;
use crate::report::{html, latex, tables};
use crate::terminal::{self, Output};
use crate::text::{self, Records};
use crate::units::counted;

/// The summary names this many of the problems on which the objectives differ.
const NAMED: usize = 8;

/// Compare solvers: profiles and tables from results files
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt report results.jsonl
  sifopt report results.jsonl other-solver.jsonl --out report.html
  sifopt report results.jsonl --metric seconds --success objective --out profile.pdf
  sifopt report results.jsonl --kind unconstrained --max-n 100 --out table.tex")]
pub(crate) struct Report {
    /// Files of rows, as bench writes them; of two rows for one run, the later counts
    #[arg(value_name = "RESULTS.jsonl", required = true)]
    results: Vec<PathBuf>,

    /// The file to write: a page (.html), a figure (.pdf or .svg), or tables (.tex, .md or .csv)
    #[arg(short, long, value_name = "FILE", value_parser = parse_output)]
    out: Option<(PathBuf, Format)>,

    /// The figure, for .pdf, .svg and --points
    #[arg(long, value_enum, default_value = "performance")]
    figure: Figure,

    /// Write the points of the figure's curves, as CSV
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,

    /// The table, for .tex
    #[arg(long, value_enum, default_value = "summary")]
    table: latex::Table,

    #[command(flatten, next_help_heading = "Judging")]
    rules: Rules,

    #[command(flatten, next_help_heading = "Choosing")]
    selection: Selection,
}

#[derive(Clone, Copy)]
enum Format {
    Html,
    Pdf,
    Svg,
    Latex,
    Markdown,
    Csv,
}

fn parse_output(text: &str) -> Result<(PathBuf, Format), &'static str> {
    let format = match &files::extension(Path::new(text))[..] {
        "html" | "htm" => Format::Html,
        "pdf" => Format::Pdf,
        "svg" => Format::Svg,
        "tex" => Format::Latex,
        "md" | "markdown" => Format::Markdown,
        "csv" => Format::Csv,
        _ => return Err("the name must end in .html, .pdf, .svg, .tex, .md or .csv"),
    };
    Ok((text.into(), format))
}

impl Report {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let file = self.out.as_ref().map(|(path, _)| path);
        let absolute = |path: &PathBuf| std::path::absolute(path).ok();
        if file.zip(self.points.as_ref()).is_some_and(|(file, points)| absolute(file) == absolute(points)) {
            return Err(Failure::usage("--out and --points name the same file"));
        }
        let mut runs = Vec::new();
        for path in &self.results {
            file.into_iter().chain(&self.points).try_for_each(|output| files::check_output(output, path))?;
            runs.extend(read(path)?);
        }
        if runs.is_empty() {
            return Err(Failure::input("results", "there is no row to report").in_file(&self.results[0]));
        }
        warn_of_rows(&runs, self.rules.success);
        let comparison = Comparison::new(runs, &self.selection, self.rules)?;
        self.warn_of_gaps(&comparison);
        self.write(&comparison)?;
        if out.is_json() {
            let different: Vec<_> = comparison.with_different_objectives().map(Contest::label).collect();
            return out.document(&json!({
                "file": file.map(|path| path.display().to_string()),
                "metric": self.rules.metric,
                "success": self.rules.success,
                "tau": self.rules.tau,
                "shift": comparison.shift(),
                "penalty": comparison.penalty(),
                "problems": comparison.problems.len(),
                "solvers": comparison.standings(),
                "pairs": comparison.pairs(),
                "different_objectives": different,
            }));
        }
        out.table(&tables::summary(&comparison), 1)?;
        out.line("")?;
        out.table(&tables::pairs(&comparison), 1)?;
        tables::objectives_note(&comparison, NAMED)
            .iter()
            .try_for_each(|note| out.line("").and(out.line(note)))
    }

    fn write(&self, comparison: &Comparison) -> Result<(), Failure> {
        let charts = self.figure.charts(comparison).map_err(|lack| Failure::input("results", lack))?;
        if let Some((path, format)) = &self.out {
            let contents: Vec<u8> = match format {
                Format::Html => html::page(comparison).into(),
                Format::Pdf => pdf::draw(&charts),
                Format::Svg => svg::draw(&charts).into(),
                Format::Latex => self.table.text(comparison).into(),
                Format::Markdown => tables::markdown(comparison).into(),
                Format::Csv => tables::csv(comparison).into(),
            };
            files::replace(path, |file| file.write_all(&contents))?;
        }
        let save = |path: &PathBuf| {
            files::replace(path, |file| file.write_all(self.figure.points(&charts).as_bytes()))
        };
        Ok(self.points.iter().try_for_each(save)?)
    }

    /// Says what the rows lack for the comparison that was asked for.
    fn warn_of_gaps(&self, comparison: &Comparison) {
        for solver in comparison.loners() {
            let warning =
                Diagnostic::warning("results", format!("`{solver}` shares no problem with another solver"));
            terminal::show(&warning.with_help("rows match where `problem` and `parameters` both agree"));
        }
        if let unmeasured @ 1.. = comparison.unmeasured() {
            let (runs, metric) = (counted(unmeasured, "converged run"), self.rules.metric.noun());
            warn(format!("the profiles leave out {runs} without {metric}"));
        }
        let lacking = |has: fn(&Run) -> bool| {
            let is_lacking = |problem: &&Contest| {
                let mut runs = problem.runs.iter().flatten();
                runs.clone().any(|run| run.objective.is_some() || !run.history.is_empty()) && !runs.any(has)
            };
            Some(comparison.problems.iter().filter(is_lacking).count()).filter(|&count| count > 0)
        };
        let is_data = self.figure == Figure::Data;
        if let Some(count) = lacking(|run| run.start_objective.is_some())
            && (is_data || self.rules.success == Success::Objective)
        {
            let problems = counted(count, "problem");
            warn(format!("--tau is relative to 1 + |f| on {problems} with no finite `start_objective`"));
        }
        let misses_known = |problem: &&Contest| {
            problem.runs.iter().flatten().any(|run| run.known_objective.is_some() && run.is_converged())
                && problem.scores.iter().all(|score| !score.is_solved())
        };
        let missed: Vec<_> = comparison.problems.iter().filter(misses_known).map(Contest::label).collect();
        if !missed.is_empty() && self.rules.success == Success::Objective && !self.rules.ignore_known {
            let message = format!("no run reaches the known objective of {}", missed.join(", "));
            let help = "a file's claim can be wrong; --ignore-known judges by the runs alone";
            terminal::show(&Diagnostic::warning("results", message).with_help(help));
        }
        if let Some(count) = lacking(|run| run.n.is_some()).filter(|_| is_data) {
            warn(format!("the data profile counts {} without `n` as unsolved", counted(count, "problem")));
        }
    }
}

fn warn(message: String) {
    terminal::show(&Diagnostic::warning("results", message));
}

fn warn_of_rows(runs: &[Run], success: Success) {
    let unknown = runs.iter().filter(|run| !run.has_known_status());
    let words = Vec::from_iter(BTreeSet::from_iter(unknown.map(|run| format!("`{}`", run.status))));
    if !words.is_empty() && success != Success::Objective {
        warn(format!("only `converged` counts as solved, and not {}", words.join(", ")));
    }
    for (key, form) in BTreeSet::from_iter(runs.iter().flat_map(|run| &run.ignored)) {
        warn(format!("`{key}` is ignored where it is not {form}"));
    }
}

fn read(path: &Path) -> Result<Vec<Run>, Failure> {
    let mut records = Records::parse(text::read(path)?)?;
    if let Some(failure) = records.unfinished.take() {
        let context = format!("the last row of {} is left out", files::display_name(path));
        terminal::show(&failure.into_warning("results", &context));
    }
    records.convert("results", Run::new)
}
