//! Errors and warnings, each with its place in the file.

use std::borrow::Cow;
use std::fmt;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

use crate::Source;
use crate::model::Span;

/// How grave a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The file is wrong.
    Error,
    /// The file can be used, but may not mean what its author intended.
    Warning,
}

impl Severity {
    /// `error` or `warning`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// An error or a warning about a file.
///
/// `Display` gives the message alone. A `miette` handler shows the card too, with a caret.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    severity: Severity,
    code: Cow<'static, str>,
    message: String,
    help: Option<String>,
    file: Option<String>,
    span: Option<Span>,
    excerpt: Option<Excerpt>,
}

/// The part of one line that a diagnostic shows.
#[derive(Clone, Debug, PartialEq)]
struct Excerpt {
    line: usize,
    column: usize,
    text: String,
    /// The bytes of `text` that are at fault.
    marked: SourceSpan,
}

/// How many characters an excerpt keeps on each side of the start of a fault.
const CONTEXT: usize = 100;

impl Diagnostic {
    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The kind of fault, such as `undefined-name`. Codes do not change between releases.
    pub fn code(&self) -> &str {
        &self.0.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The name of the file.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.column)
    }
}

/// Constructors for the other crates of sifopt. They are not a public interface.
#[doc(hidden)]
impl Diagnostic {
    pub fn new(severity: Severity, code: impl Into<Cow<'static, str>>, message: impl Into<String>) -> Self {
        let (code, message) = (code.into(), printable(message.into()));
        Self(Box::new(Details { severity, code, message, help: None, file: None, span: None, excerpt: None }))
    }

    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    pub fn warning(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    /// A refusal at the limit that [`Limits::set`](crate::Limits::set) knows as `name`.
    pub fn limit(name: &str, message: impl fmt::Display) -> Self {
        Self::error("limit", format!("{message}, which is the `{name}` limit"))
            .with_help(format!("if this is intended, raise it with --limit {name}=N"))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(printable(help.into()));
        self
    }

    pub(crate) fn with_severity(mut self, severity: Severity) -> Self {
        self.0.severity = severity;
        self
    }

    pub(crate) fn append(&mut self, text: &str) {
        self.0.message.push_str(text);
    }

    /// Offers the known name that is most like a misspelt one, if any is close.
    pub fn suggesting<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        match closest(name, known) {
            Some(closest) => self.with_help(format!("did you mean `{}`?", closest.as_ref())),
            None => self,
        }
    }

    pub fn in_file(mut self, name: &str) -> Self {
        self.0.file = Some(name.to_owned());
        self
    }

    /// Records the place, for code that has no source at hand. [`locate`](Self::locate) completes it.
    pub fn spanning(mut self, span: Span) -> Self {
        self.0.span = Some(span);
        self
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// Fills in the file, and the line and column of the recorded span.
    pub fn locate(mut self, source: &Source) -> Self {
        self.0.excerpt = self.0.span.map(|span| Excerpt::new(source, span));
        self.in_file(source.name())
    }

    pub fn at(self, source: &Source, span: Span) -> Self {
        self.spanning(span).locate(source)
    }

    /// A place that was stored without its source. `card` is the text of the line, or empty.
    pub fn at_line(mut self, line: usize, column: usize, card: &str) -> Self {
        let start = card.char_indices().nth(column.saturating_sub(1)).map_or(card.len(), |(start, _)| start);
        self.0.excerpt = Some(Excerpt { column, ..Excerpt::of_line(line, card, start, 0) });
        self
    }

    /// The text of the line, as it is shown.
    pub fn card(&self) -> Option<&str> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.text.as_str())
    }
}

/// A third of a name's characters may be wrong. Among equals, the one that starts alike wins.
pub(crate) fn closest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    /// Keeps an error quick in a problem with millions of names.
    const SEARCHED: usize = 20_000;
    let folded = name.get(..name.len().min(64))?.to_ascii_uppercase();
    let allowed = folded.len().div_ceil(3);
    let scored = known.into_iter().take(SEARCHED).filter_map(|candidate| {
        let text = candidate.as_ref();
        if text == name || text.len().abs_diff(folded.len()) > allowed {
            return None;
        }
        let distance = strsim::osa_distance(&folded, &text.to_ascii_uppercase());
        let shared = name.bytes().zip(text.bytes()).take_while(|(a, b)| a == b).count();
        (distance <= allowed && distance < folded.len())
            .then_some(((distance, usize::MAX - shared), candidate))
    });
    scored.min_by_key(|(score, _)| *score).map(|(_, candidate)| candidate)
}

/// Text from a file must not reach a terminal as control codes.
fn printable(text: String) -> String {
    if text.contains(char::is_control) { text.chars().map(shown).collect() } else { text }
}

fn shown(character: char) -> char {
    match character {
        '\t' | '\n' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

impl Excerpt {
    fn new(source: &Source, span: Span) -> Self {
        let text = source.text();
        let start = (0..=text.len().min(span.start as usize)).rfind(|&at| text.is_char_boundary(at));
        let start = start.unwrap_or(0);
        let (line, line_start) = source.line_at(start as u32);
        let card = text[line_start..].split('\n').next().unwrap_or("");
        Self::of_line(line, card, start - line_start, span.len as usize)
    }

    fn of_line(line: usize, card: &str, start: usize, len: usize) -> Self {
        let (before, after) = card.split_at(start);
        let column = before.chars().count();
        let mut text: String = before.chars().skip(column.saturating_sub(CONTEXT)).map(shown).collect();
        let marked_start = text.len();
        let mut marked_end = marked_start;
        // The blank gives the caret a place when something is missing at the end of the card.
        let after = if after.is_empty() { " " } else { after };
        // A place with no length marks the word that starts there.
        let len = if len == 0 { after.find(char::is_whitespace).unwrap_or(after.len()) } else { len };
        for (offset, character) in after.char_indices().take(CONTEXT) {
            text.push(shown(character));
            if offset < len.max(1) {
                marked_end = text.len();
            }
        }
        Self { line, column: column + 1, text, marked: (marked_start..marked_end).into() }
    }
}

impl SourceCode for Details {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let Excerpt { line, column, text, .. } = self.excerpt.as_ref().ok_or(MietteError::OutOfBounds)?;
        Ok(Box::new(MietteSpanContents::new_named(
            printable(self.file.clone().unwrap_or_default()),
            text.as_bytes(),
            (0..text.len()).into(),
            line.saturating_sub(1),
            column.saturating_sub(1),
            1,
        )))
    }
}

impl miette::Diagnostic for Diagnostic {
    fn code<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(&self.0.code))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.0.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
        })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(self.0.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.0.excerpt.is_some().then_some(&*self.0)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let label = LabeledSpan::new_primary_with_span(None, self.0.excerpt.as_ref()?.marked);
        Some(Box::new(std::iter::once(label)))
    }
}
