//! Factorizations of `[H + D₁, J'; J, D₂]`, where `H` is a [`Hessian`] and `D₁`, `D₂` are diagonal.
//!
//! The method is multifrontal `LDL'` with threshold pivoting (Duff and Reid, 1983). A pivot that is
//! unstable in its own front is delayed to a later one, so a zero `D₂` needs no regularization. Where
//! delays would swell the factors, the pivot is enlarged instead and solves are refined. A dense
//! matrix is the case of a single front. faer orders the matrix and multiplies the dense blocks, on
//! one thread, so that the result never depends on the number of threads.

mod front;
mod matrix;
mod multifrontal;
mod ordering;
#[cfg(test)]
mod tests;
mod tree;

use sifopt_eval::{Hessian, Pattern};

use super::Monitor;
use super::vector::max_norm;
use front::PivotRule;
use matrix::Matrix;
use multifrontal::Factors;
use tree::Tree;

/// The factors would not fit in memory, or would take more work than was allowed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TooLarge;

/// What a factorization found. Only after `Definite` may a system be solved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Inertia {
    /// There are `n` positive eigenvalues and `m` negative ones. Without constraints, `H + D₁` is
    /// positive definite.
    Definite,
    /// There are more than `m` negative eigenvalues, or an entry is not finite.
    Indefinite,
    /// There is a zero pivot, or there are fewer than `m` negative eigenvalues.
    Singular,
    /// The monitor asked to stop, or delayed pivots outgrew the memory.
    Abandoned,
}

impl Inertia {
    /// `None` if the factorization was abandoned.
    pub(crate) fn is_definite(self) -> Option<bool> {
        (self != Self::Abandoned).then_some(self == Self::Definite)
    }
}

/// The `f64`s that one factorization may take: a quarter of the memory, since `auto` keeps up to four methods alive.
fn most_numbers() -> f64 {
    0.25 * sifopt_eval::memory::available() as f64 / size_of::<f64>() as f64
}

/// The pivot threshold starts at Ipopt's value for MUMPS, and inaccurate solves raise it to MA57's default.
const FIRST_THRESHOLD: f64 = 1e-6;
const LAST_THRESHOLD: f64 = 1e-2;
/// A factorization with more operations delays no pivot until a solve proves inaccurate (tuned on CUTEst).
const COSTLY_FLOPS: f64 = 5e7;
/// Iterative refinement starts above the first relative residual and stops below the second (tuned on CUTEst).
const RESIDUAL_TARGETS: [f64; 2] = [1e-14, 1e-11];
const MOST_REFINEMENTS: usize = 6;

/// The analysis of one sparsity pattern, and the latest factors.
pub(crate) struct Factorization {
    variables: usize,
    constraints: usize,
    tree: Tree,
    matrix: Matrix,
    factors: Factors,
    threshold: f64,
    may_delay: bool,
    is_negative: Vec<bool>,
    right_side: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

impl Factorization {
    /// A length above which a rank-one term is better kept apart, for `new_hessian`.
    pub(crate) fn apart_above(variables: usize) -> usize {
        (2 * variables.isqrt()).clamp(100, 400)
    }

    /// Orders and analyses the pattern, unless one factorization would take over `most_flops`.
    ///
    /// Each rank-one term `w u u'` becomes one more row, `[√|w| u', -sign(w)]`.
    pub(crate) fn analyse(
        hessian: &Hessian,
        jacobian: Option<&Pattern>,
        most_flops: f64,
        monitor: &mut dyn Monitor,
    ) -> Result<Self, TooLarge> {
        let variables = hessian.outer.width();
        let constraints = jacobian.map_or(0, Pattern::height);
        let order = variables + constraints + hessian.outer.height();
        let shifted = |by: usize| move |(row, column): (u32, u32)| (row + by as u32, column);
        let mut entries: Vec<_> = hessian.rows.iter().copied().zip(hessian.columns.iter().copied()).collect();
        entries.extend(jacobian.into_iter().flat_map(Pattern::entries).map(shifted(variables)));
        entries.extend(hessian.outer.entries().map(shifted(variables + constraints)));
        if order + 2 * entries.len() > i32::MAX as usize || monitor.should_stop() {
            return Err(TooLarge);
        }
        let tree = Tree::new(&ordering::Graph::new(order, &entries), most_flops)?;
        Ok(Self {
            variables,
            constraints,
            matrix: Matrix::new(&tree.position, &entries),
            may_delay: tree.flops < COSTLY_FLOPS,
            tree,
            factors: Factors::default(),
            threshold: FIRST_THRESHOLD,
            is_negative: vec![false; order],
            right_side: vec![0.0; order],
            solution: vec![0.0; order],
            residual: vec![0.0; order],
        })
    }

    /// The typical nanoseconds of one factorization and its solves, for choices that must not
    /// depend on a clock.
    pub(crate) fn work(&self) -> f64 {
        0.05 * self.tree.flops + 15.0 * self.tree.entries as f64 + 50.0 * self.solution.len() as f64
    }

    /// The same for a dense matrix of this order.
    pub(crate) fn dense_work(order: usize) -> f64 {
        0.05 * (order as f64).powi(3) / 3.0
    }

    /// The same for one solve with the factors.
    pub(crate) fn solve_work(&self) -> f64 {
        1.5 * self.tree.entries as f64 + 10.0 * self.solution.len() as f64
    }

    /// Factorizes, stopping as soon as the inertia is known to be wrong.
    ///
    /// `diagonal(i)` is asked for the `n` variables and then the `m` constraints. An infinite entry
    /// removes its row and column, and that unknown is zero in every solution.
    pub(crate) fn factorize(
        &mut self,
        hessian: &Hessian,
        jacobian: &[f64],
        diagonal: &dyn Fn(usize) -> f64,
        monitor: &mut dyn Monitor,
    ) -> Inertia {
        if monitor.should_stop() {
            return Inertia::Abandoned;
        }
        monitor.count_factorization();
        let stated = self.variables + self.constraints;
        let terms = hessian.weights.iter().enumerate().flat_map(|(term, weight)| {
            let root = weight.abs().sqrt();
            hessian.outer_values[hessian.outer.range(term)].iter().map(move |u| root * u)
        });
        let values = hessian.values.iter().chain(jacobian).copied().chain(terms);
        let diagonal = self.tree.position.iter().enumerate().map(|(index, &position)| {
            let sign = |term: usize| if hessian.weights[term] < 0.0 { 1.0 } else { -1.0 };
            (position, index.checked_sub(stated).map_or_else(|| diagonal(index), sign))
        });
        if !self.matrix.load(values, diagonal) {
            return Inertia::Indefinite;
        }
        for (index, &position) in self.tree.position.iter().enumerate().skip(self.variables) {
            self.is_negative[position as usize] = index < stated || hessian.weights[index - stated] >= 0.0;
        }
        let rule = PivotRule {
            threshold: self.threshold,
            may_delay: self.may_delay,
            is_negative: &self.is_negative,
        };
        self.factors.compute(&self.tree, &self.matrix, rule, monitor)
    }

    /// Makes later factorizations more stable and less sparse. Returns whether that was possible.
    pub(crate) fn pivot_more_carefully(&mut self) -> bool {
        if self.factors.is_perturbed() {
            return !std::mem::replace(&mut self.may_delay, true);
        }
        let before = self.threshold;
        self.threshold = (100.0 * before).min(LAST_THRESHOLD);
        self.threshold > 1.5 * before
    }

    /// Overwrites `vector`, of length `n + m`, with the solution for that right-hand side.
    pub(crate) fn solve(&mut self, vector: &mut [f64]) {
        self.solve_once(vector);
        self.write_solution(vector);
    }

    /// As [`solve`](Self::solve), with iterative refinement. Returns the residual of the
    /// equilibrated system, relative to its right-hand side and solution.
    pub(crate) fn solve_refined(&mut self, vector: &mut [f64]) -> f64 {
        self.solve_once(vector);
        let mut best = f64::INFINITY;
        for refinements in 0..=MOST_REFINEMENTS {
            self.matrix.residual(&self.right_side, &self.solution, &mut self.residual);
            let given = max_norm(&self.right_side);
            let size = given + max_norm(&self.solution).min(1e6 * given);
            let error = max_norm(&self.residual) / size.max(f64::MIN_POSITIVE);
            if refinements == 0 || error < best {
                self.write_solution(vector);
            }
            let improves = error < 0.5 * best;
            best = best.min(error);
            if !improves || error < RESIDUAL_TARGETS[refinements.min(1)] {
                break;
            }
            self.factors.solve(&mut self.residual);
            self.solution.iter_mut().zip(&self.residual).for_each(|(x, correction)| *x += correction);
        }
        best
    }

    fn solve_once(&mut self, vector: &[f64]) {
        self.right_side.fill(0.0);
        for (&position, value) in self.tree.position.iter().zip(vector) {
            let scale = self.matrix.scales[position as usize];
            self.right_side[position as usize] = if scale == 0.0 { 0.0 } else { scale * value };
        }
        self.solution.copy_from_slice(&self.right_side);
        self.factors.solve(&mut self.solution);
    }

    fn write_solution(&self, vector: &mut [f64]) {
        for (&position, value) in self.tree.position.iter().zip(vector) {
            *value = self.matrix.scales[position as usize] * self.solution[position as usize];
        }
    }
}
