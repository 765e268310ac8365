//! The time at which the timer thread will next wake, which tells a new timer whether to unpark it.
//!
//! The danger is a timer that is armed while the timer thread is scanning the shards. The scan may
//! have passed its shard, and the time from the previous scan may make it seem that no unpark is
//! needed. So the timer thread sets the time to [`NEVER`] before it scans, and stores the new time
//! afterwards. A thread that arms a timer first inserts it under the shard's lock, and then reads
//! the time.
//!
//! If the insertion takes the lock before the scan does, the scan finds the timer. If it takes the
//! lock afterwards, the thread reads either [`NEVER`] or a time that the timer thread will keep,
//! and unparks it if that is too late. The shard's lock gives all the ordering, so every access
//! here is relaxed.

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

    /// Runs `look`, which scans the shards and returns when the timer thread must next wake, and
    /// publishes that time.
    pub(super) fn update(&self, look: impl FnOnce() -> Nanos) -> Nanos {
        self.time.store(NEVER, Relaxed);
        let next = look();
        self.time.store(next, Relaxed);
        next
    }

    /// Lets the timer thread say that it will wake by `time` in any case. A thread that misses this
    /// store only unparks it needlessly.
    pub(super) fn bring_forward(&self, time: Nanos) {
        self.time.store(time.min(self.time.load(Relaxed)), Relaxed);
    }

    /// Makes sure that the timer thread wakes by `time`. The caller has just inserted a timer.
    pub(super) fn wake_by(&self, time: Nanos) {
        if time < self.time.load(Relaxed) {
            self.timer_thread.unpark();
        }
    }
}
