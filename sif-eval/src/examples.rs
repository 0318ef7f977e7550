//! Small problems of every kind, bundled with the library. Each file's header states its solution.

macro_rules! bundle {
    ($($name:literal $extension:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../testdata/", $name, ".", $extension)))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = bundle![
    "beale" "sif",
    "broyden" "sif",
    "can" "sif",
    "chain" "sif",
    "diet" "mps",
    "entropy" "sif",
    "huber" "sif",
    "kepler" "sif",
    "obstacle" "sif",
    "polygon" "sif",
    "powell" "sif",
    "rosenbrock" "sif",
    "sphere" "sif",
    "surface" "sif",
    "valley" "sif",
];

/// The examples' names, in alphabetical order.
pub fn names() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|&(name, _)| name)
}

/// The text of an example. The name may be in any letter case.
///
/// ```
/// let text = sifopt_eval::examples::get("rosenbrock").unwrap();
/// assert!(text.starts_with("NAME          ROSENBROCK"));
/// ```
pub fn get(name: &str) -> Option<&'static str> {
    EXAMPLES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}
