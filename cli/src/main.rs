//! The `sifopt` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    sifopt::run(std::env::args_os()).into()
}
