//! A safe interface to one timer's entry.
//!
//! The store points into the timer, so the timer is pinned and takes its entry out before it is
//! dropped. The entry is only ever in the shard that the timer is bound to. That shard's lock is
//! taken to arm the timer, to change its waker, and to cancel it. Polling it again, postponing it,
//! and dropping it after it has fired take no lock.

#![allow(unsafe_code)]

use std::marker::PhantomPinned;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use super::entry::TimerEntry;
use super::shard::Shard;

pub(crate) struct Timer {
    shard: Option<Arc<Shard>>,
    entry: TimerEntry,
    _pinned: PhantomPinned,
}

impl Timer {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            shard: None,
            entry: TimerEntry::new(),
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

    /// Makes sure that `waker` is woken once `deadline` has come. If the timer is armed already,
    /// `deadline` must be the one that it has. Fails if the timer has no shard, or its shard has
    /// closed or was inherited through a `fork`.
    pub(crate) fn arm(
        self: Pin<&mut Self>,
        deadline: Instant,
        now: Instant,
        waker: &Waker,
    ) -> bool {
        let Some(shard) = self.own_shard() else {
            return false;
        };
        // SAFETY: `Pin<&mut Self>` is the owner.
        if unsafe { self.entry.will_wake(waker) } {
            return true;
        }
        let (deadline, now) = (shard.epoch.nanos(deadline), shard.epoch.nanos(now));
        // SAFETY: as above. The entry is in no other shard, is pinned, and is removed by `drop`.
        unsafe { shard.insert(&self.entry, deadline, now, waker.clone()) }
    }

    /// Gives an armed timer a later deadline. Fails if `deadline` is earlier, or if the timer is
    /// not armed in this process.
    ///
    /// An idle timeout is pushed back at every message, so this must be cheap. It changes only the
    /// entry's deadline and leaves it in its bucket. When that bucket's time comes, the timer
    /// thread finds that the entry is not due, and moves it to a later one.
    pub(crate) fn postpone(self: Pin<&mut Self>, deadline: Instant) -> bool {
        let postpone = |shard: &Shard| self.entry.postpone(shard.epoch.nanos(deadline));
        self.entry.is_armed() && self.own_shard().is_some_and(postpone)
    }

    /// Takes the timer out of its shard, and returns its waker if it was armed.
    #[inline]
    pub(crate) fn disarm(self: Pin<&mut Self>) -> Option<Waker> {
        let shard = self.shard.as_ref().filter(|_| self.entry.is_armed())?;
        // SAFETY: `Pin<&mut Self>` is the owner, and the entry is in no other shard.
        unsafe { shard.remove(&self.entry) }
    }

    /// The timer's shard, if it has one in this process.
    fn own_shard(&self) -> Option<&Shard> {
        self.shard.as_deref().filter(|shard| !shard.is_inherited())
    }
}

impl Drop for Timer {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the timer does not move again.
        unsafe { Pin::new_unchecked(self) }.disarm();
    }
}
