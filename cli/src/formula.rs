//! A type's function as one expression, from which `show` and `export` write its instances.

use sifopt_eval::graph::{Binary, Graph, Node, NodeId, Unary};
use sifopt_eval::model::{Body, FunctionType, GroupId, Model};

/// The value of an element or group type, in its parameters and its elemental variables.
pub(crate) struct Template {
    pub(crate) graph: Graph,
    pub(crate) root: NodeId,
    /// What [`count_uses`] gives.
    pub(crate) uses: Vec<u32>,
}

impl Template {
    /// `None` for a type that runs as Fortran.
    pub(crate) fn new(function: &FunctionType) -> Option<Self> {
        let Body::Formula(formula) = &function.body else { return None };
        let mut graph = Graph::default();
        let mut combination = |terms: &[(u32, f64)]| {
            terms.iter().fold(graph.constant(0.0), |sum, &(variable, coefficient)| {
                let variable = graph.add(Node::Variable(variable));
                let term = scaled(&mut graph, coefficient, variable);
                simplified(&mut graph, Node::Binary(Binary::Add, sum, term))
            })
        };
        let internals: Vec<_> = function.internals.iter().map(|form| combination(&form.terms)).collect();
        let (source, value) = (&formula.graph, formula.value.node);
        let root = copy(source, &count_uses(source, value), &mut graph, |graph, leaf| match leaf {
            Node::Variable(which) if !internals.is_empty() => internals[which as usize],
            _ => graph.add(leaf),
        });
        Some(Self { uses: count_uses(&graph, root), graph, root })
    }

    /// Adds one instance to `target`. What depends on the parameters alone becomes a constant.
    pub(crate) fn instantiate(&self, target: &mut Graph, variables: &[NodeId], parameters: &[f64]) -> NodeId {
        copy(&self.graph, &self.uses, target, |target, leaf| match leaf {
            Node::Variable(which) => variables[which as usize],
            Node::Parameter(which) => target.constant(parameters[which as usize]),
            _ => unreachable!("only variables and parameters are leaves"),
        })
    }
}

/// For each node up to `root`, how often the expression refers to it. A square counts as once.
pub(crate) fn count_uses(graph: &Graph, root: NodeId) -> Vec<u32> {
    let mut uses = vec![0; root.index() + 1];
    uses[root.index()] = 1;
    for (index, node) in graph.nodes()[..uses.len()].iter().enumerate().rev() {
        if uses[index] > 0 {
            let is_square = matches!(node, Node::Binary(Binary::Mul, a, b) if a == b);
            node.operands().skip(usize::from(is_square)).for_each(|operand| uses[operand.index()] += 1);
        }
    }
    uses
}

/// Copies the nodes that have `uses`, and returns the copy of the last.
fn copy(
    source: &Graph,
    uses: &[u32],
    target: &mut Graph,
    leaf: impl Fn(&mut Graph, Node) -> NodeId,
) -> NodeId {
    let mut copies = vec![NodeId(0); uses.len()];
    for (index, &node) in
        source.nodes()[..uses.len()].iter().enumerate().filter(|&(index, _)| uses[index] > 0)
    {
        let of = |operand: NodeId| copies[operand.index()];
        copies[index] = match node {
            Node::Constant(_) => target.add(node),
            Node::Variable(_) | Node::Parameter(_) => leaf(target, node),
            Node::Unary(op, a) => target.add(Node::Unary(op, of(a))),
            Node::Binary(op, a, b) => simplified(target, Node::Binary(op, of(a), of(b))),
            Node::Select(condition, a, b) => target.add(Node::Select(of(condition), of(a), of(b))),
        };
    }
    copies[uses.len() - 1]
}

/// Adds a node, without the operations with 0 and 1 that the evaluator drops too.
pub(crate) fn simplified(graph: &mut Graph, node: Node) -> NodeId {
    use Binary::{Add, Div, Mul, Pow, Sub};
    let Node::Binary(op, a, b) = node else { return graph.add(node) };
    match (op, graph.value(a), graph.value(b)) {
        (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) | (Mul, Some(0.0), _) => a,
        (Add, Some(0.0), _) | (Mul, Some(1.0), _) | (Mul, _, Some(0.0)) => b,
        (Mul, Some(-1.0), _) => graph.add(Node::Unary(Unary::Neg, b)),
        (Pow, _, Some(0.0)) => graph.constant(1.0),
        _ => graph.add(node),
    }
}

pub(crate) fn scaled(graph: &mut Graph, factor: f64, node: NodeId) -> NodeId {
    let factor = graph.constant(factor);
    simplified(graph, Node::Binary(Binary::Mul, factor, node))
}

/// The groups that are not constraints.
pub(crate) fn objective_groups(model: &Model) -> impl Iterator<Item = usize> + Clone {
    let is_constraint = |group: usize| model.constraints.groups.binary_search(&GroupId(group as u32)).is_ok();
    (0..model.groups.types.len()).filter(move |&group| !is_constraint(group))
}
