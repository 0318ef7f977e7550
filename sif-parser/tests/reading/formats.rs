//! Files as people save and type them, and SIF that is laid out as MPS.

use std::io::Write;

use sifopt_parser::model::VariableId;

use super::*;

fn meaning_of_bytes(bytes: &[u8]) -> String {
    let source = Source::from_bytes("test.sif", bytes, &Default::default()).unwrap();
    let parsed = sifopt_parser::parse(&source, &Options::default()).unwrap();
    assert_eq!(parsed.warnings, []);
    meaning(&parsed.model)
}

fn each_line(change: impl Fn(&str) -> String) -> String {
    SAMPLE.lines().map(|line| change(line) + "\n").collect()
}

/// Each run of blanks as one `separator`.
fn squeezed(separator: &str) -> String {
    each_line(|line| match line.strip_prefix(' ') {
        Some(card) => card.split_whitespace().flat_map(|word| [separator, word]).collect(),
        None => line.to_owned(),
    })
}

/// Blanks as tabs wherever a tab reaches the same column, as `unexpand` writes them.
fn with_tab_stops(line: &str) -> String {
    let cells = line.as_bytes().chunks(8).map(|cell| str::from_utf8(cell).unwrap());
    cells
        .map(|cell| if cell.ends_with("  ") { cell.trim_end().to_owned() + "\t" } else { cell.to_owned() })
        .collect()
}

fn in_lower_case(line: &str) -> String {
    let has_name = ["NAME", "ELEMENTS", "GROUPS ", " ", "*"].iter().any(|start| line.starts_with(start));
    let keyword = if has_name { line.len().min(4) } else { line.len() };
    (line[..keyword].to_lowercase() + &line[keyword..])
        .replace("'DEFAULT'", "'default'")
        .replace("'SCALE'", "'scale'")
}

#[test]
fn the_way_a_file_is_saved_does_not_change_its_meaning() {
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        (mark.to_owned() + SAMPLE).encode_utf16().flat_map(bytes).collect()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(SAMPLE.as_bytes()).unwrap();
    let variants: [(&str, Vec<u8>); 14] = [
        ("CRLF", SAMPLE.replace('\n', "\r\n").into()),
        ("CR", SAMPLE.replace('\n', "\r").into()),
        ("byte-order mark", format!("\u{feff}{SAMPLE}").into()),
        ("UTF-16LE", utf16(u16::to_le_bytes, "\u{feff}")),
        ("UTF-16BE", utf16(u16::to_be_bytes, "\u{feff}")),
        ("UTF-16 with no mark", utf16(u16::to_le_bytes, "")),
        ("Latin-1", [b"* Mor\xe9\n", SAMPLE.as_bytes()].concat()),
        ("gzip", gzip.finish().unwrap()),
        ("no final newline", SAMPLE.trim_end().into()),
        ("trailing blanks and blank lines", each_line(|line| format!("{line}   \t\n  ")).into()),
        ("lower case", each_line(in_lower_case).into()),
        ("tab stops", each_line(with_tab_stops).into()),
        ("tabs between fields", squeezed("\t").into()),
        (
            "card numbers",
            each_line(|line| if line.starts_with(' ') { format!("{line:72}SIF00010") } else { line.into() })
                .into(),
        ),
    ];
    let expected = meaning(&model(SAMPLE));
    for (name, bytes) in variants {
        println!("{name}");
        assert_eq!(meaning_of_bytes(&bytes), expected);
    }
}

#[test]
fn a_file_typed_without_columns_is_read_by_its_words() {
    for separator in [" ", "  ", "    "] {
        let parsed = parse(&squeezed(separator)).unwrap();
        let codes = parsed.warnings.iter().map(Diagnostic::code).filter(|&code| code != "leading-blanks");
        assert_eq!(codes.collect::<Vec<_>>(), ["columns"]);
        assert_eq!(meaning(&parsed.model), meaning(&model(SAMPLE)));
    }
}

#[test]
fn bytes_that_are_not_text_are_refused() {
    for bytes in [&b"NAME\n\0\0\0"[..], &[0x1f, 0x8b, 8, 0, 1]] {
        assert_eq!(Source::from_bytes("x", bytes, &Default::default()).unwrap_err().code(), "encoding");
    }
}

#[test]
fn numbers_are_read_as_fortran_reads_them() {
    for (written, expected) in
        [("1.5D+2", 150.0), ("- 1.0", -1.0), ("3.478+04", 34780.0), ("+.5e1", 5.0), ("2.", 2.0)]
    {
        let text = edited("X1        -1.2        ", &format!("X1        {written:12}"));
        assert_eq!(model(&text).variables.start[0], expected, "{written}");
    }
    for written in ["NaN", "1,5", "1.2.3", "one"] {
        let error = parse(&edited("X1        -1.2", &format!("X1        {written}"))).unwrap_err();
        assert_eq!(error.message(), format!("expected a number in columns 25-36, found `{written}`"));
    }
}

#[test]
fn a_number_that_cutest_cuts_is_cut_with_a_warning() {
    let start = |field: &str, code| {
        warned(&edited("-1.2           CAP", &format!("{field:15}CAP")), code).variables.start[0]
    };
    let rounded = linted(&edited("-1.2           CAP", "0.333333333333 CAP"), "lost-digits");
    assert_eq!(rounded.variables.start[0], 0.3333333333);
    assert_eq!(start("2.5000000E-01", "cut-number"), 2.5);
    assert_eq!(start("      2.5E-01", "columns"), 0.25);
    let early = warned(&edited("X(I+1)    -2.0", "X(I+1)   -2.0"), "cut-number");
    assert_eq!(row(&early, 1)[1], 2.0);
}

#[test]
fn names_may_hold_blanks_and_fill_their_fields() {
    let text = "NAME\nROWS\n E  ROW    1\n E  ABCDEFGHIJ\nCOLUMNS\n    TWO WORDS ROW    1  2.0            ABCDEFGHIJ3.0\n           7  ROW    1  4.0\nENDATA\n";
    let model = model(text);
    assert_eq!(names(&model.variables.names), ["TWO WORDS", "       7"]);
    assert_eq!([row(&model, 0), row(&model, 1)], [[2.0, 4.0], [3.0, 0.0]]);
}

#[test]
fn free_format_allows_a_comment_after_a_full_card_and_a_return_to_columns() {
    let model = model(&free(
        "VARIABLES;_X;_Y\nGROUPS;N F X 1 Y 2 $ remark; N G\nFIXED FORMAT\n E  A_B       X         3.0",
    ));
    assert_eq!(names(&model.constraints.names), ["A_B"]);
    assert_eq!([row(&model, 0), row(&model, 1)], [[1.0, 2.0], [3.0, 0.0]]);
}

const FREE_MPS: &str = "NAME a_long_problem_name
ROWS
 N total_cost_of_all
 L c1
 E X
COLUMNS
 M1 'MARKER' 'INTORG'
 X total_cost_of_all 0.12345678901234567 c1 2
 M2 'MARKER' 'INTEND'
    y[1,2] X -1
RHS
 c1 4 X 5
RANGES
RANGES X -2
BOUNDS
 UP X 4
 LO BND y[1,2] -Infinity
QUADOBJ
 X y[1,2] 6
ENDATA
";

#[test]
fn free_mps_has_long_names_and_may_leave_out_its_vector_names() {
    let model = model(FREE_MPS);
    assert_eq!(model.name, "a_long_problem_name");
    assert_eq!(names(&model.variables.names), ["X", "y[1,2]"]);
    assert_eq!(model.variables.integer, [VariableId(0)]);
    assert_eq!(model.groups.coefficients, [0.12345678901234567, 2.0, -1.0]);
    assert_eq!(model.groups.constants, [0.0, 4.0, 5.0]);
    assert_eq!(model.constraints.lower, [-INFINITY, -2.0]);
    assert_eq!([model.variables.lower, model.variables.upper], [[0.0, -INFINITY], [4.0, INFINITY]]);
}

#[test]
fn a_maximum_is_the_minimum_of_the_negative() {
    for sense in ["OBJSENSE MAX\nROWS", "OBJSENSE\n    MAXIMIZE\nROWS"] {
        let model = model(&FREE_MPS.replace("ROWS", sense));
        assert!(model.maximize);
        assert_eq!((model.groups.scales, model.quadratic.values), (vec![-1.0, 1.0, 1.0], vec![-6.0]));
    }
    assert_eq!(meaning(&model(&FREE_MPS.replace("ROWS", "OBJSENSE\n MIN\nROWS"))), meaning(&model(FREE_MPS)));
}

#[test]
fn what_mps_has_and_sif_lacks_is_refused_by_name() {
    let error = parse(&FREE_MPS.replace("QUADOBJ", "QCMATRIX c1")).unwrap_err();
    assert_eq!((error.code(), error.line()), ("unsupported", Some(18)));
}
