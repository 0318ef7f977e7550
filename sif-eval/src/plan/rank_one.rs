//! The rank-one terms `φ'' ∇α ∇α'` of two-stage groups: the short ones are added to the assembled
//! Hessian a column at a time, and the long ones are handed over as they are.

use std::sync::Arc;

use crate::{Hessian, Pattern};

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
    pub(crate) fn new(pattern: Pattern, apart_above: usize) -> (Self, Vec<usize>, Vec<u32>) {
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
        let (starts, rows) = terms.filled_entries();
        terms.starts.clone_from(&starts);
        (terms, starts, rows)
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

    fn filled_entries(&self) -> (Vec<usize>, Vec<u32>) {
        let n = self.column.len();
        let (mut starts, mut rows, mut last_seen) = (vec![0], Vec::new(), vec![usize::MAX; n]);
        for variable in 0..n {
            for (_, tail) in self.tails(variable) {
                if rows.len() - starts[variable] == n - variable {
                    break;
                }
                let tail = self.pattern.columns()[tail].iter();
                rows.extend(
                    tail.filter(|&&row| {
                        std::mem::replace(&mut last_seen[row as usize], variable) != variable
                    }),
                );
            }
            rows[starts[variable]..].sort();
            starts.push(rows.len());
        }
        (starts, rows)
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
