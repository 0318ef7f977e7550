//! Checks everything that `sifopt_parser::model` promises, so that the evaluator can trust a model.

use sifopt_parser::graph::Node;
use sifopt_parser::model::{Body, Card, Formula, FunctionType, Functions, Model, TypeId, VariableId};
use sifopt_parser::ragged::Ragged;

type Result<T> = std::result::Result<T, &'static str>;

fn require(holds: bool, fault: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(fault) }
}

fn same_lengths(length: usize, others: &[usize]) -> Result<()> {
    require(others.iter().all(|&other| other == length), "arrays that belong together differ in length")
}

/// Has no early exit, so that it runs in vector instructions.
fn all_below(indices: impl Iterator<Item = u32>, count: usize) -> bool {
    let count = count as u32;
    indices.fold(true, |all, index| all & (index < count))
}

fn ascending_below(indices: impl Iterator<Item = u32> + Clone, count: usize) -> bool {
    all_below(indices.clone(), count) && indices.is_sorted_by(|a, b| a < b)
}

fn numbers(variables: &[VariableId]) -> impl Iterator<Item = u32> + Clone {
    variables.iter().map(|variable| variable.0)
}

/// `trusted` are functions that have passed already.
pub(crate) fn model(model: &Model, trusted: Option<&Functions>) -> Result<()> {
    if !trusted.is_some_and(|trusted| std::ptr::eq(trusted, &*model.functions)) {
        functions(&model.functions)?;
    }
    variables(model)?;
    groups(model)?;
    constraints(model)?;
    elements(model)?;
    quadratic(model)
}

fn names(names: &Ragged<u8>) -> Result<()> {
    let are_text = names.items().is_ascii() || names.iter().all(|name| str::from_utf8(name).is_ok());
    require(are_text, "a name is not UTF-8")
}

fn variables(Model { variables, .. }: &Model) -> Result<()> {
    let n = variables.start.len();
    same_lengths(n, &[variables.names.len(), variables.lower.len(), variables.upper.len()])?;
    let marks_exist = ascending_below(numbers(&variables.integer), n)
        && ascending_below(numbers(&variables.zero_one), n)
        && ascending_below(variables.scales.iter().map(|(variable, _)| variable.0), n);
    require(marks_exist, "a mark or a scale names no variable")?;
    names(&variables.names)
}

/// Whether every instance's list has the length that `wanted` gives for its type.
fn lists_fit<T>(types: &[TypeId], lists: &Ragged<T>, wanted: impl Fn(TypeId) -> Option<usize>) -> bool {
    const BLOCK: usize = 256;
    let block_fits = |(block, types): (usize, &[TypeId])| {
        let starts = &lists.starts()[block * BLOCK..][..=types.len()];
        let mut instances = types.iter().zip(starts.windows(2).map(|ends| ends[1] - ends[0]));
        let fits = |(&kind, length): (&TypeId, u32)| wanted(kind) == Some(length as usize);
        // Most blocks repeat their first two instances, which vector instructions can confirm.
        let lengths = starts.windows(4).fold(true, |all, at| all & (at[1] - at[0] == at[3] - at[2]));
        let repeats = types.windows(3).fold(lengths, |all, kinds| all & (kinds[0] == kinds[2]));
        if repeats { instances.take(2).all(fits) } else { instances.all(fits) }
    };
    types.len() == lists.len() && types.chunks(BLOCK).enumerate().all(block_fits)
}

fn groups(Model { groups, variables, elements, functions, .. }: &Model) -> Result<()> {
    let lengths = [groups.constants.len(), groups.scales.len(), groups.linear.len(), groups.uses.len()];
    same_lengths(groups.types.len(), &lengths)?;
    same_lengths(groups.linear.items().len(), &[groups.coefficients.len()])?;
    same_lengths(groups.uses.items().len(), &[groups.weights.len()])?;
    let parameters = |kind: TypeId| match kind {
        TypeId::TRIVIAL => Some(0),
        _ => functions.group_types.get(kind.index()).map(|kind| kind.parameters.len()),
    };
    require(lists_fit(&groups.types, &groups.parameters, parameters), "a group does not fit its type")?;
    let used = groups.uses.items().iter().map(|element| element.0);
    require(all_below(used, elements.types.len()), "a group uses an element that does not exist")?;
    let n = variables.start.len();
    require(all_below(numbers(groups.linear.items()), n), "a group has a variable that does not exist")?;
    let mut last_user = vec![0; n];
    for (user, ends) in
        (1_u32..).zip(groups.linear.starts().windows(2)).filter(|(_, ends)| ends[1] - ends[0] > 1)
    {
        let mut list = groups.linear.items()[ends[0] as usize..ends[1] as usize].iter();
        let is_new =
            |variable: &VariableId| std::mem::replace(&mut last_user[variable.index()], user) != user;
        require(list.all(is_new), "a group has a variable twice")?;
    }
    Ok(())
}

fn constraints(Model { constraints, groups, .. }: &Model) -> Result<()> {
    let lengths = [
        constraints.names.len(),
        constraints.lower.len(),
        constraints.upper.len(),
        constraints.multipliers.len(),
    ];
    same_lengths(constraints.groups.len(), &lengths)?;
    let listed = constraints.groups.iter().map(|group| group.0);
    require(ascending_below(listed, groups.types.len()), "a constraint names no group")?;
    names(&constraints.names)
}

fn elements(Model { elements, variables, functions, .. }: &Model) -> Result<()> {
    let of = |kind: TypeId| functions.element_types.get(kind.index());
    let fit = lists_fit(&elements.types, &elements.variables, |kind| Some(of(kind)?.variables.len()))
        && lists_fit(&elements.types, &elements.parameters, |kind| Some(of(kind)?.parameters.len()));
    require(fit, "an element does not fit its type")?;
    let exist = all_below(numbers(elements.variables.items()), variables.start.len());
    require(exist, "an element has a variable that does not exist")
}

fn quadratic(Model { quadratic, variables, .. }: &Model) -> Result<()> {
    same_lengths(quadratic.values.len(), &[quadratic.rows.len(), quadratic.columns.len()])?;
    let entries = || numbers(&quadratic.rows).zip(numbers(&quadratic.columns));
    let is_lower = entries().all(|(row, column)| column <= row && (row as usize) < variables.start.len());
    require(is_lower, "a quadratic entry lies outside the lower triangle")?;
    let are_distinct = entries().is_sorted_by(|a, b| a < b) || {
        let mut keys: Vec<u64> =
            entries().map(|(row, column)| u64::from(row) << 32 | u64::from(column)).collect();
        keys.sort_unstable();
        keys.is_sorted_by(|a, b| a < b)
    };
    require(are_distinct, "a quadratic entry comes twice")
}

fn functions(functions: &Functions) -> Result<()> {
    require(functions.program.is_valid(), "the Fortran refers to something that does not exist")?;
    let is_scalar = |kind: &FunctionType| kind.variables.len() == 1 && kind.internals.is_empty();
    require(functions.group_types.iter().all(is_scalar), "a group type does not have one variable")?;
    for kind in functions.element_types.iter().chain(&functions.group_types) {
        let terms = kind.internals.iter().flat_map(|internal| &internal.terms).map(|term| term.0);
        require(all_below(terms, kind.variables.len()), "an internal variable has an unknown term")?;
        let shape = (kind.arity(), kind.parameters.len());
        let fits = match &kind.body {
            Body::Formula(formula) => formula_fits(formula, shape),
            Body::Routine(entry) => (functions.program.entries.get(*entry as usize))
                .is_some_and(|entry| (entry.variables as usize, entry.parameters as usize) == shape),
        };
        require(fits, "a function does not fit its type")?;
    }
    Ok(())
}

fn formula_fits(formula: &Formula, (arity, parameters): (usize, usize)) -> bool {
    let nodes = formula.graph.nodes();
    let exists = |card: &Card| card.node.index() < nodes.len();
    let is_known = |(position, node): (usize, &Node)| match *node {
        Node::Variable(which) => (which as usize) < arity,
        Node::Parameter(which) => (which as usize) < parameters,
        _ => node.operands().all(|operand| operand.index() < position),
    };
    nodes.iter().enumerate().all(is_known)
        && exists(&formula.value)
        && formula.gradient.iter().all(|(row, card)| (*row as usize) < arity && exists(card))
        && (formula.hessian.iter())
            .all(|(row, column, card)| column <= row && (*row as usize) < arity && exists(card))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_misfit_is_found_wherever_it_lies() {
        const COUNT: usize = 515;
        let fit = |types: &[u32], lengths: &[u32]| {
            let mut lists = Ragged::default();
            lengths.iter().for_each(|&length| lists.push(0..length));
            let types: Vec<_> = types.iter().copied().map(TypeId).collect();
            lists_fit(&types, &lists, |kind| (kind.0 < 3).then_some(kind.index()))
        };
        for period in 1..=3 {
            let right: Vec<u32> = (0..COUNT as u32).map(|index| index % period).collect();
            assert!(fit(&right, &right));
            for place in 0..COUNT {
                let mut wrong = right.clone();
                wrong[place] = 3;
                assert!(!fit(&wrong, &right) && !fit(&right, &wrong) && !fit(&wrong, &wrong), "{place}");
            }
        }
    }
}
