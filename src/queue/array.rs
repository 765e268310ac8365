//! The growable circular array under the [deque](super::deque) and the [FIFO](super::fifo).
//!
//! Entries sit at positions `top..bottom`, and one owner adds at `bottom`. A thread that wants the
//! oldest entries first copies their pointers, and then claims them by a compare-and-swap (CAS) on
//! `top`. If the CAS fails, the copies may be stale and are thrown away.
//!
//! When the owner replaces the buffer, a thief may still be reading the old one. crossbeam solves
//! this with epochs. Here a thief counts itself in `readers` while it copies, and the owner frees
//! old buffers only after it has seen that count at zero.
//!
//! The first buffer is never freed before the array is. It was allocated by the thread that built
//! the pool, and glibc would put it in the cache of the worker that frees it. That worker's next
//! allocation of that size would then lie in the other thread's arena, and so would everything that
//! is reallocated from it, so that workers contend for one arena's lock.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::pointer::Pointer;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, MODEL, thread};

/// The size of a new array: enough for the nesting of nearly any recursion of joins.
pub(super) const FIRST_CAPACITY: usize = if MODEL { 2 } else { 64 };

/// An array no larger than this is not worth shrinking.
const KEPT_CAPACITY: usize = if MODEL { 2 } else { 1024 };

/// The side of an array that all threads share.
pub(super) struct Array<P: Pointer> {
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
    /// The buffer that the array began with. It never changes, and is freed with the array.
    first: AtomicPtr<Buffer>,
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
pub(super) fn span(top: u64, bottom: u64) -> i64 {
    bottom.wrapping_sub(top) as i64
}

impl<P: Pointer> Array<P> {
    pub(super) fn starting_at(position: u64) -> Self {
        let first = Buffer::allocate(FIRST_CAPACITY);
        Self {
            thieves: CachePadded::new(ThiefEnd {
                top: AtomicU64::new(position),
                readers: AtomicUsize::new(0),
            }),
            owner: CachePadded::new(OwnerEnd {
                bottom: AtomicU64::new(position),
                buffer: AtomicPtr::new(first),
                first: AtomicPtr::new(first),
                owned: AtomicBool::new(false),
            }),
            entries: PhantomData,
        }
    }

    /// # Panics
    /// If the array has an owner already.
    pub(super) fn own(&self) -> ArrayOwner<'_, P> {
        // Acquire: pairs with the release in the last owner's `drop`.
        assert!(!self.owner.owned.swap(true, Acquire), "one owner at a time");
        ArrayOwner {
            array: self,
            known_top: Cell::new(self.top()),
            retired: RefCell::default(),
        }
    }

    #[inline]
    pub(super) fn top(&self) -> u64 {
        // Acquire: pairs with `claim`, so the thread that moved `top` has finished reading the
        // slots below it.
        self.thieves.top.load(Acquire)
    }

    #[inline]
    pub(super) fn bottom(&self) -> u64 {
        // Acquire: pairs with `set_bottom`, and makes the slots and the buffer visible.
        self.owner.bottom.load(Acquire)
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        span(self.top(), self.bottom()).max(0) as usize
    }

    /// Copies the pointers from position `top` on, on any thread.
    #[inline]
    pub(super) fn copy(&self, top: u64, copies: &mut [*mut ()]) {
        // Acquire: pairs with the update in `free_retired`. If that came first, we see the
        // buffer that was stored before it. If not, it sees us and frees nothing.
        self.thieves.readers.fetch_add(1, Acquire);
        // Acquire: pairs with the swap in `switch_to`.
        let buffer = self.owner.buffer.load(Acquire);
        for (offset, copy) in (0..).zip(copies) {
            // SAFETY: no buffer that we can have loaded is freed while we count as a reader.
            *copy = unsafe { &*buffer }
                .slot(top.wrapping_add(offset))
                .load(Relaxed);
        }
        // Release: pairs with the update in `free_retired`, so the reads precede the free.
        self.thieves.readers.fetch_sub(1, Release);
    }

    /// Claims `count` entries from position `top` on. Fails if another thread has moved `top`.
    #[inline]
    pub(super) fn claim(&self, top: u64, count: usize) -> bool {
        let next = top.wrapping_add(count as u64);
        // SeqCst: ordered against the deque's fences. As a release it pairs with `top`.
        let claim = self
            .thieves
            .top
            .compare_exchange(top, next, SeqCst, Relaxed);
        claim.is_ok()
    }
}

impl<P: Pointer> Drop for Array<P> {
    fn drop(&mut self) {
        let (current, first) = (
            self.owner.buffer.load(Relaxed),
            self.owner.first.load(Relaxed),
        );
        // SAFETY: both came from `Buffer::allocate`, neither is ever retired, each is freed once
        // here, and `&mut self` rules out readers.
        let (buffer, _first) = unsafe {
            (
                Box::from_raw(current),
                (first != current).then(|| Box::from_raw(first)),
            )
        };
        for offset in 0..self.len() {
            let raw = buffer
                .slot(self.top().wrapping_add(offset as u64))
                .load(Relaxed);
            // SAFETY: nobody has claimed this entry, and nobody can any more.
            drop(unsafe { P::from_raw(raw) });
        }
    }
}

/// The owner's end of an array. It is neither `Send` nor `Sync`.
pub(super) struct ArrayOwner<'a, P: Pointer> {
    pub(super) array: &'a Array<P>,
    /// An earlier value of `top`. If the buffer has room even by this value, a push need not read
    /// the cache line that thieves write.
    known_top: Cell<u64>,
    /// Replaced buffers that a thief may still be reading.
    retired: RefCell<Vec<*mut Buffer>>,
}

impl<P: Pointer> ArrayOwner<'_, P> {
    #[inline(always)]
    pub(super) fn push(&self, entry: P) {
        let bottom = self.bottom();
        if span(self.known_top.get(), bottom) as usize >= self.capacity() {
            self.make_room();
        }
        let raw = entry.into_raw();
        self.with_buffer(|buffer| buffer.slot(bottom).store(raw, Relaxed));
        self.set_bottom(bottom.wrapping_add(1));
    }

    #[inline]
    pub(super) fn bottom(&self) -> u64 {
        self.array.owner.bottom.load(Relaxed)
    }

    #[inline]
    pub(super) fn set_bottom(&self, bottom: u64) {
        // Release: pairs with the load in `Array::bottom`. The stores of a pop need it too, since a
        // thief that reads one of them must still see the slots of earlier pushes. A release fence
        // in `push` would be as correct, but the thread sanitizer does not see fences.
        self.array.owner.bottom.store(bottom, Release);
    }

    #[inline]
    pub(super) fn read(&self, position: u64) -> *mut () {
        self.with_buffer(|buffer| buffer.slot(position).load(Relaxed))
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.with_buffer(|buffer| buffer.0.len())
    }

    /// Gives back the memory of a burst, if the array is empty.
    pub(super) fn shrink(&self) {
        if self.capacity() > KEPT_CAPACITY && self.array.len() == 0 {
            self.known_top.set(self.bottom());
            // A slow thief may still be reading the first buffer as we reuse it. That is harmless:
            // the array has been empty since, so `top` has moved and the thief's claim will fail.
            self.switch_to(self.array.owner.first.load(Relaxed));
        }
        // This wait is short. A thief reads only for a moment, and starts only if it has seen an
        // entry.
        while !self.free_retired() {
            thread::yield_now();
        }
    }

    #[inline]
    fn with_buffer<R>(&self, f: impl FnOnce(&Buffer) -> R) -> R {
        // SAFETY: only this owner frees buffers, never the current one, and no caller's `f`
        // replaces it.
        f(unsafe { &*self.array.owner.buffer.load(Relaxed) })
    }

    #[cold]
    fn make_room(&self) {
        self.known_top.set(self.array.top());
        if span(self.known_top.get(), self.bottom()) as usize >= self.capacity() {
            self.grow();
        }
    }

    /// Copies the entries into a new buffer of twice the size.
    fn grow(&self) {
        let (new, top) = (Buffer::allocate(2 * self.capacity()), self.known_top.get());
        for offset in 0..span(top, self.bottom()) {
            let position = top.wrapping_add(offset as u64);
            // SAFETY: `new` was just allocated.
            unsafe { &*new }
                .slot(position)
                .store(self.read(position), Relaxed);
        }
        self.switch_to(new);
    }

    /// Makes `new` the current buffer, and retires the old one unless it is the first.
    fn switch_to(&self, new: *mut Buffer) {
        // Release: pairs with the load in `copy`.
        let old = self.array.owner.buffer.swap(new, Release);
        if old != self.array.owner.first.load(Relaxed) {
            self.retired.borrow_mut().push(old);
        }
        self.free_retired();
    }

    /// Frees the retired buffers unless a thief is reading. Returns whether none is left.
    fn free_retired(&self) -> bool {
        let mut retired = self.retired.borrow_mut();
        // A load could return a stale zero. An update reads the latest value, and its AcqRel pairs
        // with both updates in `copy`.
        if !retired.is_empty() && self.array.thieves.readers.fetch_add(0, AcqRel) == 0 {
            for buffer in retired.drain(..) {
                // SAFETY: it came from `Buffer::allocate`. Earlier readers have left, and later
                // ones load another buffer.
                drop(unsafe { Box::from_raw(buffer) });
            }
        }
        retired.is_empty()
    }
}

impl<P: Pointer> Drop for ArrayOwner<'_, P> {
    fn drop(&mut self) {
        self.shrink();
        // Release: pairs with the swap in `own`.
        self.array.owner.owned.store(false, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::queue::models::Entries;

    #[test]
    fn an_array_keeps_its_first_buffer_and_goes_back_to_it() {
        let entries = Entries::new(2 * KEPT_CAPACITY);
        let fifo = crate::queue::Fifo::default();
        let owner = fifo.own();
        owner.push(entries.make(0));
        let first = owner.0.array.owner.buffer.load(Relaxed);
        (1..2 * KEPT_CAPACITY).for_each(|number| owner.push(entries.make(number)));
        // Had the first buffer been freed, one of these would now have its address.
        let _others = Vec::from_iter((0..64).map(|_| Box::new(Buffer(Box::default()))));
        while owner.pop().is_some() {}
        owner.shrink();
        assert_eq!(owner.0.array.owner.buffer.load(Relaxed), first);
    }
}
