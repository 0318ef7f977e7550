//! `sifopt decode`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use sifopt_collection::{Caching, files};

use crate::arguments::Subject;
use crate::failure::Failure;
use crate::terminal::Output;

/// Write the decoded problem as a .sifb file, which loads faster than its text
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt decode valley -p N=100000
  sifopt decode valley -p N=100000 -o large.sifb
  sifopt info large.sifb")]
pub(crate) struct Decode {
    /// The file to write, or - for standard output; by default one in the cache
    #[arg(short, long, visible_alias = "out", value_name = "FILE.sifb", required_if_eq("no_cache", "true"))]
    output: Option<PathBuf>,

    #[command(flatten)]
    subject: Subject,
}

impl Decode {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let is_piped = self.output.as_deref().is_some_and(files::is_standard_stream);
        if is_piped && out.is_json() {
            return Err(Failure::usage("standard output cannot hold both the .sifb file and JSON"));
        }
        let caching = if self.output.is_some() { Caching::ReadOnly } else { Caching::Required };
        let loaded = self.subject.load(&[&self.output], caching)?;
        let problem = &loaded.problem;
        let file = match self.output {
            Some(_) if is_piped => return out.bytes(problem.to_bytes()),
            Some(path) => files::replace(&path, |file| problem.write_to(file)).map(|()| path)?,
            None => loaded.entry.ok_or_else(|| {
                Failure::usage(format!("{} is decoded already", self.subject.problem.display()))
                    .with_help("to write a copy, give -o FILE.sifb")
            })?,
        };
        if !out.is_json() {
            return out.line(file.display());
        }
        let bytes = std::fs::metadata(&file).map_or(0, |data| data.len());
        let file = file.display().to_string();
        out.document(&json!({"problem": problem.name(), "n": problem.n(), "m": problem.m(), "file": file, "bytes": bytes}))
    }
}
