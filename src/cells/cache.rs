//! One thread's free cells.
//!
//! Each class has a list in use and a spare one, so that a thread which hovers around the length
//! of a batch does not go to the depot every time.

use std::cell::Cell;
use std::ptr::NonNull;

use super::class::Class;
use super::depot;
use super::list::{BATCH, FreeList};

thread_local! {
    static CACHE: Cache = const { Cache([const { Shelf::new() }; Class::COUNT]) };
}

struct Cache([Shelf; Class::COUNT]);

/// The cells of one class.
struct Shelf {
    in_use: Cell<FreeList>,
    spare: Cell<FreeList>,
}

impl Shelf {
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
        let mut list = self.in_use.take();
        // SAFETY: the cell is free, and of this shelf's class.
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
        } else {
            depot::take(class)
        }
    }

    #[cold]
    fn set_aside(&self, class: Class, list: FreeList) {
        // SAFETY: a shelf holds only cells of its class.
        unsafe { depot::give(class, self.spare.replace(list)) };
    }

    fn flush(&self, class: Class) {
        for list in [self.in_use.take(), self.spare.take()] {
            // SAFETY: a shelf holds only cells of its class.
            unsafe { depot::give(class, list) };
        }
    }
}

impl Cache {
    fn flush(&self) {
        Class::all()
            .zip(&self.0)
            .for_each(|(class, shelf)| shelf.flush(class));
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.flush();
    }
}

/// Runs `f` on a shelf that lasts for the call, for a thread whose cache has been destroyed.
#[cold]
fn without_cache<R>(class: Class, f: impl FnOnce(&Shelf) -> R) -> R {
    let shelf = Shelf::new();
    let result = f(&shelf);
    shelf.flush(class);
    result
}

#[inline]
pub(super) fn take(class: Class) -> NonNull<u8> {
    let cell = CACHE.try_with(|cache| cache.0[class.index()].take(class));
    cell.unwrap_or_else(|_| without_cache(class, |shelf| shelf.take(class)))
}

/// # Safety
/// `cell` came from [`take`] with this `class`, and is not used again.
#[inline]
pub(super) unsafe fn give(class: Class, cell: NonNull<u8>) {
    // SAFETY: passed on from the caller. It runs once, on one shelf or the other.
    let give = |shelf: &Shelf| unsafe { shelf.give(class, cell) };
    if CACHE
        .try_with(|cache| give(&cache.0[class.index()]))
        .is_err()
    {
        without_cache(class, give);
    }
}

/// Hands this thread's free cells to the depots, so that they pin no pages while it sleeps.
pub(crate) fn flush() {
    _ = CACHE.try_with(Cache::flush);
}
