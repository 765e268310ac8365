//! The part of a timer that the timer thread can reach, and who may touch it when.
//!
//! An entry is *armed* while it is in the buckets of a shard, and else *idle*.
//!
//! | Field | Idle | Armed |
//! |---|---|---|
//! | `deadline` | [`NEVER`] | the owner may raise it; the lock's holder may make it [`NEVER`] |
//! | `waker` | owns nothing; the owner's | owns a waker; anyone may read it |
//! | `links` | the owner's | the lock's holder's |
//!
//! Whoever makes an entry idle takes its waker. The owner may free an idle entry without the lock,
//! so that write is the last that another thread does to it.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::task::Waker;

use super::grid::{NEVER, Nanos};
use crate::queue::{Links, Node};
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU64, UnsafeCell};

pub(super) struct TimerEntry {
    deadline: AtomicU64,
    waker: UnsafeCell<MaybeUninit<Waker>>,
    /// The time of the bucket that the entry is in, which may be earlier than its deadline.
    pub(super) bucket: UnsafeCell<Nanos>,
    links: UnsafeCell<Links<NonNull<TimerEntry>>>,
}

impl Node for NonNull<TimerEntry> {
    unsafe fn links<R>(self, edit: impl FnOnce(&mut Links<Self>) -> R) -> R {
        // SAFETY: the caller keeps the entry alive, and has its links to itself.
        unsafe { self.as_ref().links.with_mut(|links| edit(&mut *links)) }
    }
}

// SAFETY: the links are followed only under the shard's lock, and a waker is `Send`.
unsafe impl Send for TimerEntry {}
// SAFETY: only unsafe code reaches the cells, by the rules above, and a waker is `Sync`.
unsafe impl Sync for TimerEntry {}

impl TimerEntry {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            deadline: AtomicU64::new(NEVER),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            bucket: UnsafeCell::new(NEVER),
            links: UnsafeCell::new(Links::default()),
        }
    }

    /// Without the lock, true may be out of date. Then the waker has been woken or soon will be.
    #[inline]
    pub(super) fn is_armed(&self) -> bool {
        // Acquire: pairs with the update in `expire`.
        self.deadline.load(Acquire) != NEVER
    }

    /// Moves the deadline to a later one. Fails if it is earlier, or the entry is idle.
    pub(super) fn postpone(&self, deadline: Nanos) -> bool {
        let later = |old| (old <= deadline).then_some(deadline);
        // Relaxed: it publishes nothing else, and either this or the update in `expire` is first.
        self.deadline.fetch_update(Relaxed, Relaxed, later).is_ok()
    }

    /// Whether the entry is armed, with a waker that does the same as `waker`.
    ///
    /// # Safety
    /// The caller is the owner.
    pub(super) unsafe fn will_wake(&self, waker: &Waker) -> bool {
        // SAFETY: the owner wrote the waker, and nobody else writes. If it has been taken since,
        // its two addresses are still there, and comparing them follows neither.
        let same =
            |own: *const MaybeUninit<Waker>| unsafe { (*own).assume_init_ref() }.will_wake(waker);
        self.is_armed() && self.waker.with(same)
    }

    /// # Safety
    /// The caller is the owner, and holds the lock. The entry is idle.
    pub(super) unsafe fn arm(&self, deadline: Nanos, waker: Waker) {
        // SAFETY: an idle entry's waker is the owner's.
        self.waker
            .with_mut(|own| unsafe { own.write(MaybeUninit::new(waker)) });
        // Relaxed: the lock publishes it.
        self.deadline.store(deadline, Relaxed);
    }

    /// Makes the entry idle, and returns its waker.
    ///
    /// # Safety
    /// The caller is the owner. The entry is armed, and no other thread can reach it any more.
    pub(super) unsafe fn disarm(&self) -> Waker {
        // Relaxed: only the owner reads it next.
        self.deadline.store(NEVER, Relaxed);
        // SAFETY: an armed entry owns a waker, and an idle one does not.
        self.waker.with(|own| unsafe { (*own).assume_init_read() })
    }

    /// Makes the entry idle and returns its waker if it is due at `now`. Else returns its deadline.
    ///
    /// It takes a pointer, since the entry may be freed before this returns.
    ///
    /// # Safety
    /// The caller holds the lock, and has just unlinked the entry, which is armed.
    pub(super) unsafe fn expire(entry: NonNull<Self>, now: Nanos) -> Result<Waker, Nanos> {
        // SAFETY: the owner of an armed entry needs the lock before it can free it.
        let Self {
            deadline, waker, ..
        } = unsafe { entry.as_ref() };
        // SAFETY: anyone may read an armed entry's waker. The copy owns nothing yet.
        let copy = waker.with(|own| unsafe { own.read() });
        // Release: pairs with the load in `is_armed`, after which the owner may free the entry.
        deadline.fetch_update(Release, Relaxed, |it| (it <= now).then_some(NEVER))?;
        // SAFETY: the entry owned a waker, and this thread has made it idle.
        Ok(unsafe { copy.assume_init() })
    }
}

/// Counts as a write, so that loom reports an entry that is freed while it may still be in use.
#[cfg(test)]
impl Drop for TimerEntry {
    fn drop(&mut self) {
        self.waker.with_mut(|_| ());
        self.links.with_mut(|_| ());
    }
}
