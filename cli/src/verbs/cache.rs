//! `sifopt cache`.

use clap::Subcommand;
use serde_json::json;
use sifopt_collection::{Cache, Entry};

use crate::failure::Failure;
use crate::terminal::Output;
use crate::units::{counted, size};

#[derive(Subcommand)]
pub(crate) enum Action {
    /// Print the cache folder, which $SIFOPT_CACHE moves
    Dir,
    /// List the decoded problems in it
    List,
    /// Delete them, and nothing else
    Clear,
}

impl Action {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let cache = Cache::from_environment()?;
        let dir = cache.folder().display().to_string();
        match self {
            Self::Dir if out.is_json() => out.document(&json!({"dir": dir})),
            Self::Dir => out.line(dir),
            Self::List => {
                let entries = cache.entries()?;
                let (bytes, limit) = (total(&entries), cache.limit());
                if out.is_json() {
                    return out
                        .document(&json!({"dir": dir, "entries": entries, "bytes": bytes, "limit": limit}));
                }
                out.table(&entries.iter().map(row).collect::<Vec<_>>(), 2)?;
                let count = counted(entries.len(), "problem");
                out.line(format_args!("{count}, {} of {}, in {dir}", size(bytes), size(limit)))
            }
            Self::Clear => {
                let removed = cache.clear()?;
                if out.is_json() {
                    return out
                        .document(&json!({"dir": dir, "removed": removed.len(), "bytes": total(&removed)}));
                }
                out.line(format_args!(
                    "removed {}, {}",
                    counted(removed.len(), "problem"),
                    size(total(&removed))
                ))
            }
        }
    }
}

fn total(entries: &[Entry]) -> u64 {
    entries.iter().map(|entry| entry.bytes).sum()
}

fn row(entry: &Entry) -> Vec<String> {
    let parameters: Vec<_> = entry.parameters.iter().map(|(name, value)| format!("{name}={value}")).collect();
    vec![entry.problem.clone(), parameters.join(" "), size(entry.bytes)]
}
