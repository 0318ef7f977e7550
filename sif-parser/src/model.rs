//! A decoded problem: flat arrays of variables, groups and elements, and a few function types.
//!
//! Group `i` is `g(a'x - constant + Σ weight · element(x)) / scale`. The objective is the sum of
//! the objective groups and `½ x'Qx`; every other group is a constraint, in the order of the file.

use std::sync::Arc;

use crate::graph::{Graph, NodeId};
use crate::program::Program;
use crate::ragged::Ragged;

macro_rules! index_types {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(transparent)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index_types!(VariableId, GroupId, ElementId, TypeId);

impl TypeId {
    /// The type of a group that has no group function.
    pub const TRIVIAL: Self = Self(u32::MAX);
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub name: String,
    /// From the `classification` comment.
    pub classification: Option<String>,
    pub parameters: Vec<Parameter>,
    /// From `OBJECT BOUND`; infinite where the file gives none.
    pub objective_bounds: [f64; 2],
    /// The file asks for a maximum. The objective here is the negative of the file's.
    pub maximize: bool,
    /// From the `SOLTN` comments.
    pub known_objectives: Vec<KnownObjective>,
    pub variables: Variables,
    pub groups: Groups,
    pub constraints: Constraints,
    pub elements: Elements,
    pub quadratic: Quadratic,
    /// Only types that have a body. Shared, so that a part of a model is cheap to take.
    pub functions: Arc<Functions>,
}

impl Model {
    /// Turns a maximization into the minimization of the negative.
    pub(crate) fn negate_objective(&mut self) {
        let scales = &mut self.groups.scales;
        scales.iter_mut().for_each(|scale| *scale = -*scale);
        self.constraints.groups.iter().for_each(|group| scales[group.index()] *= -1.0);
        self.quadratic.values.iter_mut().for_each(|value| *value = -*value);
        self.objective_bounds = [-self.objective_bounds[1], -self.objective_bounds[0]];
        self.maximize = true;
    }

    /// For each variable, whether a group, an element or the quadratic term has it.
    pub(crate) fn used_variables(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.variables.start.len()];
        let Self { groups, elements, quadratic, .. } = self;
        let lists = [groups.linear.items(), elements.variables.items(), &quadratic.rows, &quadratic.columns];
        lists.into_iter().flatten().for_each(|variable| is_used[variable.index()] = true);
        is_used
    }
}

/// An optimal value that a comment of the file claims.
#[derive(Clone, Debug, PartialEq)]
pub struct KnownObjective {
    pub value: f64,
    /// What the comment says besides, such as the size that it is for.
    pub label: Option<String>,
    /// It clearly belongs to the parameters that this model was built with.
    pub applies: bool,
}

/// A `$-PARAMETER` of the file.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub is_integer: bool,
    /// The value that this model was built with.
    pub value: f64,
    /// The values on the file's cards, the commented ones included.
    pub listed: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Variables {
    /// UTF-8, without trailing blanks.
    pub names: Ragged<u8>,
    pub start: Vec<f64>,
    /// Infinite where the file's magnitude is 1e20 or more, as is `upper`.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Ascending. `'INTEGER'` and `'MARKER'` variables.
    pub integer: Vec<VariableId>,
    /// Ascending. `'ZERO-ONE'` variables.
    pub zero_one: Vec<VariableId>,
    /// Ascending. The `'SCALE'` entries, which change no value.
    pub scales: Vec<(VariableId, f64)>,
}

/// Objective groups and constraints together, in the order of the file.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    pub constants: Vec<f64>,
    pub scales: Vec<f64>,
    /// Into `Functions::group_types`, or [`TypeId::TRIVIAL`].
    pub types: Vec<TypeId>,
    /// In the order of the type's parameters.
    pub parameters: Ragged<f64>,
    /// The variables of each group's linear part, none twice. An entry of 0 is kept.
    pub linear: Ragged<VariableId>,
    /// Parallel to `linear.items()`.
    pub coefficients: Vec<f64>,
    /// The elements that each group uses. One may be listed twice.
    pub uses: Ragged<ElementId>,
    /// Parallel to `uses.items()`.
    pub weights: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Constraints {
    /// Ascending. Every other group belongs to the objective.
    pub groups: Vec<GroupId>,
    pub names: Ragged<u8>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub multipliers: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Elements {
    /// Into `Functions::element_types`.
    pub types: Vec<TypeId>,
    /// In the order of the type's elemental variables. One variable may fill several places.
    pub variables: Ragged<VariableId>,
    /// In the order of the type's parameters.
    pub parameters: Ragged<f64>,
}

/// The lower triangle of Q, `row >= column`, with no entry twice.
#[derive(Clone, Debug, Default)]
pub struct Quadratic {
    pub rows: Vec<VariableId>,
    pub columns: Vec<VariableId>,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Functions {
    pub element_types: Vec<FunctionType>,
    pub group_types: Vec<FunctionType>,
    pub program: Program,
}

/// An element type, or a group type, which has one variable and no transformation.
#[derive(Clone, Debug)]
pub struct FunctionType {
    pub name: String,
    /// The elemental variables.
    pub variables: Vec<String>,
    /// The internal variables. Empty where the elemental ones serve as they are.
    pub internals: Vec<Internal>,
    pub parameters: Vec<String>,
    pub body: Body,
}

impl FunctionType {
    /// How many variables the body takes.
    pub fn arity(&self) -> usize {
        if self.internals.is_empty() { self.variables.len() } else { self.internals.len() }
    }
}

/// An internal variable: a linear combination of the elemental ones.
#[derive(Clone, Debug)]
pub struct Internal {
    pub name: String,
    /// Positions among the elemental variables, with their coefficients.
    pub terms: Vec<(u32, f64)>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Formula(Formula),
    /// The cards call appended Fortran or use arrays, and are themselves run as this routine.
    Routine(u32),
}

/// A type's function cards, with temporaries and globals substituted.
#[derive(Clone, Debug)]
pub struct Formula {
    pub graph: Graph,
    pub value: Card,
    /// The G cards by variable. Empty where the type has none; else a missing one is 0.
    pub gradient: Vec<(u32, Card)>,
    /// The H cards, `row >= column`. Empty where the type has none; else a missing one is 0.
    pub hessian: Vec<(u32, u32, Card)>,
}

/// An F, G or H card's expression and its place in the source.
#[derive(Clone, Copy, Debug)]
pub struct Card {
    pub node: NodeId,
    pub span: Span,
}

/// A range of bytes in the decoded source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    pub fn new(start: usize, len: usize) -> Self {
        Self { start: start as u32, len: len as u32 }
    }

    pub fn end(self) -> u32 {
        self.start + self.len
    }

    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, len: last.end().saturating_sub(self.start) }
    }
}
