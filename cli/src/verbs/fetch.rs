//! `sifopt fetch`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use sifopt_collection::Published;

use crate::failure::Failure;
use crate::fetch::{self, Fetched};
use crate::terminal::Output;
use crate::units::counted;

/// Download a collection of problems, so that their names are found
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt fetch
  sifopt fetch netlib
  sifopt fetch --from sifcollection-2026.6.14.tar.gz

The problems go into $SIFOPT_DATA, or else into sifopt in the platform's data folder.")]
pub(crate) struct Fetch {
    /// The collection
    #[arg(default_value = Published::ALL[0].name, ignore_case = true, value_parser = Published::ALL.map(|it| it.name))]
    collection: String,

    /// Take the archive from a file or a mirror, and not from its makers
    #[arg(long, value_name = "FILE|URL", value_hint = ValueHint::FilePath)]
    from: Option<PathBuf>,

    /// The digest of that archive, if it is not the makers' own
    #[arg(long, value_name = "HEX", requires = "from", value_parser = parse_digest)]
    sha256: Option<String>,
}

fn parse_digest(text: &str) -> Result<String, &'static str> {
    let digest = text.trim().to_ascii_lowercase();
    let is_digest = digest.len() == 64 && digest.bytes().all(|digit| digit.is_ascii_hexdigit());
    is_digest.then_some(digest).ok_or("expected 64 hexadecimal digits")
}

impl Fetch {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let collection = Published::ALL.iter().find(|it| it.name.eq_ignore_ascii_case(&self.collection));
        let collection = collection.expect("clap admits only these names");
        let source = self.from.as_deref().unwrap_or(Path::new(collection.url));
        let fetched =
            fetch::install(collection, source, self.sha256.as_deref().unwrap_or(collection.sha256))?;
        if out.is_json() {
            return out.document(&fetched);
        }
        let Fetched { collection, dir, problems, changed, .. } = fetched;
        let when = if changed { "now" } else { "already" };
        out.line(format_args!("{collection}: {}, {when} in {dir}", counted(problems, "problem")))?;
        out.line("`sifopt list` shows them, and `sifopt solve NAME` solves one")
    }
}
