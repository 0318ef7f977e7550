//! Text files other than problems: points, lists and results, however they were saved.

use std::io::Read;
use std::path::Path;

use regex_lite::{Captures, Regex};
use serde_json::Value;
use sifopt_collection::files;
use sifopt_eval::model::Span;
use sifopt_eval::{Diagnostic, Limits, Source};

use crate::failure::Failure;

/// Reads a file, or standard input for `-`, in any encoding that a problem may have.
pub(crate) fn read(path: &Path) -> Result<Source, Failure> {
    let mut bytes = Vec::new();
    let mut reader = files::open(path)?.take(Limits::default().file_size + 1);
    reader.read_to_end(&mut bytes).map_err(|cause| Failure::reading(path, &cause))?;
    decode(path, &bytes)
}

pub(crate) fn decode(path: &Path, bytes: &[u8]) -> Result<Source, Failure> {
    Ok(Source::from_bytes(files::display_name(path), bytes, &Limits::default())?)
}

/// An error at a byte of `source`.
pub(crate) fn fault_at(
    source: &Source,
    offset: usize,
    code: &'static str,
    message: impl Into<String>,
) -> Failure {
    Diagnostic::error(code, message).at(source, Span::new(offset, 1)).into()
}

/// An error of `serde_json` in the text of `source`, shown at its place.
pub(crate) fn json_fault(source: &Source, error: &serde_json::Error) -> Failure {
    let lines_before = source.text().split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
    let message = if error.is_eof() {
        "the JSON is cut short".to_owned()
    } else if error.is_syntax() {
        format!("this is not JSON: {cause}")
    } else {
        cause.to_owned()
    };
    fault_at(source, offset.min(source.text().trim_end().len()), "json", message)
}

/// The first character that is not in a blank line, a comment or a Markdown fence.
pub(crate) fn first_character(source: &Source) -> Option<char> {
    let mut lines = source.text().lines().map(str::trim_start);
    lines.find(|line| !line.is_empty() && !line.starts_with("//") && !line.starts_with("```"))?.chars().next()
}

/// Mends what has one meaning although JSON forbids it: Python's bare `NaN` and `Infinity`, comments,
/// Markdown fences, and a comma after the last item. Everything stays on its line.
pub(crate) fn mend_json(source: &Source) -> Result<Source, Failure> {
    let pattern = r#"(?<string>"(?:[^"\\]|\\.)*")|(?<number>NaN|-?Infinity)|(?://|```).*|,(?<end>\s*[\]}])"#;
    let tokens = Regex::new(pattern).expect("the pattern is valid");
    let mended = tokens.replace_all(source.text(), |token: &Captures| {
        let part = |name| token.name(name).map(|part| part.as_str());
        match (part("string"), part("number")) {
            (Some(string), _) => string.to_owned(),
            (_, Some(number)) => format!("\"{number}\""),
            _ => format!(" {}", part("end").unwrap_or_default()),
        }
    });
    Ok(Source::from_bytes(source.name(), mended.as_bytes(), &Limits::default())?)
}

/// The JSON values of a file that holds one on each line, or an array of them.
pub(crate) struct Records {
    source: Source,
    /// Each with the offset at which it starts.
    values: Vec<(usize, Value)>,
    /// What is wrong with a last line that is cut short, as when its writer was killed.
    pub(crate) unfinished: Option<Failure>,
}

impl Records {
    pub(crate) fn parse(source: Source) -> Result<Self, Failure> {
        Self::parse_strictly(source.clone()).or_else(|_| Self::parse_strictly(mend_json(&source)?))
    }

    fn parse_strictly(source: Source) -> Result<Self, Failure> {
        let text = source.text();
        let mut stream = serde_json::Deserializer::from_str(text).into_iter::<Value>();
        let (mut values, mut unfinished) = (Vec::new(), None);
        loop {
            let rest = text[stream.byte_offset()..].trim_start();
            let offset = text.len() - rest.len();
            match stream.next() {
                None => break,
                Some(Ok(Value::Array(items))) => values.extend(items.into_iter().map(|item| (offset, item))),
                Some(Ok(value)) => values.push((offset, value)),
                Some(Err(error)) if error.is_eof() && rest.starts_with('{') && !rest.contains('\n') => {
                    unfinished = Some(json_fault(&source, &error));
                    break;
                }
                Some(Err(error)) => return Err(json_fault(&source, &error)),
            }
        }
        Ok(Self { source, values, unfinished })
    }

    /// Converts each value. A refusal becomes an error at that value's line.
    pub(crate) fn convert<T>(
        &self,
        code: &'static str,
        convert: impl Fn(&Value) -> Result<T, String>,
    ) -> Result<Vec<T>, Failure> {
        let converted = |(offset, value): &(usize, Value)| {
            convert(value).map_err(|cause| fault_at(&self.source, *offset, code, cause))
        };
        self.values.iter().map(converted).collect()
    }
}
