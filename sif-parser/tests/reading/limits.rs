//! Past a limit the refusal names it, and comes before the work.

use std::sync::{Arc, Mutex};

use sifopt_parser::Limits;

use super::*;

#[track_caller]
fn assert_refused(result: Result<impl std::fmt::Debug, Diagnostic>, limit: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.code(), "limit");
    assert!(error.help().unwrap().contains(&format!("--limit {limit}=")), "{error}");
}

fn with_limit(text: &str, name: &str, value: u64) -> Result<Parsed, Diagnostic> {
    let mut options = Options::default();
    options.limits.set(name, value).unwrap();
    sifopt_parser::parse(&source(text), &options)
}

#[test]
fn a_huge_loop_is_refused_before_its_first_pass() {
    // A pass would end in another error, at the division by zero.
    for (loops, card, limit) in [
        ("DO I 1_2000000000", "", "cards"),
        ("DO I 1_100000;DO J 1_100000", "", "cards"),
        ("DO I 1_100000000", "X X(I)", "size"),
        ("DO I 1_10000;DO J 1_10000", "X X(I,J)", "size"),
        ("DO I 1_300000000", "X X F 1.0", "entries"),
    ] {
        assert_refused(parse(&free(&format!("GROUPS;N F\nVARIABLES;{loops};ID K 0 1;{card};ND"))), limit);
    }
}

#[test]
fn a_lost_loop_end_is_named_and_not_run_for_long() {
    let text = |last: u32| free(&format!("VARIABLES;DO I 1_{last};X X(I)\nDO I 1_{last};X Y(I);ND"));
    assert_eq!(warned(&text(3), "reused-index").variables.start.len(), 6);
    let error = parse(&text(10_000)).unwrap_err();
    assert_eq!((error.code(), error.line()), ("reused-index", Some(4)));
}

#[test]
fn a_loop_that_cannot_be_foreseen_is_stopped() {
    let text = free("VARIABLES;DO I 1_1000;DO J 1_I;X X(I,J);ND");
    assert_refused(with_limit(&text, "cards", 100_000), "cards");
    assert_refused(with_limit(&text, "size", 100_000), "size");
}

#[test]
fn a_problem_may_reach_a_limit_but_not_pass_it() {
    let text = free("VARIABLES;DO I 1_50;X X(I);ND");
    assert_eq!(with_limit(&text, "size", 50).unwrap().model.variables.start.len(), 50);
    assert_refused(with_limit(&text, "size", 49), "size");
}

#[test]
fn no_setting_of_the_nesting_limit_overflows_the_stack() {
    let brackets = format!("F{:22}{}V", "", "(\n F+                     ".repeat(10_000));
    let powers = format!("F{:22}{}V", "", "V**\n F+                     ".repeat(10_000));
    let loops = free(&"DO I 1_1\n".repeat(10_000));
    for text in
        [edited("F                      V", &brackets), edited("F                      V", &powers), loops]
    {
        assert_refused(parse(&text), "nesting");
        assert_refused(with_limit(&text, "nesting", u64::MAX), "nesting");
    }
}

#[test]
fn the_size_of_a_file_counts_after_decompression() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut gzip, &[b' '; 100_000]).unwrap();
    let mut limits = Limits::default();
    limits.file_size = 10_000;
    assert_refused(Source::from_bytes("x.gz", gzip.finish().unwrap(), &limits), "file-size");
}

#[test]
fn progress_rises_through_a_long_load() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let (mut options, record) = (Options::default(), Arc::clone(&seen));
    options.parameters.push(("N".into(), "100000".into()));
    options.progress = Some(Arc::new(move |done| record.lock().unwrap().push(done)));
    sifopt_parser::parse(&source(SAMPLE), &options).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 10 && seen.is_sorted() && (0.5..=1.0).contains(seen.last().unwrap()), "{seen:?}");
}
