//! A section uses the first vector that it names. Is another an alternative to it, or a slip?

use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::{Bound, Operation, Started};
use super::section::Section;
use crate::Diagnostic;
use crate::cards::Field;
use crate::report::Report;

const DEFAULT: &str = "'DEFAULT'";

/// A name as it is written, and which of its two values is set: the lower or the upper bound,
/// the start or the multiplier.
type Entry<'a> = (&'a str, Side);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Side {
    First,
    Second,
}

#[derive(Default)]
pub(super) struct Vectors<'a> {
    sections: Vec<Choice<'a>>,
    /// The last vector that was passed over.
    skipped: Option<(Section, &'a str)>,
}

/// The vectors of one section.
struct Choice<'a> {
    section: Section,
    first: &'a str,
    entries: Vec<Entry<'a>>,
    others: FxHashMap<&'a str, Other<'a>>,
}

struct Other<'a> {
    name: Field<'a>,
    cards: usize,
    entries: Vec<Entry<'a>>,
}

/// `ROSEBNR` for `ROSENBR` is a slip of the hand. `STARTB` beside `STARTA` is an alternative.
fn is_misspelling(name: &str, first: &str) -> bool {
    let shared = name.bytes().zip(first.bytes()).take_while(|(a, b)| a == b).count();
    let longer = name.len().max(first.len());
    shared + 1 < longer && longer < 64 && strsim::osa_distance(name, first) == 1
}

fn sides(operation: Operation) -> &'static [Side] {
    match operation {
        Operation::Bound(Bound::Fixed | Bound::Free | Bound::Binary) | Operation::Start(Started::Either) => {
            &[Side::First, Side::Second]
        }
        Operation::Bound(Bound::Upper | Bound::NoUpper | Bound::IntegerUpper)
        | Operation::Start(Started::Multiplier) => &[Side::Second],
        Operation::ObjectiveBound(_) => &[],
        _ => &[Side::First],
    }
}

fn unused(name: Field, first: &str) -> Diagnostic {
    let message =
        format!("the vector `{}` is ignored: only a section's first, `{first}`, is used", name.text);
    Diagnostic::warning("unused-vector", message)
        .with_help(format!("if these cards belong with the first, call their vector `{first}` too"))
        .spanning(name.span())
}

impl<'a> Vectors<'a> {
    /// Whether a card of this vector is used.
    pub(super) fn admit(&mut self, section: Section, name: Field<'a>, report: &mut Report) -> bool {
        let Some(&Choice { first, .. }) = self.sections.iter().find(|known| known.section == section) else {
            self.sections.push(Choice {
                section,
                first: name.text,
                entries: Vec::new(),
                others: FxHashMap::default(),
            });
            return true;
        };
        // In CUTEst a vector of bounds or starting values ends where another begins.
        let has_ended = self.skipped.is_some_and(|(skipped, _)| skipped == section)
            && matches!(section, Section::Bounds | Section::Start);
        if name.text == first && has_ended {
            let message = format!(
                "the vector `{first}` ended where another began, so this card is ignored, as in CUTEst"
            );
            report.warn(Diagnostic::warning("ignored", message).spanning(name.span()));
            return false;
        }
        if name.text == first {
            return true;
        }
        if self.skipped.replace((section, name.text)) != Some((section, name.text)) {
            let is_slip = name.is(first) || name.is_empty() || is_misspelling(name.text, first);
            if report.checking || section != Section::ObjectiveBounds && is_slip {
                report.warn(unused(name, first));
            }
        }
        false
    }

    /// Notes what a card sets, whether or not it is used.
    pub(super) fn record(
        &mut self,
        section: Section,
        vector: Field<'a>,
        operation: Operation,
        names: impl Iterator<Item = Field<'a>>,
    ) {
        let Some(choice) = self.sections.iter_mut().find(|known| known.section == section) else { return };
        let entries = if vector.text == choice.first {
            &mut choice.entries
        } else {
            let other = choice.others.entry(vector.text).or_insert(Other {
                name: vector,
                cards: 0,
                entries: Vec::new(),
            });
            other.cards += 1;
            &mut other.entries
        };
        for name in names.filter(|name| !name.is_empty()) {
            let text = if name.is(DEFAULT) { DEFAULT } else { name.text };
            entries.extend(sides(operation).iter().map(|&side| (text, side)));
        }
    }

    /// An alternative gives other values for what the first vector sets. One that does not was meant to add to it.
    pub(super) fn warn_of_slips(&self, report: &mut Report) {
        for choice in self.sections.iter().filter(|choice| !choice.others.is_empty()) {
            let set: FxHashSet<_> = choice.entries.iter().copied().collect();
            let sweeping = sweeping_sides(&choice.entries);
            let is_alternative = |other: &&Other| {
                other.entries.is_empty()
                    || other.entries.iter().any(|entry| set.contains(entry))
                    || choice.section == Section::Start && other.is_another_start(&sweeping)
            };
            let mut slips: Vec<_> = choice.others.values().filter(|other| !is_alternative(other)).collect();
            slips.sort_by_key(|other| other.name.start);
            slips.iter().for_each(|other| report.warn(unused(other.name, choice.first)));
        }
    }
}

/// The sides on which a default or a name with indices may reach any entry.
fn sweeping_sides(entries: &[Entry]) -> FxHashSet<Side> {
    entries.iter().filter(|(name, _)| *name == DEFAULT || name.contains('(')).map(|&(_, side)| side).collect()
}

impl Other<'_> {
    /// Starting points are often spelt differently: one by a loop or a default, one name by name.
    fn is_another_start(&self, swept_by_first: &FxHashSet<Side>) -> bool {
        sweeping_sides(&self.entries).contains(&Side::First)
            || self.cards > 1 && self.entries.iter().any(|(_, side)| swept_by_first.contains(side))
    }
}
