//! The growable work-stealing deque of Chase and Lev (2005), with the orderings of Lê, Pop,
//! Cohen and Zappa Nardelli (2013).
//!
//! Entries sit at positions `top..bottom`. The owner works at `bottom`, and thieves claim `top`
//! by a CAS. They can want the same entry only when it is the last, and then the owner joins in
//! the CAS. So the entry at `top` stays the same entry until `top` moves.
//!
//! A thief may still be reading a buffer that the owner has replaced. Thieves therefore count
//! themselves in `readers`, and the owner frees old buffers only after it has seen zero there.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::pointer::Pointer;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, MODEL, fence, thread};

/// The size of a deque at rest: enough for the nesting of nearly any recursion of joins.
const FIRST_CAPACITY: usize = if MODEL { 2 } else { 64 };

/// The outcome of one attempt to steal.
#[derive(Debug, PartialEq)]
pub(crate) enum Steal<P> {
    Taken(P),
    Empty,
    /// Another thread won the oldest entry. There may be more, so this is no reason to sleep.
    Retry,
}

/// The side of a deque that all threads share.
pub(crate) struct Deque<P: Pointer> {
    thieves: CachePadded<ThiefEnd>,
    owner: CachePadded<OwnerEnd>,
    entries: PhantomData<fn(P) -> P>,
}

struct ThiefEnd {
    top: AtomicU64,
    readers: AtomicUsize,
}

struct OwnerEnd {
    bottom: AtomicU64,
    buffer: AtomicPtr<Buffer>,
    owned: AtomicBool,
}

struct Buffer(Box<[AtomicPtr<()>]>);

impl Buffer {
    fn allocate(capacity: usize) -> *mut Buffer {
        let slots = (0..capacity).map(|_| AtomicPtr::new(ptr::null_mut()));
        Box::into_raw(Box::new(Buffer(slots.collect())))
    }

    #[inline]
    fn slot(&self, position: u64) -> &AtomicPtr<()> {
        &self.0[position as usize & (self.0.len() - 1)]
    }
}

/// How many entries lie between two positions. Negative while the owner pops an empty deque.
#[inline]
fn span(top: u64, bottom: u64) -> i64 {
    bottom.wrapping_sub(top) as i64
}

impl<P: Pointer> Default for Deque<P> {
    fn default() -> Self {
        Self::starting_at(0)
    }
}

impl<P: Pointer> Deque<P> {
    pub(super) fn starting_at(position: u64) -> Self {
        Self {
            thieves: CachePadded::new(ThiefEnd {
                top: AtomicU64::new(position),
                readers: AtomicUsize::new(0),
            }),
            owner: CachePadded::new(OwnerEnd {
                bottom: AtomicU64::new(position),
                buffer: AtomicPtr::new(Buffer::allocate(FIRST_CAPACITY)),
                owned: AtomicBool::new(false),
            }),
            entries: PhantomData,
        }
    }

    /// Takes the owner's end.
    ///
    /// # Panics
    /// If the deque has an owner already.
    pub(crate) fn own(&self) -> Owner<'_, P> {
        // Acquire: pairs with the release in the last owner's `drop`.
        assert!(!self.owner.owned.swap(true, Acquire), "one owner at a time");
        Owner {
            deque: self,
            retired: RefCell::default(),
        }
    }

    /// How many entries there were a moment ago. Callers that need more bring their own fence.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        let top = self.thieves.top.load(Relaxed);
        span(top, self.owner.bottom.load(Relaxed)).max(0) as usize
    }

    /// Takes the oldest entry, if `wanted` agrees. `wanted` runs between reading the entry and
    /// claiming it, so a `Taken` entry was in the deque during all of that call.
    pub(crate) fn steal(&self, wanted: impl FnOnce() -> bool) -> Steal<P> {
        // Acquire: pairs with the CAS that moved `top`.
        let top = self.thieves.top.load(Acquire);
        // Pairs with the fence in `pop`: either we see its lower `bottom`, or it sees every
        // claim that we have seen.
        fence(SeqCst);
        // Acquire: pairs with the fence in `push`, which makes the slot and the buffer visible.
        if span(top, self.owner.bottom.load(Acquire)) <= 0 {
            return Steal::Empty;
        }

        // Acquire: pairs with the update in `free_retired`. If that came first, we see the
        // buffer that was stored before it. If not, it sees us and frees nothing.
        self.thieves.readers.fetch_add(1, Acquire);
        // Acquire: pairs with the store in `move_to`.
        let buffer = self.owner.buffer.load(Acquire);
        // SAFETY: no buffer that we can have loaded is freed while we count as a reader.
        let raw = unsafe { &*buffer }.slot(top).load(Relaxed);
        // Release: pairs with the update in `free_retired`, so the read precedes the free.
        self.thieves.readers.fetch_sub(1, Release);

        if !wanted() {
            Steal::Empty
        } else if self.claim(top) {
            // SAFETY: `top` had not moved, so `raw` is its entry, and the CAS made it ours alone.
            Steal::Taken(unsafe { P::from_raw(raw) })
        } else {
            Steal::Retry
        }
    }

    #[inline]
    fn claim(&self, top: u64) -> bool {
        // SeqCst: ordered against the fences in `pop` and `steal`. As a release it pairs with
        // the load in `push`, so that a slot is read before it is used again.
        let next = top.wrapping_add(1);
        let claim = self
            .thieves
            .top
            .compare_exchange(top, next, SeqCst, Relaxed);
        claim.is_ok()
    }
}

impl<P: Pointer> Drop for Deque<P> {
    fn drop(&mut self) {
        while self.len() > 0 {
            drop(self.steal(|| true));
        }
        // SAFETY: the buffer came from `Buffer::allocate`, and `&mut self` rules out readers.
        drop(unsafe { Box::from_raw(self.owner.buffer.load(Relaxed)) });
    }
}

/// The owner's end of a deque. It is neither `Send` nor `Sync`.
pub(crate) struct Owner<'a, P: Pointer> {
    deque: &'a Deque<P>,
    /// Replaced buffers that a thief may still be reading.
    retired: RefCell<Vec<*mut Buffer>>,
}

impl<P: Pointer> Owner<'_, P> {
    /// Adds an entry, and returns how many were there before it.
    #[inline]
    pub(crate) fn push(&self, entry: P) -> usize {
        let bottom = self.mark();
        // Acquire: pairs with `claim`, whose thief has finished with the slot that we may reuse.
        let top = self.deque.thieves.top.load(Acquire);
        let len = span(top, bottom) as usize;
        if len >= self.capacity() {
            self.move_to(2 * self.capacity(), top);
        }
        self.with_slot(bottom, |slot| slot.store(entry.into_raw(), Relaxed));
        // Pairs with the load of `bottom` in `steal`. A release store would not do: the thief
        // may read a later, relaxed store by `pop`, and must still see this slot.
        fence(Release);
        self.set_bottom(bottom.wrapping_add(1));
        len
    }

    /// Takes the newest entry.
    #[inline]
    pub(crate) fn pop(&self) -> Option<P> {
        let bottom = self.mark();
        let last = bottom.wrapping_sub(1);
        self.set_bottom(last);
        // Pairs with the fence in `steal`.
        fence(SeqCst);
        let top = self.deque.thieves.top.load(Relaxed);
        let others = span(top, last);
        if others <= 0 {
            let won = others == 0 && self.deque.claim(top);
            self.set_bottom(bottom);
            if !won {
                return None;
            }
        }
        let raw = self.with_slot(last, |slot| slot.load(Relaxed));
        // SAFETY: either older entries keep every thief away from this one, or we won its CAS.
        Some(unsafe { P::from_raw(raw) })
    }

    /// The position of the next push.
    #[inline]
    pub(crate) fn mark(&self) -> u64 {
        self.deque.owner.bottom.load(Relaxed)
    }

    /// Takes the newest entry, if it was pushed after `mark` was read.
    #[inline]
    pub(crate) fn pop_since(&self, mark: u64) -> Option<P> {
        if span(mark, self.mark()) > 0 && self.deque.len() > 0 {
            self.pop()
        } else {
            None
        }
    }

    /// Gives back the memory of a burst, if the deque is empty.
    pub(crate) fn shrink(&self) {
        if self.capacity() > FIRST_CAPACITY && self.deque.len() == 0 {
            self.move_to(FIRST_CAPACITY, self.mark());
        }
        // Thieves read for a few instructions, and only after they have seen an entry.
        while !self.free_retired() {
            thread::yield_now();
        }
    }

    #[inline]
    fn set_bottom(&self, bottom: u64) {
        self.deque.owner.bottom.store(bottom, Relaxed);
    }

    #[inline]
    fn with_buffer<R>(&self, f: impl FnOnce(&Buffer) -> R) -> R {
        // SAFETY: only this owner frees buffers, never the current one, and no caller's `f`
        // replaces it.
        f(unsafe { &*self.deque.owner.buffer.load(Relaxed) })
    }

    #[inline]
    fn with_slot<R>(&self, position: u64, f: impl FnOnce(&AtomicPtr<()>) -> R) -> R {
        self.with_buffer(|buffer| f(buffer.slot(position)))
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.with_buffer(|buffer| buffer.0.len())
    }

    /// Copies the entries from `top` on into a new buffer, and retires the old one.
    #[cold]
    fn move_to(&self, capacity: usize, top: u64) {
        let new = Buffer::allocate(capacity);
        for offset in 0..span(top, self.mark()) {
            let position = top.wrapping_add(offset as u64);
            let raw = self.with_slot(position, |slot| slot.load(Relaxed));
            // SAFETY: `new` was just allocated.
            unsafe { &*new }.slot(position).store(raw, Relaxed);
        }
        // Release: pairs with the load in `steal`.
        let old = self.deque.owner.buffer.swap(new, Release);
        self.retired.borrow_mut().push(old);
        self.free_retired();
    }

    /// Frees the retired buffers unless a thief is reading. Returns whether none is left.
    fn free_retired(&self) -> bool {
        let mut retired = self.retired.borrow_mut();
        // An update and not a load, so that it is ordered with both updates in `steal`.
        if !retired.is_empty() && self.deque.thieves.readers.fetch_add(0, AcqRel) == 0 {
            for buffer in retired.drain(..) {
                // SAFETY: it came from `Buffer::allocate`. Earlier readers have left, and later
                // ones load a newer buffer.
                drop(unsafe { Box::from_raw(buffer) });
            }
        }
        retired.is_empty()
    }
}

impl<P: Pointer> Drop for Owner<'_, P> {
    fn drop(&mut self) {
        self.shrink();
        // Release: pairs with the swap in `own`.
        self.deque.owner.owned.store(false, Release);
    }
}
