//! Whether the monitor is awake, and how a worker rouses it.
//!
//! An idle pool must use no CPU, so the monitor parks. But a worker must never be busy unwatched, or
//! a long job could keep futures waiting for good. So before it parks, the monitor stores `PARKED`,
//! fences, and looks at the heartbeats once more. A worker that finds work updates its heartbeat,
//! fences, and reads this state. At least one of them sees the other.

use std::sync::Arc;

use crate::sleep::Parker;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicU8, fence};

/// It will not look at the workers until it is roused.
const PARKED: u8 = 0;
/// It will look within a few ticks.
const DOZING: u8 = 1;
/// It will look within one tick.
const TICKING: u8 = 2;
/// It has been told to look now.
const ROUSED: u8 = 3;

/// Every access is relaxed: the fences described above and the parker order them.
#[derive(Default)]
pub(crate) struct MonitorState {
    state: AtomicU8,
    /// Where the monitor sleeps. A new timer and the shutdown unpark it too.
    pub(crate) parker: Arc<Parker>,
}

impl MonitorState {
    /// Tells the monitor that there is something new to watch, which the caller has just published.
    /// A dozing monitor will look soon anyway, and is woken only if it is `urgent`.
    pub(crate) fn rouse(&self, urgent: bool) {
        // Pairs with the fence in `prepare_to_park`.
        fence(SeqCst);
        self.rouse_after_fence(urgent);
    }

    /// As [`rouse`](Self::rouse), for a caller that has fenced since it published.
    pub(crate) fn rouse_after_fence(&self, urgent: bool) {
        let rouse = |state| (state == PARKED || (state == DOZING && urgent)).then_some(ROUSED);
        if self.state.fetch_update(Relaxed, Relaxed, rouse).is_ok() {
            self.parker.unpark();
        }
    }

    pub(crate) fn is_roused(&self) -> bool {
        self.state.load(Relaxed) == ROUSED
    }

    pub(crate) fn tick(&self) {
        self.state.store(TICKING, Relaxed);
    }

    pub(crate) fn doze(&self) {
        self.state.store(DOZING, Relaxed);
    }

    /// The monitor must look at the heartbeats once more after this, before it parks.
    pub(crate) fn prepare_to_park(&self) {
        self.state.store(PARKED, Relaxed);
        // Pairs with the fence in `rouse`, and with those of the callers of `rouse_after_fence`.
        fence(SeqCst);
    }
}
