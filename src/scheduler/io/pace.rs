//! How often a thread that is busy with tasks turns the driver.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::now;

/// A turn costs about a microsecond, so this keeps turns to a percent of a thread's time.
const PERIOD: Duration = Duration::from_micros(100);

/// Counts tasks down, and reads the clock once in each period to fit the count to their length.
pub(crate) struct Pace {
    left: Cell<u32>,
    stride: Cell<u32>,
    since: Cell<Instant>,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            left: Cell::new(1),
            stride: Cell::new(1),
            since: Cell::new(now()),
        }
    }
}

impl Pace {
    /// Counts a task, and returns whether it is time for a turn.
    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.left.set(self.left.get() - 1);
        self.left.get() == 0 && self.rescale()
    }

    /// Reads the clock after the next task, in case the tasks have grown longer.
    pub(crate) fn hurry(&self) {
        self.stride.set(self.stride.get() - self.left.get() + 1);
        self.left.set(1);
    }

    #[cold]
    fn rescale(&self) -> bool {
        let (now, stride) = (now(), self.stride.get());
        let took = now - self.since.get();
        let fitting = u128::from(stride) * PERIOD.as_nanos() / took.as_nanos().max(1);
        let is_due = took >= PERIOD / 2;
        let next = if is_due {
            self.since.set(now);
            (fitting as u32).max(1)
        } else {
            // Too few to go by, so the count goes on to twice as many.
            stride.saturating_mul(2).min(u32::MAX / 4)
        };
        self.stride.set(next);
        self.left
            .set(if is_due { next } else { (next - stride).max(1) });
        is_due
    }
}
