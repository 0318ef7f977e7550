//! `sifopt show`.

use clap::Args;
use serde::Serialize;
use sifopt_collection::Caching;

use crate::arguments::Subject;
use crate::failure::Failure;
use crate::show::Listing;
use crate::terminal::Output;
use crate::units::counted;

/// Longer lines are broken. With its indentation, a line then has 100 characters.
const WIDTH: usize = 92;

/// Print the problem as mathematics
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt show can
  sifopt show valley -p N=1000
  sifopt show valley -p N=100 --all")]
pub(crate) struct Show {
    /// Print every term and constraint of a large problem, and not only one of each shape
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    subject: Subject,
}

#[derive(Serialize)]
struct Document<'a> {
    problem: &'a str,
    n: usize,
    m: usize,
    #[serde(flatten)]
    listing: Listing,
}

impl Show {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let problem = self.subject.load(&[], Caching::IfPossible)?.problem;
        let (name, n, m, listing) =
            (problem.name(), problem.n(), problem.m(), Listing::new(&problem, self.all));
        if out.is_json() {
            return out.document(&Document { problem: name, n, m, listing });
        }
        out.line(format_args!("{name}: {}, {}", counted(n, "variable"), counted(m, "constraint")))?;
        if listing.abridged {
            out.line(
                "Where a count stands in brackets, one instance stands for all of that shape. --all lists them.",
            )?;
        }
        let has_counts = listing.objective.iter().any(|term| term.ends_with(" terms]"));
        let objective = if has_counts { listing.objective } else { vec![listing.objective.join(" ")] };
        let functions = listing.functions.into_iter().flat_map(|lines| {
            lines
                .into_iter()
                .enumerate()
                .map(|(index, line)| if index == 0 { line } else { format!("  {line}") })
        });
        let sections = [
            (listing.sense, objective),
            ("subject to", listing.constraints),
            ("bounds", listing.bounds),
            ("where", functions.collect()),
        ];
        for (heading, formulas) in sections.into_iter().filter(|(_, formulas)| !formulas.is_empty()) {
            out.line("")?;
            out.line(heading)?;
            for formula in &formulas {
                for (index, line) in broken(formula).into_iter().enumerate() {
                    out.line(format_args!("{:1$}{line}", "", if index == 0 { 4 } else { 8 }))?;
                }
            }
        }
        Ok(())
    }
}

/// Breaks a formula before a `+` or a `-` or after a comma, within as few brackets as the width allows.
fn broken(formula: &str) -> Vec<&str> {
    let (mut breaks, mut depth, mut is_quoted) = (Vec::new(), 0, false);
    for (at, character) in formula.char_indices() {
        match character {
            '\'' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' => depth += 1,
            ')' => depth -= 1,
            ' ' if formula[at..].starts_with(" + ...") => {}
            ' ' if formula[..at].ends_with(',')
                || [" + ", " - ", " then ", " else "].iter().any(|word| formula[at..].starts_with(word)) =>
            {
                breaks.push((at, depth));
            }
            _ => {}
        }
    }
    let (mut lines, mut start, mut breaks) = (Vec::new(), 0, &breaks[..]);
    while formula.len() - start > WIDTH && !breaks.is_empty() {
        let reachable = &breaks[..breaks.partition_point(|&(at, _)| at <= start + WIDTH).max(1)];
        let rank = |&index: &usize| (reachable[index].0 > start + WIDTH / 4, -reachable[index].1);
        let best = (0..reachable.len()).max_by_key(rank).expect("one is reachable");
        lines.push(&formula[start..breaks[best].0]);
        (start, breaks) = (breaks[best].0 + 1, &breaks[best + 1..]);
    }
    lines.push(&formula[start..]);
    lines
}
