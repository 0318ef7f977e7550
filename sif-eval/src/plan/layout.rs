//! Cuts the objective, or the constraints, into batches.
//!
//! A short group of a common shape is fused: its elements, its linear part and its function
//! become one formula. Any other group is cut into pieces, one for each element. If it has a
//! function it takes two stages: the pieces are summed into its argument, and the function follows.

use std::sync::{Arc, OnceLock};

use sifopt_parser::model::{GroupId, Model};

use super::catalog::{Catalog, FunctionId};
use super::class::{Class, Collector, Head, Sink, Use, bundle};
use super::members::Members;
use super::table::{Table, Tables};
use crate::Pattern;
use crate::machine::{Column, Stream};

/// A fused group's Hessian has an output for each pair of its variables.
const MOST_FUSED_VARIABLES: usize = 32;
const MOST_FUSED_USES: usize = 32;
/// A shape with fewer instances than this is rare. So many rare shapes are kept; more are cut up.
const RARE: usize = 8;
const MOST_RARE_SHAPES: usize = 24;
/// A batch costs about as much as this many instances on a scalar tape.
const INSTANCES_PER_BATCH: usize = 16;
/// Bounds the time to compile a scalar tape.
const LARGEST_UNROLLED: usize = 4000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// A row for each objective group, and one for the quadratic section.
    Objective,
    /// The same, but a group without a function has a row for its linear part and one for each
    /// element, and the quadratic section has one for each entry.
    SplitObjective,
    Constraints,
}

impl Scope {
    pub(crate) fn groups(self, model: &Model) -> impl Iterator<Item = GroupId> + Clone {
        let mut constraints = &model.constraints.groups[..];
        (0..model.groups.types.len() as u32).map(GroupId).filter(move |group| {
            let is_constraint = constraints.first() == Some(group);
            constraints = &constraints[usize::from(is_constraint)..];
            is_constraint == (self == Self::Constraints)
        })
    }

    /// Whether the group has a row for each element, and whether one for the rest comes first.
    pub(crate) fn split(self, model: &Model, group: GroupId) -> (bool, bool) {
        let (groups, index) = (&model.groups, group.index());
        let is_split =
            self == Self::SplitObjective && groups.types[index] == sifopt_parser::model::TypeId::TRIVIAL;
        if !is_split || groups.uses[index].is_empty() {
            return (false, true);
        }
        (true, !groups.linear[index].is_empty() || groups.constants[index] != 0.0)
    }
}

/// The second stage of the groups of one function, whose arguments are `first..first + count`.
pub(super) struct Outer {
    pub(super) function: FunctionId,
    pub(super) first: usize,
    pub(super) count: usize,
    pub(super) rows: Arc<Stream>,
    /// The scale, the constant and the function's parameters.
    pub(super) numbers: Vec<Column>,
}

pub(crate) struct Layout {
    pub(super) scope: Scope,
    n: usize,
    pub(super) rows: usize,
    /// Each row is one term, which can write its results where several would have to add theirs.
    pub(super) has_whole_rows: bool,
    pub(super) classes: Vec<Class>,
    /// The classes of each batch.
    pub(super) bundles: Vec<Vec<usize>>,
    pub(super) tables: Vec<Table>,
    pub(super) outers: Vec<Outer>,
    /// The row of each two-stage group.
    pub(super) argument_rows: Vec<u32>,
    pattern: OnceLock<Arc<Pattern>>,
}

struct Cutter<'a> {
    model: &'a Model,
    catalog: &'a Catalog,
    tables: Tables,
    scope: Scope,
}

impl Layout {
    pub(crate) fn new(model: &Model, catalog: &Catalog, scope: Scope) -> Self {
        let cutter =
            Cutter { model, catalog, tables: Tables::new(model, catalog, scope.groups(model)), scope };
        let mut collector = Collector::default();
        let (mut rows, mut unfused) = cutter.fuse(&mut collector);
        unfused.sort_by_key(|&(row, group)| (model.groups.types[group.index()], row));

        let (mut outers, mut argument_rows) = (Vec::new(), Vec::new());
        let function_of = |&(_, group): &(u32, GroupId)| catalog.group(model.groups.types[group.index()]);
        for alike in unfused.chunk_by(|a, b| function_of(a) == function_of(b)) {
            let Some(function) = function_of(&alike[0]) else {
                alike
                    .iter()
                    .for_each(|&(row, group)| cutter.cut(&mut collector, group, cutter.head(group, row)));
                continue;
            };
            outers.push(cutter.outer(function, argument_rows.len(), alike));
            for &(row, group) in alike {
                let Head { linear, coefficients, .. } = cutter.head(group, row);
                let argument = Head::bare(Sink::Argument, argument_rows.len() as u32, 1.0);
                cutter.cut(&mut collector, group, Head { linear, coefficients, ..argument });
                argument_rows.push(row);
            }
        }
        if scope != Scope::Constraints {
            rows += cutter.quadratic(&mut collector, rows);
        }
        let classes = collector.finish();
        Self {
            scope,
            n: model.variables.start.len(),
            rows: rows as usize,
            has_whole_rows: unfused.is_empty()
                && (scope == Scope::Constraints || model.quadratic.values.is_empty()),
            bundles: bundle(&classes, !catalog.is_in_order()),
            classes,
            tables: cutter.tables.tables,
            outers,
            argument_rows,
            pattern: OnceLock::new(),
        }
    }

    /// Whether one scalar tape beats the batches. One answer for every kind of evaluation, so
    /// that they all find the same value.
    pub(crate) fn is_tiny(&self) -> bool {
        let counts = (self.classes.iter().map(|class| class.count))
            .chain(self.tables.iter().map(|table| table.count))
            .chain(self.outers.iter().map(|outer| outer.count));
        let size: usize =
            self.classes.iter().map(|class| class.count * class.variables.len().pow(2).max(1)).sum();
        size <= LARGEST_UNROLLED && counts.clone().sum::<usize>() <= INSTANCES_PER_BATCH * counts.count()
    }

    /// The most internal variables of any nonlinear element.
    pub(crate) fn widest_element(&self, catalog: &Catalog) -> usize {
        let uses = self.classes.iter().flat_map(|class| &class.shape.uses);
        uses.map(|used| catalog[used.function].arity()).max().unwrap_or(0)
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// The row that each of a class's terms belongs to.
    pub(super) fn rows_of(&self, class: &Class) -> Vec<u32> {
        let mut targets = class.targets.to_vec();
        if class.shape.sink == Sink::Argument {
            targets.iter_mut().for_each(|target| *target = self.argument_rows[*target as usize]);
        }
        targets
    }

    /// The variables of each row.
    pub(crate) fn pattern(&self) -> &Arc<Pattern> {
        self.pattern.get_or_init(|| {
            Arc::new(self.gather(self.rows, self.classes.iter(), |class| self.rows_of(class)))
        })
    }

    /// The variables of each two-stage group.
    pub(crate) fn argument_pattern(&self) -> Pattern {
        let pieces = self.classes.iter().filter(|class| class.shape.sink == Sink::Argument);
        self.gather(self.argument_rows.len(), pieces, |class| class.targets.to_vec())
    }

    fn gather<'a>(
        &self,
        height: usize,
        classes: impl Iterator<Item = &'a Class> + Clone,
        rows_of: impl Fn(&Class) -> Vec<u32>,
    ) -> Pattern {
        let mut ends = vec![0; height + 1];
        for class in classes.clone() {
            rows_of(class).into_iter().for_each(|row| ends[row as usize + 1] += class.variables.len());
        }
        (0..height).for_each(|row| ends[row + 1] += ends[row]);
        let (starts, mut columns) = (ends.clone(), vec![0; ends[height]]);
        for class in classes {
            let rows = rows_of(class);
            for (&row, variable) in class.variables.iter().flat_map(|stream| rows.iter().zip(stream.to_vec()))
            {
                columns[ends[row as usize]] = variable;
                ends[row as usize] += 1;
            }
        }
        Pattern::from_rows(self.n, starts.windows(2).map(|row| columns[row[0]..row[1]].iter().copied()))
    }
}

impl<'a> Cutter<'a> {
    fn head(&self, group: GroupId, row: u32) -> Head<'a> {
        let (groups, index) = (&self.model.groups, group.index());
        Head {
            sink: Sink::Row,
            target: row,
            function: self.catalog.group(groups.types[index]),
            parameters: &groups.parameters[index],
            scale: groups.scales[index].recip(),
            constant: groups.constants[index],
            linear: &groups.linear[index],
            coefficients: &groups.coefficients[groups.linear.range(index)],
        }
    }

    fn uses(&self, group: GroupId) -> impl ExactSizeIterator<Item = Use<'a>> + Clone {
        let (groups, elements) = (&self.model.groups, &self.model.elements);
        let weights = &groups.weights[groups.uses.range(group.index())];
        groups.uses[group.index()].iter().zip(weights).map(move |(&element, &weight)| Use {
            function: self.catalog.element(elements.types[element.index()]),
            weight,
            variables: &elements.variables[element.index()],
            parameters: &elements.parameters[element.index()],
            tabled: self.tables.position(element),
        })
    }

    /// Returns the number of rows, and the groups left over with their first rows.
    fn fuse(&self, collector: &mut Collector) -> (u32, Vec<(u32, GroupId)>) {
        let (mut rows, mut fused, mut unfused) = (0, Vec::new(), Vec::new());
        for group in self.scope.groups(self.model) {
            let (head, uses) = (self.head(group, rows), self.uses(group));
            let (is_split, has_own_row) = self.scope.split(self.model, group);
            let next_row = rows + u32::from(has_own_row) + if is_split { uses.len() as u32 } else { 0 };
            let is_fusable = !is_split
                && uses.len() <= MOST_FUSED_USES
                && head.linear.len() <= MOST_FUSED_VARIABLES
                && !head.function.is_some_and(|function| self.catalog.is_routine(function));
            let is_fused = is_fusable && collector.push(head, uses, MOST_FUSED_VARIABLES);
            if is_fused { &mut fused } else { &mut unfused }.push((rows, group));
            rows = next_row;
        }
        let is_rare = |members: &Members| members.targets.len() < RARE && !members.shape.uses.is_empty();
        let rare_rows =
            collector.remove(MOST_RARE_SHAPES, is_rare).into_iter().flat_map(|members| members.targets);
        unfused.extend(rare_rows.map(|row| fused[fused.partition_point(|&(other, _)| other < row)]));
        (rows, unfused)
    }

    /// Adds the pieces of a group's argument. `head` has no function.
    fn cut(&self, collector: &mut Collector, group: GroupId, head: Head) {
        let (is_split, has_own_row) = self.scope.split(self.model, group);
        let bare = Head::bare(head.sink, head.target, head.scale);
        let mut linear = |head: Head| collector.push(head, std::iter::empty(), usize::MAX);
        if head.linear.len() > MOST_FUSED_VARIABLES {
            for (variable, coefficient) in head.linear.chunks(1).zip(head.coefficients.chunks(1)) {
                linear(Head { linear: variable, coefficients: coefficient, ..bare });
            }
            if head.constant != 0.0 {
                linear(Head { constant: head.constant, ..bare });
            }
        } else if !head.linear.is_empty() || head.constant != 0.0 {
            linear(head);
        }
        for (position, used) in self.uses(group).enumerate() {
            let target = head.target + if is_split { u32::from(has_own_row) + position as u32 } else { 0 };
            collector.push(Head { target, ..bare }, std::iter::once(used), usize::MAX);
        }
    }

    fn outer(&self, function: FunctionId, first: usize, groups: &[(u32, GroupId)]) -> Outer {
        let column = |number: &dyn Fn(Head) -> f64| {
            Column::new(groups.iter().map(|&(row, group)| number(self.head(group, row))).collect())
        };
        let mut numbers = vec![column(&|head| head.scale), column(&|head| head.constant)];
        numbers.extend(
            (0..self.catalog[function].parameters.len()).map(|which| column(&|head| head.parameters[which])),
        );
        let rows: Vec<u32> = groups.iter().map(|&(row, _)| row).collect();
        Outer { function, first, count: groups.len(), rows: Arc::new(Stream::new(&rows)), numbers }
    }

    /// Adds a term for each entry of the quadratic section. Returns how many rows they take.
    fn quadratic(&self, collector: &mut Collector, first_row: u32) -> u32 {
        let quadratic = &self.model.quadratic;
        let mut rows = 0;
        for (entry, &value) in quadratic.values.iter().enumerate() {
            let pair = [quadratic.rows[entry], quadratic.columns[entry]];
            let (variables, weight) =
                if pair[0] == pair[1] { (&pair[..1], 0.5 * value) } else { (&pair[..], value) };
            let function = self.catalog.product_of(variables.len());
            rows = if self.scope == Scope::SplitObjective { rows + 1 } else { 1 };
            let used = Use { function, weight, variables, parameters: &[], tabled: None };
            collector.push(
                Head::bare(Sink::Row, first_row + rows - 1, 1.0),
                std::iter::once(used),
                usize::MAX,
            );
        }
        rows
    }
}
