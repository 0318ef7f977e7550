//! A results file that is being added to.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;
use sifopt_collection::files;

use crate::failure::Failure;
use crate::json;
use crate::report::run::Run;
use crate::text::{self, Records};

/// Rows are appended whole and under a lock, so several processes may share one file.
pub struct ResultsFile {
    file: File,
    path: PathBuf,
}

impl ResultsFile {
    /// Opens or creates the file, and returns the rows that it holds.
    ///
    /// A last row that is cut short is removed. A file that holds anything but rows is left untouched.
    pub fn open(path: &Path) -> Result<(Self, Vec<Value>), Failure> {
        if files::is_standard_stream(path) || path.metadata().is_ok_and(|data| !data.is_file()) {
            let failure = Failure::usage(format!("the results need a file, which {} is not", path.display()));
            return Err(failure.with_help("--json prints the rows as well"));
        }
        let file = File::options().read(true).append(true).create(true).open(path);
        let mut results =
            Self { file: file.map_err(|cause| Failure::writing(path, &cause))?, path: path.into() };
        let rows = results.locked(Self::read_and_mend)?;
        Ok((results, rows))
    }

    /// The line that records `row`, which must serialize as a map.
    pub fn line(row: &impl Serialize) -> Result<String, Failure> {
        let mut line = Vec::new();
        json::write_document(&mut line, row)
            .map_err(|cause| Failure::usage(format!("not a row: {cause}")))?;
        Ok(String::from_utf8(line).expect("JSON is UTF-8"))
    }

    /// Adds a line, which ends in a newline, and waits until it is on the disk.
    pub fn append(&mut self, line: &str) -> Result<(), Failure> {
        self.locked(|Self { file, path }| {
            let written = file.write_all(line.as_bytes()).and_then(|()| file.sync_data());
            written.map_err(|cause| Failure::writing(path, &cause))
        })
    }

    /// Some network file systems have no locks. Appending still works there, for one process.
    fn locked<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let _ = self.file.lock();
        let result = action(self);
        let _ = self.file.unlock();
        result
    }

    fn read_and_mend(&mut self) -> Result<Vec<Value>, Failure> {
        let mut bytes = Vec::new();
        let read = self.file.rewind().and_then(|()| self.file.read_to_end(&mut bytes));
        read.map_err(|cause| Failure::reading(&self.path, &cause))?;
        let source = text::decode(&self.path, &bytes)?;
        // Gzip and UTF-16 both have zero bytes, which no other text has.
        if bytes.contains(&0) || text::first_character(&source) == Some('[') {
            let failure = Failure::input("results", "rows can be added only to plain JSON Lines in UTF-8");
            return Err(failure.in_file(&self.path).with_help("name a new file; `report` reads both"));
        }
        let records = Records::parse(source)?;
        let rows = records.convert("results", |row| Run::new(row).map(|_| row.clone()))?;
        self.end_with_whole_line(&bytes, records.unfinished.is_some())
            .map_err(|cause| Failure::writing(&self.path, &cause))?;
        Ok(rows)
    }

    fn end_with_whole_line(&mut self, bytes: &[u8], is_cut_short: bool) -> io::Result<()> {
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        if is_cut_short {
            let whole = bytes.iter().rposition(is_line_end).map_or(0, |end| end + 1);
            // A file that is open for appending cannot be shortened on every system.
            File::options().write(true).open(&self.path)?.set_len(whole as u64)
        } else if bytes.last().is_some_and(|last| !is_line_end(last)) {
            self.file.write_all(b"\n")
        } else {
            Ok(())
        }
    }
}
