//! `DATA` statements (ANSI X3.9-1978, section 9).

use super::arithmetic::Value;
use super::cursor::Cursor;
use super::places::reference;
use super::scope::Sort;
use super::{Compiler, Result, error, unsupported};
use crate::Diagnostic;
use crate::expression::Expression;
use crate::expression::intrinsic::Type;

/// The values not yet stored, each with its repeat count, the next one last.
type Values = Vec<(u64, Expression)>;

impl Compiler<'_> {
    pub(super) fn data(&mut self, mut cursor: Cursor) -> Result<()> {
        while !cursor.is_empty() {
            let targets = cursor.before(b'/').ok_or_else(|| cursor.expected("`/` and values"))?;
            let list = cursor.before(b'/').ok_or_else(|| cursor.expected("a closing `/`"))?;
            let mut values = list
                .list()
                .into_iter()
                .rev()
                .map(|value| self.repeated(value))
                .collect::<Result<Values>>()?;
            values.retain(|&(count, _)| count > 0);
            self.fill(&targets.list(), &mut values)?;
            if let Some((_, spare)) = values.last() {
                return Err(error(spare.span, "this DATA statement has more values than variables"));
            }
            cursor.eat(",");
        }
        Ok(())
    }

    fn repeated(&mut self, mut value: Cursor) -> Result<(u64, Expression)> {
        let count = match value.before(b'*') {
            Some(count) => self.constant_integer(&count.expression(self.options)?)?.max(0),
            None => 1,
        };
        Ok((count as u64, value.expression(self.options)?))
    }

    fn fill(&mut self, targets: &[Cursor], values: &mut Values) -> Result<()> {
        for &(mut target) in targets {
            self.charge(target.rest().len() as u64, target.span())?;
            if target.opens() {
                self.implied_loop(target.brackets()?, values)?;
                target.finish()?;
            } else {
                self.fill_variable(&target.expression(self.options)?, values)?;
            }
        }
        Ok(())
    }

    /// `targets, name = first, last [, step]`
    fn implied_loop(&mut self, inside: Cursor, values: &mut Values) -> Result<()> {
        let limit = self.options.limits.nesting.min(100);
        if self.scope.bindings.len() as u64 >= limit {
            let message = format!("these loops are nested more than {limit} deep");
            return Err(Diagnostic::limit("nesting", message).spanning(inside.span()));
        }
        let mut targets = inside.list();
        let control = targets.iter().position(|item| item.contains(b'='));
        let mut control =
            targets.split_off(control.ok_or_else(|| inside.expected("a loop such as `I = 1, N`"))?);
        let name = control[0].name()?;
        control[0].expect("=")?;
        let numbers = control.iter().map(|number| self.constant_integer(&number.expression(self.options)?));
        let (first, last, step) = match numbers.collect::<Result<Vec<_>>>()?[..] {
            [first, last] => (i64::from(first), i64::from(last), 1),
            [first, last, step] if step != 0 => (first.into(), last.into(), step.into()),
            _ => return Err(inside.expected("a first value, a last value and a step that is not 0")),
        };
        let passes = ((last - first + step) / step).max(0);
        self.charge(passes as u64, name.span)?;
        for pass in 0..passes {
            let value = Value::constant((first + pass * step) as f64, Type::Integer);
            self.scope.bindings.push((name.text.clone(), value));
            self.fill(&targets, values)?;
            self.scope.bindings.pop();
        }
        Ok(())
    }

    fn fill_variable(&mut self, target: &Expression, values: &mut Values) -> Result<()> {
        let (name, subscripts) = reference(target)?;
        if self.scope.symbol(&name).is_punned {
            return Err(unsupported(name.span, "DATA for a name that is EQUIVALENCEd to another type"));
        }
        self.scope.symbol(&name).is_set = true;
        let (storage, sort) = (self.storage(&name)?, self.scope.sort(&name)?);
        let (Some(mut cell), Some(size), Some(width)) = (storage.cell, storage.shape.size, sort.width())
        else {
            return Err(error(name.span, format!("`{}` is an argument, so it cannot have DATA", name.text)));
        };
        let mut wanted = size / u64::from(width);
        if let Some(subscripts) = subscripts {
            (cell, wanted) = (cell + self.constant_offset(&name, &storage.shape, subscripts)?, 1);
        }
        self.charge(wanted * u64::from(width), name.span)?;
        while wanted > 0 {
            let (available, value) = values
                .last_mut()
                .ok_or_else(|| error(name.span, "this DATA statement has too few values"))?;
            let contents = match sort {
                Sort::Value(kind) => vec![self.constant_number(value, kind)?],
                Sort::Text(_) => {
                    let text = self.constant_text(value)?;
                    text.bytes().chain(std::iter::repeat(b' ')).take(width as usize).map(f64::from).collect()
                }
            };
            let count = wanted.min(*available);
            for _ in 0..count {
                (cell..).zip(&contents).for_each(|(cell, &content)| self.builder.initialize(cell, content));
                cell += width;
            }
            (wanted, *available) = (wanted - count, *available - count);
            values.pop_if(|(available, _)| *available == 0);
        }
        Ok(())
    }
}
