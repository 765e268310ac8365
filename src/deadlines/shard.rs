//! A heap under a lock, and the timers that enter and leave it.
//!
//! Wakers are user code, so they are cloned, woken and dropped outside the lock.

use std::marker::PhantomPinned;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use super::heap::{Entry, Heap};
use crate::sleep::Parker;
use crate::sync::{Mutex, MutexGuard};
use crate::unwind::contain;

/// Aligned so that the locks and reference counts of two shards share no cache line.
#[repr(align(128))]
pub(crate) struct Shard {
    state: Mutex<State>,
    timer_thread: Arc<Parker>,
}

#[derive(Default)]
struct State {
    heap: Heap,
    /// When the timer thread will next look here; never after the earliest deadline. Cancelling leaves
    /// it alone, so a stream of timeouts that never fire wakes the timer thread only once.
    visit: Option<Instant>,
    closed: bool,
}

impl Shard {
    pub(super) fn new(timer_thread: Arc<Parker>) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::default(),
            timer_thread,
        })
    }

    /// Wakes the timers that are due, noting in `fired` if any was. Returns the next visit.
    pub(super) fn fire(&self, now: Instant, fired: &mut bool) -> Option<Instant> {
        loop {
            let mut state = self.state.lock();
            let Some(waker) = state.heap.pop_if(|deadline| deadline <= now) else {
                if state.visit.is_some_and(|visit| visit <= now) {
                    state.visit = state.heap.earliest();
                }
                return state.visit;
            };
            drop(state);
            *fired = true;
            contain(|| waker.wake());
        }
    }

    pub(super) fn close(&self) {
        self.state.lock().closed = true;
        let next = || self.state.lock().heap.pop_if(|_| true);
        std::iter::from_fn(next).for_each(|waker| contain(|| waker.wake()));
    }

    /// Unlocks the shard, and makes sure that the timer thread visits it by `deadline`.
    fn book_visit(&self, mut state: MutexGuard<'_, State>, deadline: Instant) {
        if state.visit.is_none_or(|visit| deadline < visit) {
            state.visit = Some(deadline);
            drop(state);
            self.timer_thread.unpark();
        }
    }
}

/// One timer. Its entry is in the heap of its shard or in none, and leaves before it is dropped.
pub(crate) struct Timer {
    shard: Option<Arc<Shard>>,
    entry: Entry,
    /// False only if the entry is in no heap, which spares a lock.
    maybe_armed: bool,
    _pinned: PhantomPinned,
}

impl Timer {
    pub(crate) fn new() -> Self {
        Self {
            shard: None,
            entry: Entry::new(),
            maybe_armed: false,
            _pinned: PhantomPinned,
        }
    }

    /// Whether the timer has ever been given a shard.
    pub(crate) fn is_bound(&self) -> bool {
        self.shard.is_some()
    }

    /// Disarms the timer, and moves it to `shard`.
    pub(crate) fn bind(mut self: Pin<&mut Self>, shard: Arc<Shard>) {
        self.as_mut().disarm();
        // SAFETY: the entry does not move.
        unsafe { self.get_unchecked_mut() }.shard = Some(shard);
    }

    /// Makes sure that `waker` is woken at `deadline`, which must be the one that the timer has
    /// if it is armed already. Fails if the timer has no shard, or that has closed.
    pub(crate) fn arm(self: Pin<&mut Self>, deadline: Instant, waker: &Waker) -> bool {
        // SAFETY: the entry does not move.
        let this = unsafe { self.get_unchecked_mut() };
        let (Some(shard), entry) = (&this.shard, &this.entry) else {
            return false;
        };
        // SAFETY: the entry is in no other heap.
        if this.maybe_armed && unsafe { shard.state.lock().heap.will_wake(entry, waker) } {
            return true;
        }
        this.maybe_armed = true;
        let waker = waker.clone();
        let mut state = shard.state.lock();
        if state.closed {
            drop(state);
            return false;
        }
        // SAFETY: the entry is in no other heap, is pinned, and is removed by `drop`.
        let _replaced = unsafe {
            let replaced = state.heap.remove(entry);
            state.heap.insert(entry, deadline, waker);
            replaced
        };
        shard.book_visit(state, deadline);
        true
    }

    /// Takes the timer out of its heap, and returns its waker if it was armed.
    pub(crate) fn disarm(self: Pin<&mut Self>) -> Option<Waker> {
        // SAFETY: the entry does not move.
        let this = unsafe { self.get_unchecked_mut() };
        let shard = this.shard.as_ref().filter(|_| this.maybe_armed)?;
        this.maybe_armed = false;
        // SAFETY: the entry is in no other heap.
        unsafe { shard.state.lock().heap.remove(&this.entry) }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the timer does not move again.
        unsafe { Pin::new_unchecked(self) }.disarm();
    }
}
