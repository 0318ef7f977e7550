//! The solver's imports run one way.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may use those on earlier lines, and no other. The public types come first, and may use one another.
const LAYERS: &[&[&str]] = &[
    &["choices", "error", "observer", "settings", "solution"],
    &["linalg"],
    &["problem"],
    &["trust_region", "interior_point"],
    &["augmented_lagrangian"],
    &["portfolio"],
    &["entry"],
];

fn may_use(user: &str, used: &str) -> bool {
    let layer = |name| {
        LAYERS
            .iter()
            .position(|layer| layer.contains(&name))
            .unwrap_or_else(|| panic!("`{name}` has no layer"))
    };
    let is_other_method = (user, used) == ("augmented_lagrangian", "interior_point");
    user == used || layer(used) == 0 || (layer(used) < layer(user) && !is_other_method)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path from the crate's root, in a file that lies `depth` modules below it.
fn root_names(source: &str, depth: usize) -> Vec<String> {
    let code: Vec<_> = source.lines().filter_map(|line| line.split("//").next()).collect();
    let code = code.join(" ");
    let code = code.split("mod tests {").next().unwrap().replace(&"super::".repeat(depth), "crate::");
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let list = path.strip_prefix('{').map(|list| list.split("};").next().unwrap());
        let items = list.map_or(vec![path], |list| list.split(',').collect());
        names.extend(items.into_iter().filter_map(|item| words(item).next()).map(String::from));
    }
    names
}

/// The module that a name at the root stands for: its own, or the one that `lib.rs` takes it from.
fn module_of<'a>(name: &'a str, root: &'a str) -> Option<&'a str> {
    let export = root.split("pub use ").skip(1).map(|export| export.split(';').next().unwrap());
    let module = export.into_iter().find(|export| words(export).any(|word| word == name));
    module.map_or(Some(name), |export| words(export).next()).filter(|&module| module != "sifopt_eval")
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

fn violations(path: &Path, source: &str, root: &str) -> Vec<String> {
    let path = path.with_extension("");
    let modules: Vec<_> =
        path.iter().map(|part| part.to_str().unwrap()).filter(|&part| part != "mod").collect();
    let names = root_names(source, modules.len());
    let used = names.iter().filter_map(|name| module_of(name, root));
    used.filter(|used| !may_use(modules[0], used))
        .map(|used| format!("{} uses {used}", modules.join("::")))
        .collect()
}

const ROOT: &str = include_str!("../src/lib.rs");

#[test]
fn no_import_runs_against_the_layers() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = sources(&folder).into_iter().filter(|path| !path.ends_with("lib.rs"));
    let check = |path: PathBuf| {
        violations(path.strip_prefix(&folder).unwrap(), &fs::read_to_string(&path).unwrap(), ROOT)
    };
    assert_eq!(files.flat_map(check).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn an_import_against_the_layers_is_seen_however_it_is_written() {
    for import in
        ["use crate::problem::run::Run;", "use crate::{Status, Task};", "super::super::portfolio::solve()"]
    {
        assert_eq!(violations(Path::new("linalg/vector.rs"), import, ROOT).len(), 1, "{import}");
    }
    assert_eq!(
        violations(Path::new("interior_point/mod.rs"), "use crate::trust_region::TrustRegion;", ROOT).len(),
        1
    );
}
