//! Status codes, and the messages that go with them.

use std::cell::RefCell;
use std::ffi::{CString, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sifopt_eval::Diagnostic;

pub(crate) type Result<T = ()> = std::result::Result<T, Box<Failure>>;

/// CUTEst's codes. It has none for a problem that cannot be read, which takes that of allocation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Status {
    Unavailable = 1,
    Bounds = 2,
    Evaluation = 3,
    Thread = 4,
    UnknownTool = 26,
}

pub(crate) struct Failure {
    status: Status,
    message: String,
}

#[cold]
pub(crate) fn failure(status: Status, message: impl Into<String>) -> Box<Failure> {
    Box::new(Failure { status, message: message.into() })
}

#[cold]
pub(crate) fn diagnosed(status: Status, diagnostic: &Diagnostic) -> Box<Failure> {
    failure(status, described(diagnostic))
}

/// The message, after its file and line.
pub(crate) fn described(diagnostic: &Diagnostic) -> String {
    let file = diagnostic.file().map(|file| format!("{file}: ")).unwrap_or_default();
    let line = diagnostic.line().map(|line| format!("line {line}: ")).unwrap_or_default();
    format!("{file}{line}{diagnostic}")
}

/// Fails unless a length that the caller declared is enough.
#[inline]
pub(crate) fn require(name: &str, declared: c_int, needed: usize) -> Result {
    #[cold]
    fn too_small(name: &str, declared: c_int, needed: usize) -> Box<Failure> {
        failure(Status::Bounds, format!("{name} is {declared}, and must be at least {needed}"))
    }
    if i64::from(declared) >= needed as i64 { Ok(()) } else { Err(too_small(name, declared, needed)) }
}

/// Resizes a buffer whose size may far exceed the problem's, or says how much memory it needs.
pub(crate) fn reserve<T: Clone + Default>(what: &str, buffer: &mut Vec<T>, length: usize) -> Result {
    if length > buffer.capacity() {
        *buffer = Vec::new();
        let bytes = (length as u64).saturating_mul(size_of::<T>() as u64);
        sifopt_eval::memory::check(what, bytes).map_err(|error| diagnosed(Status::Unavailable, &error))?;
    }
    buffer.resize(length, T::default());
    Ok(())
}

thread_local! {
    pub(crate) static LAST_MESSAGE: RefCell<CString> = RefCell::default();
}

/// Runs a tool and returns its status. No panic gets past it.
#[inline(always)]
pub(crate) fn status_of(tool: &str, is_loud: fn() -> bool, run: impl FnOnce() -> Result) -> c_int {
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(())) => 0,
        Ok(Err(failure)) => report(tool, is_loud(), &failure),
        Err(_) => report(tool, is_loud(), &failure(Status::Unavailable, "an internal error occurred")),
    }
}

#[cold]
fn report(tool: &str, is_loud: bool, failure: &Failure) -> c_int {
    let message = format!("{tool}: {}", failure.message).replace('\0', " ");
    if is_loud {
        say(&message);
    }
    // The thread may be past the end of its local storage.
    let _ = LAST_MESSAGE.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    failure.status as c_int
}

/// A closed standard error must not end the caller.
pub(crate) fn say(message: &str) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "sifopt: {message}");
}
