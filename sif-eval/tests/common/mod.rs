//! Loads problems from text.
#![allow(dead_code, reason = "each test program uses some of these")]

use sifopt_eval::{Diagnostic, Limits, Options, Problem, Source, examples};

pub(crate) fn source(text: &str) -> Source {
    Source::from_bytes("test.sif", text, &Limits::default()).unwrap()
}

pub(crate) fn parse(text: &str) -> Result<Problem, Diagnostic> {
    Problem::parse(&source(text), &Options::default())
}

pub(crate) fn example(name: &str) -> Problem {
    parse(examples::get(name).unwrap()).unwrap()
}

/// The number, from 1, of the first line that holds `piece`.
pub(crate) fn line_of(text: &str, piece: &str) -> Option<usize> {
    Some(text.lines().position(|line| line.contains(piece)).unwrap() + 1)
}
