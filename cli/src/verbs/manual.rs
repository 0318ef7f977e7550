//! `sifopt completions` and `sifopt man`, both made from the declarations of the options.

use std::collections::BTreeMap;
use std::io;

use clap::CommandFactory;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::arguments::CommandLine;
use crate::failure::Failure;
use crate::terminal::Output;

const ENVIRONMENT: [(&str, &str); 7] = [
    ("MASTSIF", "A folder of SIF files, in which bare names are looked up."),
    ("SIFOPT_DATA", "The folder of fetched collections, which are searched next."),
    ("HTTPS_PROXY, HTTP_PROXY, ALL_PROXY, NO_PROXY", "The proxy that fetch uses."),
    ("SIFOPT_CACHE", "The cache folder."),
    ("SIFOPT_CACHE_LIMIT", "The size of the cache, such as 500M; 4G by default."),
    ("SIFOPT_THREADS", "The default of --threads."),
    ("NO_COLOR", "Turns colour off."),
];

pub(super) fn completions(shell: clap_complete::Shell, out: &mut Output) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "sifopt", &mut script);
    print("script", &script, out)
}

pub(super) fn page(out: &mut Output) -> Result<(), Failure> {
    let mut page = Vec::new();
    write_page(&mut page).map_err(Failure::printing)?;
    print("page", &page, out)
}

fn print(key: &str, text: &[u8], out: &mut Output) -> Result<(), Failure> {
    if out.is_json() {
        out.document(&BTreeMap::from([(key, String::from_utf8_lossy(text))]))
    } else {
        out.bytes(text)
    }
}

/// One page for the whole program, with a section for each verb.
fn write_page(page: &mut Vec<u8>) -> io::Result<()> {
    let mut command = CommandLine::command().disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    let mut roff = Roff::new();
    verbatim(roff.control("SH", ["SYNOPSIS"]), &command);
    for verb in command.get_subcommands() {
        let heading = format!("SIFOPT {}", verb.get_name().to_uppercase());
        verbatim(roff.control("SH", [&heading[..]]), verb);
    }
    roff.control("SH", ["ENVIRONMENT"]);
    for (name, meaning) in ENVIRONMENT {
        roff.control("TP", []).text([bold(name)]).text([roman(meaning)]);
    }
    roff.to_writer(page)
}

fn verbatim(roff: &mut Roff, command: &clap::Command) {
    roff.control("nf", []);
    // The examples are added afterwards, since a command must not be wrapped.
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let options = command.clone().after_help(None::<&str>).term_width(72).render_long_help();
    for line in format!("{options}\n{examples}").lines() {
        let is_heading = line.ends_with(':') && !line.starts_with(' ');
        let is_option = line.trim_start().starts_with('-') && !line.trim_start().starts_with("- ");
        roff.text([if is_heading || is_option { bold(line) } else { roman(line) }]);
    }
    roff.control("fi", []);
}
