//! The command line, run as a user runs it, on the bundled examples.

mod cache;
mod campaigns;
mod evaluation;
mod export;
mod fetching;
mod formats;
mod manual;
mod reports;
mod sandbox;
mod show;
mod solving;
mod usage;
