//! Subtasks that are in no thread's deque.
//!
//! A scoped job that is spawned from a future or a foreign thread has no deque to go on, and waits
//! in its scope's inbox. Idle workers cannot look into every scope, so the scope leaves one *ticket*
//! here: a subtask that moves the inbox to the deque of whoever runs it.

use std::collections::VecDeque;

use super::subtask::{Call, Subtask};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};

#[derive(Default)]
pub(crate) struct Tickets {
    tickets: Mutex<VecDeque<Subtask>>,
    /// Spares a search the lock. It publishes nothing, so all accesses are relaxed. A thread that is
    /// about to sleep fences before it looks, and so does the thread that has pushed.
    any: AtomicBool,
}

impl Tickets {
    pub(super) fn push(&self, ticket: Subtask) {
        let mut tickets = self.tickets.lock();
        tickets.push_back(ticket);
        self.any.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn any(&self) -> bool {
        self.any.load(Relaxed)
    }

    /// Whether the scope `call` has a ticket here.
    pub(crate) fn has(&self, call: Call) -> bool {
        self.any() && self.tickets.lock().iter().any(|it| it.call() == call)
    }

    /// Takes the ticket of `call`, or the oldest one if no call is given.
    #[inline]
    pub(crate) fn take(&self, call: Option<Call>) -> Option<Subtask> {
        let mut tickets = self.any().then(|| self.tickets.lock())?;
        let is_wanted = |ticket: &Subtask| call.is_none_or(|call| ticket.call() == call);
        let place = tickets.iter().position(is_wanted)?;
        self.any.store(tickets.len() > 1, Relaxed);
        tickets.remove(place)
    }
}
