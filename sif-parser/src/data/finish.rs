//! Makes the model's arrays from what the cards have defined.

use std::mem::take;

use super::entries::Rows;
use super::instances::{TRIVIAL, UNKNOWN, UNTYPED};
use super::machine::Machine;
use super::operation::GroupKind;
use super::vectors::widened;
use crate::Diagnostic;
use crate::model::*;
use crate::ragged::Ragged;
use crate::report::{Report, Stop};

fn lists<T>(rows: Rows, item: fn(u32) -> T) -> (Ragged<T>, Vec<f64>) {
    let items = rows.columns.into_iter().map(item).collect();
    (Ragged::from_parts(rows.starts, items).expect("the rows are consecutive"), rows.values)
}

fn ascending(mut variables: Vec<VariableId>) -> Vec<VariableId> {
    variables.sort_unstable();
    variables.dedup();
    variables
}

impl Machine<'_> {
    /// The model without its name, parameters and functions. Its types are the declared ones.
    pub(super) fn finish(&mut self, end: Span, report: &mut Report) -> Result<Model, Stop> {
        if self.variables.len() == 0 {
            return Err(
                report.fatal(Diagnostic::error("empty", "the problem has no variables").spanning(end))
            );
        }
        for group in 0..self.kinds.len() {
            if self.groups.type_of[group] == UNTYPED {
                self.groups.set_type(group as u32, self.groups.default_type);
            }
            if self.groups.parameters.len() as u64 > self.limits.entries {
                return Err(report.fatal(self.too_many_entries().spanning(end)));
            }
        }
        self.elements.report_unset(report)?;
        self.groups.report_unset(report)?;
        Ok(Model {
            objective_bounds: self.objective_bounds.map(widened),
            quadratic: take(&mut self.quadratic).into_quadratic(self.variables.len()),
            variables: self.take_variables(),
            constraints: self.constraints(),
            groups: self.take_groups(report).map_err(|error| report.fatal(error.spanning(end)))?,
            elements: Elements {
                variables: self.elements.take_variables(),
                parameters: self.elements.list_parameters(),
                types: take(&mut self.elements.type_of).into_iter().map(TypeId).collect(),
            },
            ..Model::default()
        })
    }

    fn take_variables(&mut self) -> Variables {
        let count = self.variables.len();
        let [lower, upper] = self.bounds.take(count);
        // As in CUTEst, a variable that only a `V` card defines starts at 0, whatever the default.
        let mut start = self.start.take(count);
        start[self.declared_variables..].fill(0.0);
        let mut scales = take(&mut self.variable_scales);
        scales.reverse();
        scales.sort_by_key(|&(variable, _)| variable);
        scales.dedup_by_key(|&mut (variable, _)| variable);
        let (integer, zero_one) = (ascending(take(&mut self.integer)), ascending(take(&mut self.zero_one)));
        Variables {
            names: self.variables.list(0..count as u32),
            start,
            lower,
            upper,
            integer,
            zero_one,
            scales,
        }
    }

    fn constraints(&self) -> Constraints {
        let mut constraints = Constraints::default();
        for (group, kind) in self.kinds.iter().enumerate() {
            // A default range does not apply to an equation.
            let range = if *kind == GroupKind::Equal {
                self.ranges.given(group)
            } else {
                Some(self.ranges.get(group))
            };
            let Some([lower, upper]) = kind.bounds(range) else { continue };
            constraints.groups.push(GroupId(group as u32));
            constraints.lower.push(lower);
            constraints.upper.push(upper);
            constraints.multipliers.push(self.multipliers.get(group));
        }
        constraints.names = self.groups.names.list(constraints.groups.iter().map(|group| group.0));
        constraints
    }

    fn take_groups(&mut self, report: &mut Report) -> Result<Groups, Diagnostic> {
        let (count, width) = (self.kinds.len(), self.variables.len());
        let mut linear = take(&mut self.linear).into_rows(count).sum_repeats(width);
        let uses = take(&mut self.uses).into_rows(count);
        if self.combinations.len() > 0 {
            let multiples = take(&mut self.combinations).into_rows(count);
            self.warn_of_nonlinear_sources(&multiples, &uses, report);
            linear = linear
                .combine(&multiples, width, self.limits.entries)
                .ok_or_else(|| self.too_many_entries())?;
        }
        let ((linear, coefficients), (uses, weights)) = (lists(linear, VariableId), lists(uses, ElementId));
        let parameters = self.groups.list_parameters();
        let known = |number| TypeId(if number == UNKNOWN { TRIVIAL } else { number });
        let types = take(&mut self.groups.type_of).into_iter().map(known).collect();
        let (constants, scales) = (self.constants.take(count), self.scales.take(count));
        Ok(Groups { constants, scales, types, parameters, linear, coefficients, uses, weights })
    }

    fn warn_of_nonlinear_sources(&self, multiples: &Rows, uses: &Rows, report: &mut Report) {
        for group in 0..self.kinds.len() {
            let is_nonlinear = |&&source: &&u32| {
                !uses.range(source as usize).is_empty() || self.groups.type_of[source as usize] != TRIVIAL
            };
            if let Some(&source) = multiples.columns[multiples.range(group)].iter().find(is_nonlinear) {
                let names = &self.groups.names;
                let message =
                    format!("a `D` card takes only the linear coefficients of `{}`", names.name(source));
                report.warn(Diagnostic::warning("combination", message).spanning(names.origin(group as u32)));
            }
        }
    }
}
