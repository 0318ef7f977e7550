//! One kind of problem seen as another.

use std::sync::Arc;
use std::time::Instant;

use sifopt_eval::{Hessian, InternalVariables};

use crate::linalg::sparse::no_rows;
use crate::linalg::stopwatch::Stopwatch;
use crate::linalg::vector::scale;
use crate::{Constrained, PartiallySeparable, Pattern};

/// A problem's constraints, with no objective.
pub(crate) struct Feasibility<'a>(pub(crate) &'a mut dyn Constrained);

/// A function as a problem with no constraints, so that every method can take it.
pub(crate) struct Unconstrained<'a>(pub(crate) &'a mut dyn PartiallySeparable);

/// A problem whose evaluations are timed.
pub(super) struct Timed<'a>(pub(super) &'a mut dyn Constrained, pub(super) &'a Stopwatch);

/// Passes methods on to the function, so that the faster ones that it overrides are used.
macro_rules! forward {
    (timed $($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(fn $name(&mut self, $($argument: $type),*) $(-> $result)? { self.1.time(|| self.0.$name($($argument),*)) })*
    };
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(fn $name(&mut self, $($argument: $type),*) $(-> $result)? { self.0.$name($($argument),*) })*
    };
}

/// Does that for every method of `PartiallySeparable`.
macro_rules! forward_function {
    ($($timed:ident)?) => {
        forward! { $($timed)?
            nusetup() -> Arc<Pattern>;
            nufn(x: &[f64], values: &mut [f64]);
            nugr(x: &[f64], gradients: &mut [f64]);
            nuprd(x: &[f64], v: &[f64], products: &mut [f64]);
            value(x: &[f64]) -> f64;
            gradient(x: &[f64], gradient: &mut [f64]) -> f64;
            product(x: &[f64], v: &[f64], product: &mut [f64]);
            next_product(x: &[f64], v: &[f64], product: &mut [f64]);
            new_hessian(apart_above: usize) -> Hessian;
            hessian(x: &[f64], hessian: &mut Hessian);
            new_split_hessian(apart_above: usize) -> Hessian;
            split_hessian(x: &[f64], hessian: &mut Hessian);
            widest_term() -> usize;
            split_elements() -> Option<Box<dyn PartiallySeparable>>;
            is_quadratic() -> bool;
            internal_variables() -> Option<InternalVariables>;
            set_deadline(deadline: Option<Instant>);
        }

        fn thread_limit(&self) -> usize {
            self.0.thread_limit()
        }
    };
}

#[warn(clippy::missing_trait_methods)]
impl PartiallySeparable for Timed<'_> {
    forward_function!(timed);
}

#[warn(clippy::missing_trait_methods)]
impl Constrained for Timed<'_> {
    forward! { timed
        jacobian_pattern() -> Arc<Pattern>;
        linear_constraints() -> Vec<bool>;
        constraints(x: &[f64], c: &mut [f64]);
        jacobian(x: &[f64], c: &mut [f64], jacobian: &mut [f64]);
        constraint_products(x: &[f64], v: &[f64], products: &mut [f64]);
        new_lagrangian_hessian(apart_above: usize) -> Hessian;
        new_split_lagrangian_hessian(apart_above: usize) -> Hessian;
        lagrangian_hessian(x: &[f64], weight: f64, y: &[f64], hessian: &mut Hessian);
        lagrangian_product(x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]);
        next_lagrangian_product(x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]);
    }
}

impl PartiallySeparable for Unconstrained<'_> {
    forward_function!();
}

impl Constrained for Unconstrained<'_> {
    fn jacobian_pattern(&mut self) -> Arc<Pattern> {
        no_rows(self.0.nusetup().width())
    }

    fn linear_constraints(&mut self) -> Vec<bool> {
        Vec::new()
    }

    fn constraints(&mut self, _: &[f64], _: &mut [f64]) {}

    fn jacobian(&mut self, _: &[f64], _: &mut [f64], _: &mut [f64]) {}

    fn constraint_products(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) {}

    fn new_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian {
        self.0.new_hessian(apart_above)
    }

    fn lagrangian_hessian(&mut self, x: &[f64], weight: f64, _: &[f64], hessian: &mut Hessian) {
        self.0.hessian(x, hessian);
        scale(&mut hessian.values, weight);
        scale(&mut hessian.weights, weight);
    }

    fn lagrangian_product(&mut self, x: &[f64], weight: f64, _: &[f64], v: &[f64], product: &mut [f64]) {
        self.0.product(x, v, product);
        scale(product, weight);
    }
}

impl PartiallySeparable for Feasibility<'_> {
    fn nusetup(&mut self) -> Arc<Pattern> {
        no_rows(self.0.nusetup().width())
    }

    fn nufn(&mut self, _: &[f64], _: &mut [f64]) {}
    fn nugr(&mut self, _: &[f64], _: &mut [f64]) {}
    fn nuprd(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) {}

    fn is_quadratic(&mut self) -> bool {
        true
    }
}

impl Constrained for Feasibility<'_> {
    forward! {
        jacobian_pattern() -> Arc<Pattern>;
        linear_constraints() -> Vec<bool>;
        constraints(x: &[f64], c: &mut [f64]);
        jacobian(x: &[f64], c: &mut [f64], jacobian: &mut [f64]);
        constraint_products(x: &[f64], v: &[f64], products: &mut [f64]);
        new_lagrangian_hessian(apart_above: usize) -> Hessian;
        new_split_lagrangian_hessian(apart_above: usize) -> Hessian;
    }

    fn lagrangian_hessian(&mut self, x: &[f64], _: f64, y: &[f64], hessian: &mut Hessian) {
        self.0.lagrangian_hessian(x, 0.0, y, hessian);
    }

    fn lagrangian_product(&mut self, x: &[f64], _: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        self.0.lagrangian_product(x, 0.0, y, v, product);
    }
}
