//! Sorts terms into classes of one shape, and classes into batches.
//!
//! A term is `scale · φ(a'x + Σ weight · element - constant)`: a whole group, or a piece of one.
//! Its shape is all that the formula depends on: the function types, and which of the term's
//! distinct variables each element takes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sifopt_parser::model::VariableId;

use super::catalog::FunctionId;
use super::members::Members;
use crate::machine::{Column, Stream};

/// The most classes and variables in one batch, which bounds its code and its tiles.
const LARGEST_BUNDLE: usize = 64;

/// What a term's value is added to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sink {
    /// A constraint or an element of the objective.
    Row,
    /// The argument of a two-stage group.
    Argument,
}

/// A term without its elements.
#[derive(Clone, Copy)]
pub(super) struct Head<'a> {
    pub(super) sink: Sink,
    pub(super) target: u32,
    pub(super) function: Option<FunctionId>,
    pub(super) parameters: &'a [f64],
    pub(super) scale: f64,
    pub(super) constant: f64,
    pub(super) linear: &'a [VariableId],
    pub(super) coefficients: &'a [f64],
}

impl Head<'_> {
    pub(super) fn bare(sink: Sink, target: u32, scale: f64) -> Self {
        Self {
            sink,
            target,
            function: None,
            parameters: &[],
            scale,
            constant: 0.0,
            linear: &[],
            coefficients: &[],
        }
    }
}

/// One use of an element.
#[derive(Clone, Copy)]
pub(super) struct Use<'a> {
    pub(super) function: FunctionId,
    pub(super) weight: f64,
    pub(super) variables: &'a [VariableId],
    pub(super) parameters: &'a [f64],
    /// The element's position in its type's table, if it has one.
    pub(super) tabled: Option<u32>,
}

#[derive(Clone)]
pub(super) struct UseShape {
    pub(super) function: FunctionId,
    /// Positions among the term's variables.
    pub(super) variables: Vec<u32>,
    pub(super) is_tabled: bool,
}

#[derive(Clone)]
pub(super) struct Shape {
    pub(super) sink: Sink,
    pub(super) function: Option<FunctionId>,
    /// The linear part takes the first so many variables.
    pub(super) linear: usize,
    pub(super) uses: Vec<UseShape>,
}

pub(super) struct Class {
    pub(super) shape: Shape,
    pub(super) count: usize,
    pub(super) targets: Arc<Stream>,
    /// No instance has one variable in two of these.
    pub(super) variables: Vec<Arc<Stream>>,
    /// A stream for each tabled use.
    pub(super) positions: Vec<Arc<Stream>>,
    /// The scale, the constant, the function's parameters, the linear coefficients, and for each
    /// use its weight and, unless it is tabled, its parameters.
    pub(super) numbers: Vec<Column>,
}

#[derive(Default)]
pub(super) struct Collector {
    /// Each with its shape's key.
    classes: Vec<(Vec<u32>, Members)>,
    by_key: FxHashMap<Vec<u32>, usize>,
    /// The classes of the last two terms. Files mostly repeat one shape, or alternate two.
    recent: [usize; 2],
    key: Vec<u32>,
    variables: Vec<u32>,
    positions: Vec<u32>,
    numbers: Vec<f64>,
}

impl Collector {
    /// Adds a term, unless it has more than `most` variables.
    pub(super) fn push<'a>(
        &mut self,
        head: Head,
        uses: impl Iterator<Item = Use<'a>> + Clone,
        most: usize,
    ) -> bool {
        self.describe(head, uses.clone());
        if self.variables.len() > most {
            return false;
        }
        let is_match = |&class: &usize| self.classes.get(class).is_some_and(|(key, _)| *key == self.key);
        let known = self.recent.into_iter().find(is_match).or_else(|| self.by_key.get(&self.key).copied());
        let class = known.unwrap_or_else(|| self.open_class(head, uses));
        self.recent = [class, self.recent[0]];

        let members = &mut self.classes[class].1;
        let earlier = members.targets.len();
        members.targets.push(head.target);
        for (column, &index) in members.indices.iter_mut().zip(self.variables.iter().chain(&self.positions)) {
            column.push(index);
        }
        for (column, &number) in members.numbers.iter_mut().zip(&self.numbers) {
            if column.len() > 1 {
                column.push(number);
            } else if column[0].to_bits() != number.to_bits() {
                column.resize(earlier, column[0]);
                column.push(number);
            }
        }
        true
    }

    fn describe<'a>(&mut self, head: Head, uses: impl Iterator<Item = Use<'a>>) {
        let Self { key, variables, positions, numbers, .. } = self;
        key.clear();
        key.extend([
            head.sink as u32,
            head.function.map_or(u32::MAX, |function| function.0),
            head.linear.len() as u32,
        ]);
        variables.clear();
        variables.extend(head.linear.iter().map(|variable| variable.0));
        positions.clear();
        numbers.clear();
        numbers.extend([head.scale, head.constant]);
        head.parameters.iter().chain(head.coefficients).for_each(|&number| numbers.push(number));
        for used in uses {
            key.push(used.function.0);
            for variable in used.variables {
                let known = variables.iter().position(|&known| known == variable.0);
                key.push(known.unwrap_or(variables.len()) as u32);
                variables.extend(known.is_none().then_some(variable.0));
            }
            numbers.push(used.weight);
            match used.tabled {
                Some(position) => positions.push(position),
                None => used.parameters.iter().for_each(|&number| numbers.push(number)),
            }
        }
    }

    fn open_class<'a>(&mut self, head: Head, uses: impl Iterator<Item = Use<'a>>) -> usize {
        let mut key = self.key[3..].iter().copied();
        let shape_of = |used: Use| UseShape {
            function: used.function,
            variables: key.by_ref().take(1 + used.variables.len()).skip(1).collect(),
            is_tabled: used.tabled.is_some(),
        };
        let uses = uses.map(shape_of).collect();
        self.by_key.insert(self.key.clone(), self.classes.len());
        let members = Members {
            shape: Shape { sink: head.sink, function: head.function, linear: head.linear.len(), uses },
            targets: Vec::new(),
            indices: vec![Vec::new(); self.variables.len() + self.positions.len()],
            numbers: self.numbers.iter().map(|&number| vec![number]).collect(),
        };
        self.classes.push((self.key.clone(), members));
        self.classes.len() - 1
    }

    /// Takes out the classes that `is_unwanted` picks, if there are more than `tolerated`.
    pub(super) fn remove(
        &mut self,
        tolerated: usize,
        is_unwanted: impl Fn(&Members) -> bool,
    ) -> Vec<Members> {
        if self.classes.iter().filter(|(_, members)| is_unwanted(members)).count() <= tolerated {
            return Vec::new();
        }
        let removed = self
            .classes
            .extract_if(.., |(_, members)| is_unwanted(members))
            .map(|(_, members)| members)
            .collect();
        self.by_key = self.classes.iter().enumerate().map(|(class, (key, _))| (key.clone(), class)).collect();
        removed
    }

    pub(super) fn finish(self) -> Vec<Class> {
        self.classes.into_iter().flat_map(|(_, members)| members.into_classes()).collect()
    }
}

/// Sorts the classes into batches. If it `joins`, classes of one length run side by side: those of
/// one loop in the file then share their loads, their stores and their common subexpressions.
pub(super) fn bundle(classes: &[Class], joins: bool) -> Vec<Vec<usize>> {
    let mut bundles: Vec<Vec<usize>> = Vec::new();
    // By length and sink: the latest bundle, and its size.
    let mut open: FxHashMap<(usize, u32), (usize, usize)> = FxHashMap::default();
    for (index, class) in classes.iter().enumerate() {
        let (key, size) = ((class.count, class.shape.sink as u32), 1 + class.variables.len());
        match open.get_mut(&key).filter(|(_, taken)| joins && *taken + size <= LARGEST_BUNDLE) {
            Some((bundle, taken)) => {
                bundles[*bundle].push(index);
                *taken += size;
            }
            None => {
                open.insert(key, (bundles.len(), size));
                bundles.push(vec![index]);
            }
        }
    }
    bundles
}
