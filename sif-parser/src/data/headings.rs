//! What the headings of the data part do, and what to say of one that is out of its place.

use super::Reader;
use super::names::Reference;
use super::operation::{Context, GroupKind};
use super::section::{HEADINGS, Heading, Section};
use crate::Diagnostic;
use crate::cards::columns::Columns;
use crate::cards::{Field, Line, Lines, shape};
use crate::model::Span;
use crate::report::Stop;

/// The error for a line that would be a heading if it began in column 1.
pub(super) fn indented(line: Line) -> Option<Diagnostic> {
    let is_heading =
        |keyword| line.whole.after_keyword(keyword).is_some_and(|rest| rest.is_empty() || keyword == "NAME");
    let (keyword, _) = HEADINGS.iter().find(|(keyword, _)| is_heading(keyword))?;
    let error =
        Diagnostic::error("syntax", format!("{keyword} is indented, but a heading starts in column 1"));
    Some(
        error
            .with_help("if the whole file is indented, take the same blanks off every line")
            .spanning(line.whole.trim().span()),
    )
}

/// The cause of a wrong card, if it is a heading that is indented or belongs to a later part.
pub(super) fn misplaced(line: Line) -> Option<Diagnostic> {
    let later = ["ELEMENTS", "TEMPORARIES", "GLOBALS", "INDIVIDUALS"];
    let Some(keyword) = later.into_iter().find(|keyword| line.heading(keyword).is_some()) else {
        return indented(line);
    };
    let error = Diagnostic::error("syntax", format!("the data part has no ENDATA card before {keyword}"))
        .with_help(
            "the data part ends with ENDATA; then come the ELEMENTS and GROUPS parts, each with its own",
        );
    Some(error.spanning(line.whole.trim().span()))
}

/// The name on the `NAME` card at `card`: all of field 3 if it starts there, or else the first word.
fn problem_name(rest: Field<'_>, card: Span) -> Option<&str> {
    let word = rest.words().next()?.text;
    let columns = Columns::new(rest);
    // A later word that runs on out of the field is a remark.
    let field = columns
        .word_across(10)
        .map_or(columns.field(1, 10), |last| rest.slice(0, rest.offset_of(last)).trim())
        .text;
    Some(if rest.start == card.start + 14 && field.len() > word.len() { field } else { word })
}

/// Reads the word of an `OBJSENSE` section.
pub(crate) fn is_maximum(word: Field) -> Result<bool, Diagnostic> {
    let is_any = |senses: [&str; 3]| senses.iter().any(|sense| word.is(sense));
    let is_maximum = is_any(["MAX", "MAXIMIZE", "MAXIMISE"]);
    if is_maximum || is_any(["MIN", "MINIMIZE", "MINIMISE"]) {
        return Ok(is_maximum);
    }
    Err(Diagnostic::error("syntax", format!("expected MAX or MIN, found `{}`", word.text))
        .spanning(word.span()))
}

impl<'a> Reader<'_, 'a> {
    pub(super) fn heading(&mut self, heading: Heading<'a>, span: Span) -> Result<(), Stop> {
        let Heading { keyword, section, rest } = heading;
        if let Some(&(_, opened)) = self.loops.last() {
            let error = Diagnostic::error("syntax", format!("this loop is still open at the {keyword} card"));
            self.report.error(
                error.with_help("close it with `OD`, or close all loops with `ND`").spanning(opened),
            )?;
            self.close_loops(0, span)?;
        }
        match section {
            Section::Name if !self.seen.is_empty() => {
                return self
                    .report
                    .error(Diagnostic::error("syntax", "NAME must be the first card").spanning(span));
            }
            Section::Name => self.name = problem_name(rest, span),
            Section::Sense if !rest.is_empty() => self.sense(rest)?,
            Section::Unsupported => {
                let error =
                    Diagnostic::error("unsupported", format!("the {keyword} section is not part of SIF"))
                        .with_help("if this is an MPS file, name it *.mps or give --dialect mps");
                return Err(self.report.fatal(error.spanning(span)));
            }
            Section::Quadratic if keyword == "QMATRIX" => self.full_matrix = Some(span),
            Section::Quadratic if keyword == "QSECTION" => self.quadratic_row(rest.uncommented(0))?,
            _ => {}
        }
        let other = if section == Section::Groups { Section::Variables } else { Section::Groups };
        self.context = Context { section, has_coefficients: self.seen.contains(&other), in_loop: false };
        if !self.seen.contains(&section) {
            self.seen.push(section);
        }
        Ok(())
    }

    pub(super) fn sense(&mut self, word: Field) -> Result<(), Stop> {
        self.maximize = self.report.recover(is_maximum(word))?;
        Ok(())
    }

    /// `QSECTION` may name the row that its terms belong to.
    fn quadratic_row(&mut self, row: Field<'a>) -> Result<(), Stop> {
        if row.is_empty() {
            return Ok(());
        }
        let group = self.machine.groups.names.find(&mut Reference::new(row, row.text, &[]), &[]);
        match group.map(|group| self.machine.kinds[group as usize]) {
            Some(GroupKind::Objective) => {}
            Some(_) => {
                let message = format!("a QSECTION for the constraint `{}` is not supported", row.text);
                let error = Diagnostic::error("unsupported", message)
                    .with_help("only the objective has a quadratic section; a constraint needs elements");
                return Err(self.report.fatal(error.spanning(row.span())));
            }
            None if self.name == Some(row.text) => {}
            None => self.report.warn(
                shape::ignored(row).with_help("no row has this name, so the terms go to the objective"),
            ),
        }
        Ok(())
    }

    /// Some QPS files give Q after the `ENDATA`, under a `NAME` card of its own. If so, moves `lines` to it.
    pub(super) fn resumes(&mut self, lines: &mut Lines<'a>) -> bool {
        let section = |line| Heading::of(line, Section::End).map(|heading| heading.section);
        let mut ahead = lines.clone();
        if self.seen.contains(&Section::Quadratic) || ahead.next().and_then(section) != Some(Section::Name) {
            return false;
        }
        let Some(next) = ahead.clone().next().filter(|&line| section(line) == Some(Section::Quadratic))
        else {
            return false;
        };
        let message = "this section follows ENDATA; it is read, but CUTEst ignores it";
        self.report.warn(Diagnostic::warning("extension", message).spanning(next.whole.span()));
        *lines = ahead;
        true
    }
}
