//! A bounded queue for many producers and many consumers, after Dmitry Vyukov's.
//!
//! A thread claims a position by a compare-and-swap (CAS) on `tail` or `head`, and only afterwards
//! writes or reads that position's slot. So each slot needs a tag that says whether the previous
//! thread is done with it. The tag is `p` while the slot waits for the entry of position `p`, and
//! `p + 1` while it holds that entry. Because the tag names the position, a thread that stalls
//! while the ring goes all the way round cannot mistake a later entry for its own.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::pointer::Pointer;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU64, UnsafeCell};

pub(crate) struct Ring<P: Pointer> {
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
    slots: Box<[TaggedSlot]>,
    entries: PhantomData<fn(P) -> P>,
}

struct TaggedSlot {
    tag: AtomicU64,
    /// Belongs to whoever won this slot's position, until they store the next tag.
    entry: UnsafeCell<*mut ()>,
}

// SAFETY: the pointer stands for a `Pointer`, which is `Send`.
unsafe impl Send for TaggedSlot {}
// SAFETY: the tag gives the entry to one thread at a time.
unsafe impl Sync for TaggedSlot {}

impl<P: Pointer> Ring<P> {
    /// # Panics
    /// Unless `capacity` is a power of two, and at least two.
    pub(crate) fn new(capacity: usize) -> Self {
        Self::starting_at(0, capacity)
    }

    pub(super) fn starting_at(position: u64, capacity: usize) -> Self {
        assert!(capacity >= 2 && capacity.is_power_of_two());
        let first_use =
            |index: u64| position.wrapping_add(index.wrapping_sub(position) % capacity as u64);
        let slots = (0..capacity as u64).map(|index| TaggedSlot {
            tag: AtomicU64::new(first_use(index)),
            entry: UnsafeCell::new(ptr::null_mut()),
        });
        Self {
            head: CachePadded::new(AtomicU64::new(position)),
            tail: CachePadded::new(AtomicU64::new(position)),
            slots: slots.collect(),
            entries: PhantomData,
        }
    }

    /// How many entries there were a moment ago, counting those still being pushed. A caller that
    /// must not miss a push needs a fence of its own.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        let head = self.head.load(Relaxed);
        (self.tail.load(Relaxed).wrapping_sub(head) as i64).max(0) as usize
    }

    /// Adds an entry, or hands it back if its slot is still in use.
    #[inline]
    pub(crate) fn push(&self, entry: P) -> Result<(), P> {
        let Some((position, slot)) = self.claim(&self.tail, 0) else {
            return Err(entry);
        };
        // SAFETY: we won the position, so the slot is ours until we store its tag.
        slot.entry
            .with_mut(|raw| unsafe { *raw = entry.into_raw() });
        // Release: pairs with the consumer's load in `claim`.
        slot.tag.store(position.wrapping_add(1), Release);
        Ok(())
    }

    /// Takes the oldest entry, unless it is still being pushed.
    #[inline]
    pub(crate) fn pop(&self) -> Option<P> {
        let (position, slot) = self.claim(&self.head, 1)?;
        // SAFETY: we won the position, so the slot and its entry are ours until we store its tag.
        let entry = slot.entry.with(|raw| unsafe { P::from_raw(*raw) });
        // Release: pairs with the load in `claim` by the next lap's producer.
        let next_lap = position.wrapping_add(self.slots.len() as u64);
        slot.tag.store(next_lap, Release);
        Some(entry)
    }

    /// Claims the next position at `end`, if its slot is ready. `full` is 0 for a producer, which
    /// needs an empty slot, and 1 for a consumer, which needs a full one.
    #[inline]
    fn claim(&self, end: &AtomicU64, full: u64) -> Option<(u64, &TaggedSlot)> {
        let mut position = end.load(Relaxed);
        loop {
            let slot = &self.slots[position as usize & (self.slots.len() - 1)];
            // Acquire: pairs with the tag stores in `push` and `pop`.
            let tag = slot.tag.load(Acquire);
            match tag.wrapping_sub(position.wrapping_add(full)) as i64 {
                ..0 => return None,
                // Relaxed: the CAS picks a winner, and the tags carry the data.
                0 => {
                    match end.compare_exchange(position, position.wrapping_add(1), Relaxed, Relaxed)
                    {
                        Ok(_) => return Some((position, slot)),
                        Err(current) => position = current,
                    }
                }
                1.. => position = end.load(Relaxed),
            }
        }
    }
}

impl<P: Pointer> Drop for Ring<P> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
