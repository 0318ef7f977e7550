//! Doubts about a problem whose cards are each correct.

use rustc_hash::FxHashSet;

use super::machine::Machine;
use super::names::Names;
use super::operation::GroupKind;
use crate::Diagnostic;
use crate::model::{Model, Span};
use crate::report::{Report, Stop};

impl Machine<'_> {
    pub(super) fn report_crossed_bounds(&self, model: &Model, report: &mut Report) -> Result<(), Stop> {
        let mut reported = FxHashSet::default();
        let bounds = model.variables.lower.iter().zip(&model.variables.upper).enumerate();
        for (variable, (&lower, &upper)) in bounds {
            let (start, name) = (self.bounds.card(variable), || self.variables.name(variable as u32));
            if !reported.contains(&start)
                && let Some(error) = crossed_bounds(name, lower, upper)
            {
                reported.insert(start);
                report.flaw(error.spanning(Span { start, len: 0 }))?;
            }
        }
        Ok(())
    }

    pub(super) fn warn_of_other_kinds(&self, report: &mut Report) {
        for (&start, &group) in &self.other_kinds {
            let kind = match self.kinds[group as usize] {
                GroupKind::Objective => 'N',
                GroupKind::Equal => 'E',
                GroupKind::Less => 'L',
                GroupKind::Greater => 'G',
            };
            let name = self.groups.names.name(group);
            let message =
                format!("the group `{name}` keeps the kind `{kind}` of its first card, as in CUTEst");
            let warning = Diagnostic::warning("group-kind", message)
                .with_help("a second group needs a name of its own");
            report.warn(warning.spanning(Span { start, len: 0 }));
        }
    }

    /// Results show these names as CUTEst does. Old files set numbers flush right on purpose.
    pub(super) fn warn_of_leading_blanks(&self, report: &mut Report) {
        let is_constraint = |&group: &u32| self.kinds[group as usize] != GroupKind::Objective;
        let variables = self.variables.indented().map(|number| (&self.variables, number));
        let constraints =
            self.groups.names.indented().filter(is_constraint).map(|number| (&self.groups.names, number));
        for (names, number) in variables.chain(constraints) {
            let name = names.name(number);
            if !name.bytes().all(|byte| byte.is_ascii_digit()) {
                let message = format!(
                    "`{name}` starts late in its field, so its name keeps leading blanks, as in CUTEst"
                );
                let warning = Diagnostic::warning("leading-blanks", message)
                    .with_help("names start in columns 5, 15 and 40");
                report.warn(warning.spanning(names.origin(number)));
            }
        }
    }

    /// A `V` card may define a variable, but more often it has misspelt one.
    pub(super) fn warn_of_undeclared_variables(&self, report: &mut Report) {
        let mut reported = FxHashSet::default();
        for variable in self.declared_variables as u32..self.variables.len() as u32 {
            let span = self.variables.origin(variable);
            if !reported.insert(span.start) {
                continue;
            }
            let name = self.variables.name(variable);
            let message =
                format!("`{name}` is not in the VARIABLES section, so this card makes it a new variable");
            let declared =
                self.variables.all().take(if reported.len() <= 10 { self.declared_variables } else { 0 });
            report.warn(
                Diagnostic::warning("new-variable", message).suggesting(&name, declared).spanning(span),
            );
        }
    }

    pub(super) fn lint_unused(&self, model: &Model, report: &mut Report) {
        let mut elements = vec![false; self.elements.names.len()];
        model.groups.uses.items().iter().for_each(|element| elements[element.index()] = true);
        lint_unmarked(&elements, &self.elements.names, "element", "is in no group", report);

        lint_unmarked(&model.used_variables(), &self.variables, "variable", "is never used", report);

        let has_terms = |group: &crate::model::GroupId| {
            !model.groups.linear[group.index()].is_empty() || !model.groups.uses[group.index()].is_empty()
        };
        let mut groups = vec![true; self.kinds.len()];
        model.constraints.groups.iter().for_each(|group| groups[group.index()] = has_terms(group));
        lint_unmarked(&groups, &self.groups.names, "constraint", "has no variable and no element", report);
    }
}

/// The error for a variable that no value suits.
#[inline]
pub(crate) fn crossed_bounds(name: impl FnOnce() -> String, lower: f64, upper: f64) -> Option<Diagnostic> {
    (lower > upper || lower == upper && lower.is_infinite()).then(|| crossed(&name(), lower, upper))
}

fn crossed(name: &str, lower: f64, upper: f64) -> Diagnostic {
    let fault = if lower > upper { "cross" } else { "leave it no value" };
    let message = format!("the bounds on `{name}` {fault}: the lower is {lower} and the upper is {upper}");
    let error = Diagnostic::error("crossed-bounds", message);
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
        error.with_help("a bound of magnitude 1e20 or more is infinite")
    } else if lower == 0.0 {
        error.with_help("a negative upper bound leaves the lower bound at 0; remove that with an `MI` card")
    } else {
        error
    }
}

/// One warning for each card that defines a name that is not marked.
fn lint_unmarked(marked: &[bool], names: &Names, what: &str, fault: &str, report: &mut Report) {
    let mut reported = FxHashSet::default();
    for number in (0..marked.len() as u32).filter(|&number| !marked[number as usize]) {
        let span = names.origin(number);
        if reported.insert(span.start) {
            report.lint("unused-name", span, || format!("the {what} `{}` {fault}", names.name(number)));
        }
    }
}
