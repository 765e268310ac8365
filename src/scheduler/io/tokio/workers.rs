//! What skua does on the workers of a pool's multi-thread runtime.
//!
//! To the scheduler these threads are callers from outside: they spawn tasks and wait for them, but
//! never run one.

use std::cell::{Cell, OnceCell};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::runtime::{Handle, RuntimeFlavor};

use super::budget::defers_wakes;
use crate::os;
use crate::sleep::SpinBackoff;
use crate::task::outsider;

/// How long a worker watches for the result of a job. The sleep and the wake that it saves take about
/// half of this, so a longer job would gain little.
const WATCH: Duration = Duration::from_micros(40);

/// tokio starts the thread that takes a worker's place in its own time, and no longer once the runtime
/// is closing. It does not tell whether it has. After this long, it is taken to have.
const REPLACED_WITHIN: Duration = Duration::from_secs(1);

/// When a runtime began to close, if it has.
pub(super) type ClosedAt = Arc<OnceLock<Instant>>;

thread_local! {
    /// Set if a pool's multi-thread runtime started this thread. tokio moves such threads between the
    /// roles of worker and blocking thread, and does not say when. It holds the [`os::generation`],
    /// since a forked child must not start a thread that carries on as its parent's worker.
    static ENROLLED_IN: Cell<Option<usize>> = const { Cell::new(None) };
    static BACKOFF: SpinBackoff = SpinBackoff::lasting(WATCH);
    /// That of the runtime which started this thread.
    static CLOSED_AT: OnceCell<ClosedAt> = const { OnceCell::new() };
    /// When this thread stopped being a worker, while it is inside [`leave_tokio_worker`].
    static LEFT_AT: Cell<Option<Instant>> = const { Cell::new(None) };
}

pub(super) fn belong_to_runtime(closed_at: &ClosedAt) {
    CLOSED_AT.with(|own| _ = own.set(Arc::clone(closed_at)));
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
            let _restore = RestoreLeftAt(LEFT_AT.replace(Some(Instant::now())));
            block(true)
        }),
        false => block(false),
    }
}

struct RestoreLeftAt(Option<Instant>);

impl Drop for RestoreLeftAt {
    fn drop(&mut self) {
        LEFT_AT.set(self.0);
    }
}

/// Whether this thread was a worker until a [`leave_tokio_worker`] that it is still in.
pub(crate) fn has_left_tokio_worker() -> bool {
    LEFT_AT.get().is_some()
}

/// Whether it left so close to its runtime's end that no thread may have taken its place. The runtime
/// then waits for this one, and meanwhile neither drives its I/O nor ends it.
pub(crate) fn may_be_unreplaced() -> bool {
    let closed_at = CLOSED_AT.try_with(|own| own.get()?.get().copied());
    let times = LEFT_AT.get().zip(closed_at.ok().flatten());
    times.is_some_and(|(left_at, closed_at)| closed_at < left_at + REPLACED_WITHIN)
}

/// A blocking call may be running a `LocalSet` or a current-thread runtime of its own, and in those
/// `block_in_place` panics.
#[cold]
fn is_worker_now() -> bool {
    let is_multi_thread = |handle: Handle| handle.runtime_flavor() == RuntimeFlavor::MultiThread;
    Handle::try_current().is_ok_and(is_multi_thread) && defers_wakes()
}
