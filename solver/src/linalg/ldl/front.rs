//! Partial `LDL'` of one dense front, with pivots of order one and two.
//!
//! Columns are brought up to date one at a time as they are tried, and the rest of the front once
//! for each panel of pivots, by a matrix product.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

use super::kernels::{self, PADDING, Panel, round_down, round_up, vectorized};
use super::pivoting::{NEGLIGIBLE, PivotRule, Pivoting};
use super::watch::Watch;
use super::{Inertia, reserve};

/// A pivot that passes this threshold, MA57's default, is taken without a search for a 2×2 one.
const SAFE_PIVOT: f64 = 0.01;
/// A front may delay this many pivots, plus a quarter of its order (tuned on CUTEst).
const FEW_DELAYS: usize = 24;

// On CUTEst's large cases, the time changes little around these sizes.
/// A panel has this share of the front's columns, within these limits.
const PANEL_SHARE: usize = 16;
const PANEL_LIMITS: (usize, usize) = (24, 96);
/// A trailing matrix of a higher order is updated by faer, in blocks of this many columns.
const BLOCK: usize = 192;
/// Threads share the blocks of an update that has more multiplications than this.
const LEAST_SHARED: usize = 10_000_000;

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

/// What the pivots so far have shown.
#[derive(Default)]
pub(super) struct Pivots {
    pub(super) inverses: Vec<Pivot>,
    pub(super) negatives: usize,
    /// Whether an unstable pivot has been taken.
    pub(super) is_perturbed: bool,
}

/// The lower triangle of a square matrix, by padded columns. Its first columns become those of `L`.
pub(super) struct Front<'a> {
    /// The position in the whole matrix of each row.
    pub(super) rows: &'a mut [u32],
    pub(super) stride: usize,
    values: &'a mut [f64],
    /// The columns of `LD` for the current panel, and then the two columns on trial.
    panel: &'a mut [f64],
    panel_start: usize,
    /// The rows before this one are fully summed, so they may be pivots.
    summed: usize,
    pub(super) eliminated: usize,
}

impl<'a> Front<'a> {
    /// A front whose entries are still to be written.
    pub(super) fn new(rows: &'a mut [u32], summed: usize, space: &'a mut Vec<f64>) -> Result<Self, Inertia> {
        let stride = round_up(rows.len());
        let size = stride * (stride + panel_width(stride) + 2) + PADDING;
        if space.len() < size {
            // Zeros come untouched from the system, so the part above the diagonal takes no memory.
            *space = Vec::new();
            reserve(&mut Vec::<f64>::new(), size)?;
            *space = vec![0.0; size];
        }
        let offset = space.as_ptr().align_offset(PADDING * size_of::<f64>()).min(PADDING);
        let (values, panel) = space[offset..].split_at_mut(stride * stride);
        Ok(Self { rows, stride, values, panel, panel_start: 0, summed, eliminated: 0 })
    }

    /// A whole column, of which the part above the diagonal means nothing.
    #[inline(always)]
    pub(super) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[column * self.stride..][..self.stride]
    }

    /// Clears every column, from the start of the vector that holds its diagonal entry.
    pub(super) fn clear(&mut self, watch: &mut Watch<'_>) -> Result<(), Inertia> {
        if self.stride <= 8 * PADDING {
            self.values.fill(0.0);
            return Ok(());
        }
        (0..self.stride).try_for_each(|column| {
            self.column_mut(column)[round_down(column)..].fill(0.0);
            watch.spend(self.stride - column)
        })
    }

    /// Eliminates every stable pivot. The first `delayed` rows have failed before, so they are tried last.
    pub(super) fn eliminate(
        &mut self,
        delayed: usize,
        rule: PivotRule<'_>,
        pivots: &mut Pivots,
        watch: &mut Watch<'_>,
    ) -> Result<(), Inertia> {
        vectorized!(|simd| self.eliminate_with(simd, delayed, rule, pivots, watch))
    }

    #[inline(always)]
    fn eliminate_with<S: Simd>(
        &mut self,
        simd: S,
        delayed: usize,
        rule: PivotRule<'_>,
        pivots: &mut Pivots,
        watch: &mut Watch<'_>,
    ) -> Result<(), Inertia> {
        let (order, width) = (self.rows.len(), panel_width(self.stride));
        let most_delayed = match rule.may_delay {
            _ if self.summed == order => order,
            true => FEW_DELAYS + (order - delayed) / 4,
            false => 0,
        };
        // Failures count since the last pivot, and rejections since the start.
        let (mut column, mut failures, mut rejections) = (delayed, 0, 0);
        while failures < self.summed - self.eliminated {
            let next = self.eliminated;
            if next - self.panel_start >= width {
                self.update_trailing(simd, watch)?;
            }
            if !(next..self.summed).contains(&column) {
                column = next;
            }
            self.update_column(simd, column, 0);
            let is_free = rule.pivoting == Pivoting::Threshold;
            let choice = if is_free { self.choose(simd, column, &rule) } else { Choice::Unstable };
            match choice {
                Choice::Single => self.eliminate_1x1(simd, column, pivots),
                Choice::Pair(partner) => self.eliminate_2x2(column, partner, pivots),
                Choice::Unstable if is_free && rejections.min(self.summed - next - 1) < most_delayed => {
                    rejections += 1
                }
                Choice::Unstable => {
                    // Static pivoting, where more delays would swell the fronts above. Refinement makes up for it.
                    let pivot = &mut self.panel[(next - self.panel_start) * self.stride + column];
                    *pivot = rule.settle(*pivot, self.rows[column] as usize)?;
                    pivots.is_perturbed |= is_free;
                    self.eliminate_1x1(simd, column, pivots);
                }
                Choice::Zero => return Err(Inertia::Singular),
            }
            // A principal submatrix has no more negative eigenvalues than the whole.
            if pivots.negatives > rule.negatives {
                return Err(Inertia::Indefinite);
            }
            failures = if self.eliminated > next { 0 } else { failures + 1 };
            column += 1;
            watch.spend(4 * order)?;
        }
        self.update_trailing(simd, watch)
    }

    /// The threshold test for the first trial column, alone or with the partner that suits it best.
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, column: usize, rule: &PivotRule<'_>) -> Choice {
        let (stride, next, threshold) = (self.stride, self.eliminated, rule.threshold);
        let start = (next - self.panel_start) * stride;
        let first = &mut self.panel[start..start + stride];
        let a = first[column];
        // Including the pivot itself changes none of these tests.
        let most = kernels::largest(simd, &first[round_up(next)..]);
        let rest = first[next..round_up(next)].iter().fold(most, |most, value| most.max(value.abs()));
        if rule.is_zero(rest, self.rows[column] as usize) {
            return Choice::Zero;
        }
        if a.abs() >= SAFE_PIVOT * rest {
            return Choice::Single;
        }
        let fallback = if a.abs() >= threshold * rest { Choice::Single } else { Choice::Unstable };
        let others = (next..self.summed).filter(|&row| row != column && first[row] != 0.0);
        let Some(partner) = others.max_by_key(|&row| first[row].abs().to_bits()) else { return fallback };
        self.update_column(simd, partner, 1);
        let (first, second) = self.panel[start..start + 2 * stride].split_at_mut(stride);
        let (b, c) = (first[partner], second[partner]);
        let determinant = (a * c - b * b).abs();
        let one = largest_except(simd, first, next, [column, partner]);
        let two = largest_except(simd, second, next, [column, partner]);
        let growth = (c.abs() * one + b.abs() * two).max(b.abs() * one + a.abs() * two) / determinant;
        let cancels = determinant < 0.5 * (a * c).abs().max(b * b) || determinant < NEGLIGIBLE * NEGLIGIBLE;
        let is_better = growth * threshold <= 1.0 && growth * a.abs() < rest;
        if is_better && !cancels { Choice::Pair(partner) } else { fallback }
    }

    /// Writes a column, less the current panel's pivots, into one of the two trial columns.
    #[inline(always)]
    fn update_column<S: Simd>(&mut self, simd: S, column: usize, trial: usize) {
        let (stride, next) = (self.stride, self.eliminated);
        let (scaled, trials) = self.panel.split_at_mut((next - self.panel_start) * stride);
        let (target, top) = (&mut trials[trial * stride..][..stride], round_down(column));
        kernels::set_scaled(simd, &mut target[top..], 1.0, &self.values[column * stride + top..]);
        (next..column).for_each(|row| target[row] = self.values[row * stride + column]);
        let panel = Panel { lower: &self.values[self.panel_start * stride..next * stride], scaled, stride };
        panel.subtract_from::<S, 1>(simd, target, next, column);
    }

    /// Subtracts the panel's pivots from the rest of the front, and starts a new panel.
    #[inline(always)]
    fn update_trailing<S: Simd>(&mut self, simd: S, watch: &mut Watch<'_>) -> Result<(), Inertia> {
        let (order, stride, next) = (self.rows.len(), self.stride, self.eliminated);
        let first = std::mem::replace(&mut self.panel_start, next);
        let (done, trailing) = self.values.split_at_mut(next * stride);
        let panel =
            Panel { lower: &done[first * stride..], scaled: &self.panel[..(next - first) * stride], stride };
        if order - next > BLOCK {
            return update_in_blocks(panel, &mut trailing[..(order - next) * stride], next, watch);
        }
        for column in next..round_up(next).min(order) {
            panel.subtract_from::<S, 1>(simd, &mut trailing[(column - next) * stride..], column, column);
        }
        for column in (round_up(next)..order).step_by(PADDING) {
            panel.subtract_from::<S, PADDING>(
                simd,
                &mut trailing[(column - next) * stride..],
                column,
                column,
            );
        }
        Ok(())
    }

    /// Moves row and column `from` to the earlier place `to`, whose own column is about to be
    /// overwritten, and moves those of `to` the other way.
    fn exchange(&mut self, to: usize, from: usize) {
        let stride = self.stride;
        self.rows.swap(to, from);
        (0..self.eliminated - self.panel_start + 2)
            .for_each(|column| self.panel.swap(column * stride + to, column * stride + from));
        (0..to).for_each(|column| self.values.swap(column * stride + to, column * stride + from));
        self.values[from * stride + from] = self.values[to * stride + to];
        (to + 1..from).for_each(|row| self.values[row * stride + from] = self.values[to * stride + row]);
        self.values.copy_within(to * stride + from + 1..(to + 1) * stride, from * stride + from + 1);
    }

    #[inline(always)]
    fn eliminate_1x1<S: Simd>(&mut self, simd: S, column: usize, pivots: &mut Pivots) {
        let (stride, next) = (self.stride, self.eliminated);
        if column != next {
            self.exchange(next, column);
        }
        let (source, top) = (&self.panel[(next - self.panel_start) * stride..][..stride], round_down(next));
        let inverse = 1.0 / source[next];
        kernels::set_scaled(simd, &mut self.values[next * stride + top..], inverse, &source[top..]);
        pivots.inverses.push(Pivot { diagonal: inverse, coupling: 0.0 });
        pivots.negatives += usize::from(inverse < 0.0);
        self.eliminated += 1;
    }

    #[inline(always)]
    fn eliminate_2x2(&mut self, column: usize, partner: usize, pivots: &mut Pivots) {
        let (stride, next) = (self.stride, self.eliminated);
        for (to, from) in [(next, column), (next + 1, if partner == next { column } else { partner })] {
            if to != from {
                self.exchange(to, from);
            }
        }
        let (first, second) = self.panel[(next - self.panel_start) * stride..][..2 * stride].split_at(stride);
        let (a, b, c) = (first[next], first[next + 1], second[next + 1]);
        let determinant = a * c - b * b;
        let (p, q, r) = (c / determinant, -b / determinant, a / determinant);
        let (left, right) = self.values[next * stride..][..2 * stride].split_at_mut(stride);
        left[next + 1] = 0.0;
        for row in next + 2..stride {
            left[row] = p * first[row] + q * second[row];
            right[row] = q * first[row] + r * second[row];
        }
        pivots.inverses.extend([Pivot { diagonal: p, coupling: q }, Pivot { diagonal: r, coupling: 0.0 }]);
        pivots.negatives += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
        self.eliminated += 2;
    }
}

fn panel_width(order: usize) -> usize {
    (order / PANEL_SHARE).clamp(PANEL_LIMITS.0, PANEL_LIMITS.1)
}

/// Subtracts a panel from the columns from `first` on. The blocks are the same at any number of threads.
fn update_in_blocks(
    panel: Panel<'_>,
    trailing: &mut [f64],
    first: usize,
    watch: &mut Watch<'_>,
) -> Result<(), Inertia> {
    let Panel { lower, scaled, stride } = panel;
    let [lower, scaled] =
        [lower, scaled].map(|values| MatRef::from_column_major_slice(values, stride, values.len() / stride));
    let threads = if trailing.len() / 2 * lower.ncols() > LEAST_SHARED { watch.threads } else { 1 };
    let blocks = trailing.chunks_mut(BLOCK * stride).zip((first..).step_by(BLOCK));
    watch.share(&mut vec![(); threads.min(blocks.size_hint().0)], blocks, |(), (block, first), watch| {
        let width = block.len() / stride;
        let block = MatMut::from_column_major_slice_mut(block, stride, width);
        let (square, below) = block.subrows_mut(first, stride - first).split_at_row_mut(width);
        let (beside, lower) = lower.subrows(first, stride - first).split_at_row(width);
        let weights = scaled.subrows(first, width).transpose();
        let (triangle, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(square, triangle, Accum::Add, beside, full, weights, full, -1.0, Par::Seq);
        matmul(below, Accum::Add, lower, weights, -1.0, Par::Seq);
        watch.spend(4 * width * (stride - first))
    })
}

/// The largest magnitude in a trial column from `start` on, leaving out two rows.
#[inline(always)]
fn largest_except<S: Simd>(simd: S, values: &mut [f64], start: usize, rows: [usize; 2]) -> f64 {
    values[round_down(start)..start].fill(0.0);
    let kept = rows.map(|row| std::mem::take(&mut values[row]));
    let most = kernels::largest(simd, &values[round_down(start)..]);
    (values[rows[0]], values[rows[1]]) = (kept[0], kept[1]);
    most
}
