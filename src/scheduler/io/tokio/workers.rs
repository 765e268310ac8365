//! What skua does on the workers of a pool's multi-thread runtime.
//!
//! To the scheduler these threads are callers from outside: they spawn tasks and wait for them, but
//! never run one.

use std::cell::Cell;

use tokio::runtime::{Handle, RuntimeFlavor};

use super::budget::defers_wakes;

thread_local! {
    /// Whether a pool's multi-thread runtime started this thread. tokio moves its threads between
    /// the roles of worker and blocking thread, and does not say when.
    static IS_ENROLLED: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn enrol() {
    IS_ENROLLED.set(true);
}

/// Runs `block`. If this thread is a worker of a pool's runtime, another takes its place first, so
/// that tokio's tasks and I/O go on. `block` is told whether that has happened.
#[inline]
pub(crate) fn leave_tokio_worker<R>(block: impl FnOnce(bool) -> R) -> R {
    match IS_ENROLLED.get() && is_worker_now() {
        true => tokio::task::block_in_place(|| block(true)),
        false => block(false),
    }
}

/// A blocking call may be running a `LocalSet` or a current-thread runtime of its own, and in those
/// `block_in_place` panics.
#[cold]
fn is_worker_now() -> bool {
    let is_multi_thread = |handle: Handle| handle.runtime_flavor() == RuntimeFlavor::MultiThread;
    Handle::try_current().is_ok_and(is_multi_thread) && defers_wakes()
}
