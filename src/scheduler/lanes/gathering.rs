//! Lets a stream of spawns from outside gather, so that workers take them in batches.
//!
//! Workers that take each one as it comes pull the lane's cache lines away from the spawner every
//! time, which makes a spawn several times slower.

use std::time::{Duration, Instant};

use crate::sync::Ordering::Relaxed;
use crate::sync::now;

/// Long enough for some tens of spawns, and short beside a wake. Models stop the clock, and so have
/// none.
const GAP: Duration = Duration::from_nanos(if cfg!(test) { 0 } else { 3_000 });

pub(super) struct Gathering {
    origin: Instant,
    /// When it ends, in nanoseconds since `origin`, or zero. It publishes nothing.
    until: std::sync::atomic::AtomicU64,
}

impl Default for Gathering {
    fn default() -> Self {
        Self {
            origin: now(),
            until: 0.into(),
        }
    }
}

impl Gathering {
    pub(super) fn begin(&self) {
        if !GAP.is_zero() {
            self.until.store(self.nanos(now() + GAP), Relaxed);
        }
    }

    #[inline]
    pub(super) fn goes_on(&self) -> bool {
        let until = self.until.load(Relaxed);
        until != 0 && self.is_before(until)
    }

    fn is_before(&self, until: u64) -> bool {
        let is_before = self.nanos(now()) < until;
        if !is_before {
            self.until.store(0, Relaxed);
        }
        is_before
    }

    fn nanos(&self, time: Instant) -> u64 {
        (time - self.origin).as_nanos() as u64
    }
}
