//! A growable queue that one thread fills and any thread empties, oldest first.
//!
//! It is an [`Array`] whose entries are claimed by a CAS on `top`, by the owner and by thieves
//! alike. A thief claims up to [`MAX_BATCH`] entries with one CAS.
//!
//! The owner may also take the newest entry, as in the deque. There a race for the last entry is
//! settled by the CAS, but that does not work against a thief that claims many at once. So the
//! owner takes the newest only while it lies beyond the reach of any one steal.

#![allow(unsafe_code)]

use std::ptr;

use super::array::{Array, ArrayOwner, span};
use super::pointer::Pointer;
use super::prefetch::prefetch;
use crate::sync::Ordering::SeqCst;
use crate::sync::{MODEL, fence};

/// The owner prefetches the task this many places behind the one that it pops. A task that has
/// waited in the queue has often left this core's cache, because its neighbours in memory run on
/// other cores.
const LOOK_AHEAD: u64 = 2;

/// The most entries that one steal takes. At this size the cost of the CAS for each is already
/// negligible.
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

    /// How many entries there were a moment ago. A caller that must not miss a push needs a fence
    /// of its own.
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

impl<P: Pointer> FifoOwner<'_, P> {
    #[inline]
    pub(crate) fn push(&self, entry: P) {
        self.0.push(entry);
    }

    /// As [`Fifo::pop`], but cheaper. Only the owner lowers `bottom` or frees buffers, so it needs
    /// no fence and does not count itself as a reader.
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
        // Lowering `bottom` would hide a lone entry from a worker that takes its last look just then.
        if self.len() <= MAX_BATCH {
            return None;
        }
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
