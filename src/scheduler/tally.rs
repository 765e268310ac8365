//! Counts of what has happened, and the wait for every task to finish.
//!
//! Each seat counts for itself, so that no word is shared between workers. A sum that reads every
//! `finished` before any `spawned` sees the spawn of each task whose end it saw. So if the two
//! agree, there was a moment with no task alive.

use crossbeam_utils::CachePadded;

use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU64, AtomicUsize, Condvar, Mutex, fence};

/// A count that only grows.
#[derive(Default)]
pub(crate) struct Count(AtomicU64);

impl Count {
    /// For a count that one thread at a time writes.
    #[inline]
    pub(super) fn add(&self, amount: u64) {
        // Release: pairs with the load in `get`.
        self.0.store(self.0.load(Relaxed) + amount, Release);
    }

    /// For a count that any thread may write.
    #[inline]
    pub(super) fn add_shared(&self) {
        // Release: pairs with the load in `get`.
        self.0.fetch_add(1, Release);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Acquire)
    }
}

/// The counts of one seat.
#[derive(Default)]
pub(super) struct Counts {
    pub(super) spawned: Count,
    pub(super) finished: Count,
    pub(super) steals: Count,
    pub(super) sleeps: Count,
    pub(super) standby_polls: Count,
}

/// The counts of the threads that have no seat, and the threads in `wait_idle`.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) spawned: CachePadded<Count>,
    pub(super) finished: CachePadded<Count>,
    pub(super) wakes: Count,
    waiters: AtomicUsize,
    lock: Mutex<()>,
    idle: Condvar,
}

impl Tally {
    /// Blocks until `is_idle`.
    pub(super) fn wait(&self, is_idle: impl Fn() -> bool) {
        self.waiters.fetch_add(1, Relaxed);
        // Pairs with the fence in `recheck`: we see its task finished, or it sees us.
        fence(SeqCst);
        let mut guard = self.lock.lock();
        while !is_idle() {
            guard = self.idle.wait(guard, None);
        }
        self.waiters.fetch_sub(1, Relaxed);
    }

    /// Wakes the waiters if `is_idle`. A thread that has finished a task calls this before it
    /// rests, and the monitor calls it for those that do not rest.
    pub(super) fn recheck(&self, is_idle: impl FnOnce() -> bool) {
        // Pairs with the fence in `wait`, and with this one: of two threads that finish the last
        // tasks, one sees both.
        fence(SeqCst);
        if self.waiters.load(Relaxed) > 0 && is_idle() {
            let _guard = self.lock.lock();
            self.idle.notify_all();
        }
    }
}
