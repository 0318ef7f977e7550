//! From rows of results to profiles and tables.

pub(crate) mod comparison;
pub(crate) mod html;
pub(crate) mod run;
pub(crate) mod tables;
