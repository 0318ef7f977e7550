//! Which problems a campaign takes.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde_json::Value;

use crate::failure::Failure;
use crate::locate::Location;
use crate::text::{self, Records};
use crate::{files, json};

type Parameters = Vec<(String, String)>;

/// A problem at one size.
pub(crate) struct Case {
    pub(crate) location: Location,
    pub(crate) parameters: Parameters,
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

/// The cases of the arguments and of the list, each once. `parameters` come after a list's own.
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
        for location in Location::expand(&problem)? {
            let parameters = [&own[..], parameters].concat();
            if seen.insert((location.lasting_name(), parameters.clone())) {
                cases.push(Case { location, parameters });
            }
        }
    }
    Ok(cases)
}

fn read_list(path: &Path) -> Result<Vec<(PathBuf, Parameters)>, Failure> {
    let source = text::read(path)?;
    if !matches!(text::first_character(&source), Some('{' | '[')) {
        let lines = source.text().lines().map(|line| line.trim().trim_matches('"'));
        let names = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        return Ok(names.map(|name| (name.into(), Parameters::new())).collect());
    }
    let mut records = Records::parse(source)?;
    records.unfinished.take().map_or_else(|| records.convert("list", listed), Err)
}

fn listed(record: &Value) -> Result<(PathBuf, Parameters), String> {
    let name = [record, &record["file"], &record["name"]].into_iter().find_map(Value::as_str);
    let name = name.ok_or("this line names no problem: it needs a `file` or a `name`")?;
    let set = record["set"].as_object().into_iter().flatten();
    Ok((name.into(), set.map(|(name, value)| (name.clone(), json::text(value))).collect()))
}
