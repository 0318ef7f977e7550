//! Specification statements (ANSI X3.9-1978, section 8).

use std::rc::Rc;

use super::cursor::Cursor;
use super::scope::{Bounds, Meaning, Sort};
use super::{Compiler, Result, error, unsupported};
use crate::expression::intrinsic::Type;
use crate::functions::syntax::Name;

impl Compiler<'_> {
    /// Reads a statement if it is a declaration.
    pub(super) fn declaration(&mut self, mut cursor: Cursor) -> Result<bool> {
        if let Some(sort) = self.type_keyword(&mut cursor)? {
            self.typed_names(sort, cursor)?;
        } else if cursor.eat("IMPLICIT") {
            self.implicit(cursor)?;
        } else if cursor.eat("DIMENSION") {
            for mut item in cursor.list() {
                self.declarator(&mut item)?;
                item.finish()?;
            }
        } else if cursor.eat("COMMON") {
            self.common(cursor)?;
        } else if cursor.eat("EQUIVALENCE") {
            for mut set in cursor.list() {
                let members =
                    set.brackets()?.list().into_iter().map(|member| member.expression(self.options));
                self.scope.equivalences.push(members.collect::<Result<_>>()?);
                set.finish()?;
            }
        } else if cursor.eat("PARAMETER") {
            for mut item in cursor.brackets()?.list() {
                let name = item.name()?;
                self.parameter(&name, item)?;
            }
            cursor.finish()?;
        } else if cursor.eat("EXTERNAL") {
            self.procedures(cursor, Meaning::External)?;
        } else if cursor.eat("INTRINSIC") {
            self.procedures(cursor, Meaning::Intrinsic)?;
        } else {
            // Every variable keeps its value between the calls of one evaluation.
            return Ok(cursor.eat("SAVE"));
        }
        Ok(true)
    }

    /// A type with its length, such as `REAL*8`, if one comes next.
    pub(super) fn type_keyword(&mut self, cursor: &mut Cursor) -> Result<Option<Sort>> {
        let span = cursor.span();
        if cursor.eat("COMPLEX") || cursor.eat("DOUBLECOMPLEX") {
            return Err(unsupported(span, "the COMPLEX type"));
        }
        let keywords = [
            ("INTEGER", Sort::Value(Type::Integer)),
            ("REAL(8)", Sort::Value(Type::Double)),
            ("REAL(KIND=8)", Sort::Value(Type::Double)),
            ("REAL", Sort::Value(Type::Single)),
            ("DOUBLEPRECISION", Sort::Value(Type::Double)),
            ("LOGICAL", Sort::Value(Type::Logical)),
            ("CHARACTER", Sort::Text(Some(1))),
        ];
        let found = keywords.into_iter().find(|(keyword, _)| cursor.eat(keyword));
        found.map(|(_, sort)| self.with_length(sort, cursor)).transpose()
    }

    fn with_length(&mut self, sort: Sort, cursor: &mut Cursor) -> Result<Sort> {
        let span = cursor.span();
        let mut inside = if cursor.eat("*") {
            match cursor.number() {
                Some(length) => return sized(sort, length).ok_or_else(|| unsupported(span, "this length")),
                None => cursor.brackets()?,
            }
        } else if cursor.rest().starts_with("(LEN=") {
            cursor.brackets()?
        } else {
            return Ok(sort);
        };
        inside.eat("LEN=");
        if inside.rest() == "*" && matches!(sort, Sort::Text(_)) {
            return Ok(Sort::Text(None));
        }
        let length = self.constant_integer(&inside.expression(self.options)?)?;
        sized(sort, length.max(0) as u32).ok_or_else(|| unsupported(span, "this length"))
    }

    /// The rest of a type statement. Fortran 90's `::` is accepted, with the simplest attributes.
    fn typed_names(&mut self, sort: Sort, mut cursor: Cursor) -> Result<()> {
        let mut are_constants = false;
        if let Some(attributes) = cursor.before(b':') {
            cursor.expect(":")?;
            for attribute in attributes.list() {
                match attribute.rest() {
                    "PARAMETER" => are_constants = true,
                    "" | "SAVE" | "INTENT(IN)" | "INTENT(OUT)" | "INTENT(INOUT)" => {}
                    _ => return Err(unsupported(attribute.span(), "this attribute")),
                }
            }
        }
        cursor.eat(",");
        for mut item in cursor.list() {
            let name = self.declarator(&mut item)?;
            let sort = self.with_length(sort, &mut item)?;
            if self.scope.symbol(&name).sort.replace(sort).is_some_and(|earlier| earlier != sort) {
                return Err(error(name.span, format!("`{}` already has another type", name.text)));
            }
            if are_constants { self.parameter(&name, item)? } else { item.finish()? }
        }
        Ok(())
    }

    /// A name, and its dimensions if it has any.
    fn declarator(&mut self, cursor: &mut Cursor) -> Result<Name> {
        let name = cursor.name()?;
        let dimension = |mut text: Cursor| {
            let lower = text.before(b':').map(|lower| lower.expression(self.options)).transpose()?;
            let upper = (text.rest() != "*").then(|| text.expression(self.options)).transpose()?;
            Ok(Bounds { lower, upper })
        };
        let bounds = cursor.optional_list()?.into_iter().map(dimension).collect::<Result<Rc<_>>>()?;
        if !bounds.is_empty() {
            self.scope.symbol(&name).bounds = bounds;
        }
        Ok(name)
    }

    fn implicit(&mut self, cursor: Cursor) -> Result<()> {
        if cursor.rest() == "NONE" {
            self.scope.implicit = [None; 26];
            return Ok(());
        }
        for mut item in cursor.list() {
            let sort = self.type_keyword(&mut item)?.ok_or_else(|| item.expected("a type"))?;
            for letters in item.brackets()?.list() {
                let (first, last) = match *letters.rest().as_bytes() {
                    [only @ b'A'..=b'Z'] => (only, only),
                    [first @ b'A'..=b'Z', b'-', last @ b'A'..=b'Z'] if first <= last => (first, last),
                    _ => return Err(letters.expected("a letter or a range of letters")),
                };
                self.scope.implicit[usize::from(first - b'A')..=usize::from(last - b'A')].fill(Some(sort));
            }
            item.finish()?;
        }
        Ok(())
    }

    fn common(&mut self, mut cursor: Cursor) -> Result<()> {
        let mut block = String::new();
        while !cursor.is_empty() {
            if cursor.eat("/") {
                block = cursor.before(b'/').ok_or_else(|| cursor.expected("`/`"))?.rest().to_owned();
            }
            let name = self.declarator(&mut cursor)?;
            self.scope.common.push((block.clone(), name));
            cursor.eat(",");
        }
        Ok(())
    }

    /// `cursor` is at the `=`.
    fn parameter(&mut self, name: &Name, mut cursor: Cursor) -> Result<()> {
        cursor.expect("=")?;
        let value = cursor.expression(self.options)?;
        self.scope.symbol(name).meaning = match self.scope.sort(name)? {
            Sort::Value(kind) => Meaning::Constant(self.constant_of_type(&value, kind)?),
            Sort::Text(_) => Meaning::TextConstant(self.constant_text(&value)?),
        };
        Ok(())
    }

    fn procedures(&mut self, mut cursor: Cursor, meaning: Meaning) -> Result<()> {
        cursor.eat("::");
        for name in cursor.list() {
            self.scope.symbol(&name.only_name()?).meaning = meaning.clone();
        }
        Ok(())
    }
}

fn sized(sort: Sort, length: u32) -> Option<Sort> {
    match (sort, length) {
        (Sort::Text(_), 1..) => Some(Sort::Text(Some(length))),
        (Sort::Value(Type::Single | Type::Double), 4) => Some(Sort::Value(Type::Single)),
        (Sort::Value(Type::Single | Type::Double), 8) => Some(Sort::Value(Type::Double)),
        (Sort::Value(Type::Integer | Type::Logical), 1 | 2 | 4) => Some(sort),
        _ => None,
    }
}
