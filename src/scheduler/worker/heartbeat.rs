//! What a thread tells the monitor about itself. It costs the thread a few plain stores a turn.

use std::panic::Location;
use std::ptr;

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU64};
use crate::task::SpawnedAt;

/// Stands for a poll of a future whose origin is not known.
const UNKNOWN: *mut Location<'static> = ptr::dangling_mut();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// No thread has the seat.
    Vacant,
    /// Its worker searches, sleeps, or is blocked in the driver.
    Idle,
    Working,
    /// Its worker waits in user code, and has asked for a stand-in.
    Away,
    /// A standby has the seat.
    Standby,
    /// A standby has the seat, and is blocked in the driver.
    OnCall,
}

impl Status {
    pub(crate) fn is_running(self) -> bool {
        matches!(self, Self::Working | Self::Standby)
    }
}

/// Written by one thread at a time.
pub(crate) struct Heartbeat {
    status: AtomicU8,
    turns: AtomicU64,
    /// Null outside a poll. Otherwise `UNKNOWN` or a `&'static Location`.
    polling: AtomicPtr<Location<'static>>,
}

impl Default for Heartbeat {
    fn default() -> Self {
        Self {
            status: AtomicU8::new(Status::Vacant as u8),
            turns: AtomicU64::new(0),
            polling: AtomicPtr::new(ptr::null_mut()),
        }
    }
}

impl Heartbeat {
    pub(crate) fn set_status(&self, status: Status) {
        // Release: pairs with the load in `status`.
        self.status.store(status as u8, Release);
    }

    pub(crate) fn status(&self) -> Status {
        use Status::{Away, Idle, OnCall, Standby, Vacant, Working};
        [Vacant, Idle, Working, Away, Standby, OnCall][usize::from(self.status.load(Acquire))]
    }

    #[inline]
    pub(crate) fn begin_turn(&self) {
        // Release: pairs with the load in `turns`, which then sees the last poll as ended.
        self.turns.store(self.turns.load(Relaxed) + 1, Release);
    }

    pub(crate) fn turns(&self) -> u64 {
        self.turns.load(Acquire)
    }

    #[inline]
    pub(crate) fn begin_poll(&self, origin: SpawnedAt) {
        let origin = origin.map_or(UNKNOWN, |origin| ptr::from_ref(origin).cast_mut());
        // Release: pairs with the load in `poll_in_turn`, which then sees this turn's number.
        self.polling.store(origin, Release);
    }

    #[inline]
    pub(crate) fn end_poll(&self) {
        self.polling.store(ptr::null_mut(), Relaxed);
    }

    /// Whether the thread was in a poll a moment ago.
    pub(crate) fn is_polling(&self) -> bool {
        // Relaxed: nothing is read through it.
        !self.polling.load(Relaxed).is_null()
    }

    /// The origin of the future being polled, if the thread is in a poll and still in this turn,
    /// which the caller read from `turns`.
    pub(crate) fn poll_in_turn(&self, turn: u64) -> Option<SpawnedAt> {
        let origin = self.polling.load(Acquire);
        if origin.is_null() || self.turns() != turn {
            return None;
        }
        // SAFETY: any other value came from a `&'static Location`.
        Some((origin != UNKNOWN).then(|| unsafe { &*origin }))
    }
}
