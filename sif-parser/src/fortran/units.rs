//! Subroutines, functions, their entries, and block data (ANSI X3.9-1978, sections 15 and 16).

use super::builder::Operand;
use super::control::Flow;
use super::cursor::Cursor;
use super::layout::{Blocks, Placement};
use super::lines::Statement;
use super::scope::{Scope, Sort};
use super::{Compiler, Result, error, unsupported};
use crate::Diagnostic;
use crate::expression::intrinsic::Type;
use crate::expression::{Expression, Kind};
use crate::functions::syntax::Name;
use crate::program::Routine;

/// What a caller must know about a routine.
#[derive(Clone, Copy)]
pub(super) struct Signature {
    pub(super) number: u32,
    pub(super) arguments: usize,
    /// `None` for a subroutine.
    pub(super) result: Option<Type>,
}

/// A `SUBROUTINE`, `FUNCTION` or `ENTRY` statement. Alternate returns are not among its dummies.
struct Heading {
    name: Name,
    dummies: Vec<Name>,
}

enum Item<'a> {
    Entry(Heading),
    Statement(&'a Statement),
}

/// A unit whose declarations have been read.
pub(super) struct Unit<'a> {
    scope: Scope,
    placements: Vec<Placement>,
    /// The variable that holds a function's value.
    result: Option<Name>,
    items: Vec<Item<'a>>,
}

pub(super) fn is_end(cursor: Cursor) -> bool {
    let text = cursor.rest();
    let is_named = ["ENDFUNCTION", "ENDSUBROUTINE", "ENDBLOCKDATA"].iter().any(|end| text.starts_with(end));
    text == "END" || (is_named && !cursor.is_assignment())
}

/// Cuts the statements after each `END`.
pub(super) fn split(statements: &[Statement]) -> Result<Vec<&[Statement]>> {
    let units: Vec<_> = statements.split_inclusive(|statement| is_end(statement.cursor())).collect();
    match units.last() {
        Some(unit) if !is_end(unit[unit.len() - 1].cursor()) => {
            Err(error(unit[0].cursor().span(), "the routine that starts here has no END statement"))
        }
        _ => Ok(units),
    }
}

impl Compiler<'_> {
    pub(super) fn declare_unit<'a>(
        &mut self,
        text: &'a [Statement],
        blocks: &mut Blocks,
    ) -> Result<Unit<'a>> {
        self.scope = Scope::with_implicit_types();
        let (mut items, mut result) = (Vec::new(), None);
        let mut first = text[0].cursor();
        if !first.eat("BLOCKDATA") {
            let (heading, is_function) = self.first_statement(first)?;
            result = is_function.then(|| heading.name.clone());
            items.push(Item::Entry(heading));
        }
        for statement in &text[1..] {
            let mut cursor = statement.cursor();
            if !cursor.is_assignment() && cursor.eat("ENTRY") {
                items.push(Item::Entry(self.heading(cursor)?));
            } else if cursor.is_assignment() || !self.declaration(cursor)? {
                items.push(Item::Statement(statement));
            }
        }
        for item in &items {
            if let Item::Entry(heading) = item {
                self.register(heading, result.as_ref())?;
            }
        }
        let placements = self.place_shared(blocks)?;
        Ok(Unit { scope: std::mem::take(&mut self.scope), placements, result, items })
    }

    /// The heading, and whether it is a function's.
    fn first_statement(&mut self, mut cursor: Cursor) -> Result<(Heading, bool)> {
        let span = cursor.span();
        if cursor.eat("SUBROUTINE") {
            return Ok((self.heading(cursor)?, false));
        }
        if cursor.eat("RECURSIVE") {
            return Err(unsupported(span, "recursion"));
        }
        let sort = self.type_keyword(&mut cursor)?;
        if !cursor.eat("FUNCTION") {
            return Err(error(span, "expected a SUBROUTINE, FUNCTION or BLOCK DATA statement")
                .with_help("text after the last ENDATA card is read as Fortran 77 routines"));
        }
        let heading = self.heading(cursor)?;
        self.scope.symbol(&heading.name).sort = sort;
        Ok((heading, true))
    }

    fn heading(&mut self, mut cursor: Cursor) -> Result<Heading> {
        let name = cursor.name()?;
        let named = cursor.optional_list()?.into_iter().filter(|dummy| dummy.rest() != "*");
        let dummies = named.map(Cursor::only_name).collect::<Result<Vec<_>>>()?;
        dummies.iter().for_each(|dummy| self.scope.symbol(dummy).is_dummy = true);
        cursor.finish().map(|()| Heading { name, dummies })
    }

    fn register(&mut self, Heading { name, dummies }: &Heading, function: Option<&Name>) -> Result<()> {
        let result = match function.map(|_| self.scope.sort(name)).transpose()? {
            None => None,
            Some(Sort::Value(kind)) => Some(kind),
            Some(Sort::Text(_)) => return Err(unsupported(name.span, "a CHARACTER function")),
        };
        // The entries of a function share the variable that holds its value.
        if let Some(function) = function.filter(|function| function.text != name.text) {
            let variable = |name: &Name| Expression { kind: Kind::Name(name.text.clone()), span: name.span };
            self.scope.equivalences.push(vec![variable(function), variable(name)]);
        }
        let routines = &mut self.builder.program.routines;
        let signature = Signature { number: routines.len() as u32, arguments: dummies.len(), result };
        routines.push(Routine { name: name.text.clone(), ..Routine::default() });
        match self.signatures.insert(name.text.clone(), signature) {
            Some(_) => Err(error(name.span, format!("there are two routines named `{}`", name.text))),
            None => Ok(()),
        }
    }

    pub(super) fn compile_unit(&mut self, unit: Unit, blocks: &Blocks) -> Result<()> {
        self.scope = unit.scope;
        self.builder.begin_unit();
        self.bind_shared(unit.placements, blocks)?;
        let result = match &unit.result {
            Some(name) => self.variable(name)?.operand,
            None => Operand::Constant(0.0),
        };
        let mut flow = Flow::new(result);
        for item in &unit.items {
            match item {
                Item::Entry(heading) => self.entry(heading)?,
                Item::Statement(statement) => self.statement(statement, &mut flow)?,
            }
        }
        self.warn_of_unassigned(unit.result);
        flow.finish(&mut self.builder)
    }

    fn warn_of_unassigned(&mut self, result: Option<Name>) {
        if let Some(name) = result.filter(|name| !self.scope.symbol(name).is_set) {
            let message =
                format!("the function `{}` never assigns its result, which is taken to be 0", name.text);
            self.warnings.push(Diagnostic::warning("unassigned", message).spanning(name.span));
        }
        self.warnings.extend(self.scope.unassigned());
    }

    fn entry(&mut self, heading: &Heading) -> Result<()> {
        self.builder.begin_statement(self.source, heading.name.span);
        let from_above = self.builder.jump();
        let start = self.builder.next();
        let dummies = self.bind_dummies(&heading.dummies)?;
        self.builder.land([from_above]);
        let number = self.signatures[&heading.name.text].number;
        let routine = &mut self.builder.program.routines[number as usize];
        (routine.start, routine.dummies) = (start, dummies);
        Ok(())
    }
}
