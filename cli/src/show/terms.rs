//! The terms of the objective and of the groups, and their shapes.
//!
//! Two terms have one shape if they differ only in their numbers and in the names of their variables.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;

use sifopt_eval::Problem;
use sifopt_eval::model::{FunctionType, Model, TypeId, VariableId};

use super::expression::{Expression, name};
use super::function::Function;

/// A group with more terms than this is long: its terms are counted by shape, and their numbers are
/// no part of its own shape.
const LONGEST_SHORT_GROUP: usize = 12;

/// What a weight multiplies. Each has a position in the model's arrays.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Variable(VariableId),
    Element(usize),
    /// A group's function, at its argument.
    Group(usize),
    /// The product of two variables.
    Quadratic(VariableId, VariableId),
}

pub(super) struct Terms<'a> {
    problem: &'a Problem,
    model: &'a Model,
    elements: Vec<Function>,
    groups: Vec<Function>,
}

/// For each key, in the order of the items: the first item of the lowest rank, and how many have that key.
pub(super) fn classes<T: Copy, K: Hash + Eq>(
    items: impl Iterator<Item = T>,
    key_and_rank: impl Fn(T) -> (K, usize),
) -> Vec<(T, usize)> {
    let (mut known, mut classes) = (HashMap::new(), Vec::new());
    for item in items {
        let (key, rank) = key_and_rank(item);
        let (position, lowest) = known.entry(key).or_insert((classes.len(), rank));
        if *position == classes.len() {
            classes.push((item, 0));
        } else if rank < *lowest {
            (classes[*position].0, *lowest) = (item, rank);
        }
        classes[*position].1 += 1;
    }
    classes
}

impl<'a> Terms<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let model = problem.model();
        let (element_types, group_types) = (&model.functions.element_types, &model.functions.group_types);
        let group = |kind: &FunctionType| {
            let mut title = kind.name.clone();
            if element_types.iter().any(|element| element.name == title) {
                title += "_group";
            }
            Function::new(kind, &title, true)
        };
        let elements = element_types.iter().map(|kind| Function::new(kind, &kind.name, false)).collect();
        Self { problem, model, elements, groups: group_types.iter().map(group).collect() }
    }

    /// The definitions of the functions that the terms written so far call.
    pub(super) fn into_definitions(self) -> Vec<Vec<String>> {
        self.elements.into_iter().chain(self.groups).filter_map(Function::into_definition).collect()
    }

    /// The weighted terms of a group's argument, without its constant.
    pub(super) fn of_argument(&self, group: usize) -> Vec<(f64, Term)> {
        let groups = &self.model.groups;
        let linear = (groups.linear.range(group))
            .map(|entry| (groups.coefficients[entry], Term::Variable(groups.linear.items()[entry])));
        let elements = (groups.uses.range(group))
            .map(|entry| (groups.weights[entry], Term::Element(groups.uses.items()[entry].index())));
        let mut terms: Vec<_> = elements.chain(linear).filter(|&(weight, _)| weight != 0.0).collect();
        // y - x^2 reads better than -x^2 + y.
        let first_linear = terms.partition_point(|(_, term)| matches!(term, Term::Element(_)));
        if terms.get(first_linear).is_some_and(|linear| linear.0 > 0.0 && terms[0].0 < 0.0) {
            terms.rotate_left(first_linear);
        }
        terms
    }

    /// The terms of a group with its scale divided out, and the constant that is added to them.
    pub(super) fn of_group(&self, group: usize) -> (Vec<(f64, Term)>, f64) {
        let (groups, scale) = (&self.model.groups, self.model.groups.scales[group]);
        if groups.types[group] != TypeId::TRIVIAL {
            return (vec![(scale.recip(), Term::Group(group))], 0.0);
        }
        let mut terms = self.of_argument(group);
        terms.iter_mut().for_each(|(weight, _)| *weight /= scale);
        (terms, -groups.constants[group] / scale)
    }

    /// How many terms these are, with those inside groups.
    pub(super) fn size(&self, terms: &[(f64, Term)]) -> usize {
        let groups = &self.model.groups;
        let size = |&(_, term): &(f64, Term)| match term {
            Term::Group(group) => 1 + groups.linear[group].len() + groups.uses[group].len(),
            _ => 1,
        };
        terms.iter().map(size).sum()
    }

    /// How many of the terms' parameters are 0 or 1. An instance of `x*exp(p*y)` with p = 0 hides its shape.
    pub(super) fn degeneracy(&self, terms: &[(f64, Term)]) -> usize {
        let Model { groups, elements, .. } = self.model;
        let count =
            |parameters: &[f64]| parameters.iter().filter(|&&value| value == 0.0 || value == 1.0).count();
        let of_term = |&(_, term): &(f64, Term)| match term {
            Term::Element(element) => count(&elements.parameters[element]),
            Term::Group(group) => {
                count(&groups.parameters[group]) + self.degeneracy(&self.of_argument(group))
            }
            _ => 0,
        };
        terms.iter().map(of_term).sum()
    }

    /// Equal for sums of one shape.
    pub(super) fn shape(&self, terms: &[(f64, Term)]) -> Vec<u32> {
        let mut key = Vec::new();
        self.describe(terms, &mut key, &mut Vec::new());
        key
    }

    /// A variable is described by its position among those `seen`, so that `x*x` and `x*y` differ.
    fn describe(&self, terms: &[(f64, Term)], key: &mut Vec<u32>, seen: &mut Vec<VariableId>) {
        key.push(terms.len().min(LONGEST_SHORT_GROUP + 1) as u32);
        if terms.len() > LONGEST_SHORT_GROUP {
            let shapes: BTreeSet<_> = terms.iter().map(|&term| self.shape(&[term])).collect();
            return key.extend(shapes.into_iter().flatten());
        }
        for &(_, term) in terms {
            let (kind, variables) = match &term {
                Term::Variable(variable) => ([0, 0], std::slice::from_ref(variable)),
                &Term::Element(element) => {
                    ([1, self.model.elements.types[element].0], &self.model.elements.variables[element])
                }
                &Term::Group(group) => ([2, self.model.groups.types[group].0], &[][..]),
                Term::Quadratic(row, column) => ([3, u32::from(row == column)], &[][..]),
            };
            key.extend(kind);
            for variable in variables {
                let position = seen.iter().position(|known| known == variable);
                key.push(position.unwrap_or(seen.len()) as u32);
                seen.extend(position.is_none().then_some(variable));
            }
            if let Term::Group(group) = term {
                self.describe(&self.of_argument(group), key, seen);
            }
        }
    }

    /// The terms as text. If it `abridges`, each shape is written once, with its count.
    pub(super) fn write_each(&self, terms: &[(f64, Term)], abridges: bool) -> Vec<Expression> {
        if !abridges {
            return terms.iter().map(|&term| self.write(term, false)).collect();
        }
        let counted = |(&term, count): (&(f64, Term), usize)| match count {
            1 => self.write(term, true),
            _ => Expression::Sum(format!("{} + ... [{count} terms]", self.write(term, true))),
        };
        classes(terms.iter(), |&term| (self.shape(&[term]), self.degeneracy(&[term])))
            .into_iter()
            .map(counted)
            .collect()
    }

    /// The terms as one sum. Only a long sum is abridged.
    pub(super) fn write_sum(&self, terms: &[(f64, Term)], abridges: bool) -> Expression {
        let written = match terms.len() > LONGEST_SHORT_GROUP {
            true => self.write_each(terms, abridges),
            false => terms.iter().map(|&term| self.write(term, abridges)).collect(),
        };
        written.into_iter().fold(Expression::constant(0.0), Expression::plus)
    }

    fn write(&self, (weight, term): (f64, Term), abridges: bool) -> Expression {
        let variable = |id: &VariableId| Expression::atom(name(self.problem.variable_name(id.index())));
        let Model { groups, elements, .. } = self.model;
        let unweighted = match term {
            Term::Variable(id) => variable(&id),
            Term::Quadratic(row, column) => variable(&column).times(variable(&row)),
            Term::Element(element) => self.elements[elements.types[element].index()].apply(
                elements.variables[element].iter().map(variable).collect(),
                &elements.parameters[element],
            ),
            Term::Group(group) => {
                let sum = self.write_sum(&self.of_argument(group), abridges);
                let argument = sum.plus(Expression::constant(-groups.constants[group]));
                self.groups[groups.types[group].index()].apply(vec![argument], &groups.parameters[group])
            }
        };
        unweighted.scaled(weight)
    }
}
