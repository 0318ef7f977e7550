//! Finds the names and the expression on a function card.

use crate::Diagnostic;
use crate::cards::columns::{self, Columns};
use crate::cards::shape::{self, Card, Shape, Slot};
use crate::cards::words::{self, Strings};
use crate::cards::{self, Code, Field, Line};
use crate::report::Report;

/// A card's code, and what follows it.
pub(super) struct FunctionCard<'a> {
    pub(super) code: Code,
    pub(super) code_field: Field<'a>,
    line: Line<'a>,
    rest: Field<'a>,
}

const LAYOUT: &str =
    "a function card has its code in columns 2-3, names in 5-14 and 15-24, and its expression in 25-65";

/// An expression ends in column 65. Later text is a comment, unless it plainly goes on from there.
fn without_remark<'a>(line: Field<'a>, report: &mut Report) -> Field<'a> {
    let columns = Columns::new(line);
    let (card, remark) = (line.slice(0, columns.bytes_in(65)), line.after(columns.bytes_in(65)).trim());
    let goes_on =
        columns.word_across(65).is_some() || remark.text.starts_with(['+', '-', '*', '/', ')', ',', '.']);
    if remark.is_empty() || goes_on || line.text.contains('\t') || report.chooses_words() {
        return line;
    }
    report.warn(shape::ignored(remark).with_help(LAYOUT));
    card
}

impl<'a> FunctionCard<'a> {
    pub(super) fn new(mut line: Line<'a>, report: &mut Report) -> Self {
        // Only a type's name may hold a `$`.
        let names_type = line.whole.text.starts_with(" T  ") && !line.free;
        line.whole = if names_type {
            Columns::new(line.whole).uncommented(1, report)
        } else {
            line.whole.uncommented(1)
        };
        let word = Strings(line.whole).take();
        // An expression may follow its code directly, as in `F+-X`.
        let is_continuation = word.text.as_bytes().get(1) == Some(&b'+') && word.text.is_char_boundary(1);
        let code_field = if is_continuation { word.slice(0, 2) } else { word };
        let code = cards::code(code_field).unwrap_or(*b"??");
        Self { code, code_field, line, rest: line.whole.following(code_field) }
    }

    /// The one name on a `T` card or a declaration.
    pub(super) fn name(&self) -> Result<Field<'a>, Diagnostic> {
        let mut name = self.rest.trim();
        if !self.line.free {
            let columns = Columns::new(self.line.whole);
            let field = columns.field(5, 14);
            let is_whole =
                columns.word_across(14).is_none() && field.text.contains('(') == field.text.contains(')');
            if field.start == name.start && (is_whole || self.code == *b"T " && field.has_blank()) {
                name = field;
            }
        }
        if name.is_empty() { Err(self.missing("a name in columns 5-14")) } else { Ok(name) }
    }

    fn missing(&self, what: &str) -> Diagnostic {
        let end = self.rest.after(self.rest.text.len());
        Diagnostic::error("syntax", format!("expected {what}")).with_help(LAYOUT).spanning(end.span())
    }

    /// The card's `count` names, and its expression.
    pub(super) fn statement(
        &self,
        count: usize,
        report: &mut Report,
    ) -> Result<([Field<'a>; 2], Field<'a>), Diagnostic> {
        let (names, expression) =
            if self.line.free { self.by_strings(count) } else { self.by_columns(count, report) };
        if names[..count].iter().any(|name| name.is_empty()) {
            return Err(
                self.missing(["a name in columns 5-14", "names in columns 5-14 and 15-24"][count - 1])
            );
        }
        Ok((names, expression))
    }

    fn by_strings(&self, count: usize) -> ([Field<'a>; 2], Field<'a>) {
        let mut strings = Strings(self.rest);
        let names = [0, 1].map(|at| if at < count { strings.take() } else { Field::default() });
        let rest = strings.rest();
        (names, rest.after(rest.text.len() - rest.text.trim_start_matches(['_', ' ', '\t']).len()))
    }

    fn by_columns(&self, count: usize, report: &mut Report) -> ([Field<'a>; 2], Field<'a>) {
        let columns = Columns::new(self.line.whole);
        let line = without_remark(self.without_sequence_number(columns), report);
        let names = [columns.field(5, 14), columns.field(15, 24)];
        let expression = line.after(columns.bytes_in(24).min(line.text.len())).trim();
        let fits = |at: usize| match at < count {
            true => !names[at].is_empty() && (!names[at].has_blank() || names[at].text.ends_with(')')),
            false => {
                names[at].is_empty() || names[at].indent == 0 && super::syntax::Name::new(names[at]).is_ok()
            }
        };
        let is_aligned = self.has_code_in_place(columns)
            && columns.field(4, 4).is_empty()
            && [14, 24].iter().all(|&edge| columns.word_across(edge).is_none());
        if line.text.len() > columns.bytes_in(65) && (report.checking || !line.text.contains('\t')) {
            let message = "this expression runs past column 65; it is read whole, but CUTEst cuts it there";
            report.warn(
                Diagnostic::warning("columns", message)
                    .spanning(line.after(columns.bytes_in(65)).trim().span()),
            );
        }
        let has_extra = names[count..].iter().any(|name| !name.is_empty());
        // A word before an expression that starts with an operator is part of that expression.
        let continues =
            has_extra && !expression.text.starts_with(|first: char| first.is_ascii_alphanumeric());
        if is_aligned && fits(0) && fits(1) && !continues {
            let extra = names[count..].iter().filter(|name| !name.is_empty());
            extra.for_each(|name| report.remark(shape::ignored(*name).with_help(LAYOUT)));
            return (names, expression);
        }
        let mut rest = line.following(self.code_field);
        let mut words = rest.words();
        let names = [0, 1].map(|at| words.next().filter(|_| at < count).unwrap_or_default());
        rest = names.iter().rfind(|name| !name.is_empty()).map_or(rest, |name| line.following(*name));
        report.warn_of_repair(line, self.code_field.span(), LAYOUT.to_owned());
        (names, rest.trim())
    }

    fn has_code_in_place(&self, columns: Columns) -> bool {
        self.line.whole.offset_of(self.rest) <= columns.bytes_in(3)
    }

    /// Punched cards were numbered from column 73.
    fn without_sequence_number(&self, columns: Columns<'a>) -> Field<'a> {
        let line = self.line.whole;
        let tail = line.after(columns.bytes_in(72)).text;
        let is_number =
            tail.len() == 8 && tail.ends_with(char::is_numeric) && !tail.contains(['+', '-', '*', '/']);
        if is_number && columns.field(66, 72).is_empty() { line.slice(0, columns.bytes_in(65)) } else { line }
    }

    /// The fields of an `R` card.
    pub(super) fn transformation(&self, report: &mut Report) -> Result<Card<'a>, Diagnostic> {
        const SHAPE: Shape = [Slot::Name, Slot::Name, Slot::Number, Slot::Optional, Slot::Number];
        let mut strings = Strings(self.rest);
        if self.line.free {
            let card = Card::new(&SHAPE, std::array::from_fn(|_| strings.take()));
            return card.report_misfits(&SHAPE, true, report).map(|()| card);
        }
        let columns = Columns::new(self.line.whole);
        let mut reading = columns::read(columns, &SHAPE, false);
        let is_shifted =
            !self.has_code_in_place(columns) || reading.card.fields.iter().any(|it| it.has_blank());
        let is_doubtful = is_shifted || reading.doubtful().is_some() || reading.remark.is_some();
        if is_doubtful && let Some(card) = words::fit(&SHAPE, self.rest.words()) {
            report.warn_of_repair(self.line.whole, self.code_field.span(), shape::layout(&SHAPE));
            return Ok(card);
        }
        reading.accept(&SHAPE, report).map(|()| reading.card)
    }
}
