//! Blocks one thread until another tells it to look again.
//!
//! This is `std::thread::park` with a token of its own. std has one token for each thread, so user
//! code that parks could consume a wake that was meant for us. loom also has no timed form of it.

use std::time::Instant;

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU8, Condvar, Mutex, now};

const EMPTY: u8 = 0;
const PARKED: u8 = 1;
const NOTIFIED: u8 = 2;

#[derive(Default)]
pub(crate) struct Parker {
    state: AtomicU8,
    lock: Mutex<()>,
    notified: Condvar,
}

impl Parker {
    /// Blocks until `unpark` has been called since the last return, or until `deadline`. Only one
    /// thread may park at a time.
    pub(crate) fn park(&self, deadline: Option<Instant>) {
        self.block(deadline);
    }

    /// As `park`, and returns whether it was unparked.
    pub(crate) fn park_until(&self, deadline: Instant) -> bool {
        self.block(Some(deadline))
    }

    fn block(&self, deadline: Option<Instant>) -> bool {
        let mut guard = self.lock.lock();
        // Relaxed, here and in the loop: the swap below acquires.
        if self
            .state
            .compare_exchange(EMPTY, PARKED, Relaxed, Relaxed)
            .is_ok()
        {
            while self.state.load(Relaxed) == PARKED {
                let left = deadline.map(|deadline| deadline.saturating_duration_since(now()));
                if left.is_some_and(|left| left.is_zero()) {
                    break;
                }
                guard = self.notified.wait(guard, left);
            }
        }
        // Acquire: pairs with the swap in `unpark`.
        self.state.swap(EMPTY, Acquire) == NOTIFIED
    }

    pub(crate) fn unpark(&self) {
        // Release: pairs with the swap in `block`.
        if self.state.swap(NOTIFIED, Release) == PARKED {
            // The parking thread holds the lock from its check of the state until it waits. Taking
            // the lock here makes sure that the notification does not fall between the two.
            drop(self.lock.lock());
            self.notified.notify_one();
        }
    }
}
