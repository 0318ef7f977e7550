//! Joins fixed-form lines into statements (ANSI X3.9-1978, section 3).

use super::cursor::Cursor;
use super::{Result, error};
use crate::Source;
use crate::expression::Squeezed;
use crate::model::Span;

/// Columns 7 to 72. What follows is a sequence number.
const STATEMENT_COLUMNS: usize = 66;

pub(super) struct Statement {
    pub(super) label: Option<u32>,
    text: Squeezed,
}

impl Statement {
    pub(super) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.text)
    }
}

pub(super) fn statements(source: &Source, appended: &[Span]) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for part in appended {
        let mut start = part.start;
        for line in source.text()[start as usize..][..part.len as usize].split('\n') {
            read_line(line, start, &mut statements)?;
            start += line.len() as u32 + 1;
        }
    }
    statements.retain(|statement| !statement.text.text().is_empty());
    Ok(statements)
}

fn read_line(line: &str, start: u32, statements: &mut Vec<Statement>) -> Result<()> {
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
    Ok(())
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
