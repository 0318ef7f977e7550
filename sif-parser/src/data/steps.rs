//! What each step does to the problem under construction.

use super::instances::{Instances, TRIVIAL, UNKNOWN, UNTYPED};
use super::machine::{Done, Machine};
use super::names::{NONE, Reference};
use super::operation::{Bound, GroupKind, Started};
use super::parameters::{self, undefined};
use super::program::{OrDefault, Step, Typed};
use crate::Diagnostic;
use crate::cards::shape;
use crate::model::VariableId;

/// Only bounds, ranges and parameters may be infinite.
#[inline(always)]
fn finite(value: f64) -> Result<f64, Diagnostic> {
    if value.is_finite() { Ok(value) } else { Err(infinite()) }
}

#[cold]
fn infinite() -> Diagnostic {
    Diagnostic::error("arithmetic", "a value on this card is infinite")
        .with_help("the largest number is about 1.8e308, and only a bound or a range may be infinite")
}

impl Machine<'_> {
    #[inline(always)]
    fn variable(&mut self, name: &mut Reference) -> Result<u32, Diagnostic> {
        let integers = &self.parameters.integers;
        self.variables
            .find(name, integers)
            .ok_or_else(|| undefined("variable", name, integers, &self.variables))
    }

    #[inline(always)]
    fn instance(&mut self, typed: Typed, name: &mut Reference) -> Result<u32, Diagnostic> {
        let integers = &self.parameters.integers;
        let Instances { names, types, .. } =
            if typed == Typed::Group { &mut self.groups } else { &mut self.elements };
        names.find(name, integers).ok_or_else(|| undefined(types.noun, name, integers, names))
    }

    fn group_or_default(&mut self, name: &mut OrDefault) -> Result<Option<u32>, Diagnostic> {
        name.as_mut().map(|name| self.instance(Typed::Group, name)).transpose()
    }

    /// Steps that stand alone, or select what a card's entries belong to.
    #[inline(always)]
    pub(super) fn execute(&mut self, step: &mut Step, card: u32) -> Done {
        let parameters = &mut self.parameters;
        match step {
            Step::Nothing => {}
            Step::Failed => self.selected = NONE,
            Step::Integer { target, arithmetic, left, right } => {
                let integers = &mut parameters.integers;
                integers[*target as usize] =
                    arithmetic.of_integers(integers[*left as usize], integers[*right as usize])?;
            }
            Step::Truncate { target, value } => {
                parameters.integers[*target as usize] = parameters::truncate(parameters.value(value)?)?;
            }
            Step::Real { target, value } => *parameters.real_target(target) = parameters.value(value)?,
            Step::RealArithmetic { target, arithmetic, left, right } => {
                *parameters.real_target(target) =
                    arithmetic.of_reals(parameters.value(left)?, parameters.value(right)?)?;
            }
            Step::RealFunction { target, function, argument } => {
                *parameters.real_target(target) = parameters::apply(*function, parameters.value(argument)?)?;
            }
            Step::DefineVariable(name) => {
                self.selected = self.variables.define(name, &parameters.integers).0;
                self.declared_variables = self.variables.len();
            }
            Step::DefineGroup(name, kind) => self.define_group(name, *kind),
            Step::DefineElement(name, given) => self.define_element(name, *given)?,
            Step::SelectVariable(name) => self.selected = self.variable(name)?,
            Step::SelectGroup(name) => self.selected = self.instance(Typed::Group, name)?,
            Step::Constant(name, value) => {
                let (value, group) = (finite(parameters.value(value)?)?, self.group_or_default(name)?);
                self.constants.set(group, self.kinds.len(), value);
            }
            Step::Range(name, value) => {
                let (value, group) = (parameters.value(value)?, self.group_or_default(name)?);
                self.ranges.set(group, self.kinds.len(), value);
            }
            Step::Bound(bound, name, value) => {
                let value = parameters.value(value)?;
                self.bound(*bound, name, value, card)?;
            }
            Step::Start(started, name, value) => {
                let value = finite(parameters.value(value)?)?;
                self.start(*started, name, value)?;
            }
            Step::ObjectiveBound(bound, value) => {
                self.objective_bounds[usize::from(*bound == Bound::Upper)] = parameters.value(value)?;
            }
            Step::DefaultType(typed, number) => self.instances(*typed).default_type = *number,
            _ if self.selected == NONE => {}
            entry => self.enter(entry, self.selected)?,
        }
        Ok(())
    }

    /// Steps that give an entry of the selected variable, group or element.
    #[inline(always)]
    fn enter(&mut self, step: &mut Step, selected: u32) -> Done {
        match step {
            Step::RowEntry(name, value) => {
                let variable = self.variable(name)?;
                self.linear.push(selected, variable, finite(self.parameters.value(value)?)?);
            }
            Step::ColumnEntry(name, value) => {
                let group = self.instance(Typed::Group, name)?;
                self.linear.push(group, selected, finite(self.parameters.value(value)?)?);
            }
            Step::QuadraticEntry(name, value) => {
                let other = self.variable(name)?;
                self.triangles[usize::from(selected > other)] |= selected != other;
                self.quadratic.push(
                    selected.max(other),
                    selected.min(other),
                    finite(self.parameters.value(value)?)?,
                );
            }
            Step::Combine(name, value) => {
                let group = self.instance(Typed::Group, name)?;
                if group >= selected {
                    let message = "a `D` card combines groups that were defined before its own";
                    return Err(Diagnostic::error("syntax", message).spanning(name.field.span()));
                }
                self.combinations.push(selected, group, finite(self.parameters.value(value)?)?);
            }
            Step::GroupScale(value) => match finite(self.parameters.value(value)?)? {
                0.0 => {
                    return Err(Diagnostic::error(
                        "arithmetic",
                        "a group is divided by its scale, which is 0 here",
                    ));
                }
                scale => self.scales.set(Some(selected), self.kinds.len(), scale),
            },
            Step::VariableScale(value) => {
                self.variable_scales.push((VariableId(selected), finite(self.parameters.value(value)?)?))
            }
            Step::MarkInteger => self.integer.push(VariableId(selected)),
            Step::MarkZeroOne => self.zero_one.push(VariableId(selected)),
            Step::GroupType(number) => self.groups.set_type(selected, *number),
            Step::Connect(local, name) => {
                let (variable, _) = self.variables.define(name, &self.parameters.integers);
                self.elements.connect(selected, local, variable)?;
            }
            Step::Assign(typed, local, value) => {
                let value = self.parameters.value(value)?;
                if *typed == Typed::Group {
                    self.settle_type(selected);
                }
                self.instances(*typed).assign(selected, local, value)?;
            }
            Step::Use(name, weight) => {
                let element = self.instance(Typed::Element, name)?;
                self.settle_type(selected);
                self.uses.push(selected, element, finite(self.parameters.value(weight)?)?);
            }
            _ => unreachable!("`execute` takes every other step"),
        }
        Ok(())
    }

    /// A group with no `T` card takes the default type that holds when a card uses it.
    #[inline(always)]
    fn settle_type(&mut self, group: u32) {
        if matches!(self.groups.type_of[group as usize], UNTYPED | TRIVIAL) {
            self.groups.set_type(group, self.groups.default_type);
        }
    }

    #[inline(always)]
    fn define_group(&mut self, name: &mut Reference, kind: GroupKind) {
        let (group, is_new) = self.groups.names.define(name, &self.parameters.integers);
        if is_new {
            self.kinds.push(kind);
            self.groups.type_of.push(UNTYPED);
        } else if self.kinds[group as usize] != kind {
            self.other_kinds.entry(name.field.start).or_insert(group);
        }
        self.selected = group;
    }

    #[inline(always)]
    fn define_element(&mut self, name: &mut Reference, given: Option<u32>) -> Done {
        let (element, is_new) = self.elements.names.define(name, &self.parameters.integers);
        self.selected = element;
        if is_new {
            let number = given.unwrap_or(self.elements.default_type);
            self.elements.push_element(if number == UNTYPED { UNKNOWN } else { number });
            if number == UNTYPED {
                return Err(self.mistyped(name, "has no type"));
            }
        } else if given.is_some_and(|number| number != self.elements.type_of[element as usize]) {
            return Err(self.mistyped(name, "already has another type"));
        }
        Ok(())
    }

    #[cold]
    fn mistyped(&self, name: &Reference, fault: &str) -> Diagnostic {
        let spelling = name.spelling(&self.parameters.integers);
        let help = self.elements.names.all().take(100).find_map(|name| shape::quoting_help(&name));
        let usual = "an element's first card must be its `T` card, unless there is a 'DEFAULT' type";
        Diagnostic::error("type", format!("the element `{spelling}` {fault}"))
            .with_help(help.as_deref().unwrap_or(usual))
            .spanning(name.field.span())
    }

    #[inline]
    fn bound(&mut self, bound: Bound, name: &mut OrDefault, value: f64, card: u32) -> Done {
        let Some(name) = name else { return self.bounds.set_default(bound, value, card) };
        let variable = self.variable(name)?;
        self.bounds.set(variable as usize, self.variables.len(), bound, value, card);
        match bound {
            Bound::Binary => self.zero_one.push(VariableId(variable)),
            Bound::IntegerLower | Bound::IntegerUpper => self.integer.push(VariableId(variable)),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn start(&mut self, started: Started, name: &mut OrDefault, value: f64) -> Done {
        let Some(name) = name else {
            if started != Started::Multiplier {
                self.start.default = value;
            }
            if started != Started::Variable {
                self.multipliers.default = value;
            }
            return Ok(());
        };
        let integers = &self.parameters.integers;
        if started != Started::Multiplier
            && let Some(variable) = self.variables.find(name, integers)
        {
            self.start.set(Some(variable), self.variables.len(), value);
            return Ok(());
        }
        // A reference remembers a page of one table, so the other table gets a fresh copy.
        let group = match started {
            Started::Multiplier => Some(self.instance(Typed::Group, name)?),
            Started::Either => self.groups.names.find(&mut name.fresh(), integers),
            Started::Variable => None,
        };
        let group =
            group.ok_or_else(|| undefined("variable", name, &self.parameters.integers, &self.variables))?;
        self.multipliers.set(Some(group), self.kinds.len(), value);
        Ok(())
    }
}
