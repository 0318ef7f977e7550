//! One table of the comparison, for `\input` in a LaTeX document.

use clap::ValueEnum;

use super::comparison::Comparison;
use super::tables::{self, Rows};
use crate::terminal::{code_point, printable};

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Table {
    /// A line for each solver
    Summary,
    /// Each solver's wins and losses against each other
    Pairs,
    /// A line for each problem; it needs the package longtable
    Problems,
}

/// The lower-case letters from α, by their commands. The omicron has none.
const GREEK: &str = "\\alpha \\beta \\gamma \\delta \\varepsilon \\zeta \\eta \\theta \\iota \\kappa \\lambda \\mu \\nu \\xi \
                     o \\pi \\rho \\varsigma \\sigma \\tau \\upsilon \\varphi \\chi \\psi \\omega";
/// The letters from À to ž that LaTeX's default font encoding lacks.
const MISSING_LETTERS: &str = "ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų";

impl Table {
    /// What a caption would say comes first, as comments.
    pub(crate) fn text(self, comparison: &Comparison) -> String {
        let (rows, note): (Rows, _) = match self {
            Self::Summary => (tables::summary_for_print(comparison), tables::mean_note(comparison)),
            Self::Pairs => (tables::pairs(comparison), tables::pairs_note(comparison)),
            Self::Problems => (tables::problems(comparison), tables::problems_note(comparison)),
        };
        let notes = [Some(comparison.rules.describe()), Some(note), tables::objectives_note(comparison, 20)];
        let comments: String =
            notes.iter().flatten().map(|note| format!("% {}\n", printable(note))).collect();
        let line = |row: &Vec<String>| {
            format!("{} \\\\\n", row.iter().map(|cell| literal(cell)).collect::<Vec<_>>().join(" & "))
        };
        let (name, repeat) =
            if matches!(self, Self::Problems) { ("longtable", "\\endhead\n") } else { ("tabular", "") };
        let heading = rows[0].iter().map(|cell| stacked(cell)).collect::<Vec<_>>().join(" & ");
        format!(
            "{comments}\\begin{{{name}}}{{l{}}}\n\\hline\n{heading} \\\\\n\\hline\n{repeat}{}\\hline\n\\end{{{name}}}\n",
            "r".repeat(rows[0].len() - 1),
            rows[1..].iter().map(line).collect::<String>(),
        )
    }
}

/// A heading with a word on each line, so that the table is narrow.
fn stacked(text: &str) -> String {
    match &text.split_whitespace().map(literal).collect::<Vec<_>>()[..] {
        [word] => word.clone(),
        words => format!("\\begin{{tabular}}[b]{{@{{}}r@{{}}}}{}\\end{{tabular}}", words.join("\\\\")),
    }
}

/// Text that LaTeX shows as it is, with no package.
fn literal(text: &str) -> String {
    let escaped = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        '"' => "\\texttt{\\char34}".to_owned(),
        '\'' => "\\texttt{\\char13}".to_owned(),
        '`' => "\\texttt{\\char18}".to_owned(),
        '†' => "$^\\dagger$".to_owned(),
        // At the start of a row, these would be read as arguments of the `\\` before them.
        '[' | '*' => format!("{{{character}}}"),
        ' '..='~' => character.to_string(),
        'À'..='ž' if !MISSING_LETTERS.contains(character) => character.to_string(),
        'α'..='ω' => {
            format!("${}$", GREEK.split(' ').nth(character as usize - 'α' as usize).unwrap_or("?"))
        }
        _ => format!("{{{}}}", code_point(character)),
    };
    // Two hyphens would become a dash.
    text.chars().map(escaped).collect::<String>().replace("--", "-{}-").replace("--", "-{}-")
}
