//! Many problems in one process, each behind a handle.

use std::ffi::{c_char, c_int, c_void};

use crate::arguments::{Abi, Argument, Convention, Precision};
use crate::context::Context;
use crate::failure::{LAST_MESSAGE, Result, Status, failure, status_of};
use crate::report::Moment;
use crate::{load, setup};

pub(crate) const ABI: Abi = Abi { convention: Convention::C, precision: Precision::Double };

pub(crate) fn is_loud() -> bool {
    false
}

/// # Safety
/// The handle is null or open, and no other thread uses it while the result is in use.
#[inline(always)]
pub(crate) unsafe fn context<'a>(handle: *mut Context) -> Result<&'a mut Context> {
    // SAFETY: the caller vouches for a handle that is not null.
    unsafe { handle.as_mut() }.ok_or_else(|| failure(Status::Unavailable, "the handle is null"))
}

fn new_handle(tool: &str, make: impl FnOnce() -> Result<Context>) -> *mut Context {
    let mut handle = std::ptr::null_mut();
    status_of(tool, is_loud, || make().map(|context| handle = Box::into_raw(Box::new(context))));
    handle
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_open(path: *const c_char, parameters: *const c_char) -> *mut Context {
    // SAFETY: the caller passes strings that end in a null.
    let [path, parameters] = [path, parameters].map(|text| unsafe { load::text(text) }.unwrap_or(b""));
    new_handle("open", || {
        let start = Moment::now();
        let problem = load::problem(&load::path(path), &String::from_utf8_lossy(parameters))?;
        let mut context = Context::new(problem.clone(), problem, load::settings()?);
        context.report.setup_seconds = start.seconds_since();
        Ok(context)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_clone(handle: *mut Context) -> *mut Context {
    // SAFETY: the caller keeps the contract in the header.
    new_handle("clone", || Ok(unsafe { context(handle) }?.sibling()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_close(handle: *mut Context) {
    if !handle.is_null() {
        // SAFETY: the handle came from `Box::into_raw`, and the caller gives it up.
        drop(unsafe { Box::from_raw(handle) });
    }
}

#[unsafe(no_mangle)]
extern "C" fn sifopt_last_error() -> *const c_char {
    LAST_MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Exports `sifopt_NAME`. The body has the context and the arguments as typed values.
macro_rules! on_handle {
    ($name:ident($($argument:ident),*) |$context:ident| $body:expr) => {
        const _: () = {
            #[unsafe(export_name = concat!("sifopt_", stringify!($name)))]
            unsafe extern "C" fn on_handle(handle: *mut Context, $($argument: *mut c_void),*) -> c_int {
                // SAFETY: the caller keeps the contract in the header.
                status_of(stringify!($name), is_loud, || unsafe {
                    let $context = self::context(handle)?;
                    $(let $argument = Argument::new($argument, ABI)?;)*
                    $body
                })
            }
        };
    };
}

on_handle!(cdimen(n, m) | context | setup::dimensions(&context.original, n, m));
on_handle!(cnoobj(noobj) | context | setup::lacks_objective(&context.original, noobj));
on_handle!(classification(text) | context | setup::classification(&context.original, text));
on_handle!(
    csetup(n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) | context | {
        let seconds = context.report.setup_seconds;
        let outcome = context.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v]);
        context.report.setup_seconds = seconds;
        outcome
    }
);
