//! `sifopt report`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use sifopt_eval::Diagnostic;

use crate::failure::Failure;
use crate::report::comparison::Comparison;
use crate::report::run::{Metric, Run};
use crate::report::{html, tables};
use crate::terminal::{self, Output};
use crate::text::{self, Records};
use crate::units::counted;
use crate::{files, plot};

/// Compare solvers: performance profiles and tables from results files
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt report results.jsonl
  sifopt report results.jsonl other-solver.jsonl --out report.html
  sifopt report results.jsonl --metric seconds --out profile.svg")]
pub(crate) struct Report {
    /// Files of rows, as bench writes them; of two rows for one run, the later counts
    #[arg(value_name = "RESULTS.jsonl", required = true)]
    results: Vec<PathBuf>,

    /// The file to write: a page (.html), the profiles (.svg), or the table (.csv or .md)
    #[arg(short, long, value_name = "FILE", value_parser = parse_output)]
    out: Option<(PathBuf, Format)>,

    /// What is compared
    #[arg(long, value_enum, default_value = "iterations")]
    metric: Metric,
}

type Format = fn(&Comparison) -> String;

fn parse_output(text: &str) -> Result<(PathBuf, Format), &'static str> {
    let format: Format = match &files::extension(Path::new(text))[..] {
        "html" | "htm" => html::page,
        "svg" => plot::profile::draw,
        "csv" => tables::csv,
        "md" | "markdown" => tables::markdown,
        _ => return Err("the name must end in .html, .svg, .csv or .md"),
    };
    Ok((text.into(), format))
}

impl Report {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let mut runs = Vec::new();
        for path in &self.results {
            self.out.iter().try_for_each(|(output, _)| files::check_output(output, path))?;
            runs.extend(read(path)?);
        }
        if runs.is_empty() {
            return Err(Failure::input("results", "there is no row to report").in_file(&self.results[0]));
        }
        warn_of_unknown_statuses(&runs);
        let comparison = Comparison::new(runs, self.metric);
        for solver in comparison.loners() {
            let warning =
                Diagnostic::warning("results", format!("`{solver}` shares no problem with another solver"));
            terminal::show(&warning.with_help("rows match where `problem` and `parameters` both agree"));
        }
        if let unmeasured @ 1.. = comparison.unmeasured() {
            let (runs, metric) = (counted(unmeasured, "converged run"), self.metric.noun());
            terminal::show(&Diagnostic::warning(
                "results",
                format!("the profiles leave out {runs} without {metric}"),
            ));
        }
        if let Some((path, format)) = &self.out {
            files::replace(path, |file| file.write_all(format(&comparison).as_bytes()))?;
        }
        if !out.is_json() {
            return out.table(&tables::summary(&comparison), 1);
        }
        let file = self.out.as_ref().map(|(path, _)| path.display().to_string());
        let (problems, solvers) = (comparison.problems.len(), comparison.standings());
        out.document(&json!({"file": file, "metric": self.metric, "problems": problems, "solvers": solvers}))
    }
}

fn warn_of_unknown_statuses(runs: &[Run]) {
    let unknown = runs.iter().filter(|run| !run.has_known_status());
    let words = Vec::from_iter(BTreeSet::from_iter(unknown.map(|run| format!("`{}`", run.status))));
    if !words.is_empty() {
        let message = format!("only `converged` counts as solved, and not {}", words.join(", "));
        terminal::show(&Diagnostic::warning("results", message));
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
