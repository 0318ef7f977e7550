//! The quadratic model at the current point.

mod partitioned;
mod secant;

use std::sync::Arc;

use sifopt_eval::{Hessian, PartiallySeparable, Pattern};

use crate::linalg::Factorization;
use crate::linalg::sparse::fold_row;
use crate::linalg::vector::{is_finite, larger};
use crate::problem::optimality::KktError;
use crate::problem::run::{Outcome, Run};
use crate::{FeasibleSet, Model, Status};
use partitioned::Partitioned;

/// A product with the assembled Hessian is faster than the function's own, up to this many entries for
/// each entry of the element pattern.
const ASSEMBLED_ADVANTAGE: usize = 3;

/// A point, with the function's values and first derivatives there.
#[derive(Clone, Default)]
pub(crate) struct Iterate {
    pub(crate) x: Vec<f64>,
    pub(crate) objective: f64,
    /// The elemental values.
    pub(crate) values: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
    /// Empty unless an ingredient works element by element.
    pub(crate) element_gradients: Vec<f64>,
}

impl Iterate {
    pub(super) fn is_finite(&self) -> bool {
        self.objective.is_finite() && is_finite(&self.gradient)
    }

    pub(super) fn copy_values(&mut self, other: &Self) {
        self.objective = other.objective;
        self.values.copy_from_slice(&other.values);
    }
}

/// The model's second derivatives. Those that are not finite count as zero: the trust region
/// needs a bounded model, not an exact one.
#[derive(Default)]
pub(crate) struct ModelHessian {
    model: Model,
    secants: Option<Partitioned>,
    matrix: Option<Hessian>,
    is_assembled: bool,
    /// Whether the function's last product was at the current point.
    has_multiplied: bool,
    element_products: Vec<f64>,
}

impl ModelHessian {
    pub(super) fn new(model: Model) -> Self {
        Self { model, ..Self::default() }
    }

    /// The matrix that [`QuadraticModel::assemble`] filled.
    pub(crate) fn matrix(&self) -> &Hessian {
        self.matrix.as_ref().expect("the Hessian is assembled before it is read")
    }

    fn expire(&mut self) {
        (self.is_assembled, self.has_multiplied) = (false, false);
    }
}

/// What the ingredients see of the problem. It counts every evaluation.
pub(crate) struct QuadraticModel<'a, 'r> {
    pub(crate) point: Iterate,
    pub(crate) pattern: Arc<Pattern>,
    pub(crate) set: FeasibleSet<'a>,
    pub(crate) hessian: &'a mut ModelHessian,
    pub(crate) run: &'a mut Run<'r>,
    /// Whoever calls it directly adds to the run's counts.
    pub(crate) function: &'a mut dyn PartiallySeparable,
}

impl<'a, 'r> QuadraticModel<'a, 'r> {
    pub(super) fn new(
        function: &'a mut dyn PartiallySeparable,
        set: FeasibleSet<'a>,
        start: &[f64],
        by_element: bool,
        hessian: &'a mut ModelHessian,
        run: &'a mut Run<'r>,
    ) -> Self {
        let pattern = function.nusetup();
        hessian.expire();
        if hessian.model != Model::Exact && hessian.secants.is_none() {
            let internal = function.internal_variables();
            hessian.secants = Some(Partitioned::new(hessian.model, pattern.clone(), internal.as_ref()));
        }
        let entries = if by_element || hessian.secants.is_some() { pattern.nonzeros() } else { 0 };
        let [values, gradient, element_gradients] =
            [pattern.height(), start.len(), entries].map(|n| vec![0.0; n]);
        let mut point =
            Iterate { x: start.to_vec(), objective: f64::NAN, values, gradient, element_gradients };
        set.project(&mut point.x);
        let mut model = Self { point: point.clone(), pattern, set, hessian, run, function };
        model.evaluate(&mut point);
        model.differentiate(&mut point);
        model.point = point;
        model
    }

    /// The number of variables.
    pub(crate) fn size(&self) -> usize {
        self.point.x.len()
    }

    /// The current point as the result of a run.
    pub(super) fn outcome(&self, status: Status, optimality: f64) -> Outcome {
        let (objective, x, error) =
            (self.point.objective, self.point.x.clone(), KktError::feasible(optimality));
        Outcome { method: self.run.method, status, objective, error, x, y: Vec::new() }
    }

    /// Whether the model is known to be the function itself.
    pub(crate) fn is_exact(&mut self) -> bool {
        self.hessian.secants.is_none() && self.function.is_quadratic()
    }

    pub(crate) fn evaluate(&mut self, point: &mut Iterate) {
        self.run.evaluations.values += 1;
        self.function.nufn(&point.x, &mut point.values);
        point.objective = point.values.iter().fold(0.0, |sum, value| sum + value);
    }

    pub(super) fn differentiate(&mut self, point: &mut Iterate) {
        self.run.evaluations.gradients += 1;
        if point.element_gradients.is_empty() {
            self.function.gradient(&point.x, &mut point.gradient);
        } else {
            self.function.nugr(&point.x, &mut point.element_gradients);
            self.pattern.sum_rows(&point.element_gradients, &mut point.gradient);
        }
    }

    /// Makes `point` the current one, and leaves the old one in its place.
    pub(super) fn move_to(&mut self, point: &mut Iterate) {
        if let Some(secants) = &mut self.hessian.secants {
            secants.update(&self.point, point);
        }
        std::mem::swap(&mut self.point, point);
        self.hessian.expire();
    }

    /// Fills the matrix of [`ModelHessian::matrix`], once at each point. Its structure never changes.
    pub(crate) fn assemble(&mut self) {
        let ModelHessian { secants, matrix, is_assembled, .. } = &mut *self.hessian;
        if std::mem::replace(is_assembled, true) {
            return;
        }
        let hessian = matrix.get_or_insert_with(|| match secants {
            Some(secants) => secants.new_hessian(),
            None => self.function.new_hessian(Factorization::apart_above(self.point.x.len())),
        });
        if let Some(secants) = secants {
            secants.assemble(hessian);
        } else {
            self.run.evaluations.hessians += 1;
            self.function.hessian(&self.point.x, hessian);
        }
        for values in [&mut hessian.values, &mut hessian.outer_values, &mut hessian.weights] {
            zero_if_not_finite(values);
        }
    }

    /// Overwrites `product` with the model's Hessian times `v`, by the cheaper way.
    pub(crate) fn times(&mut self, v: &[f64], product: &mut [f64]) {
        self.multiply(ASSEMBLED_ADVANTAGE * self.pattern.nonzeros(), v, product);
    }

    /// The same, for one of many products at one point, where the function's own are faster after the first.
    pub(crate) fn times_again(&mut self, v: &[f64], product: &mut [f64]) {
        self.multiply(0, v, product);
    }

    /// Uses the assembled Hessian if there is one with at most so many entries.
    fn multiply(&mut self, most_entries: usize, v: &[f64], product: &mut [f64]) {
        // The function's products have no known cost, so none is started once time is up.
        let has_matrix = self.hessian.is_assembled
            && (self.hessian.matrix().values.len() <= most_entries || self.run.halt().is_some());
        if !has_matrix && self.hessian.secants.is_none() {
            self.run.evaluations.products += 1;
            if std::mem::replace(&mut self.hessian.has_multiplied, true) {
                self.function.next_product(&self.point.x, v, product);
            } else {
                self.function.product(&self.point.x, v, product);
            }
            if is_finite(product) {
                return;
            }
        }
        self.assemble();
        self.hessian.matrix().times(v, product);
    }

    /// Overwrites `decreases` with each `δmᵢ = −gᵢ's − ½ s'Bᵢs`, and in the same pass `lengths` with each `‖sᵢ‖∞`.
    pub(super) fn predict_elements(&mut self, step: &[f64], decreases: &mut [f64], lengths: &mut [f64]) {
        let products = &mut self.hessian.element_products;
        products.resize(self.pattern.nonzeros(), 0.0);
        if let Some(secants) = &mut self.hessian.secants {
            secants.element_products(step, products);
        } else {
            self.run.evaluations.products += 1;
            self.hessian.has_multiplied = true;
            self.function.nuprd(&self.point.x, step, products);
            zero_if_not_finite(products);
        }
        let columns = self.pattern.columns();
        // Slices of equal length share one bounds check.
        let (gradients, products) =
            (&self.point.element_gradients[..columns.len()], &products[..columns.len()]);
        for ((decrease, length), ends) in
            decreases.iter_mut().zip(lengths).zip(self.pattern.starts().windows(2))
        {
            (*decrease, *length) = fold_row(ends, (-0.0, 0.0), |(sum, most), entry| {
                let moved = step[columns[entry] as usize];
                (sum + (-gradients[entry] - 0.5 * products[entry]) * moved, larger(most, moved.abs()))
            });
        }
    }
}

pub(crate) fn zero_if_not_finite(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = if value.is_finite() { *value } else { 0.0 });
}
