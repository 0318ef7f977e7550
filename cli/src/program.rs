//! How to start this program again.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

static PROGRAM: OnceLock<Program> = OnceLock::new();

/// The running executable, or the library that another program has loaded.
pub struct Program {
    executable: PathBuf,
    arguments: Vec<OsString>,
}

impl Program {
    /// Says that this code is in `library`, and that `executable` with `arguments` runs the command line.
    pub fn embed(library: PathBuf, executable: PathBuf, arguments: Vec<OsString>) {
        sifopt_collection::Cache::belongs_to(&library);
        PROGRAM.get_or_init(|| Self { executable, arguments });
    }

    pub(crate) fn current() -> &'static Self {
        let executable = || env::current_exe().unwrap_or_else(|_| "sifopt".into());
        PROGRAM.get_or_init(|| Self { executable: executable(), arguments: Vec::new() })
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(&self.arguments);
        command
    }
}
