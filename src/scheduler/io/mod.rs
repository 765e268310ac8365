//! The I/O driver: the right to wait for sockets and timers, which one thread has at a time.
//!
//! With the feature `tokio` a pool owns a current-thread runtime of tokio's. It has no thread of its
//! own. The pool's threads call its `block_on`, one at a time, so a ready socket wakes its task on
//! the thread that will poll it. A try-lock, the [`Driver`], says which thread that is.
//!
//! - **No wake is lost.** A thread that is about to wait in the driver says so, fences, and takes a
//!   last look for work. A thread that queues work fences, and then reads that.
//! - **The driver is never left vacant for long.** A worker's last look before it sleeps includes the
//!   driver, and a thread that leaves it for a long turn wakes a sleeper to take it. So it is vacant
//!   only while some worker is awake, and that one polls it at an [`IoInterval`].
//!
//! With `tokio_workers`, or with a runtime of the user's, that runtime drives itself. The pool then has
//! no driver, and its threads only enter the runtime's [`Context`].
//!
//! This folder knows nothing of pools. `scheduler::drive` joins the two.

mod driver;
mod interval;
#[cfg(all(feature = "test-util", any(test, not(feature = "tokio"))))]
mod no_clock;
#[cfg(any(test, not(feature = "tokio")))]
mod nothing;
#[cfg_attr(any(test, not(feature = "tokio")), expect(dead_code))]
mod settings;

// The one place where the scheduler meets the feature.
#[cfg_attr(test, path = "mock.rs")]
#[cfg_attr(all(not(test), not(feature = "tokio")), path = "absent.rs")]
#[cfg_attr(all(not(test), feature = "tokio"), path = "tokio/mod.rs")]
pub(super) mod backend;

#[cfg(all(feature = "test-util", feature = "tokio", not(test)))]
pub(super) use backend::TokioClock;
pub(super) use backend::{Context, HAS_IO};
pub(crate) use backend::{
    has_budget, has_left_tokio_worker, leave_tokio_worker, resume_after_fork,
    runtime_awaits_workers, without_budget,
};
pub(super) use driver::{Driver, DriverGuard};
pub(super) use interval::IoInterval;
#[cfg(all(feature = "test-util", any(test, not(feature = "tokio"))))]
pub(super) use no_clock::TokioClock;
pub(super) use settings::{RuntimeSettings, ThreadEvent};

/// A pool's access to tokio's I/O.
pub(crate) struct Io {
    /// What a thread enters to use that I/O.
    pub(super) context: Context,
    /// The pool's runtime, if the pool's threads drive it.
    pub(super) driver: Option<Driver>,
    /// The pool's runtime, if workers of its own drive it, or the thread of a paused clock. With
    /// neither field, the runtime is the user's.
    pub(super) with_workers: Option<backend::Runtime>,
}

impl Io {
    /// The runtime that the pool owns, and has to close.
    pub(super) fn runtime(&self) -> Option<&backend::Runtime> {
        let driven = self.driver.as_ref().map(|driver| &driver.runtime);
        driven.or(self.with_workers.as_ref())
    }
}

/// Runs a thread's loop, in which each poll has a budget of ready operations if the pool has `io`.
pub(super) fn with_budgets(io: Option<&Io>, polls: impl FnOnce()) {
    match io {
        Some(_) => backend::with_budgets(polls),
        None => polls(),
    }
}

/// For that loop, before each poll.
#[inline(always)]
pub(super) fn renew_budget(io: Option<&Io>) {
    if io.is_some() {
        backend::renew_budget();
    }
}
