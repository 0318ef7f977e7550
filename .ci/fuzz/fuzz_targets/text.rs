//! Any bytes load or are refused with a place, and a check refuses whatever a load refuses.
//!
//! `cargo fuzz run -s none text fuzz/corpus/text sif-eval/testdata`

#![no_main]

use sifopt_parser::{Options, Severity, Source, check, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = Options::default();
    for name in ["file-size", "cards", "size", "entries"] {
        options.limits.set(name, 20_000).unwrap();
    }
    let Ok(source) = Source::from_bytes("fuzz.sif", bytes, &options.limits) else { return };
    let (_, diagnostics) = check(&source, &options);
    if let Err(error) = parse(&source, &options) {
        assert!(error.line().is_some(), "`{error}` has no place");
        assert!(diagnostics.iter().any(|it| it.severity() == Severity::Error), "a check misses `{error}`");
    }
});
