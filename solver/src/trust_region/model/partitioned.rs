//! Partitioned quasi-Newton matrices (Griewank and Toint): a secant approximation for each element.

use std::sync::Arc;

use sifopt_eval::{Hessian, InternalVariables, Pattern};

use super::{Iterate, secant};
use crate::Model;
use crate::linalg::vector::{add_scaled, dot, norm, refill, scale, set_scaled};

/// An element in more variables than this keeps a few rank-one terms instead of a dense matrix.
const LONG: usize = 128;
/// The rank-one terms of a long element. When they are used up, it starts afresh.
const TERMS: usize = 16;
/// An internal variable is linearly dependent if orthogonalization leaves less than this share of it.
const DEPENDENT: f64 = 1e-10;

pub(super) struct Partitioned {
    model: Model,
    pattern: Arc<Pattern>,
    elements: Vec<Element>,
    /// The assembled entry of each pair of a short element's variables, and of each variable of a long one.
    places: Vec<usize>,
    scratch: [Vec<f64>; 4],
}

/// `B = U'CU`, where the rows of `U` are an orthonormal basis of the element's internal variables.
struct Element {
    /// The rows of `U`, one after another; `None` for the identity.
    basis: Option<Vec<f64>>,
    /// The order of `C`.
    order: usize,
    matrix: Matrix,
    is_fresh: bool,
}

enum Matrix {
    Dense(Vec<f64>),
    /// `diagonal · I + Σ w u u'`.
    Terms {
        diagonal: f64,
        terms: Vec<(f64, Vec<f64>)>,
    },
}

impl Partitioned {
    pub(super) fn new(model: Model, pattern: Arc<Pattern>, internal: Option<&InternalVariables>) -> Self {
        let element = |index: usize| {
            let variables = pattern.row(index);
            let basis = internal.and_then(|internal| orthonormal_basis(internal, index, variables));
            let order = basis.as_ref().map_or(variables.len(), |basis| basis.len() / variables.len().max(1));
            let matrix = if variables.len() > LONG {
                Matrix::Terms { diagonal: 0.0, terms: Vec::new() }
            } else {
                Matrix::Dense(vec![0.0; order * order])
            };
            let mut element = Element { basis, order, matrix, is_fresh: true };
            element.restart(1.0);
            element
        };
        let elements = (0..pattern.height()).map(element).collect();
        Self { model, pattern, elements, places: Vec::new(), scratch: Default::default() }
    }

    /// Makes each element's matrix agree with the change of its gradient.
    pub(super) fn update(&mut self, from: &Iterate, to: &Iterate) {
        let [full, s, y, image] = &mut self.scratch;
        for (index, element) in self.elements.iter_mut().enumerate() {
            refill(full, self.pattern.row(index).iter().map(|&j| to.x[j as usize] - from.x[j as usize]));
            element.restrict(full, s);
            let change = |entry: usize| to.element_gradients[entry] - from.element_gradients[entry];
            refill(full, self.pattern.range(index).map(change));
            element.restrict(full, y);
            if norm(s) > 0.0 {
                element.update(self.model, s, y, image);
            }
        }
    }

    /// Each element's matrix times `v`, in the order of the pattern's entries.
    pub(super) fn element_products(&mut self, v: &[f64], products: &mut [f64]) {
        let [full, inner, image, _] = &mut self.scratch;
        for (index, element) in self.elements.iter().enumerate() {
            refill(full, self.pattern.row(index).iter().map(|&j| v[j as usize]));
            element.restrict(full, inner);
            element.matrix.times(inner, image);
            element.extend(image, &mut products[self.pattern.range(index)]);
        }
    }

    pub(super) fn new_hessian(&mut self) -> Hessian {
        let mut pairs = Vec::new();
        let mut outer = Vec::new();
        for (index, element) in self.elements.iter().enumerate().filter(|(_, element)| element.order > 0) {
            let variables = self.pattern.row(index);
            if let Matrix::Dense(_) = element.matrix {
                let below = |(k, &column)| variables[k..].iter().map(move |&row| (row, column));
                pairs.extend(variables.iter().enumerate().flat_map(below));
            } else {
                pairs.extend(variables.iter().map(|&variable| (variable, variable)));
                outer.extend([variables; TERMS].map(|variables| variables.iter().copied()));
            }
        }
        let mut entries = pairs.clone();
        entries.sort_unstable();
        entries.dedup();
        self.places = pairs.iter().map(|pair| entries.partition_point(|entry| entry < pair)).collect();
        let (rows, columns): (Vec<u32>, Vec<u32>) = entries.into_iter().unzip();
        let outer = Arc::new(Pattern::from_rows(self.pattern.width(), outer));
        Hessian::new(rows.into(), columns.into(), outer, LONG)
    }

    pub(super) fn assemble(&mut self, hessian: &mut Hessian) {
        let [unit, inner, image, column] = &mut self.scratch;
        hessian.values.fill(0.0);
        hessian.weights.fill(0.0);
        let (mut places, mut first_term) = (self.places.iter(), 0);
        for (index, element) in self.elements.iter().enumerate().filter(|(_, element)| element.order > 0) {
            let size = self.pattern.row(index).len();
            if let Matrix::Terms { diagonal, terms } = &element.matrix {
                places.by_ref().take(size).for_each(|&place| hessian.values[place] += diagonal);
                for (term, (weight, u)) in (first_term..).zip(terms) {
                    hessian.weights[term] = *weight;
                    element.extend(u, &mut hessian.outer_values[hessian.outer.range(term)]);
                }
                first_term += TERMS;
                continue;
            }
            column.resize(size, 0.0);
            for k in 0..size {
                refill(unit, (0..size).map(|j| f64::from(j == k)));
                element.restrict(unit, inner);
                element.matrix.times(inner, image);
                element.extend(image, column);
                for (value, &place) in column[k..].iter().zip(&mut places) {
                    hessian.values[place] += value;
                }
            }
        }
    }
}

impl Element {
    /// `inner = U full`.
    fn restrict(&self, full: &[f64], inner: &mut Vec<f64>) {
        match &self.basis {
            Some(basis) => refill(inner, basis.chunks(full.len().max(1)).map(|row| dot(row, full))),
            None => refill(inner, full.iter().copied()),
        }
    }

    /// `full = U' inner`.
    fn extend(&self, inner: &[f64], full: &mut [f64]) {
        let Some(basis) = &self.basis else { return full.copy_from_slice(inner) };
        full.fill(0.0);
        basis.chunks(full.len().max(1)).zip(inner).for_each(|(row, &factor)| add_scaled(full, factor, row));
    }

    /// Sets `C` to a multiple of the identity.
    fn restart(&mut self, scale: f64) {
        let order = self.order;
        match &mut self.matrix {
            Matrix::Dense(entries) => {
                entries.fill(0.0);
                entries.iter_mut().step_by(order + 1).for_each(|entry| *entry = scale);
            }
            Matrix::Terms { diagonal, terms } if self.basis.is_some() => {
                let unit = |k: usize| (scale, (0..order).map(|j| f64::from(j == k)).collect());
                (*diagonal, *terms) = (0.0, (0..order).map(unit).collect());
            }
            Matrix::Terms { diagonal, terms } => (*diagonal, *terms) = (scale, Vec::new()),
        }
    }

    fn update(&mut self, model: Model, s: &[f64], y: &[f64], image: &mut Vec<f64>) {
        let is_full = matches!(&self.matrix, Matrix::Terms { terms, .. } if terms.len() + 2 > TERMS);
        if std::mem::take(&mut self.is_fresh) || is_full {
            // An element whose gradient did not change looks linear.
            self.restart(secant::first_scale(s, y).unwrap_or(f64::from(norm(y) > 0.0)));
        }
        self.matrix.times(s, image);
        secant::correct(model, s, y, image, |weight, u| match &mut self.matrix {
            Matrix::Dense(entries) => {
                for (row, entry) in entries.chunks_mut(u.len()).zip(u) {
                    add_scaled(row, weight * entry, u);
                }
            }
            Matrix::Terms { terms, .. } => terms.push((weight, u.to_vec())),
        });
    }
}

impl Matrix {
    fn times(&self, v: &[f64], product: &mut Vec<f64>) {
        match self {
            Self::Dense(entries) => refill(product, entries.chunks(v.len().max(1)).map(|row| dot(row, v))),
            Self::Terms { diagonal, terms } => {
                product.resize(v.len(), 0.0);
                set_scaled(product, *diagonal, v);
                terms.iter().for_each(|(weight, u)| add_scaled(product, weight * dot(u, v), u));
            }
        }
    }
}

/// Orthonormalizes an element's internal variables, unless that would save nothing.
fn orthonormal_basis(internal: &InternalVariables, element: usize, variables: &[u32]) -> Option<Vec<f64>> {
    let size = variables.len();
    let most = if size > LONG { TERMS / 2 } else { size.checked_sub(1)? };
    let mut basis = Vec::new();
    for form in internal.starts[element]..internal.starts[element + 1] {
        let mut row = vec![0.0; size];
        let coefficients = &internal.coefficients[internal.forms.range(form)];
        for (variable, &coefficient) in internal.forms.row(form).iter().zip(coefficients) {
            row[variables.binary_search(variable).ok()?] = coefficient;
        }
        let length = norm(&row);
        for earlier in basis.chunks(size).chain(basis.chunks(size)) {
            let overlap = dot(earlier, &row);
            add_scaled(&mut row, -overlap, earlier);
        }
        let rest = norm(&row);
        if rest > DEPENDENT * length {
            scale(&mut row, 1.0 / rest);
            basis.append(&mut row);
        }
        if basis.len() > most * size {
            return None;
        }
    }
    Some(basis)
}
