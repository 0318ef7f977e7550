//! What the `MALLOC`, `CALLOC`, `REALLOC` and `FREE` macros of CUTEst's header call.
//!
//! A client may mix them with `free`, so they use the C allocator. None asks it for 0 bytes.

use std::ffi::{c_int, c_void};

unsafe extern "C" {
    safe fn calloc(count: usize, size: usize) -> *mut c_void;
    fn realloc(block: *mut c_void, size: usize) -> *mut c_void;
    fn free(block: *mut c_void);
}

#[unsafe(no_mangle)]
extern "C" fn CUTEst_calloc(_: *mut c_void, length: c_int, size: usize) -> *mut c_void {
    calloc(length.max(1) as usize, size)
}

#[unsafe(no_mangle)]
extern "C" fn CUTEst_malloc(object: *mut c_void, length: c_int, size: usize) -> *mut c_void {
    CUTEst_calloc(object, length, size)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn CUTEst_realloc(object: *mut c_void, length: c_int, size: usize) -> *mut c_void {
    // SAFETY: the caller passes null, or a block from the C allocator.
    unsafe { realloc(object, size.saturating_mul(length.max(1) as usize)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn CUTEst_free(object: *mut *mut c_void) {
    // SAFETY: the caller passes null, or the address of null or of a block from the C allocator.
    unsafe {
        if let Some(object) = object.as_mut() {
            free(std::mem::replace(object, std::ptr::null_mut()));
        }
    }
}
