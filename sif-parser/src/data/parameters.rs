//! Integer and real parameters, and their arithmetic.

use rustc_hash::FxHashMap;

use super::names::{Names, Reference};
use super::program::{Arithmetic, Value};
use crate::Diagnostic;
use crate::cards::Field;
use crate::cards::shape;
use crate::graph::Unary;
use crate::report::Report;

pub(super) const FUNCTIONS: [(&str, Unary); 14] = [
    ("ABS", Unary::Abs),
    ("SQRT", Unary::Sqrt),
    ("EXP", Unary::Exp),
    ("LOG", Unary::Log),
    ("LOG10", Unary::Log10),
    ("SIN", Unary::Sin),
    ("COS", Unary::Cos),
    ("TAN", Unary::Tan),
    ("ARCSIN", Unary::Asin),
    ("ARCCOS", Unary::Acos),
    ("ARCTAN", Unary::Atan),
    ("HYPSIN", Unary::Sinh),
    ("HYPCOS", Unary::Cosh),
    ("HYPTAN", Unary::Tanh),
];

#[derive(Default)]
pub(super) struct Parameters<'a> {
    /// By slot.
    pub(super) integers: Vec<i32>,
    integer_names: FxHashMap<&'a str, IntegerName<'a>>,
    pub(super) real_names: Names,
    reals: Vec<f64>,
    real_is_read: Vec<bool>,
    /// CUTEst takes an integer through single precision on its way to a real.
    pub(super) rounds_integers: bool,
}

struct IntegerName<'a> {
    slot: u32,
    first: Field<'a>,
    is_read: bool,
}

/// The error for a name that a table lacks.
#[cold]
pub(super) fn undefined(what: &str, name: &Reference, integers: &[i32], known: &Names) -> Diagnostic {
    let (spelling, written) = (name.spelling(integers), name.field.text);
    let origin =
        if spelling == written { String::new() } else { format!(", which `{written}` stands for here,") };
    let error =
        Diagnostic::error("undefined-name", format!("the {what} `{spelling}`{origin} is not defined"));
    let error = if let Some(help) = shape::quoting_help(written) {
        error.with_help(help)
    } else if name.field.has_blank() {
        error.with_help("names lie in columns 5-14, 15-24 and 40-49, and numbers in 25-36 and 50-61")
    } else if spelling.contains('(') {
        error.with_help("a name takes indices only on a card whose code starts with X, Z or A")
    } else {
        error.suggesting(&spelling, known.all())
    };
    error.spanning(name.field.span())
}

fn arithmetic_error(message: String) -> Diagnostic {
    Diagnostic::error("arithmetic", message)
}

impl<'a> Parameters<'a> {
    /// A new slot, for a number on a card.
    pub(super) fn literal(&mut self, value: i32) -> u32 {
        self.integers.push(value);
        self.integers.len() as u32 - 1
    }

    /// The slot of an integer that a card assigns.
    pub(super) fn integer_target(&mut self, name: Field<'a>) -> u32 {
        let next = self.integers.len() as u32;
        let known = self.integer_names.entry(name.text).or_insert(IntegerName {
            slot: next,
            first: name,
            is_read: false,
        });
        if known.slot == next { self.literal(0) } else { known.slot }
    }

    /// The slot of an integer that a card reads.
    pub(super) fn integer(&mut self, name: Field<'a>, report: &mut Report) -> Result<u32, Diagnostic> {
        if let Some(known) = self.integer_names.get_mut(name.text) {
            known.is_read = true;
            return Ok(known.slot);
        }
        if let Ok(value) = name.text.parse() {
            report.lint("extension", name.span(), || {
                format!("`{value}` is read as a number; CUTEst needs an `IE` card that defines it as a name")
            });
            return Ok(self.literal(value));
        }
        let mut known: Vec<_> = self.integer_names.values().map(|known| known.first).collect();
        known.sort_by_key(|name| name.start);
        let error = Diagnostic::error(
            "undefined-name",
            format!("the integer parameter `{}` is not defined", name.text),
        );
        let error = if name.text.contains(['+', '-', '*', '/']) {
            error.with_help("this is one name, not an expression: define it first, as with an `IA` card")
        } else {
            error.suggesting(name.text, known.iter().map(|name| name.text))
        };
        Err(error.spanning(name.span()))
    }

    /// Parses `X(I,J)`. As in CUTEst, the name ends at its `)`.
    pub(super) fn indexed(
        &mut self,
        name: Field<'a>,
        report: &mut Report,
    ) -> Result<Reference<'a>, Diagnostic> {
        let Some(open) = name.text.find('(') else { return Ok(Reference::new(name, name.text, &[])) };
        let error = |message: String| Diagnostic::error("syntax", message).spanning(name.span());
        let close = name.text[open..].find(')').map(|length| open + length).ok_or_else(|| {
            error(format!("expected a `)` after the indices of `{}`", name.text))
                .with_help("a name has ten columns: 5-14, 15-24 or 40-49")
        })?;
        let (mut slots, mut count, mut start) = ([0; 3], 0, open + 1);
        for text in name.text[open + 1..close].split(',') {
            let index = name.slice(start, start + text.len()).trim();
            start += text.len() + 1;
            if !index.is_empty() {
                let slot =
                    slots.get_mut(count).ok_or_else(|| error("a name has at most three indices".into()))?;
                *slot = self.integer(index, report)?;
                count += 1;
            }
        }
        Ok(Reference::new(name, &name.text[..open], &slots[..count]))
    }

    #[inline(always)]
    pub(super) fn value(&mut self, value: &mut Value) -> Result<f64, Diagnostic> {
        match value {
            Value::Number(number) => Ok(*number),
            Value::Integer(slot) if self.rounds_integers => {
                Ok(f64::from(self.integers[*slot as usize] as f32))
            }
            Value::Integer(slot) => Ok(f64::from(self.integers[*slot as usize])),
            Value::Real(name) => match self.real_names.find(name, &self.integers) {
                Some(number) => {
                    self.real_is_read[number as usize] = true;
                    Ok(self.reals[number as usize])
                }
                None => Err(undefined("real parameter", name, &self.integers, &self.real_names)),
            },
        }
    }

    /// The place of a real that a card assigns. A new one is 0.
    #[inline(always)]
    pub(super) fn real_target(&mut self, name: &mut Reference) -> &mut f64 {
        let (number, is_new) = self.real_names.define(name, &self.integers);
        if is_new {
            self.reals.push(0.0);
            self.real_is_read.push(false);
        }
        &mut self.reals[number as usize]
    }

    /// Scalars that no card reads. An array is not listed, since a loop may well fill more than is needed.
    pub(super) fn lint_unread(&self, text: &str, is_setting: impl Fn(&str) -> bool, report: &mut Report) {
        let mut unread: Vec<_> = self.integer_names.values().filter(|name| !name.is_read).collect();
        unread.sort_by_key(|name| name.first.start);
        // Files define `1`, `2` and so on by habit.
        for name in unread.iter().map(|name| name.first).filter(|name| name.text.parse::<i32>().is_err()) {
            let note = if is_setting(name.text) { ", so setting it changes nothing" } else { "" };
            report.lint("unused-name", name.span(), || {
                format!("the integer parameter `{}` is never used{note}", name.text)
            });
        }
        for number in (0..self.reals.len() as u32).filter(|&number| !self.real_is_read[number as usize]) {
            let (name, mut span) = (self.real_names.name(number), self.real_names.origin(number));
            if text[span.start as usize..].starts_with(&name) {
                span.len = name.len() as u32;
                report.lint("unused-name", span, || format!("the real parameter `{name}` is never used"));
            }
        }
    }
}

impl Arithmetic {
    fn sign(self) -> char {
        ['+', '-', '*', '/'][self as usize]
    }

    #[inline(always)]
    pub(super) fn of_integers(self, left: i32, right: i32) -> Result<i32, Diagnostic> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
        }
        .ok_or_else(|| self.failure(left.into(), right.into(), "overflows a 32-bit integer"))
    }

    #[inline(always)]
    pub(super) fn of_reals(self, left: f64, right: f64) -> Result<f64, Diagnostic> {
        let result = match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide if right == 0.0 => f64::NAN,
            Self::Divide => left / right,
        };
        if result.is_nan() { Err(self.failure(left, right, "is not a number")) } else { Ok(result) }
    }

    #[cold]
    fn failure(self, left: f64, right: f64, cause: &str) -> Diagnostic {
        let cause = if self == Self::Divide && right == 0.0 { "is a division by zero" } else { cause };
        arithmetic_error(format!("{left} {} {right} {cause}", self.sign()))
    }
}

pub(super) fn apply(function: Unary, argument: f64) -> Result<f64, Diagnostic> {
    let result = function.apply(argument);
    if result.is_nan() || argument == 0.0 && result.is_infinite() {
        let name = FUNCTIONS.iter().find(|(_, known)| *known == function).map_or("", |(name, _)| name);
        return Err(arithmetic_error(format!("{name} is not defined at {argument}")));
    }
    Ok(result)
}

pub(super) fn truncate(value: f64) -> Result<i32, Diagnostic> {
    crate::cards::number::integer(value.trunc())
        .ok_or_else(|| arithmetic_error(format!("{value:e} overflows a 32-bit integer")))
}
