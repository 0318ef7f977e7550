//! Charts as SVG, for the screen.

use super::layout::{Anchor, Page, Path, Text};
use super::{Chart, font};
use crate::report::html::escape;

/// In the layout's points.
const WIDTH: f32 = 360.0;
const PIXELS_PER_POINT: f32 = 2.0;

/// The charts, one under another.
pub(crate) fn draw(charts: &[Chart]) -> String {
    let (mut body, mut height) = (String::new(), 0.0);
    for page in charts.iter().map(|chart| Page::of(chart, WIDTH)) {
        let shapes: String = page.paths.iter().map(path).chain(page.texts.iter().map(text)).collect();
        body += &format!("<g transform=\"translate(0 {height:.2})\">\n{shapes}</g>\n");
        height += page.height;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{:.0}\" height=\"{:.0}\" \
         viewBox=\"0 0 {WIDTH} {height:.2}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{}\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n",
        PIXELS_PER_POINT * WIDTH,
        PIXELS_PER_POINT * height,
        font::SIZE,
    )
}

fn path(Path { points, colour, width, dashes, is_polygon }: &Path) -> String {
    let (element, fill) = if *is_polygon { ("polygon", "white") } else { ("polyline", "none") };
    let mut points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    points.dedup();
    let dashes: Vec<_> = dashes.iter().map(f32::to_string).collect();
    let dashes = if dashes.is_empty() { "none".to_owned() } else { dashes.join(" ") };
    format!(
        "<{element} fill=\"{fill}\" stroke=\"#{:02x}{:02x}{:02x}\" stroke-width=\"{width}\" \
         stroke-dasharray=\"{dashes}\" points=\"{}\"/>\n",
        colour.0,
        colour.1,
        colour.2,
        points.join(" "),
    )
}

fn text(Text { text, at: (x, y), anchor, is_vertical }: &Text) -> String {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = if *is_vertical { " rotate(-90)" } else { "" };
    let text = escape(text);
    format!("<text transform=\"translate({x:.1} {y:.1}){turn}\" text-anchor=\"{anchor}\">{text}</text>\n")
}
