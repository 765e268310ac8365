//! Starts, counts and joins the threads of one pool.
//!
//! A thread's stack is freed only when some other thread joins it, and spare threads end at any time.
//! So each thread that ends joins the one that ended before it. A pool then never holds more than one
//! dead stack, and joining the last thread joins them all.

mod adopted;
mod kind;
mod latency;
mod space;
mod wrapper;

use std::cell::Cell;
use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::sync::{Condvar, Mutex, local, now, thread};
use crate::unwind::contain;
use crate::{alloc, os};
pub(crate) use kind::ThreadKind;
use latency::Latency;
use space::{Reservation, Space};
pub use wrapper::Thread;
use wrapper::Wrap;

/// A subtask may run on its caller or on a worker, so a worker gets as much stack as a main thread has
/// on Linux. That costs only address space, but 32-bit systems have too little of it.
const DEFAULT_STACK_SIZE: usize = if usize::BITS > 32 { 8 << 20 } else { 2 << 20 };

/// What a user can set about each thread.
#[derive(Clone)]
pub(crate) struct ThreadSettings {
    pub(crate) name: String,
    pub(crate) stack_size: usize,
    pub(crate) wrap: Option<Wrap>,
    pub(crate) low_latency: Option<bool>,
    /// Those of the pool's clock, if that is paused. Each thread has one for life.
    #[cfg(feature = "test-util")]
    pub(crate) holds: Option<Arc<crate::sleep::Holds>>,
}

impl Default for ThreadSettings {
    fn default() -> Self {
        Self {
            name: "skua".into(),
            stack_size: DEFAULT_STACK_SIZE,
            wrap: None,
            low_latency: None,
            #[cfg(feature = "test-util")]
            holds: None,
        }
    }
}

local! {
    /// The id of the `Threads` that started this thread. It is never cleared, so that it holds in
    /// the destructors of thread-locals too.
    static STARTED_BY: Cell<Option<u64>> = Cell::new(None);
    /// Set before any thread-local of the user's, and so destroyed after them.
    static EXIT_GUARD: Cell<Option<ExitGuard>> = Cell::new(None);
}

pub(crate) struct Threads {
    id: u64,
    pub(crate) settings: ThreadSettings,
    latency: Latency,
    state: Mutex<State>,
    all_ended: Condvar,
}

#[derive(Default)]
struct State {
    started: u64,
    space: Space,
    running: HashMap<u64, thread::JoinHandle<()>>,
    last_ended: Option<thread::JoinHandle<()>>,
    /// The running threads, and those that are still destroying their thread-locals.
    alive: usize,
    /// The threads that tokio is running for the pool.
    adopted: usize,
    /// Set once all have been joined, so that a straggling spawn starts no other.
    joined: bool,
}

/// A join cannot time out, and the destructors of a thread's thread-locals may take any time. This is
/// dropped after them, and tells [`Threads::join`] that joining the thread will now be quick.
struct ExitGuard(Arc<Threads>);

impl Drop for ExitGuard {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.alive -= 1;
        if state.alive == 0 {
            self.0.all_ended.notify_all();
        }
    }
}

impl Threads {
    pub(crate) fn new(settings: ThreadSettings) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self {
            // Relaxed: the id only has to be unique.
            id: NEXT_ID.fetch_add(1, Relaxed),
            latency: Latency::new(settings.low_latency),
            settings,
            state: Mutex::default(),
            all_ended: Condvar::default(),
        })
    }

    /// Calls `life` once: with `Ok` on a new thread, inside the user's wrapper; or else with the
    /// reason why it cannot, on whichever thread found that out.
    pub(crate) fn start<F>(self: &Arc<Self>, kind: ThreadKind, life: F)
    where
        F: Fn(io::Result<()>) + Clone + Send + 'static,
    {
        // Held across the spawn, so that the thread cannot end before its handle is stored.
        let mut state = self.state.lock();
        if state.joined {
            drop(state);
            return life(Err(io::Error::other("the pool has shut down")));
        }
        let reservation = match state.space.take(kind, self.settings.stack_size) {
            Ok(reservation) => reservation,
            Err(error) => {
                drop(state);
                return life(Err(error));
            }
        };
        let name = kind.name(&self.settings.name);
        let builder = thread::Builder::new()
            .name(name.clone())
            .stack_size(self.settings.stack_size);
        state.started += 1;
        let (threads, number, its_life) = (Arc::clone(self), state.started, life.clone());
        #[cfg(feature = "test-util")]
        let hold = self.settings.holds.as_ref().map(|holds| holds.reserve());
        let body = move || {
            STARTED_BY.with(|id| id.set(Some(threads.id)));
            EXIT_GUARD.with(|guard| guard.set(Some(ExitGuard(Arc::clone(&threads)))));
            #[cfg(feature = "test-util")]
            let _hold = hold.map(|hold| hold.adopt());
            contain(|| threads.live(kind, reservation, its_life));
            threads.end(number);
        };
        match os::with_usual_slack(|| builder.spawn(body)) {
            Ok(handle) => {
                state.running.insert(number, handle);
                state.alive += 1;
            }
            Err(error) => {
                drop(state);
                life(Err(self.refusal(&name, &error)));
            }
        }
    }

    pub(crate) fn count(&self) -> usize {
        let state = self.state.lock();
        state.running.len() + state.adopted
    }

    /// Whether the calling thread is one of these.
    #[inline]
    pub(crate) fn include_current(&self) -> bool {
        STARTED_BY.with(Cell::get) == Some(self.id)
    }

    /// Waits until every thread has ended. Returns false if `deadline` comes first.
    pub(crate) fn join(&self, deadline: Option<Instant>) -> bool {
        let mut state = self.state.lock();
        while state.alive > 0 {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(now()));
            if left.is_some_and(|left| left.is_zero()) {
                return false;
            }
            state = self.all_ended.wait(state, left);
        }
        state.joined = true;
        let last = state.last_ended.take();
        drop(state);
        last.into_iter().for_each(|thread| _ = thread.join());
        true
    }

    /// What a new thread does between its start and its end.
    fn live(
        &self,
        kind: ThreadKind,
        reservation: Option<Reservation>,
        life: impl Fn(io::Result<()>),
    ) {
        self.settle(kind);
        alloc::promise_flushes();
        let (tuner, reservation) = (self.latency.begin(kind), Cell::new(reservation));
        let run = |started: io::Result<()>, tuner: Option<os::Tuner>| {
            if let (Ok(()), Some(tuner)) = (&started, tuner) {
                latency::tune(kind, tuner);
            }
            life(started);
            // The thread cache has counted this thread out, and may start another in its place. That
            // must not be refused while the user's wrapper is still returning.
            drop(reservation.take());
        };
        match &self.settings.wrap {
            None => run(Ok(()), tuner),
            // The wrapper may change the thread's settings, or install a filter.
            Some(wrap) => wrapper::call(wrap, kind.worker_index(), |started| {
                run(started, tuner.and_then(os::Tuner::renew));
            }),
        }
    }

    /// Gives a new thread its name and its cores.
    fn settle(&self, kind: ThreadKind) {
        if let Some(name) = kind.short_name(&self.settings.name) {
            os::rename_thread(&name);
        }
        self.latency.unpin();
    }

    fn end(&self, number: u64) {
        let mut state = self.state.lock();
        let own = state.running.remove(&number);
        let previous = std::mem::replace(&mut state.last_ended, own);
        drop(state);
        previous.into_iter().for_each(|thread| _ = thread.join());
    }

    fn refusal(&self, name: &str, error: &io::Error) -> io::Error {
        let stack = self.settings.stack_size;
        let message = format!(
            "the system refused thread `{name}` with a `stack_size` of {stack} bytes: {error}"
        );
        io::Error::new(error.kind(), message)
    }
}
