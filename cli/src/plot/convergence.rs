//! The course of one solve: its errors, and the spread of its radii.

use plotters::prelude::*;
use sifopt_solver::{Iteration, Method};

use super::{Area, COLOURS, Drawn, GRID, LABEL, TITLE, at_whole, svg};
use crate::terminal::printable;

/// When this many iterations are held, every other one is dropped.
const MOST_SAMPLES: usize = 2000;
/// The changes of method that are marked.
const MOST_TURNS: usize = 6;
const PANEL_SIZE: (u32, u32) = (860, 240);

/// Iterations at even spacing, and the last.
#[derive(Default)]
pub(crate) struct History {
    samples: Vec<Sample>,
    seen: u64,
    halvings: u32,
    /// Whether the last sample is there only for being the last.
    ends_between: bool,
}

struct Sample {
    iteration: f64,
    method: Method,
    objective: f64,
    optimality: f64,
    infeasibility: f64,
    /// The smallest, the median and the largest.
    radii: [f64; 3],
}

/// A name, and a positive value at each of some iterations.
type Curve = (&'static str, Vec<(f64, f64)>);

impl History {
    pub(crate) fn add(&mut self, iteration: &Iteration<'_>) {
        if self.ends_between {
            self.samples.pop();
        }
        if self.samples.len() == MOST_SAMPLES {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
            self.halvings += 1;
        }
        self.ends_between = !self.seen.is_multiple_of(1 << self.halvings);
        self.seen += 1;
        let Iteration { objective, optimality, infeasibility, radius, smallest_radius, .. } = *iteration;
        let radii =
            [smallest_radius, median(iteration.radii), radius].map(|radius| radius.unwrap_or(f64::NAN));
        self.samples.push(Sample {
            iteration: iteration.iteration as f64,
            method: iteration.method,
            objective,
            optimality,
            infeasibility,
            radii,
        });
    }

    pub(crate) fn draw(&self, title: &str, result: f64) -> String {
        let changes = self.samples.windows(2).filter(|pair| pair[0].method != pair[1].method);
        let turns: Vec<&Sample> = changes.map(|pair| &pair[1]).take(MOST_TURNS).collect();
        let [smallest, median, largest] = [0, 1, 2].map(|rank| self.curve(|sample| sample.radii[rank]));
        let largest = (if smallest.is_empty() { "radius" } else { "largest radius" }, largest);
        let mut panels = vec![
            vec![("|f − result|", self.curve(|sample| (sample.objective - result).abs()))],
            vec![
                ("optimality", self.curve(|sample| sample.optimality)),
                ("infeasibility", self.curve(|sample| sample.infeasibility)),
            ],
            vec![largest, ("median radius", median), ("smallest radius", smallest)],
        ];
        panels.iter_mut().for_each(|curves| curves.retain(|(_, points)| !points.is_empty()));
        panels.retain(|curves| !curves.is_empty());
        let iterations = self.samples.last().map_or(1.0, |sample| sample.iteration);
        svg((PANEL_SIZE.0, 50 + PANEL_SIZE.1 * panels.len() as u32), |page| {
            let areas =
                page.margin(10, 0, 0, 0).titled(&printable(title), TITLE)?.split_evenly((panels.len(), 1));
            areas
                .iter()
                .zip(&panels)
                .try_for_each(|(area, curves)| draw_panel(area, curves, &turns, iterations))
        })
    }

    /// The values that a logarithmic axis can show, as logarithms.
    fn curve(&self, value: impl Fn(&Sample) -> f64) -> Vec<(f64, f64)> {
        let points = self.samples.iter().map(|sample| (sample.iteration, value(sample).log10()));
        points.filter(|(_, logarithm)| logarithm.is_finite()).collect()
    }
}

fn median(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1)
}

fn draw_panel(area: &Area, curves: &[Curve], turns: &[&Sample], iterations: f64) -> Drawn {
    let heights = || curves.iter().flat_map(|(_, points)| points).map(|&(_, height)| height);
    let bottom = heights().fold(f64::INFINITY, f64::min).floor();
    let top = heights().fold(bottom, f64::max).floor() + 1.0;
    let (area, legend) = area.split_horizontally(PANEL_SIZE.0 - 150);
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(56)
        .build_cartesian_2d(0.0..iterations.max(1.0), bottom..top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .y_labels(7)
        .bold_line_style(GRID)
        .label_style(LABEL)
        .x_label_formatter(&|&iteration| at_whole(iteration, |whole| whole.to_string()))
        .y_label_formatter(&|&power| at_whole(power, |power| format!("1e{power}")))
        .x_desc("iteration")
        .draw()?;
    for (turn, depth) in turns.iter().zip(0..) {
        let at = turn.iteration - 0.5;
        chart.draw_series([PathElement::new([(at, bottom), (at, top)], BLACK)])?;
        let name = Text::new(turn.method.name(), (4, 2 + 14 * depth), LABEL);
        chart.draw_series([EmptyElement::at((at, top)) + name])?;
    }
    for (((name, points), colour), y) in curves.iter().zip(COLOURS).zip((20..).step_by(22)) {
        // Where curves coincide, the first shows from under the others.
        let width = if colour == COLOURS[0] && curves.len() > 1 { 5 } else { 2 };
        let dot_size = if points.len() <= 50 { 2 } else { 0 };
        chart.draw_series(
            LineSeries::new(points.iter().copied(), colour.filled().stroke_width(width)).point_size(dot_size),
        )?;
        legend.draw(&PathElement::new([(0, y), (20, y)], colour.stroke_width(width)))?;
        legend.draw_text(name, &LABEL.into(), (26, y - 6))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_thinned_evenly_and_keeps_its_ends() {
        let (mut history, mut iteration) = (History::default(), Iteration::default());
        for number in 1..=5000 {
            iteration.iteration = number;
            history.add(&iteration);
        }
        let kept: Vec<u64> = history.samples.iter().map(|sample| sample.iteration as u64).collect();
        assert_eq!(kept, (1..5000).step_by(4).chain([5000]).collect::<Vec<_>>());
    }
}
