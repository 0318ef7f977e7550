//! Reads a fixed-format card by its columns, and notices text that has slipped out of them.

use super::shape::{self, COLUMNS, Card, Shape, Slot};
use super::{Field, number};
use crate::Diagnostic;
use crate::model::Span;
use crate::report::Report;

/// A line addressed by column. A tab moves to the next multiple of eight.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub(crate) line: Field<'a>,
    /// Each byte is one column.
    plain: bool,
    /// Where it is plain, which of its first 64 columns are not blank.
    filled: u64,
}

/// Bit `i` is set where byte `i` is not a blank. Eight bytes are tested at once, all of them ASCII.
fn filled(bytes: &[u8]) -> u64 {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let mut padded = [b' '; 64];
    let length = bytes.len().min(64);
    padded[..length].copy_from_slice(&bytes[..length]);
    padded.as_chunks().0.iter().rev().fold(0, |mask, &chunk| {
        let flags = ((u64::from_le_bytes(chunk) ^ (EACH * 0x20)) + EACH * 0x7f) >> 7 & EACH;
        mask << 8 | flags.wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

impl<'a> Columns<'a> {
    pub(crate) fn new(line: Field<'a>) -> Self {
        let plain = line.text.is_ascii() && memchr::memchr(b'\t', line.text.as_bytes()).is_none();
        Self { line, plain, filled: if plain { filled(line.text.as_bytes()) } else { 0 } }
    }

    /// The bytes in the first `columns` columns.
    #[inline]
    pub(crate) fn bytes_in(self, columns: usize) -> usize {
        if self.plain { columns.min(self.line.text.len()) } else { self.count_bytes_in(columns) }
    }

    fn count_bytes_in(self, columns: usize) -> usize {
        let mut passed = 0;
        for (offset, character) in self.line.text.char_indices() {
            if passed >= columns {
                return offset;
            }
            passed = if character == '\t' { (passed / 8 + 1) * 8 } else { passed + 1 };
        }
        self.line.text.len()
    }

    #[inline(always)]
    pub(crate) fn field(&self, first: usize, last: usize) -> Field<'a> {
        if !self.plain || last >= 64 {
            return self.walk_to_field(first, last);
        }
        let within = self.filled & ((1 << last) - (1 << (first - 1)));
        if within == 0 {
            return Field { text: "", start: self.line.start + self.bytes_in(first - 1) as u32, indent: 0 };
        }
        let (start, end) = (within.trailing_zeros() as usize, 64 - within.leading_zeros() as usize);
        Field { indent: (start + 1 - first) as u8, ..self.line.slice(start, end) }
    }

    fn walk_to_field(&self, first: usize, last: usize) -> Field<'a> {
        let field = self.line.slice(self.bytes_in(first - 1), self.bytes_in(last)).trim();
        if self.plain { field } else { Field { indent: 0, ..field } }
    }

    /// The word that runs on from `column` into the next one.
    #[inline(always)]
    pub(crate) fn word_across(&self, column: usize) -> Option<Field<'a>> {
        if self.plain && self.filled >> (column - 1) & 3 != 3 { None } else { self.find_word_across(column) }
    }

    fn find_word_across(&self, column: usize) -> Option<Field<'a>> {
        let (bytes, cut) = (self.line.text.as_bytes(), self.bytes_in(column));
        if cut == 0 || bytes.get(cut)?.is_ascii_whitespace() || bytes[cut - 1].is_ascii_whitespace() {
            return None;
        }
        let start = bytes[..cut].iter().rposition(u8::is_ascii_whitespace).map_or(0, |blank| blank + 1);
        let length = bytes[cut..].iter().position(u8::is_ascii_whitespace).unwrap_or(bytes.len() - cut);
        Some(self.line.slice(start, cut + length))
    }

    /// The line without its comment. If a `$` that follows a blank lies inside a name, the line is read either way.
    pub(crate) fn uncommented(self, from: usize, report: &mut Report) -> Field<'a> {
        let mut text = self.line.uncommented(from);
        while let Some(dollar) = self.line.following(text).words().next() {
            let is_in = |&(first, last): &(usize, usize)| {
                let name = self.field(first, last);
                (name.start + 1..name.span().end()).contains(&dollar.start)
            };
            let is_in_name = [COLUMNS[0], COLUMNS[1], COLUMNS[3]].iter().any(is_in);
            if !is_in_name || dollar.text.starts_with("$-PARAMETER") || report.chooses_words() {
                break;
            }
            text = self.line.uncommented(self.line.offset_of(dollar) + 1);
        }
        text
    }

    fn starts_by(self, word: Field, column: usize) -> bool {
        self.line.offset_of(word) <= self.bytes_in(column - 1)
    }
}

/// A card as its columns give it.
pub(crate) struct Reading<'a> {
    pub(crate) card: Card<'a>,
    /// The first text that lies where no valid card has any. The card's words are then the better guide.
    slipped: Option<Span>,
    /// The first text that is valid where it stands, but may have slipped there.
    pub(crate) ambiguous: Option<Span>,
    /// Text that the columns take for a comment, although an empty field could be its home.
    pub(crate) remark: Option<Field<'a>>,
    /// The first field that does not fit its slot.
    pub(crate) misfit: Option<Span>,
    /// What to say if this reading stands.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// `indexed` says that names end at their `)`.
pub(crate) fn read<'a>(columns: Columns<'a>, shape: &Shape, indexed: bool) -> Reading<'a> {
    let field = |at: usize| columns.field(COLUMNS[at].0, COLUMNS[at].1);
    let mut fields = [field(0), field(1), field(2), field(3), field(4)];
    let early = columns.field(4, 4);
    if !early.is_empty() && columns.word_across(3).is_none() {
        fields[0] = columns.field(4, 14);
    }
    let card = Card::new(shape, fields);
    let mut reading =
        Reading { card, slipped: None, ambiguous: None, remark: None, misfit: None, warnings: Vec::new() };
    if let Some(word) = columns.word_across(3) {
        reading.slip(word);
    }
    for at in [0, 1, 3] {
        reading.inspect_name(columns, shape, at, indexed);
    }
    for at in [2, 4] {
        reading.inspect_number(columns, shape, at);
    }
    reading.inspect_gaps(columns, shape);
    let misfit = reading.card.misfits(shape).next();
    reading.misfit = misfit.map(|(at, _)| reading.card.fields[at].span());
    reading
}

fn differ_in_last_digits(read: f64, whole: f64) -> bool {
    (read - whole).abs() <= 1e-6 * whole.abs()
}

impl<'a> Reading<'a> {
    /// The first text that is out of its place, or does not fit it.
    pub(crate) fn doubtful(&self) -> Option<Span> {
        self.slipped.or(self.misfit)
    }

    /// Lets this reading stand, if it can.
    pub(crate) fn accept(&mut self, shape: &Shape, report: &mut Report) -> Result<(), Diagnostic> {
        if self.misfit.is_some() {
            self.card
                .report_misfits(shape, false, report)
                .map_err(|error| error.with_help(shape::layout(shape)))?;
        }
        self.warnings.drain(..).for_each(|warning| report.warn(warning.with_help(shape::layout(shape))));
        Ok(())
    }

    fn doubt(&mut self, text: Field) {
        self.slipped.get_or_insert(text.span());
    }

    fn note_ambiguity(&mut self, text: Field) {
        self.ambiguous.get_or_insert(text.span());
    }

    fn slip(&mut self, word: Field) {
        self.doubt(word);
        self.warn(word, format!("`{}` lies across the edge of a field, and is cut there", word.text));
    }

    fn warn(&mut self, text: Field, message: String) {
        self.warnings.push(Diagnostic::warning("columns", message).spanning(text.span()));
    }

    /// The two codes keep a harmless cut from hiding a grave one, since a load shows only the latter.
    fn warn_of_cut(&mut self, number: Field, fault: &str, read: f64, whole: f64) {
        let code = if differ_in_last_digits(read, whole) { "lost-digits" } else { "cut-number" };
        let message = format!("{fault}, so it is read as {read}, as in CUTEst");
        self.warnings.push(Diagnostic::warning(code, message).spanning(number.span()));
    }

    fn inspect_name(&mut self, columns: Columns<'a>, shape: &Shape, at: usize, indexed: bool) {
        let (name, (first, last)) = (self.card.fields[at], COLUMNS[at]);
        let next_is_used = shape[at + 1] != Slot::Unused;
        if name.is_empty() || shape[at] == Slot::Unused && !next_is_used {
            return;
        }
        match columns.word_across(last) {
            // A name that fills its field may touch the next one.
            Some(word) if columns.starts_by(word, first) && next_is_used => {}
            Some(word) if columns.starts_by(word, first) => {
                self.warn(word, format!("`{}` is cut to the ten {}", word.text, shape::place(at, false)));
            }
            Some(word) if indexed && at > 0 && next_is_used && self.drop_number_start(at, word) => {}
            // So may one that holds a blank.
            Some(word)
                if name.indent == 0 && columns.plain && (next_is_used || shape[at] == Slot::Unused) =>
            {
                self.note_ambiguity(word);
            }
            Some(word) => self.slip(word),
            None => {}
        }
        let name = self.card.fields[at];
        if name.has_blank() && (!columns.plain || at == 0 && !columns.field(4, 4).is_empty()) {
            self.doubt(name);
        } else if name.has_blank() {
            self.note_ambiguity(name);
        }
    }

    /// CUTEst ignores what follows the `)` of a name, even the start of a number, and problems in
    /// its collection owe their published values to that.
    fn drop_number_start(&mut self, at: usize, word: Field) -> bool {
        let name = self.card.fields[at];
        let before = name.slice(0, name.offset_of(word)).trim();
        let (Some(read), Some(whole)) = (self.card.numbers[at / 2], number::real(word.text)) else {
            return false;
        };
        if !before.text.ends_with(')') || before.has_blank() {
            return false;
        }
        self.card.fields[at] = Field { indent: name.indent, ..before };
        if read != whole {
            let fault = format!("`{}` starts before {}", word.text, shape::place(at + 1, false));
            self.warn_of_cut(word, &fault, read, whole);
        }
        true
    }

    fn inspect_number(&mut self, columns: Columns<'a>, shape: &Shape, at: usize) {
        let field = self.card.fields[at];
        if !shape[at].is_numeric() || field.is_empty() {
            return;
        }
        if field.has_blank() && field.text.trim_start_matches(['+', '-', ' ']).contains([' ', '\t']) {
            self.doubt(field);
            self.warn(field, format!("the blanks in the number `{}` are ignored", field.text));
        }
        let Some(overflow) = columns.word_across(COLUMNS[at].1) else { return };
        let end = columns.line.offset_of(overflow) + overflow.text.len();
        let written = columns.line.slice(columns.line.offset_of(field), end);
        let Some(whole) = number::real(written.text) else { return self.slip(overflow) };
        if at == 2 && end > columns.bytes_in(39) {
            self.card.fields[3] = columns.line.slice(end, end.max(columns.bytes_in(49))).trim();
        }
        self.card.fields[at] = written;
        let cut = self.card.numbers[at / 2 - 1].replace(whole);
        let Some(cut) = cut.filter(|&cut| cut != whole) else { return };
        let overrun = format!("`{}` runs past {}", written.text, shape::place(at, false));
        // The collection's published values are those of the digits that CUTEst reads.
        if written.text.len() > 12 || differ_in_last_digits(cut, whole) {
            self.card.numbers[at / 2 - 1] = Some(cut);
            self.warn_of_cut(written, &overrun, cut, whole);
        } else {
            self.warn(written, format!("{overrun}; it is read whole, but CUTEst reads {cut}"));
        }
    }

    /// Text outside the fields in use is a comment, unless an empty field could be its home.
    fn inspect_gaps(&mut self, columns: Columns<'a>, shape: &Shape) {
        let fields = self.card.fields;
        let is_vacant = |at: usize| shape[at] != Slot::Unused && fields[at].is_empty();
        let gap = columns.field(37, 39);
        let is_apart =
            !gap.is_empty() && gap.start >= fields[2].span().end() + u32::from(shape[2].is_numeric());
        if is_apart && (shape[3] != Slot::Unused || is_vacant(2)) {
            self.slip(columns.word_across(39).unwrap_or(gap));
        }
        let stray = (0..5).find(|&at| shape[at] == Slot::Unused && !fields[at].is_empty());
        if let Some(at) = stray
            && (0..5).any(is_vacant)
        {
            if is_vacant(1) { self.doubt(fields[at]) } else { self.remark = Some(fields[at]) }
        }
        // A second entry, on a card that takes one.
        let is_entry = shape[3] == Slot::Unused && !fields[3].is_empty() && !fields[3].has_blank();
        let is_bound = shape[..2] == [Slot::Vector, Slot::Name];
        if is_entry && (number::real(fields[4].text).is_some() || is_bound && fields[4].is_empty()) {
            self.warnings.push(shape::ignored(columns.field(40, 61)));
        }
        if is_vacant(2)
            && shape[3] == Slot::Optional
            && fields[3].text.contains('.')
            && number::real(fields[3].text).is_some()
        {
            self.note_ambiguity(fields[3]);
        }
        if is_vacant(4) && !columns.field(62, 72).is_empty() && !fields[3].is_empty() {
            self.remark = Some(columns.field(62, 72));
        }
    }
}
