//! The residuals of an objective that is written as a sum of squares.

use std::collections::BTreeMap;
use std::sync::Arc;

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};
use sifopt_parser::model::{
    Body, Card, Constraints, ElementId, Formula, FunctionType, GroupId, Groups, Model, TypeId, VariableId,
};

use crate::Problem;
use crate::plan::Scope;

/// A function type that is `coefficient · root²`, where the coefficient depends on the parameters alone.
struct Square {
    /// Holds both expressions.
    graph: Graph,
    coefficient: NodeId,
    /// The type whose value is the root.
    root: TypeId,
}

impl Problem {
    /// A problem whose constraint functions `r` have `Σ rᵢ² = f`, and which has no objective.
    ///
    /// Each group whose function is an even power gives a residual, and so does each such element
    /// of a group without a function. A positive constant term gives one more.
    ///
    /// # Errors
    /// What keeps the objective from being such a sum.
    #[doc(hidden)]
    pub fn residuals(&self) -> Result<Self, String> {
        let whole = self.model();
        if whole.quadratic.values.iter().any(|&value| value != 0.0) {
            return Err("it has a quadratic section".to_owned());
        }
        let mut functions = (*whole.functions).clone();
        let [element_squares, group_squares] =
            [&mut functions.element_types, &mut functions.group_types].map(add_roots);
        let (from, mut elements) = (&whole.groups, whole.elements.clone());
        let (mut groups, mut constant) = (Groups::default(), 0.0);
        for group in Scope::Objective.groups(whole).map(GroupId::index) {
            let (kind, scale) = (from.types[group], from.scales[group]);
            let linear = (&from.linear[group], &from.coefficients[from.linear.range(group)]);
            let uses = (&from.uses[group], &from.weights[from.uses.range(group)]);
            if kind != TypeId::TRIVIAL {
                let name = &whole.functions.group_types[kind.index()].name;
                let (root, factor) =
                    root_of(&group_squares[kind.index()], name, &from.parameters[group], scale.recip())?;
                push(
                    &mut groups,
                    (root, &from.parameters[group]),
                    factor,
                    from.constants[group],
                    linear,
                    uses,
                );
                continue;
            }
            if linear.1.iter().any(|&coefficient| coefficient != 0.0) {
                return Err("it has a linear term".to_owned());
            }
            constant -= from.constants[group] / scale;
            for (element, weight) in uses.0.iter().map(|element| element.index()).zip(uses.1) {
                let (kind, parameters) =
                    (whole.elements.types[element].index(), &whole.elements.parameters[element]);
                let name = &whole.functions.element_types[kind].name;
                let (root, factor) = root_of(&element_squares[kind], name, parameters, weight / scale)?;
                let copy = ElementId(elements.types.len() as u32);
                elements.types.push(root);
                elements.variables.push(whole.elements.variables[element].iter().copied());
                elements.parameters.push(parameters.iter().copied());
                push(&mut groups, (TypeId::TRIVIAL, &[]), factor, 0.0, (&[], &[]), (&[copy], &[1.0]));
            }
        }
        if groups.types.is_empty() {
            return Err("it is constant".to_owned());
        } else if constant < 0.0 {
            return Err("it has a negative constant term".to_owned());
        } else if constant != 0.0 {
            push(&mut groups, (TypeId::TRIVIAL, &[]), 1.0, -constant.sqrt(), (&[], &[]), (&[], &[]));
        }
        let count = groups.types.len();
        let [lower, upper, multipliers] = [(); 3].map(|()| vec![0.0; count]);
        let rows = (0..count as u32).map(GroupId).collect();
        let mut constraints =
            Constraints { groups: rows, lower, upper, multipliers, ..Constraints::default() };
        (0..count).for_each(|_| constraints.names.push([]));
        let (variables, functions) = (whole.variables.clone(), Arc::new(functions));
        Ok(self.with_model(Model { variables, groups, constraints, elements, functions, ..Model::default() }))
    }
}

/// Appends `factor` times a group.
fn push(
    groups: &mut Groups,
    (kind, parameters): (TypeId, &[f64]),
    factor: f64,
    constant: f64,
    (variables, coefficients): (&[VariableId], &[f64]),
    (elements, weights): (&[ElementId], &[f64]),
) {
    groups.types.push(kind);
    groups.parameters.push(parameters.iter().copied());
    groups.scales.push(factor.recip());
    groups.constants.push(constant);
    groups.linear.push(variables.iter().copied());
    groups.coefficients.extend(coefficients);
    groups.uses.push(elements.iter().copied());
    groups.weights.extend(weights);
}

/// The type and the factor of the square root of `weight` times one instance.
fn root_of(
    square: &Option<Square>,
    name: &str,
    parameters: &[f64],
    weight: f64,
) -> Result<(TypeId, f64), String> {
    let Some(Square { graph, coefficient, root }) = square else {
        return Err(format!("the function {name} is not a square"));
    };
    let mut values: Vec<f64> = Vec::new();
    for &node in &graph.nodes()[..=coefficient.index()] {
        let of = |operand: NodeId| values[operand.index()];
        values.push(match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Variable(_) => f64::NAN,
            Node::Parameter(which) => parameters[which as usize],
            Node::Unary(op, a) => op.apply(of(a)),
            Node::Binary(op, a, b) => op.apply(of(a), of(b)),
            Node::Select(condition, a, b) => of(if of(condition) != 0.0 { a } else { b }),
        });
    }
    match weight * values[coefficient.index()] {
        factor if factor >= 0.0 => Ok((*root, factor.sqrt())),
        _ => Err(format!("a square of the type {name} has a negative weight")),
    }
}

/// Appends the root of each type that is a square.
fn add_roots(types: &mut Vec<FunctionType>) -> Vec<Option<Square>> {
    let count = types.len();
    let square = |index: usize| {
        let Body::Formula(formula) = &types[index].body else { return None };
        let mut graph = formula.graph.clone();
        let (coefficient, node) = factorize(&mut graph, formula.value.node)?;
        let value = Card { node, ..formula.value };
        let root = Formula { graph: graph.clone(), value, gradient: Vec::new(), hessian: Vec::new() };
        types.push(FunctionType { body: Body::Formula(root), ..types[index].clone() });
        Some(Square { graph, coefficient, root: TypeId(types.len() as u32 - 1) })
    };
    (0..count).map(square).collect()
}

/// The coefficient and the root, if `value` is a product in which all that depends on a variable has an even power.
fn factorize(graph: &mut Graph, value: NodeId) -> Option<(NodeId, NodeId)> {
    let mut varies: Vec<bool> = Vec::new();
    for node in graph.nodes() {
        varies.push(
            matches!(node, Node::Variable(_)) || node.operands().any(|operand| varies[operand.index()]),
        );
    }
    let [mut coefficient, mut root] = [graph.constant(1.0); 2];
    // A node comes after its operands, so the last has its final power.
    let mut powers = BTreeMap::from([(value, 1.0)]);
    while let Some((node, power)) = powers.pop_last() {
        let mut include = |factor: NodeId, power: f64| *powers.entry(factor).or_default() += power;
        let times_power = |graph: &mut Graph, product: NodeId, base: NodeId, power: f64| {
            let exponent = graph.constant(power);
            let factor = graph.add(Node::Binary(Binary::Pow, base, exponent));
            graph.add(Node::Binary(Binary::Mul, product, factor))
        };
        match graph[node] {
            _ if !varies[node.index()] => coefficient = times_power(graph, coefficient, node, power),
            _ if power % 2.0 == 0.0 => root = times_power(graph, root, node, power / 2.0),
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                include(a, power);
                include(b, if op == Binary::Mul { power } else { -power });
            }
            Node::Binary(Binary::Pow, a, b) => {
                include(a, power * graph.value(b).filter(|exponent| exponent.fract() == 0.0)?)
            }
            Node::Unary(Unary::Neg, a) => {
                include(a, power);
                coefficient = graph.add(Node::Unary(Unary::Neg, coefficient));
            }
            _ => return None,
        }
    }
    Some((coefficient, root))
}
