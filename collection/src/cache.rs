//! The folder of decoded problems.
//!
//! An entry is a `.sifb` file named `STEM,NAME=VALUE,...@DIGEST.sifb`. The digest covers all that
//! the decoded problem depends on; the rest of the name lets the folder be listed without reading it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};
use std::{env, fs};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Serialize;
use sifopt_eval::{Diagnostic, Dialect, Options, Source};
use xxhash_rust::xxh3::Xxh3;

use crate::files::{self, TEMPORARY_PREFIX, TEMPORARY_SUFFIX};
use crate::{parse_size, variable};

const DEFAULT_LIMIT: u64 = 4 << 30;
/// What the smallest entry counts as, so that the limit also bounds the number of files.
const SMALLEST_ENTRY: u64 = 16 << 10;
/// The folder is measured this many times, on average, while the limit's worth of bytes is written.
const CHECKS_PER_LIMIT: u64 = 256;
/// A temporary file this old belongs to a process that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);
/// Leaves room for the digest within the 255 bytes that file systems allow.
const LONGEST_LABEL: usize = 160;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'+');

static BUILD: OnceLock<String> = OnceLock::new();

/// The cache folder and its size limit.
#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
    limit: u64,
}

/// A decoded problem in the cache.
#[derive(Debug, Serialize)]
pub struct Entry {
    /// The source file's name, without its extensions.
    pub problem: String,
    /// The parameters that were set.
    #[serde(serialize_with = "as_map")]
    pub parameters: Vec<(String, String)>,
    /// The entry's file.
    #[serde(serialize_with = "as_text")]
    pub file: PathBuf,
    /// The size of that file.
    pub bytes: u64,
    #[serde(skip)]
    used: SystemTime,
}

fn as_map<S: serde::Serializer>(pairs: &[(String, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

/// Serializes a path even where it is not UTF-8.
fn as_text<S: serde::Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// Text that differs between any two builds, even those of one version number. `code` is the build's file.
fn describe_build(code: &Path) -> String {
    let file = fs::metadata(code).ok().map(|data| (data.len(), data.modified().ok()));
    format!("{} {} {file:?}", env!("CARGO_PKG_VERSION"), sifopt_eval::FORMAT_VERSION)
}

/// A hash of everything that a decoded problem depends on, this build of sifopt included.
pub(crate) fn digest(source: &Source, options: &Options) -> u128 {
    let build = BUILD.get_or_init(|| describe_build(&env::current_exe().unwrap_or_default()));
    let dialect = Dialect::of_file_name(source.name());
    let mut hasher = Xxh3::new();
    hasher.update(format!("{build} {dialect:?} {options:?}\n").as_bytes());
    hasher.update(source.text().as_bytes());
    hasher.digest128()
}

/// The place of one problem in the cache, filled or not.
pub(crate) struct Slot<'a> {
    cache: &'a Cache,
    pub(crate) path: PathBuf,
    digest: u128,
}

impl Cache {
    /// The cache that `$SIFOPT_CACHE` and `$SIFOPT_CACHE_LIMIT` describe.
    pub fn from_environment() -> Result<Self, Diagnostic> {
        let folder =
            variable("SIFOPT_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("sifopt")));
        let folder = folder.ok_or_else(|| {
            Diagnostic::error("cache", "this user has no cache folder").with_help("name one in SIFOPT_CACHE")
        })?;
        let limit = variable("SIFOPT_CACHE_LIMIT")
            .map_or(Ok(DEFAULT_LIMIT), |text| parse_size(&text.to_string_lossy()))
            .map_err(|cause| Diagnostic::error("usage", format!("SIFOPT_CACHE_LIMIT: {cause}")))?;
        Ok(Self { folder, limit })
    }

    /// Says that sifopt's code is in `library`, and not in the running executable.
    pub fn belongs_to(library: &Path) {
        BUILD.get_or_init(|| describe_build(library));
    }

    /// Where the entries are. It may not exist yet.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The bytes that the entries may take, roughly.
    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub(crate) fn slot(&self, stem: &str, parameters: &[(String, String)], digest: u128) -> Slot<'_> {
        let escaped = |text| utf8_percent_encode(text, ESCAPED);
        let mut label = escaped(stem).to_string();
        for (name, value) in parameters {
            label += &format!(",{}={}", escaped(name), escaped(value));
        }
        label.truncate(LONGEST_LABEL);
        Slot { cache: self, path: self.folder.join(format!("{label}@{digest:032x}.sifb")), digest }
    }

    /// The entries, in the order of their names.
    pub fn entries(&self) -> Result<Vec<Entry>, Diagnostic> {
        let mut entries: Vec<Entry> = self.files()?.filter_map(|(path, data)| entry(path, &data)).collect();
        entries.sort_by(|a, b| a.file.cmp(&b.file));
        Ok(entries)
    }

    /// Deletes every entry and returns them. Other files stay.
    pub fn clear(&self) -> Result<Vec<Entry>, Diagnostic> {
        let entries = self.entries()?;
        entries.iter().try_for_each(Entry::remove)?;
        self.remove_abandoned_files()?;
        Ok(entries)
    }

    fn files(&self) -> Result<impl Iterator<Item = (PathBuf, fs::Metadata)>, Diagnostic> {
        let listing = match fs::read_dir(&self.folder) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            listing => Some(listing.map_err(|cause| files::reading_error(&self.folder, &cause))?),
        };
        // Another process may delete a file between the listing and the look at it.
        let described = listing.into_iter().flatten().flatten();
        Ok(described
            .filter_map(|file| Some((file.path(), file.metadata().ok().filter(|data| data.is_file())?))))
    }

    fn remove_abandoned_files(&self) -> Result<(), Diagnostic> {
        for (path, data) in self.files()? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let age = data.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default();
            if name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX) && age > ABANDONED_AFTER
            {
                remove(&path)?;
            }
        }
        Ok(())
    }

    /// Deletes the entries that were used longest ago, except `kept`, until the rest fit the limit.
    fn prune(&self, kept: &Path) -> Result<(), Diagnostic> {
        let mut entries = self.entries()?;
        entries.sort_by_key(|entry| entry.used);
        let cost = |entry: &Entry| entry.bytes.max(SMALLEST_ENTRY);
        let mut total: u64 = entries.iter().map(cost).sum();
        for entry in entries.iter().filter(|entry| entry.file != kept) {
            if total <= self.limit {
                break;
            }
            entry.remove()?;
            total -= cost(entry);
        }
        self.remove_abandoned_files()
    }
}

impl Slot<'_> {
    /// The entry's bytes, if it is there. It is marked as used.
    pub(crate) fn read(&self) -> Option<Vec<u8>> {
        let bytes = fs::read(&self.path).ok()?;
        // A cache that is only readable still serves.
        let _ = fs::File::options()
            .write(true)
            .open(&self.path)
            .and_then(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    pub(crate) fn write(
        &self,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let Cache { folder, limit } = self.cache;
        fs::create_dir_all(folder).map_err(|cause| files::writing_error(folder, &cause))?;
        files::replace(&self.path, contents)?;
        // Measuring a large folder costs more than decoding a small problem, so it is done with a
        // chance in proportion to the bytes written. The digest serves as the random number.
        let size = fs::metadata(&self.path).map_or(0, |data| data.len()).max(SMALLEST_ENTRY);
        if self.digest % u128::from(limit / CHECKS_PER_LIMIT + 1) < u128::from(size) {
            self.cache.prune(&self.path)?;
        }
        Ok(())
    }
}

impl Entry {
    /// Deletes the entry.
    pub fn remove(&self) -> Result<(), Diagnostic> {
        remove(&self.file)
    }
}

fn remove(path: &Path) -> Result<(), Diagnostic> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Diagnostic::error("io", format!("cannot delete {}: {cause}", path.display()))
                .in_file(&files::display_name(path)))
        }
        _ => Ok(()),
    }
}

/// `None` for a file that sifopt did not name.
fn entry(file: PathBuf, data: &fs::Metadata) -> Option<Entry> {
    let (label, digest) = file.file_name()?.to_str()?.strip_suffix(".sifb")?.rsplit_once('@')?;
    if digest.len() != 32 || !digest.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    let unescaped = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let mut parts = label.split(',');
    let problem = unescaped(parts.next()?);
    let pairs = parts.filter_map(|part| part.split_once('='));
    let parameters = pairs.map(|(name, value)| (unescaped(name), unescaped(value))).collect();
    Some(Entry { problem, parameters, bytes: data.len(), used: data.modified().ok()?, file })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(slot: &Slot, age: u64) {
        slot.write(|out| out.write_all(&[0; SMALLEST_ENTRY as usize])).unwrap();
        let file = fs::File::options().write(true).open(&slot.path).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(age)).unwrap();
    }

    #[test]
    fn the_entry_used_longest_ago_makes_room() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), limit: 2 * SMALLEST_ENTRY };
        let [first, second, third] = ["A", "B", "C"].map(|stem| cache.slot(stem, &[], 7));
        fill(&first, 200);
        fill(&second, 100);
        assert!(first.read().is_some());
        fill(&third, 0);
        let left: Vec<_> = cache.entries().unwrap().into_iter().map(|entry| entry.problem).collect();
        assert_eq!(left, ["A", "C"]);
    }

    #[test]
    fn any_name_stays_inside_the_folder_and_is_listed_as_given() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), limit: DEFAULT_LIMIT };
        let parameters = [("N/2".to_owned(), "../1,5".to_owned())];
        fill(&cache.slot("../é@", &parameters, 7), 0);
        let entries = cache.entries().unwrap();
        assert_eq!((entries[0].problem.as_str(), &entries[0].parameters[..]), ("../é@", &parameters[..]));
    }
}
