//! Random models, and their values by the definition.

use std::sync::Arc;

use fastrand::Rng;
use sifopt_eval::model::*;
use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};

/// A smooth, bounded expression: each argument is kept inside its function's domain.
fn expression(random: &mut Rng, graph: &mut Graph, leaves: &[Node], depth: usize) -> NodeId {
    if depth == 0 {
        return graph.add(leaves[random.usize(..leaves.len())]);
    }
    let a = expression(random, graph, leaves, depth - 1);
    let shallower = random.usize(..depth);
    let b = expression(random, graph, leaves, shallower);
    let [two, half, three] = [2.0, 0.5, 3.0].map(|value| graph.constant(value));
    let sine = graph.add(Node::Unary(Unary::Sin, a));
    let small = graph.add(Node::Binary(Binary::Mul, half, sine));
    let positive = graph.add(Node::Binary(Binary::Add, two, sine));
    let negative = graph.add(Node::Unary(Unary::Neg, positive));
    let cosine = graph.add(Node::Unary(Unary::Cos, b));
    let is_false = graph.add(Node::Binary(Binary::Less, positive, half));
    let undefined = graph.add(Node::Unary(Unary::Sqrt, negative));
    use {Binary::*, Unary::*};
    let choices = [
        Node::Binary([Add, Sub, Mul][random.usize(..3)], a, b),
        Node::Binary([Add, Sub, Mul][random.usize(..3)], b, a),
        Node::Unary([Neg, Sin, Cos, Atan, Tanh][random.usize(..5)], a),
        Node::Unary([Exp, Tan, Asin, Acos, Sinh, Cosh][random.usize(..6)], small),
        Node::Unary([Sqrt, Log, Log10][random.usize(..3)], positive),
        Node::Binary([Div, Atan2][random.usize(..2)], b, positive),
        Node::Binary(Pow, positive, [cosine, half][random.usize(..2)]),
        Node::Binary(Pow, sine, [two, three][random.usize(..2)]),
        Node::Binary([Min, Max, CopySign][random.usize(..3)], negative, half),
        Node::Binary(Rem, positive, three),
        Node::Unary(Abs, negative),
        Node::Select(is_false, undefined, b),
    ];
    graph.add(choices[random.usize(..choices.len())])
}

fn function_type(random: &mut Rng, variables: usize, internals: usize) -> FunctionType {
    let parameters = random.u32(..3);
    let arity = if internals > 0 { internals } else { variables } as u32;
    let leaves: Vec<_> = (0..arity).map(Node::Variable).chain((0..parameters).map(Node::Parameter)).collect();
    let (mut graph, depth) = (Graph::default(), random.usize(1..4) + arity as usize / 4);
    let value = Card { node: expression(random, &mut graph, &leaves, depth), span: Span::default() };
    let mut internal = |_| Internal {
        name: String::new(),
        terms: (0..variables as u32).map(|which| (which, random.f64() - 0.5)).collect(),
    };
    FunctionType {
        name: String::new(),
        variables: vec![String::new(); variables],
        internals: (0..internals).map(&mut internal).collect(),
        parameters: vec![String::new(); parameters as usize],
        body: Body::Formula(Formula { graph, value, gradient: Vec::new(), hessian: Vec::new() }),
    }
}

/// `families` of `size` groups each. A family has one structure, laid over the variables at one
/// stride or at random, and may be short or long, with its own elements or with shared ones.
pub(crate) fn model(random: &mut Rng, n: usize, families: usize, size: usize) -> Model {
    let element_types =
        [(1, 0), (2, 0), (5, 0), (3, 2), (4, 1)].map(|(all, internal)| function_type(random, all, internal));
    let functions = Functions {
        element_types: element_types.into(),
        group_types: (0..2).map(|_| function_type(random, 1, 0)).collect(),
        ..Functions::default()
    };
    let mut model = Model { functions: Arc::new(functions), ..Model::default() };
    model.variables.start = (0..n).map(|_| 2.0 * random.f64() - 1.0).collect();
    (0..families).for_each(|_| add_family(random, &mut model, size));
    for row in (0..n as u32).filter(|_| families.is_multiple_of(2)) {
        for column in row.saturating_sub(1)..=row {
            model.quadratic.rows.push(VariableId(row));
            model.quadratic.columns.push(VariableId(column));
            model.quadratic.values.push(random.f64());
        }
    }
    let (variables, constraints) = (&mut model.variables, &mut model.constraints);
    let m = constraints.groups.len();
    [variables.lower, variables.upper] = [-1.0, 1.0].map(|bound| vec![bound; n]);
    [constraints.lower, constraints.upper, constraints.multipliers] = [0.0; 3].map(|value| vec![value; m]);
    for (names, count) in [(&mut variables.names, n), (&mut constraints.names, m)] {
        (0..count).for_each(|_| names.push(random.char(..).to_string().into_bytes()));
    }
    model
}

fn add_family(random: &mut Rng, model: &mut Model, size: usize) {
    let (n, seed) = (model.variables.start.len(), random.u64(..));
    let (is_constraint, is_uniform, is_shared) = (random.bool(), random.bool(), random.usize(..3) == 0);
    let stride = [Some(1), Some(1), Some(3), Some(n - 1), None][random.usize(..5)];
    let longest = if size < 1000 && random.usize(..4) == 0 { 50 } else { 4 };
    let first_element = model.elements.types.len();
    for member in 0..size {
        let (mut shape, mut scatter) = (Rng::with_seed(seed), random.fork());
        let mut numbers = if is_uniform { Rng::with_seed(seed) } else { random.fork() };
        let mut variable = |shape: &mut Rng| match (stride, shape.usize(..longest + 2)) {
            (_, 0) => VariableId(0),
            (Some(stride), offset) => VariableId(((member * stride + offset) % n) as u32),
            (None, _) => VariableId(scatter.u32(..n as u32)),
        };
        let (groups, elements, functions) = (&mut model.groups, &mut model.elements, &model.functions);
        if is_constraint {
            model.constraints.groups.push(GroupId(groups.types.len() as u32));
        }
        let function = [TypeId::TRIVIAL, TypeId(0), TypeId(1)][shape.usize(..3)];
        let parameters =
            functions.group_types.get(function.index()).map_or(0, |function| function.parameters.len());
        groups.types.push(function);
        groups.parameters.push((0..parameters).map(|_| numbers.f64()));
        groups.constants.push(numbers.f64());
        groups.scales.push(0.5 + numbers.f64());
        let mut linear: Vec<_> = (0..shape.usize(..2 * longest)).map(|_| variable(&mut shape)).collect();
        linear.sort();
        linear.dedup();
        groups.coefficients.extend(linear.iter().map(|_| (numbers.f64() - 0.5) / longest as f64));
        groups.linear.push(linear);
        let uses: Vec<_> = (0..shape.usize(..longest))
            .map(|position| {
                if is_shared && member > 0 {
                    return ElementId((first_element + position) as u32);
                }
                let id = shape.u32(..functions.element_types.len() as u32);
                let function = &functions.element_types[id as usize];
                elements.types.push(TypeId(id));
                elements.variables.push(function.variables.iter().map(|_| variable(&mut shape)));
                elements.parameters.push(function.parameters.iter().map(|_| numbers.f64()));
                ElementId(elements.types.len() as u32 - 1)
            })
            .collect();
        groups.weights.extend(uses.iter().map(|_| (numbers.f64() - 0.5) / longest as f64));
        groups.uses.push(uses);
    }
}

fn call(function: &FunctionType, variables: &[f64], parameters: &[f64]) -> f64 {
    let Body::Formula(formula) = &function.body else { unreachable!() };
    let internal = |internal: &Internal| {
        internal.terms.iter().map(|&(which, factor)| factor * variables[which as usize]).sum()
    };
    let internals: Vec<f64> = function.internals.iter().map(internal).collect();
    let mut values: Vec<f64> = Vec::new();
    for &node in formula.graph.nodes() {
        let of = |id: NodeId| values[id.index()];
        values.push(match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Variable(which) => {
                (if internals.is_empty() { variables } else { &internals })[which as usize]
            }
            Node::Parameter(which) => parameters[which as usize],
            Node::Unary(op, a) => op.apply(of(a)),
            Node::Binary(op, a, b) => op.apply(of(a), of(b)),
            Node::Select(condition, a, b) => of(if of(condition) != 0.0 { a } else { b }),
        });
    }
    values[formula.value.node.index()]
}

/// The objective and the constraints, one group and one element at a time.
pub(crate) fn values(model: &Model, x: &[f64]) -> (f64, Vec<f64>) {
    let (groups, elements, quadratic) = (&model.groups, &model.elements, &model.quadratic);
    let (mut f, mut c) = (0.0, Vec::new());
    for group in 0..groups.types.len() {
        let mut argument = -groups.constants[group];
        for entry in groups.linear.range(group) {
            argument += groups.coefficients[entry] * x[groups.linear.items()[entry].index()];
        }
        for entry in groups.uses.range(group) {
            let element = groups.uses.items()[entry].index();
            let variables: Vec<f64> =
                elements.variables[element].iter().map(|variable| x[variable.index()]).collect();
            let function = &model.functions.element_types[elements.types[element].index()];
            argument += groups.weights[entry] * call(function, &variables, &elements.parameters[element]);
        }
        let function = model.functions.group_types.get(groups.types[group].index());
        let value =
            function.map_or(argument, |function| call(function, &[argument], &groups.parameters[group]));
        match model.constraints.groups.binary_search(&GroupId(group as u32)) {
            Ok(_) => c.push(value / groups.scales[group]),
            Err(_) => f += value / groups.scales[group],
        }
    }
    for ((row, column), value) in quadratic.rows.iter().zip(&quadratic.columns).zip(&quadratic.values) {
        f += if row == column { 0.5 } else { 1.0 } * value * x[row.index()] * x[column.index()];
    }
    (f, c)
}
