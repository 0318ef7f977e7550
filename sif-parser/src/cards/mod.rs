//! Cuts text into cards, and cards into fields.

pub(crate) mod columns;
pub(crate) mod number;
pub(crate) mod shape;
pub(crate) mod words;

use crate::model::Span;

/// A piece of the source.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Field<'a> {
    pub(crate) text: &'a str,
    pub(crate) start: u32,
    /// The blanks between a field's first column and its text, which CUTEst keeps in a name.
    pub(crate) indent: u8,
}

impl<'a> Field<'a> {
    pub(crate) fn span(self) -> Span {
        Span { start: self.start, len: self.text.len() as u32 }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    /// Whether this is the keyword, in any letter case.
    pub(crate) fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    #[inline]
    pub(crate) fn slice(self, start: usize, end: usize) -> Self {
        Self { text: &self.text[start..end], start: self.start + start as u32, indent: 0 }
    }

    pub(crate) fn after(self, start: usize) -> Self {
        self.slice(start, self.text.len())
    }

    /// Where a part of this field begins in it.
    pub(crate) fn offset_of(self, part: Self) -> usize {
        (part.start - self.start) as usize
    }

    /// What follows a part of this field.
    pub(crate) fn following(self, part: Self) -> Self {
        self.after(self.offset_of(part) + part.text.len())
    }

    #[inline]
    pub(crate) fn trim(self) -> Self {
        let rest = self.text.trim_ascii_start();
        let text = rest.trim_ascii_end();
        let skipped = if text.is_empty() { 0 } else { self.text.len() - rest.len() };
        Self { text, start: self.start + skipped as u32, indent: skipped as u8 }
    }

    pub(crate) fn has_blank(self) -> bool {
        self.text.bytes().any(|byte| byte.is_ascii_whitespace())
    }

    pub(crate) fn words(self) -> impl Iterator<Item = Field<'a>> + Clone {
        self.text.split_ascii_whitespace().map(move |word| {
            let start = word.as_ptr().addr() - self.text.as_ptr().addr();
            self.slice(start, start + word.len())
        })
    }

    /// Without the comment that a word starting with `$` begins, at byte `from` or later.
    pub(crate) fn uncommented(self, from: usize) -> Self {
        let bytes = self.text.as_bytes();
        let starts_comment = |&at: &usize| {
            at >= from.max(1) && (bytes[at - 1].is_ascii_whitespace() || at == 14 || at == 39)
                || bytes[at..].starts_with(b"$-PARAMETER")
        };
        match memchr::memchr_iter(b'$', bytes).find(starts_comment) {
            Some(at) => self.slice(0, self.text[..at].trim_ascii_end().len()),
            None => self,
        }
    }

    /// Whether this would be a comment, if it did not start in column 5, where it may be a name.
    pub(crate) fn resembles_comment(self) -> bool {
        matches!(
            self.text.as_bytes(),
            [b' ', b' ', b' ', b' ', b'*' | b'$'] | [b' ', b' ', b' ', b' ', b'*' | b'$', b' ', ..]
        )
    }

    /// If the text starts with the words of `keyword`, what follows them.
    pub(crate) fn after_keyword(self, keyword: &str) -> Option<Self> {
        let mut words = self.words();
        let mut rest = self;
        for expected in keyword.split(' ') {
            let word = words.next()?;
            // CUTEst reads twelve characters of a heading, so `OBJECT BOUNDS` is one.
            let compared = if keyword.len() == 12 { word.text.get(..expected.len())? } else { word.text };
            if !compared.eq_ignore_ascii_case(expected) {
                return None;
            }
            rest = self.following(word);
        }
        Some(rest.trim())
    }
}

/// The code of a card in upper case, padded with blanks.
pub(crate) type Code = [u8; 2];

pub(crate) fn code(field: Field) -> Option<Code> {
    match field.text.as_bytes() {
        [] => Some(*b"  "),
        [only] => Some([only.to_ascii_uppercase(), b' ']),
        [first, second] => Some([first.to_ascii_uppercase(), second.to_ascii_uppercase()]),
        _ => None,
    }
}

/// A line that is neither blank nor a comment or, in free format, a part of one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a> {
    /// Without trailing blanks.
    pub(crate) whole: Field<'a>,
    pub(crate) free: bool,
}

impl<'a> Line<'a> {
    /// The blanks before the first word.
    pub(crate) fn indent(self) -> usize {
        self.whole.text.len() - self.whole.text.trim_ascii_start().len()
    }

    /// If this is the heading `keyword`, what follows it on the line.
    ///
    /// A heading belongs in column 1. One that stands alone is also known in the next three.
    pub(crate) fn heading(self, keyword: &str) -> Option<Field<'a>> {
        let indent = self.indent();
        if indent > 3 && !self.free {
            return None;
        }
        let rest = self.whole.after_keyword(keyword)?;
        let takes_name = matches!(keyword, "NAME" | "ELEMENTS" | "GROUPS") && !rest.has_blank();
        (indent == 0 || rest.is_empty() || takes_name || self.free).then_some(rest)
    }

    /// Whether to look for a heading at all. Most cards fail this quick test.
    pub(crate) fn may_be_heading(self) -> bool {
        let indent = self.indent();
        let start = self.whole.text.as_bytes().get(indent..indent + 3);
        (indent <= 3 || self.free) && start.is_some_and(|start| start.iter().all(u8::is_ascii_alphabetic))
    }
}

/// The cards of a file. It obeys `FREE FORMAT` and `FIXED FORMAT` itself.
#[derive(Clone)]
pub(crate) struct Lines<'a> {
    rest: Field<'a>,
    /// What is left of a free-format line.
    pending: Field<'a>,
    free: bool,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { rest: Field { text, start: 0, indent: 0 }, pending: Field::default(), free: false }
    }

    /// Each part of a file starts in fixed format.
    pub(crate) fn end_part(&mut self) {
        self.free = false;
        self.pending = Field::default();
    }

    /// The next line as it stands, whatever it holds.
    pub(crate) fn next_raw(&mut self) -> Option<Field<'a>> {
        (!self.rest.is_empty()).then(|| take_until(&mut self.rest, b'\n'))
    }
}

fn take_until<'a>(text: &mut Field<'a>, separator: u8) -> Field<'a> {
    let end = memchr::memchr(separator, text.text.as_bytes()).unwrap_or(text.text.len());
    let taken = text.slice(0, text.text[..end].trim_ascii_end().len());
    *text = text.after((end + 1).min(text.text.len()));
    taken
}

fn is_comment(line: Field) -> bool {
    let text = line.text.trim_ascii_start();
    // In column 5 a star or a dollar may begin a name.
    let is_name = line.text.len() - text.len() == 4;
    text.is_empty() || text.starts_with(['*', '$']) && !is_name || line.text.starts_with(['%', '#', '!'])
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        loop {
            let line = if self.pending.is_empty() {
                let whole = self.next_raw()?;
                if is_comment(whole) || self.free && whole.resembles_comment() {
                    continue;
                }
                if self.free {
                    self.pending = whole.slice(0, whole.text.find('$').unwrap_or(whole.text.len()));
                    continue;
                }
                Line { whole, free: false }
            } else {
                Line { whole: take_until(&mut self.pending, b';').trim(), free: true }
            };
            if line.may_be_heading() && line.heading("FREE FORMAT").is_some() {
                self.free = true;
            } else if line.may_be_heading() && line.heading("FIXED FORMAT").is_some() {
                self.free = false;
            } else if !line.whole.is_empty() {
                return Some(line);
            }
        }
    }
}
