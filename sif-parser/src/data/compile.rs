//! Turns each data card into steps, with its names resolved as far as they can be before it runs.

use super::Reader;
use super::names::Reference;
use super::operation::{GroupKind, Meaning, Operation, Role, Style};
use super::parameters::FUNCTIONS;
use super::program::{Arithmetic, Instruction, Local, OrDefault, Step, Typed, Value};
use super::section::Section;
use crate::Diagnostic;
use crate::cards::shape::{self, Card};
use crate::cards::{Field, number};
use crate::model::Span;

/// Compiles one card.
pub(super) struct Compiler<'c, 'r, 'a> {
    pub(super) reader: &'c mut Reader<'r, 'a>,
    pub(super) card: &'c Card<'a>,
    pub(super) style: Style,
    pub(super) span: Span,
}

type Compiled<T = ()> = Result<T, Diagnostic>;

fn arithmetic(letter: u8) -> Arithmetic {
    match letter {
        b'S' | b'-' => Arithmetic::Subtract,
        b'M' | b'*' => Arithmetic::Multiply,
        b'D' | b'/' => Arithmetic::Divide,
        _ => Arithmetic::Add,
    }
}

impl<'a> Compiler<'_, '_, 'a> {
    pub(super) fn compile(&mut self, meaning: Meaning) -> Compiled {
        match meaning.operation {
            Operation::Integer(letter) => self.integer_card(letter),
            Operation::Real(letter) => self.real_card(letter),
            Operation::Do | Operation::Increment | Operation::EndLoop | Operation::EndLoops => Ok(()),
            Operation::Group(kind) => self.group(kind),
            Operation::Variable => self.variable(),
            Operation::Combination(kind) => {
                self.select_and_enter(|name| Step::DefineGroup(name, kind), Step::Combine)
            }
            Operation::Quadratic => self.select_and_enter(Step::SelectVariable, Step::QuadraticEntry),
            operation @ (Operation::Constant
            | Operation::Range
            | Operation::Start(_)
            | Operation::Bound(_)
            | Operation::ObjectiveBound(_))
                if !self.is_first_vector(operation) =>
            {
                Ok(())
            }
            Operation::Constant => self.vector(Step::Constant),
            Operation::Range => self.vector(Step::Range),
            Operation::Start(started) => self.vector(|name, value| Step::Start(started, name, value)),
            Operation::Bound(bound) => {
                let step = Step::Bound(bound, self.or_default(1)?, self.value(0, 0.0)?);
                self.emit(step)
            }
            Operation::ObjectiveBound(bound) => {
                let value = self.value(0, 0.0)?;
                self.emit(Step::ObjectiveBound(bound, value))
            }
            Operation::Declare(role) => self.declare(role),
            Operation::Type => self.give_type(),
            Operation::Connect => {
                let steps = [self.owner()?, Step::Connect(self.local(1, Role::Variable), self.name(3)?)];
                steps.into_iter().try_for_each(|step| self.emit(step))
            }
            Operation::Assign => self.assign(),
            Operation::Use => {
                let owner = self.owner()?;
                self.emit(owner)?;
                self.entries(1.0, |this, at, weight| Ok(Step::Use(this.name(at)?, weight)))
            }
        }
    }

    fn emit(&mut self, step: Step<'a>) -> Compiled {
        self.reader.steps.push(Instruction { step, span: self.span });
        Ok(())
    }

    fn field(&self, at: usize) -> Field<'a> {
        self.card.fields[at]
    }

    fn name(&mut self, at: usize) -> Compiled<Reference<'a>> {
        let field = self.field(at);
        self.warn_of_brackets(field);
        match self.style {
            Style::Plain => Ok(Reference::new(field, field.text, &[])),
            _ => self.reader.machine.parameters.indexed(field, self.reader.report),
        }
    }

    /// `R[I]` in a loop on `I` is one name, which every pass shares.
    fn warn_of_brackets(&mut self, name: Field) {
        if self.reader.loops.is_empty() {
            return;
        }
        let Some((stem, rest)) = name.text.split_once(['[', '{']) else { return };
        let indices = rest.trim_end_matches([']', '}']);
        let is_index = |word| self.reader.loops.iter().any(|(open, _)| open.name.text == word);
        if rest.split([']', '}', '[', '{', ',', '+', '-']).any(is_index) {
            let message = format!("`{}` is one name, the same in every pass of the loop", name.text);
            let help = format!("indices go in round brackets, as in `{stem}({indices})`");
            self.reader
                .report
                .warn(Diagnostic::warning("brackets", message).with_help(help).spanning(name.span()));
        }
    }

    fn or_default(&mut self, at: usize) -> Compiled<OrDefault<'a>> {
        if self.field(at).is("'DEFAULT'") { Ok(None) } else { self.name(at).map(Some) }
    }

    fn integer(&mut self, at: usize) -> Compiled<u32> {
        self.reader.machine.parameters.integer(self.card.fields[at], self.reader.report)
    }

    fn real(&mut self, at: usize) -> Compiled<Value<'a>> {
        self.name(at).map(Value::Real)
    }

    /// The value of the first or second entry.
    fn value(&mut self, entry: usize, blank: f64) -> Compiled<Value<'a>> {
        match self.style {
            Style::Named => self.real(3),
            _ => Ok(Value::Number(self.card.numbers[entry].unwrap_or(blank))),
        }
    }

    /// Emits a step for each name in fields 3 and 5, from its position and its value.
    fn entries(
        &mut self,
        blank: f64,
        step: impl Fn(&mut Self, usize, Value<'a>) -> Compiled<Step<'a>>,
    ) -> Compiled {
        for (entry, at) in [1, 3].into_iter().enumerate() {
            if self.field(at).is_empty() || at == 3 && self.style == Style::Named {
                break;
            }
            if shape::is_mark(self.field(at)) {
                continue;
            }
            let value = self.value(entry, blank)?;
            let step = step(self, at, value)?;
            self.emit(step)?;
        }
        Ok(())
    }

    fn select_and_enter(
        &mut self,
        select: impl Fn(Reference<'a>) -> Step<'a>,
        entry: fn(Reference<'a>, Value<'a>) -> Step<'a>,
    ) -> Compiled {
        let name = self.name(0)?;
        self.emit(select(name))?;
        self.entries(0.0, |this, at, value| Ok(entry(this.name(at)?, value)))
    }

    fn integer_card(&mut self, letter: u8) -> Compiled {
        // The target is defined even if the card is wrong, so that one fault is reported once.
        let operands = self.integer_operands(letter);
        let target = self.reader.machine.parameters.integer_target(self.card.fields[0]);
        let step = match operands? {
            Some((left, right)) => Step::Integer { target, arithmetic: arithmetic(letter), left, right },
            None => Step::Truncate { target, value: self.real(1)? },
        };
        self.emit(step)
    }

    fn integer_operands(&mut self, letter: u8) -> Compiled<Option<(u32, u32)>> {
        Ok(Some(match letter {
            b'R' => return Ok(None),
            b'E' => (self.integer_literal(true)?, self.reader.zero),
            b'=' => (self.integer(1)?, self.reader.zero),
            b'A'..=b'Z' => (self.integer_literal(false)?, self.integer(1)?),
            _ => (self.integer(1)?, self.integer(3)?),
        }))
    }

    fn integer_literal(&mut self, is_settable: bool) -> Compiled<u32> {
        let mut value = self.card.numbers[0].unwrap_or(0.0);
        if is_settable {
            value = self.reader.settings.value(self.card.fields[0], true, value);
        }
        let written = self.field(2);
        let value = number::integer(value).ok_or_else(|| {
            let (code, fault) = if value.fract() == 0.0 {
                ("arithmetic", "overflows a 32-bit integer")
            } else {
                ("syntax", "is not a whole number")
            };
            Diagnostic::error(code, format!("`{}` {fault}", written.text)).spanning(written.span())
        })?;
        Ok(self.reader.machine.parameters.literal(value))
    }

    fn real_card(&mut self, letter: u8) -> Compiled {
        let mut target = self.name(0)?;
        // As in CUTEst, a scalar exists even if the loop that assigns it makes no pass.
        if target.indices().is_empty() && !self.reader.loops.is_empty() {
            self.reader.machine.parameters.real_target(&mut target);
        }
        let number = self.card.numbers[0].unwrap_or(0.0);
        let arithmetic = arithmetic(letter);
        let step = match letter {
            b'E' => Step::Real {
                value: Value::Number(self.reader.settings.value(target.field, false, number)),
                target,
            },
            b'I' => Step::Real { target, value: Value::Integer(self.integer(1)?) },
            b'=' => Step::Real { target, value: self.real(1)? },
            b'F' => {
                Step::RealFunction { target, function: self.function()?, argument: Value::Number(number) }
            }
            b'(' => Step::RealFunction { target, function: self.function()?, argument: self.real(3)? },
            b'A'..=b'Z' => {
                Step::RealArithmetic { target, arithmetic, left: Value::Number(number), right: self.real(1)? }
            }
            _ => Step::RealArithmetic { target, arithmetic, left: self.real(1)?, right: self.real(3)? },
        };
        self.emit(step)
    }

    fn function(&self) -> Compiled<crate::graph::Unary> {
        let (name, names) = (self.field(1), FUNCTIONS.map(|(name, _)| name));
        FUNCTIONS.iter().find(|(known, _)| name.is(known)).map(|&(_, function)| function).ok_or_else(|| {
            Diagnostic::error(
                "undefined-name",
                format!("`{}` is not a function of parameter cards", name.text),
            )
            .with_help(format!("the functions are {}", names.join(", ")))
            .suggesting(name.text, names)
            .spanning(name.span())
        })
    }

    fn group(&mut self, kind: GroupKind) -> Compiled {
        if self.field(1).is("'MARKER'") {
            return Ok(());
        }
        let name = self.name(0)?;
        self.emit(Step::DefineGroup(name, kind))?;
        self.coefficients(Step::GroupScale, Step::RowEntry)
    }

    fn variable(&mut self) -> Compiled {
        let keyword = self.field(1);
        if keyword.is("'MARKER'") {
            let is_there = |word| self.card.fields.iter().any(|field| field.is(word));
            self.reader.in_marker = is_there("'INTORG'") || self.reader.in_marker && !is_there("'INTEND'");
            return Ok(());
        }
        let name = self.name(0)?;
        self.emit(Step::DefineVariable(name))?;
        // The collection's mixed-integer problems leave out the quotes, where no group can be meant.
        let is_unquoted = keyword.is("INTEGER") && !self.reader.context.has_coefficients;
        if self.reader.in_marker || keyword.is("'INTEGER'") || is_unquoted {
            self.emit(Step::MarkInteger)?;
        }
        if keyword.is("'ZERO-ONE'") {
            self.emit(Step::MarkZeroOne)?;
        }
        if shape::is_mark(keyword) && !self.reader.context.has_coefficients {
            return Ok(());
        }
        self.coefficients(Step::VariableScale, Step::ColumnEntry)
    }

    fn coefficients(
        &mut self,
        scale: fn(Value<'a>) -> Step<'a>,
        entry: fn(Reference<'a>, Value<'a>) -> Step<'a>,
    ) -> Compiled {
        let keyword = self.field(1);
        if self.reader.context.has_coefficients {
            self.entries(0.0, |this, at, value| {
                Ok(if this.field(at).is("'SCALE'") { scale(value) } else { entry(this.name(at)?, value) })
            })
        } else if keyword.is("'SCALE'") {
            let value = self.value(0, 0.0)?;
            self.emit(scale(value))
        } else if keyword.text.starts_with('\'') {
            Err(Diagnostic::error("syntax", format!("{} is not a keyword of this section", keyword.text))
                .suggesting(keyword.text, ["'SCALE'", "'INTEGER'", "'ZERO-ONE'"])
                .spanning(keyword.span()))
        } else {
            Ok(())
        }
    }

    fn vector(&mut self, step: impl Fn(OrDefault<'a>, Value<'a>) -> Step<'a>) -> Compiled {
        self.entries(0.0, |this, at, value| Ok(step(this.or_default(at)?, value)))
    }

    fn is_first_vector(&mut self, operation: Operation) -> bool {
        let Reader { vectors, report, is_free_mps, context, .. } = self.reader;
        let [vector, first, _, second, _] = self.card.fields;
        // Free MPS may leave out a vector's name.
        if *is_free_mps && vector.is_empty() {
            return true;
        }
        let is_used = vectors.admit(context.section, vector, report);
        let has_second = self.style != Style::Named && !matches!(operation, Operation::Bound(_));
        vectors.record(
            context.section,
            vector,
            operation,
            [first, second].into_iter().take(1 + usize::from(has_second)),
        );
        is_used
    }

    fn typed(&self) -> Typed {
        match self.reader.context.section {
            Section::ElementTypes | Section::ElementUses => Typed::Element,
            _ => Typed::Group,
        }
    }

    fn declare(&mut self, role: Role) -> Compiled {
        let (typed, [name, first, _, second, _]) = (self.typed(), self.card.fields);
        let types = &mut self.reader.machine.instances(typed).types;
        let takes_two = typed == Typed::Element || role == Role::Parameter;
        types.declare(name, role, first)?;
        if takes_two && !second.is_empty() { types.declare(name, role, second) } else { Ok(()) }
    }

    fn give_type(&mut self) -> Compiled {
        let typed = self.typed();
        let number = self.reader.machine.instances(typed).types.find(self.card.fields[1]);
        // An element of an unknown type is still defined, so that its other cards raise no error.
        let known = *number.as_ref().unwrap_or(&super::instances::UNKNOWN);
        match (self.or_default(0)?, typed) {
            (None, _) => self.emit(Step::DefaultType(typed, known))?,
            (Some(name), Typed::Element) => self.emit(Step::DefineElement(name, Some(known)))?,
            (Some(name), Typed::Group) => {
                self.emit(Step::SelectGroup(name))?;
                self.emit(Step::GroupType(known))?;
            }
        }
        number.map(drop)
    }

    fn owner(&mut self) -> Compiled<Step<'a>> {
        let name = self.name(0)?;
        Ok(match self.typed() {
            Typed::Element => Step::DefineElement(name, None),
            Typed::Group => Step::SelectGroup(name),
        })
    }

    fn local(&self, at: usize, role: Role) -> Local<'a> {
        Local { name: self.field(at), role, last: None }
    }

    fn assign(&mut self) -> Compiled {
        let owner = self.owner()?;
        self.emit(owner)?;
        self.entries(0.0, |this, at, value| {
            Ok(Step::Assign(this.typed(), this.local(at, Role::Parameter), value))
        })
    }
}
