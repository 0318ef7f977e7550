//! The `$-PARAMETER` cards, and the values that the caller gives them.

use crate::Diagnostic;
use crate::cards::columns::Columns;
use crate::cards::{Field, number};
use crate::model::{Parameter, Span};

const MARK: &str = "$-PARAMETER";

pub(super) struct Settings(Vec<Setting>);

struct Setting {
    parameter: Parameter,
    /// The lines of its marked cards that are not commented out.
    cards: Vec<Span>,
    given: Option<f64>,
    is_set: bool,
}

impl Settings {
    pub(super) fn new(text: &str, given: &[(String, String)]) -> Result<Self, Diagnostic> {
        let mut settings = Self(Vec::new());
        let mut searched = 0;
        for mark in memchr::memmem::find_iter(text.as_bytes(), MARK) {
            let start = text[searched..mark].rfind(['\n', ';']).map_or(searched, |end| searched + end + 1);
            let is_comment =
                text[searched..mark].rsplit('\n').next().is_some_and(|line| line.starts_with('*'));
            settings.list(Field { text: &text[start..mark], start: start as u32, indent: 0 }, is_comment);
            searched = mark;
        }
        for (name, value) in given {
            settings.give(name, value)?;
        }
        Ok(settings)
    }

    fn list(&mut self, card: Field, is_comment: bool) -> Option<()> {
        let mut words = card.text.trim_start_matches('*').split_ascii_whitespace();
        let is_integer = match words.next()?.to_ascii_uppercase().as_str() {
            "IE" => true,
            "RE" => false,
            _ => return None,
        };
        let first = words.next()?;
        let (name, value) = match words.next() {
            Some(sign @ ("-" | "+")) => (first, number::real(&[sign, words.next()?].concat())),
            Some("_") => (first, number::real(words.next()?)),
            Some(value) => (first.trim_end_matches('_'), number::real(value.trim_start_matches('_'))),
            None => first.split_once('_').map(|(name, value)| (name, number::real(value)))?,
        };
        // A name may hold a blank.
        let columns = Columns::new(card);
        let is_aligned = columns.field(2, 4).text.len() == 2
            && columns.field(4, 4).is_empty()
            && columns.field(15, 24).is_empty()
            && columns.word_across(36).is_none();
        let aligned = number::real(columns.field(25, 36).text)
            .filter(|_| is_aligned && columns.field(5, 14).has_blank());
        let (name, value) = aligned.map_or((name, value), |value| (columns.field(5, 14).text, Some(value)));
        let value = value?;
        let at = self.position(name, is_integer).unwrap_or_else(|| {
            let parameter = Parameter { name: name.to_owned(), is_integer, value, listed: Vec::new() };
            self.0.push(Setting { parameter, cards: Vec::new(), given: None, is_set: false });
            self.0.len() - 1
        });
        let setting = &mut self.0[at];
        if !setting.parameter.listed.contains(&value) {
            setting.parameter.listed.push(value);
        }
        setting.cards.extend((!is_comment).then_some(card.span()));
        Some(())
    }

    fn position(&self, name: &str, is_integer: bool) -> Option<usize> {
        self.0.iter().position(|Setting { parameter, .. }| {
            parameter.name == name && parameter.is_integer == is_integer
        })
    }

    fn give(&mut self, name: &str, text: &str) -> Result<(), Diagnostic> {
        let names = || self.0.iter().map(|setting| setting.parameter.name.as_str());
        let at = names().position(|known| known == name);
        let Some(at) = at.or_else(|| names().position(|known| known.eq_ignore_ascii_case(name))) else {
            let known = match self.0.len() {
                0 => "it has none".to_owned(),
                _ => format!("it has {}", names().collect::<Vec<_>>().join(", ")),
            };
            let message = format!("the problem has no parameter `{name}`; {known}");
            return Err(Diagnostic::error("parameter", message).suggesting(name, names()));
        };
        let setting = &mut self.0[at];
        let is_integer = setting.parameter.is_integer;
        let value = number::real(text.trim()).filter(|_| !text.trim().contains(' '));
        setting.given =
            value.filter(|&value| value.is_finite() && (!is_integer || number::integer(value).is_some()));
        if setting.given.is_none() {
            let wanted =
                if is_integer { "a whole number of magnitude below 2147483648" } else { "a finite number" };
            return Err(Diagnostic::error(
                "parameter",
                format!("the parameter `{name}` takes {wanted}, not `{text}`"),
            ));
        }
        Ok(())
    }

    /// The value of an `IE` or `RE` card: the caller's, if this is a card that the caller may set.
    ///
    /// Where all of a name's marked cards are commented out, its first card stands for them.
    pub(super) fn value(&mut self, name: Field, is_integer: bool, written: f64) -> f64 {
        let Some(at) = self.position(name.text, is_integer) else { return written };
        let setting = &mut self.0[at];
        let is_marked = setting.cards.iter().any(|card| (card.start..card.end()).contains(&name.start));
        if !is_marked && (setting.is_set || !setting.cards.is_empty()) {
            return written;
        }
        setting.is_set = true;
        setting.parameter.value = setting.given.unwrap_or(written);
        setting.parameter.value
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|setting| setting.parameter.name == name)
    }

    pub(super) fn finish(self) -> Result<Vec<Parameter>, Diagnostic> {
        if let Some(unset) = self.0.iter().find(|setting| setting.given.is_some() && !setting.is_set) {
            let name = &unset.parameter.name;
            return Err(Diagnostic::error(
                "parameter",
                format!("every card of the parameter `{name}` is commented out"),
            ));
        }
        Ok(self.0.into_iter().filter(|setting| setting.is_set).map(|setting| setting.parameter).collect())
    }
}
