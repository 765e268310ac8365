//! What skua does on the workers of a pool's multi-thread runtime.
//!
//! To the scheduler these threads are callers from outside: they spawn tasks and wait for them, but
//! never run one.

use std::cell::Cell;
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};

use super::budget::defers_wakes;
use crate::os;
use crate::sleep::SpinBackoff;
use crate::task::outsider;

/// How long a worker watches for the result of a job. The sleep and the wake that it saves take about
/// half of this, so a longer job would gain little.
const WATCH: Duration = Duration::from_micros(40);

thread_local! {
    /// Set if a pool's multi-thread runtime started this thread. tokio moves such threads between the
    /// roles of worker and blocking thread, and does not say when. It holds the [`os::generation`],
    /// since a forked child must not start a thread that carries on as its parent's worker.
    static ENROLLED_IN: Cell<Option<usize>> = const { Cell::new(None) };
    static BACKOFF: SpinBackoff = SpinBackoff::lasting(WATCH);
    static HAS_LEFT: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn enrol() {
    ENROLLED_IN.set(Some(os::generation()));
}

/// For a worker that is about to sleep. If one of its tasks has just begun to await a job, it stays
/// awake for a moment, in case the job is short. The job's wake puts that task in the global queue.
///
/// It polls no I/O meanwhile. After watches in vain it skips more and more of them.
pub(super) fn watch_for_results() {
    if outsider::take_awaits_job()
        && let Ok(runtime) = Handle::try_current()
    {
        let metrics = runtime.metrics();
        BACKOFF.with(|backoff| backoff.spin_until(|| metrics.global_queue_depth() > 0));
    }
}

/// Runs `block`. If this thread is a worker of a pool's runtime, another takes its place first, so
/// that tokio's tasks and I/O go on. `block` is told whether that has happened.
#[inline]
pub(crate) fn leave_tokio_worker<R>(block: impl FnOnce(bool) -> R) -> R {
    match ENROLLED_IN.get() == Some(os::generation()) && is_worker_now() {
        true => tokio::task::block_in_place(|| {
            let _restore = RestoreHasLeft(HAS_LEFT.replace(true));
            block(true)
        }),
        false => block(false),
    }
}

struct RestoreHasLeft(bool);

impl Drop for RestoreHasLeft {
    fn drop(&mut self) {
        HAS_LEFT.set(self.0);
    }
}

/// Whether this thread was a worker until a [`leave_tokio_worker`] that it is still in.
pub(crate) fn has_left_tokio_worker() -> bool {
    HAS_LEFT.get()
}

/// A blocking call may be running a `LocalSet` or a current-thread runtime of its own, and in those
/// `block_in_place` panics.
#[cold]
fn is_worker_now() -> bool {
    let is_multi_thread = |handle: Handle| handle.runtime_flavor() == RuntimeFlavor::MultiThread;
    Handle::try_current().is_ok_and(is_multi_thread) && defers_wakes()
}
