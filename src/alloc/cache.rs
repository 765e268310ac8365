//! One thread's free cells, which it allocates and frees with no lock and no atomic update.
//!
//! Each class has a list in use and a spare one. With only one list, a thread that allocates and
//! frees alternately, with its list just full, would go to the depot every time.
//!
//! No other thread can empty these lists, and each cell in them may pin a page and its block. A
//! pool's threads therefore [`flush`] their caches before they sleep. A thread from outside the
//! pool never does, so after a burst it could pin megabytes for good. While the heap is large, such
//! a thread is treated differently: it refills from a single page, and returns each cell that it
//! frees straight to its page.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::NonNull;

use super::class::Class;
use super::heap::Heap;
use super::list::{BATCH, FreeList};
use super::reserve::heap_is_large;

thread_local! {
    static CACHE: Cache = const { Cache([const { ClassCache::new() }; Class::COUNT]) };
    /// Whether this thread has promised to call [`flush`].
    static FLUSHES: Cell<bool> = const { Cell::new(false) };
}

struct Cache([ClassCache; Class::COUNT]);

/// A thread's free cells of one class.
struct ClassCache {
    in_use: Cell<FreeList>,
    spare: Cell<FreeList>,
}

impl ClassCache {
    const fn new() -> Self {
        Self {
            in_use: Cell::new(FreeList::new()),
            spare: Cell::new(FreeList::new()),
        }
    }

    #[inline]
    fn take(&self, class: Class) -> NonNull<u8> {
        let mut list = self.in_use.take();
        let cell = loop {
            match list.pop() {
                Some(cell) => break cell,
                None => list = self.refill(class),
            }
        };
        self.in_use.set(list);
        cell
    }

    /// # Safety
    /// As for [`give`].
    #[inline]
    unsafe fn give(&self, class: Class, cell: NonNull<u8>) {
        if would_pin_much() {
            // SAFETY: passed on from the caller.
            return unsafe { give_to_page(class, cell) };
        }
        let mut list = self.in_use.take();
        // SAFETY: the cell is free, and of the class of these lists.
        unsafe { list.push(cell) };
        if list.len() < BATCH {
            self.in_use.set(list);
        } else {
            self.set_aside(class, list);
        }
    }

    #[cold]
    fn refill(&self, class: Class) -> FreeList {
        let spare = self.spare.take();
        if spare.len() > 0 {
            spare
        } else if would_pin_much() {
            Heap::get().depot(class).take_from_page()
        } else {
            Heap::get().depot(class).take()
        }
    }

    /// Makes a full list the spare one, and gives the previous spare to the depot.
    #[cold]
    fn set_aside(&self, class: Class, list: FreeList) {
        let older = self.spare.replace(list);
        if older.len() > 0 {
            // SAFETY: these lists hold only cells of this class.
            unsafe { Heap::get().depot(class).give(older) };
        }
    }

    fn flush(&self, class: Class) {
        for list in [self.in_use.take(), self.spare.take()] {
            if list.len() > 0 {
                // SAFETY: these lists hold only cells of this class.
                unsafe { Heap::get().depot(class).give(list) };
            }
        }
    }
}

impl Cache {
    fn flush(&self) {
        Class::all()
            .zip(&self.0)
            .for_each(|(class, lists)| lists.flush(class));
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.flush();
    }
}

/// Whether cells in this thread's cache could keep much memory from ever being returned.
#[inline]
fn would_pin_much() -> bool {
    !FLUSHES.get() && heap_is_large()
}

/// # Safety
/// As for [`give`].
#[inline(never)]
unsafe fn give_to_page(class: Class, cell: NonNull<u8>) {
    let mut list = FreeList::new();
    // SAFETY: the cell is free, and of this class.
    unsafe {
        list.push(cell);
        Heap::get().depot(class).give_to_pages(list);
    }
}

/// Runs `f` on temporary lists. This serves the destructors of thread-locals that run after the
/// cache's own.
#[cold]
fn without_cache<R>(class: Class, f: impl FnOnce(&ClassCache) -> R) -> R {
    let lists = ClassCache::new();
    let result = f(&lists);
    lists.flush(class);
    result
}

#[inline]
pub(super) fn take(class: Class) -> NonNull<u8> {
    let cell = CACHE.try_with(|cache| cache.0[class.index()].take(class));
    cell.unwrap_or_else(|_| without_cache(class, |lists| lists.take(class)))
}

/// # Safety
/// `cell` came from [`take`] with this `class`, and is not used again.
#[inline]
pub(super) unsafe fn give(class: Class, cell: NonNull<u8>) {
    // SAFETY: passed on from the caller. It runs once, on the cache or else on temporary lists.
    let give = |lists: &ClassCache| unsafe { lists.give(class, cell) };
    if CACHE
        .try_with(|cache| give(&cache.0[class.index()]))
        .is_err()
    {
        without_cache(class, give);
    }
}

/// Says that this thread will [`flush`] before each long sleep.
pub(crate) fn promise_flushes() {
    FLUSHES.set(true);
}

/// Hands this thread's free cells to the depots, so that they pin no pages while it sleeps.
pub(crate) fn flush() {
    _ = CACHE.try_with(Cache::flush);
}
