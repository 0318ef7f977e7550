//! Reads a card without regard to columns: by its words, or in SIF's free format.

use nom::bytes::complete::take_till;
use nom::character::complete::space0;
use nom::{IResult, Parser};

use super::shape::{Card, Fields, Shape, Slot};
use super::{Field, number};

/// The card whose fields are these words in order, if they fit the shape exactly.
pub(crate) fn fit<'a>(shape: &Shape, words: impl Iterator<Item = Field<'a>> + Clone) -> Option<Card<'a>> {
    fit_from(0, shape, words.clone())
        .or_else(|| (shape[0] == Slot::Vector).then(|| fit_from(1, shape, words))?)
}

fn fit_from<'a>(first: usize, shape: &Shape, words: impl Iterator<Item = Field<'a>>) -> Option<Card<'a>> {
    let mut words = words.peekable();
    let mut fields = Fields::default();
    for at in (first..5).filter(|&at| shape[at] != Slot::Unused) {
        let word = words.next_if(|word| !shape[at].is_numeric() || number::real(word.text).is_some());
        fields[at] = word.unwrap_or_default();
    }
    let card = Card::new(shape, fields);
    (words.next().is_none() && card.misfits(shape).next().is_none()).then_some(card)
}

/// The strings of a free-format card. Blanks end a string, and each `_` is an empty one.
pub(crate) struct Strings<'a>(pub(crate) Field<'a>);

impl<'a> Strings<'a> {
    /// The next string, which is empty at the end of the card.
    pub(crate) fn take(&mut self) -> Field<'a> {
        let ends_string = |character: char| character == '_' || character.is_ascii_whitespace();
        let parsed: IResult<&str, _> = (space0, take_till(ends_string)).parse(self.0.text);
        let (blanks, string) = parsed.map_or(("", ""), |(_, parts)| parts);
        let taken = self.0.slice(blanks.len(), blanks.len() + string.len());
        self.0 = self.0.following(taken);
        if taken.is_empty() && self.0.text.starts_with('_') {
            self.0 = self.0.after(1);
        }
        taken
    }

    pub(crate) fn rest(&self) -> Field<'a> {
        self.0.trim()
    }
}
