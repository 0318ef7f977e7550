//! The problem's function types under one numbering, each differentiated when first needed.

use std::sync::{Arc, OnceLock};

use sifopt_parser::graph::{Binary, Graph, Node, Unary};
use sifopt_parser::model::{Body, Card, Formula, FunctionType, Functions, Span, TypeId};

use crate::Derivatives;
use crate::derive::{Derived, needed_by};

/// A formula of this cost is cheaper to look up than to compute again.
const COSTLY: usize = 4;
/// Beyond this a table's Hessians take more room than they save.
const LARGEST_TABLED_ARITY: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FunctionId(pub(crate) u32);

/// The element types, then the two types of a quadratic section's terms, then the group types.
pub(crate) struct Catalog {
    functions: Arc<Functions>,
    quadratic: [FunctionType; 2],
    derivatives: Derivatives,
    /// By function and order.
    derived: Vec<[OnceLock<Derived>; 3]>,
}

impl Catalog {
    pub(crate) fn new(functions: &Arc<Functions>, derivatives: Derivatives) -> Self {
        let count = functions.element_types.len() + 2 + functions.group_types.len();
        Self {
            functions: Arc::clone(functions),
            quadratic: [1, 2].map(product_type),
            derivatives,
            derived: (0..count).map(|_| Default::default()).collect(),
        }
    }

    /// The file's own derivatives are for comparing with CUTEst, so they keep its order of summation.
    pub(crate) fn is_in_order(&self) -> bool {
        self.derivatives == Derivatives::File
    }

    pub(crate) fn len(&self) -> usize {
        self.derived.len()
    }

    pub(crate) fn element(&self, id: TypeId) -> FunctionId {
        FunctionId(id.0)
    }

    /// The square of one variable, or the product of two.
    pub(crate) fn product_of(&self, variables: usize) -> FunctionId {
        FunctionId((self.functions.element_types.len() + variables - 1) as u32)
    }

    pub(crate) fn group(&self, id: TypeId) -> Option<FunctionId> {
        (id != TypeId::TRIVIAL).then(|| FunctionId(self.functions.element_types.len() as u32 + 2 + id.0))
    }

    /// The jet of a formula, or else the number of the routine that computes it.
    pub(crate) fn derived(&self, id: FunctionId, order: usize) -> Result<&Derived, u32> {
        match &self[id].body {
            Body::Formula(formula) => Ok(self.derived[id.0 as usize][order]
                .get_or_init(|| Derived::new(formula, self[id].arity(), order, self.derivatives))),
            Body::Routine(routine) => Err(*routine),
        }
    }

    pub(crate) fn is_routine(&self, id: FunctionId) -> bool {
        matches!(self[id].body, Body::Routine(_))
    }

    /// Whether an element that many groups use should be computed once and looked up.
    pub(crate) fn is_worth_a_table(&self, id: FunctionId) -> bool {
        let Body::Formula(formula) = &self[id].body else { return true };
        let nodes = formula.graph.nodes();
        let cost = |node: &Node| match *node {
            Node::Constant(_) | Node::Variable(_) | Node::Parameter(_) => 0,
            Node::Binary(Binary::Pow, _, power)
                if formula.graph.value(power).is_some_and(|power| power.fract() == 0.0) =>
            {
                2
            }
            Node::Unary(Unary::Neg | Unary::Abs, _)
            | Node::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..) => 1,
            Node::Unary(..) | Node::Binary(..) | Node::Select(..) => COSTLY,
        };
        let needed =
            nodes.iter().zip(needed_by(nodes, [formula.value.node])).filter(|&(_, is_needed)| is_needed);
        self[id].arity() <= LARGEST_TABLED_ARITY
            && needed.map(|(node, _)| cost(node)).sum::<usize>() >= COSTLY
    }
}

impl std::ops::Index<FunctionId> for Catalog {
    type Output = FunctionType;

    fn index(&self, id: FunctionId) -> &FunctionType {
        match (id.0 as usize).checked_sub(self.functions.element_types.len()) {
            None => &self.functions.element_types[id.0 as usize],
            Some(index @ 0..2) => &self.quadratic[index],
            Some(index) => &self.functions.group_types[index - 2],
        }
    }
}

/// The first variable times the last.
fn product_type(variables: u32) -> FunctionType {
    let mut graph = Graph::default();
    let [first, last] = [0, variables - 1].map(|variable| graph.add(Node::Variable(variable)));
    let value = Card { node: graph.add(Node::Binary(Binary::Mul, first, last)), span: Span::default() };
    FunctionType {
        name: String::new(),
        variables: vec![String::new(); variables as usize],
        internals: Vec::new(),
        parameters: Vec::new(),
        body: Body::Formula(Formula { graph, value, gradient: Vec::new(), hessian: Vec::new() }),
    }
}
