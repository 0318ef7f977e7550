//! The command line, run as a user runs it, on the bundled examples.

mod cache;
mod campaigns;
mod evaluation;
mod formats;
mod manual;
mod reports;
mod sandbox;
mod solving;
mod usage;
