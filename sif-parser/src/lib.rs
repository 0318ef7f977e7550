//! Reads SIF, MPS and QPS text into a model.
//!
//! ```
//! use sifopt_parser::{Options, Source, parse};
//!
//! let text = "NAME\nROWS\n N COST\nCOLUMNS\n X CSOT 1.5\nENDATA\n";
//! let options = Options::default();
//! let source = Source::from_bytes("tiny.mps", text, &options.limits)?;
//! let error = parse(&source, &options).unwrap_err();
//! assert_eq!((error.line(), error.help()), (Some(5), Some("did you mean `COST`?")));
//! # Ok::<(), sifopt_parser::Diagnostic>(())
//! ```

// The hidden modules are shared with `sifopt-eval`, which pins this crate's exact version.
// They are not a public interface.
#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod program;
#[doc(hidden)]
pub mod ragged;

mod cards;
mod comments;
mod data;
mod diagnostic;
mod dialect;
mod expression;
mod fortran;
mod functions;
mod known;
mod mps;
mod options;
mod report;
mod source;

pub use diagnostic::{Diagnostic, Severity};
pub use dialect::Dialect;
pub use options::{Limits, Literals, Options};
pub use source::Source;

use model::Model;
use report::{Faults, Report, Stop};

/// A problem that has been read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    #[doc(hidden)]
    pub model: Model,
    /// Where the file may not mean what its author intended: the first place of each kind.
    pub warnings: Vec<Diagnostic>,
}

/// Reads a problem.
///
/// # Errors
/// The first fault that is found.
pub fn parse(source: &Source, options: &Options) -> Result<Parsed, Diagnostic> {
    let (model, report) = read(source, options, false);
    let mut diagnostics = report.finish(source).into_iter();
    match model {
        Ok(model) => Ok(Parsed { model, warnings: diagnostics.collect() }),
        Err(Stop) => {
            Err(diagnostics.find(|it| it.severity() == Severity::Error).expect("a stop has its error"))
        }
    }
}

/// Finds as many of a file's faults as it can, and what is doubtful in it, in the order of the file.
///
/// There is a model unless reading had to stop. If there are errors it is only fit for further
/// checks: whatever a wrong card should have given is left out or made up.
pub fn check(source: &Source, options: &Options) -> (Option<Model>, Vec<Diagnostic>) {
    let (model, report) = read(source, options, true);
    (model.ok(), report.finish(source))
}

type Attempt = (Result<Model, Stop>, Report);

fn read(source: &Source, options: &Options, checking: bool) -> Attempt {
    let text = source.text();
    let dialect = options.dialect.or_else(|| Dialect::of_file_name(source.name()));
    if dialect.unwrap_or_else(|| Dialect::of_text(text)) == Dialect::Sif {
        return read_sif(source, options, checking);
    }
    let mut report = Report::new(checking);
    let model = mps::read(text, options, &mut report);
    if report.faults() == Faults::default() || options.dialect.is_some() || !dialect::has_sif_cards(text) {
        let parameters = data::refuse_parameters(&options.parameters).map_err(|error| report.fatal(error));
        return (parameters.and(model), report);
    }
    let (model, mut report) = read_sif(source, options, checking);
    let message = "this file has cards that only SIF has, so it is read as SIF, whatever its name says";
    report.warn(Diagnostic::warning("dialect", message).with_help("name it *.sif, or give --dialect sif"));
    (model, report)
}

/// A card that is valid in its columns is read by them, although its fields may only have slipped.
/// That shows as a fault later in the file, and then such cards are tried by their words.
fn read_sif(source: &Source, options: &Options, checking: bool) -> Attempt {
    let attempt = |prefers_words| {
        let (mut report, mut lines) = (Report::new(checking), cards::Lines::new(source.text()));
        report.prefers_words = prefers_words;
        let data = data::read(source.text(), &mut lines, options, &mut report);
        (data.and_then(|data| functions::complete(data, lines, source, options, &mut report)), report)
    };
    let by_columns = attempt(false);
    if !by_columns.1.has_ambiguous_card || by_columns.1.faults() == Faults::default() {
        return by_columns;
    }
    let by_words = attempt(true);
    if by_words.1.faults() < by_columns.1.faults() { by_words } else { by_columns }
}
