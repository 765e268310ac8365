//! Counts of what has happened, and the wait for every task to finish.
//!
//! One shared count of live tasks would make every spawn contend. So each thread counts the tasks
//! that it spawns and those that it finishes, and a reader adds them up. It reads every `finished`
//! before any `spawned`, and so sees the spawn of each task whose end it saw. If the two sums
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
    pub(crate) fn add(&self, amount: u64) {
        // Release: pairs with the load in `get`.
        self.0.store(self.0.load(Relaxed) + amount, Release);
    }

    /// Adds one to a count that any thread may write.
    #[inline]
    pub(crate) fn add_shared(&self) {
        // Release: pairs with the load in `get`.
        self.0.fetch_add(1, Release);
    }

    pub(crate) fn get(&self) -> u64 {
        // Acquire: pairs with the writes above.
        self.0.load(Acquire)
    }
}

/// What the owner of a [`Remote`](super::Remote) counts. `Metrics::of` adds these up for users.
#[derive(Default)]
pub(crate) struct ThreadCounts {
    pub(crate) spawned: Count,
    pub(crate) finished: Count,
    pub(crate) steals: Count,
    pub(crate) sleeps: Count,
    pub(crate) standby_polls: Count,
}

/// What all other threads count, such as callers from outside and blocking threads.
#[derive(Default)]
pub(crate) struct PoolCounts {
    pub(crate) spawned: CachePadded<Count>,
    pub(crate) finished: CachePadded<Count>,
    pub(crate) wakes: Count,
}

/// The threads in `wait_idle`.
#[derive(Default)]
pub(super) struct IdleWaiters {
    count: AtomicUsize,
    lock: Mutex<()>,
    idle: Condvar,
}

impl IdleWaiters {
    /// Blocks until `is_idle`.
    pub(super) fn wait(&self, is_idle: impl Fn() -> bool) {
        self.count.fetch_add(1, Relaxed);
        // Pairs with the fence in `recheck`: we see its task finished, or it sees us.
        fence(SeqCst);
        let mut guard = self.lock.lock();
        while !is_idle() {
            guard = self.idle.wait(guard, None);
        }
        self.count.fetch_sub(1, Relaxed);
    }

    /// Wakes the waiters if `is_idle`. The end of a task is too hot a path for that. So a thread
    /// calls this when it runs out of work, and the monitor calls it for those that do not.
    pub(super) fn recheck(&self, is_idle: impl FnOnce() -> bool) {
        // Pairs with the fence in `wait`, and with this one on another thread: of two threads that
        // finish the last tasks, one sees both.
        fence(SeqCst);
        if self.count.load(Relaxed) > 0 && is_idle() {
            let _guard = self.lock.lock();
            self.idle.notify_all();
        }
    }
}
