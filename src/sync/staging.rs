//! Helpers with which the models set up races and observe their outcome.
//!
//! A model is a test in a module named `models` that calls [`model`](super::model). `.ci/loom`
//! checks them all under loom, and `cargo test` runs them on real threads.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::{self as unseen, Arc};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::Ordering::Relaxed;
use super::checker::beside;
pub(crate) use super::checker::{sometimes, stop_exploring, unexplored};
use super::{AtomicBool, AtomicUsize, Condvar, MODEL, Mutex, UnsafeCell, now, thread};

/// Enough for any thread of a model, in a debug build too.
pub(crate) const STACK_SIZE: usize = 256 * 1024;

/// Runs `here` on this thread and `there` on a new one, and returns when both have.
pub(crate) fn race<A, B: Send>(
    here: impl FnOnce() -> A,
    there: impl FnOnce() -> B + Send,
) -> (A, B) {
    // Real threads wait for each other here, so that they start together. Under loom the shared
    // counter is a conflicting access, which makes loom try each thread first.
    let arrived = AtomicUsize::new(0);
    let line_up = || {
        arrived.fetch_add(1, Relaxed);
        while !MODEL && arrived.load(Relaxed) < 2 {
            thread::yield_now();
        }
    };
    let (mut first, mut second) = (None, None);
    beside(
        || {
            line_up();
            first = Some(here());
        },
        || {
            line_up();
            second = Some(there());
        },
    );
    first.zip(second).unwrap()
}

/// As [`race`], with two new threads.
pub(crate) fn race3<A, B: Send, C: Send>(
    here: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
    third: impl FnOnce() -> C + Send,
) -> (A, B, C) {
    let ((a, b), c) = race(|| race(here, second), third);
    (a, b, c)
}

thread_local! {
    /// Under loom all of a model's threads share this. Without it, each has its own.
    static STOPPED_AT: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// While this lives, [`now`] moves only when a model says so.
pub(crate) struct Clock(());

impl Clock {
    pub(crate) fn stop() -> Self {
        STOPPED_AT.set(Some(now()));
        Self(())
    }

    /// # Panics
    /// Unless the clock has been stopped.
    pub(crate) fn advance(by: Duration) {
        STOPPED_AT.set(Some(Self::read().expect("the clock is stopped") + by));
    }

    pub(super) fn read() -> Option<Instant> {
        STOPPED_AT.get()
    }
}

impl Drop for Clock {
    fn drop(&mut self) {
        STOPPED_AT.set(None);
    }
}

/// A counter that loom treats as non-atomic memory, so a model fails if two accesses to it race.
pub(crate) struct Plain {
    count: unseen::atomic::AtomicUsize,
    accesses: UnsafeCell<()>,
}

// SAFETY: the cell holds nothing.
unsafe impl Sync for Plain {}

impl Default for Plain {
    fn default() -> Self {
        Self {
            count: 0.into(),
            accesses: UnsafeCell::new(()),
        }
    }
}

impl Plain {
    pub(crate) fn bump(&self) {
        self.accesses.with_mut(|_| self.count.fetch_add(1, Relaxed));
    }

    pub(crate) fn get(&self) -> usize {
        self.accesses.with(|_| self.count.load(Relaxed))
    }
}

/// Bumps a count when it is dropped.
pub(crate) struct Token(Arc<Plain>);

impl Token {
    pub(crate) fn new(drops: &Arc<Plain>) -> Self {
        Self(Arc::clone(drops))
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.0.bump();
    }
}

/// Blocks threads until enough have arrived. If they never do, loom reports a deadlock.
#[derive(Default)]
pub(crate) struct Gate {
    arrivals: Mutex<usize>,
    changed: Condvar,
}

impl Gate {
    /// Returns how many have arrived now.
    pub(crate) fn arrive(&self) -> usize {
        let mut arrivals = self.arrivals.lock();
        *arrivals += 1;
        self.changed.notify_all();
        *arrivals
    }

    pub(crate) fn wait_for(&self, count: usize) {
        let mut arrivals = self.arrivals.lock();
        while *arrivals < count {
            arrivals = self.changed.wait(arrivals, None);
        }
    }

    /// Arrives, and waits until `count` threads have.
    pub(crate) fn meet(&self, count: usize) {
        self.arrive();
        self.wait_for(count);
    }
}

/// Controls and observes a future that stays pending until it is released. The probe creates no
/// happens-before edge itself, so whatever a poll sees must have been ordered by the code under
/// test.
#[derive(Default)]
pub(crate) struct Probe {
    released: AtomicBool,
    waker: unseen::Mutex<Option<Waker>>,
    pub(crate) polls: Plain,
    pub(crate) future_drops: Arc<Plain>,
    pub(crate) output_drops: Arc<Plain>,
}

impl Probe {
    pub(crate) fn new() -> Arc<Self> {
        Arc::default()
    }

    pub(crate) fn future(self: &Arc<Self>) -> impl Future<Output = Token> + use<> {
        let (probe, token) = (Arc::clone(self), Token::new(&self.future_drops));
        poll_fn(move |cx| {
            let _owned = &token;
            probe.polls.bump();
            if probe.released.load(Relaxed) {
                return Poll::Ready(Token::new(&probe.output_drops));
            }
            if probe.polls.get() == 1 {
                let waker = cx.waker().clone();
                *probe.waker.lock().unwrap() = Some(waker);
            }
            Poll::Pending
        })
    }

    /// Takes the waker that the first poll left.
    pub(crate) fn waker(&self) -> Waker {
        self.waker.lock().unwrap().take().expect("it has waited")
    }

    /// Makes the next poll the last, and wakes nobody.
    pub(crate) fn release(&self) {
        self.released.store(true, Relaxed);
    }
}
