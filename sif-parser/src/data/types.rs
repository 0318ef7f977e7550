//! Element types and group types as the data part declares them.

use rustc_hash::FxHashMap;

use super::operation::Role;
use crate::Diagnostic;
use crate::cards::Field;
use crate::functions::syntax::Name;
use crate::model::Span;

/// Bounds what one card can allocate between two looks at the limits.
const MOST_NAMES: usize = 10_000;

#[derive(Debug)]
pub(crate) struct DeclaredType {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) variables: Vec<Name>,
    pub(crate) internals: Vec<Name>,
    pub(crate) parameters: Vec<Name>,
    /// Whether any element or group has this type.
    pub(crate) is_used: bool,
}

impl DeclaredType {
    pub(super) fn names(&self, role: Role) -> &[Name] {
        match role {
            Role::Variable => &self.variables,
            Role::Internal => &self.internals,
            Role::Parameter => &self.parameters,
        }
    }

    /// The variables that the function cards take.
    pub(crate) fn arguments(&self) -> &[Name] {
        if self.internals.is_empty() { &self.variables } else { &self.internals }
    }

    /// The position of `name` among some of this type's names, which are each a `what`.
    pub(crate) fn position(&self, names: &[Name], what: &str, name: Field) -> Result<usize, Diagnostic> {
        names.iter().position(|known| name.is(&known.text)).ok_or_else(|| {
            let known: Vec<_> = names.iter().map(|known| known.text.as_str()).collect();
            let listed = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
            Diagnostic::error(
                "undefined-name",
                format!("the type `{}` has no {what} `{}`", self.name, name.text),
            )
            .with_help(format!("it has {listed}"))
            .suggesting(name.text, known)
            .spanning(name.span())
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Types {
    /// `element` or `group`.
    pub(crate) noun: &'static str,
    pub(crate) list: Vec<DeclaredType>,
    numbers: FxHashMap<String, u32>,
}

impl Types {
    pub(super) fn new(noun: &'static str) -> Self {
        Self { noun, ..Self::default() }
    }

    pub(crate) fn find(&self, name: Field) -> Result<u32, Diagnostic> {
        self.numbers.get(name.text).copied().ok_or_else(|| {
            Diagnostic::error(
                "undefined-name",
                format!("the {} type `{}` is not declared", self.noun, name.text),
            )
            .with_help(format!("types are declared in the {} TYPE section", self.noun.to_uppercase()))
            .suggesting(name.text, self.list.iter().map(|known| &known.name))
            .spanning(name.span())
        })
    }

    pub(super) fn declare(&mut self, owner: Field, role: Role, name: Field) -> Result<(), Diagnostic> {
        let next = self.list.len() as u32;
        let number = *self.numbers.entry(owner.text.to_owned()).or_insert(next);
        if number == next {
            let [variables, internals, parameters] = Default::default();
            let (name, span) = (owner.text.to_owned(), owner.span());
            self.list.push(DeclaredType { name, span, variables, internals, parameters, is_used: false });
        }
        let declared = &mut self.list[number as usize];
        if name.is_empty() {
            return Ok(());
        }
        let error = |code, message: String| Err(Diagnostic::error(code, message).spanning(name.span()));
        let name = Name::new(name)?;
        // An internal variable may take an elemental one's name, since the cards see only the former.
        let rivals = if role == Role::Parameter { Role::Variable } else { Role::Parameter };
        if declared.names(role).iter().chain(declared.names(rivals)).any(|known| known.text == name.text) {
            return error(
                "duplicate",
                format!("the type `{}` already has the name `{}`", owner.text, name.text),
            );
        }
        if declared.names(role).len() >= MOST_NAMES {
            return error("unsupported", format!("a type has at most {MOST_NAMES} names of each kind"));
        }
        if declared.is_used {
            return error(
                "syntax",
                format!("the type `{}` is already in use, and cannot be extended", owner.text),
            );
        }
        match role {
            Role::Variable if self.noun == "group" && !declared.variables.is_empty() => {
                return error(
                    "duplicate",
                    format!("the group type `{}` already has its one variable", owner.text),
                );
            }
            Role::Variable => declared.variables.push(name),
            Role::Internal => declared.internals.push(name),
            Role::Parameter => declared.parameters.push(name),
        }
        Ok(())
    }
}
