//! From a name to a problem: where files are looked for, their parameters, and the cache.
//!
//! The command line, the C library and the Python package all load through this crate. It is not a
//! public interface.
//!
//! ```
//! use sifopt_collection::{Caching, Location, load};
//!
//! let mut options = sifopt_eval::Options::default();
//! options.parameters.push(("N".into(), "50".into()));
//! let location = Location::examples().find(|example| example.stem() == "valley").unwrap();
//! assert_eq!(load(&location, &options, Caching::Off)?.problem.n(), 50);
//! # Ok::<(), sifopt_eval::Diagnostic>(())
//! ```

mod cache;
pub mod files;
mod load;
mod locate;
mod published;
mod values;

pub use cache::{Cache, Entry};
pub use load::{Caching, Loaded, check, load, source_text};
pub use locate::{Location, stem};
pub use published::{Published, data_folder};
pub use values::{parse_assignment, parse_size};

/// An environment variable. An empty one counts as unset.
fn variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}
