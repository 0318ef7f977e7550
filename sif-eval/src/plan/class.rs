//! Sorts terms into classes of one shape, each of which becomes one batch.
//!
//! A term is `scale · φ(a'x + Σ weight · element - constant)`: a whole group, or a piece of one.
//! Its shape is all that the formula depends on: the function types, and which of the term's
//! distinct variables each element takes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sifopt_parser::model::VariableId;

use super::catalog::FunctionId;
use crate::machine::{Column, Stream};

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

pub(super) struct UseShape {
    pub(super) function: FunctionId,
    /// Positions among the term's variables.
    pub(super) variables: Vec<u32>,
    pub(super) is_tabled: bool,
}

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

/// A class while it fills.
pub(super) struct Members {
    key: Vec<u32>,
    pub(super) shape: Shape,
    pub(super) targets: Vec<u32>,
    /// The variables, then the table positions.
    indices: Vec<Vec<u32>>,
    /// Each holds a single number for as long as every instance agrees on it.
    numbers: Vec<Vec<f64>>,
}

impl Members {
    /// Takes the instances in the order of their first variable, if that makes its loads contiguous:
    /// many files run over a grid across the direction in which they declared it.
    fn follow_variables(&mut self) {
        let [first, _, ..] = &self.indices[..] else { return };
        let neighbours = |indices: &[u32]| indices.windows(2).filter(|pair| pair[0] + 1 == pair[1]).count();
        let is_shared_target = self.targets.windows(2).take(16).any(|pair| pair[0] == pair[1]);
        if is_shared_target || first.is_sorted() || 2 * neighbours(first) > first.len() {
            return;
        }
        let mut order: Vec<u32> = (0..first.len() as u32).collect();
        order.sort_by_key(|&instance| first[instance as usize]);
        let is_contiguous =
            |indices: &Vec<u32>| 10 * neighbours(&reordered(indices, &order)) > 9 * indices.len();
        if self.indices.iter().take(2).all(is_contiguous) {
            self.indices
                .iter_mut()
                .chain([&mut self.targets])
                .for_each(|column| *column = reordered(column, &order));
            self.numbers
                .iter_mut()
                .filter(|column| column.len() > 1)
                .for_each(|column| *column = reordered(column, &order));
        }
    }

    pub(super) fn finish(mut self) -> Class {
        self.follow_variables();
        let tabled = self.shape.uses.iter().filter(|used| used.is_tabled).count();
        let mut variables: Vec<_> =
            self.indices.into_iter().map(|indices| Arc::new(Stream::new(&indices))).collect();
        Class {
            shape: self.shape,
            count: self.targets.len(),
            targets: Arc::new(Stream::new(&self.targets)),
            positions: variables.split_off(variables.len() - tabled),
            variables,
            numbers: self.numbers.into_iter().map(Column::new).collect(),
        }
    }
}

fn reordered<T: Copy>(column: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&instance| column[instance as usize]).collect()
}

#[derive(Default)]
pub(super) struct Collector {
    pub(super) classes: Vec<Members>,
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
        let is_match =
            |&class: &usize| self.classes.get(class).is_some_and(|members| members.key == self.key);
        let known = self.recent.into_iter().find(is_match).or_else(|| self.by_key.get(&self.key).copied());
        let class = known.unwrap_or_else(|| self.open_class(head, uses));
        self.recent = [class, self.recent[0]];

        let members = &mut self.classes[class];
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
        self.classes.push(Members {
            key: self.key.clone(),
            shape: Shape { sink: head.sink, function: head.function, linear: head.linear.len(), uses },
            targets: Vec::new(),
            indices: vec![Vec::new(); self.variables.len() + self.positions.len()],
            numbers: self.numbers.iter().map(|&number| vec![number]).collect(),
        });
        self.classes.len() - 1
    }

    /// Takes out the classes that `is_unwanted` picks.
    pub(super) fn remove(&mut self, mut is_unwanted: impl FnMut(&Members) -> bool) -> Vec<Members> {
        let removed = self.classes.extract_if(.., |members| is_unwanted(members)).collect();
        self.by_key =
            self.classes.iter().enumerate().map(|(class, members)| (members.key.clone(), class)).collect();
        removed
    }
}
