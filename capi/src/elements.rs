//! The Hessian in finite-element form: a dense block for each nonlinear group.
//!
//! In a copy of the problem where each such group has variables of its own, the Hessian is block
//! diagonal, and one evaluation gives all the blocks.

use std::ffi::c_int;
use std::sync::Arc;

use sifopt_eval::model::{ElementId, GroupId, Model, VariableId};
use sifopt_eval::{Evaluator, Problem};

use crate::arguments::Integers;
use crate::context::{Context, evaluated};
use crate::failure::{Result, require, reserve};
use crate::ordering::{copy_group, is_linear};
use crate::reals::{Input, Reals};

pub(crate) struct Elements {
    evaluator: Evaluator,
    /// For each variable of the copy, the problem's.
    variables: Vec<u32>,
    /// Where each block's variables start, and then their number.
    row_starts: Vec<usize>,
    /// Where each block's triangle starts, and then their total length.
    value_starts: Vec<usize>,
    /// For each constraint of the copy, the problem's.
    constraints: Vec<usize>,
    x: Vec<f64>,
    y: Vec<f64>,
}

/// The arrays of the element form, each after its declared length, and whether it is by rows.
pub(crate) type Form = (Integers, (c_int, Integers, Integers), (c_int, Integers), (c_int, Reals), bool);

/// Appends the distinct variables of a block, and returns the map to their new numbers.
fn add_block<I: Iterator<Item = VariableId>>(
    all: &mut Vec<u32>,
    block: I,
) -> impl Fn(&VariableId) -> VariableId + use<I> {
    let mut block: Vec<u32> = block.map(|variable| variable.0).collect();
    block.sort_unstable();
    block.dedup();
    let start = all.len();
    all.extend(&block);
    move |variable| VariableId((start + block.partition_point(|&other| other < variable.0)) as u32)
}

impl Elements {
    fn new(context: &Context) -> Self {
        let whole = context.problem.model();
        let mut copy = Model { functions: Arc::clone(&whole.functions), ..Model::default() };
        let (mut variables, mut row_starts, mut constraints) = (Vec::new(), vec![0], Vec::new());
        for group in (0..whole.groups.types.len()).filter(|&group| !is_linear(whole, group)) {
            let used = whole.groups.uses[group]
                .iter()
                .flat_map(|element| &whole.elements.variables[element.index()]);
            let renumber = add_block(&mut variables, whole.groups.linear[group].iter().chain(used).copied());
            if let Ok(constraint) = whole.constraints.groups.binary_search(&GroupId(group as u32)) {
                copy.constraints.groups.push(GroupId(copy.groups.types.len() as u32));
                copy.constraints.names.push([]);
                constraints.push(constraint);
            }
            let (from, to) = (&whole.elements, &mut copy.elements);
            copy_group(&whole.groups, group, &mut copy.groups, &renumber, |element| {
                to.types.push(from.types[element.index()]);
                to.variables.push(from.variables[element.index()].iter().map(&renumber));
                to.parameters.push(from.parameters[element.index()].iter().copied());
                ElementId(to.types.len() as u32 - 1)
            });
            row_starts.push(variables.len());
        }
        if !whole.quadratic.values.is_empty() {
            let (from, to) = (&whole.quadratic, &mut copy.quadratic);
            let renumber = add_block(&mut variables, from.rows.iter().chain(&from.columns).copied());
            [to.rows, to.columns] =
                [&from.rows, &from.columns].map(|list| list.iter().map(&renumber).collect());
            to.values = from.values.clone();
            row_starts.push(variables.len());
        }
        let (x, y) = (vec![0.0; variables.len()], vec![0.0; constraints.len()]);
        variables.iter().for_each(|_| copy.variables.names.push([]));
        [copy.variables.start, copy.variables.lower, copy.variables.upper] = [(); 3].map(|()| x.clone());
        [copy.constraints.multipliers, copy.constraints.lower, copy.constraints.upper] =
            [(); 3].map(|()| y.clone());
        let mut value_starts = vec![0];
        for (block, ends) in row_starts.windows(2).enumerate() {
            value_starts.push(value_starts[block] + (ends[1] - ends[0]) * (ends[1] - ends[0] + 1) / 2);
        }
        let evaluator = Problem::from_model(copy, Vec::new()).evaluator(context.settings.clone());
        Self { evaluator, variables, row_starts, value_starts, constraints, x, y }
    }

    fn value_count(&self) -> usize {
        self.value_starts[self.value_starts.len() - 1]
    }

    /// Moves the sparse Hessian's entries into each block's upper triangle.
    fn spread(&mut self, entries: &[f64], byrows: bool, values: &mut [f64]) {
        values.fill(0.0);
        let (lower_rows, lower_columns) = self.evaluator.hessian_entries();
        for ((&column, &row), &value) in lower_rows.iter().zip(lower_columns).zip(entries) {
            let block = self.row_starts.partition_point(|&start| start <= row as usize) - 1;
            let (start, end) = (self.row_starts[block], self.row_starts[block + 1]);
            let (row, column, order) = (row as usize - start, column as usize - start, end - start);
            let position = if byrows {
                row * (2 * order - row - 1) / 2 + column
            } else {
                column * (column + 1) / 2 + row
            };
            values[self.value_starts[block] + position] = value;
        }
    }
}

impl Context {
    fn elements(&mut self) -> (&mut Elements, &mut Vec<f64>) {
        let elements = self.elements.take().unwrap_or_else(|| Elements::new(self));
        (self.elements.insert(elements), &mut self.scratch)
    }

    pub(crate) fn cdimse(&mut self, ne: Integers, values: Integers, rows: Integers) -> Result {
        let elements = self.elements().0;
        ne.count(elements.row_starts.len() - 1)?;
        values.count(elements.value_count())?;
        rows.count(elements.variables.len())
    }

    pub(crate) fn ueh(&mut self, n: c_int, x: Input, form: Form) -> Result {
        self.element_hessian(self.point(n, x)?, None, form)
    }

    pub(crate) fn ceh(&mut self, n: c_int, m: c_int, x: Input, y: Input, form: Form) -> Result {
        self.element_hessian(self.point(n, x)?, Some(self.multipliers(m, y)?), form)
    }

    fn element_hessian(&mut self, x: &[f64], y: Option<&[f64]>, form: Form) -> Result {
        let (ne, (lhe_ptr, row_starts, value_starts), (lhe_row, rows), (lhe_val, values), byrows) = form;
        self.count_hessian();
        self.points.remember_second(x, y);
        let (elements, entries) = self.elements();
        let count = elements.row_starts.len();
        ne.count(count - 1)?;
        require("lhe_ptr", lhe_ptr, count)?;
        require("lhe_row", lhe_row, elements.variables.len())?;
        require("lhe_val", lhe_val, elements.value_count())?;
        row_starts.indices(count, elements.row_starts.iter().map(|&start| start as u32))?;
        value_starts.indices(count, elements.value_starts.iter().map(|&start| start as u32))?;
        rows.copy_indices(&elements.variables)?;
        elements
            .x
            .iter_mut()
            .zip(&elements.variables)
            .for_each(|(copy, &variable)| *copy = x[variable as usize]);
        if let Some(y) = y {
            elements
                .y
                .iter_mut()
                .zip(&elements.constraints)
                .for_each(|(copy, &constraint)| *copy = y[constraint]);
        }
        reserve("the Hessian", entries, elements.evaluator.hessian_entries().0.len())?;
        elements.evaluator.hessian_values(&elements.x, 1.0, y.and(Some(&elements.y)), entries);
        elements.spread(entries, byrows, values.output(elements.value_count())?);
        evaluated(&mut elements.evaluator)
    }
}
