//! The rank-one terms `φ'' ∇α ∇α'` of two-stage groups: the short ones are added to the assembled
//! Hessian a column at a time, and the long ones are handed over as they are.

use std::ops::Range;
use std::sync::Arc;

use super::numbering::check_room;
use crate::simd::{LANES, add_scaled, is_contiguous, vectorized};
use crate::{Diagnostic, Hessian, Pattern};

pub(crate) struct RankOne {
    /// A row for every term.
    pub(crate) pattern: Pattern,
    /// The terms' weights, and then the entries of `pattern`.
    pub(crate) values: Vec<f64>,
    apart: Vec<usize>,
    pub(crate) apart_pattern: Arc<Pattern>,
    /// The assembled terms, in blocks of neighbours that have the same variables, as those of a data fit do.
    blocks: Vec<Range<usize>>,
    /// For each variable the blocks that hold it, and its place among the variables of each. `None`
    /// where no term is assembled.
    holders: Option<(Pattern, Vec<usize>)>,
    /// Where each column starts among the Hessian's first entries.
    starts: Vec<usize>,
    /// One dense column, all zeros between uses.
    column: Vec<f64>,
    /// What each term of a block is multiplied by in that column.
    factors: Vec<f64>,
}

impl RankOne {
    /// Also returns the lower triangle that the short terms fill, in compressed columns.
    pub(crate) fn new(
        pattern: Pattern,
        apart_above: usize,
    ) -> Result<(Self, Vec<usize>, Vec<u32>), Diagnostic> {
        let n = pattern.width();
        let apart: Vec<usize> =
            (0..pattern.height()).filter(|&term| pattern.row(term).len() > apart_above).collect();
        let mut blocks: Vec<Range<usize>> = Vec::new();
        for term in (0..pattern.height()).filter(|&term| pattern.row(term).len() <= apart_above) {
            match blocks.last_mut() {
                Some(block) if block.end == term && pattern.row(block.start) == pattern.row(term) => {
                    block.end += 1
                }
                _ => blocks.push(term..term + 1),
            }
        }
        let holders = (!blocks.is_empty()).then(|| {
            let firsts =
                Pattern::from_rows(n, blocks.iter().map(|block| pattern.row(block.start).iter().copied()));
            let (holders, mut places) = firsts.transposed();
            places
                .iter_mut()
                .zip(holders.columns())
                .for_each(|(place, &block)| *place -= firsts.starts()[block as usize]);
            (holders, places)
        });
        let mut terms = Self {
            values: vec![0.0; pattern.height() + pattern.nonzeros()],
            apart_pattern: Arc::new(Pattern::from_rows(
                n,
                apart.iter().map(|&term| pattern.row(term).iter().copied()),
            )),
            column: vec![0.0; if holders.is_some() { n } else { 0 }],
            starts: Vec::new(),
            factors: Vec::new(),
            pattern,
            apart,
            blocks,
            holders,
        };
        terms.check_fill()?;
        let mut last_seen = vec![usize::MAX; terms.column.len()];
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for variable in 0..last_seen.len() {
            terms.fill_column(variable, &mut last_seen, &mut rows);
            rows[starts[variable]..].sort();
            starts.push(rows.len());
        }
        terms.starts.clone_from(&starts);
        Ok((terms, starts, rows))
    }

    /// No term, in `n` variables.
    pub(crate) fn none(n: usize) -> Self {
        Self::new(Pattern::from_rows::<[u32; 0]>(n, []), 0).expect("nothing is filled").0
    }

    /// The blocks that hold a variable, each with the variable's place in its terms.
    #[inline(always)]
    fn holders_of(&self, variable: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
        let (blocks, places) = match &self.holders {
            Some((blocks, places)) => (blocks.row(variable), &places[blocks.range(variable)]),
            None => Default::default(),
        };
        blocks.iter().zip(places).map(|(&block, &place)| (self.blocks[block as usize].clone(), place))
    }

    /// Appends the rows that the short terms fill in one column, in no order. `last_seen` holds for
    /// each row the last column that had it.
    fn fill_column(&self, variable: usize, last_seen: &mut [usize], rows: &mut Vec<u32>) {
        let full = rows.len() + self.column.len() - variable;
        for (block, place) in self.holders_of(variable) {
            if rows.len() == full {
                break;
            }
            let tail = self.pattern.row(block.start)[place..].iter();
            rows.extend(
                tail.filter(|&&row| std::mem::replace(&mut last_seen[row as usize], variable) != variable),
            );
        }
    }

    /// Fails if the short terms fill more entries than the memory holds. They are counted only
    /// where the bounds on their number do not decide.
    fn check_fill(&self) -> Result<(), Diagnostic> {
        let triangle = |order: usize| order as u64 * (order as u64 + 1) / 2;
        let blocks = self.blocks.iter().map(|block| triangle(self.pattern.row(block.start).len()));
        let n = self.column.len();
        if check_room(blocks.clone().fold(0, u64::saturating_add).min(triangle(n))).is_ok() {
            return Ok(());
        }
        check_room(blocks.max().unwrap_or(0))?;
        let (mut last_seen, mut rows, mut count) = (vec![usize::MAX; n], Vec::new(), 0);
        // Beyond this many the answer is known, and counting on could take hours.
        let most = crate::memory::available() / size_of::<f64>() as u64;
        for variable in 0..n {
            rows.clear();
            self.fill_column(variable, &mut last_seen, &mut rows);
            count += rows.len() as u64;
            if count > most {
                break;
            }
        }
        check_room(count)
    }

    #[inline]
    pub(crate) fn hand_over(&mut self, hessian: &mut Hessian) {
        let (weights, vectors) = self.values.split_at(self.pattern.height());
        for (position, &term) in self.apart.iter().enumerate() {
            hessian.weights[position] = weights[term];
            hessian.outer_values[self.apart_pattern.range(position)]
                .copy_from_slice(&vectors[self.pattern.range(term)]);
        }
    }

    /// Adds the short terms of negative weight, negated. The weights are lost.
    pub(crate) fn assemble_negative_part(&mut self, rows: &[u32], entries: &mut [f64]) {
        let weights = &mut self.values[..self.pattern.height()];
        weights.iter_mut().for_each(|weight| *weight = (-*weight).max(0.0));
        if weights.iter().any(|&weight| weight > 0.0) {
            self.assemble(rows, entries);
        }
    }

    /// Adds the short terms to the entries, whose rows are `rows`.
    #[inline]
    pub(crate) fn assemble(&mut self, rows: &[u32], entries: &mut [f64]) {
        if self.holders.is_some() {
            let (mut column, mut factors) =
                (std::mem::take(&mut self.column), std::mem::take(&mut self.factors));
            vectorized(
                #[inline(always)]
                || {
                    for variable in 0..column.len() {
                        self.assemble_column(variable, (&mut column, &mut factors), rows, entries);
                    }
                },
            );
            (self.column, self.factors) = (column, factors);
        }
    }

    #[inline(always)]
    fn assemble_column(
        &self,
        variable: usize,
        (column, factors): (&mut [f64], &mut Vec<f64>),
        rows: &[u32],
        entries: &mut [f64],
    ) {
        let (weights, vectors) = self.values.split_at(self.pattern.height());
        for (block, place) in self.holders_of(variable) {
            let (variables, starts) = (self.pattern.row(block.start), self.pattern.starts());
            let (vectors, width) = (&vectors[starts[block.start]..starts[block.end]], variables.len());
            if block.len() >= LANES && width >= LANES {
                factors.clear();
                factors.extend(
                    vectors.chunks_exact(width).zip(&weights[block]).map(|(u, weight)| weight * u[place]),
                );
                add_block(vectors, factors, (variables, place), column);
                continue;
            }
            for (index, weight) in weights[block].iter().enumerate() {
                let (tail_rows, tail) = (&variables[place..], &vectors[index * width..][place..width]);
                let factor = weight * tail[0];
                if is_contiguous(tail_rows) {
                    add_scaled(&mut column[variable..], factor, tail);
                } else {
                    tail_rows
                        .iter()
                        .zip(tail)
                        .for_each(|(&row, entry)| column[row as usize] += factor * entry);
                }
            }
        }
        let range = self.starts[variable]..self.starts[variable + 1];
        let (rows, entries) = (&rows[range.clone()], &mut entries[range]);
        if is_contiguous(rows) {
            entries
                .iter_mut()
                .zip(&mut column[variable..])
                .for_each(|(entry, sum)| *entry += std::mem::take(sum));
        } else {
            entries
                .iter_mut()
                .zip(rows)
                .for_each(|(entry, &row)| *entry += std::mem::take(&mut column[row as usize]));
        }
    }
}

/// Adds to `column` the entries, from `place` on, of the sum of a block's `vectors` times their `factors`.
/// Each group of [`LANES`] entries is summed over all the terms in registers.
#[inline(always)]
fn add_block(vectors: &[f64], factors: &[f64], (variables, place): (&[u32], usize), column: &mut [f64]) {
    let width = variables.len();
    for first in (place..width).step_by(LANES) {
        // The last group reaches back, so as to end with the vector.
        let start = first.min(width - LANES);
        let mut sums = [0.0; LANES];
        for (u, &factor) in vectors.chunks_exact(width).zip(factors) {
            let u = &u[start..][..LANES];
            sums = std::array::from_fn(|lane| sums[lane] + factor * u[lane]);
        }
        // Were their scattering in sight, the compiler would split the sums among registers.
        for (&variable, sum) in variables[first..].iter().zip(&std::hint::black_box(sums)[first - start..]) {
            column[variable as usize] += sum;
        }
    }
}
