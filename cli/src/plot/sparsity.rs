//! Where a problem's matrices have entries.

use plotters::prelude::*;
use sifopt_eval::{Constrained, Hessian, Pattern};

use super::{Area, COLOURS, Drawn, LABEL, TITLE, svg};
use crate::terminal::printable;

/// A larger matrix is drawn in blocks, each filled if it holds an entry.
const MOST_CELLS: usize = 160;
/// The side of a matrix's frame, in pixels.
const SIDE: usize = 320;
const PANEL_SIZE: (u32, u32) = (360, 420);

/// Which blocks of a matrix hold an entry.
struct Picture {
    name: &'static str,
    height: usize,
    width: usize,
    cells: Vec<[bool; MOST_CELLS]>,
}

pub(crate) fn draw(name: &str, problem: &mut dyn Constrained) -> String {
    // Long rank-one terms stay apart, so that a dense Hessian is never formed.
    let mut pictures = vec![Picture::of_hessian(&problem.new_lagrangian_hessian(MOST_CELLS))];
    for (name, pattern) in
        [("Jacobian", problem.jacobian_pattern()), ("elements by variables", problem.nusetup())]
    {
        pictures.extend((pattern.height() > 0).then(|| Picture::of_pattern(name, &pattern)));
    }
    svg((PANEL_SIZE.0 * pictures.len() as u32, PANEL_SIZE.1), |page| {
        let areas =
            page.margin(10, 0, 0, 0).titled(&printable(name), TITLE)?.split_evenly((1, pictures.len()));
        areas.iter().zip(&pictures).try_for_each(|(area, picture)| picture.draw(area))
    })
}

fn block(index: u32, size: usize) -> usize {
    index as usize * size.min(MOST_CELLS) / size
}

impl Picture {
    fn new(name: &'static str, height: usize, width: usize) -> Self {
        Self { name, height, width, cells: vec![[false; MOST_CELLS]; height.min(MOST_CELLS)] }
    }

    fn mark(&mut self, (row, column): (u32, u32)) {
        self.cells[block(row, self.height)][block(column, self.width)] = true;
    }

    fn of_pattern(name: &'static str, pattern: &Pattern) -> Self {
        let mut picture = Self::new(name, pattern.height(), pattern.width());
        pattern.entries().for_each(|entry| picture.mark(entry));
        picture
    }

    fn of_hessian(hessian: &Hessian) -> Self {
        let n = hessian.outer.width();
        let mut picture = Self::new("Hessian", n, n);
        for (&row, &column) in hessian.rows.iter().zip(&*hessian.columns) {
            picture.mark((row, column));
            picture.mark((column, row));
        }
        for term in 0..hessian.outer.height() {
            let mut blocks: Vec<usize> =
                hessian.outer.row(term).iter().map(|&index| block(index, n)).collect();
            blocks.dedup();
            for &row in &blocks {
                blocks.iter().for_each(|&column| picture.cells[row][column] = true);
            }
        }
        picture
    }

    fn draw(&self, area: &Area) -> Drawn {
        let area = area.margin(16, 0, 20, 0);
        area.draw_text(&format!("{}, {} × {}", self.name, self.height, self.width), &LABEL.into(), (0, 0))?;
        let area = area.margin(22, 0, 0, 0);
        let columns = self.width.min(MOST_CELLS);
        let corner = |row: usize, column: usize| {
            ((column * SIDE / columns) as i32, (row * SIDE / self.cells.len()) as i32)
        };
        for (row, cells) in self.cells.iter().enumerate() {
            let mut start = 0;
            for stretch in cells[..columns].chunk_by(|a, b| a == b) {
                let end = start + stretch.len();
                if stretch[0] {
                    area.draw(&Rectangle::new(
                        [corner(row, start), corner(row + 1, end)],
                        COLOURS[0].filled(),
                    ))?;
                }
                start = end;
            }
        }
        area.draw(&Rectangle::new([(0, 0), (SIDE as i32, SIDE as i32)], BLACK))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_hessian_shows_both_triangles_and_its_rank_one_terms() {
        let outer = Arc::new(Pattern::from_rows(4, [[0, 1]]));
        let picture = Picture::of_hessian(&Hessian::new([3].into(), [2].into(), outer, 1));
        let rows: Vec<Vec<u8>> =
            picture.cells.iter().map(|row| row[..4].iter().map(|&cell| u8::from(cell)).collect()).collect();
        assert_eq!(rows, [[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]);
    }
}
