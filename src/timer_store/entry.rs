//! The part of a timer that the timer thread can reach, and who may touch it when.
//!
//! An entry lives inside its `Sleep` future, so that arming it allocates nothing. Whoever has that
//! future is the entry's *owner*. The entry is *armed* while it is in the buckets of a shard, and
//! otherwise *idle*. "The lock" is that shard's.
//!
//! | Field | While idle | While armed |
//! |---|---|---|
//! | `deadline` | is [`NEVER`] | the owner may raise it; the lock's holder may set it to [`NEVER`] |
//! | `waker` | holds no waker; the owner may write it | holds a waker; anyone may read it |
//! | `bucket`, `links` | only the owner touches them | only the lock's holder touches them |
//!
//! Setting the deadline to [`NEVER`] makes an entry idle, and the thread that does so takes its
//! waker. The owner may free an idle entry without taking the lock. So that write must be the last
//! thing that the timer thread does to the entry.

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

    /// Whether the entry is armed. Without the lock, the entry may fire just after this returns
    /// true, which is harmless because its waker is then woken.
    #[inline]
    pub(super) fn is_armed(&self) -> bool {
        // Acquire: pairs with the update in `expire`.
        self.deadline.load(Acquire) != NEVER
    }

    /// Moves the deadline to a later one, without the lock. Fails if `deadline` is earlier than the
    /// present one, or if the entry is idle.
    pub(super) fn postpone(&self, deadline: Nanos) -> bool {
        let later = |old| (old <= deadline).then_some(deadline);
        // Relaxed: it publishes nothing else. It races only with the update in `expire`, and
        // whichever comes second sees the other's value.
        self.deadline.fetch_update(Relaxed, Relaxed, later).is_ok()
    }

    /// Whether the entry is armed, with a waker that does the same as `waker`.
    ///
    /// # Safety
    /// The caller is the owner.
    pub(super) unsafe fn will_wake(&self, waker: &Waker) -> bool {
        // SAFETY: the owner wrote the waker, and nobody else writes it. The timer thread may have
        // taken it since, but only by copying it. Its two pointers are still there, and `will_wake`
        // compares them without following either.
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

    /// If the entry is due at `now`, makes it idle and returns its waker. If it has been postponed,
    /// returns its new deadline.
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
