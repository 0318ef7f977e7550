//! What a file's comments say of its problem.

use crate::Diagnostic;
use crate::cards::Lines;

/// The comment lines of the data part, without their `*`.
fn comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().take_while(|line| !line.starts_with("ENDATA")).filter_map(|line| line.strip_prefix('*'))
}

/// The word after `classification`.
pub(crate) fn classification(text: &str) -> Option<String> {
    comments(text).find_map(|comment| {
        let mut words = comment.split_ascii_whitespace();
        words.find(|word| word.trim_end_matches(':').eq_ignore_ascii_case("classification"))?;
        words.next().filter(|word| word.contains('-')).map(str::to_owned)
    })
}

/// The warning for PuLP's way to ask for a maximum, which is a comment at the top of the file.
pub(crate) fn commented_maximum(text: &str) -> Option<Diagnostic> {
    let mut lines = Lines::new(text);
    let comment = std::iter::from_fn(|| lines.next_raw())
        .take_while(|line| line.is_empty() || line.text.starts_with('*'))
        .find(|line| line.text.replace(' ', "").to_ascii_uppercase().starts_with("*SENSE:MAX"))?;
    let warning = Diagnostic::warning("ignored", "this is only a comment, so the objective is minimized");
    Some(warning.with_help("to maximize, put `OBJSENSE MAX` after the NAME card").spanning(comment.span()))
}
