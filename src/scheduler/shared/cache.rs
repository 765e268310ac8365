//! Threads that start on demand, and the requests that wait for them.
//!
//! Starting a thread takes tens of microseconds, so one that has served a request stays idle for a
//! while in case another comes. A request goes to the thread that fell idle last, so that the others
//! can time out. With none idle a thread is started, and at the limit the request waits.
//!
//! For `spawn_blocking` a request is the call itself. For a spare thread it carries nothing, since
//! each duty has a cache of its own.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::alloc;
use crate::sleep::Parker;
use crate::sync::{Mutex, MutexGuard, now};

/// How long a thread idles before it ends: long beside the cost of starting another.
const KEEP_ALIVE: Duration = Duration::from_secs(5);

/// A queue with no more room than this is not worth shrinking.
const KEPT_CAPACITY: usize = 64;

pub(crate) struct ThreadCache<T> {
    limit: usize,
    state: Mutex<Queue<T>>,
}

struct Queue<T> {
    requests: VecDeque<T>,
    /// The shortest that the queue has been seen since the last purge.
    kept: usize,
    idle: Vec<Arc<Parker>>,
    threads: usize,
    /// Threads that have been woken or started, and have yet to look for a request.
    coming: usize,
    closed: bool,
}

impl<T> Queue<T> {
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
        let state = Queue {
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

    /// Queues a request, or hands it back if the cache is closed. Returns true if the caller must
    /// start a thread that calls [`serve`](Self::serve), or else report that it
    /// [could not](Self::start_failed).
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

    /// Takes out the requests that `is_dead`, if the queue has doubled since the last purge. That
    /// pays for the pass.
    pub(crate) fn purge(&self, is_dead: impl Fn(&T) -> bool) -> VecDeque<T> {
        let mut state = self.state.lock();
        let mut dead = VecDeque::new();
        if state.requests.len() > KEPT_CAPACITY.max(2 * state.kept) {
            (dead, state.requests) = state.requests.drain(..).partition(is_dead);
            state.kept = usize::MAX;
        }
        state.kept = state.kept.min(state.requests.len());
        dead
    }

    /// Whether a request is left from a failed start. If so, the caller must start a thread for it,
    /// as after [`call`](Self::call).
    pub(crate) fn lacks_a_thread(&self) -> bool {
        self.state.lock().reserve_thread(self.limit)
    }

    /// The life of a new thread: serves requests until it has idled too long or the cache closes.
    /// Each time that it falls idle, `nudge` may give a time after which it wakes once for nothing.
    pub(crate) fn serve(&self, work: impl Fn(T), nudge: impl Fn() -> Option<Duration>) {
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
            (state, called) = self.idle(state, &parker, nudge());
            if !called {
                state.threads -= 1;
                return;
            }
        }
    }

    /// Waits among the idle, and returns whether the thread was called from there.
    fn idle<'a>(
        &'a self,
        mut state: MutexGuard<'a, Queue<T>>,
        parker: &Arc<Parker>,
        mut nudge: Option<Duration>,
    ) -> (MutexGuard<'a, Queue<T>>, bool) {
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
            if state.closed || idled >= KEEP_ALIVE {
                state.idle.remove(place);
                return (state, false);
            }
            drop(state);
            if idled < alloc::TRIM_AFTER {
                parker.park(Some(since + nudge.take().unwrap_or(alloc::TRIM_AFTER)));
            } else {
                // This thread may be the last one awake, so it gives the memory of a burst back.
                alloc::trim();
                parker.park(Some(since + KEEP_ALIVE));
            }
            state = self.state.lock();
        }
    }

    /// Accounts for a thread that did not start, and returns the requests that are left with none.
    /// If they `can_wait`, that is only when the cache has no thread at all.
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
