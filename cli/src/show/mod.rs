//! A problem as mathematics.

mod expression;
mod function;
mod terms;

use serde::Serialize;
use sifopt_eval::Problem;
use sifopt_eval::model::VariableId;

use crate::formula::objective_groups;
use crate::sense;
use expression::{Expression, name, number, signed};
use terms::{Term, Terms, classes};

/// An objective, or a set of constraints, with more terms than this is abridged.
const MOST_TERMS: usize = 120;
/// With more variables than this, a list of them is abridged.
const MOST_VARIABLES: usize = 20;
/// With more different pairs of bounds than this, only the kinds of bounds are told apart.
const MOST_BOUNDS: usize = 12;

/// Every formula is text on one line.
#[derive(Serialize)]
pub(crate) struct Listing {
    pub(crate) sense: &'static str,
    /// Its terms. Each but the first starts with its sign.
    pub(crate) objective: Vec<String>,
    pub(crate) constraints: Vec<String>,
    pub(crate) bounds: Vec<String>,
    /// For each function that is called by its name: its formula, and then its named subexpressions.
    pub(crate) functions: Vec<Vec<String>>,
    /// Whether anything stands for others of its shape.
    pub(crate) abridged: bool,
}

impl Listing {
    /// With `is_whole`, nothing is abridged.
    pub(crate) fn new(problem: &Problem, is_whole: bool) -> Self {
        let terms = Terms::new(problem);
        let objective = objective(problem, &terms, is_whole);
        let (constraints, bounds) = (constraints(problem, &terms, is_whole), bounds(problem, is_whole));
        let has_count =
            |text: &String| [" terms]", " constraints]", " variables]"].iter().any(|end| text.contains(end));
        let abridged = objective.iter().chain(&constraints).chain(&bounds).any(has_count);
        Self {
            sense: sense::name(problem).unwrap_or("minimize"),
            abridged,
            functions: terms.into_definitions(),
            objective,
            constraints,
            bounds,
        }
    }
}

fn objective(problem: &Problem, terms: &Terms, is_whole: bool) -> Vec<String> {
    let (model, sign) = (problem.model(), sense::stated(problem, 1.0));
    let (mut all, mut constant) = (Vec::new(), 0.0);
    for (more, shift) in objective_groups(model).map(|group| terms.of_group(group)) {
        all.extend(more);
        constant += shift;
    }
    let quadratic = model.quadratic.rows.iter().zip(&model.quadratic.columns).zip(&model.quadratic.values);
    all.extend(quadratic.filter(|&(_, &value)| value != 0.0).map(|((&row, &column), &value)| {
        (if row == column { 0.5 * value } else { value }, Term::Quadratic(row, column))
    }));
    all.iter_mut().for_each(|(weight, _)| *weight *= sign);

    let mut written = terms.write_each(&all, !is_whole && terms.size(&all) > MOST_TERMS);
    written.push(Expression::constant(sign * constant));
    written.retain(|term| term.value() != Some(0.0));
    let mut texts = written.into_iter().map(Expression::into_term);
    let first = texts.next().unwrap_or_else(|| "0".to_owned());
    [first].into_iter().chain(texts.map(|term| signed(&term))).collect()
}

/// A group's constant is moved to its bounds.
fn constraints(problem: &Problem, terms: &Terms, is_whole: bool) -> Vec<String> {
    let sum = |row: usize| terms.of_group(problem.model().constraints.groups[row].index());
    let limits = |row: usize| [problem.constraint_lower()[row], problem.constraint_upper()[row]];
    let rows = 0..problem.m();
    let abridges =
        !is_whole && rows.clone().map(|row| 1 + terms.size(&sum(row).0)).sum::<usize>() > MOST_TERMS;
    let shown = match abridges {
        true => classes(rows, |row| {
            let (sum, _) = sum(row);
            ((kind(limits(row)), terms.shape(&sum)), terms.degeneracy(&sum))
        }),
        false => rows.map(|row| (row, 1)).collect(),
    };
    let line = |(row, count): (usize, usize)| {
        let (sum, constant) = sum(row);
        let formula = terms.write_sum(&sum, abridges).into_term();
        let relation = relation(&formula, limits(row).map(|limit| limit - constant));
        let others = if count > 1 { format!("  [{count} constraints]") } else { String::new() };
        format!("{}: {relation}{others}", name(problem.constraint_name(row)))
    };
    shown.into_iter().map(line).collect()
}

fn bounds(problem: &Problem, is_whole: bool) -> Vec<String> {
    let limits = |variable: usize| [problem.lower()[variable], problem.upper()[variable]];
    let bits = |variable: &usize| limits(*variable).map(|limit| (limit + 0.0).to_bits());
    let list = |variables: &[usize]| {
        let names = |variables: &[usize]| -> Vec<_> {
            variables.iter().map(|&variable| name(problem.variable_name(variable))).collect()
        };
        match is_whole || variables.len() <= MOST_VARIABLES {
            true => (names(variables).join(", "), String::new()),
            false => {
                (names(&variables[..2]).join(", ") + ", ...", format!("  [{} variables]", variables.len()))
            }
        }
    };
    let mut variables: Vec<usize> = (0..problem.n()).collect();
    variables.sort_by_key(bits);
    let mut alike: Vec<&[usize]> = variables.chunk_by(|a, b| bits(a) == bits(b)).collect();
    alike.sort_by_key(|variables| variables[0]);
    let mut lines: Vec<String> = if is_whole || alike.len() <= MOST_BOUNDS || problem.n() <= MOST_VARIABLES {
        let line = |variables: &[usize]| {
            let (names, others) = list(variables);
            relation(&names, limits(variables[0])) + &others
        };
        alike.into_iter().map(line).collect()
    } else {
        let line = |(first, count): (usize, usize)| {
            let others = if count > 1 { format!("  [{count} variables]") } else { String::new() };
            relation(&list(&[first]).0, limits(first)) + &others
        };
        classes(0..problem.n(), |variable| (kind(limits(variable)), 0)).into_iter().map(line).collect()
    };
    if (0..problem.n()).all(|variable| limits(variable) == [f64::NEG_INFINITY, f64::INFINITY]) {
        lines.clear();
    }
    let marks = &problem.model().variables;
    for (marked, mark) in [(&marks.integer, "integer"), (&marks.zero_one, "zero-one")] {
        if !marked.is_empty() {
            let (names, others) = list(&marked.iter().copied().map(VariableId::index).collect::<Vec<_>>());
            lines.push(format!("{names} {mark}{others}"));
        }
    }
    lines
}

/// Whether there is a lower bound, whether an upper one, and whether they are equal.
fn kind([lower, upper]: [f64; 2]) -> (bool, bool, bool) {
    (lower != f64::NEG_INFINITY, upper != f64::INFINITY, lower == upper)
}

fn relation(subject: &str, limits: [f64; 2]) -> String {
    let [lower, upper] = limits.map(number);
    match kind(limits) {
        (.., true) => format!("{subject} = {lower}"),
        (true, true, _) => format!("{lower} <= {subject} <= {upper}"),
        (true, false, _) => format!("{subject} >= {lower}"),
        (false, true, _) => format!("{subject} <= {upper}"),
        (false, false, _) => format!("{subject} free"),
    }
}
