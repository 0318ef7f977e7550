//! Performance profiles.

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::{Area, COLOURS, Drawn, GRID, LABEL, at_whole, svg};
use crate::report::comparison::Comparison;
use crate::terminal::printable;
use crate::units::exact;

const CHART_SIZE: (u32, u32) = (720, 460);
const LEGEND_ROW: u32 = 22;

pub(crate) fn draw(comparison: &Comparison) -> String {
    let longest = comparison.solvers.iter().map(|solver| solver.chars().count()).max().unwrap_or(0);
    let width = CHART_SIZE.0 + 60 + 8 * longest as u32;
    let height = CHART_SIZE.1.max(LEGEND_ROW * (comparison.solvers.len() as u32 + 2));
    svg((width, height), |page| {
        let (chart, legend) = page.split_horizontally(CHART_SIZE.0);
        draw_curves(&chart, comparison)?;
        comparison.solvers.iter().enumerate().try_for_each(|(index, solver)| {
            let y = (LEGEND_ROW * (index as u32 + 1)) as i32;
            legend.draw(&DashedPathElement::new([(0, y), (36, y)], dash(index), 4, style(index)))?;
            legend.draw_text(&printable(solver), &LABEL.into(), (44, y - 6))
        })
    })
}

fn style(solver: usize) -> ShapeStyle {
    COLOURS[solver % COLOURS.len()].stroke_width(2)
}

/// Once the colours are used up, they come again with shorter dashes.
fn dash(solver: usize) -> u32 {
    [u32::from(u16::MAX), 10, 3][solver / COLOURS.len() % 3]
}

/// The horizontal axis is log₂ of the ratio.
fn draw_curves(area: &Area, comparison: &Comparison) -> Drawn {
    let profiles: Vec<_> = (0..comparison.solvers.len()).map(|solver| comparison.profile(solver)).collect();
    let end =
        profiles.iter().flatten().fold(2.0, |largest: f64, &ratio| largest.max(ratio)).log2().min(1000.0)
            * 1.05;
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(60)
        .build_cartesian_2d(0.0..end, 0.0..1.01)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(LABEL)
        .x_label_formatter(&|&power| at_whole(power, |power| exact(power.exp2())))
        .y_label_formatter(&|share| format!("{:.0}%", 100.0 * share))
        .x_desc(format!("within this factor of the fewest {}", comparison.metric.noun()))
        .y_desc("problems solved")
        .draw()?;
    for (solver, ratios) in profiles.iter().enumerate() {
        let corners = staircase(ratios, comparison.problems.len(), end);
        if solver < COLOURS.len() {
            chart.draw_series(LineSeries::new(corners, style(solver)))?;
        } else {
            chart.draw_series(DashedLineSeries::new(corners, dash(solver), 4, style(solver)))?;
        }
    }
    Ok(())
}

/// The corners of a profile, from its ascending `ratios` among so many `problems`.
fn staircase(ratios: &[f64], problems: usize, end: f64) -> Vec<(f64, f64)> {
    let share = |count: usize| count as f64 / problems as f64;
    let wins = ratios.partition_point(|&ratio| ratio <= 1.0);
    let mut corners = vec![(0.0, share(wins))];
    for (before, ratio) in ratios.iter().enumerate().skip(wins) {
        corners.extend([(ratio.log2(), share(before)), (ratio.log2(), share(before + 1))]);
    }
    corners.push((end, share(ratios.len())));
    corners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_rises_at_each_ratio_and_ends_at_the_share_solved() {
        let corners = staircase(&[1.0, 1.0, 4.0], 4, 3.0);
        assert_eq!(corners, [(0.0, 0.5), (2.0, 0.5), (2.0, 0.75), (3.0, 0.75)]);
    }
}
