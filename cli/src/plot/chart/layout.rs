//! Places the parts of a chart on a page. Lengths are in points, from the top left.

use std::f32::consts::TAU;

use plotters::style::RGBColor;

use super::axis::Axis;
use super::{Chart, Kind, font};
use crate::plot::{COLOURS, GRID};

const LINE_HEIGHT: f32 = 10.0;
const MARGIN: f32 = 3.0;
/// The frame's height over the page's width.
const ASPECT: f32 = 0.54;
/// The length of a curve's sample in the legend.
const SAMPLE: f32 = 26.0;
const MARKER_RADIUS: f32 = 2.4;
const MARKERS_ON_A_PROFILE: usize = 4;
const INK: RGBColor = RGBColor(0, 0, 0);

// There are five patterns, six markers and seven colours, so thirty curves differ in black and white.
const DASHES: [&[f32]; 5] = [&[], &[4.0, 1.8], &[1.0, 1.4], &[5.0, 1.4, 1.0, 1.4], &[8.0, 2.5]];
/// Regular polygons: the number of sides, and the direction of a corner in turns from straight up.
const MARKERS: [(u8, f32); 6] = [(16, 0.0), (4, 0.125), (3, 0.0), (4, 0.0), (3, 0.5), (3, 0.25)];

type Point = (f32, f32);

pub(super) struct Page {
    pub(super) width: f32,
    pub(super) height: f32,
    pub(super) paths: Vec<Path>,
    pub(super) texts: Vec<Text>,
}

pub(super) struct Path {
    pub(super) points: Vec<Point>,
    pub(super) colour: RGBColor,
    pub(super) width: f32,
    pub(super) dashes: &'static [f32],
    /// Closed, and filled with white.
    pub(super) is_polygon: bool,
}

pub(super) struct Text {
    pub(super) text: String,
    /// The point of the baseline that `anchor` names.
    pub(super) at: Point,
    pub(super) anchor: Anchor,
    /// Read from the bottom up.
    pub(super) is_vertical: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// The rectangle that the axes span.
struct Frame {
    left: f32,
    right: f32,
    top: f32,
    bottom: f32,
    x: Axis,
    y: Axis,
}

impl Frame {
    fn place(&self, (x, y): (f64, f64)) -> Point {
        (
            self.left + (self.right - self.left) * self.x.fraction(x),
            self.bottom + (self.top - self.bottom) * self.y.fraction(y),
        )
    }

    /// The corners of a profile, which is 0 before its first point.
    fn staircase(&self, points: &[(f64, f64)]) -> Vec<Point> {
        let (mut corners, mut level) = (vec![(self.left, self.bottom)], self.bottom);
        for (x, y) in points.iter().map(|&point| self.place(point)) {
            corners.extend([(x, level), (x, y)]);
            level = y;
        }
        corners.push((self.right, level));
        // No riser is drawn along the vertical axis.
        corners.split_off(corners.partition_point(|corner| corner.0 <= self.left) - 1)
    }
}

impl Path {
    fn line(points: Vec<Point>, colour: RGBColor, width: f32) -> Self {
        Self { points, colour, width, dashes: &[], is_polygon: false }
    }

    fn curve(index: usize, points: Vec<Point>) -> Self {
        Self {
            dashes: DASHES[index % DASHES.len()],
            ..Self::line(points, COLOURS[index % COLOURS.len()], 1.0)
        }
    }

    fn marker(index: usize, (x, y): Point) -> Self {
        let (sides, turn) = MARKERS[index % MARKERS.len()];
        // So that all look equally large.
        let radius = MARKER_RADIUS * (0.7 + 1.4 / f32::from(sides));
        let angles = (0..sides).map(|corner| TAU * (turn + f32::from(corner) / f32::from(sides)));
        let corners = angles.map(|angle| (x + radius * angle.sin(), y - radius * angle.cos()));
        Self { width: 0.7, dashes: &[], is_polygon: true, ..Self::curve(index, corners.collect()) }
    }
}

impl Page {
    /// The page grows downward to hold the legend and the note.
    pub(super) fn of(chart: &Chart, width: f32) -> Self {
        let mut page = Self { width, height: MARGIN, paths: Vec::new(), texts: Vec::new() };
        page.paragraph(&chart.title, Anchor::Middle);
        let frame = page.frame(chart);
        page.curves(chart, &frame);
        page.legend(chart);
        page.paragraph(&chart.note, Anchor::Start);
        page.height += MARGIN;
        page
    }

    fn write(&mut self, text: &str, at: Point, anchor: Anchor) {
        self.texts.push(Text { text: text.to_owned(), at, anchor, is_vertical: false });
    }

    /// Adds lines of text at the foot of the page.
    fn paragraph(&mut self, text: &str, anchor: Anchor) {
        let x = if matches!(anchor, Anchor::Middle) { self.width / 2.0 } else { MARGIN };
        for line in font::wrap(text, self.width - 2.0 * MARGIN) {
            self.write(&line, (x, self.height + font::SIZE), anchor);
            self.height += LINE_HEIGHT;
        }
    }

    /// Draws the grid and the axes with their labels.
    fn frame(&mut self, chart: &Chart) -> Frame {
        let points = chart.curves.iter().flat_map(|curve| &curve.points);
        let x = Axis::logarithmic(points.clone().map(|point| point.0), chart.kind == Kind::LogLog);
        let y = match chart.kind {
            Kind::Profile => Axis::share(),
            Kind::LogLog => Axis::logarithmic(points.map(|point| point.1), true),
        };
        let widest = |axis: &Axis| axis.ticks.iter().map(|(_, label)| font::width(label)).fold(0.0, f32::max);
        let left = 2.0 * MARGIN + LINE_HEIGHT + widest(&y);
        let right = self.width - MARGIN.max(widest(&x) / 2.0);
        let (top, bottom) = (self.height + MARGIN, self.height + MARGIN + ASPECT * self.width);
        let frame = Frame { left, right, top, bottom, x, y };
        for (value, label) in &frame.x.ticks {
            let x = frame.place((*value, 1.0)).0;
            self.paths.push(Path::line(vec![(x, top), (x, bottom)], GRID, 0.5));
            self.write(label, (x, bottom + LINE_HEIGHT), Anchor::Middle);
        }
        for (value, label) in &frame.y.ticks {
            let y = frame.place((1.0, *value)).1;
            self.paths.push(Path::line(vec![(left, y), (right, y)], GRID, 0.5));
            self.write(label, (left - MARGIN, y + font::SIZE / 3.0), Anchor::End);
        }
        self.paths.push(Path::line(vec![(left, top), (left, bottom), (right, bottom)], INK, 0.5));
        let at = (MARGIN + font::SIZE * 0.8, (top + bottom) / 2.0);
        self.texts.push(Text { text: chart.y_label.clone(), at, anchor: Anchor::Middle, is_vertical: true });
        self.write(&chart.x_label, ((left + right) / 2.0, bottom + 2.1 * LINE_HEIGHT), Anchor::Middle);
        self.height = bottom + 2.8 * LINE_HEIGHT;
        frame
    }

    fn curves(&mut self, chart: &Chart, frame: &Frame) {
        let mut markers = Vec::new();
        for (index, curve) in chart.curves.iter().enumerate() {
            let (corners, marked) = if chart.kind == Kind::Profile {
                let corners = frame.staircase(&curve.points);
                // Staggered, so that curves which coincide all show.
                let offset = (index as f32 + 0.5) / chart.curves.len() as f32;
                let on_curve = |number: usize| {
                    let along = (number as f32 + offset) / MARKERS_ON_A_PROFILE as f32;
                    let x = frame.left + along * (frame.right - frame.left);
                    (x, corners[corners.partition_point(|corner| corner.0 <= x) - 1].1)
                };
                let marked = (0..MARKERS_ON_A_PROFILE).map(on_curve).collect();
                (corners, marked)
            } else {
                let corners: Vec<_> = curve.points.iter().map(|&point| frame.place(point)).collect();
                (corners.clone(), corners)
            };
            self.paths.extend((corners.len() > 1).then(|| Path::curve(index, corners)));
            markers.extend(marked.into_iter().map(|point| Path::marker(index, point)));
        }
        self.paths.append(&mut markers);
    }

    /// In as many columns as fit.
    fn legend(&mut self, chart: &Chart) {
        let (room, indent) = (self.width - 2.0 * MARGIN, SAMPLE + MARGIN);
        let widest = chart.curves.iter().map(|curve| font::width(&curve.name)).fold(0.0, f32::max);
        let column = (indent + widest + 3.0 * MARGIN).min(room);
        let columns = ((room / column) as usize).clamp(1, chart.curves.len().max(1));
        let left = (self.width - column * columns as f32) / 2.0;
        let mut top = self.height;
        for (index, curve) in chart.curves.iter().enumerate() {
            if index % columns == 0 {
                top = self.height;
            }
            let (x, y) = (left + column * (index % columns) as f32, top + LINE_HEIGHT / 2.0);
            self.paths.push(Path::curve(index, vec![(x, y), (x + SAMPLE, y)]));
            self.paths.push(Path::marker(index, (x + SAMPLE / 2.0, y)));
            self.height = top;
            for line in font::wrap(&curve.name, room - indent) {
                self.write(&line, (x + indent, self.height + font::SIZE), Anchor::Start);
                self.height += LINE_HEIGHT;
            }
            self.height = self.height.max(top + LINE_HEIGHT);
        }
        self.height += MARGIN;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_rises_at_each_point_and_ends_level() {
        let x = Axis::logarithmic([1.0, 100.0].into_iter(), false);
        let frame = Frame { left: 0.0, right: 105.0, top: 0.0, bottom: 103.0, x, y: Axis::share() };
        let corners = |points: &[_]| {
            frame.staircase(points).iter().map(|(x, y)| (x.round(), 103.0 - y.round())).collect::<Vec<_>>()
        };
        assert_eq!(corners(&[(1.0, 0.5), (10.0, 0.75)]), [(0., 50.), (50., 50.), (50., 75.), (105., 75.)]);
        assert_eq!(corners(&[(10.0, 0.75)]), [(0., 0.), (50., 0.), (50., 75.), (105., 75.)]);
    }
}
