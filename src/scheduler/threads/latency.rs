//! Which of a pool's threads get which scheduling settings.
//!
//! While every core is busy, Linux may leave a thread that has just been woken waiting for
//! milliseconds. A thread with a short time slice preempts the others instead, so those that serve
//! timers and futures ask for one. A spare thread may be started by any thread, with any settings, so
//! it first takes on those of the workers.
//!
//! | Thread | Begins with | Then asks for |
//! |---|---|---|
//! | worker, blocking | what it inherits | |
//! | monitor | what it inherits, as the workers do | a short slice, and no timer slack if it has a long one |
//! | spare, to poll futures or drive I/O | what the workers began with | a short slice |
//! | spare, to run jobs | what the workers began with | |
//! | tokio's worker | what it inherits | a short slice, while every worker is long-running |

use std::cell::Cell;
use std::sync::OnceLock;

use super::kind::ThreadKind;
use crate::os::{self, Affinity, Scheduling, Tuner};

thread_local! {
    /// What `set_urgent` was last told on this thread, and whether it has shortened its slice.
    static IS_URGENT: Cell<bool> = const { Cell::new(false) };
    static IS_SHORTENED: Cell<bool> = const { Cell::new(false) };
}

pub(super) struct Latency {
    low_latency: Option<bool>,
    /// What the workers began with. It stays unset under a filter, or with `low_latency` off.
    inherited: OnceLock<Scheduling>,
    /// The cores of the thread that built the pool.
    cores: Option<Affinity>,
}

impl Latency {
    pub(super) fn new(low_latency: Option<bool>) -> Self {
        // `Settings::check` reports a bad value.
        let from_variable = || os::low_latency_variable().unwrap_or(None);
        Self {
            low_latency: low_latency.or_else(from_variable),
            inherited: OnceLock::new(),
            cores: Affinity::current(),
        }
    }

    /// Moves a new thread to the builder's cores. It has inherited those of whichever thread happened
    /// to need it, and that one may be pinned to a single core which it keeps busy.
    pub(super) fn unpin(&self) {
        if let Some(cores) = &self.cores
            && Affinity::current().is_some_and(|own| own != *cores)
            // This is no matter of latency, so `low_latency(false)` does not turn it off.
            && let Some(tuner) = Tuner::new(self.low_latency.filter(|&on| on))
        {
            tuner.move_to(cores);
        }
    }

    /// Shortens the calling thread's slice, or restores it. Only a change makes system calls.
    pub(super) fn set_urgent(&self, is_urgent: bool) {
        if IS_URGENT.replace(is_urgent) != is_urgent
            && IS_SHORTENED.get() != is_urgent
            && let Some(tuner) = Tuner::new(self.low_latency)
        {
            match is_urgent {
                true => IS_SHORTENED.set(tuner.shorten_slice()),
                false => {
                    tuner.restore_slice();
                    IS_SHORTENED.set(false);
                }
            }
        }
    }

    /// For a new thread to call before the user's wrapper. Returns what [`tune`] needs, if the thread
    /// is of a kind that is tuned and may be.
    pub(super) fn begin(&self, kind: ThreadKind) -> Option<Tuner> {
        match kind {
            ThreadKind::Worker(_) | ThreadKind::Blocking | ThreadKind::Tokio => None,
            #[cfg(feature = "test-util")]
            ThreadKind::Timekeeper => None,
            ThreadKind::Monitor => Tuner::new(self.low_latency).inspect(|tuner| {
                _ = tuner.scheduling().map(|own| self.inherited.set(own));
            }),
            ThreadKind::Spare(_) => {
                let inherited = self.inherited.get()?;
                let tuner = Tuner::new(self.low_latency)?;
                tuner.adopt(inherited);
                kind.is_urgent().then_some(tuner)
            }
        }
    }
}

pub(super) fn tune(kind: ThreadKind, tuner: Tuner) {
    tuner.shorten_slice();
    if matches!(kind, ThreadKind::Monitor) {
        tuner.drop_slack();
    }
}
