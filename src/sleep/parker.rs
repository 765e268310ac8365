//! Blocks one thread until another tells it to look again.
//!
//! This is `std::thread::park` with a token of its own. std has one token for each thread, so user
//! code that parks could consume a wake that was meant for us. loom also has no timed form of it.

use std::time::Instant;

#[cfg(feature = "test-util")]
use super::holds::ParkedHolds;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU8, Condvar, Mutex, MutexGuard, now};

const EMPTY: u8 = 0;
const PARKED: u8 = 1;
const NOTIFIED: u8 = 2;

#[derive(Default)]
pub(crate) struct Parker {
    state: AtomicU8,
    lock: Mutex<()>,
    notified: Condvar,
    #[cfg(feature = "test-util")]
    holds: ParkedHolds,
}

impl Parker {
    /// Blocks until `unpark` has been called since the last return, or until `deadline`. Only one
    /// thread may park at a time.
    pub(crate) fn park(&self, deadline: Option<Instant>) {
        self.block(deadline, |guard| {
            #[cfg(feature = "test-util")]
            if self.holds.give_up(|| self.is_parked()) {
                drop(guard);
                self.holds.spin();
                return self.lock.lock();
            }
            guard
        });
        #[cfg(feature = "test-util")]
        self.holds.resume();
    }

    /// As `park`, and returns whether it was unparked. It is for a thread that will act if it was
    /// not, so a paused clock stands still meanwhile.
    pub(crate) fn park_until(&self, deadline: Instant) -> bool {
        self.block(Some(deadline), |guard| guard)
    }

    /// Whether the thread was blocked here a moment ago.
    pub(crate) fn is_parked(&self) -> bool {
        // Relaxed: the swap at the end of `block` acquires.
        self.state.load(Relaxed) == PARKED
    }

    fn block<'a>(
        &'a self,
        deadline: Option<Instant>,
        once_parked: impl FnOnce(MutexGuard<'a, ()>) -> MutexGuard<'a, ()>,
    ) -> bool {
        let mut guard = self.lock.lock();
        // Relaxed: the swap below acquires.
        if self
            .state
            .compare_exchange(EMPTY, PARKED, Relaxed, Relaxed)
            .is_ok()
        {
            guard = once_parked(guard);
            while self.is_parked() {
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
        let before = self.state.swap(NOTIFIED, Release);
        // Also if another thread has unparked it first, since that one may not have got this far.
        #[cfg(feature = "test-util")]
        self.holds.take_back(|| self.is_parked());
        if before == PARKED {
            // The parking thread holds the lock from its check of the state until it waits. Taking
            // the lock here makes sure that the notification does not fall between the two.
            drop(self.lock.lock());
            self.notified.notify_one();
        }
    }
}
