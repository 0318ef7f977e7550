//! Compiles appended Fortran 77, and the function cards that call it, into a [`Program`].
//!
//! The declarations of every unit are read first, because `COMMON` blocks and calls tie units
//! together. Then each unit's statements become instructions, in one pass.

mod arithmetic;
mod builder;
mod calls;
mod cards;
mod control;
mod cursor;
mod data;
mod declarations;
mod layout;
mod lines;
mod loops;
mod places;
mod scope;
mod terms;
mod text;
mod units;

use rustc_hash::FxHashMap;

use crate::functions::syntax::{Definition, Part};
use crate::model::Span;
use crate::program::Program;
use crate::report::{Report, Stop};
use crate::{Diagnostic, Options, Source};
use builder::Builder;
use scope::Scope;
use units::Signature;

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A type whose cards must be run as a routine.
pub(crate) struct Request<'a> {
    pub(crate) part: &'a Part,
    pub(crate) definition: &'a Definition,
    /// Those that the body takes.
    pub(crate) variables: &'a [String],
    pub(crate) parameters: &'a [String],
}

struct Compiler<'a> {
    source: &'a Source,
    options: &'a Options,
    builder: Builder,
    signatures: FxHashMap<String, Signature>,
    /// The unit being compiled.
    scope: Scope,
    /// Expressions visited and data stored. Statement functions and `DATA` can multiply a short text.
    work: u64,
    depth: usize,
    cuts: Vec<lines::Cut>,
    warnings: Vec<Diagnostic>,
}

/// Request `i` becomes entry `i`. `appended` is the text outside the three parts of the file.
pub(crate) fn compile(
    source: &Source,
    appended: &[Span],
    requests: &[Request],
    options: &Options,
    report: &mut Report,
) -> Result<Program, Stop> {
    let mut compiler = Compiler {
        source,
        options,
        builder: Builder::new(&options.limits),
        signatures: FxHashMap::default(),
        scope: Scope::default(),
        work: 0,
        depth: 0,
        cuts: Vec::new(),
        warnings: Vec::new(),
    };
    let outcome = compiler.program(appended, requests);
    let cuts = compiler.cuts;
    cuts.iter().map(lines::Cut::warning).chain(compiler.warnings).for_each(|warning| report.warn(warning));
    match outcome {
        Ok(()) => Ok(compiler.builder.program),
        Err(error) if cuts.iter().any(|cut| cut.explains(&error)) => {
            Err(report.fatal(error.with_help(lines::CONTINUE)))
        }
        Err(error) => Err(report.fatal(error)),
    }
}

impl Compiler<'_> {
    fn program(&mut self, appended: &[Span], requests: &[Request]) -> Result<()> {
        let statements = lines::statements(self.source, appended, &mut self.cuts)?;
        let mut blocks = layout::Blocks::default();
        let mut declared = Vec::new();
        for unit in units::split(&statements)? {
            declared.push(self.declare_unit(unit, &mut blocks)?);
        }
        blocks.allocate(&mut self.builder)?;
        for unit in declared {
            self.compile_unit(unit, &blocks)?;
        }
        requests.iter().try_for_each(|request| self.cards(request))?;
        self.builder.finish()
    }

    fn charge(&mut self, amount: u64, span: Span) -> Result<()> {
        self.work = self.work.saturating_add(amount);
        let limit = self.options.limits.size;
        if self.work > limit {
            let message = format!("the Fortran expands to more than {limit} terms and values");
            return Err(Diagnostic::limit("size", message).spanning(span));
        }
        Ok(())
    }
}

fn error(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error("fortran", message).spanning(span)
}

fn unsupported(span: Span, what: &str) -> Diagnostic {
    Diagnostic::error("unsupported", format!("{what} is not supported in appended Fortran")).spanning(span)
}
