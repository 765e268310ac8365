//! Which clock a timer reads: the system's, or the paused clock of a pool.

use std::time::Instant;

#[cfg(feature = "test-util")]
pub(super) use super::paused::TimerClock;
use crate::sync;

/// The time on the clock of the [current pool](crate#the-current-pool). It never starts a pool.
///
/// That is [`Instant::now`], unless the pool has a paused clock (see `Builder::start_paused`, with
/// the feature `test-util`). Code that takes its deadlines from here can be tested on such a pool.
///
/// ```
/// use std::time::Duration;
/// use skua::time::{now, sleep_until};
///
/// skua::block_on(async {
///     let deadline = now() + Duration::from_millis(1);
///     sleep_until(deadline).await;
///     assert!(now() >= deadline);
/// });
/// ```
#[inline]
#[must_use]
pub fn now() -> Instant {
    #[cfg(feature = "test-util")]
    if let Some(clock) = super::paused::current_clock() {
        return clock.now();
    }
    sync::now()
}

/// Without the feature there is only the system's clock.
#[cfg(not(feature = "test-util"))]
pub(super) struct TimerClock;

#[cfg(not(feature = "test-util"))]
impl TimerClock {
    #[inline(always)]
    pub(super) fn for_deadline() -> Self {
        Self
    }

    #[inline(always)]
    pub(super) fn for_duration() -> (Self, Instant) {
        (Self, sync::now())
    }

    #[inline(always)]
    pub(super) fn now(&self) -> Instant {
        sync::now()
    }
}
