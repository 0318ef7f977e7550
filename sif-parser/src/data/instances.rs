//! Elements, and groups as far as they have types: which variables and parameter values each one has.

use rustc_hash::FxHashSet;

use super::names::{NONE, Names};
use super::operation::Role;
use super::program::Local;
use super::types::Types;
use crate::Diagnostic;
use crate::model::{TypeId, VariableId};
use crate::ragged::Ragged;
use crate::report::{Report, Stop};

/// The type of a group that has no function.
pub(super) const TRIVIAL: u32 = TypeId::TRIVIAL.0;
/// No card has given a type yet.
pub(super) const UNTYPED: u32 = TRIVIAL - 1;
/// The card that gave the type has been reported.
pub(super) const UNKNOWN: u32 = TRIVIAL - 2;

pub(super) struct Instances {
    pub(super) names: Names,
    pub(super) types: Types,
    pub(super) default_type: u32,
    pub(super) type_of: Vec<u32>,
    /// Where each instance's variables start. Groups have none.
    first_variable: Vec<u32>,
    /// [`NONE`] where unset.
    pub(super) variables: Vec<VariableId>,
    /// Where each instance's parameters start. Empty until some instance has one.
    first_parameter: Vec<u32>,
    /// NaN where unset.
    pub(super) parameters: Vec<f64>,
    /// Names whose cards have been reported, and which are therefore unset.
    pub(super) excused: FxHashSet<String>,
}

impl Role {
    fn noun(self) -> &'static str {
        if self == Self::Parameter { "parameter" } else { "variable" }
    }
}

impl Instances {
    pub(super) fn new(noun: &'static str, default_type: u32) -> Self {
        Self {
            names: Names::default(),
            types: Types::new(noun),
            default_type,
            type_of: Vec::new(),
            first_variable: Vec::new(),
            variables: Vec::new(),
            first_parameter: Vec::new(),
            parameters: Vec::new(),
            excused: FxHashSet::default(),
        }
    }

    /// Adds an element, with room for its variables.
    #[inline]
    pub(super) fn push_element(&mut self, number: u32) {
        let count = self.types.list.get(number as usize).map_or(0, |declared| declared.variables.len());
        self.first_variable.push(self.variables.len() as u32);
        self.variables.extend(std::iter::repeat_n(VariableId(NONE), count));
        self.type_of.push(UNTYPED);
        self.set_type(self.type_of.len() as u32 - 1, number);
    }

    /// Gives an instance its type, with room for its parameters.
    #[inline]
    pub(super) fn set_type(&mut self, instance: u32, number: u32) {
        self.type_of[instance as usize] = number;
        let Some(declared) = self.types.list.get_mut(number as usize) else { return };
        declared.is_used = true;
        if !declared.parameters.is_empty() {
            self.first_parameter.resize(self.type_of.len(), 0);
            self.first_parameter[instance as usize] = self.parameters.len() as u32;
            self.parameters.extend(std::iter::repeat_n(f64::NAN, declared.parameters.len()));
        }
    }

    /// The position of a name in the instance's type. `None` where that type is [`UNKNOWN`].
    #[inline]
    fn position(&self, instance: u32, local: &mut Local) -> Result<Option<usize>, Diagnostic> {
        let number = self.type_of[instance as usize];
        match local.last {
            Some((last, position)) if last == number => Ok(Some(position)),
            _ => self.look_up(instance, local),
        }
    }

    fn look_up(&self, instance: u32, local: &mut Local) -> Result<Option<usize>, Diagnostic> {
        let number = self.type_of[instance as usize];
        if number == UNKNOWN {
            return Ok(None);
        }
        let declared = self.types.list.get(number as usize).ok_or_else(|| {
            let message =
                format!("the group `{}` has no type, and so no parameter", self.names.name(instance));
            Diagnostic::error("undefined-name", message).with_help("its `T` card must come first")
        })?;
        let position = declared.position(declared.names(local.role), local.role.noun(), local.name)?;
        local.last = Some((number, position));
        Ok(Some(position))
    }

    #[inline]
    pub(super) fn connect(
        &mut self,
        element: u32,
        local: &mut Local,
        variable: u32,
    ) -> Result<(), Diagnostic> {
        let Some(position) = self.position(element, local)? else { return Ok(()) };
        let place = &mut self.variables[self.first_variable[element as usize] as usize + position];
        let before = std::mem::replace(place, VariableId(variable)).0;
        if before == NONE || before == variable { Ok(()) } else { Err(self.set_twice(element, local)) }
    }

    #[inline]
    pub(super) fn assign(&mut self, instance: u32, local: &mut Local, value: f64) -> Result<(), Diagnostic> {
        let Some(position) = self.position(instance, local)? else { return Ok(()) };
        let place = &mut self.parameters[self.first_parameter[instance as usize] as usize + position];
        let before = std::mem::replace(place, value);
        if before.is_nan() || before == value { Ok(()) } else { Err(self.set_twice(instance, local)) }
    }

    #[cold]
    fn set_twice(&self, instance: u32, local: &Local) -> Diagnostic {
        let (what, name) = (local.role.noun(), local.name.text);
        let owner = format!("{} `{}`", self.types.noun, self.names.name(instance));
        Diagnostic::error("duplicate", format!("the {what} `{name}` of the {owner} is already set"))
            .spanning(local.name.span())
    }

    fn count(&self, instance: usize, role: Role) -> usize {
        self.types.list.get(self.type_of[instance] as usize).map_or(0, |declared| declared.names(role).len())
    }

    fn parameters_of(&self, instance: usize) -> &[f64] {
        match self.count(instance, Role::Parameter) {
            0 => &[],
            count => &self.parameters[self.first_parameter[instance] as usize..][..count],
        }
    }

    /// Reports each variable or parameter left unset, once for the card that made its instance.
    pub(super) fn report_unset(&self, report: &mut Report) -> Result<(), Stop> {
        if !self.variables.contains(&VariableId(NONE)) && !self.parameters.iter().any(|value| value.is_nan())
        {
            return Ok(());
        }
        let mut reported = FxHashSet::default();
        for (instance, &number) in self.type_of.iter().enumerate() {
            let Some(declared) = self.types.list.get(number as usize) else { continue };
            let first =
                self.first_variable.get(instance).map_or(self.variables.len(), |&first| first as usize);
            let variables = declared.variables.iter().zip(&self.variables[first..]);
            let variables =
                variables.filter(|(_, variable)| variable.0 == NONE).map(|(name, _)| (name, "variable", 'V'));
            let parameters = declared.parameters.iter().zip(self.parameters_of(instance));
            let parameters =
                parameters.filter(|(_, value)| value.is_nan()).map(|(name, _)| (name, "parameter", 'P'));
            let span = self.names.origin(instance as u32);
            for (name, what, code) in variables.chain(parameters) {
                if !self.excused.contains(&name.text) && reported.insert((span.start, name.span.start)) {
                    let owner = format!("{} `{}`", self.types.noun, self.names.name(instance as u32));
                    let error = Diagnostic::error(
                        "unset",
                        format!("the {what} `{}` of the {owner} is never set", name.text),
                    );
                    report.error(error.with_help(format!("it needs a `{code}` card")).spanning(span))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn take_variables(&mut self) -> Ragged<VariableId> {
        let (mut starts, mut items) =
            (std::mem::take(&mut self.first_variable), std::mem::take(&mut self.variables));
        starts.push(items.len() as u32);
        // Only a check gets here with one unset.
        items.iter_mut().filter(|variable| variable.0 == NONE).for_each(|variable| variable.0 = 0);
        Ragged::from_parts(starts, items).expect("elements take their variables in order")
    }

    pub(super) fn list_parameters(&self) -> Ragged<f64> {
        if self.parameters.is_empty() {
            return Ragged::from_parts(vec![0; self.type_of.len() + 1], Vec::new())
                .expect("every list is empty");
        }
        let mut list = Ragged::default();
        for instance in 0..self.type_of.len() {
            list.push(
                self.parameters_of(instance).iter().map(|&value| if value.is_nan() { 1.0 } else { value }),
            );
        }
        list
    }
}
