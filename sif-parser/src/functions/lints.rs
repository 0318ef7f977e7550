//! What follows the data part and is never used.

use super::syntax::{Declared, Part, names_read};
use crate::cards::{Field, Lines};
use crate::data::types::Types;
use crate::model::Span;
use crate::report::Report;
use crate::{Diagnostic, Source};

pub(super) fn lint_unused(part: &Part, types: &Types, report: &mut Report) {
    for declared in types.list.iter().filter(|declared| !declared.is_used) {
        report.lint("unused-name", declared.span, || {
            format!("no {} has the type `{}`", types.noun, declared.name)
        });
    }
    for definition in part.definitions.iter().filter(|definition| !definition.is_faulty) {
        let (declared, read) = (&types.list[definition.declared], names_read(&definition.statements));
        for name in declared.arguments().iter().chain(&declared.parameters) {
            if !read.contains(name.text.as_str()) {
                let message =
                    || format!("the cards of the type `{}` never use `{}`", declared.name, name.text);
                report.lint("unused-name", name.span, message);
            }
        }
    }
    if part.definitions.iter().any(|definition| definition.is_faulty) {
        return;
    }
    let read = names_read(
        part.definitions.iter().flat_map(|definition| &definition.statements).chain(&part.globals),
    );
    for declaration in
        part.declarations.iter().filter(|declaration| declaration.declared != Declared::Intrinsic)
    {
        let name = &declaration.name;
        if !read.contains(name.text.as_str()) {
            report.lint("unused-name", name.span, || format!("the temporary `{}` is never used", name.text));
        }
    }
}

/// Text after an `ENDATA` that nothing reads. Routines that no card calls are harmless.
pub(super) fn warn_of_leftover(source: &Source, span: Span, report: &mut Report) {
    let text = &source.text()[span.start as usize..span.end() as usize];
    let mut lines = Lines::new(text).map(|line| line.whole);
    if lines.clone().any(|line| line.trim().after_keyword("END").is_some()) {
        return;
    }
    let is_idle = |line: &Field| {
        line.trim().is("ENDATA")
            || line.resembles_comment()
            || line.is("C")
            || line.text.starts_with("C ")
            || !line.text.contains(char::is_alphanumeric)
    };
    if let Some(first) = lines.find(|line| !is_idle(line)).map(Field::trim) {
        let warning =
            Diagnostic::warning("ignored", "the text from here on follows an ENDATA card, and is ignored")
                .with_help("if it belongs to the problem, move that ENDATA card below it");
        report.warn(warning.spanning(Span { start: span.start + first.start, ..first.span() }));
    }
}
