//! `sifopt list`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use regex_lite::{Regex, RegexBuilder};
use serde::Serialize;
use sifopt_collection::{Caching, Location};

use super::info::Description;
use crate::campaign::in_parallel;
use crate::campaign::selection::Shapes;
use crate::failure::{Exit, Failure};
use crate::load::{Evaluating, Reading};
use crate::machine::cores;
use crate::terminal::{self, Output};

/// Select problems by kind, size and classification
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt list
  sifopt list $MASTSIF --kind unconstrained,bounds --max-n 100
  sifopt list $MASTSIF --classification 'S?R2-*-V-*' --json > chosen.jsonl")]
pub(crate) struct List {
    /// Folders or files; by default $MASTSIF and the fetched collections, or else the bundled examples
    #[arg(value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    folders: Vec<PathBuf>,

    #[command(flatten)]
    shapes: Shapes,

    /// How the classification starts; ? or . is any character, * is any text, and [SQ] is S or Q
    #[arg(long, value_name = "PATTERN", value_parser = parse_pattern)]
    classification: Option<Regex>,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    evaluating: Evaluating,
}

#[derive(Serialize)]
struct Listed<'a> {
    #[serde(flatten)]
    description: Description,
    file: String,
    /// The `-p` options, for `bench --from`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    set: BTreeMap<&'a str, &'a str>,
}

/// A shell pattern and a regular expression both mean what their writer expects.
fn parse_pattern(text: &str) -> Result<Regex, String> {
    let mut pattern = String::new();
    for character in text.trim().chars() {
        match character {
            '?' => pattern.push('.'),
            '*' if !pattern.ends_with('.') => pattern.push_str(".*"),
            other => pattern.push(other),
        }
    }
    // A size of 1 is not the start of a size of 10.
    let end = if pattern.ends_with(|last: char| last.is_ascii_digit()) { r"\b" } else { "" };
    let regex = RegexBuilder::new(&format!("^(?:{pattern}){end}")).case_insensitive(true).build();
    regex.map_err(|error| error.to_string())
}

impl List {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let mut locations = if self.folders.is_empty() { Location::collection()? } else { Vec::new() };
        for folder in &self.folders {
            locations.extend(if folder.is_dir() {
                Location::all_in(folder)?
            } else {
                vec![Location::find(folder)?]
            });
        }
        let options = self.reading.options()?;
        // A whole collection would push the problems in use out of the cache.
        let describe = |location: &Location| {
            self.reading
                .load_with(location, &options, Caching::ReadOnly)
                .map(|loaded| Description::new(&loaded.problem))
        };
        let bar = terminal::progress_bar(locations.len() as u64, "[{bar:30}] {pos}/{len} files");
        let (mut waiting, mut next, mut has_lacked) = (BTreeMap::new(), 0, false);
        if !out.is_json() {
            bar.suspend(|| row(["name", "kind", "n", "m", "classification", "parameters"], out))?;
        }
        in_parallel(
            &locations,
            self.evaluating.threads().unwrap_or_else(cores),
            describe,
            |index, described| {
                bar.inc(1);
                waiting.insert(index, described);
                while let Some(described) = waiting.remove(&next) {
                    // Most files of a collection lack any one parameter. The first stands for the rest.
                    let lacks = described.as_ref().is_err_and(|failure| failure.exit == Exit::Usage);
                    if !lacks || !std::mem::replace(&mut has_lacked, true) {
                        bar.suspend(|| self.print(&locations[next], described, out))?;
                    }
                    next += 1;
                }
                Ok(())
            },
        )
    }

    fn selects(&self, problem: &Description) -> bool {
        let is_matched =
            |pattern: &Regex| problem.classification.as_ref().is_some_and(|code| pattern.is_match(code));
        self.shapes.takes(Some(problem.kind), Some(problem.n), Some(problem.m))
            && self.classification.as_ref().is_none_or(is_matched)
    }

    fn print(
        &self,
        location: &Location,
        read: Result<Description, Failure>,
        out: &mut Output,
    ) -> Result<(), Failure> {
        match read {
            Err(failure) => {
                let others = if failure.exit == Exit::Usage { ", as is any other like it" } else { "" };
                let context = format!("{} is left out{others}", location.name());
                terminal::show(&failure.into_warning("skipped", &context))
            }
            Ok(description) if !self.selects(&description) => {}
            Ok(description) if out.is_json() => {
                let set =
                    self.reading.parameters.iter().map(|(name, value)| (&name[..], &value[..])).collect();
                out.document(&Listed { description, file: location.lasting_name(), set })?;
            }
            Ok(Description { kind, n, m, classification, parameters, .. }) => {
                let values: Vec<_> =
                    parameters.iter().map(|(name, set)| format!("{name}={}", set.value)).collect();
                let (n, m, code) = (n.to_string(), m.to_string(), classification.unwrap_or_default());
                row([&location.stem(), kind, &n, &m, &code, &values.join(" ")], out)?;
            }
        }
        out.flush()
    }
}

fn row([name, kind, n, m, classification, parameters]: [&str; 6], out: &mut Output) -> Result<(), Failure> {
    out.line(format_args!("{name:<12} {kind:<13} {n:>8} {m:>8}  {classification:<20} {parameters}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_is_a_prefix_a_shell_pattern_or_a_regular_expression() {
        let matches = |pattern| parse_pattern(pattern).unwrap().is_match("SUR2-AN-10-0");
        for pattern in ["su", "SUR2", "?U*", ".UR.-..-.*-0", "*-0", "[SQ]U", "^S.*0$", "SUR2-AN-10-0"] {
            assert!(matches(pattern), "{pattern}");
        }
        for pattern in ["U", "SUR2-AN-1", "[OQ]*", "*-V-*"] {
            assert!(!matches(pattern), "{pattern}");
        }
    }
}
