//! From a problem file to a problem, through the cache.

use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};
use sifopt_eval::{Diagnostic, Evaluator, EvaluatorSettings, Limits, Options, Problem, Source};
use sifopt_solver::parse_count;
use xxhash_rust::xxh3::Xxh3;

use crate::cache::{Cache, Slot};
use crate::failure::Failure;
use crate::locate::Location;
use crate::program::Program;
use crate::terminal;
use crate::units::{exact, parse_size};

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

    /// The rules to read the file by; by default its extension chooses them, or else its content
    #[arg(long, value_enum, ignore_case = true)]
    pub(crate) dialect: Option<Dialect>,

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

#[derive(Clone, Copy, Debug, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dialect {
    /// SIF, as CUTEst reads it
    Sif,
    /// MPS and QPS, as HiGHS, Gurobi and CPLEX read them
    Mps,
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

impl Evaluating {
    pub(crate) fn threads(&self) -> Option<usize> {
        self.threads.filter(|&threads| threads > 0)
    }

    pub(crate) fn with_default_threads(self, threads: usize) -> Self {
        Self { threads: self.threads().or(Some(threads)), ..self }
    }

    /// Holds the solver to `--threads` too. It uses rayon's global pool, which only a program may size.
    pub(crate) fn limit_solver_threads(&self) {
        if let Some(threads) = self.threads().filter(|&threads| threads < crate::machine::cores()) {
            // This fails only where the pool exists already, and then it has its size.
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        }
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
        options.dialect = self.dialect.map(|dialect| match dialect {
            Dialect::Sif => sifopt_eval::Dialect::Sif,
            Dialect::Mps => sifopt_eval::Dialect::Mps,
        });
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
        let source = match Contents::read(location, &options.limits)? {
            Contents::Text(source) => source,
            Contents::Binary(bytes) => return self.load_binary(location, &bytes),
        };
        if self.no_cache {
            return parse(&source, options);
        }
        let cache = match Cache::from_environment() {
            Ok(cache) => cache,
            Err(failure) => return parse(&source, options)?.uncached(failure, keep),
        };
        let slot = cache.slot(&location.stem(), &self.parameters, digest(&source, options));
        // A damaged entry counts as a missing one, and is written again.
        match slot.read().and_then(|bytes| Problem::from_bytes(&bytes).ok()) {
            Some(problem) => Ok(Loaded { entry: Some(slot.path), ..Loaded::new(problem, source.name()) }),
            None => parse(&source, options)?.store(slot, keep),
        }
    }

    /// A `.sifb` file is decoded already, so it can only be checked against what is asked for.
    pub(crate) fn load_binary(&self, location: &Location, bytes: &[u8]) -> Result<Loaded, Failure> {
        let file = location.name();
        let mut loaded =
            Loaded::new(Problem::from_bytes(bytes).map_err(|error| error.in_file(&file))?, &file);
        let stored = loaded.problem.parameters();
        for (name, value) in &self.parameters {
            if !stored
                .iter()
                .any(|held| held.name.eq_ignore_ascii_case(name) && value.parse() == Ok(held.value))
            {
                let values: Vec<_> =
                    stored.iter().map(|held| format!("{}={}", held.name, exact(held.value))).collect();
                let values = if values.is_empty() { "no parameter".to_owned() } else { values.join(", ") };
                let message = format!("cannot set {name}={value}: {file} was decoded with {values}");
                return Err(Failure::usage(message)
                    .in_file(location.path())
                    .with_help("give -p with the SIF file"));
            }
        }
        let given = [("dialect", self.dialect.is_some()), ("literals", self.literals != Literals::default())];
        for (option, _) in given.into_iter().filter(|&(_, is_given)| is_given) {
            let message = format!("--{option} has no effect on {file}, which is decoded already");
            loaded.warnings.push(Diagnostic::warning("usage", message));
        }
        Ok(loaded)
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

    fn store(self, slot: Slot, keep: Keep) -> Result<Self, Failure> {
        if keep == Keep::Never {
            return Ok(self);
        }
        match slot.write(|out| self.problem.write_to(out)) {
            Ok(()) => Ok(Self { entry: Some(slot.path), ..self }),
            Err(failure) => self.uncached(failure, keep),
        }
    }

    fn uncached(mut self, failure: Failure, keep: Keep) -> Result<Self, Failure> {
        match keep {
            Keep::Always => return Err(failure),
            Keep::IfPossible => {
                let warning = failure.into_warning("cache", "the problem is not cached");
                self.warnings
                    .push(warning.with_help("name another folder in SIFOPT_CACHE, or give --no-cache"));
            }
            Keep::Never => {}
        }
        Ok(self)
    }
}

impl Contents {
    pub(crate) fn read(location: &Location, limits: &Limits) -> Result<Self, Failure> {
        let failure = |cause| Failure::reading(location.path(), &cause);
        let (mut reader, mut bytes) = (location.open()?, Vec::new());
        reader.by_ref().take(SIGNATURE_LENGTH).read_to_end(&mut bytes).map_err(failure)?;
        // The limit is on text. A binary file asks for no more memory than its own size.
        if sifopt_eval::is_binary(&bytes) || crate::files::extension(location.path()) == "sifb" {
            reader.read_to_end(&mut bytes).map_err(failure)?;
            return Ok(Self::Binary(bytes));
        }
        reader.take(limits.file_size.saturating_add(1)).read_to_end(&mut bytes).map_err(failure)?;
        Ok(Self::Text(Source::from_bytes(location.name(), bytes, limits)?))
    }
}

/// The text of a problem file; none for a `.sifb` file.
pub fn source_text(location: &Location) -> Result<String, Failure> {
    Ok(match Contents::read(location, &Limits::default())? {
        Contents::Text(source) => source.text().to_owned(),
        Contents::Binary(_) => String::new(),
    })
}

/// Of everything that the decoded problem depends on, this build of the program included.
fn digest(source: &Source, options: &Options) -> u128 {
    let mut hasher = Xxh3::new();
    let build = Program::current().build();
    let dialect = sifopt_eval::Dialect::of_file_name(source.name());
    hasher.update(format!("{build} {} {dialect:?} {options:?}\n", sifopt_eval::FORMAT_VERSION).as_bytes());
    hasher.update(source.text().as_bytes());
    hasher.digest128()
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
