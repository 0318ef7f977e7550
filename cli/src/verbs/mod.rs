//! A module for each verb: its options, and what it prints.

pub(crate) mod bench;
pub(crate) mod cache;
pub(crate) mod check;
pub(crate) mod decode;
pub(crate) mod eval;
pub(crate) mod export;
pub(crate) mod fetch;
pub(crate) mod info;
pub(crate) mod list;
mod manual;
pub(crate) mod report;
pub(crate) mod show;
pub(crate) mod solve;
mod summary;
mod watch;

use crate::arguments::Verb;
use crate::failure::{Exit, Failure};
use crate::terminal::Output;

pub(crate) fn run(verb: Verb, out: &mut Output) -> Result<Exit, Failure> {
    match verb {
        Verb::Solve(solve) => return solve.run(out),
        Verb::Check(check) => return check.run(out),
        Verb::Info(info) => info.run(out)?,
        Verb::Show(show) => show.run(out)?,
        Verb::Export(export) => export.run(out)?,
        Verb::Eval(eval) => eval.run(out)?,
        Verb::Decode(decode) => decode.run(out)?,
        Verb::Cache(action) => action.run(out)?,
        Verb::Fetch(fetch) => fetch.run(out)?,
        Verb::List(list) => list.run(out)?,
        Verb::Bench(bench) => bench.run(out)?,
        Verb::Report(report) => report.run(out)?,
        Verb::Completions { shell } => manual::completions(shell, out)?,
        Verb::Man => manual::page(out)?,
    }
    Ok(Exit::Done)
}
