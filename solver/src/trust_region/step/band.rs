//! The band preconditioner: the central diagonals of the free variables' Hessian, made definite.

use sifopt_eval::Hessian;

use crate::linalg::shift::find_shift;
use crate::linalg::sparse::add_rank_one_diagonal;
use crate::linalg::vector::refill;

/// Diagonals on each side of the main one: eleven in all (Sartenaer, §4).
const SIDE: usize = 5;
/// Up to this many rank-one terms are left out: each costs conjugate gradients one iteration.
const FEW_TERMS: usize = 20;
/// The smallest pivot and the smallest shift, of a matrix whose diagonal is scaled to 1.
const SMALLEST: f64 = 1e-13;

/// Entry `k` of a row lies `k` columns left of the diagonal.
type Row = [f64; SIDE + 1];

#[derive(Default)]
pub(super) struct Band {
    /// The free variables, in order.
    variables: Vec<usize>,
    /// Each variable's place among them.
    places: Vec<Option<u32>>,
    scales: Vec<f64>,
    matrix: Vec<Row>,
    /// `L`, with the reciprocal of `D` in place of its diagonal.
    factor: Vec<Row>,
    /// The diagonals that are not all zero.
    reach: usize,
    shift: f64,
    work: Vec<f64>,
}

impl Band {
    pub(super) fn factorize(&mut self, hessian: &Hessian, is_free: &[bool]) {
        self.load(hessian, is_free);
        self.equilibrate();
        // The previous shift is the first guess.
        let second = (0.01 * self.shift).max(SMALLEST);
        let next = |shift: f64| second.max(10.0 * shift);
        self.shift =
            find_shift((0.0, f64::MAX), next, |shift| Some(self.try_factorize(shift))).unwrap_or(0.0);
    }

    fn load(&mut self, hessian: &Hessian, is_free: &[bool]) {
        self.variables.clear();
        self.places.clear();
        for (variable, &is_free) in is_free.iter().enumerate() {
            self.places.push(is_free.then_some(self.variables.len() as u32));
            self.variables.extend(is_free.then_some(variable));
        }
        self.matrix.clear();
        self.matrix.resize(self.variables.len(), Row::default());
        self.reach = 0;
        for ((&row, &column), &value) in hessian.rows.iter().zip(&*hessian.columns).zip(&hessian.values) {
            if let (Some(row), Some(column)) = (self.places[row as usize], self.places[column as usize])
                && let Some(entry) = self.matrix[row as usize].get_mut((row - column) as usize)
            {
                *entry = value;
                self.reach = self.reach.max((row - column) as usize);
            }
        }
        refill(&mut self.scales, is_free.iter().map(|_| 0.0));
        add_rank_one_diagonal(hessian, &mut self.scales);
        for (row, terms) in self.matrix.iter_mut().zip(self.variables.iter().map(|&j| self.scales[j])) {
            if hessian.weights.len() > FEW_TERMS || row[0].abs() <= 1e-8 * terms.abs() {
                row[0] += terms;
            }
        }
    }

    /// Scales the band symmetrically, and sets its diagonal to 1 even where it was negative.
    fn equilibrate(&mut self) {
        let largest = self.matrix.iter().fold(0.0, |most, row| row[0].abs().max(most));
        let typical = if largest > 0.0 { largest.min(1.0) } else { 1.0 };
        for place in 0..self.matrix.len() {
            let row = &mut self.matrix[place];
            self.scales[place] =
                1.0 / if row[0].abs() > 1e-30 * largest { row[0].abs() } else { typical }.sqrt();
            row[0] = 1.0;
            for (entry, scale) in row[1..].iter_mut().zip(self.scales[..place].iter().rev()) {
                *entry *= self.scales[place] * scale;
            }
        }
    }

    fn try_factorize(&mut self, shift: f64) -> bool {
        self.factor.clear();
        for (place, given) in self.matrix.iter().enumerate() {
            let reach = self.reach.min(place);
            // `scaled` is the row of `L D`.
            let (mut scaled, mut row, mut pivot) = (*given, Row::default(), given[0] + shift);
            for k in (1..=reach).rev() {
                let above = &self.factor[place - k];
                scaled[k] -= (k + 1..=reach).map(|j| scaled[j] * above[j - k]).sum::<f64>();
                row[k] = scaled[k] * above[0];
                pivot -= row[k] * scaled[k];
            }
            if pivot.is_nan() || pivot <= SMALLEST {
                return false;
            }
            row[0] = 1.0 / pivot;
            self.factor.push(row);
        }
        true
    }

    /// Overwrites `solution` with the preconditioned `residual`, which is zero at the fixed variables.
    pub(super) fn solve(&mut self, residual: &[f64], solution: &mut [f64]) {
        let work = &mut self.work;
        refill(work, self.variables.iter().zip(&self.scales).map(|(&j, scale)| scale * residual[j]));
        for (place, row) in self.factor.iter().enumerate() {
            work[place] -=
                (1..self.reach.min(place) + 1).rev().map(|k| row[k] * work[place - k]).sum::<f64>();
        }
        work.iter_mut().zip(&self.factor).for_each(|(entry, row)| *entry *= row[0]);
        for (place, row) in self.factor.iter().enumerate().rev() {
            let entry = work[place];
            (1..self.reach.min(place) + 1).for_each(|k| work[place - k] -= row[k] * entry);
        }
        solution.fill(0.0);
        for ((&variable, scale), entry) in self.variables.iter().zip(&self.scales).zip(&*work) {
            solution[variable] = scale * entry;
        }
    }
}
