//! A file's bytes, however they were saved, as text.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::model::Span;
use crate::{Diagnostic, Limits};

/// The text of a problem, with the name of its file. Cheap to clone.
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<u32>>,
}

/// Spans are 32 bits wide, and a byte of Latin-1 can become two.
const LARGEST_FILE: u64 = (1 << 31) - 1;

impl Source {
    /// Reads a file and decodes it as [`from_bytes`](Self::from_bytes) does.
    ///
    /// # Errors
    /// The file cannot be read, is too large, or is not text.
    pub fn read(path: impl AsRef<Path>, limits: &Limits) -> Result<Self, Diagnostic> {
        let name = path.as_ref().display().to_string();
        let bytes =
            std::fs::File::open(path).and_then(|file| read_bounded(file, limits)).map_err(|error| {
                Diagnostic::error("io", format!("cannot read {name}: {error}")).in_file(&name)
            })?;
        Self::from_bytes(name, bytes, limits)
    }

    /// Decodes UTF-8, UTF-16 or Latin-1, gzipped or not, with any line ending. `name` is for messages.
    ///
    /// # Errors
    /// The bytes are too many, are a damaged gzip stream, or are not text.
    pub fn from_bytes(
        name: impl Into<String>,
        bytes: impl AsRef<[u8]>,
        limits: &Limits,
    ) -> Result<Self, Diagnostic> {
        let name = name.into();
        let text = decode(bytes.as_ref(), limits).map_err(|error| error.in_file(&name))?;
        let source = Self(Arc::new(Text { name, text, line_starts: OnceLock::new() }));
        match source.text().find('\0') {
            Some(offset) => {
                Err(Diagnostic::error("encoding", "this is not a text file: it holds a zero byte")
                    .at(&source, Span::new(offset, 1)))
            }
            None => Ok(source),
        }
    }

    /// The name of the file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The decoded text. Its lines end in `\n`.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The number, from 1, of the line that holds a byte, and the offset at which that line starts.
    #[doc(hidden)]
    pub fn line_at(&self, offset: u32) -> (usize, usize) {
        let starts = self.0.line_starts.get_or_init(|| {
            let later = self.text().match_indices('\n').map(|(end, _)| end as u32 + 1);
            std::iter::once(0).chain(later).collect()
        });
        let line = starts.partition_point(|&start| start <= offset);
        (line, starts[line - 1] as usize)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Source").field("name", &self.name()).finish_non_exhaustive()
    }
}

/// Reads one byte past the limit at most, which is enough to see that it was passed.
fn read_bounded(reader: impl Read, limits: &Limits) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(1 << 16);
    reader.take(limits.file_size.min(LARGEST_FILE) + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn decode(bytes: &[u8], limits: &Limits) -> Result<String, Diagnostic> {
    let limit = limits.file_size.min(LARGEST_FILE);
    let mut bytes = Cow::Borrowed(bytes);
    if bytes.starts_with(&[0x1f, 0x8b]) && bytes.len() as u64 <= limit {
        let unpacked = read_bounded(flate2::read::MultiGzDecoder::new(&*bytes), limits)
            .map_err(|error| Diagnostic::error("encoding", format!("the gzip stream is damaged: {error}")))?;
        bytes = Cow::Owned(unpacked);
    }
    if bytes.len() as u64 > limit {
        return Err(Diagnostic::limit("file-size", format!("the file holds more than {limit} bytes")));
    }
    let text = match &*bytes {
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => from_utf16(&bytes, u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, ..] => from_utf16(&bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => from_utf8_or_latin1(rest),
    };
    Ok(normalize(text))
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// Old files mix the two encodings, so the choice is made byte by byte.
fn from_utf8_or_latin1(bytes: &[u8]) -> String {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.to_owned();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text
}

/// Undoes what editors and word processors do to line ends, blanks, quotes and minus signs.
fn normalize(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() {
        let plain = |character| match character {
            '\u{feff}' | '\u{200b}' => None,
            '\u{a0}' | '\u{202f}' => Some(' '),
            '\u{2018}' | '\u{2019}' => Some('\''),
            '\u{2212}' => Some('-'),
            other => Some(other),
        };
        text = text.chars().filter_map(plain).collect();
    }
    // DOS ends a text file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}
