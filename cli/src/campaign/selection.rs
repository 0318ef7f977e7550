//! Which problems a campaign takes.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::LazyLock;

use clap::Args;
use regex_lite::Regex;
use serde_json::Value;
use sifopt_collection::{Location, files};
use sifopt_eval::Kind;

use crate::failure::Failure;
use crate::json;
use crate::text::{self, Records};

/// The most combinations of parameters for one problem.
const MOST_SIZES: usize = 100_000;

type Parameters = Vec<(String, String)>;

/// A problem at one size.
pub(crate) struct Case {
    pub(crate) location: Location,
    pub(crate) parameters: Parameters,
}

/// Limits on a problem's size and kind.
#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub(crate) struct Shapes {
    /// At least this many variables
    #[arg(long, value_name = "N")]
    min_n: Option<usize>,

    /// At most this many variables
    #[arg(long, value_name = "N")]
    max_n: Option<usize>,

    /// At least this many constraints
    #[arg(long, value_name = "M")]
    min_m: Option<usize>,

    /// At most this many constraints
    #[arg(long, value_name = "M")]
    max_m: Option<usize>,

    /// Any of these kinds, separated by commas
    #[arg(long, value_delimiter = ',', value_parser = Kind::ALL.iter().map(|kind| kind.name()).collect::<Vec<_>>())]
    kind: Vec<String>,
}

impl Shapes {
    /// What is not known fails any limit on it.
    pub(crate) fn takes(&self, kind: Option<&str>, n: Option<usize>, m: Option<usize>) -> bool {
        let is_within = |size: Option<usize>, least: Option<usize>, most: Option<usize>| {
            least.is_none_or(|least| size.is_some_and(|size| size >= least))
                && most.is_none_or(|most| size.is_some_and(|size| size <= most))
        };
        is_within(n, self.min_n, self.max_n)
            && is_within(m, self.min_m, self.max_m)
            && (self.kind.is_empty() || self.kind.iter().any(|wanted| Some(&wanted[..]) == kind))
    }
}

/// One of several equal shares.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse()));
        match numbers {
            Some((Ok(index), Ok(count))) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("expected I/N with I from 1 to N, such as 3/8"),
        }
    }
}

/// Dealt out in turn, so that a family of hard problems is spread over the shares.
pub(crate) fn share(cases: Vec<Case>, shard: Option<Shard>) -> impl Iterator<Item = Case> {
    let Shard { index, count } = shard.unwrap_or(Shard { index: 1, count: 1 });
    cases.into_iter().skip(index - 1).step_by(count)
}

/// The cases of the arguments and of the list, each once. `parameters` override a list's own.
pub(crate) fn gather(
    problems: &[PathBuf],
    list: Option<&Path>,
    parameters: &Parameters,
) -> Result<Vec<Case>, Failure> {
    let mut named: Vec<_> = problems.iter().map(|problem| (problem.clone(), Parameters::new())).collect();
    named.extend(list.map(read_list).transpose()?.into_iter().flatten());
    let (mut cases, mut seen) = (Vec::new(), HashSet::new());
    for (problem, own) in named {
        if files::is_standard_stream(&problem) {
            return Err(Failure::usage("bench cannot take a problem from standard input"));
        }
        let is_kept =
            |(name, _): &(String, _)| !parameters.iter().any(|(other, _)| other.eq_ignore_ascii_case(name));
        let sizes = combinations(own.into_iter().filter(is_kept).chain(parameters.clone()).collect())?;
        for location in Location::expand(&problem)? {
            for parameters in &sizes {
                if seen.insert((location.lasting_name(), parameters.clone())) {
                    cases.push(Case { location: location.clone(), parameters: parameters.clone() });
                }
            }
        }
    }
    Ok(cases)
}

/// Every way to give each parameter one of its values.
fn combinations(mut assignments: Parameters) -> Result<Vec<Parameters>, Failure> {
    assignments.sort_by_key(|(name, _)| name.to_uppercase());
    let mut all = vec![Parameters::new()];
    for values in assignments.chunk_by(|a, b| a.0.eq_ignore_ascii_case(&b.0)) {
        if all.len() * values.len() > MOST_SIZES {
            return Err(Failure::usage(format!(
                "the parameters' values make over {MOST_SIZES} combinations"
            )));
        }
        let with = |earlier: &Parameters, value: &String| {
            [&earlier[..], &[(values[0].0.clone(), value.clone())]].concat()
        };
        all = all.iter().flat_map(|earlier| values.iter().map(|(_, value)| with(earlier, value))).collect();
    }
    Ok(all)
}

fn read_list(path: &Path) -> Result<Vec<(PathBuf, Parameters)>, Failure> {
    let source = text::read(path)?;
    if !matches!(text::first_character(&source), Some('{' | '[')) {
        let lines = source.text().lines().map(|line| line.trim().trim_matches('"'));
        return Ok(lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(plain_line).collect());
    }
    let mut records = Records::parse(source)?;
    records.unfinished.take().map_or_else(|| records.convert("list", listed), Err)
}

/// A problem, and then any parameters: `NAME N=100 M=3`, with or without `-p` and commas.
/// A line that is the name of a file is only that, whatever it holds.
fn plain_line(line: &str) -> (PathBuf, Parameters) {
    static LAST: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"(?:[\s,;]+(?:-p|--parameter))?[\s,;]+([^\s,;=]+)\s*=\s*([^\s,;=]+)$";
        Regex::new(pattern).expect("the pattern is valid")
    });
    if Path::new(line).exists() {
        return (line.into(), Parameters::new());
    }
    let mut rest =
        line.split_once(" #").map_or(line, |(before, _)| before).trim_end_matches([' ', '\t', ',', ';']);
    let mut parameters = Parameters::new();
    while let Some(found) = LAST.captures(rest) {
        parameters.push((found[1].to_owned(), found[2].to_owned()));
        rest = &rest[..rest.len() - found[0].len()];
    }
    parameters.reverse();
    (rest.trim_matches('"').into(), parameters)
}

fn listed(record: &Value) -> Result<(PathBuf, Parameters), String> {
    let name = [record, &record["file"], &record["name"]].into_iter().find_map(Value::as_str);
    let name = name.ok_or("this line names no problem: it needs a `file` or a `name`")?;
    let set = record["set"].as_object().into_iter().flatten();
    Ok((name.into(), set.map(|(name, value)| (name.clone(), json::text(value))).collect()))
}
