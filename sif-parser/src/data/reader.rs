//! Decides what a data card says: by its columns where they are sound, else by its words.

use super::operation::{Context, Meaning, Operation, Style};
use super::section::{HEADINGS, Heading, Section};
use crate::cards::columns::{self, Columns};
use crate::cards::shape::{self, Card, Shape, Slot};
use crate::cards::words::{self, Strings};
use crate::cards::{self, Code, Field, Line, Lines};
use crate::model::Span;
use crate::report::Report;
use crate::{Diagnostic, Severity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Sif,
    /// Only the sections and cards of MPS and QPS, in their columns.
    FixedMps,
    /// The same, with blanks between the fields and names of any length.
    FreeMps,
}

type Read<'a> = (Meaning, Card<'a>);

impl Dialect {
    /// A file is free MPS if some card is out of its columns, and no name needs them.
    pub(super) fn of(lines: Lines) -> Self {
        let mut context = Context { section: Section::Name, has_coefficients: false, in_loop: false };
        let (mut aligned, mut worded, mut has_rows) = (true, true, false);
        for line in lines {
            if let Some(Heading { section, keyword, .. }) = Heading::of(line, context.section) {
                has_rows |= keyword == "ROWS";
                match section {
                    Section::End | Section::Unsupported => break,
                    Section::Name | Section::Sense => {}
                    Section::Groups | Section::Variables | Section::Constants if has_rows => {}
                    Section::Ranges | Section::Bounds | Section::Quadratic if has_rows => {}
                    _ => return Self::Sif,
                }
                context = Context { section, has_coefficients: section == Section::Variables, ..context };
            } else if line.free || context.section == Section::Name {
                return Self::Sif;
            } else if context.section != Section::Sense && worded {
                let text = line.whole.uncommented(5);
                match soundly_by_columns(text, context) {
                    Some((meaning, _)) if !is_mps(meaning) => return Self::Sif,
                    Some((_, card)) if !card.fields.iter().any(|field| field.has_blank()) => {}
                    sound => {
                        aligned &= sound.is_some();
                        let names_something = matches!(context.section, Section::Groups | Section::Variables);
                        worded = !names_something || by_words(text, context, true).is_some();
                    }
                }
            }
        }
        if worded && !aligned { Self::FreeMps } else { Self::FixedMps }
    }
}

fn is_mps(meaning: Meaning) -> bool {
    use Operation::*;
    meaning.style == Style::Plain
        && matches!(
            meaning.operation,
            Group(_) | Combination(_) | Variable | Constant | Range | Bound(_) | Quadratic
        )
}

fn column_code(columns: Columns) -> Option<Code> {
    columns.field(1, 1).is_empty().then(|| cards::code(columns.field(2, 3)))?
}

fn soundly_by_columns(text: Field<'_>, context: Context) -> Option<Read<'_>> {
    let columns = Columns::new(text);
    let meaning = context.section.meaning(column_code(columns)?)?;
    let shape = meaning.shape(context);
    let reading = columns::read(columns, &shape, false, true);
    let card = reading.card;
    let is_declaration = meaning.operation == Operation::Variable && card.fields[1].is_empty();
    let is_sound = reading.doubtful().is_none() && reading.warnings.is_empty();
    (is_sound && !(is_declaration && card.fields[0].has_blank())).then_some((meaning, card))
}

/// The first word may be a code, or the code may be blank. Its column says which to try first.
fn by_words(text: Field<'_>, context: Context, only_mps: bool) -> Option<Read<'_>> {
    let first = text.words().next()?;
    let attempt = |code: Option<Code>, skipped: usize| {
        let meaning = context.section.meaning(code?).filter(|&meaning| !only_mps || is_mps(meaning))?;
        Some((meaning, words::fit(&meaning.shape(context), text.words().skip(skipped))?))
    };
    let coded = || attempt(cards::code(first), 1);
    let blank = || attempt(Some(*b"  "), 0);
    match text.offset_of(first) {
        // A lone word in column 1 is a misspelt heading, not a variable.
        0 if first.text == text.text => coded(),
        0..=3 => coded().or_else(blank),
        _ if context.in_loop => coded().or_else(blank),
        _ => blank().or_else(coded),
    }
}

/// Reads a card. `None` is a card that is passed over.
pub(super) fn read<'a>(
    line: Line<'a>,
    context: Context,
    dialect: Dialect,
    report: &mut Report,
) -> Result<Option<Read<'a>>, Diagnostic> {
    if line.free {
        return read_free(line.whole, context, report).map(Some);
    }
    let text = line.whole.uncommented(line.indent() + 1);
    if dialect == Dialect::FreeMps
        && let Some(read) = by_words(text, context, true)
    {
        return Ok(Some(read));
    }
    let columns = Columns::new(text);
    let Some(meaning) = column_code(columns).and_then(|code| context.section.meaning(code)) else {
        return match repair(text, context, text.words().next().unwrap_or(text).span(), report) {
            Some(read) => Ok(Some(read)),
            None => read_miscoded(columns, context, report),
        };
    };
    let shape = meaning.shape(context);
    let mut reading = columns::read(columns, &shape, meaning.style != Style::Plain, dialect != Dialect::Sif);
    let name = reading.card.fields[0];
    // No card in a loop has a blank code, so a lone `ND` there is not a name.
    let is_code = || cards::code(name).is_some_and(|code| context.section.meaning(code).is_some());
    let late_code = (context.in_loop && columns.field(2, 3).is_empty() && is_code()).then(|| name.span());
    if let Some(span) = reading.doubtful().or(late_code)
        && let Some(read) = repair(text, context, span, report)
    {
        return Ok(Some(read));
    }
    if reading.misfit.is_some() && is_far_right(columns) {
        report.warn(shape::ignored(text.trim()));
        return Ok(None);
    }
    reading.accept(&shape, report)?;
    if report.checking {
        lint_unused_fields(&reading.card, &shape, report);
    }
    Ok(Some((meaning, reading.card)))
}

/// CUTEst takes a card with no code and no name for a blank one.
fn is_far_right(columns: Columns) -> bool {
    columns.field(1, 24).is_empty() && columns.field(40, 49).is_empty()
}

fn repair<'a>(text: Field<'a>, context: Context, span: Span, report: &mut Report) -> Option<Read<'a>> {
    let (meaning, card) = by_words(text, context, false)?;
    report.warn_of_repair(text, span, shape::layout(&meaning.shape(context)));
    Some((meaning, card))
}

/// Text between the fields in use. After the last of them it is a comment.
fn lint_unused_fields(card: &Card, shape: &Shape, report: &mut Report) {
    let used = shape.iter().rposition(|&slot| slot != Slot::Unused).unwrap_or(0);
    for at in (0..used).filter(|&at| shape[at] == Slot::Unused && !card.fields[at].is_empty()) {
        report.warn(shape::ignored(card.fields[at]));
    }
}

/// A card whose code means nothing here. CUTEst reads some of them, and its collection has them.
fn read_miscoded<'a>(
    columns: Columns<'a>,
    context: Context,
    report: &mut Report,
) -> Result<Option<Read<'a>>, Diagnostic> {
    let text = columns.line;
    let Some(code) = column_code(columns) else {
        let error =
            Diagnostic::error("syntax", format!("`{}` is not the heading of a section", text.trim().text));
        return Err(error
            .with_help("only headings, and comments that start with `*`, begin in column 1")
            .suggesting(&text.text.to_ascii_uppercase(), HEADINGS.iter().map(|(keyword, _)| keyword))
            .spanning(text.span()));
    };
    // A lost heading, or a mistyped parameter code, is better named here than by its effects.
    let is_meant =
        || Section::Groups.meaning(code).is_some() || b"XZIRA".contains(&code[0]) && code[1] != b' ';
    let is_default = |first, last| columns.field(first, last).is("'DEFAULT'");
    let assumed = match context.section {
        Section::Name if !is_meant() || columns.word_across(3).is_some() => None,
        Section::Start if is_default(15, 24) => None,
        _ if is_far_right(columns) => None,
        Section::ElementUses | Section::GroupUses if is_default(5, 14) => Some(*b"T "),
        Section::Variables | Section::Constants | Section::Ranges | Section::Quadratic
            if b"XZNELGV".contains(&code[0]) && columns.word_across(3).is_none() =>
        {
            Some([if matches!(code[0], b'X' | b'Z') { code[0] } else { b' ' }, b' '])
        }
        _ => return Err(unknown_code(columns.field(2, 3), context)),
    };
    let Some(meaning) = assumed.and_then(|code| context.section.meaning(code)) else {
        report.warn(shape::ignored(text.trim()));
        return Ok(None);
    };
    let shape = meaning.shape(context);
    let reading = columns::read(columns, &shape, meaning.style != Style::Plain, false);
    let error = unknown_code(columns.field(2, 3), context);
    if reading.doubtful().is_some() {
        return Err(error);
    }
    report.warn(error.with_severity(Severity::Warning));
    Ok(Some((meaning, reading.card)))
}

fn unknown_code(code: Field, context: Context) -> Diagnostic {
    let (keyword, codes) = (context.section.keyword(), context.section.codes());
    let is_home = |section: Section| {
        !code.is_empty() && cards::code(code).is_some_and(|code| section.meaning(code).is_some())
    };
    let help = match HEADINGS.iter().find(|(_, section)| is_home(*section)) {
        Some((home, _)) => {
            format!("a card here starts with {codes}; `{}` belongs under a heading such as {home}", code.text)
        }
        None => format!("a card here starts with {codes}, or sets a parameter or a loop"),
    };
    let found = if code.is_empty() { "a blank".to_owned() } else { format!("`{}`", code.text) };
    Diagnostic::error(
        "syntax",
        format!("expected a code of the {keyword} section in columns 2-3, found {found}"),
    )
    .with_help(help)
    .spanning(code.span())
}

fn read_free<'a>(text: Field<'a>, context: Context, report: &mut Report) -> Result<Read<'a>, Diagnostic> {
    let mut strings = Strings(text);
    let first = strings.take();
    let meaning = cards::code(first).and_then(|code| context.section.meaning(code));
    let meaning = meaning.ok_or_else(|| {
        let (keyword, codes) = (context.section.keyword(), context.section.codes());
        Diagnostic::error(
            "syntax",
            format!("`{}` is not a heading, nor a code of the {keyword} section", first.text),
        )
        .with_help(format!("a card here starts with {codes}; free format writes a blank field as `_`"))
        .spanning(first.span())
    })?;
    let shape = meaning.shape(context);
    let card = Card::new(&shape, std::array::from_fn(|_| strings.take()));
    let is_stray = |at: usize| shape[at] == Slot::Unused && !card.fields[at].is_empty();
    let stray = (0..5).find(|&at| is_stray(at)).map_or(strings.rest(), |at| card.fields[at]);
    if stray.is_empty() {
        card.report_misfits(&shape, true, report)?;
        return Ok((meaning, card));
    }
    let card = words::fit(&shape, text.following(first).words()).filter(|_| !text.text.contains('_'));
    card.map(|card| (meaning, card)).ok_or_else(|| {
        Diagnostic::error("syntax", format!("this card has no field for `{}`", stray.text))
            .with_help("in free format `;` ends a card, and each `_` is a blank field")
            .spanning(stray.span())
    })
}
