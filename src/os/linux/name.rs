//! The name that tools show for a thread.

#![allow(unsafe_code)]

use std::ffi::CString;

/// Names the calling thread, with at most 15 bytes. std makes the same call for each named thread.
pub(crate) fn rename_thread(name: &str) {
    if let Ok(name) = CString::new(name) {
        // SAFETY: the thread is alive, and the name ends with a NUL.
        unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr()) };
    }
}
