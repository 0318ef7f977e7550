//! Text after the `)` of a name. CUTEst drops it, so `U(I)SQ` is `U(I)`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::operation::Operation;
use super::section::Section;
use crate::cards::shape::{self, Card};
use crate::report::Report;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Table {
    Reals,
    Variables,
    Groups,
    Elements,
}

/// The suffix that each array was first defined with.
#[derive(Default)]
pub(super) struct Suffixes<'a> {
    first: FxHashMap<(Table, &'a str), &'a str>,
    /// The stems and suffixes that some table has.
    defined: FxHashSet<(&'a str, &'a str)>,
}

impl<'a> Suffixes<'a> {
    /// A suffix is harmless if it is part of an array's only spelling. Else two names have become one.
    pub(super) fn inspect(
        &mut self,
        operation: Operation,
        section: Section,
        card: &Card<'a>,
        report: &mut Report,
    ) {
        let defined_in = match operation {
            Operation::Real(_) => Some(Table::Reals),
            Operation::Variable => Some(Table::Variables),
            Operation::Group(_) => Some(Table::Groups),
            _ => (section == Section::ElementUses).then_some(Table::Elements),
        };
        for (at, table) in [(0, defined_in), (1, None), (3, None)] {
            let name = card.fields[at];
            let Some((stem, rest)) = name.text.split_once('(') else { continue };
            let Some((_, text)) = rest.split_once(')') else { continue };
            let suffix = name.after(name.text.len() - text.len());
            let is_harmless = match table {
                Some(table) => *self.first.entry((table, stem)).or_insert(text) == text,
                None => text.is_empty() || self.defined.contains(&(stem, text)),
            };
            if is_harmless && !text.is_empty() {
                self.defined.insert((stem, text));
            }
            let warning = |text| shape::ignored(text).with_help("a name ends at its `)`");
            match (is_harmless, text) {
                (true, "") => {}
                (true, _) => report.remark(warning(suffix.trim())),
                (false, "") => {
                    let first = table.map_or("", |table| self.first[&(table, stem)]);
                    let message = format!("`{}` is the same name as `{}{first}`", name.text, name.text);
                    let warning =
                        crate::Diagnostic::warning("ignored", message).with_help("a name ends at its `)`");
                    report.warn(warning.spanning(name.span()));
                }
                (false, _) => report.warn(warning(suffix.trim())),
            }
        }
    }
}
