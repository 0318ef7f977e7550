//! Reading and writing the files that a user names.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use sifopt_eval::Diagnostic;

pub(crate) const TEMPORARY_PREFIX: &str = ".sifopt-";
pub(crate) const TEMPORARY_SUFFIX: &str = ".partial";
/// The bytes that are written to a file at a time.
pub const BUFFER_SIZE: usize = 1 << 16;

/// The error for a file that could not be read.
pub fn reading_error(path: &Path, cause: &io::Error) -> Diagnostic {
    let name = display_name(path);
    Diagnostic::error("io", format!("cannot read {name}: {cause}")).in_file(&name)
}

/// The error for a file that could not be written.
pub fn writing_error(path: &Path, cause: &io::Error) -> Diagnostic {
    Diagnostic::error("io", format!("cannot write {}: {cause}", path.display())).in_file(&display_name(path))
}

/// Whether this is `-`, which stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The name to use in messages.
pub fn display_name(path: &Path) -> String {
    if is_standard_stream(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// The extension in lower case; empty where there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Box<dyn Read>, Diagnostic> {
    if is_standard_stream(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    Ok(Box::new(File::open(path).map_err(|cause| reading_error(path, &cause))?))
}

/// Writes a file that appears whole or not at all.
pub fn replace(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let fill = |file: &File| {
        let mut out = BufWriter::with_capacity(BUFFER_SIZE, file);
        contents(&mut out)?;
        out.flush()
    };
    let written = match fs::metadata(path) {
        // A pipe or a device is written to, and a link is followed: neither is replaced.
        Ok(data) if !data.is_file() => File::create(path).and_then(|file| fill(&file)),
        Ok(_) => fs::canonicalize(path).and_then(|target| rename_into_place(&target, fill)),
        Err(_) => rename_into_place(path, fill),
    };
    written.map_err(|cause| writing_error(path, &cause))
}

fn rename_into_place(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY_PREFIX).suffix(TEMPORARY_SUFFIX);
    // Opened as any other file is, so that the umask decides who may read it.
    let temporary = builder.make_in(folder, |path| File::create_new(path))?;
    fill(temporary.as_file())?;
    // On Windows this replaces a file that another process is reading, which `persist` cannot.
    fs::rename(temporary.path(), path)
}

/// Refuses an `output` that would destroy `input`, or whose folder is missing, before the work starts.
pub fn check_output(output: &Path, input: &Path) -> Result<(), Diagnostic> {
    if let (Ok(written), Ok(read)) = (fs::canonicalize(output), fs::canonicalize(input))
        && written == read
        && written.is_file()
    {
        return Err(Diagnostic::error(
            "usage",
            format!("{} is the input, and would be overwritten", output.display()),
        ));
    }
    match output.parent().filter(|folder| !folder.as_os_str().is_empty()).map(fs::metadata) {
        Some(Err(cause)) => Err(writing_error(output, &cause)),
        _ => Ok(()),
    }
}
