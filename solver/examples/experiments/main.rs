//! Reruns the experiments of the papers, and prints their tables as Markdown.
//!
//! ```sh
//! cargo run --release -p sifopt-solver --example experiments -- FOLDER [EXPERIMENT...]
//! ```
//!
//! `FOLDER` holds the SIF files of the CUTEst collection.

mod byrd_functions;
mod byrd_subproblems;
mod case;
mod coleman_li;
mod sartenaer;
mod shahabuddin;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Experiment = fn(&Path) -> Outcome;

const EXPERIMENTS: [(&str, Experiment); 8] = [
    ("shahabuddin-1", shahabuddin::standard_starts),
    ("shahabuddin-2", shahabuddin::ten_starts),
    ("shahabuddin-cost", shahabuddin::cost),
    ("byrd-1", byrd_subproblems::run),
    ("byrd-2", byrd_functions::run),
    ("sartenaer-1", sartenaer::quadratics),
    ("sartenaer-6", sartenaer::general),
    ("coleman-li", coleman_li::run),
];

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let folder = arguments.next().map(PathBuf::from).filter(|folder| folder.is_dir());
    let wanted: Vec<_> = arguments.collect();
    let names = EXPERIMENTS.map(|(name, _)| name);
    let Some(folder) = folder.filter(|_| wanted.iter().all(|one| names.iter().any(|name| one == name)))
    else {
        eprintln!("usage: experiments FOLDER_OF_SIF_FILES [{}]...", names.join("|"));
        return ExitCode::from(2);
    };
    let mut code = ExitCode::SUCCESS;
    for (name, experiment) in EXPERIMENTS {
        if wanted.is_empty() || wanted.iter().any(|one| one == name) {
            println!("\n## {name}\n");
            if let Err(error) = experiment(&folder) {
                eprintln!("{name}: {error}");
                code = ExitCode::FAILURE;
            }
        }
    }
    code
}

/// Prints the head of a table, given its columns between bars.
fn heading(columns: &str) {
    println!("| {columns} |\n|{}", " --- |".repeat(columns.split('|').count()));
}

fn row(label: &str, cells: impl IntoIterator<Item = impl ToString>) {
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
    println!("| {label} | {} |", cells.join(" | "));
}

fn uniform(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}
