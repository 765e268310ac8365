//! Spare threads of one kind, and the requests that wait for them.
//!
//! A request goes to the thread that fell idle last, so that the others can time out. With none
//! idle a thread is started, and at the limit the request waits.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::alloc;
use crate::sleep::Parker;
use crate::sync::{Mutex, MutexGuard, now};

/// How long a spare thread idles before it ends: long beside the cost of starting another.
const LINGER: Duration = Duration::from_secs(5);

/// A queue with no more room than this is not worth shrinking.
const KEPT_CAPACITY: usize = 64;

pub(crate) struct ThreadCache<T> {
    limit: usize,
    state: Mutex<State<T>>,
}

struct State<T> {
    requests: VecDeque<T>,
    /// How many requests the last purge left, or fewer.
    kept: usize,
    idle: Vec<Arc<Parker>>,
    threads: usize,
    /// Threads that have been woken or started, and have yet to look for a request.
    coming: usize,
    closed: bool,
}

impl<T> State<T> {
    /// How many requests no thread is on its way to.
    fn unserved(&self) -> usize {
        self.requests.len().saturating_sub(self.coming)
    }

    /// Counts one more thread if a request needs it.
    fn reserve_thread(&mut self, limit: usize) -> bool {
        let needed = self.unserved() > 0 && self.threads < limit;
        self.threads += usize::from(needed);
        self.coming += usize::from(needed);
        needed
    }

    fn take_idle(&mut self) -> Option<Arc<Parker>> {
        self.idle.pop().inspect(|_| self.coming += 1)
    }
}

impl<T> ThreadCache<T> {
    pub(crate) fn new(limit: usize) -> Self {
        let state = State {
            requests: VecDeque::new(),
            kept: 0,
            idle: Vec::new(),
            threads: 0,
            coming: 0,
            closed: false,
        };
        Self {
            limit,
            state: Mutex::new(state),
        }
    }

    /// Queues a request, or hands it back if the crew is closed. Returns whether the caller must
    /// start a thread, which calls `serve`, or else `start_failed`.
    pub(crate) fn call(&self, request: T) -> Result<bool, T> {
        let mut state = self.state.lock();
        if state.closed {
            return Err(request);
        }
        state.requests.push_back(request);
        let idle = if state.unserved() > 0 {
            state.take_idle()
        } else {
            None
        };
        let must_start = state.reserve_thread(self.limit);
        drop(state);
        idle.inspect(|idle| idle.unpark());
        Ok(must_start)
    }

    /// Takes out the requests that `is_spent`, if the queue has doubled since it last did.
    pub(crate) fn purge(&self, is_spent: impl Fn(&T) -> bool) -> VecDeque<T> {
        let mut state = self.state.lock();
        let mut spent = VecDeque::new();
        if state.requests.len() > KEPT_CAPACITY.max(2 * state.kept) {
            (spent, state.requests) = state.requests.drain(..).partition(is_spent);
            state.kept = usize::MAX;
        }
        state.kept = state.kept.min(state.requests.len());
        spent
    }

    /// Whether the caller must start a thread, as after `call`, for a request that is left from a
    /// failed start.
    pub(crate) fn lacks_a_thread(&self) -> bool {
        self.state.lock().reserve_thread(self.limit)
    }

    /// The life of a new thread: serves requests until it has idled too long or the crew closes.
    pub(crate) fn serve(&self, work: impl Fn(T)) {
        let parker = Arc::new(Parker::default());
        let mut state = self.state.lock();
        loop {
            state.coming -= 1;
            while let Some(request) = state.requests.pop_front() {
                drop(state);
                work(request);
                state = self.state.lock();
            }
            state.requests.shrink_to(KEPT_CAPACITY);
            let called;
            (state, called) = self.idle(state, &parker);
            if !called {
                state.threads -= 1;
                return;
            }
        }
    }

    /// Waits among the idle, and returns whether the thread was called from there.
    fn idle<'a>(
        &'a self,
        mut state: MutexGuard<'a, State<T>>,
        parker: &Arc<Parker>,
    ) -> (MutexGuard<'a, State<T>>, bool) {
        let since = now();
        state.idle.push(Arc::clone(parker));
        loop {
            let Some(place) = state
                .idle
                .iter()
                .rposition(|idle| Arc::ptr_eq(idle, parker))
            else {
                return (state, true);
            };
            let idled = now() - since;
            if state.closed || idled >= LINGER {
                state.idle.remove(place);
                return (state, false);
            }
            drop(state);
            if idled < alloc::TRIM_AFTER {
                parker.park(Some(since + alloc::TRIM_AFTER));
            } else {
                alloc::trim();
                parker.park(Some(since + LINGER));
            }
            state = self.state.lock();
        }
    }

    /// Accounts for a thread that did not start, and returns the requests that are left with none.
    /// If they `can_wait`, that is only when the crew has no thread at all.
    pub(crate) fn start_failed(&self, can_wait: bool) -> Vec<T> {
        let mut state = self.state.lock();
        state.threads -= 1;
        state.coming -= 1;
        if state.unserved() > 0 {
            state.take_idle().inspect(|idle| idle.unpark());
        }
        if can_wait && state.threads > 0 {
            return Vec::new();
        }
        let unserved = state.unserved();
        state.requests.drain(..unserved).collect()
    }

    /// Whether a thread is serving a request, or on its way to one.
    pub(crate) fn is_busy(&self) -> bool {
        let state = self.state.lock();
        state.threads > state.idle.len()
    }

    pub(crate) fn has_threads(&self) -> bool {
        self.state.lock().threads > 0
    }

    /// Refuses further requests, ends the idle threads, and takes one request that has not begun.
    pub(crate) fn close(&self) -> Option<T> {
        let mut state = self.state.lock();
        if !std::mem::replace(&mut state.closed, true) {
            state.idle.iter().for_each(|idle| idle.unpark());
        }
        state.requests.pop_front()
    }
}
