//! The `sifopt` command line.
//!
//! To use SIF problems from Rust, depend on `sifopt-eval` and `sifopt-solver`.

mod arguments;
mod campaign;
mod export;
mod failure;
mod fetch;
mod formula;
mod json;
mod load;
mod machine;
mod plot;
mod point;
mod program;
mod report;
mod sense;
mod show;
mod terminal;
mod text;
mod units;
mod verbs;

use std::ffi::OsString;

use failure::{Exit, Failure};
use terminal::Output;

/// What the Python package shares with the command line. It is not a public interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::campaign::history::{History, measure, start_objective};
    pub use crate::campaign::job::digest;
    pub use crate::campaign::results::ResultsFile;
    pub use crate::failure::Failure;
    pub use crate::load::{Evaluating, Reading};
    pub use crate::program::Program;
    pub use crate::terminal::render;
    pub use crate::verbs::info::information;
    pub use crate::verbs::solve::minimize;
}

/// Runs the command line, whose first argument is the program's name, and returns its exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().collect();
    // Known before parsing, since a usage error is JSON too.
    let is_json =
        arguments.iter().take_while(|argument| *argument != "--").any(|argument| argument == "--json");
    let mut out = Output::new(is_json);
    let exit = match arguments::parse(arguments) {
        Ok(verb) => verbs::run(verb, &mut out),
        Err(refusal) => Ok(arguments::explain(&refusal, &mut out)),
    };
    let finished = exit.and_then(|exit| out.flush().map(|()| exit));
    finished.unwrap_or_else(|failure: Failure| -> Exit { out.fail(&failure) }) as u8
}
