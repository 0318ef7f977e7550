//! Partial `LDL'` of one dense front, with pivots of order one and two.
//!
//! Columns are brought up to date one at a time as they are tried, and the rest of the front once
//! for each panel of pivots, by a matrix product.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// The pivots between two matrix products. It and `SMALL_PRODUCT` were timed on CUTEst's large cases.
const PANEL: usize = 40;
/// A pivot that passes this threshold, MA57's default, is taken without a search for a 2×2 one.
const SAFE_PIVOT: f64 = 0.01;
/// In an equilibrated matrix, a column below this is zero.
const NEGLIGIBLE: f64 = 1e-30;
/// A front may delay this many pivots, plus a quarter of its order (tuned on CUTEst).
const FEW_DELAYS: usize = 24;
/// The least size of a static pivot: about the root of the unit roundoff (Duff and Pralet, 2007).
const STATIC_PIVOT: f64 = 1e-8;
/// Below this many multiplications, a plain loop beats a call to faer.
const SMALL_PRODUCT: usize = 1500;

/// A row of `D⁻¹`: its diagonal entry, and the entry that couples it to the next row.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub(super) diagonal: f64,
    pub(super) coupling: f64,
}

enum Choice {
    Single,
    Pair(usize),
    Unstable,
    Zero,
}

/// Why [`Front::eliminate_panel`] returned.
#[derive(PartialEq)]
pub(super) enum Progress {
    More,
    Finished,
    Singular,
}

/// When a pivot is good enough.
#[derive(Clone, Copy)]
pub(super) struct PivotRule<'a> {
    /// A pivot may be this much smaller than the rest of its column.
    pub(super) threshold: f64,
    pub(super) may_delay: bool,
    /// For each row of the whole matrix, whether its pivot is expected to be negative.
    pub(super) is_negative: &'a [bool],
}

/// The lower triangle of a square matrix, by columns. Its first columns become those of `L`.
#[derive(Default)]
pub(super) struct Front {
    /// The position in the whole matrix of each row.
    pub(super) rows: Vec<u32>,
    values: Vec<f64>,
    /// The columns of `LD` for the current panel, and then the columns on trial.
    panel: Vec<f64>,
    panel_start: usize,
    /// The rows before this one are fully summed, so they may be pivots.
    summed: usize,
    pub(super) eliminated: usize,
    pub(super) negatives: usize,
    /// Whether an unstable pivot has been forced.
    pub(super) is_perturbed: bool,
    candidate: usize,
    /// The most pivots that may be left to the parent, and how often a candidate has failed.
    most_delayed: usize,
    rejections: usize,
}

impl Front {
    /// Starts a matrix of zeros on the current `rows`.
    pub(super) fn reset(&mut self, summed: usize, delayed: usize, may_delay: bool) {
        let order = self.rows.len();
        if self.values.len() < order * order {
            self.values = vec![0.0; order * order];
            self.panel = vec![0.0; order * (PANEL + 2)];
        } else if order < 32 {
            self.values[..order * order].fill(0.0);
        } else {
            (0..order).for_each(|column| self.column_mut(column)[column..].fill(0.0));
        }
        (self.summed, self.candidate) = (summed, delayed);
        (self.eliminated, self.negatives, self.rejections) = (0, 0, 0);
        self.most_delayed = match may_delay {
            _ if summed == order => order,
            true => FEW_DELAYS + (order - delayed) / 4,
            false => 0,
        };
    }

    /// A whole column, of which the part above the diagonal means nothing.
    #[inline]
    pub(super) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        let order = self.rows.len();
        &mut self.values[column * order..(column + 1) * order]
    }

    /// Eliminates up to a panel of stable pivots, and updates the rest of the front.
    pub(super) fn eliminate_panel(&mut self, rule: PivotRule<'_>, pivots: &mut Vec<Pivot>) -> Progress {
        self.panel_start = self.eliminated;
        let mut failures = 0;
        while failures < self.summed - self.eliminated {
            if self.eliminated - self.panel_start >= PANEL {
                self.update_trailing();
                return Progress::More;
            }
            if !(self.eliminated..self.summed).contains(&self.candidate) {
                self.candidate = self.eliminated;
            }
            let (column, before) = (self.candidate, self.eliminated);
            match self.choose(column, rule.threshold) {
                Choice::Single => self.eliminate_1x1(column, pivots),
                Choice::Pair(partner) => self.eliminate_2x2(column, partner, pivots),
                Choice::Unstable if self.rejections.min(self.summed - before - 1) >= self.most_delayed => {
                    self.perturb(column, rule.is_negative[self.rows[column] as usize]);
                    self.eliminate_1x1(column, pivots);
                }
                Choice::Unstable => self.rejections += 1,
                Choice::Zero => return Progress::Singular,
            }
            failures = if self.eliminated > before { 0 } else { failures + 1 };
            self.candidate += 1;
        }
        self.update_trailing();
        Progress::Finished
    }

    fn choose(&mut self, column: usize, threshold: f64) -> Choice {
        let (order, next) = (self.rows.len(), self.eliminated);
        self.update_column(column, 0);
        let start = (next - self.panel_start) * order;
        let first = &self.panel[start..start + order];
        let (a, rest) = (first[column], largest_except(first, next, column, column));
        if a.abs() <= NEGLIGIBLE && rest <= NEGLIGIBLE {
            return Choice::Zero;
        }
        if a.abs() >= SAFE_PIVOT * rest {
            return Choice::Single;
        }
        let fallback = if a.abs() >= threshold * rest { Choice::Single } else { Choice::Unstable };
        let others = (next..self.summed).filter(|&row| row != column && first[row] != 0.0);
        let Some(partner) = others.max_by(|&i, &j| first[i].abs().total_cmp(&first[j].abs())) else {
            return fallback;
        };
        self.update_column(partner, 1);
        let (first, second) = self.panel[start..start + 2 * order].split_at(order);
        let (b, c) = (first[partner], second[partner]);
        let determinant = (a * c - b * b).abs();
        let [one, two] = [first, second].map(|values| largest_except(values, next, column, partner));
        let growth = (c.abs() * one + b.abs() * two).max(b.abs() * one + a.abs() * two) / determinant;
        let cancels = determinant < 0.5 * (a * c).abs().max(b * b) || determinant < NEGLIGIBLE * NEGLIGIBLE;
        let is_better = growth * threshold <= 1.0 && growth * a.abs() < rest;
        if is_better && !cancels { Choice::Pair(partner) } else { fallback }
    }

    /// Static pivoting (Duff and Pralet, 2007), where more delays would swell the fronts above.
    /// Iterative refinement makes up for it.
    fn perturb(&mut self, column: usize, is_negative: bool) {
        let pivot = &mut self.panel[(self.eliminated - self.panel_start) * self.rows.len() + column];
        if pivot.abs() < STATIC_PIVOT {
            *pivot = if is_negative { -STATIC_PIVOT } else { STATIC_PIVOT };
        }
        self.is_perturbed = true;
    }

    /// Writes a column, less the current panel's pivots, into one of the two trial columns.
    fn update_column(&mut self, column: usize, trial: usize) {
        let (order, next) = (self.rows.len(), self.eliminated);
        let width = next - self.panel_start;
        let (panel, trials) = self.panel.split_at_mut(width * order);
        let target = &mut trials[trial * order..(trial + 1) * order];
        (next..column).for_each(|row| target[row] = self.values[row * order + column]);
        target[column..].copy_from_slice(&self.values[column * order + column..(column + 1) * order]);
        let factor = &self.values[self.panel_start * order..next * order];
        subtract_panel(&mut target[next..], factor, panel, order, column);
    }

    fn update_trailing(&mut self) {
        let (order, next) = (self.rows.len(), self.eliminated);
        let (width, rest) = (next - self.panel_start, order - next);
        let (done, trailing) = self.values[..order * order].split_at_mut(next * order);
        let (factor, panel) = (&done[self.panel_start * order..], &self.panel[..width * order]);
        if width * rest * rest < 2 * SMALL_PRODUCT {
            for (column, target) in (next..order).zip(trailing.chunks_exact_mut(order)) {
                subtract_panel(&mut target[column..], factor, panel, order, column);
            }
            return;
        }
        let below = |values| MatRef::from_column_major_slice(values, order, width).subrows(next, rest);
        triangular::matmul(
            MatMut::from_column_major_slice_mut(trailing, order, rest).subrows_mut(next, rest),
            BlockStructure::TriangularLower,
            Accum::Add,
            below(factor),
            BlockStructure::Rectangular,
            below(panel).transpose(),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
    }

    /// Moves row and column `from` to the earlier place `to`, whose own column is about to be
    /// overwritten, and moves those of `to` the other way.
    fn exchange(&mut self, to: usize, from: usize) {
        if to == from {
            return;
        }
        let order = self.rows.len();
        self.rows.swap(to, from);
        let panel_width = self.eliminated - self.panel_start + 2;
        self.panel.chunks_exact_mut(order).take(panel_width).for_each(|column| column.swap(to, from));
        self.values.chunks_exact_mut(order).take(to).for_each(|column| column.swap(to, from));
        self.values[from * order + from] = self.values[to * order + to];
        (to + 1..from).for_each(|row| self.values[row * order + from] = self.values[to * order + row]);
        self.values.copy_within(to * order + from + 1..(to + 1) * order, from * order + from + 1);
    }

    fn eliminate_1x1(&mut self, column: usize, pivots: &mut Vec<Pivot>) {
        let (order, next) = (self.rows.len(), self.eliminated);
        self.exchange(next, column);
        let source = &self.panel[(next - self.panel_start) * order..][next..order];
        let inverse = 1.0 / source[0];
        let target = &mut self.values[next * order + next..(next + 1) * order];
        target.iter_mut().zip(source).for_each(|(entry, value)| *entry = value * inverse);
        pivots.push(Pivot { diagonal: inverse, coupling: 0.0 });
        self.negatives += usize::from(inverse < 0.0);
        self.eliminated += 1;
    }

    fn eliminate_2x2(&mut self, column: usize, partner: usize, pivots: &mut Vec<Pivot>) {
        let (order, next) = (self.rows.len(), self.eliminated);
        self.exchange(next, column);
        self.exchange(next + 1, if partner == next { column } else { partner });
        let (first, second) = self.panel[(next - self.panel_start) * order..].split_at(order);
        let (a, b, c) = (first[next], first[next + 1], second[next + 1]);
        let determinant = a * c - b * b;
        let (p, q, r) = (c / determinant, -b / determinant, a / determinant);
        let (left, right) = self.values[next * order..].split_at_mut(order);
        left[next + 1] = 0.0;
        for row in next + 2..order {
            left[row] = p * first[row] + q * second[row];
            right[row] = q * first[row] + r * second[row];
        }
        pivots.extend([Pivot { diagonal: p, coupling: q }, Pivot { diagonal: r, coupling: 0.0 }]);
        self.negatives += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
        self.eliminated += 2;
    }
}

/// Takes the last rows of `factor` times row `row` of `panel` from `target`.
#[inline]
fn subtract_panel(target: &mut [f64], factor: &[f64], panel: &[f64], order: usize, row: usize) {
    let (height, first) = (target.len(), order - target.len());
    if factor.len() < SMALL_PRODUCT {
        let mut start = 0;
        while start < factor.len() {
            let weight = panel[start + row];
            if weight != 0.0 {
                let column = &factor[start + first..start + order];
                target.iter_mut().zip(column).for_each(|(entry, value)| *entry -= weight * value);
            }
            start += order;
        }
        return;
    }
    let width = factor.len() / order;
    matmul(
        MatMut::from_column_major_slice_mut(target, height, 1),
        Accum::Add,
        MatRef::from_column_major_slice(factor, order, width).subrows(first, height),
        MatRef::from_column_major_slice(panel, order, width).subrows(row, 1).transpose(),
        -1.0,
        Par::Seq,
    );
}

/// The largest magnitude from `start` on, leaving out two rows.
#[inline]
fn largest_except(values: &[f64], start: usize, one: usize, other: usize) -> f64 {
    let (low, high) = (one.min(other), one.max(other));
    let larger = |most: f64, value: &f64| if value.abs() > most { value.abs() } else { most };
    let (chunks, tail) = values[high + 1..].as_chunks::<4>();
    let lanes =
        chunks.iter().fold([0.0; 4], |most, chunk| std::array::from_fn(|i| larger(most[i], &chunk[i])));
    let parts = [&values[start..low], &values[(low + 1).min(high)..high], tail, &lanes];
    parts.iter().fold(0.0, |most, part| part.iter().fold(most, larger))
}
