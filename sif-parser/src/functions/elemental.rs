//! Cards that use elemental variables although their type has internal ones.
//!
//! CUTEst allows it. Such a type loses its internal variables: they become sums in the graph, and
//! its derivative cards go through the chain rule, `W'g` and `W'HW`.

use std::collections::BTreeMap;

use crate::graph::{Binary, Graph, Node, NodeId};
use crate::model::{Card, Formula, Internal};

/// An internal variable, where the graph's variables are the elemental ones.
pub(super) fn sum(graph: &mut Graph, internal: &Internal) -> NodeId {
    let mut sum = graph.constant(0.0);
    for &(position, coefficient) in &internal.terms {
        let variable = graph.add(Node::Variable(position));
        sum = add_multiple(graph, sum, coefficient, variable);
    }
    sum
}

fn add_multiple(graph: &mut Graph, sum: NodeId, coefficient: f64, term: NodeId) -> NodeId {
    let coefficient = graph.constant(coefficient);
    let product = graph.add(Node::Binary(Binary::Mul, coefficient, term));
    graph.add(Node::Binary(Binary::Add, sum, product))
}

fn accumulate<K: Ord>(
    graph: &mut Graph,
    cards: &mut BTreeMap<K, Card>,
    key: K,
    coefficient: f64,
    card: Card,
) {
    let sum = cards.entry(key).or_insert_with(|| Card { node: graph.constant(0.0), ..card });
    sum.node = add_multiple(graph, sum.node, coefficient, card.node);
}

/// Restates the derivative cards with respect to the elemental variables.
pub(super) fn chain(formula: &mut Formula, internals: &[Internal]) {
    let (graph, terms) = (&mut formula.graph, |at: u32| &internals[at as usize].terms);
    let (mut gradient, mut hessian) = (BTreeMap::new(), BTreeMap::new());
    for &(at, card) in &formula.gradient {
        terms(at)
            .iter()
            .for_each(|&(position, weight)| accumulate(graph, &mut gradient, position, weight, card));
    }
    for &(first, second, card) in &formula.hessian {
        let orders = [(first, second), (second, first)];
        for &(first, second) in &orders[..if first == second { 1 } else { 2 }] {
            for &(row, left) in terms(first) {
                for &(column, right) in terms(second).iter().filter(|&&(column, _)| column <= row) {
                    accumulate(graph, &mut hessian, (row, column), left * right, card);
                }
            }
        }
    }
    formula.gradient = gradient.into_iter().collect();
    formula.hessian = hessian.into_iter().map(|((row, column), card)| (row, column, card)).collect();
}
