//! From what the user typed to a problem file.

use std::collections::HashSet;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use sifopt_eval::{Diagnostic, examples};

use crate::{Published, data_folder, files, published, variable};

/// In the order in which a bare name is tried.
const EXTENSIONS: [&str; 7] = [".sif", ".sif.gz", ".mps", ".mps.gz", ".qps", ".qps.gz", ".sifb"];

/// Where a problem comes from.
#[derive(Clone, Debug)]
pub enum Location {
    /// A file, or `-` for standard input.
    File(PathBuf),
    /// A bundled example: its name and its text.
    Example(&'static str, &'static str),
}

impl Location {
    /// A path as it is; else a bare name in the current folder, in `$MASTSIF`, in a fetched collection, or among the examples.
    pub fn find(problem: &Path) -> Result<Self, Diagnostic> {
        let data = fs::metadata(problem);
        if files::is_standard_stream(problem) || data.as_ref().is_ok_and(|data| !data.is_dir()) {
            return Ok(Self::File(problem.to_owned()));
        }
        let bare_name = problem.to_str().filter(|name| !name.contains(std::path::is_separator));
        match (bare_name.and_then(Self::named), data) {
            (Some(found), _) => Ok(found),
            (None, Ok(_)) => Err(Diagnostic::error("io", format!("{} is a folder", problem.display()))
                .in_file(&files::display_name(problem))
                .with_help("name a problem file; `sifopt list FOLDER` shows those in a folder")),
            (None, Err(cause)) => {
                Err(bare_name.map_or_else(|| files::reading_error(problem, &cause), unknown_name))
            }
        }
    }

    fn named(name: &str) -> Option<Self> {
        let file =
            std::iter::once(PathBuf::new()).chain(collections()).find_map(|folder| find_in(&folder, name));
        let is_named = |example: &Self| example.stem().eq_ignore_ascii_case(stem(name));
        file.map(Self::File).or_else(|| Self::examples().find(is_named))
    }

    /// The bundled examples.
    pub fn examples() -> impl Iterator<Item = Self> {
        examples::names().filter_map(|name| Some(Self::Example(name, examples::get(name)?)))
    }

    /// The problem files directly in a folder, in the order of their names.
    pub fn all_in(folder: &Path) -> Result<Vec<Self>, Diagnostic> {
        let failure = |cause| files::reading_error(folder, &cause);
        let mut paths = Vec::new();
        for file in fs::read_dir(folder).map_err(failure)? {
            let file = file.map_err(failure)?;
            let name = file.file_name().to_string_lossy().into_owned();
            if stem(&name) != name && !name.starts_with('.') && !file.path().is_dir() {
                paths.push(file.path());
            }
        }
        paths.sort();
        Ok(paths.into_iter().map(Self::File).collect())
    }

    /// The problems in `$MASTSIF` and in the fetched collections; or the examples, if there is no such folder.
    ///
    /// A problem is left out if an earlier folder has one of its name, as a bare name would never reach it.
    pub fn collection() -> Result<Vec<Self>, Diagnostic> {
        if collections().next().is_none() {
            return Ok(Self::examples().collect());
        }
        let (mut found, mut taken) = (Vec::new(), HashSet::new());
        let key = |location: &Self| location.stem().to_ascii_uppercase();
        for folder in collections() {
            let mut problems = Self::all_in(&folder)?;
            problems.retain(|location| !taken.contains(&key(location)));
            taken.extend(problems.iter().map(key));
            found.append(&mut problems);
        }
        Ok(found)
    }

    /// The problems in a folder, or the one that [`find`](Self::find) finds.
    pub fn expand(argument: &Path) -> Result<Vec<Self>, Diagnostic> {
        if !argument.is_dir() {
            return Ok(vec![Self::find(argument)?]);
        }
        match Self::all_in(argument)? {
            found if found.is_empty() => {
                Err(Diagnostic::error("not_found", format!("{} holds no problem file", argument.display()))
                    .in_file(&files::display_name(argument))
                    .with_help(format!("their names end in {}", EXTENSIONS.join(", "))))
            }
            found => Ok(found),
        }
    }

    /// The file, or the name of the example.
    pub fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Example(name, _) => Path::new(name),
        }
    }

    /// The name to use in messages.
    pub fn name(&self) -> String {
        files::display_name(self.path())
    }

    /// A name by which [`find`](Self::find) finds the problem from any folder.
    pub fn lasting_name(&self) -> String {
        match self {
            Self::File(path) => std::path::absolute(path).as_deref().unwrap_or(path).display().to_string(),
            Self::Example(..) => self.name(),
        }
    }

    /// The file's name without its folder and extensions.
    pub fn stem(&self) -> String {
        stem(&self.path().file_name().unwrap_or_default().to_string_lossy()).to_owned()
    }

    /// The bytes of the problem, as they are stored.
    pub fn open(&self) -> Result<Box<dyn Read>, Diagnostic> {
        match self {
            Self::File(path) => files::open(path),
            Self::Example(_, text) => Ok(Box::new(text.as_bytes())),
        }
    }
}

/// The folders that are searched after the current one.
fn collections() -> impl Iterator<Item = PathBuf> {
    variable("MASTSIF").map(PathBuf::from).into_iter().chain(published::fetched_folders())
}

/// A file name without the extension that marks it as a problem.
pub fn stem(name: &str) -> &str {
    let lower = name.to_ascii_lowercase();
    let extension = EXTENSIONS.iter().find(|extension| lower.ends_with(*extension));
    &name[..name.len() - extension.map_or(0, |extension| extension.len())]
}

/// The exact spelling is tried first, which needs no listing of the folder.
fn find_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = [name.to_owned(), format!("{name}.SIF")].map(|name| folder.join(name));
    exact.into_iter().find(|path| path.is_file()).or_else(|| {
        let listing = fs::read_dir(Path::new(".").join(folder)).ok()?;
        let matches = listing.flatten().filter_map(|file| {
            let found = file.file_name().into_string().ok()?;
            let (start, extension) = found.split_at_checked(name.len())?;
            let mut endings = [""].iter().chain(&EXTENSIONS);
            let rank = endings.position(|ending| ending.eq_ignore_ascii_case(extension))?;
            let is_problem = start.eq_ignore_ascii_case(name) && stem(&found) != found;
            (is_problem && file.path().is_file()).then(|| (start != name, rank, folder.join(&found)))
        });
        matches.min().map(|(.., path)| path)
    })
}

fn unknown_name(name: &str) -> Diagnostic {
    let places: String = collections().map(|folder| format!(", in {}", folder.display())).collect();
    let folders = std::iter::once(PathBuf::from(".")).chain(collections());
    let known = folders.flat_map(|folder| Location::all_in(&folder).unwrap_or_default());
    let wanted = stem(name).to_uppercase();
    let likeness = |stem: &str| strsim::normalized_damerau_levenshtein(&stem.to_uppercase(), &wanted);
    let stems = known.chain(Location::examples()).map(|location| location.stem());
    let nearest =
        stems.filter(|stem| likeness(stem) > 0.65).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let is_missing = |it: &&Published| !data_folder().is_ok_and(|data| data.join(it.name).is_dir());
    let missing: Vec<_> = Published::ALL.iter().filter(is_missing).map(|it| it.name).collect();
    let advice = match missing[..] {
        [] => "`sifopt list` shows the problems at hand".to_owned(),
        ["cutest", ..] => {
            "run `sifopt fetch` to download the CUTEst collection, or set MASTSIF to a folder of it"
                .to_owned()
        }
        _ => format!(
            "`sifopt list` shows the problems at hand, and `sifopt fetch {}` downloads more",
            missing[0]
        ),
    };
    let help = nearest.map_or(advice.clone(), |stem| format!("did you mean {stem}? If not, {advice}"));
    let message = format!("there is no problem `{name}` in the current folder{places} or among the examples");
    Diagnostic::error("not_found", message).in_file(name).with_help(help)
}
