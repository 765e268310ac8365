//! The timers of a paused clock.
//!
//! Such a clock jumps from one deadline to the next, so a round of firing costs no real time and
//! nothing is gained by batching. These timers lie on no grid. They share one shard, which keeps them
//! in one order.

use std::pin::Pin;
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use super::grid::{Epoch, LAST};
use super::next_wake::NextWake;
use super::{Shard, Timer};

pub(crate) struct ExactTimers(Arc<Shard>);

impl ExactTimers {
    pub(crate) fn new() -> Self {
        // No thread waits for these deadlines in real time, so there is none to unpark.
        let next_wake = NextWake::new(Arc::default());
        Self(Shard::new(Epoch::now(), Arc::new(next_wake)))
    }

    /// As [`Timer::arm`], for a timer that is in no other store and is never postponed.
    pub(crate) fn arm(&self, mut timer: Pin<&mut Timer>, deadline: Instant, waker: &Waker) -> bool {
        if !timer.is_bound() {
            timer.as_mut().bind(Arc::clone(&self.0));
        }
        // The grid's step follows from the time that is left, and with none left it does not round.
        timer.arm(deadline, deadline, waker)
    }

    /// Whether `time` is early enough for a timer to be told apart from one that waits for good.
    pub(crate) fn can_express(&self, time: Instant) -> bool {
        self.0.epoch.nanos(time) < LAST
    }

    /// The first deadline, not counting those of timers that wait for good.
    pub(crate) fn earliest(&self) -> Option<Instant> {
        let earliest = Some(self.0.earliest()).filter(|&time| time < LAST)?;
        self.0.epoch.instant(earliest)
    }

    /// Wakes the timers that are due at `now`. Any thread may call it.
    pub(crate) fn fire(&self, now: Instant) {
        self.0.fire(self.0.epoch.nanos(now), &mut false);
    }

    /// Wakes every timer and refuses new ones.
    pub(crate) fn close(&self) {
        self.0.close();
    }
}
