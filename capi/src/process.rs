//! The problem that CUTEst's symbols act on: reading it, setting it up, and ending it.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int, c_void};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use sifopt_eval::Problem;

use crate::arguments::{Abi, Argument, Bytes, Convention, Integers, Precision};
use crate::context::Context;
use crate::failure::{Result, Status, described, failure, say, status_of};
use crate::report::Moment;
use crate::{files, load, setup};

/// CUTEst has a library for each precision, so each precision has a problem of its own.
pub(crate) struct Process {
    /// One for each of the caller's threads. A lock would cost as much as a small evaluation.
    contexts: UnsafeCell<Vec<UnsafeCell<Context>>>,
    /// The caller's `out` unit is positive. Messages then go to standard error.
    is_loud: AtomicBool,
    reading: Mutex<Reading>,
}

// SAFETY: as with CUTEst, the caller sets up and terminates while no other tool runs, and gives
// each thread its own number.
unsafe impl Sync for Process {}

struct Reading {
    /// From `cutest_load_routines_`.
    library: Option<PathBuf>,
    /// Read by a tool that comes before the set-up, with the seconds that it took.
    loaded: Option<(Origin, Problem, [f64; 2])>,
}

/// What a problem was read from. A decoder may write another problem to the same path between calls.
#[derive(PartialEq)]
struct Origin {
    path: PathBuf,
    parameters: String,
    length_and_date: Option<(u64, Option<SystemTime>)>,
}

impl Process {
    #[inline(always)]
    pub(crate) fn of(precision: Precision) -> &'static Self {
        static PROCESSES: [Process; 2] = [const {
            Process {
                contexts: UnsafeCell::new(Vec::new()),
                is_loud: AtomicBool::new(true),
                reading: Mutex::new(Reading { library: None, loaded: None }),
            }
        }; 2];
        &PROCESSES[precision as usize]
    }

    pub(crate) fn is_loud(&self) -> bool {
        self.is_loud.load(Ordering::Relaxed)
    }

    /// # Safety
    /// No other thread uses this number, sets up or terminates while the result is in use.
    #[inline(always)]
    pub(crate) unsafe fn context<'a>(&self, thread: c_int) -> Result<&'a mut Context> {
        #[cold]
        fn missing(thread: c_int, threads: usize) -> Box<crate::failure::Failure> {
            match threads {
                0 => failure(Status::Unavailable, "no problem is set up: call usetup or csetup first"),
                _ => failure(Status::Thread, format!("thread {thread} is not between 1 and {threads}")),
            }
        }
        // SAFETY: the list is not being changed, and this context is the caller's alone.
        unsafe {
            let contexts = &*self.contexts.get();
            let context = contexts.get((thread as usize).wrapping_sub(1));
            context.map(|context| &mut *context.get()).ok_or_else(|| missing(thread, contexts.len()))
        }
    }

    /// # Safety
    /// No other tool is running.
    unsafe fn install(&self, contexts: Vec<Context>) {
        // SAFETY: nothing else refers to the list.
        unsafe { *self.contexts.get() = contexts.into_iter().map(UnsafeCell::new).collect() };
    }

    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The problem on a unit, and the seconds that reading it took.
    fn problem_on(&self, unit: c_int) -> Result<(Problem, [f64; 2])> {
        let mut reading = self.reading();
        let path = files::problem_path(unit, reading.library.as_deref())?;
        let origin = Origin {
            parameters: load::variable("SIFOPT_PARAMETERS").unwrap_or_default(),
            length_and_date: path.metadata().ok().map(|file| (file.len(), file.modified().ok())),
            path,
        };
        if let Some((_, problem, seconds)) = reading.loaded.as_ref().filter(|(known, ..)| *known == origin) {
            return Ok((problem.clone(), *seconds));
        }
        let start = Moment::now();
        let (problem, seconds) = (load::problem(&origin.path, &origin.parameters)?, start.seconds_since());
        reading.loaded = Some((origin, problem.clone(), seconds));
        Ok((problem, seconds))
    }

    /// # Safety
    /// No other tool is running.
    unsafe fn set_up(
        &self,
        [input, out, threads]: [c_int; 3],
        tool: impl FnOnce(&mut Context) -> Result,
    ) -> Result {
        // SAFETY: the promise is the same.
        unsafe { self.install(Vec::new()) };
        self.is_loud.store(out > 0, Ordering::Relaxed);
        if threads < 1 {
            return Err(failure(Status::Thread, "the number of threads must be at least 1"));
        }
        let ((problem, reading), start) = (self.problem_on(input)?, Moment::now());
        self.reading().loaded = None;
        if out > 0 {
            problem.warnings().iter().for_each(|warning| say(&format!("warning: {}", described(warning))));
        }
        let mut first = Context::new(problem.clone(), problem, load::settings()?);
        tool(&mut first)?;
        let rest = start.seconds_since();
        first.report.setup_seconds = [reading[0] + rest[0], reading[1] + rest[1]];
        let mut contexts: Vec<_> = (1..threads).map(|_| first.sibling()).collect();
        contexts.insert(0, first);
        // SAFETY: the promise is the same.
        unsafe { self.install(contexts) };
        Ok(())
    }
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

/// Exports each function under its symbols, in both precisions. The body has the process `p`, and the
/// arguments as typed values.
macro_rules! procedures {
    ($p:ident; $($name:literal $symbols:tt $arguments:tt $body:block)*) => {$(
        procedures!(@each $p $name $symbols $arguments $body);
    )*};
    (@each $p:ident $name:literal [$($symbol:literal: $convention:ident),*] $arguments:tt $body:block) => {$(
        procedures!(@one $p $name concat!($symbol, "_"), $convention Double $arguments $body);
        procedures!(@one $p $name concat!($symbol, "_s_"), $convention Single $arguments $body);
    )*};
    (@one $p:ident $name:literal $symbol:expr, $convention:ident $precision:ident
        ($($argument:ident $(: $kind:ty)?),* $(; $length:ident)?) $body:block) => {
        const _: () = {
            const ABI: Abi = Abi { convention: Convention::$convention, precision: Precision::$precision };

            #[unsafe(export_name = $symbol)]
            unsafe extern "C" fn procedure(status: *mut c_int, $($argument: *mut c_void,)* $($length: usize)?) {
                let $p = Process::of(ABI.precision);
                // SAFETY: the caller keeps the contract in the header.
                unsafe {
                    let code = status_of($name, || Process::of(ABI.precision).is_loud(), || {
                        $(let $argument $(: $kind)? = Argument::new($argument, ABI)?;)*
                        $body
                    });
                    store(status, code);
                }
            }
        };
    };
}

procedures! { p;
    "udimen" ["cutest_udimen": Fortran] (input, n: Integers) { n.count(p.problem_on(input)?.0.n()) }
    "cdimen" ["cutest_cdimen": Fortran] (input, n, m) { setup::dimensions(&p.problem_on(input)?.0, n, m) }
    "cnoobj" ["cutest_cnoobj": Fortran, "cutest_cint_cnoobj": Interface] (input, noobj) {
        setup::lacks_objective(&p.problem_on(input)?.0, noobj)
    }
    "pname" ["cutest_pname": Fortran, "cutest_cint_pname": Interface] (input, name) {
        setup::name(&p.problem_on(input)?.0, name)
    }
    "classification" ["cutest_classification": Fortran, "cutest_cint_classification": Interface] (input, text) {
        setup::classification(&p.problem_on(input)?.0, text)
    }
    "usetup" ["cutest_usetup": Fortran] (input, out, _buffer: Integers, n, x, lower, upper) {
        p.set_up([input, out, 1], |context| context.usetup(n, [x, lower, upper]))
    }
    "usetup" ["cutest_usetup_threaded": Fortran] (input, out, threads, _buffers: Integers, n, x, lower, upper) {
        p.set_up([input, out, threads], |context| context.usetup(n, [x, lower, upper]))
    }
    "csetup" ["cutest_csetup": Fortran, "cutest_cint_csetup": Interface]
    (input, out, _buffer: Integers, n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) {
        p.set_up([input, out, 1], |context| {
            context.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v])
        })
    }
    "csetup" ["cutest_csetup_threaded": Fortran]
    (input, out, threads, _buffers: Integers, n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) {
        p.set_up([input, out, threads], |context| {
            context.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v])
        })
    }
    "terminate" ["cutest_uterminate": Fortran, "cutest_cterminate": Fortran] () {
        p.install(Vec::new());
        p.reading().loaded = None;
        p.is_loud.store(true, Ordering::Relaxed);
        Ok(())
    }
    // Fortran passes the length of `name` after the other arguments.
    "timings" ["cutest_timings": Fortran] (name: Bytes, time; length) {
        p.context(1)?.timings(name.input(length)?, time)
    }
    "timings" ["cutest_timings_threaded": Fortran] (name: Bytes, time, thread; length) {
        p.context(thread)?.timings(name.input(length)?, time)
    }
}

/// Exports the functions that name files, in one precision.
macro_rules! file_procedures {
    ($precision:ident, $suffix:literal) => {
        const _: () = {
            const ABI: Abi = Abi { convention: Convention::Fortran, precision: Precision::$precision };

            #[unsafe(export_name = concat!("cutest_load_routines", $suffix))]
            unsafe extern "C" fn load_routines(name: *const c_char) {
                // SAFETY: the caller passes a string that ends in a null.
                let library = unsafe { load::text(name) }.map(load::path);
                *Process::of(ABI.precision).reading() = Reading { library, loaded: None };
            }

            #[unsafe(export_name = concat!("cutest_unload_routines", $suffix))]
            extern "C" fn unload_routines() {
                Process::of(ABI.precision).reading().library = None;
            }

            #[unsafe(export_name = concat!("fortran_open", $suffix))]
            unsafe extern "C" fn open(unit: *mut c_void, name: *const c_char, status: *mut c_int) {
                Process::of(ABI.precision).reading().loaded = None;
                // SAFETY: the caller keeps the contract in the header.
                unsafe {
                    let open =
                        || files::open(c_int::new(unit, ABI)?, load::path(load::text(name).unwrap_or(b"")));
                    store(status, status_of("fortran_open", || Process::of(ABI.precision).is_loud(), open));
                }
            }

            #[unsafe(export_name = concat!("fortran_close", $suffix))]
            unsafe extern "C" fn close(unit: *const c_int, status: *mut c_int) {
                // SAFETY: the caller keeps the contract in the header.
                unsafe {
                    unit.as_ref().into_iter().for_each(|&unit| files::close(unit));
                    store(status, 0);
                }
            }
        };
    };
}

file_procedures!(Double, "_");
file_procedures!(Single, "_s_");
