//! The threads that tokio starts for a pool.
//!
//! tokio starts and joins them itself, and has a hook only for their start and their end. In those the
//! pool *adopts* them, so that they are named, placed and counted as its own threads are.

use std::cell::Cell;
use std::sync::Arc;

use super::kind::ThreadKind;
use super::space::Reservation;
use super::{STARTED_BY, Threads};
use crate::sync::local;

local! {
    static ADOPTION: Cell<Option<Adoption>> = Cell::new(None);
}

/// Counts one thread until it is dropped.
struct Adoption {
    threads: Arc<Threads>,
    _reservation: Option<Reservation>,
}

impl Drop for Adoption {
    fn drop(&mut self) {
        self.threads.state.lock().adopted -= 1;
    }
}

impl Threads {
    /// Adopts the calling thread. If it `is_spare`, it uses up address space as a blocking thread does.
    pub(crate) fn adopt_current(self: &Arc<Self>, is_spare: bool) {
        STARTED_BY.with(|id| id.set(Some(self.id)));
        self.settle(ThreadKind::Tokio);
        let mut state = self.state.lock();
        state.adopted += 1;
        let adoption = Adoption {
            threads: Arc::clone(self),
            _reservation: is_spare.then(|| state.space.force(self.settings.stack_size)),
        };
        drop(state);
        ADOPTION.with(|slot| slot.set(Some(adoption)));
    }

    /// Stops counting the calling thread, which is about to end.
    pub(crate) fn release_current() {
        drop(ADOPTION.with(Cell::take));
    }

    /// Gives the calling thread the short time slice, or takes it back. It is cheap unless that is a
    /// change.
    pub(crate) fn set_urgent(&self, is_urgent: bool) {
        self.latency.set_urgent(is_urgent);
    }

    /// How many threads tokio may start on demand, if the user allows `wanted`.
    pub(crate) fn most_adopted(&self, wanted: usize) -> usize {
        let room = self
            .state
            .lock()
            .space
            .room_to_force(self.settings.stack_size);
        wanted.min(room)
    }
}
