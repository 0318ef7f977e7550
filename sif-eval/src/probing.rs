//! The assembled Hessian of a function that offers only elemental products.

use std::sync::Arc;

use crate::negative_part::{Numbers, negative_part};
use crate::{Hessian, Pattern};

/// The union of the elements' dense blocks, sorted by column and then by row.
pub(crate) fn new_hessian(elements: &Pattern, apart_above: usize) -> Hessian {
    let n = elements.width();
    let (users, _) = elements.transposed();
    let below = |column: usize| {
        let neighbours = users.row(column).iter().flat_map(|&element| elements.row(element as usize));
        neighbours.copied().filter(move |&row| row as usize >= column)
    };
    let (columns, rows): (Vec<u32>, Vec<u32>) = Pattern::from_rows(n, (0..n).map(below)).entries().unzip();
    let outer = Pattern::from_rows::<[u32; 0]>(n, []);
    Hessian::new(rows.into(), columns.into(), Arc::new(outer), apart_above)
}

/// Probes with one vector for each set of variables of which no two share an element.
pub(crate) fn fill_hessian(
    elements: &Pattern,
    mut nuprd: impl FnMut(&[f64], &mut [f64]),
    hessian: &mut Hessian,
) {
    let (users, _) = elements.transposed();
    let n = elements.width();
    let (mut v, mut column_values) = (vec![0.0; n], vec![0.0; n]);
    let mut products = vec![0.0; elements.nonzeros()];
    // Each element's Hessian, stored whole, where the negative parts are wanted.
    let (mut starts, is_split) = (vec![0], !hessian.negative_part.is_empty());
    for element in (0..elements.height()).filter(|_| is_split) {
        starts.push(starts[element] + elements.row(element).len().pow(2));
    }
    let mut blocks = vec![0.0; starts[starts.len() - 1]];
    let mut waiting: Vec<usize> = (0..n).collect();
    while !waiting.is_empty() {
        let mut probed = vec![false; elements.height()];
        let (chosen, left): (Vec<usize>, _) = waiting.iter().partition(|&&column| {
            let is_free = users.row(column).iter().all(|&element| !probed[element as usize]);
            if is_free {
                users.row(column).iter().for_each(|&element| probed[element as usize] = true);
            }
            is_free
        });
        waiting = left;
        v.fill(0.0);
        chosen.iter().for_each(|&column| v[column] = 1.0);
        nuprd(&v, &mut products);
        for column in chosen {
            for entry in users.row(column).iter().flat_map(|&element| elements.range(element as usize)) {
                let row = elements.columns()[entry] as usize;
                if row >= column {
                    column_values[row] += products[entry];
                }
            }
            for element in users.row(column).iter().filter(|_| is_split).map(|&element| element as usize) {
                let (variables, range) = (elements.row(element), elements.range(element));
                let row = variables.partition_point(|&other| (other as usize) < column);
                blocks[starts[element] + row * range.len()..][..range.len()]
                    .copy_from_slice(&products[range]);
            }
            let first = hessian.columns.partition_point(|&other| (other as usize) < column);
            let end = hessian.columns.partition_point(|&other| other as usize <= column);
            for entry in first..end {
                hessian.values[entry] = std::mem::take(&mut column_values[hessian.rows[entry] as usize]);
            }
        }
    }
    if is_split {
        sum_negative_parts(elements, &mut blocks, hessian);
    }
}

fn sum_negative_parts(elements: &Pattern, mut blocks: &mut [f64], hessian: &mut Hessian) {
    hessian.negative_part.fill(0.0);
    let starts = (0..=elements.width() as u32).scan(0, |start, column| {
        *start += hessian.columns[*start..].iter().take_while(|&&other| other < column).count();
        Some(*start)
    });
    let starts: Vec<usize> = starts.collect();
    for variables in (0..elements.height()).map(|element| elements.row(element)) {
        let (block, rest) = blocks.split_at_mut(variables.len().pow(2));
        negative_part(&mut Numbers, block, variables.len());
        for (k, &column) in variables.iter().enumerate() {
            let (start, end) = (starts[column as usize], starts[column as usize + 1]);
            for (row, value) in variables.iter().zip(&block[k * variables.len()..]).skip(k) {
                hessian.negative_part
                    [start + hessian.rows[start..end].partition_point(|other| other < row)] += value;
            }
        }
        blocks = rest;
    }
}
