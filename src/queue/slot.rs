//! A queue with room for one entry, which one thread fills and any thread may take.
//!
//! A worker's LIFO slot is one of these. It is atomic so that a task is not stranded there when its
//! worker is stuck in a long poll.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;

use super::pointer::Pointer;
use crate::sync::AtomicPtr;
use crate::sync::Ordering::{AcqRel, Relaxed, Release};

pub(crate) struct Slot<P: Pointer> {
    entry: AtomicPtr<()>,
    entries: PhantomData<fn(P) -> P>,
}

impl<P: Pointer> Default for Slot<P> {
    fn default() -> Self {
        Self {
            entry: AtomicPtr::new(ptr::null_mut()),
            entries: PhantomData,
        }
    }
}

impl<P: Pointer> Slot<P> {
    /// Whether there was no entry a moment ago.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.entry.load(Relaxed).is_null()
    }

    /// Stores an entry, and returns the one that it displaces. Only one thread should call this: if
    /// two do so at once, an entry may be leaked.
    #[inline]
    pub(crate) fn replace(&self, entry: P) -> Option<P> {
        if self.is_empty() {
            // No other thread writes an entry, so an empty slot stays empty and a plain store is
            // enough. Release: pairs with the next swap.
            self.entry.store(entry.into_raw(), Release);
            return None;
        }
        self.swap(entry.into_raw())
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<P> {
        if self.is_empty() {
            return None;
        }
        self.swap(ptr::null_mut())
    }

    #[inline]
    fn swap(&self, raw: *mut ()) -> Option<P> {
        // AcqRel: pairs with the swaps and stores before and after this one.
        let old = self.entry.swap(raw, AcqRel);
        // SAFETY: `old` came from `into_raw`, and only this swap returned it.
        (!old.is_null()).then(|| unsafe { P::from_raw(old) })
    }
}

impl<P: Pointer> Drop for Slot<P> {
    fn drop(&mut self) {
        drop(self.take());
    }
}
