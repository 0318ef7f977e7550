//! Charts as PDF, at the width of a journal's column and with the font embedded.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use super::layout::{Anchor, Page};
use super::{Chart, font};

/// In points: 85 mm.
const WIDTH: f32 = 241.0;
const FONT: Name = Name(b"F");
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs in use, numbered from 1, and the character of each number.
struct Subset {
    glyphs: GlyphRemapper,
    characters: BTreeMap<u16, char>,
}

/// The charts, one on each page.
pub(crate) fn draw(charts: &[Chart]) -> Vec<u8> {
    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let mut subset = Subset { glyphs: GlyphRemapper::new(), characters: BTreeMap::new() };
    // The version that pdfTeX writes, and so includes without a warning, is 1.5.
    pdf.set_version(1, 4);
    let [catalog, tree, font] = [(); 3].map(|()| next.bump());
    let mut pages = Vec::new();
    for page in charts.iter().map(|chart| Page::of(chart, WIDTH)) {
        let [id, contents] = [(); 2].map(|()| next.bump());
        pdf.stream(contents, &content(&page, &mut subset).finish());
        let mut object = pdf.page(id);
        object.parent(tree).media_box(Rect::new(0.0, 0.0, page.width, page.height)).contents(contents);
        object.resources().fonts().pair(FONT, font);
        pages.push(id);
    }
    pdf.pages(tree).count(pages.len() as i32).kids(pages);
    pdf.catalog(catalog).pages(tree);
    subset.embed(&mut pdf, font, &mut next);
    pdf.finish()
}

/// A PDF page has its origin at the bottom.
fn content(page: &Page, subset: &mut Subset) -> Content {
    let mut content = Content::new();
    content.set_fill_gray(1.0);
    for path in &page.paths {
        let [red, green, blue] = [path.colour.0, path.colour.1, path.colour.2].map(|c| f32::from(c) / 255.0);
        content.set_stroke_rgb(red, green, blue).set_line_width(path.width);
        content.set_dash_pattern(path.dashes.iter().copied(), 0.0);
        content.move_to(path.points[0].0, page.height - path.points[0].1);
        for &(x, y) in &path.points[1..] {
            content.line_to(x, page.height - y);
        }
        if path.is_polygon {
            content.close_fill_nonzero_and_stroke();
        } else {
            content.stroke();
        }
    }
    content.set_fill_gray(0.0).begin_text().set_font(FONT, font::SIZE);
    for text in &page.texts {
        let before = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => font::width(&text.text) / 2.0,
            Anchor::End => font::width(&text.text),
        };
        let (x, y) = (text.at.0, page.height - text.at.1);
        content.set_text_matrix(if text.is_vertical {
            [0.0, 1.0, -1.0, 0.0, x, y - before]
        } else {
            [1.0, 0.0, 0.0, 1.0, x - before, y]
        });
        content.show(Str(&subset.encode(&text.text)));
    }
    content.end_text();
    content
}

impl Subset {
    fn encode(&mut self, text: &str) -> Vec<u8> {
        let numbered = font::glyphs(text).into_iter().flat_map(|(glyph, character)| {
            let number = self.glyphs.remap(glyph.0);
            self.characters.insert(number, character);
            number.to_be_bytes()
        });
        numbered.collect()
    }

    /// Writes the glyphs as a composite font (ISO 32000-1, 9.7), with a map that lets the text be searched.
    fn embed(&self, pdf: &mut Pdf, id: Ref, next: &mut Ref) {
        let [descendant, descriptor, file, map] = [(); 4].map(|()| next.bump());
        let data = subsetter::subset(dejavu::sans::regular(), 0, &self.glyphs).expect("the font is valid");
        // Different subsets of a font must start their names with six different capitals.
        let hash = xxhash_rust::xxh3::xxh3_64(&data).to_le_bytes();
        let tag: Vec<u8> = hash[..6].iter().map(|byte| b'A' + byte % 26).collect();
        let name = [&tag[..], b"+DejaVuSans"].concat();
        let name = Name(&name);
        pdf.stream(file, &data).pair(Name(b"Length1"), data.len() as i32);

        pdf.type0_font(id)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(map);
        pdf.cid_font(descendant)
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, self.glyphs.remapped_gids().map(|glyph| 1000.0 * font::advance(GlyphId(glyph))));
        let (face, thousandths) = (&font::FACE, |length: i16| 1000.0 * font::in_ems(length));
        let bounds = face.global_bounding_box();
        let [left, bottom, right, top] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(thousandths);
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(thousandths(face.ascender()))
            .descent(thousandths(face.descender()))
            .cap_height(thousandths(face.capital_height().unwrap_or(face.ascender())))
            .stem_v(0.0)
            .font_file2(file);

        let mut characters = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.characters.iter().for_each(|(&number, &character)| characters.pair(number, character));
        pdf.cmap(map, &characters.finish());
    }
}
