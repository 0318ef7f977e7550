//! Some groups of a problem as a problem of their own.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sifopt_parser::model::{ElementId, GroupId, Model, VariableId};

use crate::Problem;

impl Problem {
    /// An unconstrained problem whose objective is the sum of these groups and, if asked for, the
    /// quadratic section. Also returns its variables, ascending. The cost is that of the part alone.
    #[doc(hidden)]
    pub fn part(&self, groups: &[GroupId], with_quadratic: bool) -> (Self, Vec<u32>) {
        let whole = self.model();
        let mut part = Model { functions: Arc::clone(&whole.functions), ..Model::default() };
        if with_quadratic {
            part.quadratic = whole.quadratic.clone();
        }
        let quadratic = part.quadratic.rows.iter().chain(&part.quadratic.columns).copied();
        let mut kept: Vec<u32> = groups
            .iter()
            .flat_map(|&group| self.variables_of(group))
            .chain(quadratic)
            .map(|id| id.0)
            .collect();
        kept.sort_unstable();
        kept.dedup();
        let renumber =
            |variable: &VariableId| VariableId(kept.partition_point(|&other| other < variable.0) as u32);

        for &variable in &kept {
            part.variables.names.push([]);
            part.variables.start.push(whole.variables.start[variable as usize]);
        }
        part.variables.lower = vec![f64::NEG_INFINITY; kept.len()];
        part.variables.upper = vec![f64::INFINITY; kept.len()];
        part.quadratic
            .rows
            .iter_mut()
            .chain(&mut part.quadratic.columns)
            .for_each(|variable| *variable = renumber(variable));

        let mut copies = FxHashMap::default();
        for index in groups.iter().map(|group| group.index()) {
            let (from, to) = (&whole.groups, &mut part.groups);
            to.constants.push(from.constants[index]);
            to.scales.push(from.scales[index]);
            to.types.push(from.types[index]);
            to.parameters.push(from.parameters[index].iter().copied());
            to.linear.push(from.linear[index].iter().map(renumber));
            to.coefficients.extend(&from.coefficients[from.linear.range(index)]);
            to.weights.extend(&from.weights[from.uses.range(index)]);
            to.uses.push(from.uses[index].iter().map(|&element| {
                *copies.entry(element).or_insert_with(|| {
                    let (from, to) = (&whole.elements, &mut part.elements);
                    to.types.push(from.types[element.index()]);
                    to.variables.push(from.variables[element.index()].iter().map(renumber));
                    to.parameters.push(from.parameters[element.index()].iter().copied());
                    ElementId(to.types.len() as u32 - 1)
                })
            }));
        }
        (self.with_model(part), kept)
    }
}
