//! The order of the variables and constraints, which the format prescribes: the nonlinear ones first.

use sifopt_eval::model::{Model, TypeId, VariableId};

use crate::formula::objective_groups;

/// Where a variable or an element appears nonlinearly. The format wants them in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Usage {
    Both,
    Constraints,
    Objective,
    Nowhere,
}

impl Usage {
    fn include(&mut self, other: Self) {
        *self = if *self == Self::Nowhere || *self == other { other } else { Self::Both };
    }
}

pub(super) struct Order {
    /// The problem's variable in each of the file's columns, and the column of each variable.
    pub(super) variables: Vec<usize>,
    pub(super) columns: Vec<u32>,
    /// The problem's constraint in each of the file's rows.
    pub(super) constraints: Vec<usize>,
    pub(super) nonlinear_constraints: usize,
    /// By variable.
    classes: Vec<(Usage, Integrality)>,
    /// By element: where it is used, and how often.
    pub(super) elements: Vec<(Usage, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Integrality {
    Real,
    /// Only linear variables are told apart as binary.
    Binary,
    Integer,
}

/// The variables of a group's elements and, if it has a function, of its linear part. Some come twice.
pub(super) fn nonlinear_variables(model: &Model, group: usize) -> impl Iterator<Item = &VariableId> {
    let groups = &model.groups;
    let linear = if groups.types[group] == TypeId::TRIVIAL { &[] } else { &groups.linear[group] };
    groups.uses[group].iter().flat_map(|element| &model.elements.variables[element.index()]).chain(linear)
}

impl Order {
    pub(super) fn new(model: &Model) -> Self {
        let Model { variables, groups, constraints, quadratic, .. } = model;
        let mut classes = vec![(Usage::Nowhere, Integrality::Real); variables.start.len()];
        let mut elements = vec![(Usage::Nowhere, 0); model.elements.types.len()];
        let objective = objective_groups(model).map(|group| (group, Usage::Objective));
        for (group, usage) in
            constraints.groups.iter().map(|id| (id.index(), Usage::Constraints)).chain(objective)
        {
            nonlinear_variables(model, group).for_each(|variable| classes[variable.index()].0.include(usage));
            for element in &groups.uses[group] {
                elements[element.index()].0.include(usage);
                elements[element.index()].1 += 1;
            }
        }
        for variable in quadratic.rows.iter().chain(&quadratic.columns) {
            classes[variable.index()].0.include(Usage::Objective);
        }
        for index in variables.integer.iter().chain(&variables.zero_one).map(|variable| variable.index()) {
            let is_binary = (classes[index].0, variables.lower[index], variables.upper[index])
                == (Usage::Nowhere, 0.0, 1.0);
            classes[index].1 = if is_binary { Integrality::Binary } else { Integrality::Integer };
        }
        let mut ordered: Vec<usize> = (0..classes.len()).collect();
        ordered.sort_by_key(|&variable| classes[variable]);
        let mut columns = vec![0; ordered.len()];
        (0..).zip(&ordered).for_each(|(column, &variable)| columns[variable] = column);

        // A solver may take a linear row from its coefficients and bounds alone, and would miss a constant.
        let (mut rows, linear): (Vec<usize>, Vec<usize>) = (0..constraints.groups.len()).partition(|&row| {
            let group = constraints.groups[row].index();
            groups.types[group] != TypeId::TRIVIAL
                || !groups.uses[group].is_empty()
                || groups.constants[group] != 0.0
        });
        let nonlinear_constraints = rows.len();
        rows.extend(linear);
        Self { variables: ordered, columns, constraints: rows, nonlinear_constraints, classes, elements }
    }

    /// How many variables have this usage and, if it is given, this integrality.
    pub(super) fn count(&self, usage: Usage, integrality: Option<Integrality>) -> usize {
        let fits = |class: &&(Usage, Integrality)| {
            class.0 == usage && integrality.is_none_or(|kind| kind == class.1)
        };
        self.classes.iter().filter(fits).count()
    }
}
