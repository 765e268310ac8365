//! Runs a part of a test on the other side of a `fork`.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitStatus;

use crate::number_from_env;

/// Runs `body` in a forked child, which must end well. The parent's `body` is dropped afterwards.
///
/// std takes a lock as a thread starts or ends, so none may be doing either.
#[track_caller]
pub fn in_a_child(body: impl FnOnce()) {
    in_a_child_of(|fork| fork(), body);
}

/// As [`in_a_child`], with the `fork` itself called by `around`.
#[track_caller]
pub fn in_a_child_of(around: impl FnOnce(fn() -> i32) -> i32, body: impl FnOnce()) {
    let patience = number_from_env("SKUA_WATCHDOG_SECS").unwrap_or(100);
    // SAFETY: what the child may do after a fork is what is being tested.
    let child = around(|| unsafe { libc::fork() });
    assert!(child >= 0, "{}", io::Error::last_os_error());
    if child == 0 {
        // SAFETY: it takes no pointer. Its signal ends a child that hangs.
        unsafe { libc::alarm(patience.try_into().unwrap()) };
        let failed = panic::catch_unwind(AssertUnwindSafe(body)).is_err();
        // SAFETY: it takes no pointer, and runs none of the parent's exit handlers.
        unsafe { libc::_exit(failed.into()) };
    }
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    let status = ExitStatus::from_raw(status);
    assert!(status.success(), "the child ended with {status}");
}
