//! The store of armed timers. Knows wakers, and nothing of tasks or pools.
//!
//! A store has a few [`Shard`]s, so that workers arm and cancel timers without meeting. One
//! thread, the store's *timer thread*, fires them all. It never runs a task, so no task delays a timer.

mod heap;
mod shard;

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::sleep::Parker;
pub(crate) use shard::{Shard, Timer};

/// The least time between two rounds of firing. Dense timers then cost the timer thread one wake for
/// each batch instead of a whole core.
const MIN_GAP: Duration = Duration::from_micros(50);

pub(crate) struct Deadlines {
    shards: Box<[Arc<Shard>]>,
}

impl Deadlines {
    /// `timer_thread` is unparked whenever `fire` is due earlier than it last said.
    pub(crate) fn new(shards: usize, timer_thread: &Arc<Parker>) -> Self {
        let shards = (0..shards).map(|_| Shard::new(Arc::clone(timer_thread)));
        Self {
            shards: shards.collect(),
        }
    }

    /// The shard for the thread with this index.
    pub(crate) fn shard(&self, thread: usize) -> Arc<Shard> {
        Arc::clone(&self.shards[thread % self.shards.len()])
    }

    /// Wakes the timers that are due at `now`, and returns when to call again.
    pub(crate) fn fire(&self, now: Instant) -> Option<Instant> {
        let mut fired = false;
        let next = self
            .shards
            .iter()
            .filter_map(|shard| shard.fire(now, &mut fired));
        let next = next.min()?;
        Some(if fired { next.max(now + MIN_GAP) } else { next })
    }

    /// Wakes every timer and refuses new ones. Each finds another store at its next poll.
    pub(crate) fn close(&self) {
        self.shards.iter().for_each(|shard| shard.close());
    }
}
