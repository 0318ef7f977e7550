//! Runs the compiled data cards, within the limits.

use std::collections::BTreeMap;

use super::entries::Entries;
use super::forecast::Forecast;
use super::instances::{Instances, TRIVIAL, UNTYPED};
use super::names::{MOST_NAMES, NONE, Names};
use super::operation::GroupKind;
use super::parameters::Parameters;
use super::program::{Instruction, Loop, Step, Typed, Value};
use super::vectors::{Bounds, INFINITE, Vector};
use crate::model::{Span, VariableId};
use crate::report::{Report, Stop};
use crate::{Diagnostic, Limits, Literals, Options, Severity};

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
    has_inner_countdown: bool,
    /// The variable, group or element that the card's entries belong to.
    pub(super) selected: u32,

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
    /// By the start of its name, each card that gives a group a second kind, with that group.
    pub(super) other_kinds: BTreeMap<u32, u32>,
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

pub(super) type Done = Result<(), Diagnostic>;

pub(super) fn reused_index(name: Span) -> Diagnostic {
    Diagnostic::warning("reused-index", "this loop lies inside another on the same index")
        .with_help("an `ND` or `OD` card is probably missing before it")
        .spanning(name)
}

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
            has_inner_countdown: false,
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
            other_kinds: BTreeMap::new(),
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
        if let Some(name) = forecast.runaway {
            return Err(report.fatal(reused_index(name).with_severity(Severity::Error)));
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
        if step < 0 && depth > 0 && passes > 0 && !std::mem::replace(&mut self.has_inner_countdown, true) {
            let message = "this inner loop counts down; it is run, but CUTEst skips such a loop";
            report.warn(Diagnostic::warning("extension", message).spanning(span));
        }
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
        // CUTEst does not look at the name beside a coefficient of 0.
        if let Step::RowEntry(_, Value::Number(0.0)) | Step::ColumnEntry(_, Value::Number(0.0)) =
            instruction.step
        {
            instruction.step = Step::Nothing;
            return report.flaw(error.spanning(span));
        }
        report.error(error.spanning(span))?;
        self.selected = NONE;
        instruction.step = match std::mem::replace(&mut instruction.step, Step::Failed) {
            Step::Real { mut target, .. }
            | Step::RealArithmetic { mut target, .. }
            | Step::RealFunction { mut target, .. } => {
                *self.parameters.real_target(&mut target) = 1.0;
                Step::Real { target, value: Value::Number(1.0) }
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
}
