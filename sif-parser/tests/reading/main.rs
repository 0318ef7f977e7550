//! What the parser makes of files, good and bad.

mod checks;
mod columns;
mod damage;
mod data;
mod formats;
mod functions;
mod known;
mod limits;
mod mps;
mod routines;
mod slips;

use sifopt_parser::graph::{Node, NodeId};
use sifopt_parser::model::{Body, Formula, FunctionType, Model};
use sifopt_parser::ragged::Ragged;
use sifopt_parser::{Diagnostic, Options, Parsed, Source};

const SAMPLE: &str = include_str!("sample.sif");
const INFINITY: f64 = f64::INFINITY;

fn source(text: &str) -> Source {
    Source::from_bytes("test.sif", text, &Default::default()).unwrap()
}

fn parse(text: &str) -> Result<Parsed, Diagnostic> {
    sifopt_parser::parse(&source(text), &Options::default())
}

/// The model of a file that must load without a warning.
#[track_caller]
fn model(text: &str) -> Model {
    let parsed = parse(text).unwrap();
    assert_eq!(parsed.warnings, []);
    parsed.model
}

/// The model of a file that must load with one warning, of this code.
#[track_caller]
fn warned(text: &str, code: &str) -> Model {
    let parsed = parse(text).unwrap();
    assert_eq!(parsed.warnings.iter().map(Diagnostic::code).collect::<Vec<_>>(), [code]);
    parsed.model
}

/// The model of a file that must load without a warning, and that a check gives one of this code.
#[track_caller]
fn linted(text: &str, code: &str) -> Model {
    let (_, found) = sifopt_parser::check(&source(text), &Options::default());
    assert!(found.iter().any(|warning| warning.code() == code), "{found:?}");
    model(text)
}

/// A whole file from cards in free format.
fn free(cards: &str) -> String {
    format!("NAME          TEST\nFREE FORMAT\n{cards}\nENDATA\n")
}

/// The sample with one passage changed.
#[track_caller]
fn edited(old: &str, new: &str) -> String {
    assert!(SAMPLE.contains(old), "the sample has no `{old}`");
    SAMPLE.replacen(old, new, 1)
}

fn line_of(text: &str, passage: &str) -> Option<usize> {
    text.lines().position(|line| line.contains(passage)).map(|index| index + 1)
}

fn names(names: &Ragged<u8>) -> Vec<&str> {
    names.iter().map(|name| str::from_utf8(name).unwrap()).collect()
}

/// A group's linear coefficients, dense.
fn row(model: &Model, group: usize) -> Vec<f64> {
    let mut row = vec![0.0; model.variables.start.len()];
    for at in model.groups.linear.range(group) {
        row[model.groups.linear.items()[at].index()] = model.groups.coefficients[at];
    }
    row
}

fn formula(function: &FunctionType) -> &Formula {
    let Body::Formula(formula) = &function.body else { panic!("{} is a routine", function.name) };
    formula
}

fn evaluate(formula: &Formula, node: NodeId, variables: &[f64], parameters: &[f64]) -> f64 {
    let mut values: Vec<f64> = Vec::new();
    for &node in formula.graph.nodes() {
        let value = |id: NodeId| values[id.index()];
        values.push(match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Variable(at) => variables[at as usize],
            Node::Parameter(at) => parameters[at as usize],
            Node::Unary(operation, a) => operation.apply(value(a)),
            Node::Binary(operation, a, b) => operation.apply(value(a), value(b)),
            Node::Select(condition, a, b) => value(if value(condition) != 0.0 { a } else { b }),
        });
    }
    values[node.index()]
}

/// All that a model means, without places in the source or blanks before names.
fn meaning(model: &Model) -> String {
    let mut model = model.clone();
    let functions = std::mem::take(&mut model.functions);
    let lists = [&mut model.variables.names, &mut model.constraints.names].map(std::mem::take);
    let names: Vec<_> = lists.iter().flat_map(names).map(str::trim).collect();
    let bodies = functions.element_types.iter().chain(&functions.group_types).map(|function| {
        let Body::Formula(Formula { graph, value, gradient, hessian }) = &function.body else {
            return String::new();
        };
        let gradient: Vec<_> = gradient.iter().map(|(at, card)| (at, card.node)).collect();
        let hessian: Vec<_> = hessian.iter().map(|(row, column, card)| (row, column, card.node)).collect();
        format!("{:?}", (&function.internals, graph.nodes(), value.node, gradient, hessian))
    });
    format!("{:?}", (model, names, bodies.collect::<Vec<_>>()))
}
