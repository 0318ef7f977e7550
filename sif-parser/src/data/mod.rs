//! The data part, from `NAME` to `ENDATA`.
//!
//! Each card is read into fields (`reader`), compiled to steps (`compile`) and run (`machine`):
//! at once, or when the outermost loop around it closes.

mod alternatives;
mod compile;
pub(crate) mod entries;
mod finish;
mod forecast;
mod headings;
mod instances;
mod lints;
mod machine;
mod names;
mod operation;
mod parameters;
mod program;
mod reader;
mod section;
mod settings;
mod steps;
mod suffixes;
pub(crate) mod types;
mod vectors;

pub(crate) use headings::is_maximum;
pub(crate) use lints::crossed_bounds;
pub(crate) use operation::GroupKind;
pub(crate) use vectors::widened;

use alternatives::Vectors;
use compile::Compiler;
use machine::Machine;
use operation::{Context, Operation, Style};
use program::{Instruction, Loop, Step};
use section::{Heading, Section};
use settings::Settings;
use suffixes::Suffixes;
use types::Types;

use crate::cards::shape::{self, Card};
use crate::cards::{Field, Line, Lines};
use crate::model::{Model, Span};
use crate::report::{Report, Stop};
use crate::{Diagnostic, Options, comments, known};

pub(crate) struct Data {
    /// Its types are positions among the declared ones, and it has no functions yet.
    pub(crate) model: Model,
    pub(crate) element_types: Types,
    pub(crate) group_types: Types,
}

/// No setting of the nesting limit may overflow the stack.
const DEEPEST: u64 = 400;

struct Reader<'r, 'a> {
    text: &'a str,
    report: &'r mut Report,
    machine: Machine<'a>,
    settings: Settings,
    is_free_mps: bool,
    context: Context,
    seen: Vec<Section>,
    name: Option<&'a str>,
    /// `None` where the file has no `OBJSENSE`.
    maximize: Option<bool>,
    /// The `QMATRIX` heading.
    full_matrix: Option<Span>,
    vectors: Vectors<'a>,
    suffixes: Suffixes<'a>,
    /// Between `'INTORG'` and `'INTEND'`.
    in_marker: bool,
    /// The open loops, outermost first, each with its `DO` card.
    loops: Vec<(Loop<'a>, Span)>,
    /// The steps of the present card.
    steps: Vec<Instruction<'a>>,
    /// The slots of two constants.
    zero: u32,
    one: u32,
    /// The bytes in the data part, where progress is wanted.
    length: f64,
}

/// Reads the data part, and leaves `lines` after its `ENDATA`.
pub(crate) fn read<'a>(
    text: &'a str,
    lines: &mut Lines<'a>,
    options: &'a Options,
    report: &mut Report,
) -> Result<Data, Stop> {
    let mut machine = Machine::new(options);
    let end = options.progress.as_ref().and_then(|_| text.find("\nENDATA"));
    let mut reader = Reader {
        text,
        settings: Settings::new(text, &options.parameters).map_err(|error| report.fatal(error))?,
        is_free_mps: reader::is_free_mps(lines.clone(), report),
        report,
        zero: machine.parameters.literal(0),
        one: machine.parameters.literal(1),
        machine,
        context: Context { section: Section::Name, has_coefficients: false, in_loop: false },
        seen: Vec::new(),
        name: None,
        maximize: None,
        full_matrix: None,
        vectors: Vectors::default(),
        suffixes: Suffixes::default(),
        in_marker: false,
        loops: Vec::new(),
        steps: Vec::new(),
        length: end.unwrap_or(text.len()) as f64,
    };
    while let Some(line) = lines.next() {
        match Heading::of(line, reader.context.section) {
            Some(heading) => reader.heading(heading, line.whole.trim().span())?,
            None => reader.card(line)?,
        }
        if reader.context.section == Section::End && !reader.resumes(lines) {
            return reader.finish(line.whole.trim().span());
        }
    }
    let message = if reader.seen.is_empty() {
        "the file holds no problem"
    } else {
        "the file ends before its ENDATA card"
    };
    Err(reader.report.fatal(Diagnostic::error("syntax", message).spanning(end_of(text))))
}

/// The place just after the last word of a file.
pub(crate) fn end_of(text: &str) -> Span {
    Span::new(text.trim_ascii_end().len(), 0)
}

/// Fails if a value is given to any parameter, for a file that can have none.
pub(crate) fn refuse_parameters(given: &[(String, String)]) -> Result<(), Diagnostic> {
    Settings::new("", given)?.finish().map(drop)
}

impl<'a> Reader<'_, 'a> {
    fn card(&mut self, line: Line<'a>) -> Result<(), Stop> {
        let span = line.whole.trim().span();
        if line.whole.resembles_comment() && matches!(self.context.section, Section::Name | Section::Sense) {
            return Ok(());
        }
        if self.seen.is_empty()
            && let Some(error) = headings::indented(line)
        {
            return Err(self.report.fatal(error));
        }
        if self.seen.is_empty() && line.indent() == 0 {
            let error = Diagnostic::error("syntax", "expected the NAME card that starts a SIF or MPS file");
            return Err(self.report.fatal(error.with_help("a comment has `*` in column 1").spanning(span)));
        }
        if self.context.section == Section::Sense {
            return self.sense(line.whole.uncommented(1).trim());
        }
        self.context.in_loop = !self.loops.is_empty();
        let Machine { variables, groups, .. } = &mut self.machine;
        let is_defined = |name: Field| {
            let mut tables = [&mut *variables, &mut groups.names].into_iter();
            name.text.ends_with(')')
                || tables
                    .any(|names| names.find(&mut names::Reference::new(name, name.text, &[]), &[]).is_some())
        };
        // A bound on the objective is only information, so a load is quiet about its layout.
        let is_quiet = self.context.section == Section::ObjectiveBounds && !self.report.checking;
        let report = if is_quiet { &mut Report::new(false) } else { &mut *self.report };
        let read = reader::read(line, self.context, self.is_free_mps, is_defined, report);
        if read.is_err()
            && let Some(error) = headings::misplaced(line)
        {
            return Err(self.report.fatal(error));
        }
        let (meaning, card) = match self.report.recover(read)? {
            Some(Some(read)) => read,
            Some(None) => return Ok(()),
            None => match Heading::resembling(line) {
                Some(heading) => return self.heading(heading, span),
                None => {
                    self.contain(line.whole);
                    return self.place_steps(span, span);
                }
            },
        };
        match meaning.operation {
            Operation::Do => return self.open_loop(&card, span),
            Operation::Increment => return self.set_increment(&card, span),
            Operation::EndLoop | Operation::EndLoops => {
                return self.end_loop(meaning.operation, card.fields[0], span);
            }
            _ => {}
        }
        // CUTEst refuses a plain card in a loop, where its indices can only be meant as such.
        let is_parameter = matches!(meaning.operation, Operation::Integer(_) | Operation::Real(_));
        let mut style = meaning.style;
        if style == Style::Plain && !is_parameter && self.context.in_loop {
            self.report.lint("extension", span, || {
                "in a loop CUTEst needs a code that starts with X or Z".to_owned()
            });
            style = Style::Indexed;
        }
        if style != Style::Plain {
            self.suffixes.inspect(meaning.operation, self.context.section, &card, self.report);
        }
        if let Err(error) = (Compiler { reader: self, card: &card, style, span }).compile(meaning) {
            self.report.error(error)?;
            self.contain(line.whole);
        }
        self.place_steps(span, span)
    }

    /// Keeps a wrong card from causing errors on later ones, by a guess at what it defines.
    fn contain(&mut self, card: Field<'a>) {
        let mut words = card.words();
        let (code, name) = (words.next().unwrap_or(card), words.next().unwrap_or(card));
        match crate::cards::code(code)
            .and_then(|code| self.context.section.meaning(code))
            .map(|it| it.operation)
        {
            Some(Operation::Integer(_)) => {
                let slot = self.machine.parameters.integer_target(name);
                self.machine.parameters.integers[slot as usize] = 1;
            }
            Some(Operation::Real(_)) => {
                *self.machine.parameters.real_target(&mut names::Reference::new(name, name.text, &[])) = 1.0;
            }
            Some(Operation::Group(kind)) if self.steps.is_empty() => {
                if let Ok(name) = self.machine.parameters.indexed(name, &mut Report::new(false)) {
                    self.steps.push(Instruction { step: Step::DefineGroup(name, kind), span: card.span() });
                }
            }
            Some(Operation::Connect | Operation::Assign) => {
                words.for_each(|word| self.machine.excuse(word.text))
            }
            _ => {}
        }
    }

    /// Adds the present steps to the open loop, or runs them. Their cards lie from `first` to `last`.
    fn place_steps(&mut self, first: Span, last: Span) -> Result<(), Stop> {
        if let Some((open, _)) = self.loops.last_mut() {
            open.cards += 1;
            open.body.append(&mut self.steps);
            return Ok(());
        }
        self.machine.extent =
            (f64::from(first.start) / self.length, f64::from(first.to(last).len) / self.length);
        self.machine.run_outermost(&mut self.steps, first, self.report)?;
        self.steps.clear();
        Ok(())
    }

    fn open_loop(&mut self, card: &Card<'a>, span: Span) -> Result<(), Stop> {
        let deepest = self.machine.limits.nesting.min(DEEPEST);
        if self.loops.len() as u64 >= deepest {
            let error = Diagnostic::limit("nesting", format!("loops are nested more than {deepest} deep"));
            return Err(self.report.fatal(error.spanning(span)));
        }
        let [name, first, _, last, _] = card.fields;
        let (first, last) = (self.integer_or_one(first)?, self.integer_or_one(last)?);
        if self.loops.iter().any(|(open, _)| open.name.text == name.text) {
            self.report.warn(machine::reused_index(name.span()));
        }
        self.machine.parameters.integer_target(name);
        // Counting passes is a use of the index.
        let index = self.integer_or_one(name)?;
        self.loops
            .push((Loop { name, index, first, last, step: self.one, body: Vec::new(), cards: 1 }, span));
        Ok(())
    }

    fn integer_or_one(&mut self, name: Field<'a>) -> Result<u32, Stop> {
        let slot = self.machine.parameters.integer(name, self.report);
        Ok(self.report.recover(slot)?.unwrap_or(self.one))
    }

    fn set_increment(&mut self, card: &Card<'a>, span: Span) -> Result<(), Stop> {
        let step = self.integer_or_one(card.fields[1])?;
        match self.loops.last_mut() {
            Some((open, _)) if open.name.text == card.fields[0].text => open.step = step,
            _ => {
                let message = format!(
                    "the innermost open loop is not on `{}`, so this card is ignored",
                    card.fields[0].text
                );
                self.report.warn(Diagnostic::warning("ignored", message).spanning(span));
            }
        }
        Ok(())
    }

    fn end_loop(&mut self, operation: Operation, name: Field, span: Span) -> Result<(), Stop> {
        let Some((open, _)) = self.loops.last() else {
            if !self.report.has_errors() {
                let card = Field {
                    text: &self.text[span.start as usize..span.end() as usize],
                    start: span.start,
                    indent: 0,
                };
                self.report.warn(shape::ignored(card).with_help("no loop is open"));
            }
            return Ok(());
        };
        if operation == Operation::EndLoops {
            return self.close_loops(0, span);
        }
        if !name.is_empty() && name.text != open.name.text {
            let message =
                || format!("this card closes the loop on `{}`, not one on `{}`", open.name.text, name.text);
            self.report.lint("loop-name", name.span(), message);
        }
        self.close_loops(self.loops.len() - 1, span)
    }

    fn close_loops(&mut self, remaining: usize, end: Span) -> Result<(), Stop> {
        while self.loops.len() > remaining
            && let Some((closed, span)) = self.loops.pop()
        {
            self.steps.push(Instruction { step: Step::Loop(closed), span });
            self.place_steps(span, end)?;
        }
        Ok(())
    }

    fn finish(self, end: Span) -> Result<Data, Stop> {
        if let Some(warning) = comments::commented_maximum(self.text).filter(|_| self.maximize.is_none()) {
            self.report.warn(warning);
        }
        self.vectors.warn_of_slips(self.report);
        let Self { mut machine, report, settings, .. } = self;
        let mut model = machine.finish(end, report)?;
        machine.warn_of_undeclared_variables(report);
        machine.warn_of_other_kinds(report);
        machine.warn_of_leading_blanks(report);
        if report.checking {
            machine.parameters.lint_unread(self.text, |name| settings.has(name), report);
            machine.lint_unused(&model, report);
        }
        machine.report_crossed_bounds(&model, report)?;
        if self.maximize == Some(true) {
            model.negate_objective();
        }
        if let (Some(span), [true, true]) = (self.full_matrix, machine.triangles) {
            let message =
                "QMATRIX has entries on both sides of the diagonal; as in CUTEst, (i,j) and (j,i) are added";
            let help = "if the section holds the whole of a symmetric matrix, keep one triangle or give --dialect mps";
            report.warn(Diagnostic::warning("both-triangles", message).with_help(help).spanning(span));
        }
        model.name = self.name.unwrap_or("UNNAMED").to_owned();
        model.classification = comments::classification(self.text);
        model.parameters = settings.finish().map_err(|error| report.fatal(error))?;
        model.known_objectives = known::objectives(self.text, &model.parameters);
        Ok(Data { model, element_types: machine.elements.types, group_types: machine.groups.types })
    }
}
