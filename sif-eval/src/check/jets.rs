//! Evaluates one element or one group function at a time, with a bound on the rounding error.

use rustc_hash::FxHashMap;
use sifopt_parser::graph::{Node, Unary};
use sifopt_parser::model::{Body, FunctionType, Model};

use crate::derive::{Derived, jet_len};
use crate::fortran::{Machine, partials};
use crate::{Derivatives, Diagnostic};

const SINGLE_EPSILON: f64 = f32::EPSILON as f64;

/// Element types are numbered first, and then group types.
pub(super) fn function(model: &Model, kind: usize) -> &FunctionType {
    let elements = &model.functions.element_types;
    elements.get(kind).unwrap_or_else(|| &model.functions.group_types[kind - elements.len()])
}

/// The names of the variables that a type's cards take.
pub(super) fn variable_name(function: &FunctionType, which: usize) -> &str {
    function.internals.get(which).map_or_else(|| &function.variables[which], |internal| &internal.name)
}

pub(super) fn linear_part(model: &Model, group: usize, x: impl Fn(usize) -> f64) -> f64 {
    let groups = &model.groups;
    let terms = groups.linear[group].iter().zip(&groups.coefficients[groups.linear.range(group)]);
    terms.map(|(variable, coefficient)| coefficient * x(variable.index())).sum::<f64>()
        - groups.constants[group]
}

pub(super) fn weighted_elements(model: &Model, group: usize) -> impl Iterator<Item = (usize, f64)> {
    let groups = &model.groups;
    let weights = groups.weights[groups.uses.range(group)].iter().copied();
    groups.uses[group].iter().map(|element| element.index()).zip(weights)
}

/// A type with values for its variables and parameters.
pub(super) struct Instance<'a> {
    pub(super) kind: usize,
    variables: Vec<f64>,
    parameters: &'a [f64],
}

impl<'a> Instance<'a> {
    pub(super) fn of_element(model: &'a Model, element: usize, x: impl Fn(usize) -> f64) -> Self {
        let kind = model.elements.types[element].index();
        let elemental = |position: usize| x(model.elements.variables[element][position].index());
        let function = function(model, kind);
        let variable = |which: usize| match function.internals.get(which) {
            Some(internal) => {
                internal.terms.iter().map(|&(at, factor)| factor * elemental(at as usize)).sum()
            }
            None => elemental(which),
        };
        let variables = (0..function.arity()).map(variable).collect();
        Self { kind, variables, parameters: &model.elements.parameters[element] }
    }

    pub(super) fn of_group(model: &'a Model, group: usize, argument: f64) -> Self {
        let kind = model.functions.element_types.len() + model.groups.types[group].index();
        Self { kind, variables: vec![argument], parameters: &model.groups.parameters[group] }
    }

    /// As in `X = 1.5, P = 2`.
    pub(super) fn describe(&self, model: &Model) -> String {
        const SHOWN: usize = 8;
        let function = function(model, self.kind);
        let names = (0..function.arity()).map(|which| variable_name(function, which));
        let names = names.chain(function.parameters.iter().map(String::as_str));
        let pairs = names.zip(self.variables.iter().chain(self.parameters));
        let mut pairs: Vec<_> =
            pairs.take(SHOWN + 1).map(|(name, &value)| format!("{name} = {}", brief(value))).collect();
        pairs.iter_mut().skip(SHOWN).for_each(|pair| *pair = "...".to_owned());
        pairs.join(", ")
    }
}

/// Eight digits, which show any difference that is reported.
pub(super) fn brief(value: f64) -> String {
    format!("{:?}", format!("{value:.7e}").parse().unwrap_or(value))
}

#[derive(Clone, Copy, Default)]
pub(super) struct Rounded {
    pub(super) value: f64,
    /// To first order (Higham, Accuracy and Stability of Numerical Algorithms, section 3.3).
    pub(super) error: f64,
}

pub(super) struct Jets<'a> {
    model: &'a Model,
    /// By type, order, and whether the cards are used.
    derived: FxHashMap<(usize, usize, bool), Derived>,
    nodes: Vec<Rounded>,
    jet: Vec<Rounded>,
    pub(super) machine: Machine,
}

impl<'a> Jets<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let (nodes, jet) = (Vec::new(), Vec::new());
        Self { model, derived: FxHashMap::default(), nodes, jet, machine: Machine::new(pulp::Arch::new()) }
    }

    pub(super) fn evaluate(
        &mut self,
        at: &Instance,
        order: usize,
        source: Derivatives,
    ) -> Result<&[Rounded], Diagnostic> {
        let (arity, uses_cards) = (at.variables.len(), source == Derivatives::File);
        self.jet.clear();
        match &function(self.model, at.kind).body {
            Body::Formula(formula) => {
                let derived = self.derived.entry((at.kind, order, uses_cards));
                let derived = derived.or_insert_with(|| Derived::new(formula, arity, order, source));
                self.nodes.clear();
                for &node in derived.graph.nodes() {
                    self.nodes.push(evaluate_node(node, &self.nodes, at));
                }
                self.jet.extend(derived.jet.iter().map(|node| self.nodes[node.index()]));
            }
            &Body::Routine(entry) => {
                let (functions, mut jet) = (&self.model.functions, vec![0.0; jet_len(arity, order)]);
                self.machine.evaluate(
                    functions,
                    (entry, 0),
                    uses_cards,
                    order,
                    &at.variables,
                    at.parameters,
                    &mut jet,
                )?;
                // A routine's error is not tracked: single precision of the largest entry stands in.
                let (value, derivatives) = jet.split_at(1);
                let (gradient, hessian) = derivatives.split_at(arity.min(derivatives.len()));
                for part in [value, gradient, hessian] {
                    let error =
                        SINGLE_EPSILON * part.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
                    self.jet.extend(part.iter().map(|&value| Rounded { value, error }));
                }
            }
        }
        Ok(&self.jet)
    }
}

fn evaluate_node(node: Node, earlier: &[Rounded], at: &Instance) -> Rounded {
    let exact = |value| Rounded { value, error: 0.0 };
    let (value, slopes, operands, epsilon) = match node {
        Node::Constant(bits) => {
            // One that fills a single-precision number, and no more, was rounded to it.
            let (value, is_single) = (f64::from_bits(bits), (29..40).contains(&bits.trailing_zeros()));
            return Rounded { value, error: if is_single { SINGLE_EPSILON * value.abs() } else { 0.0 } };
        }
        // Those past the variables are the direction of a product, which no jet needs.
        Node::Variable(which) => return exact(at.variables.get(which as usize).copied().unwrap_or(0.0)),
        Node::Parameter(which) => return exact(at.parameters[which as usize]),
        Node::Select(condition, a, b) => {
            return earlier[if earlier[condition.index()].value != 0.0 { a } else { b }.index()];
        }
        Node::Unary(operation, a) => {
            let a = earlier[a.index()];
            let value = operation.apply(a.value);
            let epsilon = if operation == Unary::Single { SINGLE_EPSILON } else { f64::EPSILON };
            (value, partials::unary(operation, a.value, value).0, [a, a], epsilon)
        }
        Node::Binary(operation, a, b) => {
            let (a, b) = (earlier[a.index()], earlier[b.index()]);
            let value = operation.apply(a.value, b.value);
            (value, partials::binary(operation, a.value, b.value, value).0, [a, b], f64::EPSILON)
        }
    };
    let inherited = |which: usize| partials::strong_product(slopes[which].abs(), operands[which].error);
    Rounded { value, error: inherited(0) + inherited(1) + epsilon * value.abs() }
}
