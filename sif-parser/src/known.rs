//! The optimal values that a file's `SOLTN` comments claim, and which of them is for the size at hand.

use crate::cards::number;
use crate::model::{KnownObjective, Parameter};

/// The claims in a file's data part. A claim applies only where no other reading of the file is natural.
pub(crate) fn objectives(text: &str, parameters: &[Parameter]) -> Vec<KnownObjective> {
    let data = &text[..memchr::memmem::find(text.as_bytes(), b"\nENDATA").unwrap_or(text.len())];
    let line_at = |at: usize| data[data[..at].rfind('\n').map_or(0, |end| end + 1)..].lines().next();
    let mut searched = 0;
    let lines = memchr::memmem::find_iter(data.as_bytes(), "SOLTN").filter_map(|at| {
        let line = (at >= searched).then(|| line_at(at))??;
        searched = data[at..].find('\n').map_or(data.len(), |length| at + length);
        Some(line)
    });
    let mut claims: Vec<_> = lines.filter_map(claim).collect();
    if claims.is_empty() {
        return claims;
    }
    // These are the parameters that a claim has to mention.
    let open: Vec<_> = parameters.iter().filter(|parameter| parameter.listed != [parameter.value]).collect();
    let sizes: Vec<_> = claims.iter().map(|claim| sizes(claim.label.as_deref()?, &open)).collect();
    let matches: Vec<usize> = if open.is_empty() {
        let is_plain = claims.iter().all(|claim| claim.label.is_none()) && !has_other_sizes(data);
        (0..claims.len()).filter(|_| is_plain).collect()
    } else if 2 * sizes.iter().flatten().count() > claims.len() {
        let present: Vec<_> = open.iter().map(|parameter| parameter.value).collect();
        (0..claims.len()).filter(|&at| sizes[at].as_ref() == Some(&present)).collect()
    } else {
        // Most labels are no values of the parameters, so they count something else.
        Vec::new()
    };
    if matches.iter().all(|&at| claims[at].value == claims[matches[0]].value) {
        matches.into_iter().for_each(|at| claims[at].applies = true);
    }
    claims
}

/// Reads `*LO SOLTN(10)  1.5`, `*LO SOLTN  1.5  $ (n=10)` and the like.
fn claim(line: &str) -> Option<KnownObjective> {
    let (before, rest) = line.split_once("SOLTN")?;
    if !["", "LO", "XL", "ZL"].contains(&before.trim_start_matches('*').trim()) {
        return None;
    }
    let end = if rest.starts_with('(') { rest.find(')')? + 1 } else { rest.find(char::is_whitespace)? };
    let (label, rest) = (&rest[..end], rest[end..].trim_start());
    let (value, remark) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    let label = [label, remark].map(|text| text.trim_start_matches(['$', '-', ' ', '\t']).trim()).join(" ");
    let label = label.trim();
    let label = label
        .strip_prefix('(')
        .and_then(|inner| inner.strip_suffix(')'))
        .filter(|inner| !inner.contains(')'))
        .unwrap_or(label);
    Some(KnownObjective {
        value: number::real(value).filter(|value| value.is_finite())?,
        label: (!label.is_empty()).then(|| label.split_whitespace().collect::<Vec<_>>().join(" ")),
        applies: false,
    })
}

/// The value that a label gives each parameter, if it gives each one a value that the file lists.
///
/// It may name them, as `n=10,b=5` does, or list them in order, or have one number for them all.
fn sizes(label: &str, parameters: &[&Parameter]) -> Option<Vec<f64>> {
    let label = label.strip_prefix('(').and_then(|rest| rest.split(')').next()).unwrap_or(label);
    let parts: Vec<_> = label.split(',').map(str::trim).collect();
    let value_of = |(position, parameter): (usize, &&Parameter)| {
        let mut named = parts.iter().filter_map(|part| part.split_once('='));
        let text = match named.find(|(name, _)| name.trim().eq_ignore_ascii_case(&parameter.name)) {
            Some((_, text)) => text.trim(),
            None if parts.len() == 1 => parts[0],
            None => parts[position],
        };
        text.parse().ok().filter(|value| parameter.listed.contains(value))
    };
    [1, parameters.len()]
        .contains(&parts.len())
        .then(|| parameters.iter().enumerate().map(value_of).collect())?
}

/// Whether a parameter card is commented out, which is how files without `$-PARAMETER` offer other sizes.
fn has_other_sizes(data: &str) -> bool {
    let cards = data.lines().filter_map(|line| line.strip_prefix('*'));
    cards.filter(|card| !card.contains("$-PARAMETER")).any(|card| {
        let words: Vec<_> = card.split_ascii_whitespace().take(3).collect();
        matches!(words[..], ["IE" | "RE", _, value] if number::real(value).is_some())
    })
}
