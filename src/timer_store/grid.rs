//! Time as a store counts it, and the grid that timers are fired on.
//!
//! A timer is fired at its deadline rounded up, by a step that is a small share of its length. The
//! steps below the longest are powers of two, so the grids of those lengths coincide. All shards of
//! a store share them, and long timers fire in batches.

use std::time::{Duration, Instant};

/// Nanoseconds since a store's [`Epoch`].
pub(super) type Nanos = u64;

/// Stands for every time from 292 years on.
pub(super) const LAST: Nanos = 1 << 63;

/// Later than every time.
pub(super) const NEVER: Nanos = Nanos::MAX;

/// A step is at most this share of a timer's length: 4 µs for a sleep of 700 µs, which is lost in
/// the time that a thread takes to wake.
const SHARE: Nanos = 128;

/// The longest step, 721 µs. With the wakes that follow it, a timer is late by under a millisecond.
const MAX_STEP: Nanos = 11 << 16;

#[derive(Clone, Copy)]
pub(super) struct Epoch(pub(super) Instant);

impl Epoch {
    /// Zero for a time before the epoch, and at most [`LAST`].
    pub(super) fn nanos(self, time: Instant) -> Nanos {
        let since = time.saturating_duration_since(self.0);
        since.as_nanos().min(LAST.into()) as Nanos
    }

    pub(super) fn instant(self, time: Nanos) -> Option<Instant> {
        let since = (time != NEVER).then(|| Duration::from_nanos(time))?;
        self.0.checked_add(since)
    }
}

/// When to fire a timer that is filed at `now`. Never before `deadline`.
pub(super) fn round_up(deadline: Nanos, now: Nanos) -> Nanos {
    let slack = (deadline.saturating_sub(now) / SHARE).max(1);
    if slack >= MAX_STEP {
        return deadline.next_multiple_of(MAX_STEP).min(LAST);
    }
    let step = 1 << slack.ilog2();
    (deadline + step - 1) & !(step - 1)
}
