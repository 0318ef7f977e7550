//! Tables of names, built for loops that make and find millions of them.
//!
//! `X(I,J)` with I = 2 and J = 17 is the name `X2,17`, however it is reached. Names that differ
//! only in a last digit share a page, here `X2,1`, and each card remembers the page that it used.
//! So a loop spells a page's name once in ten passes, and seldom needs the hash table to find it.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::cards::Field;
use crate::model::Span;
use crate::ragged::Ragged;

pub(super) const NONE: u32 = u32::MAX;

/// A place for each last digit, and one for the name that is the page's own.
const PAGE: usize = 11;
const UNNUMBERED: usize = 10;

/// Places are counted in 32 bits, and each name may have a page to itself.
pub(super) const MOST_NAMES: u64 = u32::MAX as u64 / PAGE as u64 - 1;

/// A name on a card, whose indices are integer parameters.
#[derive(Clone, Debug)]
pub(super) struct Reference<'a> {
    pub(super) field: Field<'a>,
    /// The name of the page, or what comes before the indices.
    stem: &'a str,
    /// The slots of the indices.
    slots: [u32; 3],
    count: u8,
    /// For a name with no index, its place on its page.
    digit: u8,
    /// The page last used, and the step to it from the one before, which a loop tends to repeat.
    page: u32,
    stride: u32,
    /// The indices that name that page.
    page_indices: [i32; 3],
}

impl<'a> Reference<'a> {
    pub(super) fn new(field: Field<'a>, stem: &'a str, indices: &[u32]) -> Self {
        let mut slots = [0; 3];
        slots[..indices.len()].copy_from_slice(indices);
        let (stem, digit) = match stem.as_bytes().last() {
            Some(last @ b'0'..=b'9') if indices.is_empty() => (&stem[..stem.len() - 1], last - b'0'),
            _ => (stem, UNNUMBERED as u8),
        };
        let count = indices.len() as u8;
        Self { field, stem, slots, count, digit, page: NONE, stride: 0, page_indices: [0; 3] }
    }

    /// The same name, for use with another table.
    pub(super) fn fresh(&self) -> Self {
        Self { page: NONE, stride: 0, ..*self }
    }

    pub(super) fn indices(&self) -> &[u32] {
        &self.slots[..usize::from(self.count)]
    }

    /// The name that this stands for now.
    pub(super) fn spelling(&self, integers: &[i32]) -> String {
        let indices: Vec<_> =
            self.indices().iter().map(|&slot| integers[slot as usize].to_string()).collect();
        let digit = char::from_digit(self.digit.into(), 10).map(String::from).unwrap_or_default();
        [self.stem, &digit, &indices.join(",")].concat()
    }

    /// The indices that name the page, and the place on it.
    #[inline(always)]
    fn split(&self, integers: &[i32]) -> ([i32; 3], usize) {
        let value = |at: usize| integers[self.slots[at] as usize];
        let (first, second, last) = match self.count {
            0 => return ([0; 3], self.digit.into()),
            1 => (0, 0, value(0)),
            2 => (value(0), 0, value(1)),
            _ => (value(0), value(1), value(2)),
        };
        // The pages of -1 to -9 and of 0 to 9 differ, so a negative quotient is moved down by one.
        ([first, second, last / 10 - i32::from(last < 0)], (last.unsigned_abs() % 10) as usize)
    }

    fn spell_page(&self, [first, second, tens]: [i32; 3], text: &mut Vec<u8>) {
        text.clear();
        text.extend_from_slice(self.stem.as_bytes());
        let mut digits = itoa::Buffer::new();
        for index in [first, second].into_iter().take(usize::from(self.count).saturating_sub(1)) {
            text.extend_from_slice(digits.format(index).as_bytes());
            text.push(b',');
        }
        match tens {
            0 => {}
            -1 => text.push(b'-'),
            _ => text.extend_from_slice(digits.format(tens + i32::from(tens < 0)).as_bytes()),
        }
    }
}

/// Names, numbered in the order of their first definition.
#[derive(Default)]
pub(super) struct Names {
    pages: Ragged<u8>,
    /// Each page, with half of its name's hash so that growing the table reads no name.
    by_name: HashTable<(u32, u32)>,
    /// [`PAGE`] places for each page, holding a name's number or [`NONE`].
    numbers: Vec<u32>,
    /// Each name's place in `numbers`.
    places: Vec<u32>,
    /// Where in the source each name was defined.
    origins: Vec<u32>,
    /// The names that were defined with leading blanks, ascending.
    indents: Vec<(u32, u8)>,
    spelling: Vec<u8>,
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Names {
    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    #[inline(always)]
    pub(super) fn find(&mut self, name: &mut Reference, integers: &[i32]) -> Option<u32> {
        let number = self.place(name, integers, false).map(|place| self.numbers[place])?;
        (number != NONE).then_some(number)
    }

    /// The name's number, and whether it is new.
    #[inline(always)]
    pub(super) fn define(&mut self, name: &mut Reference, integers: &[i32]) -> (u32, bool) {
        let place = self.place(name, integers, true).expect("a missing page is added");
        let is_new = self.numbers[place] == NONE;
        if is_new {
            self.numbers[place] = self.places.len() as u32;
            self.places.push(place as u32);
            self.origins.push(name.field.start);
            if name.field.indent > 0 {
                self.indents.push((self.numbers[place], name.field.indent));
            }
        }
        (self.numbers[place], is_new)
    }

    #[inline(always)]
    fn place(&mut self, name: &mut Reference, integers: &[i32], add: bool) -> Option<usize> {
        let (indices, digit) = name.split(integers);
        let [first, second, tens] = name.page_indices;
        if name.page == NONE || indices[2] != tens || indices[0] != first || indices[1] != second {
            self.turn_page(name, indices, add)?;
        }
        Some(name.page as usize * PAGE + digit)
    }

    fn turn_page(&mut self, name: &mut Reference, indices: [i32; 3], add: bool) -> Option<()> {
        name.spell_page(indices, &mut self.spelling);
        let guess = name.page.wrapping_add(name.stride);
        let is_spelt = |page: u32| self.pages[page as usize] == *self.spelling;
        let page = if (guess as usize) < self.pages.len() && is_spelt(guess) {
            guess
        } else {
            let hash = FxBuildHasher.hash_one(&self.spelling) as u32;
            match self.by_name.find(widen(hash), |&(page, known)| known == hash && is_spelt(page)) {
                Some(&(page, _)) => page,
                None if add => self.add_page(hash),
                None => return None,
            }
        };
        (name.stride, name.page, name.page_indices) = (page.wrapping_sub(name.page), page, indices);
        Some(())
    }

    fn add_page(&mut self, hash: u32) -> u32 {
        let page = self.pages.len() as u32;
        self.pages.push(self.spelling.iter().copied());
        self.numbers.extend([NONE; PAGE]);
        self.by_name.insert_unique(widen(hash), (page, hash), |&(_, hash)| widen(hash));
        page
    }

    fn bytes(&self, number: u32) -> impl Iterator<Item = u8> {
        let place = self.places[number as usize] as usize;
        let digit = (place % PAGE != UNNUMBERED).then_some(b'0' + (place % PAGE) as u8);
        self.pages[place / PAGE].iter().copied().chain(digit)
    }

    pub(super) fn name(&self, number: u32) -> String {
        String::from_utf8_lossy(&self.bytes(number).collect::<Vec<_>>()).into_owned()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = String> {
        (0..self.len() as u32).map(|number| self.name(number))
    }

    pub(super) fn origin(&self, number: u32) -> Span {
        Span { start: self.origins[number as usize], len: 0 }
    }

    /// The names that keep leading blanks.
    pub(super) fn indented(&self) -> impl Iterator<Item = u32> {
        self.indents.iter().map(|&(number, _)| number)
    }

    /// The names of these ascending numbers, as CUTEst gives them.
    pub(super) fn list(&self, numbers: impl Iterator<Item = u32>) -> Ragged<u8> {
        let mut list = Ragged::default();
        for number in numbers {
            match self.indents.binary_search_by_key(&number, |&(number, _)| number) {
                Ok(at) => {
                    list.push(std::iter::repeat_n(b' ', self.indents[at].1.into()).chain(self.bytes(number)))
                }
                Err(_) => list.push(self.bytes(number)),
            }
        }
        list
    }
}
