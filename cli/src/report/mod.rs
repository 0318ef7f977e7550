//! From rows of results to profiles and tables.

pub(crate) mod comparison;
pub(crate) mod figures;
pub(crate) mod html;
pub(crate) mod latex;
pub(crate) mod run;
pub(crate) mod scoring;
pub(crate) mod selection;
pub(crate) mod statistics;
pub(crate) mod tables;
