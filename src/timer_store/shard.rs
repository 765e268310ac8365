//! One lock's worth of a store's timers: how they are inserted, removed and fired.
//!
//! Wakers are user code, which may block, panic or use timers. So they are cloned, woken and
//! dropped outside the lock.
//!
//! The child of a `fork` may inherit the lock while it is locked, and the buckets half changed. So
//! the child touches neither. There an inherited shard fires nothing and accepts nothing, and an
//! entry is made idle without being unlinked.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::Waker;

use crossbeam_utils::CachePadded;

use super::buckets::Buckets;
use super::entry::TimerEntry;
use super::grid::{Epoch, LAST, NEVER, Nanos, round_up};
use super::next_wake::NextWake;
use crate::os;
use crate::sync::Mutex;
use crate::unwind::contain;

/// The most entries that the timer thread takes out before it releases the lock. Each is a cache
/// miss, so this keeps a thread that arms a timer waiting for a few microseconds at most.
const BATCH: usize = 64;

pub(crate) struct Shard {
    /// The lock and the `Arc`'s count are written often. The padding keeps both off the cache line
    /// of the other fields, which never change.
    state: CachePadded<Mutex<ShardState>>,
    pub(super) epoch: Epoch,
    next_wake: Arc<NextWake>,
    generation: usize,
}

struct ShardState {
    buckets: Buckets,
    /// The time by which the timer thread has been asked to come back to this shard. It is never
    /// later than the first bucket. Cancelling a timer does not move it, so a stream of timeouts
    /// that are all cancelled unparks the timer thread once, and not once for each.
    next_visit: Nanos,
    closed: bool,
}

impl Shard {
    pub(super) fn new(epoch: Epoch, next_wake: Arc<NextWake>) -> Arc<Self> {
        let state = ShardState {
            buckets: Buckets::default(),
            next_visit: NEVER,
            closed: false,
        };
        Arc::new(Self {
            state: CachePadded::new(Mutex::new(state)),
            epoch,
            next_wake,
            generation: os::generation(),
        })
    }

    /// Whether the shard was made by a process from which this one was forked.
    pub(super) fn is_inherited(&self) -> bool {
        self.generation != os::generation()
    }

    /// Arms `entry` with this deadline and waker, replacing any that it had. Fails if the shard has
    /// closed.
    ///
    /// # Safety
    /// The caller owns `entry`, which is in no other shard, and is neither moved nor freed while
    /// it is armed. The shard is not inherited.
    pub(super) unsafe fn insert(
        &self,
        entry: &TimerEntry,
        deadline: Nanos,
        now: Nanos,
        waker: Waker,
    ) -> bool {
        let bucket = round_up(deadline, now);
        let mut state = self.state.lock();
        if state.closed {
            drop(state);
            return false;
        }
        // SAFETY: passed on from the caller. The entry is idle once it has been removed.
        let _replaced = unsafe {
            let replaced = state.remove(entry);
            entry.arm(deadline, waker);
            state.buckets.push(bucket, entry.into());
            replaced
        };
        let is_sooner = bucket < state.next_visit;
        state.next_visit = state.next_visit.min(bucket);
        drop(state);
        if is_sooner {
            self.next_wake.wake_by(bucket);
        }
        true
    }

    /// Makes `entry` idle, and returns its waker if it was armed.
    ///
    /// # Safety
    /// The caller owns `entry`, which is in no other shard.
    pub(super) unsafe fn remove(&self, entry: &TimerEntry) -> Option<Waker> {
        if self.is_inherited() {
            // SAFETY: nothing in this process follows the links of an inherited shard.
            return entry.is_armed().then(|| unsafe { entry.disarm() });
        }
        // SAFETY: passed on from the caller.
        unsafe { self.state.lock().remove(entry) }
    }

    /// The time of the first bucket, or [`NEVER`].
    #[cfg(feature = "test-util")]
    pub(super) fn earliest(&self) -> Nanos {
        self.state.lock().buckets.earliest()
    }

    /// Wakes the timers that are due, and sets `fired` if there were any. Returns when to call
    /// again.
    pub(super) fn fire(&self, now: Nanos, fired: &mut bool) -> Nanos {
        let mut wakers = Vec::new();
        while !self.is_inherited() {
            let mut state = self.state.lock();
            let is_done = state.expire(now, BATCH, &mut wakers);
            if is_done && state.next_visit <= now {
                state.next_visit = state.buckets.earliest();
            }
            let next_visit = state.next_visit;
            drop(state);
            *fired |= !wakers.is_empty();
            wake_all(&mut wakers);
            if is_done {
                return next_visit;
            }
        }
        NEVER
    }

    /// Wakes every timer, and refuses new ones. Several threads may call this at once. Each takes
    /// one timer at a time, so that if a waker blocks, another thread can still wake all the rest.
    pub(super) fn close(&self) {
        let mut wakers = Vec::new();
        while !self.is_inherited() {
            let mut state = self.state.lock();
            state.closed = true;
            if state.expire(LAST, 1, &mut wakers) {
                return;
            }
            drop(state);
            wake_all(&mut wakers);
        }
    }
}

impl ShardState {
    /// # Safety
    /// As for [`Shard::remove`].
    unsafe fn remove(&mut self, entry: &TimerEntry) -> Option<Waker> {
        // SAFETY: under the lock an armed entry is in the buckets, and they are the only way to it.
        entry.is_armed().then(|| unsafe {
            self.buckets.remove(entry.into());
            entry.disarm()
        })
    }

    /// Takes up to `limit` entries out of the buckets whose time has come. The wakers of those that
    /// are due go to `wakers`, and those that were postponed go to later buckets. Returns true if
    /// it ran out of entries before the limit.
    fn expire(&mut self, now: Nanos, limit: usize, wakers: &mut Vec<Waker>) -> bool {
        for _ in 0..limit {
            let Some(entry) = self.buckets.pop(now) else {
                return true;
            };
            // SAFETY: `&mut self` is the lock, and the entry was in the buckets until now.
            match unsafe { TimerEntry::expire(entry, now) } {
                Ok(waker) => wakers.push(waker),
                // SAFETY: it is still armed, so its owner keeps it in place.
                Err(deadline) => unsafe { self.buckets.push(round_up(deadline, now), entry) },
            }
        }
        false
    }
}

fn wake_all(wakers: &mut Vec<Waker>) {
    wakers.drain(..).for_each(|waker| contain(|| waker.wake()));
}
