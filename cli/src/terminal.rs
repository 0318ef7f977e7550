//! Standard output, and the messages and progress bars on standard error.

use std::borrow::Cow;
use std::env;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use miette::{GraphicalReportHandler, GraphicalTheme};
use serde::Serialize;
use sifopt_collection::files::BUFFER_SIZE;
use sifopt_eval::Diagnostic;

use crate::failure::{Exit, Failure, Fault};
use crate::json;

/// Standard output, for a person or for a program.
pub(crate) struct Output {
    writer: BufWriter<Stdout>,
    is_json: bool,
}

impl Output {
    pub(crate) fn new(is_json: bool) -> Self {
        Self { writer: BufWriter::with_capacity(BUFFER_SIZE, io::stdout()), is_json }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.is_json
    }

    pub(crate) fn document(&mut self, body: &impl Serialize) -> Result<(), Failure> {
        json::write_document(&mut self.writer, body).map_err(Failure::printing)
    }

    /// One line for a person. Control characters, which can only come from a file, are replaced.
    pub(crate) fn line(&mut self, text: impl Display) -> Result<(), Failure> {
        writeln!(self.writer, "{}", printable(text.to_string().trim_end())).map_err(Failure::printing)
    }

    /// A label and its value, aligned with others.
    pub(crate) fn field(&mut self, label: &str, value: impl Display) -> Result<(), Failure> {
        self.line(format_args!("{label:<16} {value}"))
    }

    /// Rows of cells. The first `left` columns are aligned to the left, and the others to the right.
    pub(crate) fn table(&mut self, rows: &[Vec<String>], left: usize) -> Result<(), Failure> {
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
        rows.iter().try_for_each(|row| {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                if column < left { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
            });
            self.line(cells.collect::<Vec<_>>().join("  "))
        })
    }

    pub(crate) fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
        self.writer.write_all(bytes.as_ref()).map_err(Failure::printing)
    }

    pub(crate) fn diagnostic(&mut self, diagnostic: &Diagnostic) -> Result<(), Failure> {
        self.bytes(render(diagnostic, has_colour(&io::stdout())))
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(Failure::printing)
    }

    /// Reports a failure on standard error, and as the document where one is expected.
    pub(crate) fn fail(&mut self, failure: &Failure) -> Exit {
        if failure.exit != Exit::Done {
            self.error_document(failure);
            show(&failure.diagnostic);
        }
        failure.exit
    }

    pub(crate) fn error_document(&mut self, failure: &Failure) {
        #[derive(Serialize)]
        struct Body {
            error: Fault,
        }
        // Standard output may be the thing that failed, and standard error gets the message anyway.
        if self.is_json {
            let _ = self.document(&Body { error: (&failure.diagnostic).into() });
        }
        let _ = self.flush();
    }
}

/// Prints a warning or an error on standard error.
pub(crate) fn show(diagnostic: &Diagnostic) {
    let _ = io::stderr().write_all(render(diagnostic, has_colour(&io::stderr())).as_bytes());
}

/// A diagnostic for a person to read: the message, then the card with a caret, then the help.
pub fn render(diagnostic: &Diagnostic, has_colour: bool) -> String {
    let mut theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    theme.characters.error = "error:".into();
    theme.characters.warning = "warning:".into();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut text = String::new();
    if handler.render_report(&mut text, diagnostic).is_err() {
        return format!("{}: {diagnostic}\n", diagnostic.severity().name());
    }
    // miette opens with the code, on a line of its own.
    let body = text.split_once("\n\n").map_or(&text[..], |(_, body)| body).trim_start();
    match diagnostic.file().filter(|file| diagnostic.line().is_none() && !diagnostic.message().contains(file))
    {
        Some(file) => body.replacen(' ', &format!(" {}: ", printable(file)), 1),
        None => body.to_owned(),
    }
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// A bar on standard error, which is drawn only on a terminal and leaves no trace.
pub(crate) fn progress_bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// What stands for a character that a font lacks.
pub(crate) fn code_point(character: char) -> String {
    format!("[U+{:04X}]", u32::from(character))
}

/// `text` without the characters that a terminal would obey, or that XML forbids.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    if text.contains(is_unsafe) { text.replace(is_unsafe, "\u{fffd}").into() } else { text.into() }
}
