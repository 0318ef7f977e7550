//! Elements that are computed ahead of the terms that use them: those that run Fortran, and costly
//! ones that several groups share.

use std::sync::Arc;

use sifopt_parser::model::{ElementId, GroupId, Model};

use super::catalog::{Catalog, FunctionId};
use crate::machine::{Column, Stream};

/// The mean number of uses from which a table pays.
const LEAST_SHARING: f64 = 2.5;
const UNTABLED: u32 = u32::MAX;

/// The elements of one type.
pub(super) struct Table {
    pub(super) function: FunctionId,
    pub(super) count: usize,
    pub(super) variables: Vec<Arc<Stream>>,
    pub(super) parameters: Vec<Column>,
}

#[derive(Default)]
pub(super) struct Tables {
    pub(super) tables: Vec<Table>,
    /// By element. Empty where no type is a candidate.
    positions: Vec<u32>,
}

impl Tables {
    pub(super) fn new(model: &Model, catalog: &Catalog, groups: impl Iterator<Item = GroupId>) -> Self {
        let types = model.functions.element_types.len() as u32;
        let is_candidate: Vec<bool> = (0..types).map(|id| catalog.is_worth_a_table(FunctionId(id))).collect();
        if !is_candidate.contains(&true) {
            return Self::default();
        }
        let mut positions = vec![UNTABLED; model.elements.types.len()];
        let mut members = vec![(0usize, Vec::new()); types as usize];
        for element in groups.flat_map(|group| &model.groups.uses[group.index()]) {
            let id = model.elements.types[element.index()].index();
            if is_candidate[id] {
                members[id].0 += 1;
                if std::mem::replace(&mut positions[element.index()], 0) == UNTABLED {
                    members[id].1.push(*element);
                }
            }
        }
        let mut tables = Vec::new();
        for (function, (uses, mut elements)) in
            (0..types).map(FunctionId).zip(members).filter(|(_, (uses, _))| *uses > 0)
        {
            let is_tabled =
                catalog.is_routine(function) || uses as f64 >= LEAST_SHARING * elements.len() as f64;
            elements.sort_unstable();
            for (position, element) in elements.iter().enumerate() {
                positions[element.index()] = if is_tabled { position as u32 } else { UNTABLED };
            }
            tables.extend(is_tabled.then(|| Table::new(model, catalog, function, &elements)));
        }
        Self { tables, positions }
    }

    pub(super) fn position(&self, element: ElementId) -> Option<u32> {
        self.positions.get(element.index()).copied().filter(|&position| position != UNTABLED)
    }
}

impl Table {
    fn new(model: &Model, catalog: &Catalog, function: FunctionId, elements: &[ElementId]) -> Self {
        let variable = |which: usize| {
            let indices = elements.iter().map(|element| model.elements.variables[element.index()][which].0);
            Arc::new(Stream::new(&indices.collect::<Vec<_>>()))
        };
        let parameter = |which: usize| {
            Column::new(
                elements.iter().map(|element| model.elements.parameters[element.index()][which]).collect(),
            )
        };
        Self {
            function,
            count: elements.len(),
            variables: (0..catalog[function].variables.len()).map(variable).collect(),
            parameters: (0..catalog[function].parameters.len()).map(parameter).collect(),
        }
    }
}
