//! Decides what a data card says: by its columns where it is valid in them, else by its words.

use super::operation::{Context, Meaning, Operation, Style};
use super::section::{HEADINGS, Heading, Section};
use crate::cards::columns::{self, Columns};
use crate::cards::shape::{self, Card, Misfit, Shape, Slot};
use crate::cards::words::{self, Strings};
use crate::cards::{self, Code, Field, Line, Lines};
use crate::model::Span;
use crate::report::Report;
use crate::{Diagnostic, Severity};

type Read<'a> = (Meaning, Card<'a>);

/// Whether a file is laid out as free MPS: it has only the sections and cards of MPS, some card is
/// not valid in its columns, and no name needs them.
pub(super) fn is_free_mps(lines: Lines, report: &mut Report) -> bool {
    let mut context = Context { section: Section::Name, has_coefficients: false, in_loop: false };
    let (mut aligned, mut ambiguous, mut has_rows) = (true, false, false);
    for line in lines.filter(|line| !line.whole.resembles_comment()) {
        if let Some(Heading { section, keyword, .. }) = Heading::of(line, context.section) {
            has_rows |= keyword == "ROWS";
            match section {
                Section::End | Section::Unsupported => break,
                Section::Name | Section::Sense => {}
                Section::Groups | Section::Variables | Section::Constants if has_rows => {}
                Section::Ranges | Section::Bounds | Section::Quadratic if has_rows => {}
                _ => return false,
            }
            context = Context { section, has_coefficients: section == Section::Variables, ..context };
        } else if line.free || context.section == Section::Name {
            return false;
        } else if context.section != Section::Sense {
            let text = line.whole.uncommented(5);
            let columns = Columns::new(text);
            let meaning = column_code(columns).and_then(|code| context.section.meaning(code));
            let reading =
                meaning.map(|meaning| (meaning, columns::read(columns, &meaning.shape(context), false)));
            match reading.filter(|(_, reading)| reading.doubtful().is_none()) {
                Some((meaning, reading)) if reading.ambiguous.is_none() && is_mps(meaning) => continue,
                Some((_, reading)) if reading.ambiguous.is_none() => return false,
                Some(_) => ambiguous = true,
                None => aligned = false,
            }
            if by_words(text, context, true).is_none() {
                return false;
            }
        }
    }
    !aligned || ambiguous && report.chooses_words()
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

/// Reads a card. `None` is a card that is passed over. `is_defined` knows the variables and groups.
pub(super) fn read<'a>(
    line: Line<'a>,
    context: Context,
    is_free_mps: bool,
    mut is_defined: impl FnMut(Field) -> bool,
    report: &mut Report,
) -> Result<Option<Read<'a>>, Diagnostic> {
    if line.free {
        return read_free(line.whole, context, report).map(Some);
    }
    let may_be_comment = line.whole.resembles_comment();
    let mut text = line.whole.uncommented(line.indent() + 1);
    if is_free_mps
        && !may_be_comment
        && let Some(read) = by_words(text, context, true)
    {
        return Ok(Some(read));
    }
    if text.text.len() < line.whole.text.len() {
        text = Columns::new(line.whole).uncommented(line.indent() + 1, report);
    }
    let mut columns = Columns::new(text);
    let Some(meaning) = column_code(columns).and_then(|code| context.section.meaning(code)) else {
        if may_be_comment {
            return Ok(None);
        }
        return match repair(text, context, text.words().next().unwrap_or(text).span(), report) {
            Some(read) => Ok(Some(read)),
            None => read_miscoded(columns, context, report),
        };
    };
    let shape = meaning.shape(context);
    let mut reading = columns::read(columns, &shape, meaning.style != Style::Plain);
    if let Some(unused) = unused_entry(columns, meaning, &reading.card, &shape) {
        report.warn(shape::ignored(unused).with_help("fields 5 and 6 are not used after such a field 3"));
        text = text.slice(0, text.offset_of(unused));
        columns = Columns::new(text);
        reading = columns::read(columns, &shape, meaning.style != Style::Plain);
    }
    let name = reading.card.fields[0];
    let is_alone = !name.is_empty() && text.following(name).trim().is_empty();
    if is_alone && meaning.may_stand_alone() && super::headings::indented(line).is_none() {
        reading.misfit = None;
        reading.ambiguous.get_or_insert(name.span());
    }
    if may_be_comment {
        let is_bare = reading.card.fields[1].is_empty();
        let declares = is_alone && meaning.operation == Operation::Variable;
        if reading.doubtful().is_some() || is_bare && !declares || report.chooses_words() {
            return Ok(None);
        }
        if is_bare {
            let warning =
                Diagnostic::warning("columns", format!("`{}` is a variable, as in CUTEst", name.text));
            report.warn(warning.with_help("a comment has `*` in column 1").spanning(name.span()));
        }
    }
    // No card in a loop has a blank code, so a lone `ND` there is not a name.
    let is_code = || cards::code(name).is_some_and(|code| context.section.meaning(code).is_some());
    let late_code = (context.in_loop && columns.field(2, 3).is_empty() && is_code()).then(|| name.span());
    let ambiguous = reading.ambiguous.or(reading.remark.map(Field::span));
    let slipped = reading.doubtful().or(late_code);
    if let Some(span) = slipped.or_else(|| ambiguous.filter(|_| report.chooses_words()))
        && let Some(read) = repair(text, context, span, report)
    {
        return Ok(Some(read));
    }
    if reading.misfit.is_some() && is_far_right(columns) {
        report.warn(shape::ignored(text.trim()));
        return Ok(None);
    }
    // A blank starting value is 0, and changes no function.
    let is_blank = |(_, misfit)| misfit == Misfit::NoNumber;
    if context.section == Section::Start && !report.checking && reading.card.misfits(&shape).all(is_blank) {
        reading.misfit = None;
    }
    reading.accept(&shape, report)?;
    if ambiguous.is_some()
        && let Some((_, words)) = by_words(text, context, false)
    {
        // Any other slip leaves a name undefined, but these would lose an entry in silence.
        let [_, entry, ..] = words.fields;
        if let Some(remark) = reading.remark {
            report.warn(shape::ignored(remark).with_help(shape::layout(&shape)));
        } else if reading.card.fields[1].is_empty() && !entry.is_empty() && is_defined(entry) {
            let message = format!(
                "`{}` is one name, as in CUTEst, so this card has no entry for `{}`",
                name.text, entry.text
            );
            report.warn(
                Diagnostic::warning("columns", message)
                    .with_help(shape::layout(&shape))
                    .spanning(name.span()),
            );
        }
    }
    if report.checking {
        lint_unused_fields(&reading.card, &shape, report);
    }
    Ok(Some((meaning, reading.card)))
}

/// Fields 5 and 6, if they are in their columns on a card whose field 3 leaves them unused.
fn unused_entry<'a>(columns: Columns<'a>, meaning: Meaning, card: &Card, shape: &Shape) -> Option<Field<'a>> {
    let [name, first, value, second, _] = card.fields;
    if shape[3] != Slot::Optional || second.is_empty() || name.is_empty() {
        return None;
    }
    let is_unused = columns.field(15, 39).is_empty() && !name.has_blank()
        || first.is("'SCALE'") && !value.is_empty()
        || first.is("'DEFAULT'") && matches!(meaning.operation, Operation::Constant | Operation::Range);
    let is_aligned =
        second.indent == 0 && columns.word_across(39).is_none() && !columns.line.text.contains('\t');
    (is_unused && is_aligned).then(|| columns.line.after(columns.bytes_in(39)))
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
    let reading = columns::read(columns, &shape, meaning.style != Style::Plain);
    let error = unknown_code(columns.field(2, 3), context);
    if reading.doubtful().is_some() {
        return Err(error);
    }
    // A default can only be a type, so nothing is in doubt there.
    let record = if meaning.operation == Operation::Type { Report::remark } else { Report::warn };
    record(report, error.with_severity(Severity::Warning));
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
