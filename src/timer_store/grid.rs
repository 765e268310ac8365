//! Time as a store counts it, and the rounding that lets timers fire in batches.
//!
//! Each distinct time of firing costs a wake of the timer thread and usually of a worker, which is
//! far more than a timer costs. But a delay that would spoil a short sleep is not noticed in a long
//! one. So a deadline is rounded up to a multiple of a *step*, which is a small fraction of the
//! timer's length.
//!
//! Each step is half of the next longer one, so timers of different lengths still meet at the same
//! times. All shards of a store count from the same epoch, so their timers meet too.

use std::time::{Duration, Instant};

use crate::os::HAS_THREADS;
use crate::sync::now;

/// Nanoseconds since a store's [`Epoch`].
pub(super) type Nanos = u64;

/// The latest time that a store can express, 292 years after its epoch. Later deadlines are clamped
/// to it.
pub(super) const LAST: Nanos = 1 << 63;

/// Later than every time.
pub(super) const NEVER: Nanos = Nanos::MAX;

/// A step is at most the timer's length divided by this. For a sleep of 700 µs it is 3 µs, which is
/// small beside the time that a thread takes to wake.
const SHARE: Nanos = 128;

/// The longest step, 721 µs. With the wakes that follow it, a timer is late by under a millisecond.
pub(super) const MAX_STEP: Nanos = MIN_STEP << DOUBLINGS;
const MIN_STEP: Nanos = 11;
const DOUBLINGS: u32 = 16;

/// The instant from which a store counts time.
///
/// A target without threads has no clock, so no `Instant` can exist there. Its pool still has a
/// store, which gets no timer. The array is an `Option` that is decided at compile time.
#[derive(Clone, Copy)]
pub(super) struct Epoch([Instant; HAS_THREADS as usize]);

impl Epoch {
    pub(super) fn now() -> Self {
        Self(std::array::from_fn(|_| now()))
    }

    pub(super) fn start(self) -> Instant {
        *self.0.first().expect("a timer needs a clock")
    }

    /// Zero for a time before the epoch, and at most [`LAST`].
    pub(super) fn nanos(self, time: Instant) -> Nanos {
        let since = time.saturating_duration_since(self.start());
        since.as_nanos().min(LAST.into()) as Nanos
    }

    pub(super) fn instant(self, time: Nanos) -> Option<Instant> {
        let since = (time != NEVER).then(|| Duration::from_nanos(time))?;
        self.start().checked_add(since)
    }
}

/// When to fire a timer that is armed at `now`. It is never before `deadline`, and it is exactly that
/// if the timer is too short for any step.
pub(super) fn round_up(deadline: Nanos, now: Nanos) -> Nanos {
    let slack = deadline.saturating_sub(now) / SHARE;
    let Some(doublings) = (slack / MIN_STEP).checked_ilog2() else {
        return deadline;
    };
    // This rounds up to a multiple of `MIN_STEP << shift`, and divides only by a constant.
    let shift = doublings.min(DOUBLINGS);
    let units = (deadline + (1 << shift) - 1) >> shift;
    (units.next_multiple_of(MIN_STEP) << shift).min(LAST)
}
