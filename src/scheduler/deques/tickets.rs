//! Forks that are in no thread's deque: at most one for each scope, which stands for its inbox.

use std::collections::VecDeque;

use super::subtask::{Call, Subtask};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};

#[derive(Default)]
pub(crate) struct Tickets {
    forks: Mutex<VecDeque<Subtask>>,
    /// Spares a look the lock. It publishes nothing, and callers that need more bring a fence.
    any: AtomicBool,
}

impl Tickets {
    pub(crate) fn push(&self, ticket: Subtask) {
        let mut forks = self.forks.lock();
        forks.push_back(ticket);
        self.any.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn any(&self) -> bool {
        self.any.load(Relaxed)
    }

    /// Takes the ticket of `call`, or the oldest without a call.
    #[inline]
    pub(crate) fn take(&self, call: Option<Call>) -> Option<Subtask> {
        let mut forks = self.any().then(|| self.forks.lock())?;
        let is_wanted = |fork: &Subtask| call.is_none_or(|call| fork.call() == call);
        let place = forks.iter().position(is_wanted)?;
        self.any.store(forks.len() > 1, Relaxed);
        forks.remove(place)
    }
}
