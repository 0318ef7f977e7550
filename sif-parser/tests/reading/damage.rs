//! Properties of damaged files.

use sifopt_parser::Severity;

use super::*;

/// A load and a check agree, neither panics, and an error has a place in the file.
fn assert_explained(text: &str) {
    let diagnostics = sifopt_parser::check(&source(text), &Options::default()).1;
    if let Err(error) = parse(text) {
        let line = error.line().unwrap_or_else(|| panic!("`{error}` has no place in\n{text}"));
        assert!(line <= text.lines().count() + 1);
        assert!(
            diagnostics.iter().any(|it| it.severity() == Severity::Error),
            "a check misses `{error}` in\n{text}"
        );
    }
}

fn with_line(index: usize, replacement: &str) -> String {
    SAMPLE
        .lines()
        .enumerate()
        .flat_map(|(at, line)| [if at == index { replacement } else { line }, "\n"])
        .collect()
}

#[test]
fn a_file_that_lacks_a_line_loads_or_is_explained() {
    (0..SAMPLE.lines().count()).for_each(|index| assert_explained(&with_line(index, "")));
}

#[test]
fn a_file_that_is_cut_short_is_refused_with_a_place() {
    for end in 0..SAMPLE.trim_end().len() {
        assert!(parse(&SAMPLE[..end]).is_err_and(|error| error.line().is_some()), "cut at {end}");
    }
}

#[test]
fn a_file_with_random_edits_loads_or_is_explained() {
    let mut random = fastrand::Rng::with_seed(2);
    let alphabet: Vec<char> = "    \n\n\t()*+-,.;_$'019ADEFINRTXZé∂".chars().collect();
    let lines: Vec<_> = SAMPLE.lines().collect();
    for _ in 0..5000 {
        let text = with_line(random.usize(..2 * lines.len()), lines[random.usize(..lines.len())]);
        let mut text: Vec<char> = text.chars().collect();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..text.len() - 2);
            let inserted = (0..random.usize(..3)).map(|_| alphabet[random.usize(..alphabet.len())]);
            let inserted: Vec<_> = inserted.collect();
            text.splice(at..at + random.usize(..3), inserted);
        }
        assert_explained(&String::from_iter(text));
    }
}

/// The line with a word moved by `shift` columns, alone or with all that follows it.
fn slipped(line: &str, start: usize, shift: isize, alone: bool) -> Option<String> {
    let (before, moved) = (line[..start].trim_end(), &line[start..]);
    let column =
        start.checked_add_signed(shift).filter(|&column| column > before.len() || before.is_empty())?;
    let (word, rest) =
        moved.split_at(if alone { moved.find(' ').unwrap_or(moved.len()) } else { moved.len() });
    let line = format!(
        "{:width$}",
        format!("{before:column$}{word} "),
        width = line.len() - rest.trim_start().len()
    );
    Some(line + rest.trim_start())
}

#[test]
fn a_slipped_field_is_never_misread_in_silence() {
    let expected = meaning(&model(SAMPLE));
    let (mut tried, mut read, mut misread) = (0, 0, Vec::new());
    for (index, line) in SAMPLE.lines().enumerate().filter(|(_, line)| line.starts_with(' ')) {
        let starts =
            (1..line.len()).filter(|&at| line[at - 1..].starts_with(' ') && !line[at..].starts_with(' '));
        for (start, shift) in starts.flat_map(|start| (-16..=16).map(move |shift| (start, shift))) {
            for card in [true, false].into_iter().filter_map(|alone| slipped(line, start, shift, alone)) {
                tried += 1;
                match parse(&with_line(index, &card)) {
                    Ok(parsed) if meaning(&parsed.model) == expected => read += 1,
                    Ok(parsed) if parsed.warnings.iter().any(|warning| warning.code() == "cut-number") => {}
                    // After column 61 a weight is a valid comment.
                    Ok(parsed)
                        if parsed
                            .warnings
                            .iter()
                            .any(|it| it.code() == "ignored" && it.column() > Some(61)) => {}
                    Err(error)
                        if error.line() == Some(index + 1)
                            && error.help().is_some_and(|it| it.contains("column")) => {}
                    outcome => misread.push(format!(
                        "{card} -> {:?}",
                        outcome.map(|it| it.warnings.len()).map_err(|it| it.to_string())
                    )),
                }
            }
        }
    }
    assert!(misread.is_empty(), "{}", misread.join("\n"));
    assert!(read > tried * 95 / 100, "{read} of {tried}");
}
