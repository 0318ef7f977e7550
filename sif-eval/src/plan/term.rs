//! The chain rule for one class: from its types' jets to the derivatives of `φ(α(x))`.

use std::collections::BTreeMap;

use sifopt_parser::graph::NodeId;
use sifopt_parser::model::FunctionType;

use crate::derive::{Algebra, hessian_position};
use crate::negative_part::{Arithmetic, negative_part};

/// An internal variable: positions among the term's variables, with their coefficients.
pub(super) type Form = Vec<(usize, f64)>;

/// The entries of a lower triangle, by row and column.
pub(super) type Triangle = BTreeMap<(usize, usize), NodeId>;

/// The variables that an element's body takes, given which of the term's it is applied to.
pub(super) fn forms(function: &FunctionType, variables: &[u32]) -> Vec<Form> {
    if function.internals.is_empty() {
        return variables.iter().map(|&variable| vec![(variable as usize, 1.0)]).collect();
    }
    let form = |terms: &[(u32, f64)]| {
        terms.iter().map(|&(which, factor)| (variables[which as usize] as usize, factor)).collect()
    };
    function.internals.iter().map(|internal| form(&internal.terms)).collect()
}

/// The value of each form.
pub(super) fn apply_all(algebra: &mut Algebra, forms: &[Form], values: &[NodeId]) -> Vec<NodeId> {
    let apply = |form: &Form| {
        form.iter().fold(algebra.zero, |sum, &(variable, factor)| {
            let term = algebra.scaled(factor, values[variable]);
            algebra.add(sum, term)
        })
    };
    forms.iter().map(apply).collect()
}

/// Adds `amount` times the form to `sums`.
fn spread(algebra: &mut Algebra, form: &Form, amount: NodeId, sums: &mut [NodeId]) {
    for &(variable, factor) in form {
        let term = algebra.times_constant(factor, amount);
        sums[variable] = algebra.plus(sums[variable], term);
    }
}

pub(super) struct Element {
    pub(super) forms: Vec<Form>,
    pub(super) weight: NodeId,
    pub(super) jet: Vec<NodeId>,
    /// The Hessian times `v`, where the jet stops at the gradient.
    pub(super) product: Option<Vec<NodeId>>,
}

impl Element {
    /// The Hessian's nonzero entries, in both triangles.
    fn entries(&self, zero: NodeId) -> impl Iterator<Item = (usize, usize, NodeId)> {
        let arity = self.forms.len();
        let pairs = (0..arity).flat_map(move |row| (0..arity).map(move |column| (row, column)));
        pairs
            .map(move |(row, column)| {
                (row, column, self.jet[hessian_position(arity, row.max(column), row.min(column))])
            })
            .filter(move |&(.., entry)| entry != zero)
    }

    /// Those entries times `factor · weight`.
    fn hessian(&self, algebra: &mut Algebra, factor: NodeId) -> Vec<(usize, usize, NodeId)> {
        let factor = algebra.times(factor, self.weight);
        self.entries(algebra.zero)
            .map(|(row, column, entry)| (row, column, algebra.times(factor, entry)))
            .collect()
    }

    /// The negative part of that matrix, negated.
    fn negative_part(&self, algebra: &mut Algebra, factor: NodeId) -> Vec<(usize, usize, NodeId)> {
        let (order, zero) = (self.forms.len(), algebra.zero);
        let mut block = vec![zero; order * order];
        for (row, column, entry) in self.hessian(algebra, factor) {
            block[row * order + column] = entry;
        }
        negative_part(algebra, &mut block, order);
        let entries = block.into_iter().enumerate().filter(|&(_, entry)| entry != zero);
        entries.map(|(at, entry)| (at / order, at % order, entry)).collect()
    }

    /// `factor · weight` times the Hessian times `v`, in the internal variables.
    fn product(&self, algebra: &mut Algebra, factor: NodeId, v: &[NodeId]) -> Vec<NodeId> {
        if let Some(product) = &self.product {
            let factor = algebra.times(factor, self.weight);
            return product.iter().map(|&entry| algebra.mul(factor, entry)).collect();
        }
        let directions = apply_all(algebra, &self.forms, v);
        let mut products = vec![algebra.zero; directions.len()];
        for (row, column, entry) in self.hessian(algebra, factor) {
            let term = algebra.mul(entry, directions[column]);
            products[row] = algebra.add(products[row], term);
        }
        products
    }
}

/// `α(x) = a'x + Σ weight · element`, in the term's variables.
pub(super) struct Argument {
    pub(super) value: NodeId,
    /// Zeros where only values were asked for.
    pub(super) gradient: Vec<NodeId>,
    /// The vector that the Hessian multiplies, or zeros.
    pub(super) v: Vec<NodeId>,
    elements: Vec<Element>,
}

impl Argument {
    pub(super) fn linear(
        algebra: &mut Algebra,
        coefficients: &[NodeId],
        x: &[NodeId],
        v: Vec<NodeId>,
    ) -> Self {
        let mut gradient = coefficients.to_vec();
        gradient.resize(x.len(), algebra.zero);
        Self { value: dot(algebra, coefficients, x), gradient, v, elements: Vec::new() }
    }

    pub(super) fn add_element(&mut self, algebra: &mut Algebra, element: Element) {
        let term = algebra.mul(element.weight, element.jet[0]);
        self.value = algebra.add(self.value, term);
        for (form, &slope) in element.forms.iter().zip(&element.jet[1..]) {
            let amount = algebra.times(element.weight, slope);
            spread(algebra, form, amount, &mut self.gradient);
        }
        self.elements.push(element);
    }

    /// `∇α'v`
    pub(super) fn direction(&self, algebra: &mut Algebra) -> NodeId {
        dot(algebra, &self.gradient, &self.v)
    }

    /// The lower triangle of `slope · ∇²α + curvature · ∇α ∇α'`.
    pub(super) fn hessian(&self, algebra: &mut Algebra, slope: NodeId, curvature: NodeId) -> Triangle {
        self.sum_terms(algebra, curvature, |element, algebra| element.hessian(algebra, slope))
    }

    /// The sum of the negative parts, negated, of that Hessian's terms: each element's, and the rank-one term.
    pub(super) fn negative_part(&self, algebra: &mut Algebra, slope: NodeId, curvature: NodeId) -> Triangle {
        let curvature = algebra.below_zero(curvature);
        self.sum_terms(algebra, curvature, |element, algebra| element.negative_part(algebra, slope))
    }

    /// Adds `curvature · ∇α ∇α'` to a `block` for each element, which is in its internal variables.
    fn sum_terms(
        &self,
        algebra: &mut Algebra,
        curvature: NodeId,
        block: impl Fn(&Element, &mut Algebra) -> Vec<(usize, usize, NodeId)>,
    ) -> Triangle {
        let mut entries = BTreeMap::new();
        let mut add = |algebra: &mut Algebra, position, term| {
            let sum = entries.entry(position).or_insert(algebra.zero);
            *sum = algebra.plus(*sum, term);
        };
        for element in &self.elements {
            for (first, second, entry) in block(element, algebra) {
                for &(row, row_factor) in &element.forms[first] {
                    for &(column, column_factor) in
                        element.forms[second].iter().filter(|(column, _)| *column <= row)
                    {
                        let term = algebra.times_constant(row_factor * column_factor, entry);
                        add(algebra, (row, column), term);
                    }
                }
            }
        }
        for row in (0..self.gradient.len()).filter(|_| !algebra.is_zero(curvature)).collect::<Vec<_>>() {
            let factor = algebra.times(curvature, self.gradient[row]);
            for column in 0..=row {
                let term = algebra.times(factor, self.gradient[column]);
                add(algebra, (row, column), term);
            }
        }
        entries
    }

    /// `slope · ∇²α v + along · ∇α`. Factors that depend on the point stay apart from those that
    /// depend on `v`, so that further products can reuse them.
    pub(super) fn product(&self, algebra: &mut Algebra, slope: NodeId, along: NodeId) -> Vec<NodeId> {
        let mut sums: Vec<NodeId> = self.gradient.iter().map(|&entry| algebra.mul(along, entry)).collect();
        for element in &self.elements {
            for (form, product) in element.forms.iter().zip(element.product(algebra, slope, &self.v)) {
                spread(algebra, form, product, &mut sums);
            }
        }
        sums
    }

    /// The same product as separate terms for each variable, one for each entry of an element's Hessian.
    pub(super) fn product_terms(
        &self,
        algebra: &mut Algebra,
        slope: NodeId,
        along: NodeId,
    ) -> Vec<(usize, NodeId)> {
        let mut terms: Vec<_> =
            self.gradient.iter().map(|&entry| algebra.mul(along, entry)).enumerate().collect();
        for element in &self.elements {
            let (factor, directions) =
                (algebra.times(slope, element.weight), apply_all(algebra, &element.forms, &self.v));
            for (row, column, entry) in element.entries(algebra.zero) {
                let direction = algebra.mul(factor, directions[column]);
                let term = algebra.mul(direction, entry);
                terms.extend(
                    element.forms[row]
                        .iter()
                        .map(|&(variable, factor)| (variable, algebra.scaled(factor, term))),
                );
            }
        }
        terms.sort_by_key(|&(variable, _)| variable);
        terms
    }
}

fn dot(algebra: &mut Algebra, left: &[NodeId], right: &[NodeId]) -> NodeId {
    left.iter().zip(right).fold(algebra.zero, |sum, (&left, &right)| {
        let term = algebra.mul(left, right);
        algebra.add(sum, term)
    })
}
