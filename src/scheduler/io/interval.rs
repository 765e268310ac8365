//! How often a thread that is busy with tasks polls for I/O.
//!
//! tokio polls after a fixed number of tasks, which is too often for short tasks and too seldom for
//! long ones. Reading the clock after each task would cost as much as a short one. So this counts
//! tasks down, and reads the clock only at zero, to fit the next count to their length.

use std::cell::Cell;
use std::time::Instant;

use crate::scheduler::tuning::IO_INTERVAL;
use crate::sync::now;

pub(crate) struct IoInterval {
    /// Tasks until the clock is read, and how many there will then have been since the last poll.
    left: Cell<u32>,
    count: Cell<u32>,
    since: Cell<Instant>,
}

impl Default for IoInterval {
    fn default() -> Self {
        Self {
            left: Cell::new(1),
            count: Cell::new(1),
            since: Cell::new(now()),
        }
    }
}

impl IoInterval {
    /// Counts a task, and returns whether it is time to poll.
    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.left.set(self.left.get() - 1);
        self.left.get() == 0 && self.rescale()
    }

    /// Reads the clock after the next task, in case the tasks have grown longer.
    pub(crate) fn on_tick(&self) {
        self.count.set(self.count.get() - self.left.get() + 1);
        self.left.set(1);
    }

    #[cold]
    fn rescale(&self) -> bool {
        let (now, count) = (now(), self.count.get());
        let took = now - self.since.get();
        let fitting = u128::from(count) * IO_INTERVAL.as_nanos() / took.as_nanos().max(1);
        let is_due = took >= IO_INTERVAL / 2;
        let next = if is_due {
            self.since.set(now);
            (fitting as u32).max(1)
        } else {
            // Too few to go by, so the count goes on to twice as many.
            count.saturating_mul(2).min(u32::MAX / 4)
        };
        self.count.set(next);
        self.left
            .set(if is_due { next } else { (next - count).max(1) });
        is_due
    }
}
