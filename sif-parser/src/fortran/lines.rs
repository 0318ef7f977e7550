//! Joins fixed-form lines into statements (ANSI X3.9-1978, section 3).

use super::cursor::Cursor;
use super::{Result, error};
use crate::expression::Squeezed;
use crate::model::Span;
use crate::{Diagnostic, Source};

/// Columns 7 to 72. What follows is a sequence number.
const STATEMENT_COLUMNS: usize = 66;
const SEQUENCE_COLUMNS: usize = 8;

pub(super) struct Statement {
    pub(super) label: Option<u32>,
    text: Squeezed,
}

impl Statement {
    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.text)
    }
}

/// A line that has lost a part of its statement at column 72.
pub(super) struct Cut {
    line: Span,
    lost: Span,
}

impl Cut {
    pub(super) fn warning(&self) -> Diagnostic {
        Diagnostic::warning("columns", "this text lies past column 72, so it is dropped, as in CUTEst")
            .with_help(CONTINUE)
            .spanning(self.lost)
    }

    /// Whether an error lies on this line.
    pub(super) fn explains(&self, error: &Diagnostic) -> bool {
        error.span().is_some_and(|span| span.start <= self.line.end() && self.line.start <= span.end())
    }
}

pub(super) const CONTINUE: &str =
    "a statement ends at column 72; continue it on a line with a mark in column 6";

pub(super) fn statements(source: &Source, appended: &[Span], cuts: &mut Vec<Cut>) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for part in appended {
        let mut start = part.start;
        for line in source.text()[start as usize..][..part.len as usize].split('\n') {
            read_line(line, start, &mut statements, cuts)?;
            start += line.len() as u32 + 1;
        }
    }
    statements.retain(|statement| !statement.text.text().is_empty());
    Ok(statements)
}

fn read_line(line: &str, start: u32, statements: &mut Vec<Statement>, cuts: &mut Vec<Cut>) -> Result<()> {
    let content = line.trim_start();
    let is_comment = content.starts_with('!') && !line.starts_with("     !");
    if content.is_empty() || is_comment || line.starts_with(['C', 'c', '*']) {
        return Ok(());
    }
    let (label, is_continuation, body_start) = fields(line);
    let margin = Span { start, len: body_start as u32 };
    let digits = label.replace(' ', "");
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) || (is_continuation && !digits.is_empty()) {
        return Err(error(margin, "columns 1 to 6 of a Fortran line hold a label or a continuation mark")
            .with_help("a statement belongs in columns 7 to 72, and a comment starts with `C` or `*`"));
    }
    if !is_continuation {
        statements.push(Statement { label: digits.parse().ok(), text: Squeezed::default() });
    }
    let statement = statements.last_mut().ok_or_else(|| error(margin, "this line continues no statement"))?;
    let body = &line[body_start..];
    let end = body.char_indices().nth(STATEMENT_COLUMNS).map_or(body.len(), |(end, _)| end);
    statement.text.push(&body[..end], start + body_start as u32);
    let (kept, lost) = (&body[..end], body[end..].trim_end());
    if is_statement_text(kept, lost) {
        let lost = Span::new(start as usize + body_start + end, lost.len());
        cuts.push(Cut { line: Span::new(start as usize, line.len()), lost });
    }
    Ok(())
}

/// Whether what follows column 72 is neither a comment nor a sequence number.
fn is_statement_text(kept: &str, lost: &str) -> bool {
    let has_comment = kept.split('\'').step_by(2).any(|unquoted| unquoted.contains('!'));
    let lost = lost.split('!').next().unwrap_or(lost).trim_end();
    let is_label = lost.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b' ');
    let is_apart = kept.ends_with(' ') || lost.starts_with(' ');
    let fits = lost.len() == SEQUENCE_COLUMNS || lost.len() < SEQUENCE_COLUMNS && is_apart;
    !(lost.is_empty() || has_comment || is_label && fits)
}

/// The label, whether the line is a continuation, and where the statement starts. A tab in the
/// margin moves to column 7, or to column 6 if a digit follows it.
fn fields(line: &str) -> (&str, bool, usize) {
    for (column, (at, character)) in line.char_indices().enumerate() {
        if character == '\t' {
            let is_continuation = line[at + 1..].starts_with(|next| ('1'..='9').contains(&next));
            return (&line[..at], is_continuation, at + 1 + usize::from(is_continuation));
        }
        if column == 5 {
            return (&line[..at], !matches!(character, ' ' | '0'), at + character.len_utf8());
        }
    }
    (line, false, line.len())
}
