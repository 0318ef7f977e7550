//! Cuts a card of MPS into fields: by its words, or by its columns where a name holds a blank.

use super::problem::Problem;
use super::section::Section;
use crate::Diagnostic;
use crate::cards::columns::Columns;
use crate::cards::{Field, number};

/// A name, and the number that goes with it.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry<'a> {
    pub(super) name: Field<'a>,
    /// Empty where the card gives no number. The value is then 0.
    pub(super) number: Field<'a>,
    pub(super) value: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Card<'a> {
    /// The kind of a row or of a bound.
    pub(super) code: Field<'a>,
    /// The row, column or vector that the card is about.
    pub(super) owner: Field<'a>,
    entries: [Entry<'a>; 2],
}

/// The bounds that need no number.
pub(super) fn is_bare_bound(code: Field) -> bool {
    ["FR", "MI", "PL", "BV", "SC"].iter().any(|bare| code.is(bare))
}

impl<'a> Card<'a> {
    /// From fields 3 to 6. `None` unless fields 4 and 6 are numbers that follow a name, or are empty.
    fn new(code: Field<'a>, owner: Field<'a>, fields: &[Field<'a>]) -> Option<Self> {
        let mut entries = [Entry::default(); 2];
        for (entry, pair) in entries.iter_mut().zip(fields.chunks(2)) {
            (entry.name, entry.number) = (pair[0], pair.get(1).copied().unwrap_or_default());
            if !entry.number.is_empty() {
                entry.value = number::real(entry.number.text).filter(|_| !entry.name.is_empty())?;
            }
        }
        Some(Self { code, owner, entries })
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.entries.into_iter().filter(|entry| !entry.name.is_empty())
    }

    /// Whether every entry names a row or column that exists.
    fn is_resolved(&self, section: Section, problem: &Problem) -> bool {
        let names = if section.lists_columns() { &problem.column_names } else { &problem.row_names };
        self.entries().all(|entry| names.find(entry.name).is_some())
    }

    /// Whether this card, which starts with `*` or `$`, is no comment.
    pub(super) fn is_meant(&self, section: Section, problem: &Problem) -> bool {
        let has_entry = self.code.is_empty() && self.entries().next().is_some();
        has_entry && (self.owner.text.len() > 1 || self.is_resolved(section, problem))
    }

    fn has_its_numbers(&self) -> bool {
        is_bare_bound(self.code) || self.entries().all(|entry| !entry.number.is_empty())
    }
}

fn by_words<'a>(text: Field<'a>, section: Section, problem: &Problem) -> Option<Card<'a>> {
    let (mut words, mut count) = ([Field::default(); 5], 0);
    for word in text.words() {
        *words.get_mut(count)? = word;
        count += 1;
    }
    let none = Field::default();
    let is_column = |name| problem.column_names.find(name).is_some();
    match (section, &words[..count]) {
        (Section::Rows, &[code, row]) => Card::new(code, row, &[]),
        (Section::Rows, _) => None,
        (Section::Bounds, &[code, column]) if is_bare_bound(code) => Card::new(code, none, &[column]),
        (Section::Bounds, &[code, vector, column])
            if is_bare_bound(code) && (is_column(column) || !is_column(vector)) =>
        {
            Card::new(code, vector, &[column])
        }
        (Section::Bounds, &[code, column, value]) => Card::new(code, none, &[column, value]),
        (Section::Bounds, &[code, vector, column, value]) => Card::new(code, vector, &[column, value]),
        (Section::Bounds, _) => None,
        (Section::RightSides | Section::Ranges, pairs) if count % 2 == 0 => Card::new(none, none, pairs),
        // A column may have no entry. In column 1 such a word is rather a misspelt heading.
        (Section::Columns, &[column]) if column.start > text.start => Card::new(none, column, &[]),
        (_, [owner, pairs @ ..]) if matches!(count, 3 | 5) => Card::new(none, *owner, pairs),
        _ => None,
    }
}

fn by_columns(text: Field<'_>, section: Section) -> Option<Card<'_>> {
    let columns = Columns::new(text);
    let (code, owner) = (columns.field(2, 3), columns.field(5, 14));
    let has_code = matches!(section, Section::Rows | Section::Bounds);
    let margins_are_clear = columns.field(1, 1).is_empty() && columns.field(4, 4).is_empty();
    if !margins_are_clear || code.is_empty() == has_code || owner.is_empty() && !section.has_vectors() {
        return None;
    }
    if section == Section::Rows {
        return Card::new(code, owner, &[]).filter(|_| columns.word_across(14).is_none());
    }
    // A number may be of any length, so it takes the columns after its field.
    let is_last = section == Section::Bounds || columns.word_across(39).is_some();
    let places: &[_] =
        if is_last { &[(15, 24), (25, 72)] } else { &[(15, 24), (25, 39), (40, 49), (50, 72)] };
    let mut fields = [Field::default(); 4];
    for (field, &(first, last)) in fields.iter_mut().zip(places) {
        *field = columns.field(first, last);
    }
    let is_split = |number: Field| number.text.trim_start_matches(['+', '-', ' ']).contains(' ');
    if columns.word_across(72).is_some() || fields[0].is_empty() || is_split(fields[1]) || is_split(fields[3])
    {
        return None;
    }
    Card::new(code, owner, &fields)
}

/// Reads the cards of one file.
#[derive(Default)]
pub(super) struct Splitter {
    /// A name with a blank has shown that the file is in fixed columns.
    is_fixed: bool,
}

impl Splitter {
    pub(super) fn split<'a>(
        &mut self,
        text: Field<'a>,
        section: Section,
        problem: &Problem,
    ) -> Option<Card<'a>> {
        // A word that starts with `$` is a name where it can be one, and else starts a comment.
        let uncommented = || {
            let is_name = |word| problem.row_names.find(word).or(problem.column_names.find(word)).is_some();
            let names = if matches!(section, Section::Rows | Section::Bounds) { 2 } else { 1 };
            let dollar =
                text.words().skip(names).find(|&word| word.text.starts_with('$') && !is_name(word))?;
            Some(text.slice(0, text.offset_of(dollar)))
        };
        let (first, second) = match section {
            Section::Rows if text.text.len() > 14 => (uncommented().unwrap_or(text), None),
            _ => (text, Some(uncommented)),
        };
        self.best_reading(first, section, problem).or_else(|| self.best_reading(second?()?, section, problem))
    }

    /// A reading whose names exist, or else any that is complete, so that its wrong name is reported.
    fn best_reading<'a>(&mut self, text: Field<'a>, section: Section, problem: &Problem) -> Option<Card<'a>> {
        let is_resolved = |card: &Card| card.is_resolved(section, problem);
        let words = by_words(text, section, problem);
        if !self.is_fixed && words.as_ref().is_some_and(is_resolved) {
            return words;
        }
        let columns = by_columns(text, section);
        if let Some(card) = columns.filter(is_resolved) {
            self.is_fixed |= card.owner.has_blank() || card.entries().any(|entry| entry.name.has_blank());
            return columns;
        }
        words.or(columns.filter(Card::has_its_numbers))
    }
}

/// The error for a card that has no reading.
pub(super) fn malformed(text: Field, section: Section) -> Diagnostic {
    let expected = match section {
        Section::Rows => "N, E, L or G, and the name of a row",
        Section::Columns => "a column, then a row and a number, once or twice",
        Section::Bounds => "a kind of bound, a vector's name, a column and a number",
        Section::RightSides | Section::Ranges => "a vector's name, then a row and a number, once or twice",
        _ => "two columns and a number",
    };
    let starts_like_number =
        |word: &Field| word.text.starts_with(|first: char| "+-.0123456789".contains(first));
    let bad_number =
        text.words().skip(2).filter(starts_like_number).find(|word| number::real(word.text).is_none());
    match bad_number {
        Some(word) => Diagnostic::error("syntax", format!("expected a number, found `{}`", word.text))
            .with_help(format!("a card here has {expected}"))
            .spanning(word.span()),
        None => Diagnostic::error("syntax", format!("expected {expected}"))
            .with_help("blanks separate the fields; a name may hold one only in columns 5-14, 15-24 or 40-49")
            .spanning(text.trim().span()),
    }
}
