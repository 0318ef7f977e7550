//! Puts a collection into the data folder, whole or not at all.
//!
//! The archive is copied and unpacked in a work folder beside the collection's, and one rename then
//! shows the result. A lock gives that work folder to one process at a time.

mod download;
mod unpack;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sifopt_collection::{Location, Published};
use sifopt_eval::Diagnostic;

use crate::failure::Failure;
use crate::terminal;

/// The file that marks a folder as a fetched collection.
const RECEIPT: &str = ".sifopt-collection.json";

/// What a collection's folder was made from.
#[derive(PartialEq, Serialize, Deserialize)]
struct Receipt {
    sha256: String,
    problems: usize,
}

/// The document that `fetch` prints.
#[derive(Serialize)]
pub(crate) struct Fetched {
    pub(crate) collection: &'static str,
    pub(crate) dir: String,
    pub(crate) problems: usize,
    sha256: String,
    /// False where the folder held this archive's problems already.
    pub(crate) changed: bool,
}

/// Removes itself, however the fetch ends. The next fetch removes one that a killed process has left.
struct WorkFolder(PathBuf);

/// Installs `collection` from `source`, a file or an address, whose digest must be `sha256`.
pub(crate) fn install(collection: &Published, source: &Path, sha256: &str) -> Result<Fetched, Failure> {
    let (data, name) = (sifopt_collection::data_folder()?, collection.name);
    let folder = data.join(name);
    let _lock = lock(&data, name).map_err(|cause| unwritable(&data, &cause))?;
    let work = WorkFolder::create(data.join(format!(".{name}.partial")))?;
    let receipt = |folder: &Path| -> Result<_, Failure> {
        Ok(Receipt { sha256: sha256.to_owned(), problems: Location::all_in(folder)?.len() })
    };
    let fetched = |Receipt { sha256, problems }, changed| {
        Ok(Fetched { collection: name, dir: folder.display().to_string(), problems, sha256, changed })
    };
    if let Some(held) = held_in(&folder)?
        && held == receipt(&folder)?
    {
        return fetched(held, false);
    }

    let (archive, unpacked) = (work.0.join("archive"), work.0.join("new"));
    let digest = download::copy(source, &archive)?;
    if digest != sha256 {
        let message = format!("{} has the SHA-256 digest {digest}, and not {sha256}", source.display());
        let help = "the archive is damaged, or is another one; if you trust it, give its digest with --from and --sha256";
        return Err(Failure::input("digest", message).with_help(help));
    }
    unpack::flatten(&archive, &unpacked, &source.display().to_string())?;
    let made = receipt(&unpacked)?;
    if made.problems == 0 {
        return Err(Failure::input("archive", format!("{} holds no SIF, MPS or QPS file", source.display())));
    }
    let text = serde_json::to_vec(&made).expect("a receipt is JSON");
    fs::write(unpacked.join(RECEIPT), text)
        .and_then(|()| swap(&unpacked, &folder, &work.0.join("old")))
        .map_err(|cause| unwritable(&folder, &cause))?;
    fetched(made, true)
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    Failure::writing(path, cause).with_help("nothing was changed; SIFOPT_DATA can name another folder")
}

/// Waits until no other process is fetching this collection. The system frees the lock if its holder is killed.
fn lock(data: &Path, name: &str) -> io::Result<File> {
    fs::create_dir_all(data)?;
    let file = File::create(data.join(format!(".{name}.lock")))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            terminal::show(&Diagnostic::warning(
                "waiting",
                format!("waiting for another fetch of {name} to end"),
            ));
            file.lock()?;
        }
        locked => locked?,
    }
    Ok(file)
}

/// The receipt of an earlier fetch. Fails for a folder that holds a user's own files.
fn held_in(folder: &Path) -> Result<Option<Receipt>, Failure> {
    let is_vacant = !folder.exists() || fs::read_dir(folder).is_ok_and(|mut files| files.next().is_none());
    match fs::read(folder.join(RECEIPT)) {
        Ok(text) => Ok(serde_json::from_slice(&text).ok()),
        Err(_) if is_vacant => Ok(None),
        Err(_) => {
            let message =
                format!("{} was not made by `sifopt fetch`, so it is not replaced", folder.display());
            Err(Failure::input("io", message)
                .with_help("move it away, or name another folder in SIFOPT_DATA"))
        }
    }
}

/// Puts `new` at `place`, and moves what was there to `old`.
fn swap(new: &Path, place: &Path, old: &Path) -> io::Result<()> {
    match fs::rename(place, old) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => fs::rename(new, place),
        Err(cause) => Err(cause),
        Ok(()) => fs::rename(new, place).or_else(|cause| fs::rename(old, place).and(Err(cause))),
    }
}

impl WorkFolder {
    fn create(path: PathBuf) -> Result<Self, Failure> {
        let _ = fs::remove_dir_all(&path);
        fs::create_dir(&path).map_err(|cause| unwritable(&path, &cause))?;
        Ok(Self(path))
    }
}

impl Drop for WorkFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
