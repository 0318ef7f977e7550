//! Runs the compiled data cards.

use super::entries::Entries;
use super::forecast::Forecast;
use super::instances::{Instances, TRIVIAL, UNKNOWN, UNTYPED};
use super::names::{MOST_NAMES, NONE, Names, Reference};
use super::operation::{Bound, GroupKind, Started};
use super::parameters::{self, Parameters, undefined};
use super::program::{Instruction, Loop, OrDefault, Step, Typed};
use super::vectors::{Bounds, INFINITE, Vector};
use crate::model::{Span, VariableId};
use crate::report::{Report, Stop};
use crate::{Diagnostic, Limits, Literals, Options};

/// The cards between two looks at the limits and two reports of progress.
const INSPECTION: u64 = 1 << 16;

pub(super) struct Machine<'a> {
    pub(super) limits: Limits,
    progress: Option<&'a (dyn Fn(f64) + Send + Sync)>,
    /// The share of the data part that lies before the running loop, and that the loop takes up.
    pub(super) extent: (f64, f64),
    /// The passes that the outermost loop has made, and will make.
    outer_passes: (u64, u64),
    executed: u64,
    next_inspection: u64,
    /// The variable, group or element that the card's entries belong to.
    selected: u32,

    pub(super) parameters: Parameters<'a>,
    pub(super) variables: Names,
    /// The variables that `VARIABLES` defines. Later ones come from `V` cards.
    pub(super) declared_variables: usize,
    pub(super) integer: Vec<VariableId>,
    pub(super) zero_one: Vec<VariableId>,
    pub(super) variable_scales: Vec<(VariableId, f64)>,
    pub(super) bounds: Bounds,
    pub(super) start: Vector,
    pub(super) groups: Instances,
    pub(super) kinds: Vec<GroupKind>,
    pub(super) scales: Vector,
    pub(super) constants: Vector,
    pub(super) ranges: Vector,
    pub(super) multipliers: Vector,
    pub(super) linear: Entries,
    pub(super) combinations: Entries,
    pub(super) quadratic: Entries,
    /// Whether `QUADRATIC` has given an entry above the diagonal, and one below.
    pub(super) triangles: [bool; 2],
    pub(super) uses: Entries,
    pub(super) elements: Instances,
    pub(super) objective_bounds: [f64; 2],
}

type Done = Result<(), Diagnostic>;

impl<'a> Machine<'a> {
    pub(super) fn new(options: &'a Options) -> Self {
        let mut parameters = Parameters::default();
        parameters.rounds_integers = options.literals == Literals::Fortran;
        // Positions are 32 bits wide, whatever the caller allows.
        let (size, entries) = (options.limits.size.min(MOST_NAMES / 2), options.limits.entries.min(1 << 31));
        Self {
            limits: Limits { size, entries, ..options.limits },
            progress: options.progress.as_deref(),
            extent: (0.0, 0.0),
            outer_passes: (0, 1),
            executed: 0,
            next_inspection: 0,
            selected: NONE,
            parameters,
            variables: Names::default(),
            declared_variables: 0,
            integer: Vec::new(),
            zero_one: Vec::new(),
            variable_scales: Vec::new(),
            bounds: Bounds::default(),
            start: Vector::new(0.0),
            groups: Instances::new("group", TRIVIAL),
            kinds: Vec::new(),
            scales: Vector::new(1.0),
            constants: Vector::new(0.0),
            ranges: Vector::new(INFINITE),
            multipliers: Vector::new(0.0),
            linear: Entries::default(),
            combinations: Entries::default(),
            quadratic: Entries::default(),
            triangles: [false; 2],
            uses: Entries::default(),
            elements: Instances::new("element", UNTYPED),
            objective_bounds: [-INFINITE, INFINITE],
        }
    }

    pub(super) fn instances(&mut self, typed: Typed) -> &mut Instances {
        match typed {
            Typed::Element => &mut self.elements,
            Typed::Group => &mut self.groups,
        }
    }

    /// Runs a card that lies in no loop, or a whole loop.
    pub(super) fn run_outermost(
        &mut self,
        steps: &mut [Instruction],
        span: Span,
        report: &mut Report,
    ) -> Result<(), Stop> {
        let mut forecast = Forecast::default();
        if let [Instruction { step: Step::Loop(outermost), .. }] = steps {
            forecast = Forecast::of(outermost, &self.parameters.integers);
        }
        self.executed += 1;
        self.enforce_limits(&forecast).map_err(|error| report.fatal(error.spanning(span)))?;
        self.run(steps, 0, report)?;
        self.outer_passes = (1, 1);
        self.inspect(span, report)?;
        self.enforce_limits(&Forecast::default()).map_err(|error| report.fatal(error.spanning(span)))
    }

    fn enforce_limits(&self, forecast: &Forecast) -> Done {
        let Limits { cards, size, entries, .. } = self.limits;
        if self.executed.saturating_add(forecast.cards) > cards {
            return Err(Diagnostic::limit(
                "cards",
                format!("the file would execute more than {cards} cards"),
            ));
        }
        let tables = [&self.variables, &self.groups.names, &self.elements.names, &self.parameters.real_names];
        if forecast.names > size || tables.iter().any(|names| names.len() as u64 > size) {
            let message =
                format!("the file would define more than {size} variables, groups, elements or parameters");
            return Err(Diagnostic::limit("size", message));
        }
        let held = self.linear.len()
            + self.quadratic.len()
            + self.uses.len()
            + self.combinations.len()
            + self.elements.variables.len()
            + self.elements.parameters.len()
            + self.groups.parameters.len();
        if forecast.entries.saturating_add(held as u64) > entries {
            return Err(self.too_many_entries());
        }
        Ok(())
    }

    pub(super) fn too_many_entries(&self) -> Diagnostic {
        Diagnostic::limit(
            "entries",
            format!("the problem would have more than {} entries", self.limits.entries),
        )
    }

    #[inline(always)]
    fn inspect(&mut self, span: Span, report: &mut Report) -> Result<(), Stop> {
        if self.executed < self.next_inspection {
            return Ok(());
        }
        self.next_inspection = self.executed + INSPECTION;
        if let Some(progress) = self.progress {
            let ((before, share), (made, passes)) = (self.extent, self.outer_passes);
            progress((before + share * made as f64 / passes as f64).min(1.0));
        }
        self.enforce_limits(&Forecast::default()).map_err(|error| report.fatal(error.spanning(span)))
    }

    fn run(&mut self, steps: &mut [Instruction], depth: usize, report: &mut Report) -> Result<(), Stop> {
        for instruction in steps {
            let outcome = match &mut instruction.step {
                Step::Loop(inner) if self.parameters.integers[inner.step as usize] == 0 => {
                    Err(Diagnostic::error("arithmetic", "the step of this loop is 0"))
                }
                Step::Loop(inner) => Ok(self.run_loop(inner, instruction.span, depth, report)?),
                step => self.execute(step, instruction.span.start),
            };
            if let Err(error) = outcome {
                self.fail(instruction, error, report)?;
            }
        }
        Ok(())
    }

    fn run_loop(
        &mut self,
        current: &mut Loop,
        span: Span,
        depth: usize,
        report: &mut Report,
    ) -> Result<(), Stop> {
        let passes = current.passes(&self.parameters.integers);
        let [mut index, step] =
            [current.first, current.step].map(|slot| self.parameters.integers[slot as usize]);
        if passes > INSPECTION {
            let forecast = Forecast { cards: passes.saturating_mul(current.cards), ..Forecast::default() };
            self.enforce_limits(&forecast).map_err(|error| report.fatal(error.spanning(span)))?;
        }
        for pass in 0..passes {
            if depth == 0 {
                self.outer_passes = (pass, passes);
            }
            self.executed += current.cards;
            self.inspect(span, report)?;
            self.parameters.integers[current.index as usize] = index;
            self.run(&mut current.body, depth + 1, report)?;
            index = index.wrapping_add(step);
        }
        Ok(())
    }

    /// Reports a step and takes it out, with what is needed to keep its fault from causing others.
    #[cold]
    fn fail(
        &mut self,
        instruction: &mut Instruction,
        error: Diagnostic,
        report: &mut Report,
    ) -> Result<(), Stop> {
        let span = error.span().unwrap_or(instruction.span);
        report.error(error.spanning(span))?;
        self.selected = NONE;
        instruction.step = match std::mem::replace(&mut instruction.step, Step::Failed) {
            Step::Real { mut target, .. }
            | Step::RealArithmetic { mut target, .. }
            | Step::RealFunction { mut target, .. } => {
                *self.parameters.real_target(&mut target) = 1.0;
                Step::Real { target, value: super::program::Value::Number(1.0) }
            }
            Step::Connect(local, _) | Step::Assign(_, local, _) => {
                self.excuse(local.name.text);
                Step::Failed
            }
            _ => Step::Failed,
        };
        Ok(())
    }

    pub(super) fn excuse(&mut self, name: &str) {
        self.elements.excused.insert(name.to_ascii_uppercase());
        self.groups.excused.insert(name.to_ascii_uppercase());
    }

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
    fn execute(&mut self, step: &mut Step, card: u32) -> Done {
        let parameters = &mut self.parameters;
        match step {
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
                let (value, group) = (parameters.value(value)?, self.group_or_default(name)?);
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
                let value = parameters.value(value)?;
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
                self.linear.push(selected, variable, self.parameters.value(value)?);
            }
            Step::ColumnEntry(name, value) => {
                let group = self.instance(Typed::Group, name)?;
                self.linear.push(group, selected, self.parameters.value(value)?);
            }
            Step::QuadraticEntry(name, value) => {
                let other = self.variable(name)?;
                self.triangles[usize::from(selected > other)] |= selected != other;
                self.quadratic.push(selected.max(other), selected.min(other), self.parameters.value(value)?);
            }
            Step::Combine(name, value) => {
                let group = self.instance(Typed::Group, name)?;
                if group >= selected {
                    let message = "a `D` card combines groups that were defined before its own";
                    return Err(Diagnostic::error("syntax", message).spanning(name.field.span()));
                }
                self.combinations.push(selected, group, self.parameters.value(value)?);
            }
            Step::GroupScale(value) => match self.parameters.value(value)? {
                0.0 => {
                    return Err(Diagnostic::error(
                        "arithmetic",
                        "a group is divided by its scale, which is 0 here",
                    ));
                }
                scale => self.scales.set(Some(selected), self.kinds.len(), scale),
            },
            Step::VariableScale(value) => {
                self.variable_scales.push((VariableId(selected), self.parameters.value(value)?))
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
                self.uses.push(selected, element, self.parameters.value(weight)?);
            }
            _ => unreachable!("`execute` takes every other step"),
        }
        Ok(())
    }

    /// A group takes the default type that holds when a card first uses it.
    #[inline(always)]
    pub(super) fn settle_type(&mut self, group: u32) {
        if self.groups.type_of[group as usize] == UNTYPED {
            self.groups.set_type(group, self.groups.default_type);
        }
    }

    #[inline(always)]
    fn define_group(&mut self, name: &mut Reference, kind: GroupKind) {
        let (group, is_new) = self.groups.names.define(name, &self.parameters.integers);
        if is_new {
            self.kinds.push(kind);
            self.groups.type_of.push(UNTYPED);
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
        Diagnostic::error("type", format!("the element `{spelling}` {fault}"))
            .with_help("an element's first card must be its `T` card, unless there is a 'DEFAULT' type")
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
