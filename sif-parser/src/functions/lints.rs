//! Names in the function parts that are never used.

use super::syntax::{Declared, Part, names_read};
use crate::data::types::Types;
use crate::report::Report;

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
