//! The `ELEMENTS` and `GROUPS` parts: what each element type and group type computes.

mod elemental;
mod fields;
mod lints;
mod lower;
mod reader;
mod special;
pub(crate) mod syntax;
mod typing;

use std::sync::Arc;

use lower::Lowering;
use syntax::{Definition, Name, Part, Target};

use crate::cards::{Line, Lines};
use crate::data::Data;
use crate::data::types::{DeclaredType, Types};
use crate::fortran::{self, Request};
use crate::graph::Graph;
use crate::model::{Body, Card, Formula, FunctionType, Functions, Internal, Model, Span, TypeId};
use crate::report::{Report, Stop};
use crate::{Diagnostic, Options, Source};

/// What follows the data part.
#[derive(Default)]
struct Rest {
    /// The element part and the group part.
    parts: [Option<Part>; 2],
    /// Text outside the parts, which is Fortran.
    appended: Vec<Span>,
}

/// A type whose body is a routine.
struct Routine<'a> {
    part: &'a Part,
    definition: &'a Definition,
    variables: Vec<String>,
    parameters: Vec<String>,
}

struct Builder<'a> {
    options: &'a Options,
    has_appended: bool,
    routines: Vec<Routine<'a>>,
}

/// Reads the rest of the file, and gives the model its functions.
pub(crate) fn complete(
    data: Data,
    lines: Lines,
    source: &Source,
    options: &Options,
    report: &mut Report,
) -> Result<Model, Stop> {
    let Data { mut model, element_types, group_types } = data;
    let Rest { parts, appended } = read_rest(lines, [&element_types, &group_types], options, report)?;
    let [element_part, group_part] = parts.map(Option::unwrap_or_default);
    let mut builder = Builder { options, has_appended: !appended.is_empty(), routines: Vec::new() };
    let mut functions = Functions {
        element_types: builder.types(&element_part, &element_types, &mut model.elements.types, report)?,
        group_types: builder.types(&group_part, &group_types, &mut model.groups.types, report)?,
        ..Functions::default()
    };
    if builder.routines.is_empty() {
        appended.iter().for_each(|&span| lints::warn_of_leftover(source, span, report));
    } else {
        let requests: Vec<_> = builder.routines.iter().map(Routine::request).collect();
        functions.program = fortran::compile(source, &appended, &requests, options, report)?;
    }
    // Only a check gets here with an element of no type.
    if model.elements.types.iter().any(|number| number.index() >= functions.element_types.len()) {
        return Err(Stop);
    }
    model.functions = Arc::new(functions);
    Ok(model)
}

fn read_rest(
    mut lines: Lines,
    types: [&Types; 2],
    options: &Options,
    report: &mut Report,
) -> Result<Rest, Stop> {
    let mut rest = Rest::default();
    let mut is_appending = false;
    lines.end_part();
    while let Some(whole) = lines.next_raw() {
        let line = Line { whole, free: false };
        if let Some(which) = ["ELEMENTS", "GROUPS"].iter().position(|keyword| line.heading(keyword).is_some())
        {
            let part = reader::read(&mut lines, whole.span(), types[which], &options.limits, report)?;
            if rest.parts[which].replace(part).is_some() {
                let message = format!("the file already has a part for its {} types", types[which].noun);
                report.error(Diagnostic::error("duplicate", message).spanning(whole.span()))?;
            }
            lines.end_part();
            is_appending = false;
        } else if let Some(span) = rest.appended.last_mut().filter(|_| is_appending) {
            *span = span.to(whole.span());
        } else if !whole.is_empty() && !whole.text.starts_with('*') {
            rest.appended.push(whole.span());
            is_appending = true;
        }
    }
    Ok(rest)
}

fn texts(names: &[Name]) -> Vec<String> {
    names.iter().map(|name| name.text.clone()).collect()
}

impl Routine<'_> {
    fn request(&self) -> Request<'_> {
        Request {
            part: self.part,
            definition: self.definition,
            variables: &self.variables,
            parameters: &self.parameters,
        }
    }
}

impl<'a> Builder<'a> {
    /// The types that have a body. `numbers` are changed from declared types to these.
    fn types(
        &mut self,
        part: &'a Part,
        types: &'a Types,
        numbers: &mut [TypeId],
        report: &mut Report,
    ) -> Result<Vec<FunctionType>, Stop> {
        if report.checking {
            lints::lint_unused(part, types, report);
        }
        let mut lowering = Lowering::new(part, types, self.has_appended, self.options.literals, report);
        for statement in &part.globals {
            let outcome = lowering.global(statement);
            lowering.report.recover(outcome)?;
        }
        let mut definitions = vec![None; types.list.len()];
        part.definitions.iter().for_each(|definition| definitions[definition.declared] = Some(definition));
        let (mut list, mut renumbered) = (Vec::new(), Vec::new());
        for (declared, definition) in types.list.iter().zip(definitions) {
            renumbered.push(TypeId(list.len() as u32));
            let mut internals = definition.map_or(Vec::new(), |definition| definition.internals.clone());
            let body = match definition {
                Some(definition) if reads_elementals(declared, definition) => {
                    internals.clear();
                    self.body(part, declared, definition, &definition.internals, &mut lowering)?
                }
                Some(definition) => self.body(part, declared, definition, &[], &mut lowering)?,
                None if declared.is_used => {
                    lowering.report.error(bodiless(declared, types.noun)).map(|()| None)?
                }
                None => continue,
            };
            list.push(FunctionType {
                name: declared.name.clone(),
                variables: texts(&declared.variables),
                internals,
                parameters: texts(&declared.parameters),
                body: body.unwrap_or_else(|| stand_in(declared.span)),
            });
        }
        if list.len() < types.list.len() {
            numbers.iter_mut().for_each(|number| *number = *renumbered.get(number.index()).unwrap_or(number));
        }
        Ok(list)
    }

    /// `None` once a fault is reported.
    fn body<'l>(
        &mut self,
        part: &'a Part,
        declared: &'a DeclaredType,
        definition: &'a Definition,
        inlined: &'a [Internal],
        lowering: &mut Lowering<'l>,
    ) -> Result<Option<Body>, Stop>
    where
        'a: 'l,
    {
        if declared.variables.is_empty() {
            let error = Diagnostic::error("unset", format!("the type `{}` has no variable", declared.name));
            return Err(lowering
                .report
                .fatal(error.with_help("declare one with an `EV` or `GV` card").spanning(declared.span)));
        }
        if definition.is_faulty {
            return Ok(None);
        }
        let unset = |message| Diagnostic::error("unset", message).spanning(definition.span);
        if !definition.statements.iter().any(|statement| statement.target == Target::Value) {
            let message = format!("the type `{}` has no `F` card to give its value", declared.name);
            return lowering.report.error(unset(message)).map(|()| None);
        }
        for internal in definition.internals.iter().filter(|internal| internal.terms.is_empty()) {
            lowering.report.flaw(unset(format!(
                "no `R` card defines the internal variable `{}`, so it is 0",
                internal.name
            )))?;
        }
        match lowering.formula(declared, definition, inlined) {
            Ok(Some(formula)) => Ok(Some(Body::Formula(formula))),
            Ok(None) if !inlined.is_empty() => {
                let message =
                    "cards that use arrays or appended Fortran must use the internal variables of their type";
                lowering
                    .report
                    .error(Diagnostic::error("unsupported", message).spanning(definition.span))
                    .map(|()| None)
            }
            Ok(None) => {
                let (variables, parameters) = (texts(declared.arguments()), texts(&declared.parameters));
                self.routines.push(Routine { part, definition, variables, parameters });
                Ok(Some(Body::Routine(self.routines.len() as u32 - 1)))
            }
            Err(mut errors) => {
                errors.sort_by_key(|error| error.span().map(|span| span.start));
                errors.dedup();
                errors.into_iter().try_for_each(|error| lowering.report.error(error)).map(|()| None)
            }
        }
    }
}

fn reads_elementals(declared: &DeclaredType, definition: &Definition) -> bool {
    if declared.internals.is_empty() {
        return false;
    }
    let mut read = syntax::names_read(&definition.statements);
    read.retain(|&name| declared.internals.iter().all(|internal| internal.text != name));
    declared.variables.iter().any(|variable| read.contains(variable.text.as_str()))
}

fn bodiless(declared: &DeclaredType, noun: &str) -> Diagnostic {
    let help = format!(
        "it needs a `T` card and an `F` card under INDIVIDUALS, in the {}S part",
        noun.to_uppercase()
    );
    Diagnostic::error(
        "unset",
        format!("the {noun} type `{}` is used, but its function is never given", declared.name),
    )
    .with_help(help)
    .spanning(declared.span)
}

/// The function 0, which lets a check go on past a type that is wrong.
fn stand_in(span: Span) -> Body {
    let mut graph = Graph::default();
    let value = Card { node: graph.constant(0.0), span };
    Body::Formula(Formula { graph, value, gradient: Vec::new(), hessian: Vec::new() })
}
