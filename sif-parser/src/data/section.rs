//! The sections of the data part.

use crate::cards::{Field, Line};
use crate::diagnostic::closest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    /// Between `NAME` and the first heading, where only parameters are set.
    Name,
    Sense,
    Groups,
    Variables,
    Constants,
    Ranges,
    Bounds,
    Start,
    Quadratic,
    ElementTypes,
    ElementUses,
    GroupTypes,
    GroupUses,
    ObjectiveBounds,
    End,
    /// An extension of MPS for a kind of problem that SIF cannot state.
    Unsupported,
}

pub(super) const HEADINGS: &[(&str, Section)] = &[
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("GROUPS", Section::Groups),
    ("ROWS", Section::Groups),
    ("CONSTRAINTS", Section::Groups),
    ("VARIABLES", Section::Variables),
    ("COLUMNS", Section::Variables),
    ("CONSTANTS", Section::Constants),
    ("RHS", Section::Constants),
    ("RHS'", Section::Constants),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("START POINT", Section::Start),
    ("QUADRATIC", Section::Quadratic),
    ("HESSIAN", Section::Quadratic),
    ("QUADS", Section::Quadratic),
    ("QUADOBJ", Section::Quadratic),
    ("QSECTION", Section::Quadratic),
    ("QMATRIX", Section::Quadratic),
    ("ELEMENT TYPE", Section::ElementTypes),
    ("ELEMENT USES", Section::ElementUses),
    ("GROUP TYPE", Section::GroupTypes),
    ("GROUP TYPES", Section::GroupTypes),
    ("GROUP USES", Section::GroupUses),
    ("OBJECT BOUND", Section::ObjectiveBounds),
    ("ENDATA", Section::End),
    ("OBJNAME", Section::Unsupported),
    ("QCMATRIX", Section::Unsupported),
    ("CSECTION", Section::Unsupported),
    ("SOS", Section::Unsupported),
    ("INDICATORS", Section::Unsupported),
    ("LAZYCONS", Section::Unsupported),
    ("USERCUTS", Section::Unsupported),
];

#[derive(Clone, Copy)]
pub(super) struct Heading<'a> {
    pub(super) keyword: &'static str,
    pub(super) section: Section,
    /// What follows the keyword.
    pub(super) rest: Field<'a>,
}

impl<'a> Heading<'a> {
    /// The heading on a line that lies in the section `current`.
    pub(super) fn of(line: Line<'a>, current: Section) -> Option<Self> {
        if !line.may_be_heading() {
            return None;
        }
        let heading = HEADINGS
            .iter()
            .find_map(|&(keyword, section)| Some(Self { keyword, section, rest: line.heading(keyword)? }))?;
        // In free MPS, `RHS ROW 1.0` is a card of the vector `RHS`.
        let is_card = current != Section::Name && heading.section == current && !heading.rest.is_empty();
        (!is_card || current == Section::Quadratic).then_some(heading)
    }

    /// The heading that a line in column 1 was probably meant to be.
    pub(super) fn resembling(line: Line<'a>) -> Option<Self> {
        let keyword = closest(line.whole.text, HEADINGS.iter().map(|&(keyword, _)| keyword))
            .filter(|_| line.indent() == 0)?;
        let &(_, section) = HEADINGS.iter().find(|&&(known, _)| known == keyword)?;
        Some(Self { keyword, section, rest: Field::default() })
    }
}

impl Section {
    pub(super) fn keyword(self) -> &'static str {
        HEADINGS.iter().find(|(_, section)| *section == self).map_or("", |(keyword, _)| keyword)
    }
}
