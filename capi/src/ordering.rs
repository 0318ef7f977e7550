//! The orders of variables and constraints that `csetup` offers.
//!
//! The model itself is permuted, once, so that no later call pays for the order.

use std::ffi::c_int;

use sifopt_eval::Problem;
use sifopt_eval::model::{Constraints, ElementId, Elements, Groups, Model, TypeId, VariableId, Variables};

pub(crate) fn is_linear(model: &Model, group: usize) -> bool {
    model.groups.types[group] == TypeId::TRIVIAL && model.groups.uses[group].is_empty()
}

pub(crate) fn is_linear_constraint(model: &Model, constraint: usize) -> bool {
    is_linear(model, model.constraints.groups[constraint].index())
}

pub(crate) fn is_equation(model: &Model, constraint: usize) -> bool {
    model.constraints.lower[constraint] == model.constraints.upper[constraint]
}

/// For each group.
pub(crate) fn is_constraint(model: &Model) -> Vec<bool> {
    let mut marks = vec![false; model.groups.types.len()];
    model.constraints.groups.iter().for_each(|group| marks[group.index()] = true);
    marks
}

/// For each variable, whether the objective and whether a constraint is nonlinear in it.
pub(crate) fn nonlinear_variables(model: &Model) -> Vec<[bool; 2]> {
    let (groups, mut marks) = (&model.groups, vec![[false; 2]; model.variables.start.len()]);
    for (group, is_constraint) in is_constraint(model).into_iter().enumerate() {
        let linear = if groups.types[group] == TypeId::TRIVIAL { &[] } else { &groups.linear[group] };
        let used = groups.uses[group].iter().flat_map(|element| &model.elements.variables[element.index()]);
        linear
            .iter()
            .chain(used)
            .for_each(|variable| marks[variable.index()][usize::from(is_constraint)] = true);
    }
    model
        .quadratic
        .rows
        .iter()
        .chain(&model.quadratic.columns)
        .for_each(|variable| marks[variable.index()][0] = true);
    marks
}

pub(crate) fn copy_group(
    from: &Groups,
    group: usize,
    to: &mut Groups,
    variable: impl Fn(&VariableId) -> VariableId,
    element: impl FnMut(&ElementId) -> ElementId,
) {
    to.constants.push(from.constants[group]);
    to.scales.push(from.scales[group]);
    to.types.push(from.types[group]);
    to.parameters.push(from.parameters[group].iter().copied());
    to.linear.push(from.linear[group].iter().map(variable));
    to.coefficients.extend(&from.coefficients[from.linear.range(group)]);
    to.uses.push(from.uses[group].iter().map(element));
    to.weights.extend(&from.weights[from.uses.range(group)]);
}

/// With `choice` 1 moves the items that have a property to the front, and with 2 to the back.
/// Returns both parts; with any other choice the second is empty.
///
/// Misplaced items are exchanged from the two ends inward, which gives CUTEst's order.
fn partition(items: &mut [usize], choice: c_int, has: impl Fn(usize) -> bool) -> [&mut [usize]; 2] {
    let (mut front, mut back) = (if matches!(choice, 1 | 2) { 0 } else { items.len() }, items.len());
    let is_first = |item| has(item) == (choice == 1);
    while front < back {
        if is_first(items[front]) {
            front += 1;
        } else if is_first(items[back - 1]) {
            items.swap(front, back - 1);
        } else {
            back -= 1;
        }
    }
    items.split_at_mut(front).into()
}

/// The order, and how many of the nonlinear variables, from the first, cover each of the
/// objective's and the constraints'. The smaller set comes first.
fn variable_order(model: &Model, v_order: c_int) -> (Vec<usize>, [usize; 2]) {
    let mut order: Vec<usize> = (0..model.variables.start.len()).collect();
    if !matches!(v_order, 1 | 2) {
        return (order, [model.variables.start.len(); 2]);
    }
    let marks = nonlinear_variables(model);
    let mut counts = [0, 1].map(|side| marks.iter().filter(|mark| mark[side]).count());
    let [first, second] = partition(&mut order, v_order, |variable| marks[variable] != [false; 2]);
    let nonlinear = if v_order == 1 { first } else { second };
    if !counts.contains(&0) {
        let smaller = usize::from(counts[1] <= counts[0]);
        counts[1 - smaller] = nonlinear.len();
        partition(nonlinear, 1, |variable| marks[variable][smaller]);
    }
    (order, counts)
}

/// The problem in the order asked for, and the counts of [`variable_order`].
pub(crate) fn reorder(problem: &Problem, [e_order, l_order, v_order]: [c_int; 3]) -> (Problem, [usize; 2]) {
    let model = problem.model();
    let (variables, counts) = variable_order(model, v_order);
    let mut constraints: Vec<usize> = (0..problem.m()).collect();
    for part in partition(&mut constraints, l_order, |constraint| is_linear_constraint(model, constraint)) {
        partition(part, e_order, |constraint| is_equation(model, constraint));
    }
    if variables.is_sorted() && constraints.is_sorted() {
        return (problem.clone(), counts);
    }
    (Problem::from_model(permuted(model, &variables, &constraints), Vec::new()), counts)
}

fn pick(values: &[f64], order: &[usize]) -> Vec<f64> {
    order.iter().map(|&index| values[index]).collect()
}

fn permuted_variables(
    old: &Variables,
    order: &[usize],
    renumber: impl Fn(&VariableId) -> VariableId,
) -> Variables {
    let marks = |marked: &[VariableId]| {
        let mut marked: Vec<_> = marked.iter().map(&renumber).collect();
        marked.sort_unstable();
        marked
    };
    let [start, lower, upper] = [&old.start, &old.lower, &old.upper].map(|values| pick(values, order));
    let (integer, zero_one) = (marks(&old.integer), marks(&old.zero_one));
    let mut new = Variables { start, lower, upper, integer, zero_one, ..Variables::default() };
    order.iter().for_each(|&variable| new.names.push(old.names[variable].iter().copied()));
    new
}

fn permuted(model: &Model, variables: &[usize], constraints: &[usize]) -> Model {
    let mut numbers = vec![VariableId(0); variables.len()];
    (0..).zip(variables).for_each(|(new, &old)| numbers[old] = VariableId(new));
    let renumber = |variable: &VariableId| numbers[variable.index()];

    // The constraints change places among the groups, and the objective's groups stay.
    let old = &model.constraints;
    let mut sources: Vec<usize> = (0..model.groups.types.len()).collect();
    old.groups
        .iter()
        .zip(constraints)
        .for_each(|(place, &from)| sources[place.index()] = old.groups[from].index());
    let mut groups = Groups::default();
    sources
        .into_iter()
        .for_each(|group| copy_group(&model.groups, group, &mut groups, renumber, |&element| element));
    let [lower, upper, multipliers] =
        [&old.lower, &old.upper, &old.multipliers].map(|values| pick(values, constraints));
    let mut new =
        Constraints { groups: old.groups.clone(), lower, upper, multipliers, ..Constraints::default() };
    constraints.iter().for_each(|&constraint| new.names.push(old.names[constraint].iter().copied()));

    let mut elements = Elements { variables: Default::default(), ..model.elements.clone() };
    model.elements.variables.iter().for_each(|list| elements.variables.push(list.iter().map(renumber)));
    let mut quadratic = model.quadratic.clone();
    for (row, column) in quadratic.rows.iter_mut().zip(&mut quadratic.columns) {
        (*row, *column) = (renumber(row).max(renumber(column)), renumber(row).min(renumber(column)));
    }
    Model {
        name: model.name.clone(),
        classification: model.classification.clone(),
        parameters: model.parameters.clone(),
        objective_bounds: model.objective_bounds,
        maximize: model.maximize,
        known_objectives: model.known_objectives.clone(),
        variables: permuted_variables(&model.variables, variables, renumber),
        groups,
        constraints: new,
        elements,
        quadratic,
        functions: model.functions.clone(),
    }
}
