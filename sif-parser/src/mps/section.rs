//! The sections of an MPS file.

use crate::cards::Field;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Quadratic(Matrix),
    End,
    /// It states what sifopt cannot solve, named here for the message.
    Unsupported(&'static str),
}

/// What a quadratic section lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Matrix {
    /// One triangle of Q in ½ x'Qx.
    Triangle,
    /// All of Q in ½ x'Qx.
    Whole,
    /// All of Q in x'Qx.
    WholeUnhalved,
}

pub(super) const HEADINGS: &[(&str, Section)] = &[
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("DELAYEDROWS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::RightSides),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADOBJ", Section::Quadratic(Matrix::Triangle)),
    ("QSECTION", Section::Quadratic(Matrix::Triangle)),
    ("QUADS", Section::Quadratic(Matrix::Triangle)),
    ("QUADRATIC", Section::Quadratic(Matrix::Triangle)),
    ("HESSIAN", Section::Quadratic(Matrix::Triangle)),
    ("QMATRIX", Section::Quadratic(Matrix::Whole)),
    ("QCMATRIX", Section::Quadratic(Matrix::WholeUnhalved)),
    ("ENDATA", Section::End),
    ("SOS", Section::Unsupported("special ordered sets")),
    ("SETS", Section::Unsupported("special ordered sets")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("CSECTION", Section::Unsupported("cones")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("piecewise-linear functions")),
    ("PWLNAM", Section::Unsupported("piecewise-linear functions")),
    ("PWLCON", Section::Unsupported("piecewise-linear functions")),
    ("USERCUTS", Section::Unsupported("cuts")),
    ("MODELCUTS", Section::Unsupported("cuts")),
    ("SCENARIOS", Section::Unsupported("scenarios")),
];

#[derive(Clone, Copy)]
pub(super) struct Heading<'a> {
    pub(super) keyword: Field<'a>,
    pub(super) section: Section,
    /// What follows the keyword.
    pub(super) rest: Field<'a>,
}

impl<'a> Heading<'a> {
    /// The heading on a line that lies in the section `current`.
    ///
    /// A card of free MPS may start in column 1 with a name such as `RHS`, so the words after it decide.
    pub(super) fn of(line: Field<'a>, current: Section) -> Option<Self> {
        let keyword = line.words().next()?;
        let (rest, is_indented) = (line.following(keyword).trim(), keyword.start > line.start);
        if is_indented && !rest.is_empty() && !current.is_preamble() {
            return None;
        }
        let &(_, section) = HEADINGS.iter().find(|(known, _)| keyword.is(known))?;
        let is_heading = match section {
            _ if is_indented && current == Section::ObjectiveName => false,
            _ if rest.is_empty() || current.is_preamble() || rest.text.starts_with("$ ") => true,
            Section::Unsupported(_) => true,
            Section::Quadratic(_) => {
                rest.words().count() == 1 || line.offset_of(rest) == 14 && line.text.len() <= 24
            }
            _ => section != current && !rest.has_blank(),
        };
        is_heading.then_some(Self { keyword, section, rest })
    }
}

impl Section {
    /// Whether this section has no rows, columns or vectors on its cards.
    pub(super) fn is_preamble(self) -> bool {
        matches!(self, Self::Name | Self::Sense | Self::ObjectiveName | Self::End)
    }

    pub(super) fn has_vectors(self) -> bool {
        matches!(self, Self::RightSides | Self::Ranges | Self::Bounds)
    }

    /// Whether the entries on its cards name columns, and not rows.
    pub(super) fn lists_columns(self) -> bool {
        matches!(self, Self::Bounds | Self::Quadratic(_))
    }
}
