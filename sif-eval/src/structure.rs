//! What a problem's structure says about it, without evaluating anything.

use sifopt_parser::model::{GroupId, TypeId, VariableId};

use crate::Problem;
use crate::derive::degree;
use crate::plan::Scope;

/// The kind of a problem: the first of these that fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// No constraint and no finite bound.
    Unconstrained,
    /// No constraint.
    Bounds,
    /// A constant objective, and only equalities.
    Equations,
    /// Only linear inequalities.
    Inequalities,
    /// Only linear constraints.
    Linear,
    /// Anything else.
    Nonlinear,
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Unconstrained,
        Self::Bounds,
        Self::Equations,
        Self::Inequalities,
        Self::Linear,
        Self::Nonlinear,
    ];

    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unconstrained => "unconstrained",
            Self::Bounds => "bounds",
            Self::Equations => "equations",
            Self::Inequalities => "inequalities",
            Self::Linear => "linear",
            Self::Nonlinear => "nonlinear",
        }
    }
}

/// How much of each thing a problem has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Objective groups and constraints.
    pub groups: usize,
    /// Nonlinear elements.
    pub elements: usize,
    /// Element types.
    pub element_types: usize,
    /// Group types.
    pub group_types: usize,
    /// Entries in the groups' linear parts.
    pub linear_nonzeros: usize,
    /// Entries in one triangle of the quadratic section.
    pub quadratic_nonzeros: usize,
    /// Entries in the constraints' Jacobian.
    pub jacobian_nonzeros: usize,
    /// Entries in the element-variable matrix of the objective's groups.
    pub elemental_nonzeros: usize,
    /// The most variables under one group function. The Hessian has a dense block of this order.
    pub longest_rank_one_term: usize,
    /// Variables marked as integer or zero-one.
    pub integer_variables: usize,
}

impl Problem {
    /// The kind. As in CUTEst, a constraint is linear if it has no element and no group function.
    pub fn kind(&self) -> Kind {
        let model = self.model();
        let groups = &model.groups;
        if self.m() == 0 {
            let is_bounded = self.lower().iter().chain(self.upper()).any(|bound| bound.is_finite());
            return if is_bounded { Kind::Bounds } else { Kind::Unconstrained };
        }
        let is_constant =
            |group: GroupId| groups.linear[group.index()].is_empty() && groups.uses[group.index()].is_empty();
        let is_linear = |group: &GroupId| {
            groups.types[group.index()] == TypeId::TRIVIAL && groups.uses[group.index()].is_empty()
        };
        let equalities = self
            .constraint_lower()
            .iter()
            .zip(self.constraint_upper())
            .filter(|(low, high)| low == high)
            .count();
        if equalities == self.m()
            && model.quadratic.values.is_empty()
            && Scope::Objective.groups(model).all(is_constant)
        {
            Kind::Equations
        } else if !model.constraints.groups.iter().all(is_linear) {
            Kind::Nonlinear
        } else if equalities == 0 {
            Kind::Inequalities
        } else {
            Kind::Linear
        }
    }

    /// Counts the problem's parts, in one pass over them.
    pub fn counts(&self) -> Counts {
        let model = self.model();
        let (mut last_user, mut longest_rank_one_term) = (vec![u32::MAX; self.n()], 0);
        let mut count_in = |user: u32, variable: usize| {
            usize::from(std::mem::replace(&mut last_user[variable], user) != user)
        };
        let (groups, mut constraints) = (&model.groups, &model.constraints.groups[..]);
        let (mut elemental_nonzeros, mut jacobian_nonzeros) = (0, 0);
        for (group, &kind) in groups.types.iter().enumerate() {
            let mut length = 0;
            let mut count_all = |variables: &[VariableId]| {
                variables.iter().for_each(|variable| length += count_in(group as u32, variable.index()));
            };
            count_all(&groups.linear[group]);
            groups.uses[group]
                .iter()
                .for_each(|element| count_all(&model.elements.variables[element.index()]));
            if kind != TypeId::TRIVIAL {
                longest_rank_one_term = longest_rank_one_term.max(length);
            }
            let is_constraint = constraints.first().is_some_and(|next| next.index() == group);
            constraints = &constraints[usize::from(is_constraint)..];
            *(if is_constraint { &mut jacobian_nonzeros } else { &mut elemental_nonzeros }) += length;
        }
        let quadratic = model.quadratic.rows.iter().chain(&model.quadratic.columns);
        elemental_nonzeros +=
            quadratic.map(|variable| count_in(u32::MAX - 1, variable.index())).sum::<usize>();
        Counts {
            groups: model.groups.types.len(),
            elements: model.elements.types.len(),
            element_types: model.functions.element_types.len(),
            group_types: model.functions.group_types.len(),
            linear_nonzeros: model.groups.coefficients.len(),
            quadratic_nonzeros: model.quadratic.values.len(),
            jacobian_nonzeros,
            elemental_nonzeros,
            longest_rank_one_term,
            integer_variables: model.variables.integer.len() + model.variables.zero_one.len(),
        }
    }

    /// A group's variables, with repeats.
    pub(crate) fn variables_of(&self, group: GroupId) -> impl Iterator<Item = VariableId> {
        let model = self.model();
        let in_elements = model.groups.uses[group.index()]
            .iter()
            .flat_map(|element| &model.elements.variables[element.index()]);
        model.groups.linear[group.index()].iter().chain(in_elements).copied()
    }

    /// A bound on each group's degree as a polynomial; infinite if it is none.
    pub(crate) fn group_degrees(&self, scope: Scope) -> impl Iterator<Item = f64> {
        let model = self.model();
        let [of_element, of_group] = [&model.functions.element_types, &model.functions.group_types]
            .map(|types| types.iter().map(degree).collect::<Vec<_>>());
        scope.groups(model).map(move |group| {
            let elements = model.groups.uses[group.index()].iter();
            let argument = elements
                .map(|element| of_element[model.elements.types[element.index()].index()])
                .fold(1.0, f64::max);
            of_group
                .get(model.groups.types[group.index()].index())
                .map_or(argument, |function| function * argument)
        })
    }
}
