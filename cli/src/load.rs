//! The options for reading and evaluating a problem, and a load that shows its progress.

use std::io::{self, IsTerminal};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};
use sifopt_collection::{Caching, Loaded, Location, parse_assignment, parse_size};
use sifopt_eval::{Evaluator, EvaluatorSettings, Limits, Options, Problem};
use sifopt_solver::parse_count;

use crate::failure::Failure;
use crate::terminal;

/// A load that is over sooner shows no progress bar.
const NOTICEABLE: Duration = Duration::from_millis(300);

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

impl Reading {
    /// Loads a problem and prints nothing.
    pub fn load(&self, location: &Location) -> Result<Loaded, Failure> {
        self.load_with(location, &self.options()?, Caching::IfPossible)
    }

    /// Loads a problem, with progress and warnings on standard error.
    pub(crate) fn load_aloud(&self, location: &Location, caching: Caching) -> Result<Loaded, Failure> {
        let mut options = self.options()?;
        options.progress = io::stderr().is_terminal().then(|| progress_display(location.stem()));
        let loaded = self.load_with(location, &options, caching)?;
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

    /// Loads a problem with `options`, which [`options`](Self::options) has made.
    pub(crate) fn load_with(
        &self,
        location: &Location,
        options: &Options,
        caching: Caching,
    ) -> Result<Loaded, Failure> {
        Ok(sifopt_collection::load(location, options, if self.no_cache { Caching::Off } else { caching })?)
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
