//! What a solver sees of a problem.
//!
//! Every method overwrites its outputs. Where a function cannot be evaluated, they are not finite.

use std::sync::Arc;
use std::time::Instant;

use crate::{Hessian, Pattern};

/// A function `f(x) = Σᵢ fᵢ(x)` of `n` variables whose `p` elements each depend on a few of them.
///
/// The four elemental tools are required. The assembled derivatives are derived from them, and
/// an implementation overrides those that it can compute faster.
pub trait PartiallySeparable {
    /// The `p × n` element-variable pattern, the same at every call.
    fn nusetup(&mut self) -> Arc<Pattern>;

    /// The `p` elemental values.
    fn nufn(&mut self, x: &[f64], values: &mut [f64]);

    /// The elemental gradients, in the order of the pattern's entries.
    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]);

    /// Each elemental Hessian times `v`, in the order of the pattern's entries.
    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]);

    /// The value `f(x)`.
    fn value(&mut self, x: &[f64]) -> f64 {
        let mut values = vec![0.0; self.nusetup().height()];
        self.nufn(x, &mut values);
        values.iter().sum()
    }

    /// Writes the gradient and returns the value.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let pattern = self.nusetup();
        let mut gradients = vec![0.0; pattern.nonzeros()];
        self.nugr(x, &mut gradients);
        pattern.sum_rows(&gradients, gradient);
        self.value(x)
    }

    /// The Hessian at `x` times `v`.
    fn product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        let pattern = self.nusetup();
        let mut products = vec![0.0; pattern.nonzeros()];
        self.nuprd(x, v, &mut products);
        pattern.sum_rows(&products, product);
    }

    /// As [`product`](Self::product), where `x` is the point of the last product of any kind,
    /// so that second derivatives may be reused. Other evaluations may have come between.
    fn next_product(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) {
        self.product(x, v, product);
    }

    /// A matrix for [`hessian`](Self::hessian) to fill. Rank-one terms in more than
    /// `apart_above` variables may be kept apart; with `usize::MAX` none is.
    fn new_hessian(&mut self, apart_above: usize) -> Hessian {
        crate::probing::new_hessian(&self.nusetup(), apart_above)
    }

    /// Fills a matrix from [`new_hessian`](Self::new_hessian) with the Hessian at `x`.
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        crate::probing::fill_hessian(&self.nusetup(), |v, products| self.nuprd(x, v, products), hessian);
    }

    /// A matrix for [`split_hessian`](Self::split_hessian) to fill. Override both or neither.
    fn new_split_hessian(&mut self, apart_above: usize) -> Hessian {
        let hessian = crate::probing::new_hessian(&self.nusetup(), apart_above);
        Hessian { negative_part: hessian.values.clone(), ..hessian }
    }

    /// Fills it with the Hessian at `x` and, as its [`negative_part`](Hessian::negative_part), the sum of the
    /// negative parts of the elements' Hessians, negated. Those of smaller terms, or upper bounds, will do.
    fn split_hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        crate::probing::fill_hessian(&self.nusetup(), |v, products| self.nuprd(x, v, products), hessian);
    }

    /// The most variables in one of the terms whose negative parts are summed.
    #[doc(hidden)]
    fn widest_term(&mut self) -> usize {
        self.nusetup().starts().windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0)
    }

    /// The same function as a sum of narrower elements, if it can be one.
    fn split_elements(&mut self) -> Option<Box<dyn PartiallySeparable>> {
        None
    }

    /// Whether the function is known to be a polynomial of degree two at most.
    fn is_quadratic(&mut self) -> bool {
        false
    }

    /// The directions in which each element is nonlinear, where they are known.
    fn internal_variables(&mut self) -> Option<InternalVariables> {
        None
    }

    /// Tells the function when its caller's time is up. After that, an evaluation that would take
    /// long may give up and write NaN.
    fn set_deadline(&mut self, _deadline: Option<Instant>) {}

    /// The most threads that a solver may use for this function, or 0 for one per core.
    #[doc(hidden)]
    fn thread_limit(&self) -> usize {
        1
    }
}

/// For each element, linear forms whose span holds the range of its Hessian at every point.
///
/// An element's forms may be dependent, or outnumber its variables. A linear element has none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InternalVariables {
    /// Element `i` has the rows `starts[i]..starts[i + 1]` of `forms`.
    pub starts: Vec<usize>,
    /// A row for each form, over the `n` variables.
    pub forms: Pattern,
    /// The entries of `forms`.
    pub coefficients: Vec<f64>,
}

impl InternalVariables {
    /// Collects the fields.
    pub fn new(starts: Vec<usize>, forms: Pattern, coefficients: Vec<f64>) -> Self {
        Self { starts, forms, coefficients }
    }
}

/// An objective with `m` constraint functions `c(x)`. The Lagrangian is `weight · f + y'c`.
pub trait Constrained: PartiallySeparable {
    /// The `m × n` pattern of the Jacobian, the same at every call.
    fn jacobian_pattern(&mut self) -> Arc<Pattern>;

    /// For each constraint, whether it is known to be linear.
    fn linear_constraints(&mut self) -> Vec<bool>;

    /// The `m` constraint values.
    fn constraints(&mut self, x: &[f64], c: &mut [f64]);

    /// The constraint values and the Jacobian's entries.
    fn jacobian(&mut self, x: &[f64], c: &mut [f64], jacobian: &mut [f64]);

    /// Each constraint's Hessian times `v`, in the order of the Jacobian's entries.
    fn constraint_products(&mut self, x: &[f64], v: &[f64], products: &mut [f64]);

    /// As [`new_hessian`](PartiallySeparable::new_hessian), for the Lagrangian.
    fn new_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian;

    /// As [`new_split_hessian`](PartiallySeparable::new_split_hessian), for the Lagrangian.
    /// [`lagrangian_hessian`](Self::lagrangian_hessian) fills it. By default it has no negative part.
    fn new_split_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian {
        self.new_lagrangian_hessian(apart_above)
    }

    /// Fills a matrix from [`new_lagrangian_hessian`](Self::new_lagrangian_hessian).
    fn lagrangian_hessian(&mut self, x: &[f64], weight: f64, y: &[f64], hessian: &mut Hessian);

    /// The Lagrangian's Hessian times `v`.
    fn lagrangian_product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]);

    /// As [`lagrangian_product`](Self::lagrangian_product), where `x`, `weight` and `y` are
    /// those of the last product of any kind.
    fn next_lagrangian_product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        self.lagrangian_product(x, weight, y, v, product);
    }
}
