//! When the timer thread will wake, and the way to wake it sooner.
//!
//! The thread withdraws its time before it looks at the shards, and sets the new one after. A timer
//! is filed under a shard's lock before the time is read. So either the look finds the timer, or
//! the reader finds no time or the one from that look. The lock is the partner of every access.

use std::sync::Arc;

use super::grid::{NEVER, Nanos};
use crate::sleep::Parker;
use crate::sync::AtomicU64;
use crate::sync::Ordering::Relaxed;

pub(super) struct NextWake {
    time: AtomicU64,
    timer_thread: Arc<Parker>,
}

impl NextWake {
    pub(super) fn new(timer_thread: Arc<Parker>) -> Self {
        Self {
            time: AtomicU64::new(NEVER),
            timer_thread,
        }
    }

    /// Runs the timer thread's `look` at the shards, which returns when it will look again.
    pub(super) fn update(&self, look: impl FnOnce() -> Nanos) -> Nanos {
        self.time.store(NEVER, Relaxed);
        let next = look();
        self.time.store(next, Relaxed);
        next
    }

    /// For the timer thread to say that it will look by `time` in any case. A reader that misses
    /// this only wakes it needlessly.
    pub(super) fn bring_forward(&self, time: Nanos) {
        self.time.store(time.min(self.time.load(Relaxed)), Relaxed);
    }

    /// Makes sure that the timer thread looks by `time`, for a timer that has been filed.
    pub(super) fn wake_by(&self, time: Nanos) {
        if time < self.time.load(Relaxed) {
            self.timer_thread.unpark();
        }
    }
}
