//! The numerical factorization, front by front up the tree, and the triangular solves.

use super::front::{Front, Pivot, PivotRule, Progress};
use super::matrix::Matrix;
use super::tree::{Supernode, Tree};
use super::{Inertia, Monitor, most_numbers};
use crate::linalg::vector::dot;

/// Fronts of a smaller order take too little time and memory to be worth checking.
const LARGE_FRONT: usize = 100;

/// A contribution block: a packed lower triangle, whose first rows are delayed pivots.
struct Contribution {
    rows_start: usize,
    values_start: usize,
    order: usize,
    delayed: usize,
}

/// `L` and `D⁻¹`, with the space in which they are computed.
#[derive(Default)]
pub(super) struct Factors {
    /// The order and the number of pivots of each front.
    shapes: Vec<(u32, u32)>,
    rows: Vec<u32>,
    /// The columns of `L` below the diagonal, one after another.
    lower: Vec<f64>,
    pivots: Vec<Pivot>,
    front: Front,
    stack: Vec<Contribution>,
    stack_rows: Vec<u32>,
    stack_values: Vec<f64>,
    /// For each row of the matrix, its place in the current front.
    places: Vec<u32>,
    gathered: Vec<f64>,
}

impl Factors {
    pub(super) fn compute(
        &mut self,
        tree: &Tree,
        matrix: &Matrix,
        rule: PivotRule<'_>,
        monitor: &mut dyn Monitor,
    ) -> Inertia {
        self.clear(tree);
        let expected_negatives = rule.is_negative.iter().filter(|&&is_negative| is_negative).count();
        let mut negatives = 0;
        for node in &tree.nodes {
            let summed = self.list_rows(node, &tree.update_rows[node.border.clone()]);
            let order = self.front.rows.len();
            let numbers = self.lower.len() + self.stack_values.len() + 2 * order * order;
            if order > LARGE_FRONT && numbers as f64 > most_numbers() {
                return Inertia::Abandoned;
            }
            self.front.reset(summed, summed - node.columns.len(), rule.may_delay);
            self.assemble(node, matrix, summed);
            let mut progress = Progress::More;
            while progress == Progress::More {
                if order > LARGE_FRONT && monitor.should_stop() {
                    return Inertia::Abandoned;
                }
                progress = self.front.eliminate_panel(rule, &mut self.pivots);
                // A principal submatrix has no more negative eigenvalues than the whole.
                if negatives + self.front.negatives > expected_negatives {
                    return Inertia::Indefinite;
                }
            }
            if progress == Progress::Singular || (node.border.is_empty() && self.front.eliminated < order) {
                return Inertia::Singular;
            }
            negatives += self.front.negatives;
            self.store(summed);
        }
        if negatives == expected_negatives { Inertia::Definite } else { Inertia::Singular }
    }

    fn clear(&mut self, tree: &Tree) {
        self.front.is_perturbed = false;
        self.shapes.clear();
        self.rows.clear();
        self.lower.clear();
        self.lower.reserve(tree.entries);
        self.pivots.clear();
        self.stack.clear();
        self.stack_rows.clear();
        self.stack_values.clear();
        self.places.resize(tree.position.len(), 0);
    }

    /// Lists the delayed rows, the node's own and its border, which keeps each child's rows in
    /// their order. Returns how many are fully summed.
    fn list_rows(&mut self, node: &Supernode, border: &[u32]) -> usize {
        let rows = &mut self.front.rows;
        rows.clear();
        for child in &self.stack[self.stack.len() - node.children as usize..] {
            rows.extend(&self.stack_rows[child.rows_start..][..child.delayed]);
        }
        rows.extend(node.columns.clone());
        rows.extend(border);
        (0..).zip(&*rows).for_each(|(place, &row)| self.places[row as usize] = place);
        rows.len() - border.len()
    }

    fn assemble(&mut self, node: &Supernode, matrix: &Matrix, summed: usize) {
        let delayed = summed - node.columns.len();
        for (place, column) in (delayed..).zip(node.columns.clone()) {
            let target = self.front.column_mut(place);
            matrix.column(column as usize).for_each(|(row, value)| target[self.places[row] as usize] = value);
        }
        for child in self.stack.drain(self.stack.len() - node.children as usize..).rev() {
            let places = &mut self.stack_rows[child.rows_start..];
            places.iter_mut().for_each(|row| *row = self.places[*row as usize]);
            let mut values = &self.stack_values[child.values_start..];
            for first in 0..child.order {
                let target = self.front.column_mut(places[first] as usize);
                places[first..]
                    .iter()
                    .zip(values)
                    .for_each(|(&place, value)| target[place as usize] += value);
                values = &values[child.order - first..];
            }
            self.stack_rows.truncate(child.rows_start);
            self.stack_values.truncate(child.values_start);
        }
    }

    fn store(&mut self, summed: usize) {
        let (order, eliminated) = (self.front.rows.len(), self.front.eliminated);
        if eliminated > 0 {
            self.shapes.push((order as u32, eliminated as u32));
            self.rows.extend(&self.front.rows);
        }
        for column in 0..eliminated {
            self.lower.extend_from_slice(&self.front.column_mut(column)[column + 1..]);
        }
        self.stack.push(Contribution {
            rows_start: self.stack_rows.len(),
            values_start: self.stack_values.len(),
            order: order - eliminated,
            delayed: summed - eliminated,
        });
        self.stack_rows.extend(&self.front.rows[eliminated..]);
        for column in eliminated..order {
            self.stack_values.extend_from_slice(&self.front.column_mut(column)[column..]);
        }
    }

    #[cfg(test)]
    pub(super) fn entries(&self) -> usize {
        self.lower.len()
    }

    pub(super) fn is_perturbed(&self) -> bool {
        self.front.is_perturbed
    }

    /// Overwrites `x` with `(LDL')⁻¹ x`.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        self.gathered.resize(x.len(), 0.0);
        self.solve_forward(x);
        self.solve_backward(x);
    }

    fn solve_forward(&mut self, x: &mut [f64]) {
        let (mut rows, mut lower, mut pivots) = (&self.rows[..], &self.lower[..], &self.pivots[..]);
        for &(order, eliminated) in &self.shapes {
            let (order, eliminated) = (order as usize, eliminated as usize);
            let local = &mut self.gathered[..order];
            local.iter_mut().zip(rows).for_each(|(value, &row)| *value = x[row as usize]);
            for column in 0..eliminated {
                let known = local[column];
                local[column + 1..].iter_mut().zip(lower).for_each(|(value, entry)| *value -= known * entry);
                lower = &lower[order - column - 1..];
            }
            let mut carried = 0.0;
            for (column, pivot) in pivots[..eliminated].iter().enumerate() {
                let own = local[column];
                let coupled = if pivot.coupling == 0.0 { 0.0 } else { pivot.coupling * local[column + 1] };
                local[column] = carried + pivot.diagonal * own + coupled;
                carried = pivot.coupling * own;
            }
            local.iter().zip(rows).for_each(|(value, &row)| x[row as usize] = *value);
            (rows, pivots) = (&rows[order..], &pivots[eliminated..]);
        }
    }

    fn solve_backward(&mut self, x: &mut [f64]) {
        let (mut rows_end, mut lower_end) = (self.rows.len(), self.lower.len());
        for &(order, eliminated) in self.shapes.iter().rev() {
            let (order, eliminated) = (order as usize, eliminated as usize);
            rows_end -= order;
            let (rows, local) = (&self.rows[rows_end..], &mut self.gathered[..order]);
            local.iter_mut().zip(rows).for_each(|(value, &row)| *value = x[row as usize]);
            for column in (0..eliminated).rev() {
                let start = lower_end - (order - column - 1);
                local[column] -= dot(&self.lower[start..lower_end], &local[column + 1..]);
                x[rows[column] as usize] = local[column];
                lower_end = start;
            }
        }
    }
}
