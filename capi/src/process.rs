//! The one problem that CUTEst's symbols act on: finding it, setting it up, and ending it.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use sifopt_eval::Problem;

use crate::arguments::{Argument, Convention, Integers};
use crate::context::Context;
use crate::failure::{Result, Status, failure, say, status_of};
use crate::load;
use crate::report::Moment;
use crate::setup;

/// A context for each of the caller's threads. A lock would cost as much as a small evaluation.
struct Contexts(UnsafeCell<Vec<UnsafeCell<Context>>>);

// SAFETY: as with CUTEst, the caller sets up and terminates while no other tool runs, and gives
// each thread its own number.
unsafe impl Sync for Contexts {}

static CONTEXTS: Contexts = Contexts(UnsafeCell::new(Vec::new()));
/// The caller's `out` unit is positive. Messages then go to standard error.
static IS_LOUD: AtomicBool = AtomicBool::new(true);
static FILES: Mutex<Files> = Mutex::new(Files { units: Vec::new(), library: None, loaded: None });

struct Files {
    /// From `fortran_open_`.
    units: Vec<(c_int, PathBuf)>,
    /// From `cutest_load_routines_`.
    library: Option<PathBuf>,
    /// Read by a tool that comes before the set-up, with its parameters and the seconds it took.
    loaded: Option<((PathBuf, String), Problem, [f64; 2])>,
}

pub(crate) fn is_loud() -> bool {
    IS_LOUD.load(Ordering::Relaxed)
}

/// # Safety
/// No other thread uses this number, sets up or terminates while the result is in use.
#[inline(always)]
pub(crate) unsafe fn context<'a>(thread: c_int) -> Result<&'a mut Context> {
    #[cold]
    fn missing(thread: c_int, threads: usize) -> Box<crate::failure::Failure> {
        match threads {
            0 => failure(Status::Unavailable, "no problem is set up: call usetup or csetup first"),
            _ => failure(Status::Thread, format!("thread {thread} is not between 1 and {threads}")),
        }
    }
    // SAFETY: the list is not being changed, and this context is the caller's alone.
    unsafe {
        let contexts = &*CONTEXTS.0.get();
        let context = contexts.get((thread as usize).wrapping_sub(1));
        context.map(|context| &mut *context.get()).ok_or_else(|| missing(thread, contexts.len()))
    }
}

/// # Safety
/// No other tool is running.
unsafe fn install(contexts: Vec<Context>) {
    // SAFETY: nothing else refers to the list.
    unsafe { *CONTEXTS.0.get() = contexts.into_iter().map(UnsafeCell::new).collect() };
}

fn files() -> MutexGuard<'static, Files> {
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Whether this is one of the files that SIFDecode and a compiler make for CUTEst.
fn is_cutests(path: &Path) -> bool {
    path.file_name().is_none_or(|name| name.to_string_lossy().contains("OUTSDIF"))
        || has_extension(path, &["so", "dylib", "dll"])
}

/// The problem on a unit, and the seconds that reading it took.
fn problem_on(unit: c_int) -> Result<(Problem, [f64; 2])> {
    let mut files = files();
    let opened = files.units.iter().filter(|(known, _)| *known == unit).map(|(_, path)| path);
    let given = opened.chain(&files.library).find(|path| !is_cutests(path)).cloned();
    let named = || std::env::var_os("SIFOPT_PROBLEM").filter(|path| !path.is_empty()).map(PathBuf::from);
    let path = given.or_else(named).ok_or_else(|| {
        let advice =
            "no problem is named: set SIFOPT_PROBLEM to a SIF or .sifb file, or pass one to fortran_open_";
        failure(Status::Unavailable, advice)
    })?;
    let key = (path, load::variable("SIFOPT_PARAMETERS").unwrap_or_default());
    if let Some((_, problem, seconds)) = files.loaded.as_ref().filter(|(known, ..)| *known == key) {
        return Ok((problem.clone(), *seconds));
    }
    let start = Moment::now();
    let (problem, seconds) = (load::problem(&key.0, &key.1)?, start.seconds_since());
    files.loaded = Some((key, problem.clone(), seconds));
    Ok((problem, seconds))
}

/// # Safety
/// No other tool is running.
unsafe fn set_up([input, out, threads]: [c_int; 3], tool: impl FnOnce(&mut Context) -> Result) -> Result {
    // SAFETY: the promise is the same.
    unsafe { install(Vec::new()) };
    IS_LOUD.store(out > 0, Ordering::Relaxed);
    if threads < 1 {
        return Err(failure(Status::Thread, "the number of threads must be at least 1"));
    }
    let ((problem, reading), start) = (problem_on(input)?, Moment::now());
    files().loaded = None;
    let mut first = Context::new(problem.clone(), problem, load::settings()?);
    tool(&mut first)?;
    if out > 0 && first.m < first.original.m() {
        say("usetup adds this problem's constraints to its objective; csetup keeps them apart");
    }
    let rest = start.seconds_since();
    first.report.setup_seconds = [reading[0] + rest[0], reading[1] + rest[1]];
    let mut contexts: Vec<_> = (1..threads).map(|_| first.sibling()).collect();
    contexts.insert(0, first);
    // SAFETY: the promise is the same.
    unsafe { install(contexts) };
    Ok(())
}

/// Exports each function under its symbols. The body has the arguments as typed values.
macro_rules! procedures {
    ($($name:literal $symbols:tt $arguments:tt $body:block)*) => {$(
        procedures!(@each $name $symbols $arguments $body);
    )*};
    (@each $name:literal [$($symbol:literal: $convention:ident),*] $arguments:tt $body:block) => {$(
        procedures!(@one $name $symbol $convention $arguments $body);
    )*};
    (@one $name:literal $symbol:literal $convention:ident ($($argument:ident $(: $kind:ty)?),*) $body:block) => {
        const _: () = {
            #[unsafe(export_name = $symbol)]
            unsafe extern "C" fn procedure(status: *mut c_int, $($argument: *mut c_void),*) {
                // SAFETY: the caller keeps the contract in the header.
                unsafe {
                    let code = status_of($name, is_loud, || {
                        $(let $argument $(: $kind)? = Argument::new($argument, Convention::$convention)?;)*
                        $body
                    });
                    store(status, code);
                }
            }
        };
    };
}

/// # Safety
/// The pointer is null or valid.
#[inline(always)]
pub(crate) unsafe fn store(status: *mut c_int, code: c_int) {
    // SAFETY: the caller vouches for a pointer that is not null.
    if let Some(status) = unsafe { status.as_mut() } {
        *status = code;
    }
}

procedures! {
    "udimen" ["cutest_udimen_": Fortran] (input, n: Integers) { n.count(problem_on(input)?.0.n()) }
    "cdimen" ["cutest_cdimen_": Fortran] (input, n, m) { setup::dimensions(&problem_on(input)?.0, n, m) }
    "cnoobj" ["cutest_cnoobj_": Fortran, "cutest_cint_cnoobj_": Interface] (input, noobj) {
        setup::lacks_objective(&problem_on(input)?.0, noobj)
    }
    "pname" ["cutest_pname_": Fortran, "cutest_cint_pname_": Interface] (input, name) {
        setup::name(&problem_on(input)?.0, name)
    }
    "classification" ["cutest_classification_": Fortran, "cutest_cint_classification_": Interface] (input, text) {
        setup::classification(&problem_on(input)?.0, text)
    }
    "usetup" ["cutest_usetup_": Fortran] (input, out, _buffer: Integers, n, x, lower, upper) {
        set_up([input, out, 1], |context| context.usetup(n, [x, lower, upper]))
    }
    "usetup" ["cutest_usetup_threaded_": Fortran] (input, out, threads, _buffers: Integers, n, x, lower, upper) {
        set_up([input, out, threads], |context| context.usetup(n, [x, lower, upper]))
    }
    "csetup" ["cutest_csetup_": Fortran, "cutest_cint_csetup_": Interface]
    (input, out, _buffer: Integers, n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) {
        set_up([input, out, 1], |context| {
            context.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v])
        })
    }
    "csetup" ["cutest_csetup_threaded_": Fortran]
    (input, out, threads, _buffers: Integers, n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) {
        set_up([input, out, threads], |context| {
            context.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v])
        })
    }
    "terminate" ["cutest_uterminate_": Fortran, "cutest_cterminate_": Fortran] () {
        install(Vec::new());
        files().loaded = None;
        IS_LOUD.store(true, Ordering::Relaxed);
        Ok(())
    }
}

/// Fortran passes the length of `name` after the other arguments.
#[unsafe(no_mangle)]
unsafe extern "C" fn cutest_timings_threaded_(
    status: *mut c_int,
    name: *mut c_void,
    time: *mut c_void,
    thread: *mut c_void,
    length: usize,
) {
    // SAFETY: the caller keeps the contract in the header.
    unsafe {
        let code = status_of("timings", is_loud, || {
            let (name, convention) =
                (crate::arguments::Bytes::new(name, Convention::Fortran)?, Convention::Fortran);
            context(c_int::new(thread, convention)?)?
                .timings(name.input(length)?, Argument::new(time, convention)?)
        });
        store(status, code);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn cutest_timings_(
    status: *mut c_int,
    name: *mut c_void,
    time: *mut c_void,
    length: usize,
) {
    let mut thread: c_int = 1;
    // SAFETY: the contract is the same.
    unsafe { cutest_timings_threaded_(status, name, time, (&raw mut thread).cast(), length) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn cutest_load_routines_(name: *const c_char) {
    let mut files = files();
    // SAFETY: the caller passes a string that ends in a null.
    (files.library, files.loaded) = (unsafe { load::text(name) }.map(load::path), None);
}

#[unsafe(no_mangle)]
extern "C" fn cutest_unload_routines_() {
    files().library = None;
}

/// Only the name is kept. No file is created, so any name but a missing problem's succeeds.
#[unsafe(no_mangle)]
unsafe extern "C" fn fortran_open_(unit: *mut c_void, name: *const c_char, status: *mut c_int) {
    // SAFETY: the caller keeps the contract in the header.
    unsafe {
        let code = status_of("fortran_open", is_loud, || {
            let (unit, path) =
                (c_int::new(unit, Convention::Fortran)?, load::path(load::text(name).unwrap_or(b"")));
            if has_extension(&path, &["sif", "sifb", "mps", "qps", "gz"]) && !path.exists() {
                return Err(failure(
                    Status::Unavailable,
                    format!("{}: there is no such file", path.display()),
                ));
            }
            let mut files = files();
            files.units.retain(|(known, _)| *known != unit);
            files.units.push((unit, path));
            files.loaded = None;
            Ok(())
        });
        store(status, code);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fortran_close_(unit: *const c_int, status: *mut c_int) {
    // SAFETY: the caller keeps the contract in the header.
    unsafe {
        files().units.retain(|(known, _)| Some(known) != unit.as_ref());
        store(status, 0);
    }
}
