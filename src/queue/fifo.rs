//! A bounded queue that one thread fills and any thread empties, oldest first.
//!
//! Entries sit at positions `head..tail`. A taker copies the pointers it wants and then claims
//! them with one CAS on `head`. If that fails, the copies may be stale and are never used.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::pointer::Pointer;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr, AtomicU64, MODEL};

/// Big enough that a worker's usual load never overflows, at 2 KiB for each queue.
pub(super) const CAPACITY: usize = if MODEL { 4 } else { 256 };

/// The side of the queue that all threads share.
pub(crate) struct Fifo<P: Pointer> {
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
    slots: [AtomicPtr<()>; CAPACITY],
    owned: AtomicBool,
    entries: PhantomData<fn(P) -> P>,
}

impl<P: Pointer> Default for Fifo<P> {
    fn default() -> Self {
        Self::starting_at(0)
    }
}

impl<P: Pointer> Fifo<P> {
    pub(super) fn starting_at(position: u64) -> Self {
        Self {
            head: CachePadded::new(AtomicU64::new(position)),
            tail: CachePadded::new(AtomicU64::new(position)),
            slots: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            owned: AtomicBool::new(false),
            entries: PhantomData,
        }
    }

    /// Takes the end at which entries are added.
    ///
    /// # Panics
    /// If the queue has an owner already.
    pub(crate) fn own(&self) -> Owner<'_, P> {
        // Acquire: pairs with the release in the last owner's `drop`.
        assert!(!self.owned.swap(true, Acquire), "one owner at a time");
        Owner {
            fifo: self,
            // Acquire: as in `push`.
            head: Cell::new(self.head.load(Acquire)),
        }
    }

    /// How many entries there were a moment ago. Callers that need more bring their own fence.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.front().1
    }

    /// Takes the oldest entry.
    #[inline]
    pub(crate) fn pop(&self) -> Option<P> {
        loop {
            let (head, len) = self.front();
            if len == 0 {
                return None;
            }
            let raw = self.slot(head).load(Relaxed);
            if self.claim(head, 1) {
                // SAFETY: `head` had not moved, so `raw` is its entry, and the CAS made it ours.
                return Some(unsafe { P::from_raw(raw) });
            }
        }
    }

    /// Takes the older half of the entries, rounded up, and hands them to `sink` in order.
    pub(crate) fn steal_half(&self, mut sink: impl FnMut(P)) {
        loop {
            let (head, len) = self.front();
            if len == 0 {
                return;
            }
            let mut copies = [ptr::null_mut(); CAPACITY / 2];
            let copies = &mut copies[..len.min(CAPACITY).div_ceil(2)];
            for (offset, copy) in (0..).zip(&mut *copies) {
                *copy = self.slot(head.wrapping_add(offset)).load(Relaxed);
            }
            if self.claim(head, copies.len()) {
                // SAFETY: as in `pop`, for each of the entries.
                return copies
                    .iter()
                    .for_each(|&raw| sink(unsafe { P::from_raw(raw) }));
            }
        }
    }

    /// The oldest position, and the number of entries from there.
    #[inline]
    fn front(&self) -> (u64, usize) {
        // Acquire: pairs with `claim`, so that the `tail` we read is not behind `head`.
        let head = self.head.load(Acquire);
        // Acquire: pairs with the store in `push`, which makes the slots visible.
        (head, self.tail.load(Acquire).wrapping_sub(head) as usize)
    }

    #[inline]
    fn claim(&self, head: u64, count: usize) -> bool {
        let next = head.wrapping_add(count as u64);
        // Release: pairs with the load in `push`, so that slots are read before they are reused.
        let claim = self.head.compare_exchange(head, next, Release, Relaxed);
        claim.is_ok()
    }

    #[inline]
    fn slot(&self, position: u64) -> &AtomicPtr<()> {
        &self.slots[position as usize % CAPACITY]
    }
}

impl<P: Pointer> Drop for Fifo<P> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

/// The end of a [`Fifo`] at which entries are added. It is not `Sync`.
pub(crate) struct Owner<'a, P: Pointer> {
    fifo: &'a Fifo<P>,
    /// A past value of `head`, which spares most pushes a look at the takers' cache line.
    head: Cell<u64>,
}

impl<P: Pointer> Owner<'_, P> {
    /// Adds an entry, or hands it back if the queue is full.
    #[inline]
    pub(crate) fn push(&self, entry: P) -> Result<(), P> {
        let tail = self.fifo.tail.load(Relaxed);
        let is_full = || tail.wrapping_sub(self.head.get()) == CAPACITY as u64;
        if is_full() {
            // Acquire: pairs with `claim`.
            self.head.set(self.fifo.head.load(Acquire));
            if is_full() {
                return Err(entry);
            }
        }
        self.fifo.slot(tail).store(entry.into_raw(), Relaxed);
        // Release: pairs with the load in `front`.
        self.fifo.tail.store(tail.wrapping_add(1), Release);
        Ok(())
    }
}

impl<P: Pointer> Drop for Owner<'_, P> {
    fn drop(&mut self) {
        // Release: pairs with the swap in `own`.
        self.fifo.owned.store(false, Release);
    }
}
