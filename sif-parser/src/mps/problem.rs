//! The rows, columns and matrices that the cards of an MPS file define.

use rustc_hash::FxHashMap;

use super::cards::Entry;
use super::section::Matrix;
use super::unsupported;
use crate::cards::Field;
use crate::data::GroupKind;
use crate::data::entries::Entries;
use crate::model::Span;
use crate::report::Report;
use crate::{Diagnostic, Limits};

/// Names, numbered in the order of their definition.
#[derive(Default)]
pub(super) struct Names<'a> {
    numbers: FxHashMap<&'a str, u32>,
    pub(super) list: Vec<Field<'a>>,
}

/// A number, and the place that gave it.
pub(super) type Given = Option<(f64, Span)>;

pub(super) struct Row {
    pub(super) kind: GroupKind,
    pub(super) right_side: Given,
    pub(super) range: Given,
    /// The column of its latest coefficient.
    latest: Option<u32>,
}

#[derive(Default)]
pub(super) struct Column {
    pub(super) lower: Given,
    pub(super) upper: Given,
    pub(super) is_integer: bool,
    pub(super) is_binary: bool,
}

/// The entries of one quadratic section.
pub(super) struct Quadratic<'a> {
    pub(super) heading: Field<'a>,
    pub(super) matrix: Matrix,
    /// `None` for the objective.
    pub(super) row: Option<u32>,
    pub(super) entries: Vec<(u32, u32, f64)>,
}

#[derive(Default)]
pub(super) struct Problem<'a> {
    pub(super) name: Option<&'a str>,
    /// `None` where the file has no `OBJSENSE`.
    pub(super) maximize: Option<bool>,
    pub(super) objective_name: Option<Field<'a>>,
    pub(super) row_names: Names<'a>,
    pub(super) rows: Vec<Row>,
    pub(super) column_names: Names<'a>,
    pub(super) columns: Vec<Column>,
    pub(super) linear: Entries,
    pub(super) matrices: Vec<Quadratic<'a>>,
    products: usize,
    /// The columns that a later section than `COLUMNS` has defined.
    late_columns: usize,
}

impl<'a> Names<'a> {
    pub(super) fn find(&self, name: Field) -> Option<u32> {
        self.numbers.get(name.text).copied()
    }

    /// The name's number, and whether it is new.
    fn define(&mut self, name: Field<'a>) -> (u32, bool) {
        let next = self.list.len() as u32;
        let number = *self.numbers.entry(name.text).or_insert(next);
        if number == next {
            self.list.push(name);
        }
        (number, number == next)
    }

    fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.list.iter().map(|name| name.text)
    }
}

/// Sets a right-hand side, a range or a bound. A later vector fills only what is still unset.
pub(super) fn set(place: &mut Given, entry: Entry, is_later_vector: bool, report: &mut Report) {
    match *place {
        Some(_) if is_later_vector => return,
        Some((earlier, _)) if earlier != entry.value => {
            let message =
                format!("this replaces the {earlier} that an earlier card gave `{}`", entry.name.text);
            report.warn(repeated(message, entry.name));
        }
        _ => {}
    }
    *place = Some((entry.value, entry.name.span()));
}

fn repeated(message: String, name: Field) -> Diagnostic {
    Diagnostic::warning("repeated-entry", message)
        .with_help("solvers differ here; keep one card")
        .spanning(name.span())
}

fn finite(entry: Entry) -> Result<f64, Diagnostic> {
    if entry.value.is_finite() {
        return Ok(entry.value);
    }
    Err(Diagnostic::error("arithmetic", "a coefficient cannot be infinite").spanning(entry.number.span()))
}

impl<'a> Problem<'a> {
    pub(super) fn row(&self, name: Field) -> Result<u32, Diagnostic> {
        self.row_names.find(name).ok_or_else(|| {
            let error = match name.text {
                "" => Diagnostic::error("syntax", "expected the name of a row"),
                text => Diagnostic::error("undefined-name", format!("the row `{text}` is not defined")),
            };
            error.suggesting(name.text, self.row_names.texts()).spanning(name.span())
        })
    }

    pub(super) fn define_row(&mut self, code: Field, name: Field<'a>) -> Result<(), Diagnostic> {
        let kind = match code.text.as_bytes() {
            [letter] => GroupKind::of_letter(letter.to_ascii_uppercase()),
            _ => None,
        };
        if !self.row_names.define(name).1 {
            let message = format!("the row `{}` is already defined", name.text);
            return Err(Diagnostic::error("duplicate", message).spanning(name.span()));
        }
        // A row of a wrong kind is still defined, so that a check reports one fault once.
        self.rows.push(Row {
            kind: kind.unwrap_or(GroupKind::Equal),
            right_side: None,
            range: None,
            latest: None,
        });
        let message = || format!("expected N, E, L or G, found `{}`", code.text);
        kind.map(drop).ok_or_else(|| Diagnostic::error("syntax", message()).spanning(code.span()))
    }

    pub(super) fn define_column(&mut self, name: Field<'a>) -> u32 {
        // A column's cards usually follow one another.
        if self.column_names.list.last().is_some_and(|last| last.text == name.text) {
            return self.columns.len() as u32 - 1;
        }
        let (column, is_new) = self.column_names.define(name);
        if is_new {
            self.columns.push(Column::default());
        }
        column
    }

    /// A column with no coefficient may first appear in a later section, but so may a misspelt one.
    fn column(&mut self, name: Field<'a>, report: &mut Report) -> u32 {
        /// The search for a similar name is slow, so only the first few warnings have one.
        const SUGGESTIONS: usize = 10;
        self.column_names.find(name).unwrap_or_else(|| {
            self.late_columns += 1;
            let message = format!(
                "`{}` is not in the COLUMNS section, so this card makes it a new variable",
                name.text
            );
            let known = self.column_names.texts().take_while(|_| self.late_columns <= SUGGESTIONS);
            report.warn(
                Diagnostic::warning("new-variable", message)
                    .suggesting(name.text, known)
                    .spanning(name.span()),
            );
            self.define_column(name)
        })
    }

    pub(super) fn add_coefficient(
        &mut self,
        column: u32,
        entry: Entry,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let row = match self.row(entry.name) {
            Err(error) if entry.value == 0.0 && !report.checking => {
                report.warn(error.with_severity(crate::Severity::Warning));
                return Ok(());
            }
            row => row?,
        };
        if self.rows[row as usize].latest.replace(column) == Some(column) {
            let message =
                format!("this column already has a coefficient in `{}`; the two are added", entry.name.text);
            report.warn(repeated(message, entry.name));
        }
        self.linear.push(row, column, finite(entry)?);
        Ok(())
    }

    pub(super) fn set_bound(
        &mut self,
        code: Field,
        entry: Entry<'a>,
        is_later_vector: bool,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let (kind, value) = (crate::cards::code(code).unwrap_or_default(), Some(entry.value));
        let (lower, upper) = match &kind {
            b"LO" | b"LI" => (value, None),
            b"UP" | b"UI" => (None, value),
            b"FX" => (value, value),
            b"FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            b"MI" => (Some(f64::NEG_INFINITY), None),
            b"PL" => (None, Some(f64::INFINITY)),
            b"BV" => (Some(0.0), Some(1.0)),
            b"SC" | b"SI" => {
                return Err(unsupported(
                    &format!("the {} bound", code.text),
                    "semicontinuous variables",
                    code,
                ));
            }
            _ => {
                let message = format!("expected LO, UP, FX, FR, MI, PL, BV, LI or UI, found `{}`", code.text);
                return Err(Diagnostic::error("syntax", message).spanning(code.span()));
            }
        };
        let number = self.column(entry.name, report);
        let column = &mut self.columns[number as usize];
        let is_set = |place: Given, value: Option<f64>| place.is_some() && value.is_some();
        if is_later_vector && (is_set(column.lower, lower) || is_set(column.upper, upper)) {
            return Ok(());
        }
        column.is_integer |= matches!(&kind, b"LI" | b"UI");
        column.is_binary |= &kind == b"BV";
        for (place, value) in [(&mut column.lower, lower), (&mut column.upper, upper)] {
            value.into_iter().for_each(|value| set(place, Entry { value, ..entry }, is_later_vector, report));
        }
        Ok(())
    }

    pub(super) fn open_matrix(&mut self, heading: Field<'a>, matrix: Matrix, row: Option<u32>) {
        self.matrices.push(Quadratic { heading, matrix, row, entries: Vec::new() });
    }

    pub(super) fn add_product(
        &mut self,
        first: Field<'a>,
        entry: Entry<'a>,
        report: &mut Report,
    ) -> Result<(), Diagnostic> {
        let entry = (self.column(first, report), self.column(entry.name, report), finite(entry)?);
        self.matrices.last_mut().expect("a heading has opened the matrix").entries.push(entry);
        self.products += 1;
        Ok(())
    }

    /// Fails once `card`, which is the file's `count`th, has passed a limit.
    pub(super) fn enforce(&self, limits: &Limits, count: u64, card: Field) -> Result<(), Diagnostic> {
        let Limits { cards, size, entries, .. } = *limits;
        let error = if count > cards {
            Diagnostic::limit("cards", format!("the file has more than {cards} cards"))
        } else if self.rows.len().max(self.columns.len()) as u64 > size {
            Diagnostic::limit("size", format!("the file defines more than {size} rows or columns"))
        } else if (self.linear.len() + self.products) as u64 > entries {
            Diagnostic::limit("entries", format!("the problem has more than {entries} entries"))
        } else {
            return Ok(());
        };
        Err(error.spanning(card.trim().span()))
    }
}
