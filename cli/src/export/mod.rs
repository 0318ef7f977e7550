//! A problem in the text form of AMPL's `.nl` format, which David Gay's "Writing .nl Files" defines.

mod expression;
mod nonlinear;
mod order;

use std::collections::BTreeMap;

use sifopt_eval::model::{Model, TypeId};
use sifopt_eval::{Diagnostic, Problem};

use crate::formula::objective_groups;
use crate::sense;
use crate::terminal::printable;
use crate::units::exact;
use nonlinear::Segments;
use order::{Integrality, Order, Usage, nonlinear_variables};

/// A SIF objective is a sum of groups, and has no name of its own.
const OBJECTIVE_NAME: &str = "objective";

pub(crate) struct NlFile<'a> {
    problem: &'a Problem,
    order: Order,
    parts: Vec<String>,
}

/// The linear coefficient of each variable that a function has, by column. It may be 0.
type Coefficients = BTreeMap<u32, f64>;

impl<'a> NlFile<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Result<Self, Diagnostic> {
        if problem.n() == 0 {
            return Err(Diagnostic::error(
                "unsupported",
                "the .nl format cannot hold a problem with no variable",
            ));
        }
        let (model, sign) = (problem.model(), sense::stated(problem, 1.0));
        let mut file = Self { problem, order: Order::new(model), parts: Vec::new() };
        let Segments { text: functions, defined } = nonlinear::segments(model, &file.order, sign)?;
        let (jacobian, jacobian_entries) = file.jacobian();
        let mut gradient = file.coefficients(objective_groups(model), sign);
        for variable in model.quadratic.rows.iter().chain(&model.quadratic.columns) {
            gradient.entry(file.order.columns[variable.index()]).or_default();
        }
        let header = file.header(defined, [jacobian_entries, gradient.len()]);
        let (points, gradient) = (file.start_and_bounds(sign), listed("G0 ", gradient));
        file.parts = vec![header, functions, points, jacobian, gradient];
        Ok(file)
    }

    /// The file's text, in order.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &String> {
        self.parts.iter()
    }

    /// The lines of the `.row` file.
    pub(crate) fn row_names(&self) -> Vec<&str> {
        self.order
            .constraints
            .iter()
            .map(|&row| self.problem.constraint_name(row))
            .chain([OBJECTIVE_NAME])
            .collect()
    }

    /// The lines of the `.col` file.
    pub(crate) fn column_names(&self) -> Vec<&str> {
        self.order.variables.iter().map(|&variable| self.problem.variable_name(variable)).collect()
    }

    fn header(&self, defined: [usize; 5], [jacobian_entries, gradient_entries]: [usize; 2]) -> String {
        let Self { problem, order, .. } = self;
        let limits = || problem.constraint_lower().iter().zip(problem.constraint_upper());
        let equations = limits().filter(|(lower, upper)| lower == upper).count();
        let ranges = limits()
            .filter(|(lower, upper)| lower != upper && lower.is_finite() && upper.is_finite())
            .count();
        let usages = [Usage::Both, Usage::Constraints, Usage::Objective];
        let [both, constraints, objective] = usages.map(|usage| order.count(usage, None));
        // The first so many columns hold all that are nonlinear there.
        let leading =
            [both + constraints, if objective > 0 { both + constraints + objective } else { both }, both];
        let discrete =
            [Integrality::Binary, Integrality::Integer].map(|kind| order.count(Usage::Nowhere, Some(kind)));
        let nonlinear_discrete = usages.map(|usage| order.count(usage, Some(Integrality::Integer)));
        let longest = [self.row_names(), self.column_names()]
            .map(|names| names.into_iter().map(|name| printable(name).len()).max().unwrap_or(0));
        let lines: [(&[usize], &str); 9] = [
            (
                &[problem.n(), problem.m(), 1, ranges, equations],
                "variables, constraints, objectives, ranges, equations",
            ),
            (
                &[order.nonlinear_constraints, usize::from(both + objective > 0)],
                "nonlinear constraints, objectives",
            ),
            (&[0, 0], "network constraints: nonlinear, linear"),
            (&leading, "nonlinear variables in constraints, objectives, both"),
            (&[0, 0, 0, 1], "network variables, functions, arithmetic, flags"),
            (
                &[&discrete[..], &nonlinear_discrete].concat(),
                "discrete variables: binary, integer, nonlinear (b, c, o)",
            ),
            (&[jacobian_entries, gradient_entries], "nonzeros in the Jacobian, gradients"),
            (&longest, "longest names: constraints, variables"),
            (&defined, "defined variables: b, c, o, c1, o1"),
        ];
        let line = |(numbers, meaning): (&[usize], &str)| {
            numbers.iter().map(|number| format!(" {number}")).collect::<String>()
                + &format!("\t# {meaning}\n")
        };
        // Readers take only the start of a long line, and expect no more.
        let name: String = printable(problem.name()).chars().take(12).collect();
        format!("g3 1 1 0\t# problem {name}\n") + &lines.map(line).concat()
    }

    /// The `d`, `x`, `r` and `b` segments.
    fn start_and_bounds(&self, sign: f64) -> String {
        let Self { problem, order: Order { variables, constraints, .. }, .. } = self;
        let nonzeros = |values: &[f64], order: &[usize], factor: f64| -> Coefficients {
            (0..)
                .zip(order.iter().map(|&index| factor * values[index]))
                .filter(|&(_, value)| value != 0.0)
                .collect()
        };
        let limits = |key: &str, lower: &[f64], upper: &[f64], order: &[usize]| -> String {
            let lines = order.iter().map(|&index| match (lower[index], upper[index]) {
                (f64::NEG_INFINITY, f64::INFINITY) => "3\n".to_owned(),
                (f64::NEG_INFINITY, upper) => format!("1 {}\n", exact(upper)),
                (lower, f64::INFINITY) => format!("2 {}\n", exact(lower)),
                (lower, upper) if lower == upper => format!("4 {}\n", exact(lower)),
                (lower, upper) => format!("0 {} {}\n", exact(lower), exact(upper)),
            });
            if order.is_empty() { String::new() } else { format!("{key}\n") + &lines.collect::<String>() }
        };
        // AMPL's Lagrangian is f - y'c.
        listed("d", nonzeros(problem.multipliers(), constraints, -sign))
            + &listed("x", (0..).zip(variables.iter().map(|&variable| problem.start()[variable])).collect())
            + &limits("r", problem.constraint_lower(), problem.constraint_upper(), constraints)
            + &limits("b", problem.lower(), problem.upper(), variables)
    }

    /// The `k` and `J` segments, and the number of entries.
    fn jacobian(&self) -> (String, usize) {
        let (mut rows, mut counts) = (String::new(), vec![0; self.problem.n()]);
        for (row, &constraint) in self.order.constraints.iter().enumerate() {
            let group = self.problem.model().constraints.groups[constraint].index();
            let coefficients = self.coefficients([group], 1.0);
            coefficients.keys().for_each(|&column| counts[column as usize] += 1);
            rows += &listed(&format!("J{row} "), coefficients);
        }
        let (mut text, mut total) = (format!("k{}\n", counts.len() - 1), counts[0]);
        for count in &counts[1..] {
            text += &format!("{total}\n");
            total += count;
        }
        (text + &rows, total)
    }

    /// Of `sign` times the sum of some groups.
    fn coefficients(&self, sum: impl IntoIterator<Item = usize>, sign: f64) -> Coefficients {
        let (model, columns) = (self.problem.model(), &self.order.columns);
        let (Model { groups, .. }, mut coefficients) = (model, Coefficients::new());
        for group in sum {
            for variable in nonlinear_variables(model, group) {
                coefficients.entry(columns[variable.index()]).or_default();
            }
            for entry in groups.linear.range(group).filter(|_| groups.types[group] == TypeId::TRIVIAL) {
                *coefficients.entry(columns[groups.linear.items()[entry].index()]).or_default() +=
                    sign * groups.coefficients[entry] / groups.scales[group];
            }
        }
        coefficients
    }
}

/// A segment that lists indices and values. One with none is left out.
fn listed(key: &str, entries: Coefficients) -> String {
    if entries.is_empty() {
        return String::new();
    }
    let lines = entries.iter().map(|(index, &value)| format!("{index} {}\n", exact(value)));
    format!("{key}{}\n", entries.len()) + &lines.collect::<String>()
}
