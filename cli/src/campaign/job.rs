//! One solve of a campaign, and the row that records it.

use std::collections::BTreeMap;
use std::io::Read;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sifopt_collection::{Location, stem};
use sifopt_solver::Settings;

use crate::json;
use crate::load::{Derivatives, Dialect, Elements, Evaluating, Literals, Reading};

/// How to read, evaluate and solve a problem.
#[derive(Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub(crate) reading: Reading,
    pub(crate) evaluating: Evaluating,
    pub(crate) settings: Settings,
    pub(crate) has_history: bool,
}

/// All that a worker needs to know.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) file: String,
    digest: String,
    pub(crate) recipe: Recipe,
}

/// The choices that can change a result.
#[derive(Default, Serialize)]
struct Choices {
    #[serde(flatten)]
    solver: Settings,
    derivatives: Derivatives,
    elements: Elements,
    literals: Literals,
    #[serde(skip_serializing_if = "Option::is_none")]
    dialect: Option<Dialect>,
}

#[derive(Serialize)]
struct Row<'a, T> {
    #[serde(flatten)]
    outcome: T,
    parameters: BTreeMap<&'a str, Value>,
    settings: Choices,
    threads: Option<usize>,
    file: &'a str,
    digest: &'a str,
}

/// Equal for two rows where one makes the other needless. It survives a move of the problem files.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Key {
    stem: String,
    digest: String,
    parameters: String,
    settings: BTreeMap<String, String>,
}

impl Job {
    pub(crate) fn each(
        location: &Location,
        recipes: impl Iterator<Item = Recipe>,
    ) -> impl Iterator<Item = Self> {
        let (file, digest) = (location.name(), digest(location));
        recipes.map(move |recipe| Self { file: file.clone(), digest: digest.clone(), recipe })
    }

    /// What to call the problem where it has not been loaded.
    pub(crate) fn name(&self) -> &str {
        file_stem(&self.file)
    }

    /// A line of the results: `outcome`, and then what was asked for.
    pub(crate) fn row(&self, outcome: impl Serialize) -> String {
        let Recipe { reading, evaluating, settings, .. } = &self.recipe;
        let number_or_text =
            |text: &String| text.parse().map_or_else(|_| text.as_str().into(), Value::Number);
        json::document(&Row {
            outcome,
            parameters: reading
                .parameters
                .iter()
                .map(|(name, value)| (&name[..], number_or_text(value)))
                .collect(),
            settings: Choices {
                solver: settings.clone(),
                derivatives: evaluating.derivatives,
                elements: evaluating.elements,
                literals: reading.literals,
                dialect: reading.dialect,
            },
            threads: evaluating.threads(),
            file: &self.file,
            digest: &self.digest,
        })
    }

    pub(crate) fn key(&self) -> Key {
        let row = serde_json::from_str(&self.row(Map::new())).expect("a row is JSON");
        Key::of_row(&row).expect("a row has a file and a digest")
    }
}

impl Key {
    /// `None` for a row that `bench` did not write.
    pub(crate) fn of_row(row: &Value) -> Option<Self> {
        Some(Self {
            stem: file_stem(row["file"].as_str()?).to_owned(),
            digest: row["digest"].as_str()?.to_owned(),
            parameters: parameters_text(&row["parameters"]),
            settings: changed_settings(&row["settings"]),
        })
    }
}

pub(crate) fn file_stem(file: &str) -> &str {
    stem(file.rsplit(['/', '\\']).next().unwrap_or(file))
}

/// Such as `M=5 N=10`, however the numbers were spelled.
pub(crate) fn parameters_text(parameters: &Value) -> String {
    let pairs = parameters.as_object().into_iter().flatten();
    pairs.map(|(name, value)| format!("{name}={}", value_text(value))).collect::<Vec<_>>().join(" ")
}

/// The settings that are not at their defaults, so that a row stays the same when a release adds one.
pub(crate) fn changed_settings(settings: &Value) -> BTreeMap<String, String> {
    static DEFAULTS: std::sync::LazyLock<Value> =
        std::sync::LazyLock::new(|| json::to_value(&Choices::default()));
    let all =
        settings.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), value_text(value)));
    all.filter(|(name, value)| *value != value_text(&DEFAULTS[name])).collect()
}

fn value_text(value: &Value) -> String {
    json::number(value).map_or_else(|| json::text(value), crate::units::exact)
}

/// A hash of a problem file. Empty for a file that cannot be read, whose row will say why.
pub fn digest(location: &Location) -> String {
    // Reading a pipe here would leave nothing for the worker.
    if matches!(location, Location::File(path) if !path.is_file()) {
        return String::new();
    }
    let mut bytes = Vec::new();
    let most = sifopt_eval::Limits::default().file_size;
    let read = location.open().ok().and_then(|reader| reader.take(most).read_to_end(&mut bytes).ok());
    read.map_or(String::new(), |_| format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&bytes)))
}
