//! What the names of one program unit mean.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::arithmetic::Value;
use super::builder::Operand;
use super::{Result, error};
use crate::Diagnostic;
use crate::expression::Expression;
use crate::expression::intrinsic::Type;
use crate::functions::syntax::Name;
use crate::model::Span;

/// The declared type of a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sort {
    Value(Type),
    /// With its length, unless that is `*`.
    Text(Option<u32>),
}

impl Sort {
    /// The cells that one value takes.
    pub(super) fn width(self) -> Option<u32> {
        match self {
            Self::Value(Type::Double) => Some(2),
            Self::Value(_) => Some(1),
            Self::Text(length) => length,
        }
    }
}

#[derive(Clone, Default)]
pub(super) enum Meaning {
    #[default]
    Variable,
    Constant(Value),
    TextConstant(Rc<str>),
    External,
    Intrinsic,
    /// A statement function, with its arguments.
    Formula(Rc<(Vec<Name>, Expression)>),
}

/// One dimension of an array. The default lower bound is 1; no upper bound is `*`.
pub(super) struct Bounds {
    pub(super) lower: Option<Expression>,
    pub(super) upper: Option<Expression>,
}

/// An element lies `base + Σ subscript · stride` cells from the start of its array.
pub(super) struct Shape {
    pub(super) base: Operand,
    pub(super) strides: Vec<Operand>,
    /// The cells of the whole, where that is a constant.
    pub(super) size: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Storage {
    /// The first cell. A dummy argument has none.
    pub(super) cell: Option<u32>,
    pub(super) array: u32,
    pub(super) shape: Rc<Shape>,
}

#[derive(Default)]
pub(super) struct Symbol {
    pub(super) sort: Option<Sort>,
    pub(super) bounds: Rc<[Bounds]>,
    pub(super) meaning: Meaning,
    pub(super) is_dummy: bool,
    /// `EQUIVALENCE` makes it share storage with a name of another type.
    pub(super) is_punned: bool,
    pub(super) storage: Option<Storage>,
    /// Something may give it a value: a statement, a routine that it is passed to, or shared storage.
    pub(super) is_set: bool,
    pub(super) first_read: Option<Span>,
}

#[derive(Default)]
pub(super) struct Scope {
    symbols: FxHashMap<String, Symbol>,
    /// By first letter.
    pub(super) implicit: [Option<Sort>; 26],
    /// The arguments of statement functions and the variables of implied loops, innermost last.
    pub(super) bindings: Vec<(String, Value)>,
    /// Each name in a `COMMON` statement, after its block's.
    pub(super) common: Vec<(String, Name)>,
    pub(super) equivalences: Vec<Vec<Expression>>,
}

impl Scope {
    /// A scope in which names from I to N are integers, and the others single precision.
    pub(super) fn with_implicit_types() -> Self {
        let mut implicit = [Some(Sort::Value(Type::Single)); 26];
        implicit[usize::from(b'I' - b'A')..=usize::from(b'N' - b'A')].fill(Some(Sort::Value(Type::Integer)));
        Self { implicit, ..Self::default() }
    }

    pub(super) fn symbol(&mut self, name: &Name) -> &mut Symbol {
        self.symbols.entry(name.text.clone()).or_default()
    }

    pub(super) fn sort(&mut self, name: &Name) -> Result<Sort> {
        let letter = name.text.bytes().next().unwrap_or(0).wrapping_sub(b'A');
        let implicit = self.implicit.get(usize::from(letter)).copied().flatten();
        self.symbol(name).sort.or(implicit).ok_or_else(|| {
            Diagnostic::error("undefined-name", format!("`{}` is not declared", name.text))
                .spanning(name.span)
        })
    }

    /// The type of a name that must not be a string.
    pub(super) fn value_type(&mut self, name: &Name) -> Result<Type> {
        match self.sort(name)? {
            Sort::Value(kind) => Ok(kind),
            Sort::Text(_) => Err(error(name.span, format!("`{}` cannot be a string here", name.text))),
        }
    }

    /// A warning for each variable that is read and that nothing sets, in the order of the file.
    pub(super) fn unassigned(&self) -> Vec<Diagnostic> {
        let unset = self.symbols.iter().filter(|(_, symbol)| !symbol.is_set && !symbol.is_dummy);
        let mut reads: Vec<_> = unset.filter_map(|(name, symbol)| Some((name, symbol.first_read?))).collect();
        reads.sort_by_key(|(_, span)| span.start);
        let warning = |(name, span)| {
            let message = format!("`{name}` is read but never assigned, and is taken to be 0");
            Diagnostic::warning("unassigned", message).spanning(span)
        };
        reads.into_iter().map(warning).collect()
    }

    pub(super) fn binding(&self, name: &str) -> Option<Value> {
        self.bindings.iter().rfind(|(bound, _)| bound == name).map(|&(_, value)| value)
    }
}
