//! `sifopt export`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use sifopt_collection::{Caching, files};

use crate::arguments::Subject;
use crate::export::NlFile;
use crate::failure::Failure;
use crate::terminal::{Output, printable};

/// Write the problem in AMPL's .nl format, which most other solvers read
#[derive(Args)]
#[command(after_help = "\
Examples:
  sifopt export can -o can.nl
  sifopt export valley -p N=1000 -o valley.nl")]
pub(crate) struct Export {
    /// The file to write, with the names in FILE.row and FILE.col; or - for standard output, without names
    #[arg(short, long, visible_alias = "out", value_name = "FILE.nl")]
    output: PathBuf,

    #[command(flatten)]
    subject: Subject,
}

impl Export {
    pub(crate) fn run(self, out: &mut Output) -> Result<(), Failure> {
        let is_piped = files::is_standard_stream(&self.output);
        if is_piped && out.is_json() {
            return Err(Failure::usage("standard output cannot hold both the .nl file and JSON"));
        }
        if !is_piped && files::extension(&self.output) != "nl" {
            return Err(Failure::usage(format!("{} does not end in .nl", self.output.display()))
                .with_help("export writes AMPL's .nl format; for a .sifb file, use decode"));
        }
        let paths =
            [self.output.clone(), self.output.with_extension("row"), self.output.with_extension("col")];
        let outputs = paths.clone().map(|path| (!is_piped).then_some(path));
        let problem = self.subject.load(&outputs.each_ref(), Caching::IfPossible)?.problem;
        let nl =
            NlFile::new(&problem).map_err(|refusal| Failure::from(refusal).in_file(&self.subject.problem))?;
        if is_piped {
            return nl.parts().try_for_each(|part| out.bytes(part));
        }
        files::replace(&paths[0], |file| nl.parts().try_for_each(|part| file.write_all(part.as_bytes())))?;
        for (path, names) in paths[1..].iter().zip([nl.row_names(), nl.column_names()]) {
            files::replace(path, |file| {
                names.iter().try_for_each(|name| writeln!(file, "{}", printable(name)))
            })?;
        }
        let [file, rows, columns] = paths.map(|path| path.display().to_string());
        if !out.is_json() {
            return [file, rows, columns].iter().try_for_each(|path| out.line(path));
        }
        let (name, n, m) = (problem.name(), problem.n(), problem.m());
        out.document(
            &json!({"problem": name, "n": n, "m": m, "file": file, "row_file": rows, "col_file": columns}),
        )
    }
}
