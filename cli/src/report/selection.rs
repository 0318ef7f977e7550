//! Which problems and solvers a report takes.

use clap::Args;
use regex_lite::{Regex, RegexBuilder};

use super::comparison::Contest;
use crate::campaign::selection::Shapes;
use crate::failure::Failure;

#[derive(Args, Default)]
pub(crate) struct Selection {
    #[command(flatten)]
    shapes: Shapes,

    /// Only the problems of these names, separated by commas; ? is any character and * any text
    #[arg(long, value_name = "PATTERN", value_delimiter = ',', value_parser = Pattern::new)]
    name: Vec<Pattern>,

    /// Only these solvers, as the report labels them; ? and * work here too
    #[arg(long, value_name = "PATTERN", value_delimiter = ',', value_parser = Pattern::new)]
    solver: Vec<Pattern>,

    /// Only the problems that every solver ran
    #[arg(long)]
    common: bool,
}

/// A whole name in any letter case, with a shell's wildcards.
#[derive(Clone)]
struct Pattern {
    text: String,
    regex: Regex,
}

impl Pattern {
    fn new(text: &str) -> Result<Self, regex_lite::Error> {
        let body = regex_lite::escape(text.trim()).replace(r"\*", ".*").replace(r"\?", ".");
        let regex = RegexBuilder::new(&format!("^{body}$")).case_insensitive(true).build()?;
        Ok(Self { text: text.to_owned(), regex })
    }
}

fn any_matches(patterns: &[Pattern], name: &str) -> bool {
    patterns.is_empty() || patterns.iter().any(|pattern| pattern.regex.is_match(name))
}

impl Selection {
    /// The chosen ones of `solvers`. A pattern that matches none is taken for a slip.
    pub(super) fn solvers(&self, mut solvers: Vec<String>) -> Result<Vec<String>, Failure> {
        let is_idle = |pattern: &&Pattern| !solvers.iter().any(|solver| pattern.regex.is_match(solver));
        if let Some(pattern) = self.solver.iter().find(is_idle) {
            let failure = Failure::usage(format!("no solver matches `{}`", pattern.text));
            return Err(failure.with_help(format!("the solvers are `{}`", solvers.join("`, `"))));
        }
        solvers.retain(|solver| any_matches(&self.solver, solver));
        Ok(solvers)
    }

    pub(super) fn takes(&self, problem: &Contest) -> bool {
        let [n, m] = problem.sizes().map(|size| size.map(|size| size as usize));
        self.shapes.takes(problem.runs.iter().flatten().find_map(|run| run.kind.as_deref()), n, m)
            && (any_matches(&self.name, &problem.name) || any_matches(&self.name, &problem.label()))
            && (!self.common || problem.runs.iter().all(Option::is_some))
    }
}
