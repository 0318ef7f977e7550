//! Collects what is wrong with a file.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use crate::cards::Field;
use crate::model::Span;
use crate::{Diagnostic, Severity, Source};

/// Reading cannot go on. The report holds the reason.
#[derive(Debug)]
pub(crate) struct Stop;

/// How many errors, and how many warnings of each code, a check lists.
const LISTED: usize = 100;

/// The warnings that leave the functions as their author meant them, to six digits. Only a check shows them.
const HARMLESS: [&str; 2] = ["lost-digits", "leading-blanks"];

/// How many doubtful cards are searched for an undefined name. It keeps an error quick.
const TRACED: usize = 1000;

#[derive(Default)]
pub(crate) struct Report {
    /// A check goes on after an error and wants the lints. A load wants neither.
    pub(crate) checking: bool,
    /// Whether a card that is valid both by its columns and by its words is read by its words.
    pub(crate) prefers_words: bool,
    /// Whether there was such a card.
    pub(crate) has_ambiguous_card: bool,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    tallies: Vec<Tally>,
    /// A card in a loop is at fault once, however often it runs.
    seen: FxHashSet<(usize, u32)>,
}

/// How badly a reading of a file went, for comparing two. The default is a reading with no fault.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Faults {
    has_errors: bool,
    /// Of two readings that fail, the one that gets further is better.
    first_error: Option<Reverse<u32>>,
    errors: usize,
    /// Names that no earlier card has, where that is only a warning.
    unknown_names: usize,
}

/// The warnings of one code.
struct Tally {
    code: String,
    count: usize,
    last_listed: usize,
}

impl Report {
    pub(crate) fn new(checking: bool) -> Self {
        Self { checking, ..Self::default() }
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub(crate) fn faults(&self) -> Faults {
        let errors = self.diagnostics.iter().filter(|it| it.severity() == Severity::Error);
        let unknown = self
            .tallies
            .iter()
            .filter(|tally| ["undefined-name", "new-variable", "unused-vector"].contains(&&*tally.code));
        Faults {
            has_errors: self.has_errors(),
            first_error: errors.filter_map(|error| Some(Reverse(error.span()?.start))).max(),
            errors: self.errors,
            unknown_names: unknown.map(|tally| tally.count).sum(),
        }
    }

    /// Notes a card that is valid both ways, and says whether to read it by its words.
    pub(crate) fn chooses_words(&mut self) -> bool {
        self.has_ambiguous_card = true;
        self.prefers_words
    }

    /// Records an error that a check can pass over.
    pub(crate) fn error(&mut self, error: Diagnostic) -> Result<(), Stop> {
        if !self.checking || error.code() == "limit" || self.errors + 1 >= LISTED {
            return Err(self.fatal(error));
        }
        self.errors += 1;
        self.diagnostics.push(error);
        Ok(())
    }

    /// The value, or `None` once its error is recorded.
    pub(crate) fn recover<T>(&mut self, result: Result<T, Diagnostic>) -> Result<Option<T>, Stop> {
        result.map(Some).or_else(|error| self.error(error).map(|()| None))
    }

    pub(crate) fn fatal(&mut self, error: Diagnostic) -> Stop {
        self.errors += 1;
        self.diagnostics.push(error);
        Stop
    }

    /// Records a doubt about the problem's values, which every load shows unless it is [`HARMLESS`].
    pub(crate) fn warn(&mut self, warning: Diagnostic) {
        if !self.checking && HARMLESS.contains(&warning.code()) {
            return;
        }
        let listed = self.listed_warnings();
        let index = self.tallies.iter().position(|tally| tally.code == warning.code()).unwrap_or_else(|| {
            self.tallies.push(Tally { code: warning.code().to_owned(), count: 0, last_listed: 0 });
            self.tallies.len() - 1
        });
        if warning.span().is_some_and(|span| !self.seen.insert((index, span.start))) {
            return;
        }
        let tally = &mut self.tallies[index];
        tally.count += 1;
        if tally.count <= listed {
            tally.last_listed = self.diagnostics.len();
            self.diagnostics.push(warning);
        }
    }

    /// Records a warning that only a check shows.
    pub(crate) fn lint(&mut self, code: &'static str, span: Span, message: impl FnOnce() -> String) {
        if self.checking {
            self.warn(Diagnostic::warning(code, message()).spanning(span));
        }
    }

    /// The same, for a warning that is made already.
    pub(crate) fn remark(&mut self, warning: Diagnostic) {
        if self.checking {
            self.warn(warning);
        }
    }

    /// Records that a card was read by its words. One laid out with tabs never claimed to have columns.
    pub(crate) fn warn_of_repair(&mut self, card: Field, span: Span, layout: String) {
        if self.checking || !card.text.contains('\t') {
            let message =
                "this card is out of its columns; it is read by its words, which CUTEst does not do";
            self.warn(Diagnostic::warning("columns", message).with_help(layout).spanning(span));
        }
    }

    /// Records a fault that is an error to a check, although the problem can be loaded.
    pub(crate) fn flaw(&mut self, error: Diagnostic) -> Result<(), Stop> {
        if self.checking {
            return self.error(error);
        }
        self.warn(error.with_severity(Severity::Warning));
        Ok(())
    }

    fn listed_warnings(&self) -> usize {
        if self.checking { LISTED } else { 1 }
    }

    /// A load shows only its error. If that is a name which an earlier, doubtful card holds, says so.
    fn trace_undefined_name(&mut self, source: &Source) -> Option<()> {
        let error = self.diagnostics.iter_mut().find(|it| it.severity() == Severity::Error)?;
        let span = error.span().filter(|_| error.code() == "undefined-name")?;
        let (text, (_, line_start)) = (source.text(), source.line_at(span.start));
        let name = text.get(span.start as usize..span.end() as usize)?;
        let is_doubt = |tally: usize| matches!(self.tallies[tally].code.as_str(), "columns" | "ignored");
        let holds_name = |start: usize| {
            let card = text[text[..start].rfind('\n').map_or(0, |end| end + 1)..].lines().next();
            card.is_some_and(|card| card.split_ascii_whitespace().any(|word| word == name))
        };
        let doubts =
            self.seen.iter().filter(|&&(tally, _)| is_doubt(tally)).map(|&(_, start)| start as usize);
        let mut earlier: Vec<_> = doubts.filter(|&start| start < line_start).collect();
        earlier.sort_unstable();
        let start = earlier.into_iter().take(TRACED).find(|&start| holds_name(start))?;
        let (line, _) = source.line_at(start as u32);
        let help = format!(
            "line {line} has `{name}` but does not define it: a card defines one name, in columns 5-14"
        );
        *error = error.clone().with_help(help);
        Some(())
    }

    /// Everything recorded, in the order of the file.
    pub(crate) fn finish(mut self, source: &Source) -> Vec<Diagnostic> {
        self.trace_undefined_name(source);
        let listed = self.listed_warnings();
        for tally in self.tallies.iter().filter(|tally| tally.count > listed) {
            self.diagnostics[tally.last_listed]
                .append(&format!(" (and {} more like it)", tally.count - listed));
        }
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
        self.diagnostics.into_iter().map(|diagnostic| diagnostic.locate(source)).collect()
    }
}
