//! A loaded problem.

use std::sync::Arc;

use sifopt_parser::model::{Model, Parameter};
use sifopt_parser::ragged::Ragged;

use crate::{Diagnostic, Evaluator, EvaluatorSettings, Options, Source, validate};

/// An optimization problem: its data, and the formulas of its functions.
///
/// It never changes, and a clone shares it. Each thread evaluates it through an [`Evaluator`].
///
/// ```
/// use sifopt_eval::{EvaluatorSettings, Limits, Options, PartiallySeparable, Problem, Source, examples};
///
/// let text = examples::get("rosenbrock").unwrap();
/// let source = Source::from_bytes("rosenbrock.sif", text.as_bytes().to_vec(), &Limits::default())?;
/// let problem = Problem::parse(&source, &Options::default())?;
/// let mut evaluator = problem.evaluator(EvaluatorSettings::default());
/// assert_eq!(evaluator.value(&[1.0, 1.0]), 0.0);
/// # Ok::<(), sifopt_eval::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem(Arc<(Model, Vec<Diagnostic>)>);

impl Problem {
    /// Reads SIF, MPS or QPS text.
    pub fn parse(source: &Source, options: &Options) -> Result<Self, Diagnostic> {
        let parsed = sifopt_parser::parse(source, options)?;
        Self::try_from_model(parsed.model, parsed.warnings).map_err(|fault| {
            Diagnostic::error("internal", format!("the file was decoded wrongly: {fault}"))
                .with_help("this is a fault in sifopt")
        })
    }

    /// # Panics
    /// If the model breaks a rule that its fields' documentation states.
    #[doc(hidden)]
    pub fn from_model(model: Model, warnings: Vec<Diagnostic>) -> Self {
        Self::try_from_model(model, warnings).unwrap_or_else(|fault| panic!("invalid model: {fault}"))
    }

    /// The evaluator's unsafe code trusts a problem's indices, so every model enters through here.
    pub(crate) fn try_from_model(model: Model, warnings: Vec<Diagnostic>) -> Result<Self, &'static str> {
        validate::model(&model, None)?;
        Ok(Self(Arc::new((model, warnings))))
    }

    /// As [`from_model`](Self::from_model). Functions that the model shares with this problem are not checked again.
    pub(crate) fn with_model(&self, model: Model) -> Self {
        let validity = validate::model(&model, Some(&self.model().functions));
        validity.unwrap_or_else(|fault| panic!("invalid model: {fault}"));
        Self(Arc::new((model, Vec::new())))
    }

    #[doc(hidden)]
    pub fn model(&self) -> &Model {
        &self.0.0
    }

    /// Scratch space and state for evaluating this problem.
    pub fn evaluator(&self, settings: EvaluatorSettings) -> Evaluator {
        Evaluator::new(self, &settings)
    }

    /// What was doubtful in the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.1
    }

    /// The name on the `NAME` card.
    pub fn name(&self) -> &str {
        &self.model().name
    }

    /// The CUTEst classification that the file's comments give.
    pub fn classification(&self) -> Option<&str> {
        self.model().classification.as_deref()
    }

    /// The file's `$-PARAMETER`s.
    #[doc(hidden)]
    pub fn parameters(&self) -> &[Parameter] {
        &self.model().parameters
    }

    /// The known lower and upper bounds on the objective, infinite where the file gives none.
    pub fn objective_bounds(&self) -> [f64; 2] {
        self.model().objective_bounds
    }

    /// Whether the file asks for a maximum. If so, the objective here is the negative of the file's.
    pub fn is_maximization(&self) -> bool {
        self.model().maximize
    }

    /// The optimal value that the file's comments claim, where one clearly belongs to the size at hand.
    pub fn known_objective(&self) -> Option<f64> {
        self.model().known_objectives.iter().find(|known| known.applies).map(|known| known.value)
    }

    /// The number of variables, the fixed ones included.
    pub fn n(&self) -> usize {
        self.start().len()
    }

    /// The number of general constraints.
    pub fn m(&self) -> usize {
        self.model().constraints.groups.len()
    }

    /// The file's starting point, which may lie outside the bounds.
    pub fn start(&self) -> &[f64] {
        &self.model().variables.start
    }

    /// The variables' lower bounds.
    pub fn lower(&self) -> &[f64] {
        &self.model().variables.lower
    }

    /// The variables' upper bounds.
    pub fn upper(&self) -> &[f64] {
        &self.model().variables.upper
    }

    /// The constraints' lower bounds.
    pub fn constraint_lower(&self) -> &[f64] {
        &self.model().constraints.lower
    }

    /// The constraints' upper bounds.
    pub fn constraint_upper(&self) -> &[f64] {
        &self.model().constraints.upper
    }

    /// The file's starting multipliers.
    pub fn multipliers(&self) -> &[f64] {
        &self.model().constraints.multipliers
    }

    /// The name of a variable. Panics unless `index < n`.
    pub fn variable_name(&self, index: usize) -> &str {
        name_at(&self.model().variables.names, index)
    }

    /// The name of a constraint. Panics unless `index < m`.
    pub fn constraint_name(&self, index: usize) -> &str {
        name_at(&self.model().constraints.names, index)
    }
}

fn name_at(names: &Ragged<u8>, index: usize) -> &str {
    str::from_utf8(&names[index]).unwrap_or("\u{fffd}")
}
