//! The store of armed timers. Knows wakers, and nothing of tasks or pools.
//!
//! A store has a few [`Shard`]s, so that workers arm and cancel timers without meeting. One
//! thread, the store's *timer thread*, fires them all. It never runs a task, so no task delays a timer.
//!
//! A timer is never fired early. It is fired late by at most a step of its [`grid`], or [`MIN_GAP`].

mod buckets;
mod entry;
mod grid;
mod next_wake;
mod shard;
mod timer;

#[cfg(test)]
mod models;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use crate::os;
use crate::sleep::Parker;
use crate::sync::now;
use grid::{Epoch, NEVER, Nanos};
use next_wake::NextWake;
pub(crate) use shard::Shard;
pub(crate) use timer::Timer;

/// The least time between two rounds of firing. Dense timers then cost the timer thread one wake for
/// each batch instead of a whole core, even if they are too short for the grid to gather them.
const MIN_GAP: Nanos = 50_000;

pub(crate) struct TimerStore {
    shards: Box<[Arc<Shard>]>,
    epoch: Epoch,
    next_wake: Arc<NextWake>,
}

impl TimerStore {
    /// `timer_thread` is unparked whenever `fire` is due earlier than it last said.
    pub(crate) fn new(shards: usize, timer_thread: &Arc<Parker>) -> Self {
        os::watch_forks();
        let epoch = Epoch(now());
        let next_wake = Arc::new(NextWake::new(Arc::clone(timer_thread)));
        let shards = (0..shards).map(|_| Shard::new(epoch, Arc::clone(&next_wake)));
        Self {
            shards: shards.collect(),
            epoch,
            next_wake,
        }
    }

    /// The shard for the thread with this index.
    pub(crate) fn shard(&self, thread: usize) -> Arc<Shard> {
        // Most threads have their own, and are spared a division.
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
            if fired { next.max(now + MIN_GAP) } else { next }
        });
        self.epoch.instant(next)
    }

    /// For the thread that calls [`fire`](Self::fire) to promise another call by `time`, so that no
    /// later timer wakes it.
    pub(crate) fn will_fire_by(&self, time: Instant) {
        self.next_wake.bring_forward(self.epoch.nanos(time));
    }

    /// Wakes every timer and refuses new ones. Each finds another store at its next poll.
    pub(crate) fn close(&self) {
        self.shards.iter().for_each(|shard| shard.close());
    }
}
