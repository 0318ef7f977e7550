//! An element or group type: written out at each use if it is short, and else called by its name.

use std::cell::Cell;

use sifopt_eval::graph::{Binary, Node, NodeId};
use sifopt_eval::model::FunctionType;

use super::expression::{Expression, name};
use crate::formula::Template;

/// The most characters in a formula that is written out at each use.
const LONGEST_INLINE: usize = 80;
/// The most characters in a subexpression that is repeated, and not given a name.
const LONGEST_REPEATED: usize = 24;

pub(super) struct Function {
    name: String,
    /// Present if the formula is written out at each use.
    inline: Option<Template>,
    /// The first line has the formula, and the others its named subexpressions.
    definition: Vec<String>,
    is_called: Cell<bool>,
}

impl Function {
    /// The argument of a group type may be a long sum, so a formula that `has_long_argument` must not repeat it.
    pub(super) fn new(function: &FunctionType, title: &str, has_long_argument: bool) -> Self {
        let names: Vec<_> =
            function.variables.iter().chain(&function.parameters).map(|text| name(text)).collect();
        let formal: Vec<_> = names.iter().cloned().map(Expression::atom).collect();
        let heading = Expression::call(&name(title), formal.clone());
        let Some(template) = Template::new(function) else {
            let definition = vec![format!("{heading} is computed by the file's Fortran")];
            return Self { name: name(title), inline: None, definition, is_called: Cell::new(false) };
        };
        let mut prefix = "t".to_owned();
        while names.iter().any(|name| name.starts_with(&prefix)) {
            prefix.push('_');
        }
        let mut parts = Vec::new();
        let formula = write(&template, &formal, function.variables.len(), |shared| {
            let text = shared.to_string();
            if text.len() <= LONGEST_REPEATED {
                return shared;
            }
            let part = format!("{prefix}{}", parts.len() + 1);
            parts.push(format!("{part} = {text}"));
            Expression::atom(part)
        })
        .into_text();
        let repeats_argument = || {
            let mut marked = formal.clone();
            marked[0] = Expression::atom("\0".to_owned());
            write(&template, &marked, 1, |shared| shared).into_text().matches('\0').count() > 1
        };
        let is_inline =
            parts.is_empty() && formula.len() <= LONGEST_INLINE && !(has_long_argument && repeats_argument());
        parts.insert(0, format!("{heading} = {formula}"));
        Self {
            name: name(title),
            inline: is_inline.then_some(template),
            definition: parts,
            is_called: Cell::new(false),
        }
    }

    pub(super) fn apply(&self, mut arguments: Vec<Expression>, parameters: &[f64]) -> Expression {
        let variables = arguments.len();
        arguments.extend(parameters.iter().copied().map(Expression::constant));
        let Some(template) = &self.inline else {
            self.is_called.set(true);
            return Expression::call(&self.name, arguments);
        };
        write(template, &arguments, variables, |shared| shared)
    }

    /// `None` unless the function has been called by its name.
    pub(super) fn into_definition(self) -> Option<Vec<String>> {
        self.is_called.get().then_some(self.definition)
    }
}

/// The first of the `arguments` are the `variables`, and the rest the parameters. `share` may put a
/// name in the place of a subexpression that is used more than once.
fn write(
    template: &Template,
    arguments: &[Expression],
    variables: usize,
    mut share: impl FnMut(Expression) -> Expression,
) -> Expression {
    let Template { graph, root, uses } = template;
    let mut written: Vec<Option<Expression>> = vec![None; uses.len()];
    for index in (0..uses.len()).filter(|&index| uses[index] > 0) {
        let mut of = |node: NodeId| {
            let held = &mut written[node.index()];
            if uses[node.index()] > 1 { held.clone() } else { held.take() }.expect("operands come first")
        };
        let expression = match graph.nodes()[index] {
            Node::Constant(bits) => Expression::constant(f64::from_bits(bits)),
            Node::Variable(which) => arguments[which as usize].clone(),
            Node::Parameter(which) => arguments[variables + which as usize].clone(),
            Node::Unary(op, a) => Expression::unary(op, of(a)),
            Node::Binary(Binary::Mul, a, b) if a == b => {
                let a = of(a);
                a.clone().times(a)
            }
            Node::Binary(op, a, b) => Expression::binary(op, of(a), of(b)),
            Node::Select(condition, a, b) => Expression::select(of(condition), of(a), of(b)),
        };
        written[index] = Some(if uses[index] > 1 { share(expression) } else { expression });
    }
    written[root.index()].take().expect("the root is written last")
}
