//! The files of `--at` and `--start`.

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Unexpected, Visitor};
use sifopt_eval::{Problem, Source};

use crate::failure::Failure;
use crate::text;
use crate::units::counted;

const FORMS: &str = r#"write {"x": [1.5, 2]}, or the numbers alone in one row or one column"#;

/// Variables, multipliers and a direction, each of the problem's size where it is present.
#[derive(Default)]
pub(crate) struct Point {
    pub(crate) x: Option<Vec<f64>>,
    pub(crate) y: Option<Vec<f64>>,
    pub(crate) v: Option<Vec<f64>>,
}

impl Point {
    pub(crate) fn read(path: &Path, problem: &Problem) -> Result<Self, Failure> {
        let source = text::read(path)?;
        let mut point = match text::first_character(&source) {
            Some('{') => from_json::<Members>(source)?.into(),
            Some('[') => Self { x: Some(from_json::<Vector>(source)?.0), ..Self::default() },
            Some(_) => Self { x: Some(plain_numbers(&source)?), ..Self::default() },
            None => Self::default(),
        };
        for optional in [&mut point.y, &mut point.v] {
            optional.take_if(|values| values.is_empty());
        }
        point.check_sizes(problem).map_err(|failure| failure.in_file(path))?;
        Ok(point)
    }

    fn check_sizes(&self, problem: &Problem) -> Result<(), Failure> {
        let vectors = [
            ("x", &self.x, problem.n(), "variable"),
            ("y", &self.y, problem.m(), "constraint"),
            ("v", &self.v, problem.n(), "variable"),
        ];
        if vectors.iter().all(|(_, values, ..)| values.is_none()) {
            return Err(Failure::input("point", "the file holds no `x`, `y` or `v`").with_help(FORMS));
        }
        for (name, values, size, noun) in vectors {
            if let Some(values) = values.as_ref().filter(|values| values.len() != size) {
                let (found, needed) = (counted(values.len(), "number"), counted(size, noun));
                let message = format!("`{name}` has {found}, but {} has {needed}", problem.name());
                return Err(Failure::input("point", message));
            }
        }
        Ok(())
    }
}

fn from_json<T: de::DeserializeOwned>(source: Source) -> Result<T, Failure> {
    serde_json::from_str(source.text()).or_else(|_| {
        let source = text::mend_json(&source)?;
        serde_json::from_str(source.text())
            .map_err(|error| text::json_fault(&source, &error).with_help(FORMS))
    })
}

/// One row or one column. A table is refused, because `1,5` on each line may be a decimal comma.
fn plain_numbers(source: &Source) -> Result<Vec<f64>, Failure> {
    let lines =
        source.text().lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines: Vec<&str> = lines.collect();
    let words: Vec<&str> = match lines[..] {
        [row] => match [';', '\t', ','].into_iter().find(|&separator| row.contains(separator)) {
            Some(separator) => row.split_terminator(separator).collect(),
            None => row.split_whitespace().collect(),
        },
        _ => lines.into_iter().map(|line| line.trim_end_matches([',', ';'])).collect(),
    };
    let number = |word: &str| {
        parse_number(word.trim_matches('"')).ok_or_else(|| {
            let offset = word.as_ptr().addr() - source.text().as_ptr().addr();
            let shown: String = word.chars().take(40).collect();
            text::fault_at(source, offset, "point", format!("`{shown}` is not one number")).with_help(FORMS)
        })
    };
    words.into_iter().map(str::trim).map(number).collect()
}

/// Fortran's `1D-3` included.
fn parse_number(text: &str) -> Option<f64> {
    text.trim().parse().or_else(|_| text.trim().replace(['D', 'd'], "e").parse()).ok()
}

/// Other keys are passed over, so that a result of `solve` serves as a point.
#[derive(Deserialize)]
struct Members {
    #[serde(alias = "X")]
    x: Option<Vector>,
    #[serde(alias = "Y")]
    y: Option<Vector>,
    #[serde(alias = "V")]
    v: Option<Vector>,
}

impl From<Members> for Point {
    fn from(Members { x, y, v }: Members) -> Self {
        let [x, y, v] = [x, y, v].map(|vector| vector.map(|Vector(values)| values));
        Self { x, y, v }
    }
}

/// An array of numbers, or a lone number, which is how MATLAB and R write an array of one.
struct Vector(Vec<f64>);

/// A number, or a string that spells one.
struct Number(f64);

macro_rules! visit_numbers {
    ($wrap:expr) => {
        fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
            Ok($wrap(value))
        }

        fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
            self.visit_f64(value as f64)
        }

        fn visit_u64<E: de::Error>(self, value: u64) -> Result<Self::Value, E> {
            self.visit_f64(value as f64)
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
            parse_number(text).map($wrap).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
        }
    };
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl Visitor<'_> for Reader {
            type Value = Number;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a number")
            }

            visit_numbers!(Number);
        }
        deserializer.deserialize_any(Reader)
    }
}

impl<'de> Deserialize<'de> for Vector {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Vector;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("an array of numbers")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vector, A::Error> {
                let mut values = Vec::new();
                while let Some(Number(value)) = items.next_element()? {
                    values.push(value);
                }
                Ok(Vector(values))
            }

            visit_numbers!(|value| Vector(vec![value]));
        }
        deserializer.deserialize_any(Reader)
    }
}
