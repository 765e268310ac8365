//! The work-stealing deque of Chase and Lev (2005), with the orderings of Lê, Pop, Cohen and Zappa
//! Nardelli (2013).
//!
//! The owner pushes and pops at the bottom of an [`Array`]. A thief claims the entry at the top, by
//! a compare-and-swap (CAS) on `top`. The two can want the same entry only when it is the last one,
//! and then the owner competes in the same CAS. So the entry at `top` is never replaced unless
//! `top` moves, and a thief whose CAS succeeds has read the right one.

#![allow(unsafe_code)]

use std::ptr;

use super::array::{Array, ArrayOwner, span};
use super::pointer::Pointer;
use crate::sync::Ordering::SeqCst;
use crate::sync::fence;

/// The outcome of one attempt to steal.
#[derive(Debug, PartialEq)]
pub(crate) enum Steal<P> {
    Taken(P),
    Empty,
    /// Another thread won the oldest entry. There may be more, so this is no reason to sleep.
    Retry,
}

/// The side of a deque that all threads share.
pub(crate) struct Deque<P: Pointer>(Array<P>);

impl<P: Pointer> Default for Deque<P> {
    fn default() -> Self {
        Self::starting_at(0)
    }
}

impl<P: Pointer> Deque<P> {
    pub(super) fn starting_at(position: u64) -> Self {
        Self(Array::starting_at(position))
    }

    /// Takes the owner's end.
    ///
    /// # Panics
    /// If the deque has an owner already.
    pub(crate) fn own(&self) -> DequeOwner<'_, P> {
        DequeOwner(self.0.own())
    }

    /// How many entries there were a moment ago. A caller that must not miss a push needs a fence
    /// of its own.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether, a moment ago, thieves had yet to take all that was pushed before the owner read
    /// `mark`.
    pub(crate) fn has_older_than(&self, mark: u64) -> bool {
        span(self.0.top(), mark) > 0
    }

    /// Takes the oldest entry, if `wanted` agrees. `wanted` runs between reading the entry and
    /// claiming it, so a `Taken` entry was in the deque during all of that call.
    pub(crate) fn steal(&self, wanted: impl FnOnce() -> bool) -> Steal<P> {
        let top = self.0.top();
        // Pairs with the fence in `pop`: either we see its lower `bottom`, or it sees every
        // claim that we have seen.
        fence(SeqCst);
        if span(top, self.0.bottom()) <= 0 {
            return Steal::Empty;
        }
        let mut copy = [ptr::null_mut()];
        self.0.copy(top, &mut copy);
        if !wanted() {
            Steal::Empty
        } else if self.0.claim(top, 1) {
            // SAFETY: `top` had not moved, so this is its entry, and the CAS made it ours alone.
            Steal::Taken(unsafe { P::from_raw(copy[0]) })
        } else {
            Steal::Retry
        }
    }
}

/// The owner's end of a deque. It is neither `Send` nor `Sync`.
pub(crate) struct DequeOwner<'a, P: Pointer>(pub(super) ArrayOwner<'a, P>);

impl<P: Pointer> DequeOwner<'_, P> {
    #[inline]
    pub(crate) fn push(&self, entry: P) {
        self.0.push(entry);
    }

    /// Takes the newest entry.
    #[inline]
    pub(crate) fn pop(&self) -> Option<P> {
        let bottom = self.0.bottom();
        let last = bottom.wrapping_sub(1);
        self.0.set_bottom(last);
        // Pairs with the fence in `steal`.
        fence(SeqCst);
        let top = self.0.array.top();
        let others = span(top, last);
        if others <= 0 {
            let won = others == 0 && self.0.array.claim(top, 1);
            self.0.set_bottom(bottom);
            if !won {
                return None;
            }
        }
        // SAFETY: either older entries keep every thief away from this one, or we won its CAS.
        Some(unsafe { P::from_raw(self.0.read(last)) })
    }

    /// The position of the next push. A caller keeps it to tell its own entries from older ones.
    #[inline]
    pub(crate) fn mark(&self) -> u64 {
        self.0.bottom()
    }

    /// Takes the newest entry, if it was pushed after `mark` was read.
    #[inline]
    pub(crate) fn pop_since(&self, mark: u64) -> Option<P> {
        if span(mark, self.mark()) > 0 && self.0.array.len() > 0 {
            self.pop()
        } else {
            None
        }
    }

    /// Gives back the memory of a burst, if the deque is empty.
    pub(crate) fn shrink(&self) {
        self.0.shrink();
    }
}
