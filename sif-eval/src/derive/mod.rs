//! Symbolic differentiation, once per function type.

mod algebra;
mod degree;
mod rules;

use sifopt_parser::graph::{Graph, Node, NodeId};
use sifopt_parser::model::Formula;

pub(crate) use algebra::{Algebra, Powers, needed_by};
pub(crate) use degree::degree;

use crate::Derivatives;

/// Up to this many variables, a product through the Hessian's entries is as cheap as any.
const NARROW: usize = 3;

/// How many numbers a jet of this order has: the value, then the gradient, then the Hessian's
/// lower triangle by rows.
pub(crate) fn jet_len(arity: usize, order: usize) -> usize {
    [1, 1 + arity, hessian_position(arity, arity, 0)][order]
}

/// Where a Hessian entry with `row >= column` lies in a jet.
pub(crate) fn hessian_position(arity: usize, row: usize, column: usize) -> usize {
    1 + arity + row * (row + 1) / 2 + column
}

/// A formula's value and derivatives as expressions in its variables and parameters.
pub(crate) struct Derived {
    pub(crate) graph: Graph,
    /// In the order that [`jet_len`] gives.
    pub(crate) jet: Vec<NodeId>,
    /// The Hessian times a direction, whose entries are numbered after the variables. Present
    /// where that is cheaper than going through the Hessian's entries.
    pub(crate) product: Option<Vec<NodeId>>,
}

impl Derived {
    pub(crate) fn new(formula: &Formula, arity: usize, order: usize, derivatives: Derivatives) -> Self {
        let mut algebra = Algebra::default();
        let has_cards = !(formula.gradient.is_empty() && formula.hessian.is_empty());
        let build = if has_cards && derivatives == Derivatives::File { written_jet } else { automatic_jet };
        let jet = build(&mut algebra, formula, arity, order);
        let is_wide = order == 2 && arity > NARROW && derivatives == Derivatives::Auto;
        let product = is_wide.then(|| direct_product(&mut algebra, &jet, arity)).flatten();
        Self { graph: algebra.graph, jet, product }
    }

    /// Some of this graph's nodes, with other expressions in place of the variables and parameters.
    pub(crate) fn substitute(
        &self,
        nodes: &[NodeId],
        algebra: &mut Algebra,
        variables: &[NodeId],
        parameters: &[NodeId],
    ) -> Vec<NodeId> {
        let mut copies = nodes.to_vec();
        algebra.import(self.graph.nodes(), &mut copies, Powers::Expand, |_, leaf| match leaf {
            Node::Variable(which) => variables[which as usize],
            Node::Parameter(which) => parameters[which as usize],
            _ => unreachable!("only variables and parameters are leaves"),
        });
        copies
    }
}

/// The derivative of the gradient along a direction, if that takes less work than the Hessian.
fn direct_product(algebra: &mut Algebra, jet: &[NodeId], arity: usize) -> Option<Vec<NodeId>> {
    let direction: Vec<_> =
        (arity..2 * arity).map(|which| algebra.graph.add(Node::Variable(which as u32))).collect();
    let product = algebra.differentiate_along(&jet[1..=arity], |which| direction[which as usize]);
    let size = |roots: &[NodeId]| {
        needed_by(algebra.graph.nodes(), roots.iter().copied()).iter().filter(|&&is_needed| is_needed).count()
    };
    let hessian = &jet[1 + arity..];
    let multiplications = 2 * hessian.iter().filter(|&&entry| !algebra.is_zero(entry)).count();
    (size(&product) < size(hessian) + multiplications).then_some(product)
}

fn same_leaf(algebra: &mut Algebra, leaf: Node) -> NodeId {
    algebra.graph.add(leaf)
}

fn automatic_jet(algebra: &mut Algebra, formula: &Formula, arity: usize, order: usize) -> Vec<NodeId> {
    let mut jet = vec![formula.value.node];
    algebra.import(formula.graph.nodes(), &mut jet, Powers::Keep, same_leaf);
    if order >= 1 {
        for variable in 0..arity {
            jet.extend(algebra.differentiate(&[jet[0]], variable as u32));
        }
    }
    if order >= 2 {
        for row in 0..arity {
            jet.extend(algebra.differentiate(&jet[1..=1 + row], row as u32));
        }
    }
    jet
}

/// As in CUTEst, a card that is missing stands for 0.
fn written_jet(algebra: &mut Algebra, formula: &Formula, arity: usize, order: usize) -> Vec<NodeId> {
    let gradient = formula.gradient.iter().map(|&(row, card)| (1 + row as usize, card));
    let hessian = (formula.hessian.iter())
        .map(|&(row, column, card)| (hessian_position(arity, row as usize, column as usize), card));
    let mut jet = vec![algebra.zero; jet_len(arity, order)];
    let cards = [(0, formula.value)].into_iter().chain(gradient).chain(hessian);
    let (positions, mut nodes): (Vec<_>, Vec<_>) = cards
        .filter(|&(position, _)| position < jet.len())
        .map(|(position, card)| (position, card.node))
        .unzip();
    algebra.import(formula.graph.nodes(), &mut nodes, Powers::Keep, same_leaf);
    positions.into_iter().zip(nodes).for_each(|(position, node)| jet[position] = node);
    jet
}
