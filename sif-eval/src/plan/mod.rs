//! From a model to pipelines for the batch executor.

mod batches;
mod catalog;
mod class;
mod internal;
mod layout;
mod members;
mod numbering;
mod rank_one;
mod table;
mod term;

pub(crate) use batches::{HessianPlaces, Operation, build_pipeline};
pub(crate) use catalog::Catalog;
pub(crate) use internal::internal_variables;
pub(crate) use layout::{Layout, Scope};
pub(crate) use numbering::Numbering;
pub(crate) use rank_one::RankOne;
