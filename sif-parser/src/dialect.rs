//! Whether a file is SIF or MPS. The two share their cards, but not what the cards mean.

use std::str::FromStr;

use crate::cards::columns::Columns;
use crate::cards::{Line, Lines};

/// The rules by which a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// SIF, as CUTEst reads it.
    Sif,
    /// MPS and QPS, as HiGHS, Gurobi and CPLEX read them.
    Mps,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "sif" => Ok(Self::Sif),
            "mps" => Ok(Self::Mps),
            _ => Err(format!("there is no dialect `{name}`; the dialects are sif and mps")),
        }
    }
}

impl Dialect {
    /// The dialect that a file's extension stands for, gzipped or not and in any letter case.
    pub fn of_file_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
            "sif" => Some(Self::Sif),
            "mps" | "qps" => Some(Self::Mps),
            _ => None,
        }
    }

    /// Text is MPS if it has a `ROWS` section, and nothing that marks it as SIF.
    pub(crate) fn of_text(text: &str) -> Self {
        let has_rows = Lines::new(text).any(|line| line.heading("ROWS").is_some());
        if has_rows && !has_sif_cards(text) && crate::comments::classification(text).is_none() {
            Self::Mps
        } else {
            Self::Sif
        }
    }
}

/// Whether a file has a section, a code or a keyword that MPS lacks.
pub(crate) fn has_sif_cards(text: &str) -> bool {
    const HEADINGS: [&str; 9] = [
        "GROUPS",
        "CONSTRAINTS",
        "VARIABLES",
        "CONSTANTS",
        "RHS'",
        "START POINT",
        "ELEMENT TYPE",
        "GROUP TYPE",
        "OBJECT BOUND",
    ];
    // In other sections a card of free MPS starts with a name, which may look like a code.
    let mut has_codes = false;
    let is_sif = |line: Line| {
        if line.indent() == 0 {
            has_codes = ["ROWS", "BOUNDS"].iter().any(|keyword| line.heading(keyword).is_some());
        }
        let columns = Columns::new(line.whole);
        let code = columns.field(1, 4).text;
        let sets_parameter = ["IE", "RE", "AE"].contains(&code)
            && columns.field(15, 24).is_empty()
            && !columns.field(25, 36).is_empty();
        line.free
            || sets_parameter
            || has_codes && code.len() == 2 && code.starts_with(['X', 'Z', 'D'])
            || line.whole.words().any(|word| word.is("'DEFAULT'") || word.is("'SCALE'"))
            || HEADINGS.iter().any(|keyword| line.heading(keyword).is_some_and(|rest| rest.is_empty()))
    };
    Lines::new(text).take_while(|line| line.heading("ENDATA").is_none()).any(is_sif)
}
