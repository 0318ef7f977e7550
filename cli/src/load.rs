//! From a problem file to a problem, through the cache.

use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};
use sifopt_eval::{Diagnostic, Evaluator, EvaluatorSettings, Limits, Options, Problem, Source};
use xxhash_rust::xxh3::Xxh3;

use crate::failure::Failure;
use crate::locate::Location;
use crate::program::Program;
use crate::terminal;
use crate::units::{exact, parse_count, parse_size};

/// A load that is over sooner shows no progress bar.
const NOTICEABLE: Duration = Duration::from_millis(300);
/// Enough bytes to tell a `.sifb` file by.
const SIGNATURE_LENGTH: u64 = 64;

/// How a problem is read.
#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(about = None, long_about = None, next_help_heading = "Reading the problem")]
#[serde(default, deny_unknown_fields)]
pub struct Reading {
    /// Set a $-PARAMETER of the file, to any value; repeatable
    #[arg(short, long = "parameter", value_name = "NAME=VALUE", value_parser = parse_assignment)]
    pub(crate) parameters: Vec<(String, String)>,

    /// The precision of a constant such as 0.1 in a function card
    #[arg(long, value_enum, default_value_t)]
    pub(crate) literals: Literals,

    /// Change a limit: file-size, cards, size, entries, nesting or fortran-steps; repeatable
    #[arg(long = "limit", value_name = "NAME=N", value_parser = parse_limit)]
    limits: Vec<(String, u64)>,

    /// Neither read nor write the cache
    #[arg(long)]
    pub(crate) no_cache: bool,
}

/// How a problem is evaluated.
#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[command(about = None, long_about = None, next_help_heading = "Evaluating the problem")]
#[serde(default, deny_unknown_fields)]
pub struct Evaluating {
    /// Where derivatives come from
    #[arg(long, value_enum, default_value_t)]
    pub(crate) derivatives: Derivatives,

    /// What counts as an element of the objective
    #[arg(long, value_enum, default_value_t)]
    pub(crate) elements: Elements,

    /// The most threads to use, where the problem is large enough to gain; by default all cores
    #[arg(long, value_name = "N", env = "SIFOPT_THREADS", value_parser = parse_threads)]
    threads: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Literals {
    /// Single precision, as in CUTEst
    #[default]
    Fortran,
    /// Double precision
    Double,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Derivatives {
    /// Automatic differentiation
    #[default]
    Auto,
    /// The file's own G and H cards
    File,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Elements {
    /// Each group
    #[default]
    Groups,
    /// Also each nonlinear element of a group that has no group function
    Split,
}

fn parse_assignment(text: &str) -> Result<(String, String), String> {
    let sides = text.rsplit_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()));
    sides
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or("expected NAME=VALUE".to_owned())
}

fn parse_limit(text: &str) -> Result<(String, u64), String> {
    let (name, value) = parse_assignment(text)?;
    let value = if name.starts_with("file") { parse_size(&value)? } else { parse_count(&value)? };
    Limits::default().set(&name, value)?;
    Ok((name, value))
}

/// An empty `$SIFOPT_THREADS` counts as none, which is 0.
fn parse_threads(text: &str) -> Result<usize, String> {
    if text.trim().is_empty() { Ok(0) } else { parse_count(text).map(|count| count as usize) }
}

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Evaluating {
    pub(crate) fn threads(&self) -> Option<usize> {
        self.threads.filter(|&threads| threads > 0)
    }

    pub(crate) fn with_default_threads(self, threads: usize) -> Self {
        Self { threads: self.threads().or(Some(threads)), ..self }
    }

    /// An evaluator of `problem` with these settings.
    pub fn evaluator(&self, problem: &Problem) -> Evaluator {
        let mut settings = EvaluatorSettings::default();
        settings.derivatives = match self.derivatives {
            Derivatives::Auto => sifopt_eval::Derivatives::Auto,
            Derivatives::File => sifopt_eval::Derivatives::File,
        };
        settings.elements = match self.elements {
            Elements::Groups => sifopt_eval::Elements::Groups,
            Elements::Split => sifopt_eval::Elements::Split,
        };
        settings.threads = self.threads().unwrap_or(0);
        problem.evaluator(settings)
    }
}

/// A problem, and what its reader should be told.
pub struct Loaded {
    /// The problem.
    pub problem: Problem,
    /// About the file or the cache.
    pub warnings: Vec<Diagnostic>,
    /// The problem's file in the cache.
    pub(crate) entry: Option<PathBuf>,
}

/// What a problem file holds.
pub(crate) enum Contents {
    Text(Source),
    Binary(Vec<u8>),
}

/// When a problem that was decoded is added to the cache.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    /// Or else warn.
    IfPossible,
    /// Or else fail.
    Always,
    Never,
}

impl Reading {
    /// Loads a problem and prints nothing.
    pub fn load(&self, location: &Location) -> Result<Loaded, Failure> {
        self.load_with(location, &self.options()?, Keep::IfPossible)
    }

    /// Loads a problem, with progress and warnings on standard error.
    pub(crate) fn load_aloud(&self, location: &Location, keep: Keep) -> Result<Loaded, Failure> {
        let mut options = self.options()?;
        options.progress = io::stderr().is_terminal().then(|| progress_display(location.stem()));
        let loaded = self.load_with(location, &options, keep)?;
        // Clears the bar.
        drop(options);
        loaded.warnings.iter().for_each(terminal::show);
        Ok(loaded)
    }

    pub(crate) fn with_parameters(&self, parameters: Vec<(String, String)>) -> Self {
        Self { parameters, ..self.clone() }
    }

    pub(crate) fn options(&self) -> Result<Options, Failure> {
        let mut options = Options::default();
        options.parameters.clone_from(&self.parameters);
        options.literals = match self.literals {
            Literals::Fortran => sifopt_eval::Literals::Fortran,
            Literals::Double => sifopt_eval::Literals::Double,
        };
        for (name, value) in &self.limits {
            options.limits.set(name, *value).map_err(Failure::usage)?;
        }
        Ok(options)
    }

    pub(crate) fn load_with(
        &self,
        location: &Location,
        options: &Options,
        keep: Keep,
    ) -> Result<Loaded, Failure> {
        let _ = keep;
        let mut bytes = Vec::new();
        let mut reader = location.open()?.take(options.limits.file_size.saturating_add(1));
        reader.read_to_end(&mut bytes).map_err(|cause| Failure::reading(location.path(), &cause))?;
        parse(&Source::from_bytes(location.name(), bytes, &options.limits)?, options)
    }
}

fn parse(source: &Source, options: &Options) -> Result<Loaded, Failure> {
    Ok(Loaded::new(Problem::parse(source, options)?, source.name()))
}

impl Loaded {
    /// A decoded problem keeps its warnings, but not the name of its file.
    fn new(problem: Problem, file: &str) -> Self {
        let warnings = problem.warnings().iter().map(|warning| warning.clone().in_file(file)).collect();
        Self { problem, warnings, entry: None }
    }

}

fn progress_display(name: String) -> Arc<dyn Fn(f64) + Send + Sync> {
    const STEPS: u64 = 1000;
    let (began, bar) = (Instant::now(), OnceLock::new());
    Arc::new(move |fraction| {
        if began.elapsed() > NOTICEABLE {
            let new_bar = || {
                let bar = terminal::progress_bar(STEPS, "reading {msg} [{bar:30}] {percent}%");
                bar.with_message(terminal::printable(&name).into_owned())
            };
            bar.get_or_init(new_bar).set_position((fraction * STEPS as f64) as u64);
        }
    })
}
