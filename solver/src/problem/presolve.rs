//! Removes the variables and rows of a quadratic program that need no iteration, and puts them back
//! in a solution (Andersen and Andersen, "Presolving in linear programming", 1995).
//!
//! No reduction changes a coefficient: each one fixes a variable, tightens a bound or drops a row.

use std::sync::Arc;

use sifopt_eval::Hessian;

use super::QuadraticProgram;
use crate::Pattern;
use crate::linalg::vector::clamp;

/// A pass costs one product with the matrix, and the later ones find little.
const MOST_PASSES: usize = 10;
/// Sums that differ by this much, relative to their terms, are taken to be equal.
const ROUNDING: f64 = 1e-13;
/// In place of an index.
const NONE: u32 = u32::MAX;

/// A dropped row whose multiplier need not be zero.
enum Reduction {
    /// The row is `factor` times a variable or another row, `target`, to which it gave those of its
    /// lower and upper bounds that `is_tighter` marks.
    Merged { row: usize, target: usize, factor: f64, is_tighter: [bool; 2] },
    /// The row holds only with each variable at a bound. Its multiplier has this sign.
    Forcing { row: usize, sign: f64 },
}

/// What was removed from a program. Variables and rows are numbered together, as its bounds are.
pub(crate) struct Presolve {
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The variables and then the rows that are left.
    kept: Vec<usize>,
    /// For each variable, the forcing row that fixed it.
    forced_by: Vec<u32>,
    reductions: Vec<Reduction>,
    /// A row that cannot hold, and the sign of its multiplier in the proof of that.
    conflict: Option<(usize, f64)>,
}

impl Presolve {
    /// Returns the smaller program too. It stops early at a row that cannot come within `tolerance`.
    pub(crate) fn new(qp: &QuadraticProgram, tolerance: f64) -> (Self, QuadraticProgram) {
        let (n, m) = qp.size();
        let (lower, upper, forced_by) = (qp.lower.clone(), qp.upper.clone(), vec![NONE; n]);
        let mut this =
            Self { lower, upper, kept: Vec::new(), forced_by, reductions: Vec::new(), conflict: None };
        let mut rows: Vec<usize> = (0..m).collect();
        for pass in 0..MOST_PASSES {
            let before = rows.len();
            rows.retain(|&row| this.conflict.is_some() || !this.reduce_row(qp, row, tolerance));
            if pass == 0 && this.conflict.is_none() {
                this.merge_parallel_rows(qp, &mut rows);
            }
            if this.conflict.is_some() || this.fix_dominated_variables(qp, &rows) + before == rows.len() {
                break;
            }
        }
        this.kept = (0..n).filter(|&j| !this.is_fixed(j)).chain(rows.iter().map(|row| n + row)).collect();
        let reduced = this.reduced(qp, &rows);
        (this, reduced)
    }

    fn is_fixed(&self, variable: usize) -> bool {
        self.lower[variable] >= self.upper[variable]
    }

    /// The nonzero entries of a row in the variables that are not fixed.
    fn entries(&self, qp: &QuadraticProgram, row: usize) -> impl Iterator<Item = (usize, f64)> {
        qp.row(row).filter(|&(column, value)| value != 0.0 && !self.is_fixed(column))
    }

    /// The bounds of a row, less what the fixed variables add to it.
    fn range(&self, qp: &QuadraticProgram, row: usize) -> [f64; 2] {
        let fixed = qp.row(row).filter(|&(column, _)| self.is_fixed(column));
        let sum: f64 = fixed.map(|(column, value)| value * self.lower[column]).sum();
        [&self.lower, &self.upper].map(|bounds| bounds[qp.size().0 + row] - sum)
    }

    /// Compares a row's bounds with the values that it can take. Returns whether it can be dropped.
    fn reduce_row(&mut self, qp: &QuadraticProgram, row: usize, tolerance: f64) -> bool {
        let (index, mut least, mut most, mut count, mut last) = (qp.size().0 + row, 0.0, 0.0, 0, (0, 0.0));
        for (column, value) in qp.row(row).filter(|&(_, value)| value != 0.0) {
            let (low, high) = (value * self.lower[column], value * self.upper[column]);
            (least, most) = if value > 0.0 { (least + low, most + high) } else { (least + high, most + low) };
            if !self.is_fixed(column) {
                (count, last) = (count + 1, (column, value));
            }
        }
        let (lower, upper) = (self.lower[index], self.upper[index]);
        if count == 0 && least - upper <= tolerance && lower - most <= tolerance {
            return true;
        }
        for (excess, bound, sign) in [(least - upper, upper, 1.0), (lower - most, lower, -1.0)] {
            if excess > tolerance {
                self.conflict = Some((row, sign));
                return false;
            }
            if bound.is_finite() && excess >= -ROUNDING * bound.abs() {
                for (column, value) in qp.row(row) {
                    if value != 0.0 && !self.is_fixed(column) {
                        self.fix(
                            column,
                            if sign * value > 0.0 { self.lower[column] } else { self.upper[column] },
                        );
                        self.forced_by[column] = row as u32;
                    }
                }
                self.reductions.push(Reduction::Forcing { row, sign });
                return true;
            }
        }
        if count == 1 {
            self.merge(row, self.range(qp, row), last.0, last.1);
            return true;
        }
        // A bound that the variables' own bounds imply is no constraint.
        self.lower[index] = if least >= lower { f64::NEG_INFINITY } else { lower };
        self.upper[index] = if most <= upper { f64::INFINITY } else { upper };
        least >= lower && most <= upper
    }

    fn fix(&mut self, variable: usize, value: f64) {
        (self.lower[variable], self.upper[variable]) = (value, value);
    }

    /// Restricts `factor` times `target` to `range`, in place of `row`.
    fn merge(&mut self, row: usize, range: [f64; 2], target: usize, factor: f64) {
        let [low, high] = if factor > 0.0 { range } else { [range[1], range[0]] }.map(|bound| bound / factor);
        let (lower, upper) = (self.lower[target], self.upper[target]);
        let (new_lower, new_upper) = (clamp(low, lower, upper), clamp(high, lower, upper));
        let is_point = new_upper - new_lower < ROUNDING * new_lower.abs().min(new_upper.abs());
        (self.lower[target], self.upper[target]) = (new_lower, if is_point { new_lower } else { new_upper });
        self.reductions.push(Reduction::Merged {
            row,
            target,
            factor,
            is_tighter: [low > lower, high < upper],
        });
    }

    /// Finds rows that are multiples of one another by sorting on a weighted sum of their entries.
    fn merge_parallel_rows(&mut self, qp: &QuadraticProgram, rows: &mut Vec<usize>) {
        let first = |this: &Self, row: usize| this.entries(qp, row).next().map_or(1.0, |entry| entry.1);
        let key = |row: usize| {
            let weight =
                |column: usize| f64::from((column as u32 + 1).wrapping_pow(2).wrapping_mul(0x9E37_79B1));
            let sum: f64 = self.entries(qp, row).map(|(column, value)| weight(column) * value).sum();
            // The last bits may differ by rounding.
            (sum / first(self, row)).to_bits().wrapping_add(1 << 11) >> 12
        };
        let mut keyed: Vec<(u64, usize)> = rows.iter().map(|&row| (key(row), row)).collect();
        keyed.sort_unstable();
        let mut is_merged = vec![false; qp.size().1];
        for group in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (kept, target) = (group[0].1, qp.size().0 + group[0].1);
            for &(_, row) in &group[1..] {
                let factor = first(self, row) / first(self, kept);
                let is_parallel = self.entries(qp, row).count() == self.entries(qp, kept).count()
                    && (self.entries(qp, row).zip(self.entries(qp, kept))).all(|((i, a), (j, b))| {
                        i == j && (a - factor * b).abs() <= 4.0 * f64::EPSILON * a.abs()
                    });
                let fixed = qp.row(kept).filter(|&(column, _)| self.is_fixed(column));
                let offset: f64 = fixed.map(|(column, value)| factor * value * self.lower[column]).sum();
                let range = self.range(qp, row).map(|bound| bound + offset);
                let [a, b] = [self.lower[target], self.upper[target]].map(|bound| factor * bound);
                // Rows that contradict each other are left for the iteration to prove infeasible.
                if is_parallel && range[0] <= a.max(b) && a.min(b) <= range[1] {
                    self.merge(row, range, target, factor);
                    is_merged[row] = true;
                }
            }
        }
        rows.retain(|&row| !is_merged[row]);
    }

    /// Fixes each linear variable that can move to a bound with no harm to the objective or to any
    /// row. Returns how many there were.
    fn fix_dominated_variables(&mut self, qp: &QuadraticProgram, rows: &[usize]) -> usize {
        let (n, hessian) = (qp.size().0, &qp.hessian);
        let mut is_harmful: Vec<[bool; 2]> = qp.gradient.iter().map(|&g| [g < 0.0, g > 0.0]).collect();
        for &column in hessian.rows.iter().chain(&*hessian.columns).chain(hessian.outer.columns()) {
            is_harmful[column as usize] = [true; 2];
        }
        for &row in rows {
            let (has_lower, has_upper) = (self.lower[n + row].is_finite(), self.upper[n + row].is_finite());
            for (column, value) in qp.row(row) {
                is_harmful[column][usize::from(value < 0.0)] |= has_lower;
                is_harmful[column][usize::from(value >= 0.0)] |= has_upper;
            }
        }
        let mut count = 0;
        for (column, is_harmful) in is_harmful.into_iter().enumerate() {
            let value = match is_harmful {
                [false, false] => clamp(0.0, self.lower[column], self.upper[column]),
                [false, true] => self.lower[column],
                [true, false] => self.upper[column],
                [true, true] => continue,
            };
            if value.is_finite() && !self.is_fixed(column) {
                self.fix(column, value);
                count += 1;
            }
        }
        count
    }

    fn reduced(&self, qp: &QuadraticProgram, rows: &[usize]) -> QuadraticProgram {
        let variables = &self.kept[..self.kept.len() - rows.len()];
        let (mut place, mut x) = (vec![NONE; qp.size().0], self.lower[..qp.size().0].to_vec());
        for (new, &old) in (0..).zip(variables) {
            (place[old], x[old]) = (new, 0.0);
        }
        let mut gradient = vec![0.0; x.len()];
        let constant = qp.objective(&x, &mut gradient);
        let select = |pattern: &Pattern, values: &[f64], rows: &[usize]| {
            let entries = |row: usize| {
                let entries =
                    pattern.row(row).iter().map(|&j| place[j as usize]).zip(&values[pattern.range(row)]);
                entries.filter(|&(column, &value)| column != NONE && value != 0.0)
            };
            let columns = rows.iter().map(|&row| entries(row).map(|entry| entry.0));
            let mut kept = Vec::with_capacity(values.len());
            rows.iter().for_each(|&row| kept.extend(entries(row).map(|entry| entry.1)));
            (Arc::new(Pattern::from_rows(variables.len(), columns)), kept)
        };
        let old = &qp.hessian;
        let (outer, outer_values) =
            select(&old.outer, &old.outer_values, &Vec::from_iter(0..old.weights.len()));
        let entries = old.rows.iter().zip(&*old.columns).zip(&old.values);
        let ((is, js), values): ((Vec<u32>, Vec<u32>), Vec<f64>) = entries
            .map(|((&i, &j), &value)| ((place[i as usize], place[j as usize]), value))
            .filter(|&((i, j), value)| i != NONE && j != NONE && value != 0.0)
            .unzip();
        let mut hessian = Hessian::new(is.into(), js.into(), outer, old.apart_above);
        (hessian.values, hessian.outer_values, hessian.weights) = (values, outer_values, old.weights.clone());
        let (pattern, matrix) = select(&qp.pattern, &qp.matrix, rows);
        let ranges = rows.iter().map(|&row| self.range(qp, row).into());
        let (lower, upper) = variables.iter().map(|&j| (self.lower[j], self.upper[j])).chain(ranges).unzip();
        let gradient = variables.iter().map(|&j| gradient[j]).collect();
        QuadraticProgram { constant, gradient, hessian, pattern, matrix, lower, upper }
    }

    /// Writes the program's variables, within their bounds, from those of the reduced program.
    pub(crate) fn restore_variables(&self, reduced: impl Iterator<Item = f64>, x: &mut [f64]) {
        x.copy_from_slice(&self.lower[..x.len()]);
        self.kept
            .iter()
            .zip(reduced)
            .for_each(|(&j, value)| x[j] = clamp(value, self.lower[j], self.upper[j]));
    }

    /// Writes the program's multipliers from those of the reduced program, and adds `A'y` to
    /// `gradient`. That comes in as the objective's gradient, or as zero for a proof of infeasibility.
    pub(crate) fn restore_multipliers(
        &self,
        qp: &QuadraticProgram,
        reduced: impl DoubleEndedIterator<Item = f64>,
        y: &mut [f64],
        gradient: &mut [f64],
    ) {
        y.fill(0.0);
        self.kept
            .iter()
            .rev()
            .zip(reduced.rev())
            .for_each(|(index, value)| y[index - gradient.len()] = value);
        self.undo(qp, y, gradient);
    }

    /// Multipliers that should prove the program infeasible, and `A'y`, if a row cannot hold.
    pub(crate) fn conflict(&self, qp: &QuadraticProgram) -> Option<[Vec<f64>; 2]> {
        let ((row, sign), (n, m)) = (self.conflict?, qp.size());
        let (mut y, mut sum) = (vec![0.0; m], vec![0.0; n]);
        y[row] = sign;
        self.undo(qp, &mut y, &mut sum);
        Some([y, sum])
    }

    /// Gives each dropped row, the latest first, the multipliers of the bounds that came from it.
    fn undo(&self, qp: &QuadraticProgram, y: &mut [f64], gradient: &mut [f64]) {
        let n = gradient.len();
        qp.add_transposed(y, gradient);
        let add = |row: usize, change: f64, y: &mut [f64], gradient: &mut [f64]| {
            y[row] += change;
            qp.row(row).for_each(|(column, value)| gradient[column] += change * value);
        };
        for reduction in self.reductions.iter().rev() {
            match *reduction {
                Reduction::Merged { row, target, factor, is_tighter } => {
                    let multiplier = if target < n { -gradient[target] } else { y[target - n] };
                    if is_tighter[usize::from(multiplier > 0.0)] {
                        add(row, multiplier / factor, y, gradient);
                        if target >= n {
                            add(target - n, -multiplier, y, gradient);
                        }
                    }
                }
                Reduction::Forcing { row, sign } => {
                    let forced = qp.row(row).filter(|&(column, _)| self.forced_by[column] == row as u32);
                    let size =
                        forced.map(|(column, value)| -sign * gradient[column] / value).fold(0.0, f64::max);
                    add(row, sign * size, y, gradient);
                }
            }
        }
    }
}
