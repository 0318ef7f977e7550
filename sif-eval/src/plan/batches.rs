//! Writes the batches of each kind of evaluation.
//!
//! In order: the tables; the pieces of two-stage groups, for their arguments; those groups'
//! functions; then every term, for its derivatives.

use std::collections::BTreeMap;
use std::sync::Arc;

use sifopt_parser::graph::NodeId;

use super::catalog::{Catalog, FunctionId};
use super::class::{Class, Sink};
use super::layout::{Layout, Outer, Scope};
use super::numbering::Numbering;
use super::table::Table;
use super::term::{self, Argument, Element};
use crate::Pattern;
use crate::derive::{Derived, jet_len};
use crate::machine::{Batch, Buffer, Column, Dependence, FortranCalls, PipelineBuilder, Place, Stream};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    /// The sum of the rows.
    Value,
    RowValues,
    /// The sum of the rows, and its gradient.
    Gradient,
    /// Each row's value and gradient.
    RowGradients,
    /// The Hessian of the sum of the rows, weighted by `Y` if they are constraints, times `V`.
    Product,
    /// Each row's Hessian times `V`.
    RowProducts,
    /// That Hessian itself, without the rank-one terms of two-stage groups, which go to `Outer`.
    Hessian,
}

impl Operation {
    fn order(self) -> usize {
        match self {
            Self::Value | Self::RowValues => 0,
            Self::Gradient | Self::RowGradients => 1,
            Self::Product | Self::RowProducts | Self::Hessian => 2,
        }
    }

    fn is_by_row(self) -> bool {
        matches!(self, Self::RowValues | Self::RowGradients | Self::RowProducts)
    }

    fn is_product(self) -> bool {
        matches!(self, Self::Product | Self::RowProducts)
    }
}

/// Where a Hessian's entries go.
pub(crate) struct HessianPlaces<'a> {
    pub(crate) numbering: &'a mut Numbering,
    /// `Outer` holds a weight for each row of this, and then its entries.
    pub(crate) outer: &'a Pattern,
    /// The row of `outer` for this layout's first two-stage group.
    pub(crate) first_term: usize,
    /// Whether the terms' negative parts go to `Values`, in the same places.
    pub(crate) is_split: bool,
}

/// The work buffer starts with these, each a number for every two-stage group.
#[derive(Clone, Copy)]
enum Shared {
    /// `α`
    Argument,
    /// `y · scale · φ'`
    Slope,
    /// `∇α'v`
    Direction,
    /// `y · scale · φ'' · ∇α'v`
    Along,
}

struct Planner<'a> {
    layout: &'a Layout,
    catalog: &'a Catalog,
    operation: Operation,
    hessian: Option<HessianPlaces<'a>>,
    builder: PipelineBuilder,
    /// By function: where its table's jets lie, and how many there are.
    tables: Vec<(usize, usize)>,
}

pub(crate) fn build_pipeline<'a>(
    layout: &'a Layout,
    catalog: &'a Catalog,
    operation: Operation,
    hessian: Option<HessianPlaces<'a>>,
) -> PipelineBuilder {
    let shared = if operation.is_product() { Shared::Along } else { Shared::Slope } as usize + 1;
    let mut builder = PipelineBuilder::new(shared * layout.argument_rows.len());
    builder.overwrites =
        operation.is_by_row() && layout.has_whole_rows && !(operation.is_product() && catalog.is_in_order());
    let mut planner =
        Planner { layout, catalog, operation, hessian, builder, tables: vec![(0, 0); catalog.len()] };
    layout.tables.iter().for_each(|table| planner.table(table));
    planner.batches(|sink| sink == Sink::Argument, Planner::first_stage);
    layout.outers.iter().for_each(|outer| planner.second_stage(outer));
    planner.batches(|sink| sink == Sink::Row || operation.order() > 0, Planner::term);
    planner.builder
}

impl Planner<'_> {
    fn shared(&self, which: Shared, first: usize, stream: &Arc<Stream>) -> Place {
        Place::new(Buffer::Work, which as usize * self.layout.argument_rows.len() + first, stream)
    }

    /// Sends a result to the caller.
    fn output(&self, batch: &mut Batch, node: NodeId, place: impl FnOnce() -> Place) {
        if self.builder.overwrites { batch.write(node, place()) } else { batch.add_to(node, place) }
    }

    /// Writes a batch for each bundle of classes with a wanted sink.
    fn batches(&mut self, is_wanted: impl Fn(Sink) -> bool, write: fn(&mut Self, &mut Batch, &Class)) {
        let Layout { bundles, classes, .. } = self.layout;
        for bundle in bundles.iter().filter(|bundle| is_wanted(classes[bundle[0]].shape.sink)) {
            let mut batch = Batch::new(classes[bundle[0]].count);
            bundle.iter().for_each(|&class| write(self, &mut batch, &classes[class]));
            self.builder.push(batch);
        }
    }

    fn table(&mut self, table: &Table) {
        let mut batch = Batch::new(table.count);
        let x = read_all(&mut batch, Buffer::X, &table.variables);
        let forms = term::forms(&self.catalog[table.function], &(0..x.len() as u32).collect::<Vec<_>>());
        let arguments = term::apply_all(&mut batch.algebra, &forms, &x);
        self.tabulate(batch, table.function, table.count, &arguments, &table.parameters);
    }

    /// Puts a function's jets at `arguments` into the work buffer.
    fn tabulate(
        &mut self,
        mut batch: Batch,
        function: FunctionId,
        count: usize,
        arguments: &[NodeId],
        parameters: &[Column],
    ) {
        let (arity, order) = (arguments.len(), self.operation.order());
        let jets = self.builder.reserve(jet_len(arity, order) * count);
        self.tables[function.0 as usize] = (jets, count);
        let stream = Arc::new(Stream::regular(count, true));
        let place = |start: usize, entry: usize| Place::new(Buffer::Work, start + entry * count, &stream);
        match self.catalog.derived(function, order) {
            Ok(derived) => {
                let parameters: Vec<_> = parameters.iter().map(|column| batch.column(column)).collect();
                let jet = derived.substitute(&derived.jet, &mut batch.algebra, arguments, &parameters);
                for entry in (0..jet.len()).filter(|&entry| derived.graph.value(derived.jet[entry]).is_none())
                {
                    batch.write(jet[entry], place(jets, entry));
                }
                self.builder.push(batch);
            }
            Err(routine) => {
                let start = self.builder.reserve(arity * count);
                arguments
                    .iter()
                    .enumerate()
                    .for_each(|(entry, &node)| batch.write(node, place(start, entry)));
                self.builder.push(batch);
                let parameters = parameters.to_vec();
                self.builder.push_calls(FortranCalls {
                    routine,
                    count,
                    arity,
                    order,
                    parameters,
                    arguments: start,
                    jets,
                });
            }
        }
    }

    fn look_up(&self, batch: &mut Batch, function: FunctionId, positions: &Arc<Stream>) -> Vec<NodeId> {
        let ((start, count), order) = (self.tables[function.0 as usize], self.operation.order());
        let derived = self.catalog.derived(function, order).ok();
        let entry = |entry: usize| match derived.and_then(|derived| derived.graph.value(derived.jet[entry])) {
            Some(constant) => batch.algebra.constant(constant),
            None => batch.read(Place::new(Buffer::Work, start + entry * count, positions), Dependence::Point),
        };
        (0..jet_len(self.catalog[function].arity(), order)).map(entry).collect()
    }

    fn inline(
        &self,
        batch: &mut Batch,
        function: FunctionId,
        arguments: &[NodeId],
        parameters: &[NodeId],
    ) -> Vec<NodeId> {
        let derived = self.derived(function);
        derived.substitute(&derived.jet, &mut batch.algebra, arguments, parameters)
    }

    fn derived(&self, function: FunctionId) -> &Derived {
        self.catalog.derived(function, self.operation.order()).expect("routines are tabled")
    }

    /// A class's argument `α`, and the scale, constant and parameters of its function.
    fn argument(&self, batch: &mut Batch, class: &Class) -> (Argument, Vec<NodeId>) {
        let x = read_all(batch, Buffer::X, &class.variables);
        let (mut numbers, mut positions) = (class.numbers.iter(), class.positions.iter());
        let mut take = |batch: &mut Batch, count| -> Vec<_> {
            numbers.by_ref().take(count).map(|column| batch.column(column)).collect()
        };
        let own = take(
            batch,
            2 + class.shape.function.map_or(0, |function| self.catalog[function].parameters.len()),
        );
        let coefficients = take(batch, class.shape.linear);
        let v = match self.operation.is_product() {
            true => read_all(batch, Buffer::V, &class.variables),
            false => vec![batch.algebra.zero; x.len()],
        };
        let mut argument = Argument::linear(&mut batch.algebra, &coefficients, &x, v);
        for used in &class.shape.uses {
            let function = &self.catalog[used.function];
            let (weight, forms) = (take(batch, 1)[0], term::forms(function, &used.variables));
            let (jet, product) = if used.is_tabled {
                (
                    self.look_up(
                        batch,
                        used.function,
                        positions.next().expect("a stream for each tabled use"),
                    ),
                    None,
                )
            } else {
                let parameters = take(batch, function.parameters.len());
                let arguments = [&x, &argument.v]
                    .map(|values| term::apply_all(&mut batch.algebra, &forms, values))
                    .concat();
                let derived = self.derived(used.function);
                let mut inline =
                    |nodes: &[NodeId]| derived.substitute(nodes, &mut batch.algebra, &arguments, &parameters);
                match derived.product.as_deref().filter(|_| self.operation.is_product()) {
                    Some(product) => (inline(&derived.jet[..=forms.len()]), Some(inline(product))),
                    None => (inline(&derived.jet), None),
                }
            };
            argument.add_element(&mut batch.algebra, Element { forms, weight, jet, product });
        }
        (argument, own)
    }

    fn first_stage(&mut self, batch: &mut Batch, class: &Class) {
        let (argument, _) = self.argument(batch, class);
        batch.add_to(argument.value, || self.shared(Shared::Argument, 0, &class.targets));
        if self.operation.is_product() {
            let direction = argument.direction(&mut batch.algebra);
            batch.add_to(direction, || self.shared(Shared::Direction, 0, &class.targets));
        }
        if let Some(HessianPlaces { outer, first_term, .. }) = self.hessian {
            let terms: Vec<u32> =
                class.targets.to_vec().iter().map(|term| term + first_term as u32).collect();
            for (&entry, variables) in argument.gradient.iter().zip(&class.variables) {
                batch.add_to(entry, || {
                    Place::new(Buffer::Outer, outer.height(), &entries(outer, &terms, variables))
                });
            }
        }
    }

    fn second_stage(&mut self, outer: &Outer) {
        let stream = Arc::new(Stream::regular(outer.count, true));
        let start = |planner: &Self| {
            let mut batch = Batch::new(outer.count);
            let own: Vec<_> = outer.numbers.iter().map(|column| batch.column(column)).collect();
            let sum = batch.read(planner.shared(Shared::Argument, outer.first, &stream), Dependence::Point);
            (batch.algebra.sub(sum, own[1]), own, batch)
        };
        let (argument, own, mut batch) = start(self);
        let jet = if self.catalog.is_routine(outer.function) {
            let (argument, _, arguments) = start(self);
            self.tabulate(arguments, outer.function, outer.count, &[argument], &outer.numbers[2..]);
            self.look_up(&mut batch, outer.function, &stream)
        } else {
            self.inline(&mut batch, outer.function, &[argument], &own[2..])
        };
        let [slope, curvature] = self.finish_row(&mut batch, &outer.rows, own[0], &jet);
        batch.add_to(slope, || self.shared(Shared::Slope, outer.first, &stream));
        if self.operation.is_product() {
            let direction =
                batch.read(self.shared(Shared::Direction, outer.first, &stream), Dependence::Direction);
            let along = batch.algebra.mul(curvature, direction);
            batch.add_to(along, || self.shared(Shared::Along, outer.first, &stream));
        }
        if let Some(places) = &self.hessian {
            batch.add_to(curvature, || Place::new(Buffer::Outer, places.first_term + outer.first, &stream));
        }
        self.builder.push(batch);
    }

    /// Adds `scale · φ` to the rows if values are wanted. Returns `y · scale` times `φ'` and `φ''`,
    /// as far as the jet has them.
    fn finish_row(
        &self,
        batch: &mut Batch,
        rows: &Arc<Stream>,
        scale: NodeId,
        jet: &[NodeId],
    ) -> [NodeId; 2] {
        let mut factor = scale;
        if self.operation.order() < 2 {
            let value = batch.algebra.mul(scale, jet[0]);
            let total =
                (!self.operation.is_by_row()).then(|| Arc::new(Stream::regular(batch.count(), false)));
            self.output(batch, value, || Place::new(Buffer::Values, 0, total.as_ref().unwrap_or(rows)));
        } else if self.layout.scope == Scope::Constraints && !self.operation.is_by_row() {
            let y = batch.read(Place::new(Buffer::Y, 0, rows), Dependence::Point);
            factor = batch.algebra.times(y, scale);
        }
        [1, 2].map(|order| match jet.get(order).filter(|_| order <= self.operation.order()) {
            Some(&derivative) => batch.algebra.times(factor, derivative),
            None => batch.algebra.zero,
        })
    }

    fn term(&mut self, batch: &mut Batch, class: &Class) {
        let (argument, own) = self.argument(batch, class);
        let (zero, one) = (batch.algebra.zero, batch.algebra.one);
        let [slope, curvature] = match class.shape.sink {
            Sink::Argument => {
                [batch.read(self.shared(Shared::Slope, 0, &class.targets), Dependence::Point), zero]
            }
            Sink::Row => {
                let value = batch.algebra.sub(argument.value, own[1]);
                let jet = match class.shape.function {
                    Some(function) => self.inline(batch, function, &[value], &own[2..]),
                    None => vec![value, one, zero],
                };
                self.finish_row(batch, &class.targets, own[0], &jet)
            }
        };
        if let Some(places) = &mut self.hessian {
            let variables: Vec<_> = class.variables.iter().map(|_| std::cell::OnceCell::new()).collect();
            let indices = |which: usize| variables[which].get_or_init(|| class.variables[which].to_vec());
            let mut matrices =
                vec![(Buffer::Derivatives, argument.hessian(&mut batch.algebra, slope, curvature))];
            if places.is_split {
                matrices.push((Buffer::Values, argument.negative_part(&mut batch.algebra, slope, curvature)));
            }
            let mut streams = BTreeMap::new();
            for (buffer, matrix) in matrices {
                for ((row, column), entry) in matrix {
                    let number = || Arc::new(places.numbering.stream(indices(row), indices(column)));
                    batch.add_to(entry, || {
                        Place::new(buffer, 0, streams.entry((row, column)).or_insert_with(number))
                    });
                }
            }
        } else if self.operation.is_product() {
            let along = if class.shape.sink == Sink::Argument {
                batch.read(self.shared(Shared::Along, 0, &class.targets), Dependence::Direction)
            } else {
                let direction = argument.direction(&mut batch.algebra);
                batch.algebra.mul(curvature, direction)
            };
            let product = if self.catalog.is_in_order() {
                argument.product_terms(&mut batch.algebra, slope, along)
            } else {
                argument.product(&mut batch.algebra, slope, along).into_iter().enumerate().collect()
            };
            self.add_by_variable(batch, class, product);
        } else if self.operation.order() == 1 {
            let gradient = argument.gradient.iter().map(|&entry| batch.algebra.times(slope, entry));
            let gradient = gradient.enumerate().collect();
            self.add_by_variable(batch, class, gradient);
        }
    }

    /// Adds numbers, each for one of the class's variables, to a dense vector or to the term's row.
    fn add_by_variable(&self, batch: &mut Batch, class: &Class, values: Vec<(usize, NodeId)>) {
        let rows = std::cell::LazyCell::new(|| self.layout.rows_of(class));
        for (which, value) in values {
            let variables = &class.variables[which];
            self.output(batch, value, || match self.operation.is_by_row() {
                true => Place::new(Buffer::Derivatives, 0, &entries(self.layout.pattern(), &rows, variables)),
                false => Place::new(Buffer::Derivatives, 0, variables),
            });
        }
    }
}

fn read_all(batch: &mut Batch, buffer: Buffer, streams: &[Arc<Stream>]) -> Vec<NodeId> {
    let depends = if buffer == Buffer::V { Dependence::Direction } else { Dependence::Point };
    streams.iter().map(|stream| batch.read(Place::new(buffer, 0, stream), depends)).collect()
}

/// The position in the pattern of each instance's row and variable.
fn entries(pattern: &Pattern, rows: &[u32], variables: &Stream) -> Arc<Stream> {
    let mut indices = variables.to_vec();
    for (index, &row) in indices.iter_mut().zip(rows) {
        let within = pattern.row(row as usize).partition_point(|column| column < index);
        *index = (pattern.starts()[row as usize] + within) as u32;
    }
    Arc::new(Stream::new(&indices))
}
