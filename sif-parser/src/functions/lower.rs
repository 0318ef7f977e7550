//! Turns a type's statements into one expression graph.

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Declaration, Declared, Definition, Name, Part, Statement, Target};
use super::typing::{Mistyped, Typing, Value};
use super::{elemental, special};
use crate::data::types::{DeclaredType, Types};
use crate::expression::intrinsic::{Intrinsic, Type};
use crate::expression::{Expression, Kind, Operator};
use crate::graph::{Graph, Node, NodeId};
use crate::model::{Card, Formula, Internal, Span};
use crate::report::Report;
use crate::{Diagnostic, Literals};

/// Why an expression has no node.
#[derive(Clone)]
pub(super) enum Obstacle {
    /// It needs arrays or appended Fortran.
    Fortran,
    /// It reads a name that means nothing. That matters only if a result depends on it.
    Undefined(Diagnostic),
    Error(Diagnostic),
}

type Lowered = Result<Value, Obstacle>;

/// What the types of a part share.
pub(super) struct Lowering<'a> {
    declarations: FxHashMap<&'a str, &'a Declaration>,
    externals: FxHashSet<&'a str>,
    has_appended: bool,
    /// The values of the globals, which are constants.
    globals: FxHashMap<&'a str, Result<(f64, Type), Obstacle>>,
    /// The variables and parameters of every type, which CUTEst lets any type assign to.
    reserved: FxHashSet<&'a str>,
    /// The names of the type being lowered.
    locals: FxHashMap<&'a str, Lowered>,
    typing: Typing,
    pub(super) report: &'a mut Report,
}

fn mistyped(span: Span) -> impl Fn(Mistyped) -> Obstacle {
    move |message| Obstacle::Error(Diagnostic::error("type", message).spanning(span))
}

impl<'a> Lowering<'a> {
    pub(super) fn new(
        part: &'a Part,
        types: &'a Types,
        has_appended: bool,
        literals: Literals,
        report: &'a mut Report,
    ) -> Self {
        let (mut declarations, mut externals) = (FxHashMap::default(), FxHashSet::default());
        for declaration in &part.declarations {
            let name = declaration.name.text.as_str();
            match declaration.declared {
                Declared::External => drop(externals.insert(name)),
                Declared::Intrinsic => {}
                _ => drop(declarations.entry(name).or_insert(declaration)),
            }
        }
        let real = if literals == Literals::Fortran { Type::Single } else { Type::Double };
        let (globals, locals) = Default::default();
        let typing = Typing { graph: Graph::default(), real };
        let names = types.list.iter().flat_map(|it| [&it.variables, &it.internals, &it.parameters]).flatten();
        let reserved = names.map(|name| name.text.as_str()).collect();
        Self { declarations, externals, has_appended, globals, reserved, locals, typing, report }
    }

    /// Runs one card of `GLOBALS`. Each value is a constant, or needs Fortran.
    pub(super) fn global(&mut self, statement: &'a Statement) -> Result<(), Diagnostic> {
        let Target::Temporary(target) = &statement.target else { return Ok(()) };
        let outcome = self.assign(statement, target);
        if let Err(Obstacle::Fortran) = outcome {
            // A routine may assign to its arguments.
            let mut unknown = vec![target];
            statement.value.visit(&mut |expression| match &expression.kind {
                Kind::Call(name, arguments) if self.intrinsic(name).is_none() => unknown.extend(arguments),
                _ => {}
            });
            self.locals
                .extend(unknown.iter().filter_map(|it| it.name()).map(|name| (name, Err(Obstacle::Fortran))));
        }
        let graph = &self.typing.graph;
        let constant =
            |value: Value| (graph.value(value.node).expect("a global reads no variable"), value.kind);
        self.globals.extend(self.locals.drain().map(|(name, value)| (name, value.map(constant))));
        match outcome {
            Err(Obstacle::Error(error)) => Err(error),
            _ => Ok(()),
        }
    }

    /// `None` where the type needs Fortran. `inlined` are internal variables to write out as sums.
    pub(super) fn formula(
        &mut self,
        owner: &'a DeclaredType,
        definition: &'a Definition,
        inlined: &'a [Internal],
    ) -> Result<Option<Formula>, Vec<Diagnostic>> {
        self.enter(owner, inlined);
        let (mut value, mut gradient, mut hessian, mut errors) = (None, Vec::new(), Vec::new(), Vec::new());
        for statement in &definition.statements {
            let outcome = match &statement.target {
                Target::Temporary(target) => self.assign(statement, target),
                Target::Value => self.card(&statement.value).map(|card| value = Some(card)),
                &Target::Gradient(at) => {
                    self.derivative(&statement.value).map(|card| gradient.push((at, card)))
                }
                &Target::Hessian(row, column) => {
                    self.derivative(&statement.value).map(|card| hessian.push((row, column, card)))
                }
            };
            match outcome {
                Ok(()) => {}
                Err(Obstacle::Fortran) => return Ok(None),
                Err(Obstacle::Undefined(error) | Obstacle::Error(error)) => errors.push(error),
            }
        }
        match value {
            Some(value) if errors.is_empty() => {
                let mut formula =
                    Formula { graph: std::mem::take(&mut self.typing.graph), value, gradient, hessian };
                if !inlined.is_empty() {
                    elemental::chain(&mut formula, inlined);
                }
                Ok(Some(formula))
            }
            _ => Err(errors),
        }
    }

    fn enter(&mut self, owner: &'a DeclaredType, inlined: &'a [Internal]) {
        self.typing.graph = Graph::default();
        self.locals.clear();
        let variables = if inlined.is_empty() { owner.arguments() } else { &owner.variables };
        let variables = variables.iter().zip((0..).map(Node::Variable));
        for (name, node) in variables.chain(owner.parameters.iter().zip((0..).map(Node::Parameter))) {
            self.locals
                .insert(&name.text, Ok(Value { node: self.typing.graph.add(node), kind: Type::Double }));
        }
        for internal in inlined {
            let node = elemental::sum(&mut self.typing.graph, internal);
            self.locals.insert(&internal.name, Ok(Value { node, kind: Type::Double }));
        }
    }

    fn card(&mut self, expression: &Expression) -> Result<Card, Obstacle> {
        let value = self.lower(expression)?.number().map_err(mistyped(expression.span))?;
        Ok(Card { node: value.node, span: expression.span })
    }

    /// Derivatives are automatic by default, so a problem can be solved in spite of a card like this.
    fn derivative(&mut self, expression: &Expression) -> Result<Card, Obstacle> {
        match self.card(expression) {
            Err(Obstacle::Undefined(error)) if !self.report.checking => {
                self.report.warn(error.with_severity(crate::Severity::Warning));
                Ok(Card { node: self.typing.graph.constant(f64::NAN), span: expression.span })
            }
            other => other,
        }
    }

    fn assign(&mut self, statement: &Statement, target: &'a Expression) -> Result<(), Obstacle> {
        let name = match &target.kind {
            Kind::Name(name) if !self.is_array(name) => name,
            _ => return Err(Obstacle::Fortran),
        };
        let (kind, is_declared) = self
            .type_of(name)
            .map_or((Type::Double, self.reserved.contains(name.as_str())), |kind| (kind, true));
        let value = self.assigned_value(statement, name, kind);
        // A wrong card still gives its name a value, so that later cards raise no second error.
        let stand_in = Ok(self.typing.constant(1.0, kind));
        let (value, outcome) = match value {
            Err(Obstacle::Undefined(_)) | Ok(_) => (value, Ok(())),
            Err(obstacle) => (stand_in, Err(obstacle)),
        };
        self.locals.insert(name, value);
        if !is_declared {
            let error =
                Diagnostic::error("undefined-name", format!("`{name}` is not declared in TEMPORARIES"));
            let error = error
                .with_help("declare it with an `R`, `I` or `L` card")
                .suggesting(name, self.known_names());
            return Err(Obstacle::Error(error.spanning(target.span)));
        }
        outcome
    }

    fn assigned_value(&mut self, statement: &Statement, name: &str, kind: Type) -> Lowered {
        let value = self.lower(&statement.value)?;
        if let Some(real) =
            self.typing.graph.value(value.node).filter(|real| kind == Type::Integer && real.fract() != 0.0)
        {
            let message = format!("`{name}` is an integer, so {real} is cut to {}", real.trunc() + 0.0);
            let warning = Diagnostic::warning("truncated", message).with_help("an `R` card declares a real");
            self.report.warn(warning.spanning(statement.value.span));
        }
        let value = self.typing.convert(value, kind).map_err(mistyped(statement.value.span))?;
        let Some((Name { text, span }, wanted)) = &statement.condition else { return Ok(value) };
        let condition = self.read(text, *span)?.logical().map_err(mistyped(*span))?.node;
        let before = match self.bound(name) {
            Some(before) => before?.node,
            None => self.typing.constant(0.0, kind).node,
        };
        let (if_true, if_false) = if *wanted { (value.node, before) } else { (before, value.node) };
        let (if_true, if_false) =
            (self.branch(if_true, condition, true), self.branch(if_false, condition, false));
        Ok(Value { node: self.typing.graph.add(Node::Select(condition, if_true, if_false)), kind })
    }

    /// A node's value where the condition is known, so that an `I` and an `E` card make one select.
    fn branch(&self, node: NodeId, condition: NodeId, truth: bool) -> NodeId {
        match self.typing.graph[node] {
            Node::Select(inner, if_true, if_false) if inner == condition => {
                [if_false, if_true][usize::from(truth)]
            }
            _ => node,
        }
    }

    fn type_of(&self, name: &str) -> Option<Type> {
        if let Some(Ok(value)) = self.locals.get(name) {
            return Some(value.kind);
        }
        match self.declarations.get(name).map(|declaration| declaration.declared) {
            Some(Declared::Integer) => Some(Type::Integer),
            Some(Declared::Logical) => Some(Type::Logical),
            Some(_) => Some(Type::Double),
            None => None,
        }
    }

    fn is_array(&self, name: &str) -> bool {
        self.declarations.get(name).is_some_and(|declaration| !declaration.dimensions.is_empty())
    }

    fn intrinsic(&self, name: &str) -> Option<Intrinsic> {
        Intrinsic::named(name).filter(|_| !self.is_own(name))
    }

    /// Whether the file gives a meaning of its own to what may be the name of an intrinsic function.
    fn is_own(&self, name: &str) -> bool {
        self.is_array(name) || self.has_appended && self.externals.contains(name)
    }

    fn known_names(&self) -> Vec<&'a str> {
        let mut names: Vec<_> = self.locals.keys().chain(self.declarations.keys()).copied().collect();
        names.sort_unstable();
        names
    }

    fn bound(&mut self, name: &str) -> Option<Lowered> {
        let global = || {
            self.globals
                .get(name)
                .cloned()
                .map(|it| it.map(|(value, kind)| self.typing.constant(value, kind)))
        };
        self.locals.get(name).cloned().or_else(global)
    }

    fn read(&mut self, name: &str, span: Span) -> Lowered {
        if let Some(value) = self.bound(name) {
            return value;
        }

        match self.type_of(name) {
            Some(_) if self.is_array(name) => Err(Obstacle::Fortran),
            Some(kind) => {
                let message = format!("`{name}` is read before any card assigns it, and is taken to be 0");
                self.report.warn(Diagnostic::warning("unassigned", message).spanning(span));
                Ok(self.typing.constant(0.0, kind))
            }
            None => {
                let message = format!("`{name}` is not a variable, a parameter or a temporary");
                let error = Diagnostic::error("undefined-name", message).spanning(span);
                Err(Obstacle::Undefined(error.suggesting(name, self.known_names())))
            }
        }
    }

    fn lower(&mut self, expression: &Expression) -> Lowered {
        let span = expression.span;
        match &expression.kind {
            Kind::Integer(value) => Ok(self.typing.constant(f64::from(*value), Type::Integer)),
            Kind::Real { single, double } => self.literal(*single, *double, span),
            Kind::Double(value) => Ok(self.typing.constant(*value, Type::Double)),
            Kind::Logical(truth) => Ok(self.typing.constant(f64::from(*truth), Type::Logical)),
            Kind::String(_) => Err(mistyped(span)("expected a number, but this is a string")),
            Kind::Name(name) => self.read(name, span),
            Kind::Call(name, arguments) => self.call(name, arguments, span),
            Kind::Brackets(inner) => self.lower(inner),
            Kind::Negate(inner) => {
                self.lower(inner).and_then(|it| self.typing.negate(it).map_err(mistyped(inner.span)))
            }
            Kind::Not(inner) => {
                self.lower(inner).and_then(|it| self.typing.not(it).map_err(mistyped(inner.span)))
            }
            Kind::Chain(first, rest) => {
                let mut left = self.lower(first)?;
                for (operator, operand) in rest {
                    let (right, span) = (self.lower(operand)?, first.span.to(operand.span));
                    self.inspect_division(*operator, left, right, span)?;
                    left = self.typing.operate(*operator, left, right).map_err(mistyped(span))?;
                }
                Ok(left)
            }
        }
    }

    fn literal(&mut self, single: f32, double: f64, span: Span) -> Lowered {
        if self.typing.real == Type::Double {
            return Ok(self.typing.constant(double, Type::Double));
        }
        let help = "give it a `D` exponent, as in 0.1D0, or use --literals double";
        if single.is_infinite() {
            let error = Diagnostic::error("arithmetic", "this constant overflows single precision");
            return Err(Obstacle::Error(error.with_help(help).spanning(span)));
        }
        if self.report.checking && f64::from(single) != double {
            let message = format!("{double:?} is single precision here, and becomes {:?}", f64::from(single));
            self.report.warn(Diagnostic::warning("single-precision", message).with_help(help).spanning(span));
        }
        Ok(self.typing.constant(single.into(), Type::Single))
    }

    fn inspect_division(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
        span: Span,
    ) -> Result<(), Obstacle> {
        if left.kind != Type::Integer || right.kind != Type::Integer {
            return Ok(());
        }
        let Some((left, right)) = self.typing.graph.value(left.node).zip(self.typing.graph.value(right.node))
        else {
            return Ok(());
        };
        let (sign, exact) = match operator {
            Operator::Divide if right == 0.0 => {
                let error = Diagnostic::error("arithmetic", "this divides an integer by zero");
                return Err(Obstacle::Error(error.spanning(span)));
            }
            Operator::Divide => ("/", left / right),
            Operator::Power if left != 0.0 && right < 0.0 => ("**", left.powf(right)),
            _ => return Ok(()),
        };
        if exact.fract() != 0.0 {
            let message = format!("{left} {sign} {right} divides integers, and is {}", exact.trunc() + 0.0);
            let help = format!("if {exact} is meant, write {left}.0D0 in place of {left}");
            self.report.warn(Diagnostic::warning("integer-division", message).with_help(help).spanning(span));
        }
        Ok(())
    }

    fn call(&mut self, name: &str, arguments: &[Expression], span: Span) -> Lowered {
        let span_of_name = Span { len: span.len.min(name.len() as u32), ..span };
        if let Some(function) = special::named(name, arguments.len()).filter(|_| !self.is_own(name)) {
            let number = |argument| self.lower(argument)?.number().map_err(mistyped(span));
            let values = arguments.iter().map(number).collect::<Result<Vec<_>, _>>()?;
            let nodes: Vec<_> = values.iter().map(|value| value.node).collect();
            let node = (function.build)(&mut special::Terms(&mut self.typing.graph), &nodes);
            let kind = function.result(values.iter().map(|value| value.kind));
            return self.typing.convert(Value { node, kind: Type::Double }, kind).map_err(mistyped(span));
        }
        let Some(function) = self.intrinsic(name) else {
            if self.is_array(name) || self.has_appended {
                return Err(Obstacle::Fortran);
            }
            let message =
                format!("`{name}` is not a Fortran function, and no routine is appended to the file");
            let error = Diagnostic::error("undefined-name", message).suggesting(name, Intrinsic::names());
            return Err(Obstacle::Error(error.spanning(span_of_name)));
        };
        if let Some(wanted) = function.wanted_arguments(arguments.len()) {
            return Err(Obstacle::Error(
                Diagnostic::error("type", format!("{name} takes {wanted}")).spanning(span),
            ));
        }
        let arguments =
            arguments.iter().map(|argument| self.lower(argument)).collect::<Result<Vec<_>, _>>()?;
        self.typing.call(function, &arguments).map_err(mistyped(span))
    }
}
