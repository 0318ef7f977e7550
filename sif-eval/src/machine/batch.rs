//! A batch as expressions: what each instance reads, computes and writes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use sifopt_parser::graph::{Node, NodeId};

use super::{BLOCK, Buffer, Stream, TILE};
use crate::derive::{Algebra, Powers, needed_by};

/// Where in a buffer each instance reads or writes: at `offset` plus its index in the stream.
#[derive(Clone, PartialEq)]
pub(crate) struct Place {
    pub(crate) buffer: Buffer,
    pub(crate) offset: usize,
    pub(crate) stream: Arc<Stream>,
}

type PlaceKey = (Buffer, usize, usize);

impl Place {
    pub(crate) fn new(buffer: Buffer, offset: usize, stream: &Arc<Stream>) -> Self {
        Self { buffer, offset, stream: Arc::clone(stream) }
    }

    /// Equal for equal places, and seldom for others.
    fn key(&self) -> PlaceKey {
        (self.buffer, self.offset + self.stream.extent.start, self.stream.extent.len())
    }
}

/// A number for each instance, known when the problem is loaded.
#[derive(Clone)]
pub(crate) enum Column {
    Same(f64),
    /// Padded to whole blocks.
    Each(Arc<Vec<f64>>),
}

impl Column {
    pub(crate) fn new(mut values: Vec<f64>) -> Self {
        if values.iter().all(|value| value.to_bits() == values[0].to_bits()) {
            return Self::Same(values[0]);
        }
        values.resize(values.len().next_multiple_of(BLOCK), values[0]);
        Self::Each(Arc::new(values))
    }

    pub(crate) fn at(&self, instance: usize) -> f64 {
        match self {
            Self::Same(value) => *value,
            Self::Each(values) => values[instance],
        }
    }
}

/// What a value depends on, and so when it has to be computed again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Dependence {
    Constant,
    Point,
    /// The vector that a Hessian multiplies.
    Direction,
}

#[derive(Clone)]
pub(crate) enum Input {
    Column(Arc<Vec<f64>>),
    Buffer(Place, Dependence),
}

impl Input {
    /// Whether every instance reads one place.
    pub(super) fn is_uniform(&self) -> bool {
        matches!(self, Self::Buffer(place, _) if place.stream.extent.len() == 1)
    }
}

#[derive(Clone)]
pub(crate) struct Output {
    pub(super) node: NodeId,
    pub(super) place: Place,
    /// Else it overwrites.
    pub(super) adds: bool,
}

pub(crate) struct Batch {
    /// `Node::Variable(k)` stands for `inputs[k]`.
    pub(crate) algebra: Algebra,
    pub(super) count: usize,
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Vec<Output>,
    /// The latest input that `read` made for each key.
    known: FxHashMap<PlaceKey, u32>,
}

impl Batch {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            algebra: Algebra::default(),
            count,
            inputs: Vec::new(),
            outputs: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    fn input(&mut self, input: Input) -> NodeId {
        self.inputs.push(input);
        self.algebra.graph.add(Node::Variable(self.inputs.len() as u32 - 1))
    }

    pub(crate) fn column(&mut self, column: &Column) -> NodeId {
        match column {
            Column::Same(value) => self.algebra.constant(*value),
            Column::Each(values) => self.input(Input::Column(Arc::clone(values))),
        }
    }

    pub(crate) fn read(&mut self, place: Place, depends: Dependence) -> NodeId {
        let is_same =
            |&input: &u32| matches!(&self.inputs[input as usize], Input::Buffer(known, _) if *known == place);
        if let Some(input) = self.known.get(&place.key()).copied().filter(is_same) {
            return self.algebra.graph.add(Node::Variable(input));
        }
        self.known.insert(place.key(), self.inputs.len() as u32);
        self.input(Input::Buffer(place, depends))
    }

    /// `place` is not asked for where the value is always 0.
    pub(crate) fn add_to(&mut self, node: NodeId, place: impl FnOnce() -> Place) {
        if !self.algebra.is_zero(node) {
            self.outputs.push(Output { node, place: place(), adds: true });
        }
    }

    pub(crate) fn write(&mut self, node: NodeId, place: Place) {
        self.outputs.push(Output { node, place, adds: false });
    }

    /// Makes one output of those that add to the same place, where the last of them was.
    pub(super) fn sum_outputs(&mut self) {
        let mut known: FxHashMap<PlaceKey, usize> = FxHashMap::default();
        let mut outputs: Vec<Option<Output>> = Vec::new();
        for mut output in std::mem::take(&mut self.outputs) {
            let twin = output.adds.then(|| known.insert(output.place.key(), outputs.len())).flatten();
            if let Some(twin) = twin.and_then(|twin| outputs[twin].take_if(|twin| twin.place == output.place))
            {
                output.node = self.algebra.add(twin.node, output.node);
            }
            outputs.push(Some(output));
        }
        self.outputs = outputs.into_iter().flatten().collect();
    }

    pub(super) fn roots(&self) -> Vec<NodeId> {
        self.outputs.iter().map(|output| output.node).collect()
    }

    /// The places that the outputs need, with their positions among the inputs.
    pub(super) fn reads(&self) -> impl Iterator<Item = (usize, &Place)> {
        let nodes = self.algebra.graph.nodes();
        let needed = nodes.iter().zip(needed_by(nodes, self.roots())).filter(|&(_, is_needed)| is_needed);
        needed.filter_map(|(node, _)| match *node {
            Node::Variable(input) => match &self.inputs[input as usize] {
                Input::Buffer(place, _) => Some((input as usize, place)),
                Input::Column(_) => None,
            },
            _ => None,
        })
    }

    /// Every place that the batch reads or writes.
    pub(super) fn places(&self) -> impl Iterator<Item = &Place> {
        self.reads().map(|(_, place)| place).chain(self.outputs.iter().map(|output| &output.place))
    }

    fn dependences(&self) -> Vec<Dependence> {
        let mut all: Vec<Dependence> = Vec::new();
        for &node in self.algebra.graph.nodes() {
            all.push(match node {
                Node::Variable(input) => match self.inputs[input as usize] {
                    Input::Column(_) => Dependence::Constant,
                    Input::Buffer(_, depends) => depends,
                },
                _ => {
                    node.operands().map(|operand| all[operand.index()]).max().unwrap_or(Dependence::Constant)
                }
            });
        }
        all
    }

    /// The nodes that depend on `level` and feed a root, or a needed node that depends on more.
    fn frontier(&self, roots: &[NodeId], level: Dependence) -> Vec<NodeId> {
        let (graph, depends) = (&self.algebra.graph, self.dependences());
        let needed = needed_by(graph.nodes(), roots.iter().copied());
        let later = (0..needed.len()).filter(|&index| needed[index] && depends[index] > level);
        let mut frontier: Vec<NodeId> = (later.flat_map(|index| graph.nodes()[index].operands()))
            .chain(roots.iter().copied())
            .filter(|&node| depends[node.index()] == level && graph.value(node).is_none())
            .collect();
        frontier.sort_unstable();
        frontier.dedup();
        frontier
    }

    /// A batch with only these outputs, in which each node of `cut` is an input instead.
    pub(super) fn cut(&self, mut outputs: Vec<Output>, cut: Vec<(NodeId, Input)>) -> Self {
        let mut batch = Self { inputs: self.inputs.clone(), ..Self::new(self.count) };
        let mut nodes = self.algebra.graph.nodes().to_vec();
        for (node, input) in cut {
            nodes[node.index()] = Node::Variable(batch.inputs.len() as u32);
            batch.inputs.push(input);
        }
        let mut roots: Vec<NodeId> = outputs.iter().map(|output| output.node).collect();
        batch.algebra.import(&nodes, &mut roots, Powers::Keep, |algebra, leaf| algebra.graph.add(leaf));
        outputs.iter_mut().zip(roots).for_each(|(output, root)| output.node = root);
        Self { outputs, ..batch }
    }

    /// Loop-invariant code motion: computes, once, the terms that depend on columns alone.
    pub(super) fn hoist_fixed_terms(self) -> Self {
        let mut fixed = self.frontier(&self.roots(), Dependence::Constant);
        fixed.retain(|&node| !matches!(self.algebra.graph[node], Node::Variable(_)));
        if fixed.is_empty() {
            return self;
        }
        let columns = self.evaluate_fixed(&fixed).into_iter().map(|values| Input::Column(Arc::new(values)));
        self.cut(self.outputs.clone(), fixed.into_iter().zip(columns).collect())
    }

    fn evaluate_fixed(&self, roots: &[NodeId]) -> Vec<Vec<f64>> {
        let (nodes, padded) = (self.algebra.graph.nodes(), self.count.next_multiple_of(BLOCK));
        let needed = needed_by(nodes, roots.iter().copied());
        let mut columns = vec![Vec::with_capacity(padded); roots.len()];
        let mut tiles = vec![Vec::new(); nodes.len()];
        for first in (0..padded).step_by(TILE) {
            let lanes = 0..TILE.min(padded - first);
            for index in (0..nodes.len()).filter(|&index| needed[index]) {
                let (earlier, tile) = tiles.split_at_mut(index);
                let at = |node: NodeId, lane: usize| -> f64 { earlier[node.index()][lane] };
                let (tile, lanes): (&mut Vec<f64>, _) = (&mut tile[0], lanes.clone());
                tile.clear();
                match nodes[index] {
                    Node::Constant(bits) => tile.resize(lanes.end, f64::from_bits(bits)),
                    Node::Unary(op, a) => tile.extend(lanes.map(|lane| op.apply(at(a, lane)))),
                    Node::Binary(op, a, b) => {
                        tile.extend(lanes.map(|lane| op.apply(at(a, lane), at(b, lane))))
                    }
                    Node::Select(c, a, b) => {
                        tile.extend(lanes.map(|lane| at(if at(c, lane) != 0.0 { a } else { b }, lane)))
                    }
                    Node::Variable(input) | Node::Parameter(input) => match &self.inputs[input as usize] {
                        Input::Column(values) => tile.extend(&values[first..][lanes]),
                        Input::Buffer(..) => unreachable!("a fixed term reads no buffer"),
                    },
                }
            }
            columns
                .iter_mut()
                .zip(roots)
                .for_each(|(column, root)| column.extend_from_slice(&tiles[root.index()]));
        }
        columns
    }

    /// Makes this batch save in the cache, from `*used` on, what its products need of the point.
    /// Returns the batch that repeats those products for another direction from the cache alone.
    pub(super) fn split_off_repeat(&mut self, used: &mut usize) -> Self {
        let depends = self.dependences();
        let mut outputs = self.outputs.clone();
        outputs.retain(|output| depends[output.node.index()] == Dependence::Direction);
        let roots: Vec<NodeId> = outputs.iter().map(|output| output.node).collect();
        let stream = Arc::new(Stream::regular(self.count, true));
        let mut saved = Vec::new();
        for node in self.frontier(&roots, Dependence::Point) {
            let place = Place::new(Buffer::Cache, *used, &stream);
            *used += self.count.next_multiple_of(8);
            saved.push((node, Input::Buffer(place.clone(), Dependence::Point)));
            self.write(node, place);
        }
        // The saved values first: what they need is then out of the registers before the product starts.
        self.outputs.sort_by_key(|output| output.adds);
        self.cut(outputs, saved)
    }
}
