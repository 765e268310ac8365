//! The store of armed timers. It knows wakers, and nothing of tasks or pools.
//!
//! If workers fired timers between tasks, one long task would delay them. So each store has a
//! *timer thread* that runs no tasks and fires them all. For a pool, that is its monitor. A store
//! is split into [`Shard`]s, each with its own lock, so that workers arm and cancel timers without
//! contending.
//!
//! A timer wheel has a fixed resolution, which in tokio is a millisecond. To resolve much less, a
//! shard keeps an ordered map of [`buckets`] instead. The danger then is a wake of the timer thread
//! for every timer, which two rules prevent. Deadlines are rounded up to a [`grid`] whose step
//! grows with the timer's length, and while timers are dense, [`spacing`] keeps rounds of firing apart.
//!
//! A timer is never fired early. The two rules together make it late by less than the grid's longest
//! step.

mod buckets;
mod entry;
#[cfg(feature = "test-util")]
mod exact;
mod grid;
mod next_wake;
mod shard;
mod spacing;
mod timer;

#[cfg(test)]
mod models;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use crate::os;
use crate::sleep::Parker;
#[cfg(feature = "test-util")]
pub(crate) use exact::ExactTimers;
use grid::{Epoch, NEVER};
use next_wake::NextWake;
pub(crate) use shard::Shard;
use spacing::Spacing;
pub(crate) use timer::Timer;

pub(crate) struct TimerStore {
    shards: Box<[Arc<Shard>]>,
    epoch: Epoch,
    next_wake: Arc<NextWake>,
    spacing: Spacing,
}

impl TimerStore {
    /// Makes a store. `timer_thread` is unparked whenever a new timer needs [`fire`](Self::fire) to
    /// be called earlier than its last call said.
    pub(crate) fn new(shards: usize, timer_thread: &Arc<Parker>) -> Self {
        os::watch_forks();
        let epoch = Epoch::now();
        let next_wake = Arc::new(NextWake::new(Arc::clone(timer_thread)));
        let shards = (0..shards).map(|_| Shard::new(epoch, Arc::clone(&next_wake)));
        Self {
            shards: shards.collect(),
            epoch,
            next_wake,
            spacing: Spacing::default(),
        }
    }

    /// The shard for the thread with this index.
    pub(crate) fn shard(&self, thread: usize) -> Arc<Shard> {
        // Most threads have a shard of their own, and so avoid the division.
        let shared = || &self.shards[thread % self.shards.len()];
        Arc::clone(self.shards.get(thread).unwrap_or_else(shared))
    }

    /// Wakes the timers that are due at `now`, and returns when to call again. One thread at a time
    /// may call it.
    pub(crate) fn fire(&self, now: Instant) -> Option<Instant> {
        let now = self.epoch.nanos(now);
        let next = self.next_wake.update(|| {
            let mut fired = false;
            let visits = self.shards.iter().map(|shard| shard.fire(now, &mut fired));
            let next = visits.min().unwrap_or(NEVER);
            self.spacing.next_round(now, fired, next)
        });
        self.epoch.instant(next)
    }

    /// Lets the timer thread say that it will call [`fire`](Self::fire) by `time` in any case, so
    /// that timers which are due later need not unpark it.
    pub(crate) fn will_fire_by(&self, time: Instant) {
        self.next_wake.bring_forward(self.epoch.nanos(time));
    }

    /// Wakes every timer and refuses new ones. Each timer moves to another store at its next poll.
    pub(crate) fn close(&self) {
        self.shards.iter().for_each(|shard| shard.close());
    }
}
