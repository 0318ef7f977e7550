//! The internal variables of each element of the objective, for quasi-Newton models.

use super::catalog::Catalog;
use super::class::Sink;
use super::layout::Layout;
use super::term;
use crate::{InternalVariables, Pattern};

/// A linear form in the problem's variables.
type GlobalForm = Vec<(u32, f64)>;

/// A row's Hessian `φ' ∇²α + φ'' ∇α ∇α'` has its range in the span of its elements' internal
/// variables and, if there is a function `φ`, its linear part.
pub(crate) fn internal_variables(layout: &Layout, catalog: &Catalog) -> InternalVariables {
    let mut forms: Vec<(u32, GlobalForm)> = Vec::new();
    let mut linear_parts: Vec<GlobalForm> = vec![Vec::new(); layout.rows];
    for class in &layout.classes {
        let (shape, rows) = (&class.shape, layout.rows_of(class));
        let variables: Vec<_> = class.variables.iter().map(|stream| stream.to_vec()).collect();
        let local: Vec<_> = shape
            .uses
            .iter()
            .flat_map(|used| term::forms(&catalog[used.function], &used.variables))
            .collect();
        let first_coefficient = 2 + shape.function.map_or(0, |function| catalog[function].parameters.len());
        let linear = if shape.function.is_some() || shape.sink == Sink::Argument { shape.linear } else { 0 };
        for (instance, &row) in rows.iter().enumerate() {
            let global = |form: &term::Form| {
                form.iter().map(|&(which, factor)| (variables[which][instance], factor)).collect()
            };
            forms.extend(local.iter().map(|form| (row, global(form))));
            let entry = |which: usize| {
                (variables[which][instance], class.numbers[first_coefficient + which].at(instance))
            };
            linear_parts[row as usize].extend((0..linear).map(entry));
        }
    }
    forms.extend((0..).zip(linear_parts));
    forms.iter_mut().for_each(|(_, form)| merge_repeats(form));
    forms.retain(|(_, form)| !form.is_empty());
    forms.sort_by(|a, b| {
        a.0.cmp(&b.0).then_with(|| a.1.iter().map(|entry| entry.0).cmp(b.1.iter().map(|entry| entry.0)))
    });
    forms.dedup();
    InternalVariables::new(
        (0..=layout.rows).map(|row| forms.partition_point(|form| (form.0 as usize) < row)).collect(),
        Pattern::from_rows(
            layout.pattern().width(),
            forms.iter().map(|(_, form)| form.iter().map(|entry| entry.0)),
        ),
        forms.iter().flat_map(|(_, form)| form.iter().map(|entry| entry.1)).collect(),
    )
}

fn merge_repeats(form: &mut GlobalForm) {
    form.sort_by_key(|entry| entry.0);
    form.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 += next.1;
        }
        next.0 == kept.0
    });
    form.retain(|entry| entry.1 != 0.0);
}
