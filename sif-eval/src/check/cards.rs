//! Compares G and H cards with automatic derivatives, at points that the problem could reach.

use std::collections::BTreeMap;

use sifopt_parser::model::{Body, FunctionType, Model, Span, TypeId};

use super::jets::{self, Instance, Jets, Rounded, brief, variable_name};
use crate::derive::hessian_position;
use crate::{Derivatives, Diagnostic};

/// How far each trial point lies from the start, relative to a variable's size.
const DISTANCES: [f64; 6] = [0.1, 0.02, 0.5, 0.2, 1.0, 0.002];
/// How many of a type's instances are tried, spread evenly.
const INSTANCES: usize = 200;
/// A single point may lie on a kink.
const FAILURES_NEEDED: usize = 2;
const TOLERANCE: f64 = 1e-5;
/// A routine is tried no further once it has taken this many steps.
const ROUTINE_STEPS: u64 = 100_000_000;

/// The first point at which a card was wrong, and at how many it was.
struct Failure {
    count: usize,
    written: f64,
    automatic: f64,
    point: String,
}

pub(super) fn check(model: &Model, jets: &mut Jets) -> Vec<Diagnostic> {
    let element_types = model.functions.element_types.len();
    let mut users = vec![Vec::new(); element_types + model.functions.group_types.len()];
    model.elements.types.iter().enumerate().for_each(|(element, kind)| users[kind.index()].push(element));
    for (group, kind) in model.groups.types.iter().enumerate().filter(|(_, kind)| **kind != TypeId::TRIVIAL) {
        users[element_types + kind.index()].push(group);
    }
    let mut diagnostics = Vec::new();
    for (kind, users) in users.iter().enumerate() {
        let function = jets::function(model, kind);
        let cards = cards_of(model, function);
        if !cards.is_empty() {
            let failures = failures(model, jets, users, kind >= element_types);
            report(model, function, &cards, failures, &mut diagnostics);
        }
    }
    diagnostics
}

pub(super) fn value_span(model: &Model, function: &FunctionType) -> Span {
    match &function.body {
        Body::Formula(formula) => formula.value.span,
        &Body::Routine(entry) => model.functions.program.entries[entry as usize].span,
    }
}

/// By position in the jet.
fn cards_of(model: &Model, function: &FunctionType) -> BTreeMap<usize, Span> {
    match &function.body {
        Body::Formula(formula) => {
            let position = |row, column| hessian_position(function.arity(), row as usize, column as usize);
            let gradient = formula.gradient.iter().map(|&(row, card)| (1 + row as usize, card.span));
            gradient
                .chain(formula.hessian.iter().map(|&(row, column, card)| (position(row, column), card.span)))
                .collect()
        }
        &Body::Routine(entry) => {
            let cards = &model.functions.program.entries[entry as usize].cards;
            cards.iter().map(|&(position, span)| (position as usize, span)).collect()
        }
    }
}

/// A variable's value at a trial point: near its start, and inside its bounds where there is room.
fn trial_value(model: &Model, trial: usize, variable: usize) -> f64 {
    let variables = &model.variables;
    let (start, lower, upper) =
        (variables.start[variable], variables.lower[variable], variables.upper[variable]);
    let phase = (1 + variable * DISTANCES.len() + trial) as f64;
    let shift = DISTANCES[trial] * start.abs().max(1.0) * (phase * phase).sin();
    let margin = shift.abs().min((upper - lower) * (0.25 + 0.2 * phase.cos()));
    (start + shift).max(lower + margin).min(upper - margin)
}

fn instance<'a>(
    model: &'a Model,
    jets: &mut Jets,
    user: usize,
    is_group: bool,
    trial: usize,
) -> Option<Instance<'a>> {
    let x = |variable| trial_value(model, trial, variable);
    if !is_group {
        return Some(Instance::of_element(model, user, x));
    }
    let mut argument = jets::linear_part(model, user, x);
    for (element, weight) in jets::weighted_elements(model, user) {
        argument += weight
            * jets.evaluate(&Instance::of_element(model, element, x), 0, Derivatives::Auto).ok()?[0].value;
    }
    Some(Instance::of_group(model, user, argument))
}

fn disagree(written: Rounded, automatic: Rounded) -> bool {
    let size = written.value.abs().max(automatic.value.abs());
    let allowed = TOLERANCE * size + 8.0 * (written.error + automatic.error) + f64::MIN_POSITIVE.sqrt();
    // A card that overflows may still be right.
    automatic.value.is_finite() && (written.value - automatic.value).abs() > allowed
}

/// The wrong derivatives of one type, by position in the jet.
fn failures(model: &Model, jets: &mut Jets, users: &[usize], is_group: bool) -> BTreeMap<usize, Failure> {
    let count = users.len().min(INSTANCES);
    let chosen = (0..count).map(|index| users[index * (users.len() - 1) / (count - 1).max(1)]);
    let (mut failures, mut tried) = (BTreeMap::new(), 0);
    let first_step = jets.machine.steps();
    for (trial, user) in (0..DISTANCES.len()).flat_map(|trial| chosen.clone().map(move |user| (trial, user)))
    {
        if jets.machine.steps() - first_step > ROUTINE_STEPS {
            break;
        }
        let Some(instance) = instance(model, jets, user, is_group, trial) else { continue };
        let Ok(automatic) = jets.evaluate(&instance, 2, Derivatives::Auto).map(<[_]>::to_vec) else {
            continue;
        };
        let Ok(written) = jets.evaluate(&instance, 2, Derivatives::File) else { continue };
        if !automatic[0].value.is_finite() {
            continue;
        }
        tried += 1;
        for position in
            (1..written.len()).filter(|&position| disagree(written[position], automatic[position]))
        {
            let (written, automatic) = (written[position].value, automatic[position].value);
            let first = || Failure { count: 0, written, automatic, point: instance.describe(model) };
            failures.entry(position).or_insert_with(first).count += 1;
        }
    }
    failures.retain(|_, failure| failure.count >= FAILURES_NEEDED.min(tried));
    failures
}

/// The card's letter and the derivative in words.
fn describe(function: &FunctionType, position: usize) -> (char, String) {
    let name = |which| variable_name(function, which);
    let Some(entry) = position.checked_sub(1 + function.arity()) else {
        return ('G', format!("derivative of {} in {}", function.name, name(position - 1)));
    };
    let row = ((8 * entry + 1).isqrt() - 1) / 2;
    let column = entry - row * (row + 1) / 2;
    ('H', format!("second derivative of {} in {} and {}", function.name, name(column), name(row)))
}

fn report(
    model: &Model,
    function: &FunctionType,
    cards: &BTreeMap<usize, Span>,
    failures: BTreeMap<usize, Failure>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let has_hessian = cards.keys().any(|&position| position > function.arity());
    let value_span = value_span(model, function);
    for (position, Failure { written, automatic, point, .. }) in failures {
        let ((letter, derivative), automatic) = (describe(function, position), brief(automatic));
        if letter == 'H' && !has_hessian {
            let message =
                format!("{} has no H cards, so `--derivatives file` takes its Hessian as 0", function.name);
            return diagnostics.push(Diagnostic::warning("missing-derivative", message).spanning(value_span));
        }
        let (code, fault) = match cards.get(&position) {
            Some(_) => ("wrong-derivative", format!("this {letter} card gives {}", brief(written))),
            None => ("missing-derivative", format!("a missing {letter} card stands for 0")),
        };
        diagnostics.push(
            Diagnostic::error(code, format!("{fault}, but the {derivative} is {automatic} at {point}"))
                .with_help("automatic derivatives, the default, do not use G and H cards; CUTEst does")
                .spanning(cards.get(&position).copied().unwrap_or(value_span)),
        );
    }
}
