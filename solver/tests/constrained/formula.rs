//! Small dense problems written as formulas, and differentiated by hyper-dual numbers.

use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use sifopt_eval::Hessian;
use sifopt_solver::{Constrained, PartiallySeparable, Pattern};

/// A value, its derivatives along two directions, and the mixed second derivative.
#[derive(Clone, Copy)]
pub(crate) struct Number([f64; 4]);

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self([value, 0.0, 0.0, 0.0])
    }
}

impl Number {
    pub(crate) fn square(self) -> Self {
        self * self
    }

    pub(crate) fn ln(self) -> Self {
        let [v, a, b, ab] = self.0;
        Self([v.ln(), a / v, b / v, ab / v - a * b / (v * v)])
    }
}

impl<T: Into<Number>> Add<T> for Number {
    type Output = Self;
    fn add(self, other: T) -> Self {
        let other = other.into();
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl<T: Into<Number>> Sub<T> for Number {
    type Output = Self;
    fn sub(self, other: T) -> Self {
        self.add(other.into().mul(-1.0))
    }
}

impl<T: Into<Number>> Mul<T> for Number {
    type Output = Self;
    fn mul(self, other: T) -> Self {
        let ([u, a, b, ab], [v, c, d, cd]) = (self.0, other.into().0);
        Self([u * v, u * c + a * v, u * d + b * v, u * cd + a * d + b * c + ab * v])
    }
}

/// The objective, and then the constraints.
pub(crate) type Functions = fn(&[Number]) -> Vec<Number>;

pub(crate) struct Formula {
    pub(crate) n: usize,
    pub(crate) m: usize,
    pub(crate) functions: Functions,
    /// Whether to declare the constraints linear and the objective quadratic.
    pub(crate) is_quadratic: bool,
}

impl Formula {
    /// One part of each function, differentiated by variable `i` and along `v`.
    fn parts(&self, x: &[f64], i: usize, v: &[f64], part: usize) -> Vec<f64> {
        let number = |j: usize| Number([x[j], f64::from(i == j), v[j], 0.0]);
        let numbers: Vec<Number> = (0..self.n).map(number).collect();
        (self.functions)(&numbers).iter().map(|number| number.0[part]).collect()
    }

    /// Writes the rows, from that of function `first` on, of the gradients or the products with `v`.
    fn rows(&self, x: &[f64], v: Option<&[f64]>, first: usize, rows: &mut [f64]) {
        for i in 0..self.n {
            let parts = self.parts(x, i, v.unwrap_or(x), if v.is_some() { 3 } else { 1 });
            rows.chunks_mut(self.n).zip(&parts[first..]).for_each(|(row, part)| row[i] = *part);
        }
    }

    fn dense(&self, height: usize) -> Arc<Pattern> {
        Arc::new(Pattern::from_rows(self.n, (0..height).map(|_| 0..self.n as u32)))
    }
}

impl PartiallySeparable for Formula {
    fn nusetup(&mut self) -> Arc<Pattern> {
        self.dense(1)
    }

    fn nufn(&mut self, x: &[f64], values: &mut [f64]) {
        values[0] = self.parts(x, 0, x, 0)[0];
    }

    fn nugr(&mut self, x: &[f64], gradients: &mut [f64]) {
        self.rows(x, None, 0, gradients);
    }

    fn nuprd(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        self.rows(x, Some(v), 0, products);
    }

    fn is_quadratic(&mut self) -> bool {
        self.is_quadratic
    }
}

impl Constrained for Formula {
    fn jacobian_pattern(&mut self) -> Arc<Pattern> {
        self.dense(self.m)
    }

    fn linear_constraints(&mut self) -> Vec<bool> {
        vec![self.is_quadratic; self.m]
    }

    fn constraints(&mut self, x: &[f64], c: &mut [f64]) {
        c.copy_from_slice(&self.parts(x, 0, x, 0)[1..]);
    }

    fn jacobian(&mut self, x: &[f64], c: &mut [f64], jacobian: &mut [f64]) {
        self.constraints(x, c);
        self.rows(x, None, 1, jacobian);
    }

    fn constraint_products(&mut self, x: &[f64], v: &[f64], products: &mut [f64]) {
        self.rows(x, Some(v), 1, products);
    }

    fn new_lagrangian_hessian(&mut self, apart_above: usize) -> Hessian {
        self.new_hessian(apart_above)
    }

    fn lagrangian_hessian(&mut self, x: &[f64], weight: f64, y: &[f64], hessian: &mut Hessian) {
        let mut product = vec![0.0; self.n];
        for (entry, value) in hessian.values.iter_mut().enumerate() {
            let unit: Vec<f64> = (0..self.n as u32).map(|j| f64::from(j == hessian.columns[entry])).collect();
            self.lagrangian_product(x, weight, y, &unit, &mut product);
            *value = product[hessian.rows[entry] as usize];
        }
    }

    fn lagrangian_product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        for (i, entry) in product.iter_mut().enumerate() {
            *entry = [weight].iter().chain(y).zip(self.parts(x, i, v, 3)).map(|(y, part)| y * part).sum();
        }
    }
}
