//! The verbs and their help.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use sifopt_collection::{Caching, Loaded, Location, files};

use crate::failure::{Exit, Failure};
use crate::load::{Evaluating, Reading};
use crate::terminal::Output;
use crate::verbs::{bench, cache, check, decode, eval, export, fetch, info, list, report, show, solve};

/// Reads, differentiates, evaluates and solves optimization problems written in SIF
#[derive(Parser)]
#[command(
    name = "sifopt",
    bin_name = "sifopt",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  sifopt solve rosenbrock                solve a bundled example
  sifopt solve GENROSE.SIF -p N=1000     solve a file, at a size of your choice
  sifopt fetch                           download the CUTEst collection
  sifopt list                            show the problems at hand
  sifopt help solve                      show a verb's options and examples

Exit codes: 0 done; 1 not converged, or `check` found a fault; 2 wrong usage; 3 bad input."
)]
pub(crate) struct CommandLine {
    #[command(subcommand)]
    verb: Verb,

    /// Print one JSON document (JSON Lines for list and bench) and nothing else
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
pub(crate) enum Verb {
    Solve(solve::Solve),
    Info(info::Info),
    Show(show::Show),
    Eval(eval::Eval),
    Check(check::Check),
    Decode(decode::Decode),
    Export(export::Export),
    /// Look after the cache of decoded problems
    #[command(subcommand)]
    Cache(cache::Action),
    Fetch(fetch::Fetch),
    List(list::List),
    Bench(bench::Bench),
    Report(report::Report),
    /// Print a script that makes a shell complete sifopt's options
    #[command(
        after_help = "Example:\n  sifopt completions bash > ~/.local/share/bash-completion/completions/sifopt"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    #[command(after_help = "Example:\n  sifopt man > sifopt.1 && man ./sifopt.1")]
    Man,
}

/// A problem, and how to read and evaluate it.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Subject {
    /// A SIF, MPS or .sifb file; - for standard input; or a name to find here, in $MASTSIF, in a fetched collection or among the examples
    #[arg(value_hint = ValueHint::FilePath, help_heading = None)]
    pub(crate) problem: PathBuf,

    #[command(flatten)]
    pub(crate) reading: Reading,

    #[command(flatten)]
    pub(crate) evaluating: Evaluating,
}

impl Subject {
    /// Loads the problem, after a check that no file of `outputs` would overwrite it.
    pub(crate) fn load(&self, outputs: &[&Option<PathBuf>], caching: Caching) -> Result<Loaded, Failure> {
        let location = Location::find(&self.problem)?;
        for output in outputs.iter().copied().flatten() {
            files::check_output(output, location.path())?;
        }
        self.reading.load_aloud(&location, caching)
    }

    /// Refuses a second use of standard input, by `option`.
    pub(crate) fn check_input(&self, option: &str, path: &Option<PathBuf>) -> Result<(), Failure> {
        if files::is_standard_stream(&self.problem) && path.as_ref() == Some(&self.problem) {
            return Err(Failure::usage(format!(
                "the problem and {option} cannot both come from standard input"
            )));
        }
        Ok(())
    }
}

pub(crate) fn parse(arguments: Vec<OsString>) -> Result<Verb, clap::Error> {
    let matches = CommandLine::command().try_get_matches_from(arguments)?;
    let mut verb = CommandLine::from_arg_matches(&matches)?.verb;
    if let (Verb::Bench(bench), Some((_, matches))) = (&mut verb, matches.subcommand()) {
        bench.take_methods(matches);
    }
    Ok(verb)
}

/// Prints the help, the version or the usage error that parsing ended in.
pub(crate) fn explain(refusal: &clap::Error, out: &mut Output) -> Exit {
    // Nobody is left to tell if this fails.
    let _ = refusal.print();
    if !refusal.use_stderr() {
        return Exit::Done;
    }
    let text = refusal.render().to_string();
    let paragraph = |paragraph: &str| paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut paragraphs = text.trim_start_matches("error: ").split("\n\n").map(paragraph);
    let failure = Failure::usage(paragraphs.next().unwrap_or_default());
    out.error_document(&failure.with_help(paragraphs.next().unwrap_or_default()));
    Exit::Usage
}
