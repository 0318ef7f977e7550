//! Calls of routines, intrinsic functions and statement functions (ANSI X3.9-1978, section 15).

use super::arithmetic::Value;
use super::builder::Operand;
use super::places::reference;
use super::scope::{Meaning, Sort};
use super::terms::Term;
use super::units::Signature;
use super::{Compiler, Result, error, unsupported};
use crate::Diagnostic;
use crate::expression::Expression;
use crate::expression::intrinsic::Intrinsic;
use crate::functions::syntax::Name;
use crate::program::Operation;

/// The instruction that passes an argument.
type Passing = (Operation, [u32; 2]);

impl Compiler<'_> {
    pub(super) fn function(&mut self, name: &Name, arguments: &[Expression]) -> Result<Term> {
        let symbol = self.scope.symbol(name);
        let (meaning, is_dummy) = (symbol.meaning.clone(), symbol.is_dummy);
        if let Meaning::Formula(formula) = &meaning {
            return self.expand(name, &formula.0, &formula.1, arguments).map(Term::Value);
        }
        let is_external = matches!(meaning, Meaning::External) && self.signatures.contains_key(&name.text);
        if !is_dummy && !is_external {
            if let Some(function) = Intrinsic::named(&name.text) {
                return self.intrinsic(name, function, arguments).map(Term::Value);
            }
            if let Some(term) = self.text_function(name, arguments)? {
                return Ok(term);
            }
        }
        let kind = match is_dummy {
            true => self.scope.value_type(name)?,
            false => self.signature(name)?.result.ok_or_else(|| {
                error(name.span, format!("`{}` is a subroutine, so it has no value", name.text))
            })?,
        };
        Ok(Term::Value(Value { operand: self.call(name, arguments)?, kind }))
    }

    fn intrinsic(&mut self, name: &Name, function: Intrinsic, arguments: &[Expression]) -> Result<Value> {
        if let Some(wanted) = function.wanted_arguments(arguments.len()) {
            return Err(error(name.span, format!("`{}` takes {wanted}", name.text)));
        }
        let values = arguments.iter().map(|argument| self.number(argument)).collect::<Result<Vec<_>>>()?;
        Ok(self.builder.intrinsic(function, &values))
    }

    /// Compiles a statement function where it is used.
    fn expand(
        &mut self,
        name: &Name,
        dummies: &[Name],
        body: &Expression,
        given: &[Expression],
    ) -> Result<Value> {
        check_count(name, dummies.len(), given.len())?;
        let mut bindings = Vec::new();
        for (dummy, argument) in dummies.iter().zip(given) {
            let kind = self.scope.value_type(dummy)?;
            bindings.push((dummy.text.clone(), self.value_of_type(argument, kind)?));
        }
        let kind = self.scope.value_type(name)?;
        let outer = std::mem::replace(&mut self.scope.bindings, bindings);
        let value = self.value_of_type(body, kind);
        self.scope.bindings = outer;
        value
    }

    fn signature(&self, name: &Name) -> Result<Signature> {
        self.signatures.get(&name.text).copied().ok_or_else(|| {
            let message =
                format!("`{}` is not an array, an intrinsic function or a routine in this file", name.text);
            Diagnostic::error("undefined-name", message)
                .with_help("the Fortran source of a routine goes after the last ENDATA card")
                .spanning(name.span)
        })
    }

    /// Returns a function's value, or the number of a subroutine's alternate return.
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expression]) -> Result<Operand> {
        let routine = if self.scope.symbol(name).is_dummy {
            let place = self.place(name, None, false)?;
            self.load(&place)
        } else {
            let signature = self.signature(name)?;
            check_count(name, signature.arguments, arguments.len())?;
            Operand::Constant(signature.number.into())
        };
        // An argument may itself hold a call, so none is passed until all are known.
        let passings =
            arguments.iter().map(|argument| self.argument(argument)).collect::<Result<Vec<_>>>()?;
        for (operation, operands) in passings {
            self.builder.emit(operation, &operands);
        }
        let routine = self.builder.cell(routine);
        Ok(self.builder.compute(Operation::Call, &[routine]))
    }

    fn argument(&mut self, argument: &Expression) -> Result<Passing> {
        if let Some(passing) = self.named_argument(argument)? {
            return Ok(passing);
        }
        Ok(match self.term(argument)? {
            Term::Value(value) => self.pass_copy(value.operand),
            Term::Text(array) => (Operation::PassArray, [array, self.builder.constant(0.0)]),
        })
    }

    /// An argument that is passed by reference, or a routine, which is passed as its number.
    fn named_argument(&mut self, argument: &Expression) -> Result<Option<Passing>> {
        let Ok((name, list)) = reference(argument) else { return Ok(None) };
        let is_bound = self.scope.binding(&name.text).is_some();
        let symbol = self.scope.symbol(&name);
        if is_bound || (list.is_some() && symbol.bounds.is_empty()) {
            return Ok(None);
        }
        match symbol.meaning {
            Meaning::External if !symbol.is_dummy => {
                let number = self.signature(&name)?.number;
                return Ok(Some(self.pass_copy(Operand::Constant(number.into()))));
            }
            Meaning::Intrinsic => return Err(unsupported(name.span, "an intrinsic function as an argument")),
            Meaning::Variable | Meaning::External => {}
            _ => return Ok(None),
        }
        symbol.is_set = true;
        let place = self.place(&name, list, true)?;
        let (array, offset) = match self.scope.sort(&name) {
            Ok(Sort::Text(length)) => (self.text_at(&place, length), Operand::Constant(0.0)),
            _ => (place.storage.array, self.sum(place.offset)),
        };
        Ok(Some((Operation::PassArray, [array, self.builder.cell(offset)])))
    }

    /// The routine may assign its argument, which must not change a constant.
    fn pass_copy(&mut self, value: Operand) -> Passing {
        let cell = self.builder.temporary();
        self.builder.copy(cell, value);
        (Operation::PassCell, [cell, 0])
    }
}

fn check_count(name: &Name, wanted: usize, given: usize) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    Err(error(name.span, format!("`{}` takes {wanted} arguments, but is given {given}", name.text)))
}
