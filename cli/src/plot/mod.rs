//! Plots. Those of one problem are SVG; the charts that compare solvers are SVG or PDF.

pub(crate) mod chart;
pub(crate) mod convergence;
pub(crate) mod sparsity;

use std::path::{Path, PathBuf};

use plotters::coord::Shift;
use plotters::prelude::*;
use sifopt_collection::files;

use crate::failure::Failure;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";
const TITLE: (&str, u32) = (FONT, 22);
const LABEL: (&str, u32) = (FONT, 16);
const GRID: RGBColor = RGBColor(228, 228, 228);

/// The palette of Okabe and Ito, whose colours those with colour blindness can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

pub(crate) fn parse_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    if files::extension(&path) == "svg" {
        Ok(path)
    } else {
        Err("plots are SVG, so the name must end in .svg")
    }
}

pub(crate) fn save(path: &Path, svg: &str) -> Result<(), Failure> {
    Ok(files::replace(path, |file| file.write_all(svg.as_bytes()))?)
}

/// The SVG of what `draw` puts on a white page.
fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut text = String::new();
    let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
    page.fill(&WHITE)
        .and_then(|()| draw(&page))
        .and_then(|()| page.present())
        .expect("a string takes any drawing");
    drop(page);
    text
}

/// A tick's label, where its place is a whole number, and else none.
fn at_whole(place: f64, label: impl FnOnce(f64) -> String) -> String {
    if (place - place.round()).abs() < 1e-9 { label(place.round() + 0.0) } else { String::new() }
}
