//! What a card's code means in each section, and which fields the card then has.

use super::section::Section;
use super::vectors::widened;
use crate::cards::Code;
use crate::cards::shape::{Shape, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GroupKind {
    Objective,
    Equal,
    Less,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bound {
    Lower,
    Upper,
    Fixed,
    Free,
    NoLower,
    NoUpper,
    /// MPS's `BV`, `LI` and `UI`.
    Binary,
    IntegerLower,
    IntegerUpper,
}

/// What the names on a `START POINT` card are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Started {
    Variable,
    Multiplier,
    Either,
}

/// What a name is to its element type or group type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Variable,
    Internal,
    Parameter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    /// With the second character of the code.
    Integer(u8),
    Real(u8),
    Do,
    Increment,
    EndLoop,
    EndLoops,
    Group(GroupKind),
    Combination(GroupKind),
    Variable,
    Constant,
    Range,
    Bound(Bound),
    Start(Started),
    Quadratic,
    Declare(Role),
    Type,
    Connect,
    Assign,
    Use,
    ObjectiveBound(Bound),
}

/// How a card gives its names and values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Plain,
    /// `X` and `A`: names have indices.
    Indexed,
    /// `Z`: names have indices, and field 5 names the value.
    Named,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Meaning {
    pub(super) operation: Operation,
    pub(super) style: Style,
}

/// Where in the data part a card lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Context {
    pub(super) section: Section,
    /// Of `GROUPS` and `VARIABLES`, only the second holds coefficients.
    pub(super) has_coefficients: bool,
    pub(super) in_loop: bool,
}

fn anywhere(code: Code) -> Option<Meaning> {
    let (operation, style) = match &code {
        [b'I', second] if b"ERASMD=+-*/".contains(second) => (Operation::Integer(*second), Style::Plain),
        [first @ (b'R' | b'A'), second] if b"EIASMDF=+-*/(".contains(second) => {
            (Operation::Real(*second), if *first == b'A' { Style::Indexed } else { Style::Plain })
        }
        b"DO" => (Operation::Do, Style::Plain),
        b"DI" => (Operation::Increment, Style::Plain),
        b"OD" => (Operation::EndLoop, Style::Plain),
        b"ND" => (Operation::EndLoops, Style::Plain),
        _ => return None,
    };
    Some(Meaning { operation, style })
}

impl GroupKind {
    pub(crate) fn of_letter(letter: u8) -> Option<Self> {
        Some(match letter {
            b'N' => Self::Objective,
            b'E' => Self::Equal,
            b'L' => Self::Less,
            b'G' => Self::Greater,
            _ => return None,
        })
    }

    /// The bounds on a constraint of this kind, with its constant subtracted. The objective has none.
    pub(crate) fn bounds(self, range: Option<f64>) -> Option<[f64; 2]> {
        let width = range.map_or(f64::INFINITY, |range| widened(range.abs()));
        let signed = widened(range.unwrap_or(0.0));
        match self {
            Self::Objective => None,
            Self::Greater => Some([0.0, width]),
            Self::Less => Some([0.0 - width, 0.0]),
            Self::Equal => Some([signed.min(0.0), signed.max(0.0)]),
        }
    }
}

fn bound(code: Code) -> Option<Bound> {
    Some(match &code {
        b"LO" | b"XL" | b"ZL" => Bound::Lower,
        b"UP" | b"XU" | b"ZU" => Bound::Upper,
        b"FX" | b"XX" | b"ZX" => Bound::Fixed,
        b"FR" | b"XR" => Bound::Free,
        b"MI" | b"XM" => Bound::NoLower,
        b"PL" | b"XP" => Bound::NoUpper,
        b"BV" => Bound::Binary,
        b"LI" => Bound::IntegerLower,
        b"UI" => Bound::IntegerUpper,
        _ => return None,
    })
}

impl Section {
    /// The meaning of a code here, if it has one.
    pub(super) fn meaning(self, code: Code) -> Option<Meaning> {
        if let Some(meaning) = anywhere(code) {
            return Some(meaning);
        }
        let (style, letters) = match code {
            [b'X', letter] => (Style::Indexed, [letter, b' ']),
            [b'Z', letter] => (Style::Named, [letter, b' ']),
            _ => (Style::Plain, code),
        };
        // Files put a group's kind on the cards for its constant, and CUTEst passes over it.
        let is_bare =
            letters[0] == b' ' || style != Style::Plain && GroupKind::of_letter(letters[0]).is_some();
        let operation = match (self, &letters) {
            (Self::Groups, [letter, b' ']) => Operation::Group(GroupKind::of_letter(*letter)?),
            (Self::Groups, [b'D', letter]) => Operation::Combination(GroupKind::of_letter(*letter)?),
            (Self::Variables, _) if is_bare => Operation::Variable,
            (Self::Constants, _) if is_bare => Operation::Constant,
            (Self::Ranges, _) if is_bare => Operation::Range,
            (Self::Quadratic, _) if is_bare => Operation::Quadratic,
            (Self::Bounds, _) => Operation::Bound(bound(code)?),
            (Self::Start, b"  ") => Operation::Start(Started::Either),
            (Self::Start, b"V ") => Operation::Start(Started::Variable),
            (Self::Start, b"M ") => Operation::Start(Started::Multiplier),
            (Self::ElementTypes, b"EV") | (Self::GroupTypes, b"GV") => Operation::Declare(Role::Variable),
            (Self::ElementTypes, b"EP") | (Self::GroupTypes, b"GP") => Operation::Declare(Role::Parameter),
            (Self::ElementTypes, b"IV") => Operation::Declare(Role::Internal),
            (Self::ElementUses | Self::GroupUses, b"T ") => Operation::Type,
            (Self::ElementUses | Self::GroupUses, b"P ") => Operation::Assign,
            (Self::ElementUses, b"V ") => Operation::Connect,
            (Self::GroupUses, b"E ") => Operation::Use,
            (Self::ObjectiveBounds, _) => Operation::ObjectiveBound(
                bound(code).filter(|bound| matches!(bound, Bound::Lower | Bound::Upper))?,
            ),
            _ => return None,
        };
        Some(Meaning { operation, style })
    }

    /// The codes of this section, for a message.
    pub(super) fn codes(self) -> &'static str {
        match self {
            Self::Groups => "N, E, L or G, alone or after X, Z or D",
            Self::Variables | Self::Constants | Self::Ranges | Self::Quadratic => "a blank, X or Z",
            Self::Bounds => "LO, UP, FX, FR, MI, PL, XL, XU, XX, XR, XM, XP, ZL, ZU, ZX, BV, LI or UI",
            Self::Start => "a blank, V or M, alone or after X or Z",
            Self::ElementTypes => "EV, IV or EP",
            Self::ElementUses => "T, XT, V, ZV, P, XP or ZP",
            Self::GroupTypes => "GV or GP",
            Self::GroupUses => "T, XT, E, XE, ZE, P, XP or ZP",
            Self::ObjectiveBounds => "LO, UP, XL, XU, ZL or ZU",
            Self::Name | Self::Sense | Self::End | Self::Unsupported => "IE, RE or another parameter code",
        }
    }
}

impl Meaning {
    /// Whether the card may have only its first name, which it then announces.
    pub(super) fn may_stand_alone(self) -> bool {
        use Operation::*;
        matches!(self.operation, Constant | Range | Start(_) | Quadratic | Declare(_) | Assign | Use)
    }

    pub(super) fn shape(self, context: Context) -> Shape {
        use Operation as O;
        use Slot::{Keyword, Name, Number, Optional, Parameter, Unused as __, Vector, Weight};
        let shape = match self.operation {
            O::Integer(b'E') | O::Real(b'E') => [Name, __, Number, __, __],
            O::Integer(b'R' | b'=') | O::Real(b'I' | b'=') | O::Increment | O::Type => {
                return [Name, Name, __, __, __];
            }
            O::Integer(b'A'..=b'Z') | O::Real(b'A'..=b'Z') => [Name, Name, Number, __, __],
            O::Integer(_) | O::Real(_) | O::Do | O::Connect => return [Name, Name, __, Name, __],
            O::EndLoop => [Vector, __, __, __, __],
            O::EndLoops => [__; 5],
            O::Group(_) | O::Variable if context.has_coefficients => {
                [Name, Optional, Number, Optional, Number]
            }
            O::Group(_) | O::Variable => [Name, Keyword, Number, __, __],
            O::Combination(_) | O::Quadratic | O::Assign => [Name, Name, Number, Optional, Number],
            O::Constant | O::Range | O::Start(_) => [Vector, Name, Number, Optional, Number],
            O::Bound(Bound::Free | Bound::NoLower | Bound::NoUpper | Bound::Binary) => {
                [Vector, Name, Weight, __, __]
            }
            O::Bound(_) => [Vector, Name, Number, __, __],
            O::Declare(_) => [Name, Name, __, Optional, __],
            O::Use => [Name, Name, Weight, Optional, Weight],
            O::ObjectiveBound(_) => [Vector, __, Number, __, __],
        };
        if self.style == Style::Named { [shape[0], shape[1], __, Parameter, __] } else { shape }
    }
}
