//! Where this program's code lies, and how to start it again.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs};

static PROGRAM: OnceLock<Program> = OnceLock::new();

/// The running executable, or the library that another program has loaded.
pub struct Program {
    executable: PathBuf,
    arguments: Vec<OsString>,
    build: String,
}

impl Program {
    /// Says that this code is in `library`, and that `executable` with `arguments` runs the command line.
    pub fn embed(library: PathBuf, executable: PathBuf, arguments: Vec<OsString>) {
        PROGRAM.get_or_init(|| Self::new(library, executable, arguments));
    }

    pub(crate) fn current() -> &'static Self {
        PROGRAM.get_or_init(|| {
            let executable = env::current_exe().unwrap_or_else(|_| "sifopt".into());
            Self::new(executable.clone(), executable, Vec::new())
        })
    }

    fn new(code: PathBuf, executable: PathBuf, arguments: Vec<OsString>) -> Self {
        let file = fs::metadata(code).ok().map(|data| (data.len(), data.modified().ok()));
        Self { executable, arguments, build: format!("{} {file:?}", env!("CARGO_PKG_VERSION")) }
    }

    /// Differs between any two builds, even those of one version number.
    pub(crate) fn build(&self) -> &str {
        &self.build
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(&self.arguments);
        command
    }
}
