//! `sifopt check`.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use sifopt_collection::Location;
use sifopt_eval::{Diagnostic, Severity};

use crate::failure::{Exit, Failure, Fault};
use crate::load::{Evaluating, Reading};
use crate::terminal::Output;
use crate::units::counted;

/// Diagnose files: syntax, derivative cards against automatic derivatives, doubtful constants
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt check rosenbrock beale
  sifopt check valley -p N=4 --json")]
pub(crate) struct Check {
    /// Files, folders of them, or names
    #[arg(value_name = "PROBLEM", required = true)]
    problems: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    evaluating: Evaluating,
}

#[derive(Default, Serialize)]
struct Findings {
    files: Vec<Checked>,
}

#[derive(Serialize)]
struct Checked {
    file: String,
    diagnostics: Vec<Finding>,
}

#[derive(Serialize)]
struct Finding {
    severity: &'static str,
    #[serde(flatten)]
    fault: Fault,
}

impl Check {
    pub(crate) fn run(self, out: &mut Output) -> Result<Exit, Failure> {
        let options = self.reading.options()?;
        let mut findings = Findings::default();
        for argument in &self.problems {
            match Location::expand(argument) {
                Ok(locations) => locations.iter().try_for_each(|location| {
                    findings.add(location.name(), &sifopt_collection::check(location, &options), out)
                })?,
                Err(error) => findings.add(argument.display().to_string(), &[error], out)?,
            }
        }
        let [errors, warnings] =
            [Severity::Error, Severity::Warning].map(|severity| findings.count(severity));
        if out.is_json() {
            out.document(&findings)?;
        } else {
            let files = counted(findings.files.len(), "file");
            out.line(format_args!(
                "{files}: {}, {}",
                counted(errors, "error"),
                counted(warnings, "warning")
            ))?;
        }
        Ok(if errors == 0 { Exit::Done } else { Exit::Unsuccessful })
    }
}

impl Findings {
    fn add(&mut self, file: String, diagnostics: &[Diagnostic], out: &mut Output) -> Result<(), Failure> {
        let finding = |found: &Diagnostic| Finding { severity: found.severity().name(), fault: found.into() };
        self.files.push(Checked { file, diagnostics: diagnostics.iter().map(finding).collect() });
        if !out.is_json() {
            diagnostics
                .iter()
                .try_for_each(|diagnostic| out.diagnostic(diagnostic).and_then(|()| out.line("")))?;
        }
        out.flush()
    }

    fn count(&self, severity: Severity) -> usize {
        let all = self.files.iter().flat_map(|file| &file.diagnostics);
        all.filter(|finding| finding.severity == severity.name()).count()
    }
}
