//! Reads and assigns variables and array elements.

use super::arithmetic::Value;
use super::builder::Operand;
use super::scope::{Shape, Sort, Storage};
use super::{Compiler, Result, error};
use crate::expression::{Expression, Kind};
use crate::functions::syntax::Name;
use crate::graph::Binary;
use crate::program::Operation;

/// `base + index · stride` cells into an array: the form that loads and stores take.
pub(super) type Offset = [Operand; 3];

const START: Offset = [Operand::Constant(0.0); 3];

/// A name, and the list in brackets after it.
pub(super) fn reference(expression: &Expression) -> Result<(Name, Option<&[Expression]>)> {
    let named = |text: &String| Name { text: text.clone(), span: expression.span };
    match &expression.kind {
        Kind::Name(text) => Ok((named(text), None)),
        Kind::Call(text, list) => Ok((named(text), Some(list))),
        _ => Err(error(expression.span, "expected a variable or an array element")),
    }
}

/// A variable or an array element.
pub(super) struct Place {
    pub(super) storage: Storage,
    pub(super) offset: Offset,
}

impl Place {
    /// The cell, if it is known to be one of the variable's own.
    pub(super) fn cell(&self) -> Option<u32> {
        let [Operand::Constant(offset), Operand::Constant(_), _] = self.offset else { return None };
        let is_inside = (0.0..self.storage.shape.size? as f64).contains(&offset);
        self.storage.cell.filter(|_| is_inside).map(|start| start + offset as u32)
    }
}

impl Compiler<'_> {
    fn offset(&mut self, name: &Name, shape: &Shape, subscripts: &[Expression]) -> Result<Offset> {
        let (rank, given) = (shape.strides.len(), subscripts.len());
        if rank == 0 {
            return Err(error(name.span, format!("`{}` is not an array", name.text)));
        }
        if rank != given {
            return Err(error(name.span, format!("`{}` takes {rank} subscripts, not {given}", name.text)));
        }
        let (mut base, mut varying) = (shape.base, Vec::new());
        for (subscript, &stride) in subscripts.iter().zip(&shape.strides) {
            match (base, self.integer(subscript)?, stride) {
                (Operand::Constant(sum), Operand::Constant(index), Operand::Constant(stride)) => {
                    base = Operand::Constant(sum + index * stride);
                }
                (_, index, _) => varying.push([index, stride]),
            }
        }
        let [index, stride] = varying.pop().unwrap_or([Operand::Constant(0.0); 2]);
        for [index, stride] in varying {
            let cells = [base, index, stride].map(|operand| self.builder.cell(operand));
            base = self.builder.compute(Operation::Offset, &cells);
        }
        Ok([base, index, stride])
    }

    /// An offset as one number.
    pub(super) fn sum(&mut self, [base, index, stride]: Offset) -> Operand {
        let product = self.builder.binary(Binary::Mul, index, stride);
        self.builder.binary(Binary::Add, base, product)
    }

    pub(super) fn constant_offset(&mut self, name: &Name, shape: &Shape, list: &[Expression]) -> Result<u32> {
        let offset = self.offset(name, shape, list)?;
        match self.sum(offset) {
            Operand::Constant(offset) if (0.0..shape.size.unwrap_or(0) as f64).contains(&offset) => {
                Ok(offset as u32)
            }
            _ => Err(error(
                name.span,
                format!("expected constant subscripts within the bounds of `{}`", name.text),
            )),
        }
    }

    /// A variable, an element, or with `may_be_whole` the start of an array.
    pub(super) fn place(
        &mut self,
        name: &Name,
        list: Option<&[Expression]>,
        may_be_whole: bool,
    ) -> Result<Place> {
        let storage = self.storage(name)?;
        let offset = match list {
            Some(subscripts) => self.offset(name, &storage.shape, subscripts)?,
            None if may_be_whole || storage.shape.strides.is_empty() => START,
            None => return Err(error(name.span, format!("the array `{}` needs subscripts here", name.text))),
        };
        Ok(Place { storage, offset })
    }

    /// A variable or an element that is to be assigned.
    pub(super) fn target(&mut self, name: &Name, list: Option<&[Expression]>) -> Result<Place> {
        self.scope.symbol(name).is_set = true;
        self.place(name, list, false)
    }

    pub(super) fn load(&mut self, place: &Place) -> Operand {
        if let Some(cell) = place.cell() {
            return Operand::Cell(cell);
        }
        let [base, index, stride] = place.offset.map(|operand| self.builder.cell(operand));
        self.builder.compute(Operation::Load, &[place.storage.array, base, index, stride])
    }

    pub(super) fn store(&mut self, place: &Place, value: Operand) {
        if let Some(cell) = place.cell() {
            return self.builder.transfer(cell, value);
        }
        let [base, index, stride] = place.offset.map(|operand| self.builder.cell(operand));
        let value = self.builder.cell(value);
        self.builder.emit(Operation::Store, &[value, place.storage.array, base, index, stride]);
    }

    pub(super) fn variable(&mut self, name: &Name) -> Result<Value> {
        let kind = self.scope.value_type(name)?;
        let place = self.place(name, None, false)?;
        Ok(Value { operand: self.load(&place), kind })
    }

    pub(super) fn assign(&mut self, target: &Expression, value: &Expression) -> Result<()> {
        let (name, subscripts) = reference(target)?;
        let place = self.target(&name, subscripts)?;
        match self.scope.sort(&name)? {
            Sort::Value(kind) => {
                let value = self.value_of_type(value, kind)?;
                self.store(&place, value.operand);
            }
            Sort::Text(length) => {
                let strings = [self.text_at(&place, length), self.text(value)?];
                self.builder.emit(Operation::CopyText, &strings);
            }
        }
        Ok(())
    }
}
