//! Makes the model of an MPS file: a group for each row, and an element for each product in a constraint.

use std::sync::Arc;

use super::problem::{Column, Problem, Quadratic as Section, Row};
use super::section::Matrix;
use crate::Diagnostic;
use crate::cards::Field;
use crate::data::entries::Entries;
use crate::data::{GroupKind, crossed_bounds, widened};
use crate::graph::{Binary, Graph, Node};
use crate::model::*;
use crate::report::{Report, Stop};

/// The two element types.
const SQUARE: TypeId = TypeId(0);
const PRODUCT: TypeId = TypeId(1);

impl Problem<'_> {
    pub(super) fn finish(mut self, end: Span, report: &mut Report) -> Result<Model, Stop> {
        if self.columns.is_empty() {
            return Err(
                report.fatal(Diagnostic::error("empty", "the problem has no variables").spanning(end))
            );
        }
        let objective = report.recover(self.objective())?.flatten();
        let mut model = Model {
            name: self.name.unwrap_or("UNNAMED").to_owned(),
            objective_bounds: [f64::NEG_INFINITY, f64::INFINITY],
            variables: self.variables(report)?,
            ..Model::default()
        };
        let width = self.columns.len();
        let linear = std::mem::take(&mut self.linear).into_rows(self.rows.len()).sum_repeats(width);
        let mut matrices = vec![Vec::new(); self.rows.len()];
        let mut hessian = Entries::default();
        for section in &self.matrices {
            section.warn_of_triangles(report);
            match section.row.filter(|&row| Some(row) != objective) {
                Some(row) => matrices[row as usize].push(section),
                None => section.lower_triangle().for_each(|(i, j, value)| hessian.push(i, j, value)),
            }
        }
        model.quadratic = hessian.into_quadratic(width);
        for (number, (row, &name)) in self.rows.iter().zip(&self.row_names.list).enumerate() {
            if row.kind == GroupKind::Objective && Some(number as u32) != objective {
                report.lint("unused-name", name.span(), || {
                    format!("the `N` row `{}` is not the objective, and is dropped", name.text)
                });
                continue;
            }
            let range = linear.range(number);
            model.groups.linear.push(linear.columns[range.clone()].iter().map(|&column| VariableId(column)));
            model.groups.coefficients.extend(&linear.values[range]);
            add_products(&mut model, &matrices[number]);
            add_group(&mut model, row, name, report)?;
        }
        if !model.elements.types.is_empty() {
            let element_types = vec![product_type("SQUARE", &["U"]), product_type("PRODUCT", &["U", "V"])];
            model.functions = Arc::new(Functions { element_types, ..Functions::default() });
        }
        if self.maximize == Some(true) {
            model.negate_objective();
        }
        if report.checking {
            let unused = model
                .used_variables()
                .into_iter()
                .zip(&self.column_names.list)
                .filter(|(is_used, _)| !is_used);
            for (_, name) in unused {
                report.lint("unused-name", name.span(), || {
                    format!("the variable `{}` is never used", name.text)
                });
            }
        }
        Ok(model)
    }

    /// The row that `OBJNAME` names, or else the first `N` row.
    fn objective(&self) -> Result<Option<u32>, Diagnostic> {
        let is_free = |row: &Row| row.kind == GroupKind::Objective;
        let Some(name) = self.objective_name else {
            return Ok(self.rows.iter().position(is_free).map(|row| row as u32));
        };
        let row = self.row(name)?;
        if is_free(&self.rows[row as usize]) {
            return Ok(Some(row));
        }
        let message = format!("OBJNAME names `{}`, which is not an `N` row", name.text);
        Err(Diagnostic::error("type", message).spanning(name.span()))
    }

    fn variables(&self, report: &mut Report) -> Result<Variables, Stop> {
        let mut variables = Variables { start: vec![0.0; self.columns.len()], ..Variables::default() };
        for (number, (column, name)) in self.columns.iter().zip(&self.column_names.list).enumerate() {
            let [lower, upper] = column.bounds(name.text, report);
            if let Some((_, span)) = column.upper.or(column.lower)
                && let Some(error) = crossed_bounds(|| name.text.to_owned(), lower, upper)
            {
                report.flaw(error.spanning(span))?;
            }
            variables.names.push(name.text.bytes());
            variables.lower.push(lower);
            variables.upper.push(upper);
            if column.is_binary {
                variables.zero_one.push(VariableId(number as u32));
            } else if column.is_integer {
                variables.integer.push(VariableId(number as u32));
            }
        }
        Ok(variables)
    }
}

impl Column {
    fn bounds(&self, name: &str, report: &mut Report) -> [f64; 2] {
        match (self.lower, self.upper) {
            (None, None) if self.is_integer => [0.0, 1.0],
            (None, Some((upper, span))) if upper < 0.0 => {
                let message =
                    format!("`{name}` has a negative upper bound and no lower bound, so it is given none");
                let help =
                    "some solvers keep the lower bound at 0; say which is meant with an `MI` or `LO` card";
                report.warn(Diagnostic::warning("negative-upper", message).with_help(help).spanning(span));
                [f64::NEG_INFINITY, widened(upper)]
            }
            (lower, upper) => [(lower, 0.0), (upper, f64::INFINITY)]
                .map(|(given, default)| given.map_or(default, |(bound, _)| widened(bound))),
        }
    }
}

/// Completes a row's group, and its constraint if it is one.
fn add_group(model: &mut Model, row: &Row, name: Field, report: &mut Report) -> Result<(), Stop> {
    let Model { groups, constraints, .. } = model;
    let (right_side, span) = row.right_side.unwrap_or_default();
    let right_side = if row.kind == GroupKind::Objective { right_side } else { widened(right_side) };
    let mut bounds = row.kind.bounds(row.range.map(|(range, _)| range));
    if right_side.is_infinite() {
        if row.kind != if right_side > 0.0 { GroupKind::Less } else { GroupKind::Greater } {
            let message = format!("the row `{}` cannot have the right-hand side {right_side}", name.text);
            let help = "a magnitude of 1e20 or more is infinite; +inf frees an `L` row, and -inf a `G` row";
            report.error(Diagnostic::error("arithmetic", message).with_help(help).spanning(span))?;
        }
        bounds = bounds.map(|_| [f64::NEG_INFINITY, f64::INFINITY]);
    }
    let group = groups.constants.len();
    groups.constants.push(if right_side.is_finite() { right_side } else { 0.0 });
    groups.scales.push(1.0);
    groups.types.push(TypeId::TRIVIAL);
    groups.parameters.push([]);
    let Some([lower, upper]) = bounds else { return Ok(()) };
    constraints.groups.push(GroupId(group as u32));
    constraints.names.push(name.text.bytes());
    constraints.lower.push(lower);
    constraints.upper.push(upper);
    constraints.multipliers.push(0.0);
    if groups.linear[group].is_empty() && groups.uses[group].is_empty() {
        report.lint("unused-name", name.span(), || format!("the constraint `{}` has no variable", name.text));
    }
    Ok(())
}

/// Gives the next group an element for each entry in the lower triangle of its matrices.
fn add_products(model: &mut Model, matrices: &[&Section]) {
    let Model { groups, elements, .. } = model;
    let mut entries: Vec<_> = matrices.iter().flat_map(|section| section.lower_triangle()).collect();
    entries.sort_by_key(|&(i, j, _)| (i, j));
    let first = elements.types.len() as u32;
    for repeats in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let ((i, j, _), sum) = (repeats[0], repeats.iter().map(|entry| entry.2).sum::<f64>());
        elements.types.push(if i == j { SQUARE } else { PRODUCT });
        elements.variables.push([j, i].into_iter().take(if i == j { 1 } else { 2 }).map(VariableId));
        elements.parameters.push([]);
        groups.weights.push(if i == j { sum / 2.0 } else { sum });
    }
    groups.uses.push((first..elements.types.len() as u32).map(ElementId));
}

/// The type whose value is its first variable times its last.
fn product_type(name: &str, variables: &[&str]) -> FunctionType {
    let mut graph = Graph::default();
    let [first, last] = [0, variables.len() as u32 - 1].map(|at| graph.add(Node::Variable(at)));
    let value = Card { node: graph.add(Node::Binary(Binary::Mul, first, last)), span: Span::default() };
    FunctionType {
        name: name.to_owned(),
        variables: variables.iter().map(|&name| name.to_owned()).collect(),
        internals: Vec::new(),
        parameters: Vec::new(),
        body: Body::Formula(Formula { graph, value, gradient: Vec::new(), hessian: Vec::new() }),
    }
}

impl Section<'_> {
    /// Entries that add up to the lower triangle of the Hessian of this section's term.
    fn lower_triangle(&self) -> impl Iterator<Item = (u32, u32, f64)> {
        let (on_diagonal, off_diagonal) = match self.matrix {
            Matrix::Triangle => (1.0, 1.0),
            Matrix::Whole => (1.0, 0.5),
            Matrix::WholeUnhalved => (2.0, 1.0),
        };
        self.entries.iter().map(move |&(i, j, value)| {
            (i.max(j), i.min(j), value * if i == j { on_diagonal } else { off_diagonal })
        })
    }

    /// A file that lists the other form of its matrix has its off-diagonal terms doubled or halved.
    fn warn_of_triangles(&self, report: &mut Report) {
        let side = |is_lower: bool| {
            let entries =
                self.entries.iter().filter(|&&(i, j, value)| i != j && value != 0.0 && (i > j) == is_lower);
            let mut places: Vec<_> = entries.map(|&(i, j, _)| (i.max(j), i.min(j))).collect();
            places.sort_unstable();
            places.dedup();
            places
        };
        let (lower, upper, heading) = (side(true), side(false), self.heading.text);
        let warning = match self.matrix {
            Matrix::Triangle if lower.iter().any(|place| upper.binary_search(place).is_ok()) => {
                Diagnostic::warning(
                    "both-triangles",
                    format!("{heading} takes one triangle, so its entries (i,j) and (j,i) are added"),
                )
                .with_help("the whole of a symmetric matrix belongs under QMATRIX")
            }
            Matrix::Whole | Matrix::WholeUnhalved if lower != upper => Diagnostic::warning(
                "one-triangle",
                format!(
                    "{heading} takes both triangles, but has an entry (i,j) with no (j,i), which counts as 0"
                ),
            )
            .with_help("list both; one triangle of the objective's matrix belongs under QUADOBJ"),
            _ => return,
        };
        report.warn(warning.spanning(self.heading.span()));
    }
}
