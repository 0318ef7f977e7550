//! The collections that `sifopt fetch` knows, and where it puts them.

use std::path::PathBuf;

use sifopt_eval::Diagnostic;

/// A collection of problems, as its makers publish it.
#[derive(Debug)]
pub struct Published {
    /// The name of the collection, and of its folder.
    pub name: &'static str,
    /// The address of its archive.
    pub url: &'static str,
    /// The archive's SHA-256 digest, in hexadecimal.
    pub sha256: &'static str,
}

impl Published {
    /// In the order in which a bare name is looked for.
    pub const ALL: [Self; 3] = [
        Self {
            name: "cutest",
            url: "https://github.com/ralna/SIF/releases/download/v2026.6.14/sifcollection-2026.6.14.tar.gz",
            sha256: "ed40196167b6cd07a0f37c3d7238d14c2dd3450582f83ad7e8d36318db08c7d4",
        },
        Self {
            name: "maros-meszaros",
            url: "https://github.com/ralna/maros-meszaros/archive/refs/tags/v2026.6.2.tar.gz",
            sha256: "3b84f3a7b050568c7c4cc1ba53d8246d179339500710950f153d001ac59351e2",
        },
        Self {
            name: "netlib",
            url: "https://github.com/ralna/netlib-lp/archive/refs/tags/v2026.6.2.tar.gz",
            sha256: "92b1cf7d972657a8755234890fe38b2afc3683364fcdd6824e13162b1a5e4eb8",
        },
    ];
}

/// The folder that holds a folder for each fetched collection. It may not exist yet.
pub fn data_folder() -> Result<PathBuf, Diagnostic> {
    let named = crate::variable("SIFOPT_DATA").map(PathBuf::from);
    named.or_else(|| Some(dirs::data_local_dir()?.join("sifopt"))).ok_or_else(|| {
        Diagnostic::error("io", "this user has no data folder").with_help("name one in SIFOPT_DATA")
    })
}

/// The folders of the collections that have been fetched. Such a folder appears whole or not at all.
pub(crate) fn fetched_folders() -> impl Iterator<Item = PathBuf> {
    let folders = data_folder().into_iter().flat_map(|data| Published::ALL.map(|it| data.join(it.name)));
    folders.filter(|folder| folder.is_dir())
}
