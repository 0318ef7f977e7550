//! Charts with a curve for each solver, made for print.
//!
//! A [`Chart`] is laid out as a page of lines and text, which [`svg`] and [`pdf`] write out. They do not
//! go through plotters, which rounds to pixels and has neither PDF nor dash patterns.

mod axis;
mod font;
mod layout;
pub(crate) mod pdf;
pub(crate) mod svg;

/// The horizontal axis is logarithmic.
pub(crate) struct Chart {
    pub(crate) kind: Kind,
    /// Above the chart, unless it is empty.
    pub(crate) title: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    /// Below the legend, unless it is empty.
    pub(crate) note: String,
    pub(crate) curves: Vec<Curve>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Each curve is a share, from 0 to 1, that steps up at its points.
    Profile,
    /// Each curve joins its points, and the vertical axis is logarithmic too.
    LogLog,
}

pub(crate) struct Curve {
    pub(crate) name: String,
    /// Ascending in x.
    pub(crate) points: Vec<(f64, f64)>,
}
