//! Fortran's types and intrinsic functions, in terms of the graph's operations.

use crate::graph::{Binary, Unary};

/// The numeric types are in the order of promotion: mixed operands take the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Type {
    Integer,
    Single,
    Double,
    Logical,
}

impl Type {
    /// What turns the exact result of an operation into a value of this type.
    pub(crate) fn rounding(self) -> Option<Unary> {
        match self {
            Self::Integer => Some(Unary::Trunc),
            Self::Single => Some(Unary::Single),
            Self::Double | Self::Logical => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// One argument, which only changes its type.
    Convert,
    Unary(Unary),
    Binary(Binary),
    /// Two arguments or more, from left to right.
    Fold(Binary),
    /// `DIM`: `max(a - b, 0)`.
    PositiveDifference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Intrinsic {
    pub(crate) action: Action,
    /// `None` where the result has the type of the arguments.
    pub(crate) result: Option<Type>,
    /// The least type that the arguments are promoted to.
    pub(crate) least: Type,
}

/// The numeric functions of table 5 in ANSI X3.9-1978, with their generic and specific names.
const INTRINSICS: &[(&str, Action, Option<Type>, Type)] = {
    use Action::{Binary as Two, Convert, Fold, PositiveDifference, Unary as One};
    use Type::{Double, Integer, Single};
    &[
        ("INT IFIX IDINT", Convert, Some(Integer), Integer),
        ("REAL FLOAT SNGL", Convert, Some(Single), Integer),
        ("DBLE DFLOAT", Convert, Some(Double), Integer),
        ("AINT DINT", One(Unary::Trunc), None, Single),
        ("ANINT DNINT", One(Unary::Round), None, Single),
        ("NINT IDNINT", One(Unary::Round), Some(Integer), Single),
        ("ABS IABS DABS", One(Unary::Abs), None, Integer),
        ("MOD AMOD DMOD", Two(Binary::Rem), None, Integer),
        ("SIGN ISIGN DSIGN", Two(Binary::CopySign), None, Integer),
        ("DIM IDIM DDIM", PositiveDifference, None, Integer),
        ("DPROD", Two(Binary::Mul), None, Double),
        ("MAX MAX0 AMAX1 DMAX1", Fold(Binary::Max), None, Integer),
        ("MIN MIN0 AMIN1 DMIN1", Fold(Binary::Min), None, Integer),
        ("AMAX0", Fold(Binary::Max), Some(Single), Integer),
        ("AMIN0", Fold(Binary::Min), Some(Single), Integer),
        ("MAX1", Fold(Binary::Max), Some(Integer), Single),
        ("MIN1", Fold(Binary::Min), Some(Integer), Single),
        ("SQRT DSQRT", One(Unary::Sqrt), None, Single),
        ("EXP DEXP", One(Unary::Exp), None, Single),
        ("LOG ALOG DLOG", One(Unary::Log), None, Single),
        ("LOG10 ALOG10 DLOG10", One(Unary::Log10), None, Single),
        ("SIN DSIN", One(Unary::Sin), None, Single),
        ("COS DCOS", One(Unary::Cos), None, Single),
        ("TAN DTAN", One(Unary::Tan), None, Single),
        ("ASIN DASIN", One(Unary::Asin), None, Single),
        ("ACOS DACOS", One(Unary::Acos), None, Single),
        ("ATAN DATAN", One(Unary::Atan), None, Single),
        ("ATAN2 DATAN2", Two(Binary::Atan2), None, Single),
        ("SINH DSINH", One(Unary::Sinh), None, Single),
        ("COSH DCOSH", One(Unary::Cosh), None, Single),
        ("TANH DTANH", One(Unary::Tanh), None, Single),
    ]
};

impl Intrinsic {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let &(_, action, result, least) =
            INTRINSICS.iter().find(|(names, ..)| names.split(' ').any(|known| known == name))?;
        Some(Self { action, result, least })
    }

    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        INTRINSICS.iter().flat_map(|(names, ..)| names.split(' '))
    }

    /// If `count` is the wrong number of arguments, the right one in words.
    pub(crate) fn wanted_arguments(self, count: usize) -> Option<&'static str> {
        match self.action {
            Action::Convert | Action::Unary(_) => (count != 1).then_some("one argument"),
            Action::Binary(_) | Action::PositiveDifference => (count != 2).then_some("two arguments"),
            Action::Fold(_) => (count < 2).then_some("two arguments or more"),
        }
    }
}
