//! From a problem file to a problem, through the cache.

use std::io::Read;
use std::path::PathBuf;

use sifopt_eval::{Diagnostic, Limits, Literals, Options, Problem, Source};

use crate::cache::{self, Cache};
use crate::{Location, files};

/// Enough bytes to tell a `.sifb` file by.
const SIGNATURE_LENGTH: u64 = 64;

/// A problem, and what its reader should be told.
pub struct Loaded {
    /// The problem.
    pub problem: Problem,
    /// About the file or the cache.
    pub warnings: Vec<Diagnostic>,
    /// The problem's file in the cache.
    pub entry: Option<PathBuf>,
}

/// How a load uses the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caching {
    /// Not at all.
    Off,
    /// It uses an entry that is there, and adds none.
    ReadOnly,
    /// It adds an entry too, or else warns.
    IfPossible,
    /// It adds an entry too, or else fails.
    Required,
}

/// What a problem file holds.
enum Contents {
    Text(Source),
    Binary(Vec<u8>),
}

/// Loads a problem, and prints nothing.
pub fn load(location: &Location, options: &Options, caching: Caching) -> Result<Loaded, Diagnostic> {
    let source = match Contents::read(location, &options.limits)? {
        Contents::Text(source) => source,
        Contents::Binary(bytes) => return load_binary(location, &bytes, options),
    };
    let parse = || Problem::parse(&source, options).map(|problem| Loaded::new(problem, source.name()));
    if caching == Caching::Off {
        return parse();
    }
    let cache = match Cache::from_environment() {
        Ok(cache) => cache,
        Err(error) => return parse()?.uncached(error, caching),
    };
    let slot = cache.slot(&location.stem(), &options.parameters, cache::digest(&source, options));
    // A damaged entry counts as a missing one, and is written again.
    if let Some(problem) = slot.read().and_then(|bytes| Problem::from_bytes(&bytes).ok()) {
        return Ok(Loaded { entry: Some(slot.path), ..Loaded::new(problem, source.name()) });
    }
    let loaded = parse()?;
    if caching == Caching::ReadOnly {
        return Ok(loaded);
    }
    match slot.write(|out| loaded.problem.write_to(out)) {
        Ok(()) => Ok(Loaded { entry: Some(slot.path), ..loaded }),
        Err(error) => loaded.uncached(error, caching),
    }
}

/// All that is wrong or doubtful in a problem file.
pub fn check(location: &Location, options: &Options) -> Vec<Diagnostic> {
    let checked = Contents::read(location, &options.limits).and_then(|contents| match contents {
        Contents::Text(source) => Ok(sifopt_eval::check(&source, options)),
        Contents::Binary(bytes) => {
            let mut warnings = load_binary(location, &bytes, options)?.warnings;
            let unchecked =
                Diagnostic::warning("unchecked", "the file is whole, but holds no cards to check");
            warnings.push(unchecked.with_help("check the SIF file").in_file(&location.name()));
            Ok(warnings)
        }
    });
    checked.unwrap_or_else(|error| vec![error])
}

/// The text of a problem file; none for a `.sifb` file.
pub fn source_text(location: &Location) -> Result<String, Diagnostic> {
    Ok(match Contents::read(location, &Limits::default())? {
        Contents::Text(source) => source.text().to_owned(),
        Contents::Binary(_) => String::new(),
    })
}

/// A `.sifb` file is decoded already, so it can only be checked against what is asked for.
fn load_binary(location: &Location, bytes: &[u8], options: &Options) -> Result<Loaded, Diagnostic> {
    let file = location.name();
    let mut loaded = Loaded::new(Problem::from_bytes(bytes).map_err(|error| error.in_file(&file))?, &file);
    let stored = loaded.problem.parameters();
    for (name, value) in &options.parameters {
        if !stored.iter().any(|held| held.name.eq_ignore_ascii_case(name) && value.parse() == Ok(held.value))
        {
            let values: Vec<_> = stored.iter().map(|held| format!("{}={}", held.name, held.value)).collect();
            let values = if values.is_empty() { "no parameter".to_owned() } else { values.join(", ") };
            let message = format!("cannot set {name}={value}: {file} was decoded with {values}");
            return Err(Diagnostic::error("usage", message)
                .in_file(&file)
                .with_help("give -p with the SIF file"));
        }
    }
    let given =
        [("dialect", options.dialect.is_some()), ("literals", options.literals != Literals::default())];
    for (option, _) in given.into_iter().filter(|&(_, is_given)| is_given) {
        let message = format!("--{option} has no effect on {file}, which is decoded already");
        loaded.warnings.push(Diagnostic::warning("usage", message));
    }
    Ok(loaded)
}

impl Loaded {
    /// A decoded problem keeps its warnings, but not the name of its file.
    fn new(problem: Problem, file: &str) -> Self {
        let warnings = problem.warnings().iter().map(|warning| warning.clone().in_file(file)).collect();
        Self { problem, warnings, entry: None }
    }

    fn uncached(mut self, error: Diagnostic, caching: Caching) -> Result<Self, Diagnostic> {
        match caching {
            Caching::Required => return Err(error),
            Caching::IfPossible => {
                let warning = Diagnostic::warning("cache", format!("the problem is not cached: {error}"));
                self.warnings
                    .push(warning.with_help("name another folder in SIFOPT_CACHE, or give --no-cache"));
            }
            Caching::Off | Caching::ReadOnly => {}
        }
        Ok(self)
    }
}

impl Contents {
    fn read(location: &Location, limits: &Limits) -> Result<Self, Diagnostic> {
        let failure = |cause| files::reading_error(location.path(), &cause);
        let (mut reader, mut bytes) = (location.open()?, Vec::new());
        reader.by_ref().take(SIGNATURE_LENGTH).read_to_end(&mut bytes).map_err(failure)?;
        // The limit is on text. A binary file asks for no more memory than its own size.
        if sifopt_eval::is_binary(&bytes) || files::extension(location.path()) == "sifb" {
            reader.read_to_end(&mut bytes).map_err(failure)?;
            return Ok(Self::Binary(bytes));
        }
        reader.take(limits.file_size.saturating_add(1)).read_to_end(&mut bytes).map_err(failure)?;
        Ok(Self::Text(Source::from_bytes(location.name(), bytes, limits)?))
    }
}
