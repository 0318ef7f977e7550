//! The cards of an `ELEMENTS` or `GROUPS` part, parsed but not yet given a meaning.

use rustc_hash::FxHashSet;

use crate::Diagnostic;
use crate::cards::Field;
use crate::expression::Expression;
use crate::model::{Internal, Span};

/// A name in upper case, and where it stands.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Name {
    pub(crate) fn new(field: Field) -> Result<Self, Diagnostic> {
        let is_inner = |character: char| character.is_ascii_alphanumeric() || character == '_';
        if !field.text.starts_with(|first: char| first.is_ascii_alphabetic())
            || !field.text.chars().all(is_inner)
        {
            let message = format!(
                "expected a Fortran name, a letter and then letters or digits, found `{}`",
                field.text
            );
            return Err(Diagnostic::error("syntax", message).spanning(field.span()));
        }
        Ok(Self { text: field.text.to_ascii_uppercase(), span: field.span() })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    /// The `TEMPORARIES` cards. An external function has two: its type, and [`Declared::External`].
    pub(crate) declarations: Vec<Declaration>,
    /// The `GLOBALS` cards, all of them [`Target::Temporary`].
    pub(crate) globals: Vec<Statement>,
    pub(crate) definitions: Vec<Definition>,
}

#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub(crate) name: Name,
    pub(crate) declared: Declared,
    /// The extents of an array, as in `G(8,3)`. Empty for a scalar.
    pub(crate) dimensions: Vec<Expression>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Declared {
    /// `R`: double precision.
    Real,
    /// `I`
    Integer,
    /// `L`
    Logical,
    /// `M`
    Intrinsic,
    /// `F`
    External,
}

/// The cards from one `T` card to the next.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    /// The position of its type among the declared ones.
    pub(crate) declared: usize,
    /// The type's name on the `T` card.
    pub(crate) span: Span,
    /// From the `R` cards.
    pub(crate) internals: Vec<Internal>,
    /// One of its cards has been reported, so the statements are incomplete.
    pub(crate) is_faulty: bool,
    /// In the order of the file. Exactly one is a [`Target::Value`].
    pub(crate) statements: Vec<Statement>,
}

/// An `A`, `I`, `E`, `F`, `G` or `H` card with its continuations.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// The logical of an `I` or `E` card, and the value that it must have.
    pub(crate) condition: Option<(Name, bool)>,
    pub(crate) target: Target,
    pub(crate) value: Expression,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    /// A name, or an array element.
    Temporary(Expression),
    Value,
    /// By position among the variables that the body takes.
    Gradient(u32),
    /// `row >= column`.
    Hessian(u32, u32),
}

/// The variables, arrays and functions in the conditions and values of these statements.
pub(super) fn names_read<'a>(statements: impl IntoIterator<Item = &'a Statement>) -> FxHashSet<&'a str> {
    let mut names = FxHashSet::default();
    for statement in statements {
        names.extend(statement.condition.iter().map(|(name, _)| name.text.as_str()));
        statement.value.visit(&mut |expression| names.extend(expression.name()));
    }
    names
}
