//! Why a verb could not do its job.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use sifopt_eval::Diagnostic;

use sifopt_collection::files::{self, display_name};

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    /// `solve` did not converge, or `check` found a fault.
    Unsuccessful = 1,
    Usage = 2,
    Input = 3,
}

/// A diagnostic, and the exit code that goes with it.
#[derive(Debug)]
pub struct Failure {
    pub(crate) exit: Exit,
    pub(crate) diagnostic: Diagnostic,
}

impl Failure {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self { exit: Exit::Usage, diagnostic: Diagnostic::error("usage", message) }
    }

    pub(crate) fn input(code: &'static str, message: impl Into<String>) -> Self {
        Diagnostic::error(code, message).into()
    }

    pub(crate) fn reading(path: &Path, cause: &io::Error) -> Self {
        files::reading_error(path, cause).into()
    }

    pub(crate) fn writing(path: &Path, cause: &io::Error) -> Self {
        files::writing_error(path, cause).into()
    }

    /// A reader that has closed the pipe has all that it wants, so that ends the program quietly.
    pub(crate) fn printing(cause: io::Error) -> Self {
        let exit = if cause.kind() == io::ErrorKind::BrokenPipe { Exit::Done } else { Exit::Input };
        Self { exit, ..Self::writing(Path::new("standard output"), &cause) }
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        Self { diagnostic: self.diagnostic.in_file(&display_name(path)), ..self }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { diagnostic: self.diagnostic.with_help(help), ..self }
    }

    /// The same message as a warning, after `context`.
    pub(crate) fn into_warning(self, code: &'static str, context: &str) -> Diagnostic {
        let warning = Diagnostic::warning(code, format!("{context}: {}", self.diagnostic.message()));
        match self.diagnostic.help() {
            Some(help) => warning.with_help(help),
            None => warning,
        }
    }

    /// What went wrong, and where.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        // The code `parameter` is for a `-p` option which the file cannot take.
        let is_usage = matches!(diagnostic.code(), "parameter" | "usage");
        Self { exit: if is_usage { Exit::Usage } else { Exit::Input }, diagnostic }
    }
}

impl From<sifopt_solver::Error> for Failure {
    fn from(error: sifopt_solver::Error) -> Self {
        use sifopt_solver::Error::{Setting, Unsupported};
        let message = error.to_string();
        match error {
            Setting { .. } => Self::usage(message),
            Unsupported { .. } => Self { exit: Exit::Usage, ..Self::input("unsupported", message) },
            _ => Self::input("start", message),
        }
    }
}

/// A diagnostic as JSON holds it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fault {
    pub(crate) code: String,
    pub(crate) message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    help: Option<String>,
}

impl From<&Diagnostic> for Fault {
    fn from(diagnostic: &Diagnostic) -> Self {
        Self {
            code: diagnostic.code().to_owned(),
            message: diagnostic.message().to_owned(),
            file: diagnostic.file().map(str::to_owned),
            line: diagnostic.line(),
            column: diagnostic.column(),
            help: diagnostic.help().map(str::to_owned),
        }
    }
}
