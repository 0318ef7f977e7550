//! The rank-one terms `φ'' ∇α ∇α'` of two-stage groups: the short ones are added to the assembled
//! Hessian a column at a time, and the long ones are handed over as they are.

use std::sync::Arc;

use super::numbering::check_room;
use crate::{Diagnostic, Hessian, Pattern};

pub(crate) struct RankOne {
    /// A row for every term.
    pub(crate) pattern: Pattern,
    /// The terms' weights, and then the entries of `pattern`.
    pub(crate) values: Vec<f64>,
    apart: Vec<usize>,
    pub(crate) apart_pattern: Arc<Pattern>,
    /// For each variable the terms that hold it, and its position in `pattern` for each. `None`
    /// where no term is assembled.
    holders: Option<(Pattern, Vec<usize>)>,
    apart_above: usize,
    /// Where each column starts among the Hessian's first entries.
    starts: Vec<usize>,
    /// One dense column, all zeros between uses.
    column: Vec<f64>,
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
        let holders = (apart.len() < pattern.height()).then(|| pattern.transposed());
        let mut terms = Self {
            values: vec![0.0; pattern.height() + pattern.nonzeros()],
            apart_pattern: Arc::new(Pattern::from_rows(
                n,
                apart.iter().map(|&term| pattern.row(term).iter().copied()),
            )),
            column: vec![0.0; if holders.is_some() { n } else { 0 }],
            starts: Vec::new(),
            pattern,
            apart,
            holders,
            apart_above,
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

    /// The assembled terms that hold a variable, each with its entries from that variable on.
    fn tails(&self, variable: usize) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
        let holders = self.holders.iter().flat_map(move |(terms, positions)| {
            terms.row(variable).iter().zip(&positions[terms.range(variable)])
        });
        holders.filter_map(|(&term, &position)| {
            let entries = self.pattern.range(term as usize);
            (entries.len() <= self.apart_above).then_some((term as usize, position..entries.end))
        })
    }

    /// Appends the rows that the short terms fill in one column, in no order. `last_seen` holds for
    /// each row the last column that had it.
    fn fill_column(&self, variable: usize, last_seen: &mut [usize], rows: &mut Vec<u32>) {
        let full = rows.len() + self.column.len() - variable;
        for (_, tail) in self.tails(variable) {
            if rows.len() == full {
                break;
            }
            let tail = self.pattern.columns()[tail].iter();
            rows.extend(
                tail.filter(|&&row| std::mem::replace(&mut last_seen[row as usize], variable) != variable),
            );
        }
    }

    /// Fails if the short terms fill more entries than the memory holds. They are counted only
    /// where the bounds on their number do not decide.
    fn check_fill(&self) -> Result<(), Diagnostic> {
        let triangle = |order: usize| order as u64 * (order as u64 + 1) / 2;
        let lengths = (0..self.pattern.height()).map(|term| self.pattern.row(term).len());
        let blocks = lengths.filter(|&length| length <= self.apart_above).map(triangle);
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
            let mut column = std::mem::take(&mut self.column);
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    (0..column.len())
                        .for_each(|variable| self.assemble_column(variable, &mut column, rows, entries))
                },
            );
            self.column = column;
        }
    }

    #[inline(always)]
    fn assemble_column(&self, variable: usize, column: &mut [f64], rows: &[u32], entries: &mut [f64]) {
        let (weights, vectors) = self.values.split_at(self.pattern.height());
        for (term, tail) in self.tails(variable) {
            let (tail_rows, tail) = (&self.pattern.columns()[tail.clone()], &vectors[tail]);
            let factor = weights[term] * tail[0];
            if is_contiguous(tail_rows) {
                column[variable..].iter_mut().zip(tail).for_each(|(sum, entry)| *sum += factor * entry);
            } else {
                tail_rows.iter().zip(tail).for_each(|(&row, entry)| column[row as usize] += factor * entry);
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

fn is_contiguous(ascending: &[u32]) -> bool {
    ascending.last().is_some_and(|last| (last - ascending[0]) as usize + 1 == ascending.len())
}
