//! A growable queue that one thread fills and any thread empties, oldest first.
//!
//! It is an [`Array`] from which a thief claims up to a batch with one CAS. The owner may also take
//! the newest entry back, as in the deque, but only while it is more than a batch from the oldest.
//! So the two never want the same entry, and taking the oldest costs the owner no fence.

#![allow(unsafe_code)]

use std::ptr;

use super::array::{Array, ArrayOwner, span};
use super::pointer::Pointer;
use super::prefetch::prefetch;
use crate::sync::Ordering::SeqCst;
use crate::sync::{MODEL, fence};

/// How many places ahead the owner starts to fetch an entry. One that has waited in the queue has
/// often left this core's cache, since its neighbours in memory run on other cores.
const LOOK_AHEAD: u64 = 2;

/// The most that one steal takes. Beyond this its CAS costs nothing for each entry anyway.
pub(crate) const MAX_BATCH: usize = if MODEL { 2 } else { 128 };

/// The side of the queue that all threads share.
pub(crate) struct Fifo<P: Pointer>(Array<P>);

impl<P: Pointer> Default for Fifo<P> {
    fn default() -> Self {
        Self::starting_at(0)
    }
}

impl<P: Pointer> Fifo<P> {
    pub(super) fn starting_at(position: u64) -> Self {
        Self(Array::starting_at(position))
    }

    /// Takes the end at which entries are added.
    ///
    /// # Panics
    /// If the queue has an owner already.
    pub(crate) fn own(&self) -> FifoOwner<'_, P> {
        FifoOwner(self.0.own())
    }

    /// How many entries there were a moment ago. Callers that need more bring their own fence.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Takes the oldest entry.
    pub(crate) fn pop(&self) -> Option<P> {
        let mut oldest = None;
        self.steal_up_to(&mut [ptr::null_mut()], |entry| oldest = Some(entry));
        oldest
    }

    /// Takes the older half of the entries, rounded up but no more than a batch, and hands them to
    /// `sink` in order.
    #[inline]
    pub(crate) fn steal_half(&self, sink: impl FnMut(P)) {
        if self.len() > 0 {
            self.steal_up_to(&mut [ptr::null_mut(); MAX_BATCH], sink);
        }
    }

    fn steal_up_to(&self, room: &mut [*mut ()], mut sink: impl FnMut(P)) {
        loop {
            let top = self.0.top();
            // Pairs with the fence in `pop_newest`: either we see its lower `bottom`, or it sees
            // the `top` that we have seen.
            fence(SeqCst);
            let half = (span(top, self.0.bottom()).max(0) as usize).div_ceil(2);
            let count = half.min(room.len());
            if count == 0 {
                return;
            }
            let copies = &mut room[..count];
            self.0.copy(top, copies);
            if self.0.claim(top, count) {
                // SAFETY: `top` had not moved, so these are its entries, and the CAS made them ours.
                return copies
                    .iter()
                    .for_each(|&raw| sink(unsafe { P::from_raw(raw) }));
            }
        }
    }
}

/// The end of a [`Fifo`] at which entries are added. It is neither `Send` nor `Sync`.
pub(crate) struct FifoOwner<'a, P: Pointer>(pub(super) ArrayOwner<'a, P>);

pub(crate) use FifoOwner as Owner;

impl<P: Pointer> FifoOwner<'_, P> {
    #[inline]
    pub(crate) fn push(&self, entry: P) {
        self.0.push(entry);
    }

    /// As [`Fifo::pop`], but cheaper, since the owner need not count as a reader.
    #[inline]
    pub(crate) fn pop(&self) -> Option<P> {
        loop {
            let top = self.0.array.top();
            let len = self.0.bottom().wrapping_sub(top);
            if len == 0 {
                return None;
            }
            if len > LOOK_AHEAD {
                prefetch(self.0.read(top.wrapping_add(LOOK_AHEAD)));
            }
            let oldest = self.0.read(top);
            if self.0.array.claim(top, 1) {
                // SAFETY: `top` had not moved, so this is its entry, and the CAS made it ours.
                return Some(unsafe { P::from_raw(oldest) });
            }
        }
    }

    /// Takes the newest entry, unless one steal could reach it.
    pub(crate) fn pop_newest(&self) -> Option<P> {
        let bottom = self.0.bottom();
        let last = bottom.wrapping_sub(1);
        self.0.set_bottom(last);
        // Pairs with the fence in `steal_up_to`.
        fence(SeqCst);
        if span(self.0.array.top(), last) < MAX_BATCH as i64 {
            self.0.set_bottom(bottom);
            return None;
        }
        // SAFETY: a thief that has not seen the lower `bottom` claims no more than a batch from a
        // `top` that is no later than ours, which stops short of this entry.
        Some(unsafe { P::from_raw(self.0.read(last)) })
    }

    /// How many entries there were a moment ago.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.array.len()
    }

    /// Gives back the memory of a burst, if the queue is empty.
    pub(crate) fn shrink(&self) {
        self.0.shrink();
    }
}
