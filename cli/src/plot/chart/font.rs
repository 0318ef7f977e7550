//! DejaVu Sans, whose licence allows embedding, and the room that text takes in it.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

/// In points. Journals ask for 7 or more.
pub(super) const SIZE: f32 = 7.5;

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the bundled font is valid"));

/// The glyphs that show `text`, each with its character. One that the font lacks becomes its code point.
pub(super) fn glyphs(text: &str) -> Vec<(GlyphId, char)> {
    let shown = |character: char| match FACE.glyph_index(character) {
        Some(glyph) => vec![(glyph, character)],
        None => glyphs(&crate::terminal::code_point(character)),
    };
    text.chars().flat_map(shown).collect()
}

/// A length in the font's own units, as a share of the font's size.
pub(super) fn in_ems(length: impl Into<f32>) -> f32 {
    length.into() / f32::from(FACE.units_per_em())
}

pub(super) fn advance(glyph: GlyphId) -> f32 {
    in_ems(FACE.glyph_hor_advance(glyph).unwrap_or(0))
}

pub(super) fn width(text: &str) -> f32 {
    SIZE * glyphs(text).into_iter().map(|(glyph, _)| advance(glyph)).sum::<f32>()
}

/// `text` in lines no wider than `room`, broken at blanks where it has them.
pub(super) fn wrap(text: &str, room: f32) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for character in crate::terminal::printable(text).chars() {
        line.push(character);
        if width(&line) > room {
            let rest = line.split_off(line.rfind(' ').unwrap_or(line.len() - character.len_utf8()));
            lines.push(std::mem::replace(&mut line, rest.trim_start().to_owned()));
        }
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}
