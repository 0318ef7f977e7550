//! The nonlinear parts of the constraints and the objective: the `V`, `C` and `O` segments.

use sifopt_eval::Diagnostic;
use sifopt_eval::graph::{Binary, Graph, Node, NodeId};
use sifopt_eval::model::{FunctionType, Model, TypeId, VariableId};

use super::expression::{Definitions, sum_of};
use super::order::{Order, Usage};
use crate::formula::{Template, objective_groups, scaled, simplified};

pub(super) struct Segments {
    pub(super) text: String,
    /// How many defined variables are shared by both kinds of function, by constraints, and within the
    /// objective; and how many serve one constraint, and one term of the objective.
    pub(super) defined: [usize; 5],
}

struct Writer<'a> {
    model: &'a Model,
    order: &'a Order,
    element_types: Vec<Option<Template>>,
    group_types: Vec<Option<Template>>,
    definitions: Definitions,
    /// By element: its defined variable, if several groups share it.
    shared: Vec<Option<u32>>,
}

/// The terms of a sum, and how many there are.
#[derive(Default)]
struct Sum(String, usize);

/// `sign` is -1 where the file's objective is the negative of the model's.
pub(super) fn segments(model: &Model, order: &Order, sign: f64) -> Result<Segments, Diagnostic> {
    let templates = |types: &[FunctionType]| types.iter().map(Template::new).collect();
    let mut writer = Writer {
        model,
        order,
        element_types: templates(&model.functions.element_types),
        group_types: templates(&model.functions.group_types),
        definitions: Definitions { text: String::new(), user: 0, next: order.columns.len() as u32 },
        shared: vec![None; order.elements.len()],
    };
    // The number of the first defined variable of each class, and then of none.
    let mut starts = vec![writer.definitions.next];
    for usage in [Usage::Both, Usage::Constraints, Usage::Objective] {
        writer.define_elements(usage)?;
        starts.push(writer.definitions.next);
    }
    for (row, &constraint) in order.constraints.iter().enumerate() {
        writer.definitions.user = row + 1;
        let mut sum = Sum::default();
        let constant = writer.add_group(model.constraints.groups[constraint].index(), 1.0, &mut sum)?;
        let body = writer.finish(sum, constant)?;
        writer.definitions.text += &format!("C{row}\n{body}");
    }
    starts.push(writer.definitions.next);

    writer.definitions.user = order.constraints.len() + 1;
    let (mut sum, mut constant) = (Sum::default(), 0.0);
    for group in objective_groups(model) {
        constant += writer.add_group(group, sign, &mut sum)?;
    }
    let quadratic = &model.quadratic;
    for ((&row, &column), &value) in quadratic.rows.iter().zip(&quadratic.columns).zip(&quadratic.values) {
        writer.add(&mut sum, sign * if row == column { 0.5 * value } else { value }, |writer, graph| {
            let [a, b] = [column, row].map(|variable| writer.variable(graph, variable));
            Ok(graph.add(Node::Binary(Binary::Mul, a, b)))
        })?;
    }
    let body = writer.finish(sum, constant)?;
    starts.push(writer.definitions.next);
    let text = writer.definitions.text + &format!("O0 {}\n{body}", u8::from(sign < 0.0));
    Ok(Segments { text, defined: std::array::from_fn(|class| (starts[class + 1] - starts[class]) as usize) })
}

fn refusal(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error("unsupported", format!("the .nl format cannot hold this problem: {cause}"))
        .with_help("a solver can call it through the C library or Python instead")
}

/// The type's formula, or why it cannot be written.
fn template<'a>(
    templates: &'a [Option<Template>],
    types: &[FunctionType],
    id: TypeId,
) -> Result<&'a Template, Diagnostic> {
    let name = &types[id.index()].name;
    templates[id.index()]
        .as_ref()
        .ok_or_else(|| refusal(format_args!("the type {name} calls appended Fortran or uses arrays")))
}

impl Writer<'_> {
    fn define_elements(&mut self, usage: Usage) -> Result<(), Diagnostic> {
        for (element, &(used, times)) in self.order.elements.iter().enumerate() {
            if used == usage && times > 1 {
                let mut sum = Sum::default();
                self.add(&mut sum, 1.0, |writer, graph| writer.element(graph, element))?;
                let text = self.finish(sum, 0.0)?;
                self.shared[element] = Some(self.definitions.define(&text));
            }
        }
        Ok(())
    }

    /// Adds `weight` times the expression that `build` puts into an empty graph.
    fn add(
        &mut self,
        Sum(text, count): &mut Sum,
        weight: f64,
        build: impl FnOnce(&Self, &mut Graph) -> Result<NodeId, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut graph = Graph::default();
        let term = build(self, &mut graph)?;
        let root = scaled(&mut graph, weight, term);
        if graph.value(root) == Some(0.0) {
            return Ok(());
        }
        *count += 1;
        (self.definitions.write(&graph, root, text))
            .map_err(|_| refusal("a function card rounds a variable to single precision"))
    }

    fn finish(&mut self, mut sum: Sum, constant: f64) -> Result<String, Diagnostic> {
        self.add(&mut sum, 1.0, |_, graph| Ok(graph.constant(constant)))?;
        Ok(sum_of(sum.1) + &sum.0)
    }

    /// Adds `sign` times a group, and returns its constant term. A linear part that is under no
    /// function is left out, since it belongs in the `J` or `G` segment.
    fn add_group(&mut self, group: usize, sign: f64, sum: &mut Sum) -> Result<f64, Diagnostic> {
        let Model { groups, functions, .. } = self.model;
        let (kind, scale) = (groups.types[group], sign * groups.scales[group]);
        let uses = groups.uses[group].iter().zip(&groups.weights[groups.uses.range(group)]);
        if kind == TypeId::TRIVIAL {
            for (element, weight) in uses {
                self.add(sum, weight / scale, |writer, graph| writer.element(graph, element.index()))?;
            }
            return Ok(-groups.constants[group] / scale);
        }
        self.add(sum, scale.recip(), |writer, graph| {
            let mut terms = Vec::new();
            for (&variable, &weight) in
                groups.linear[group].iter().zip(&groups.coefficients[groups.linear.range(group)])
            {
                terms.push((weight, writer.variable(graph, variable)));
            }
            for (element, &weight) in uses {
                terms.push((weight, writer.element(graph, element.index())?));
            }
            terms.push((1.0, graph.constant(-groups.constants[group])));
            let argument = terms.into_iter().fold(graph.constant(0.0), |argument, (weight, term)| {
                let term = scaled(graph, weight, term);
                simplified(graph, Node::Binary(Binary::Add, argument, term))
            });
            let function = template(&writer.group_types, &functions.group_types, kind)?;
            Ok(function.instantiate(graph, &[argument], &groups.parameters[group]))
        })?;
        Ok(0.0)
    }

    fn variable(&self, graph: &mut Graph, variable: VariableId) -> NodeId {
        graph.add(Node::Variable(self.order.columns[variable.index()]))
    }

    fn element(&self, graph: &mut Graph, element: usize) -> Result<NodeId, Diagnostic> {
        if let Some(defined) = self.shared[element] {
            return Ok(graph.add(Node::Variable(defined)));
        }
        let Model { elements, functions, .. } = self.model;
        let function = template(&self.element_types, &functions.element_types, elements.types[element])?;
        let variables: Vec<_> =
            elements.variables[element].iter().map(|&id| self.variable(graph, id)).collect();
        Ok(function.instantiate(graph, &variables, &elements.parameters[element]))
    }
}
