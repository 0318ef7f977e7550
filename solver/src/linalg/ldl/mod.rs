//! Factorizations of `[H + D₁, J'; J, D₂]`, where `H` is a [`Hessian`] and `D₁`, `D₂` are diagonal.
//!
//! The method is `LDL'`: column by column where the factor is very sparse, and multifrontal (Duff and
//! Reid, 1983) above that. `docs/linear-algebra.md` describes the choices of order and of pivots.
//!
//! | stage | modules |
//! | --- | --- |
//! | [`analysis`], once for a pattern | [`graph`], [`ordering`], [`tree`] |
//! | factorization and solves | [`matrix`], [`simplicial`], [`multifrontal`], [`front`], [`kernels`], [`pivoting`] |
//! | threads and interruption | [`watch`] |

mod analysis;
mod front;
mod graph;
mod kernels;
mod matrix;
mod multifrontal;
mod ordering;
mod pivoting;
mod simplicial;
#[cfg(test)]
mod tests;
mod tree;
mod watch;

use std::rc::Rc;
use std::sync::Arc;

use sifopt_eval::{Hessian, Pattern, memory};

use super::Monitor;
use super::stopwatch::Stopwatches;
use super::vector::{add_scaled, max_norm};
use analysis::Analysis;
use matrix::Matrix;
use multifrontal::Input;
use pivoting::{PivotRule, Pivoting};
use watch::Watch;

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

/// The pivot threshold starts at Ipopt's value for MUMPS, and inaccurate solves raise it to MA57's default.
const FIRST_THRESHOLD: f64 = 1e-6;
const LAST_THRESHOLD: f64 = 1e-2;
/// A factorization with more operations delays no pivot until a solve proves inaccurate (tuned on CUTEst).
const COSTLY_FLOPS: f64 = 5e7;
/// Below this order, stable pivots cost too little time to do without.
const SMALL_ORDER: usize = 1000;
/// Iterative refinement starts above the first relative residual and stops below the second (tuned on CUTEst).
const RESIDUAL_TARGETS: [f64; 2] = [1e-14, 1e-11];
const MOST_REFINEMENTS: usize = 6;
/// In the relative residual, a solution counts as at most this many times the right-hand side, as in Ipopt.
const LARGEST_SOLUTION: f64 = 1e6;

/// The analysis of one sparsity pattern, and the latest factors.
///
/// A clone shares the analysis and has no factors yet.
pub(crate) struct Factorization {
    variables: usize,
    constraints: usize,
    analysis: Arc<Analysis>,
    is_quasi_definite: bool,
    threshold: f64,
    may_delay: bool,
    /// Whether delays have proved too costly to try again.
    delays_swell: bool,
    /// Whether the simplicial columns must move into fronts, where their pivots can be chosen.
    needs_fronts: bool,
    numbers: Numbers,
    stopwatches: Rc<Stopwatches>,
}

/// Everything that depends on the values. Vectors are in the order of elimination.
#[derive(Default)]
struct Numbers {
    matrix: Matrix,
    simplicial: simplicial::Factors,
    fronts: multifrontal::Factors,
    is_complete: bool,
    is_negative: Vec<bool>,
    /// The entries of the rows that stand for rank-one terms.
    terms: Vec<f64>,
    right_side: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

impl Clone for Factorization {
    fn clone(&self) -> Self {
        Self {
            analysis: self.analysis.clone(),
            numbers: Numbers::default(),
            stopwatches: self.stopwatches.clone(),
            ..*self
        }
    }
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
        let count = hessian.rows.len() + jacobian.map_or(0, Pattern::nonzeros) + hessian.outer.nonzeros();
        let mut entries = Vec::new();
        reserve(&mut entries, count).or(Err(TooLarge))?;
        entries.extend(hessian.rows.iter().copied().zip(hessian.columns.iter().copied()));
        let mut append = |pattern: &Pattern, first: usize| {
            pattern.entries().for_each(|(row, column)| entries.push((row + first as u32, column)));
        };
        jacobian.into_iter().for_each(|pattern| append(pattern, variables));
        append(&hessian.outer, variables + constraints);
        let analysis = Analysis::new((order, variables), entries, most_flops, monitor)?;
        Ok(Self {
            variables,
            constraints,
            is_quasi_definite: false,
            threshold: FIRST_THRESHOLD,
            may_delay: analysis.tree.flops < COSTLY_FLOPS,
            delays_swell: false,
            needs_fronts: false,
            analysis: Arc::new(analysis),
            numbers: Numbers::default(),
            stopwatches: monitor.stopwatches(),
        })
    }

    /// The typical nanoseconds of one factorization and its solves, for choices that must not
    /// depend on a clock.
    pub(crate) fn work(&self) -> f64 {
        let tree = &self.analysis.tree;
        tree.nanoseconds + 3.0 * self.solve_work()
    }

    /// The same for a dense matrix of this order.
    pub(crate) fn dense_work(order: usize) -> f64 {
        0.05 * (order as f64).powi(3) / 3.0
    }

    /// The same for one solve with the factors.
    pub(crate) fn solve_work(&self) -> f64 {
        0.7 * self.analysis.tree.entries as f64 + 9.0 * self.analysis.tree.position.len() as f64
    }

    /// Promises that `H + D₁` is positive definite and `D₂` negative definite, up to rounding. Pivots
    /// then keep their order, and one of the wrong sign is replaced, so the inertia is always right.
    pub(crate) fn set_quasi_definite(&mut self, is_quasi_definite: bool) {
        self.is_quasi_definite = is_quasi_definite;
    }

    /// Factorizes, stopping as soon as the inertia is known to be wrong.
    ///
    /// `diagonal(i)` is asked for the `n` variables and then the `m` constraints. An infinite entry
    /// removes its row and column, and that unknown is zero in every solution.
    pub(crate) fn factorize(
        &mut self,
        hessian: &Hessian,
        jacobian: &[f64],
        diagonal: &(impl Fn(usize) -> f64 + ?Sized),
        monitor: &mut dyn Monitor,
    ) -> Inertia {
        if monitor.should_stop() {
            return Inertia::Abandoned;
        }
        monitor.count_factorization(self.work());
        loop {
            if std::mem::take(&mut self.needs_fronts) {
                self.numbers = Numbers::default();
                let Ok(analysis) = self.analysis.in_fronts(monitor) else { return Inertia::Abandoned };
                self.analysis = Arc::new(analysis);
            }
            let inertia = self.stopwatches.clone().factorization.time(|| {
                self.load(hessian, jacobian, diagonal);
                self.compute(monitor).err().unwrap_or(Inertia::Definite)
            });
            self.numbers.is_complete = inertia == Inertia::Definite;
            if inertia == Inertia::Abandoned && self.may_delay && self.numbers.fronts.is_swollen() {
                (self.may_delay, self.delays_swell) = (false, true);
                continue;
            }
            // Unstable pivots are left to refinement, which callers without constraints do not act on.
            // They can also feign a singular matrix, so that verdict is checked with stable ones.
            self.needs_fronts = self.numbers.simplicial.is_unstable
                && inertia != Inertia::Abandoned
                && (inertia == Inertia::Singular
                    || self.constraints == 0
                    || self.variables + self.constraints < SMALL_ORDER);
            if !self.needs_fronts {
                return inertia;
            }
        }
    }

    fn load(&mut self, hessian: &Hessian, jacobian: &[f64], diagonal: &(impl Fn(usize) -> f64 + ?Sized)) {
        let (Numbers { matrix, is_negative, terms, .. }, position) =
            (&mut self.numbers, &self.analysis.tree.position);
        let stated = self.variables + self.constraints;
        terms.clear();
        for (term, weight) in hessian.weights.iter().enumerate() {
            let root = weight.abs().sqrt();
            terms.extend(hessian.outer_values[hessian.outer.range(term)].iter().map(|u| root * u));
        }
        let sign = |term: usize| if hessian.weights[term] < 0.0 { 1.0 } else { -1.0 };
        let added = |(index, &position)| {
            (position, if index < stated { diagonal(index) } else { sign(index - stated) })
        };
        matrix.load(
            &self.analysis.layout,
            [&hessian.values, jacobian, terms],
            position.iter().enumerate().map(added),
        );
        is_negative.resize(position.len(), false);
        for (index, &position) in position.iter().enumerate().skip(self.variables) {
            is_negative[position as usize] = if index < stated {
                !matrix.is_removed(position as usize)
            } else {
                sign(index - stated) < 0.0
            };
        }
    }

    fn compute(&mut self, monitor: &mut dyn Monitor) -> Result<(), Inertia> {
        let (Numbers { matrix, simplicial, fronts, is_negative, solution: work, .. }, analysis) =
            (&mut self.numbers, &*self.analysis);
        let negatives = is_negative.iter().filter(|&&is_negative| is_negative).count();
        let pivoting = match negatives {
            _ if self.is_quasi_definite => Pivoting::QuasiDefinite,
            0 => Pivoting::Cholesky,
            _ => Pivoting::Threshold,
        };
        work.resize(is_negative.len(), 0.0);
        simplicial.is_unstable = false;
        // Cholesky's test of a pivot does not depend on the scaling.
        if pivoting != Pivoting::Cholesky && !matrix.equilibrate(&analysis.layout, work) {
            return Err(Inertia::Indefinite);
        }
        let threads = if analysis.tree.nanoseconds < tree::LEAST_SHARED { 1 } else { monitor.threads() };
        let mut should_stop = || monitor.should_stop();
        let watch = &mut Watch::new(&mut should_stop, threads);
        let mut rule = PivotRule {
            pivoting,
            threshold: self.threshold,
            may_delay: self.may_delay,
            is_negative,
            matrix,
            negatives,
        };
        simplicial.compute((&analysis.layout, &analysis.simplicial), matrix, rule, work, watch)?;
        rule.negatives = negatives.checked_sub(simplicial.negatives).ok_or(Inertia::Indefinite)?;
        match fronts.compute(Input { analysis, matrix, simplicial, rule }, watch)?.cmp(&rule.negatives) {
            std::cmp::Ordering::Less => Err(Inertia::Singular),
            std::cmp::Ordering::Equal => Ok(()),
            std::cmp::Ordering::Greater => Err(Inertia::Indefinite),
        }
    }

    /// Makes later factorizations more stable and less sparse. Returns whether that was possible.
    pub(crate) fn pivot_more_carefully(&mut self) -> bool {
        if self.is_quasi_definite {
            return false;
        }
        if self.numbers.simplicial.is_unstable {
            self.needs_fronts = true;
            return true;
        }
        if self.numbers.fronts.is_perturbed() {
            return !self.delays_swell && !std::mem::replace(&mut self.may_delay, true);
        }
        let before = self.threshold;
        self.threshold = (100.0 * before).min(LAST_THRESHOLD);
        self.threshold > 1.5 * before
    }

    /// Overwrites `vector`, of length `n + m`, with the solution for that right-hand side.
    pub(crate) fn solve(&mut self, vector: &mut [f64]) {
        self.stopwatches.substitution.time(|| self.numbers.solve(&self.analysis, vector, false));
    }

    /// As [`solve`](Self::solve), with iterative refinement. Returns the residual of the
    /// equilibrated system, relative to its right-hand side and solution.
    pub(crate) fn solve_refined(&mut self, vector: &mut [f64]) -> f64 {
        self.stopwatches.substitution.time(|| self.numbers.solve(&self.analysis, vector, true))
    }
}

impl Numbers {
    /// Returns the relative residual if it `refines`, and otherwise infinity.
    fn solve(&mut self, analysis: &Analysis, vector: &mut [f64], refines: bool) -> f64 {
        let Self { matrix, simplicial, fronts, right_side, solution, residual, .. } = self;
        let (position, mut best) = (&analysis.tree.position[..], f64::INFINITY);
        if !self.is_complete {
            vector.fill(f64::NAN);
            return best;
        }
        let mut substitute = |x: &mut [f64]| {
            simplicial.solve_forward(&analysis.simplicial, x);
            fronts.solve(x);
            simplicial.solve_backward(&analysis.simplicial, x);
        };
        matrix.scale_right_side(position, vector, solution);
        if !refines {
            substitute(solution);
            matrix.unscale_solution(position, solution, vector);
            return best;
        }
        right_side.clone_from(solution);
        residual.resize(solution.len(), 0.0);
        substitute(solution);
        let given = max_norm(right_side);
        for refinements in 0..=MOST_REFINEMENTS {
            matrix.residual(&analysis.layout, right_side, solution, residual);
            let size = given + max_norm(solution).min(LARGEST_SOLUTION * given);
            let error = max_norm(residual) / size.max(f64::MIN_POSITIVE);
            if refinements == 0 || error < best {
                matrix.unscale_solution(position, solution, vector);
            }
            let improves = error < 0.5 * best;
            best = best.min(error);
            if !improves || error < RESIDUAL_TARGETS[refinements.min(1)] {
                break;
            }
            substitute(residual);
            add_scaled(solution, 1.0, residual);
        }
        best
    }
}

/// Makes room for `more` elements, unless memory is short. A vector that grows does so by a quarter.
#[inline]
fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<(), Inertia> {
    if values.capacity() - values.len() >= more {
        return Ok(());
    }
    let more = more.max(values.len() / 4);
    let fits = memory::fits((more * size_of::<T>()) as u64) && values.try_reserve_exact(more).is_ok();
    fits.then_some(()).ok_or(Inertia::Abandoned)
}
