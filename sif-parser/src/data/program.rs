//! The small program that data cards are compiled to.
//!
//! A card becomes a step that selects a variable, a group or an element, and a step for each of
//! its entries. Integer parameters, and integers written on cards, are slots.

use super::names::Reference;
use super::operation::{Bound, GroupKind, Role, Started};
use crate::cards::Field;
use crate::graph::Unary;
use crate::model::Span;

#[derive(Debug)]
pub(super) struct Instruction<'a> {
    pub(super) step: Step<'a>,
    /// The card, for an error that has no narrower place.
    pub(super) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Debug)]
pub(super) enum Value<'a> {
    Number(f64),
    Real(Reference<'a>),
    Integer(u32),
}

/// An element or a group: the two things that have a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Typed {
    Element,
    Group,
}

/// A variable or a parameter of a type, on a card that may meet several types.
#[derive(Debug)]
pub(super) struct Local<'a> {
    pub(super) name: Field<'a>,
    pub(super) role: Role,
    /// The type last met, and the name's position in it.
    pub(super) last: Option<(u32, usize)>,
}

/// `None` stands for `'DEFAULT'`.
pub(super) type OrDefault<'a> = Option<Reference<'a>>;

#[derive(Debug)]
pub(super) enum Step<'a> {
    Loop(Loop<'a>),
    Nothing,
    /// What a step becomes once a check has reported it.
    Failed,

    Integer {
        target: u32,
        arithmetic: Arithmetic,
        left: u32,
        right: u32,
    },
    Truncate {
        target: u32,
        value: Value<'a>,
    },
    Real {
        target: Reference<'a>,
        value: Value<'a>,
    },
    RealArithmetic {
        target: Reference<'a>,
        arithmetic: Arithmetic,
        left: Value<'a>,
        right: Value<'a>,
    },
    RealFunction {
        target: Reference<'a>,
        function: Unary,
        argument: Value<'a>,
    },

    DefineVariable(Reference<'a>),
    DefineGroup(Reference<'a>, GroupKind),
    /// With the type of a `T` card.
    DefineElement(Reference<'a>, Option<u32>),
    SelectVariable(Reference<'a>),
    SelectGroup(Reference<'a>),

    /// A coefficient of the selected group.
    RowEntry(Reference<'a>, Value<'a>),
    /// A coefficient of the selected variable.
    ColumnEntry(Reference<'a>, Value<'a>),
    /// A multiple of another group, in the selected one.
    Combine(Reference<'a>, Value<'a>),
    QuadraticEntry(Reference<'a>, Value<'a>),
    GroupScale(Value<'a>),
    VariableScale(Value<'a>),
    MarkInteger,
    MarkZeroOne,
    Constant(OrDefault<'a>, Value<'a>),
    Range(OrDefault<'a>, Value<'a>),
    Bound(Bound, OrDefault<'a>, Value<'a>),
    Start(Started, OrDefault<'a>, Value<'a>),
    ObjectiveBound(Bound, Value<'a>),

    DefaultType(Typed, u32),
    GroupType(u32),
    Connect(Local<'a>, Reference<'a>),
    Assign(Typed, Local<'a>, Value<'a>),
    Use(Reference<'a>, Value<'a>),
}

#[derive(Debug)]
pub(super) struct Loop<'a> {
    pub(super) name: Field<'a>,
    /// The slots of the index, and of its first value, last value and step.
    pub(super) index: u32,
    pub(super) first: u32,
    pub(super) last: u32,
    pub(super) step: u32,
    pub(super) body: Vec<Instruction<'a>>,
    /// The cards of one pass, those of inner loops aside.
    pub(super) cards: u64,
}

impl Loop<'_> {
    /// How often the body runs. 0 where the step is 0.
    pub(super) fn passes(&self, integers: &[i32]) -> u64 {
        let [first, last, step] =
            [self.first, self.last, self.step].map(|slot| i64::from(integers[slot as usize]));
        (last - first + step).checked_div(step).unwrap_or(0).max(0) as u64
    }
}
