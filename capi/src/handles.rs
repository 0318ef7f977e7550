//! Many problems in one process, each behind a handle.

use std::ffi::{c_char, c_int, c_void};

use crate::arguments::{Argument, Convention};
use crate::failure::{LAST_MESSAGE, Result, Status, failure, status_of};
use crate::report::Moment;
use crate::session::Session;
use crate::{load, setup};

pub(crate) fn is_loud() -> bool {
    false
}

/// # Safety
/// The handle is null or open, and no other thread uses it while the result is in use.
#[inline(always)]
pub(crate) unsafe fn session<'a>(handle: *mut Session) -> Result<&'a mut Session> {
    // SAFETY: the caller vouches for a handle that is not null.
    unsafe { handle.as_mut() }.ok_or_else(|| failure(Status::Unavailable, "the handle is null"))
}

fn new_handle(tool: &str, make: impl FnOnce() -> Result<Session>) -> *mut Session {
    let mut handle = std::ptr::null_mut();
    status_of(tool, is_loud, || make().map(|session| handle = Box::into_raw(Box::new(session))));
    handle
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_open(path: *const c_char, parameters: *const c_char) -> *mut Session {
    // SAFETY: the caller passes strings that end in a null.
    let [path, parameters] = [path, parameters].map(|text| unsafe { load::text(text) }.unwrap_or(b""));
    new_handle("open", || {
        let start = Moment::now();
        let problem = load::problem(&load::path(path), &String::from_utf8_lossy(parameters))?;
        let mut session = Session::new(problem.clone(), problem, load::settings()?);
        session.report.setup_seconds = start.seconds_since();
        Ok(session)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_clone(handle: *mut Session) -> *mut Session {
    // SAFETY: the caller keeps the contract in the header.
    new_handle("clone", || Ok(unsafe { session(handle) }?.sibling()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sifopt_close(handle: *mut Session) {
    if !handle.is_null() {
        // SAFETY: the handle came from `Box::into_raw`, and the caller gives it up.
        drop(unsafe { Box::from_raw(handle) });
    }
}

#[unsafe(no_mangle)]
extern "C" fn sifopt_last_error() -> *const c_char {
    LAST_MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Exports `sifopt_NAME`. The body has the session and the arguments as typed values.
macro_rules! on_handle {
    ($name:ident($($argument:ident),*) |$session:ident| $body:expr) => {
        const _: () = {
            #[unsafe(export_name = concat!("sifopt_", stringify!($name)))]
            unsafe extern "C" fn on_handle(handle: *mut Session, $($argument: *mut c_void),*) -> c_int {
                // SAFETY: the caller keeps the contract in the header.
                status_of(stringify!($name), is_loud, || unsafe {
                    let $session = self::session(handle)?;
                    $(let $argument = Argument::new($argument, Convention::C)?;)*
                    $body
                })
            }
        };
    };
}

on_handle!(cdimen(n, m) | session | setup::dimensions(&session.original, n, m));
on_handle!(cnoobj(noobj) | session | setup::lacks_objective(&session.original, noobj));
on_handle!(classification(text) | session | setup::classification(&session.original, text));
on_handle!(
    csetup(n, m, x, xl, xu, y, cl, cu, equations, linear, e, l, v) | session | {
        let seconds = session.report.setup_seconds;
        let outcome = session.csetup([n, m], [x, xl, xu], [y, cl, cu], [equations, linear], [e, l, v]);
        session.report.setup_seconds = seconds;
        outcome
    }
);
