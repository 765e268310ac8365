//! Who waits for I/O. It knows nothing of the runtime whose I/O that is.
//!
//! The pool's threads take turns in one *driver*, which a try-lock gives to one of them at a time.
//!
//! - **No wake is lost.** A thread that waits in the driver is a sleeper of its own kind: it says
//!   so, fences, and takes a last look. A poster fences, and reads that. It is not counted among
//!   the idle workers, since a long task of the runtime's may keep it from ever searching.
//! - **The driver is never left vacant.** A worker's last look before it sleeps includes the
//!   driver, and a thread that leaves for long [hands it over](drive::hand_over). So it is vacant
//!   only while a worker is awake. That worker turns it at a [`Pace`], and the monitor watches.
//!
//! [`drive`] acts on the pool's state. The rest are parts of it.

pub(super) mod drive;
mod lock;
#[cfg(any(test, not(feature = "tokio")))]
mod nothing;
mod pace;

// The seam: the one place where the scheduler meets the feature.
#[cfg_attr(test, path = "mock.rs")]
#[cfg_attr(all(not(test), not(feature = "tokio")), path = "absent.rs")]
#[cfg_attr(all(not(test), feature = "tokio"), path = "tokio/mod.rs")]
pub(super) mod backend;

pub(super) use backend::{Context, HAS_IO};
pub(crate) use backend::{has_budget, without_budget};
pub(super) use lock::{Driver, Waiter};
pub(super) use pace::Pace;

/// A pool's share in another runtime's I/O.
pub(super) struct Io {
    /// What a thread enters to use that I/O.
    pub(super) context: Context,
    /// `None` if the runtime is the user's, who drives it.
    pub(super) driver: Option<Driver>,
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
