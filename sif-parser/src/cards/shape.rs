//! What each field of a card must hold.

use super::{Field, number};
use crate::Diagnostic;
use crate::report::Report;

/// Fields 2 to 6.
pub(crate) type Fields<'a> = [Field<'a>; 5];
pub(crate) type Shape = [Slot; 5];

/// The first and last column of fields 2 to 6.
pub(crate) const COLUMNS: [(usize, usize); 5] = [(5, 14), (15, 24), (25, 36), (40, 49), (50, 61)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Unused,
    Name,
    /// The name of a vector, which may be blank.
    Vector,
    /// A name that may be left out, together with its value.
    Optional,
    /// Nothing, or a keyword such as `'SCALE'`.
    Keyword,
    /// The value that goes with the name before it.
    Number,
    /// A number that may be left out.
    Weight,
    /// The real parameter that gives the value for field 3.
    Parameter,
}

impl Slot {
    pub(crate) fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Weight)
    }
}

/// The keywords of field 3 that take no value.
pub(crate) fn is_mark(field: Field) -> bool {
    field.text.starts_with('\'') && ["'INTEGER'", "'ZERO-ONE'", "'MARKER'"].iter().any(|mark| field.is(mark))
}

/// Why a field does not fit its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Misfit {
    NoName,
    NotNumber,
    /// CUTEst reads a blank number as 0.
    NoNumber,
    /// Text that nothing reads.
    Stray,
}

/// A card's fields, with its numbers read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Card<'a> {
    pub(crate) fields: Fields<'a>,
    /// Fields 4 and 6.
    pub(crate) numbers: [Option<f64>; 2],
}

impl<'a> Card<'a> {
    pub(crate) fn new(shape: &Shape, fields: Fields<'a>) -> Self {
        let read = |at: usize| {
            (shape[at].is_numeric() && !fields[at].is_empty())
                .then(|| number::real(fields[at].text))
                .flatten()
        };
        Self { fields, numbers: [read(2), read(4)] }
    }

    /// Whether the name that field `at` belongs to is there, and takes a value.
    fn wants_value(&self, shape: &Shape, at: usize) -> bool {
        let owner = if at == 4 { 3 } else { 1 };
        let name = self.fields[owner];
        match shape[owner] {
            Slot::Optional => !name.is_empty() && !is_mark(name) && !self.fields[1].is("'MARKER'"),
            Slot::Keyword => name.is("'SCALE'"),
            _ => true,
        }
    }

    #[inline(always)]
    fn misfit(&self, shape: &Shape, at: usize) -> Option<Misfit> {
        let field = self.fields[at];
        match shape[at] {
            Slot::Unused | Slot::Vector => None,
            Slot::Name => field.is_empty().then_some(Misfit::NoName),
            Slot::Optional => {
                (at == 3 && !field.is_empty() && self.fields[1].is_empty()).then_some(Misfit::Stray)
            }
            Slot::Keyword => (!field.is_empty() && !field.text.starts_with('\'') && !field.is("INTEGER"))
                .then_some(Misfit::Stray),
            _ if !self.wants_value(shape, at) => {
                (!field.is_empty() && !is_mark(self.fields[1])).then_some(Misfit::Stray)
            }
            Slot::Parameter => field.is_empty().then_some(Misfit::NoName),
            Slot::Weight if field.is_empty() => None,
            Slot::Number if field.is_empty() => Some(Misfit::NoNumber),
            Slot::Number | Slot::Weight => self.numbers[at / 2 - 1].is_none().then_some(Misfit::NotNumber),
        }
    }

    pub(crate) fn misfits(&self, shape: &Shape) -> impl Iterator<Item = (usize, Misfit)> {
        (0..5).filter_map(move |at| Some((at, self.misfit(shape, at)?)))
    }

    /// Fails on a misfit that CUTEst does not read either, and warns of the others.
    pub(crate) fn report_misfits(
        &self,
        shape: &Shape,
        free: bool,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let is_error = |&(_, misfit): &(usize, Misfit)| matches!(misfit, Misfit::NoName | Misfit::NotNumber);
        if let Some((at, misfit)) = self.misfits(shape).find(is_error) {
            return Err(self.explain(at, misfit, free));
        }
        self.misfits(shape).for_each(|(at, misfit)| report.warn(self.explain(at, misfit, free)));
        Ok(())
    }

    fn explain(&self, at: usize, misfit: Misfit, free: bool) -> Diagnostic {
        let (text, place) = (self.fields[at].text, place(at, free));
        match misfit {
            Misfit::NoName => Diagnostic::error("syntax", format!("expected a name in {place}")),
            Misfit::NotNumber => {
                Diagnostic::error("syntax", format!("expected a number in {place}, found `{text}`"))
            }
            Misfit::NoNumber => {
                Diagnostic::warning("blank-number", format!("there is no number in {place}, so it is 0"))
            }
            Misfit::Stray => ignored(self.fields[at]),
        }
        .spanning(self.fields[at].span())
    }
}

pub(crate) fn ignored(text: Field) -> Diagnostic {
    let warning =
        Diagnostic::warning("ignored", format!("`{}` has no meaning here, and is ignored", text.text));
    quoting_help(text.text).into_iter().fold(warning, Diagnostic::with_help).spanning(text.span())
}

/// What to say of a keyword that has the wrong quotes, or none.
pub(crate) fn quoting_help(text: &str) -> Option<String> {
    let bare = text.trim_matches(|character: char| !character.is_ascii_alphanumeric());
    let keywords = ["SCALE", "DEFAULT", "INTEGER", "ZERO-ONE", "MARKER"];
    let keyword = keywords.into_iter().find(|keyword| bare.eq_ignore_ascii_case(keyword))?;
    let quoted = format!("'{keyword}'");
    (!text.eq_ignore_ascii_case(&quoted))
        .then(|| format!("the keyword is written {quoted}, in single quotes"))
}

pub(crate) fn place(at: usize, free: bool) -> String {
    let (first, last) = COLUMNS[at];
    if free { format!("field {}", at + 2) } else { format!("columns {first}-{last}") }
}

/// Where the fields of a card belong.
pub(crate) fn layout(shape: &Shape) -> String {
    let used = (0..5).filter(|&at| shape[at] != Slot::Unused).map(|at| {
        let (first, last) = COLUMNS[at];
        format!(", a {} in {first}-{last}", if shape[at].is_numeric() { "number" } else { "name" })
    });
    format!("this card has its code in columns 2-3{}", used.collect::<String>())
}
