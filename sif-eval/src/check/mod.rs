//! The checks that need evaluation: derivative cards, and the functions at the start.

mod cards;
mod jets;

use sifopt_parser::model::{Model, TypeId};

use crate::{
    Constrained, Derivatives, Diagnostic, EvaluatorSettings, Options, PartiallySeparable, Problem, Severity,
    Source,
};
use jets::{Instance, Jets};

/// Finds as many of a file's faults as one run can, in the order of their lines.
///
/// Beside the faults of its text, these are G and H cards that disagree with automatic
/// derivatives, and functions that are not finite at the starting point.
pub fn check(source: &Source, options: &Options) -> Vec<Diagnostic> {
    let (model, mut diagnostics) = sifopt_parser::check(source, options);
    // What is left of a file with errors may be no valid model.
    if let Some(Ok(problem)) = model.map(|model| Problem::try_from_model(model, Vec::new())) {
        let model = problem.model();
        let mut jets = Jets::new(model);
        // A model with errors has stand-ins for what could not be read.
        let is_whole = diagnostics.iter().all(|fault| fault.severity() != Severity::Error);
        let start = is_whole.then(|| start_fault(&problem, &mut jets)).flatten();
        // Each further run of a routine that never returns would take as long again.
        if start.as_ref().is_none_or(|fault| fault.code() != "limit") {
            diagnostics.extend(cards::check(model, &mut jets).into_iter().map(|fault| fault.locate(source)));
        }
        diagnostics.extend(start.map(|fault| match fault.span() {
            Some(_) => fault.locate(source),
            None => fault.in_file(source.name()),
        }));
    }
    diagnostics.sort_by_key(Diagnostic::line);
    diagnostics
}

fn start_fault(problem: &Problem, jets: &mut Jets) -> Option<Diagnostic> {
    let (mut evaluator, x) = (problem.evaluator(EvaluatorSettings::default()), problem.start());
    let lengths = [problem.n(), problem.m(), evaluator.jacobian_pattern().nonzeros()];
    let [mut gradient, mut c, mut jacobian] = lengths.map(|length| vec![0.0; length]);
    let value = evaluator.gradient(x, &mut gradient);
    evaluator.jacobian(x, &mut c, &mut jacobian);
    if [vec![value], gradient, c, jacobian].iter().flatten().all(|entry| entry.is_finite()) {
        return None;
    }
    let culprit = evaluator.take_error().or_else(|| culprit(problem.model(), jets).unwrap_or_else(Some));
    culprit.or_else(|| Some(not_finite("the objective or a constraint".to_owned())))
}

/// The first function whose value or gradient is not finite at the start. An error is Fortran's.
fn culprit(model: &Model, jets: &mut Jets) -> Result<Option<Diagnostic>, Diagnostic> {
    let start = |variable: usize| model.variables.start[variable];
    for group in 0..model.groups.types.len() {
        let mut argument = jets::linear_part(model, group, start);
        for (element, weight) in jets::weighted_elements(model, group) {
            let instance = Instance::of_element(model, element, start);
            match finite_value(model, jets, &instance)? {
                Ok(value) => argument += weight * value,
                Err(fault) => return Ok(Some(fault)),
            }
        }
        if !(argument / model.groups.scales[group]).is_finite() {
            return Ok(Some(not_finite(format!("group number {}", group + 1))));
        }
        if model.groups.types[group] != TypeId::TRIVIAL
            && let Err(fault) = finite_value(model, jets, &Instance::of_group(model, group, argument))?
        {
            return Ok(Some(fault));
        }
    }
    Ok(None)
}

fn finite_value(
    model: &Model,
    jets: &mut Jets,
    instance: &Instance,
) -> Result<Result<f64, Diagnostic>, Diagnostic> {
    let jet = jets.evaluate(instance, 1, Derivatives::Auto)?;
    let Some(position) = jet.iter().position(|entry| !entry.value.is_finite()) else {
        return Ok(Ok(jet[0].value));
    };
    let what = if position == 0 { "this function" } else { "the derivative of this function" };
    let fault = not_finite(format!("{what}, where {},", instance.describe(model)));
    Ok(Err(fault.spanning(cards::value_span(model, jets::function(model, instance.kind)))))
}

fn not_finite(what: String) -> Diagnostic {
    Diagnostic::warning("non-finite-start", format!("{what} is not finite at the starting point"))
        .with_help("give a START POINT at which every function is defined")
}
