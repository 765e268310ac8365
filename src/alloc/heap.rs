//! All that threads share: the depots and the reserve.
//!
//! A `fork` may catch any of it locked or half edited. So the child never looks at the heap that it
//! inherits, and starts another. Inherited cells stay valid there, and their pages are never freed.

use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::Duration;

use super::class::Class;
use super::depot::Depot;
use super::list::FreeList;
use super::reserve::Reserve;
use crate::os;

pub(super) struct Heap {
    /// [`os::generation`] in the process that it belongs to.
    forks: usize,
    depots: [Depot; Class::COUNT],
    pub(super) reserve: Reserve,
}

static FIRST: Heap = Heap::new(0);
static CURRENT: AtomicPtr<Heap> = AtomicPtr::new((&raw const FIRST).cast_mut());

impl Heap {
    const fn new(forks: usize) -> Self {
        Self {
            forks,
            depots: [const { Depot::new() }; Class::COUNT],
            reserve: Reserve::new(),
        }
    }

    /// The heap of this process.
    pub(super) fn get() -> &'static Self {
        os::watch_forks();
        // SAFETY: a heap that has been current is never freed. Acquire: pairs with `replace`.
        let heap = unsafe { &*CURRENT.load(Acquire) };
        if heap.forks == os::generation() {
            heap
        } else {
            heap.replace()
        }
    }

    /// Whether the heap counts as [large](Reserve::is_large), or did before a `fork`.
    #[inline]
    pub(super) fn is_large() -> bool {
        // SAFETY: as in `get`.
        unsafe { &*CURRENT.load(Acquire) }.reserve.is_large()
    }

    #[cold]
    fn replace(&'static self) -> &'static Self {
        let new = Box::into_raw(Box::new(Self::new(os::generation())));
        // Release: pairs with the load in `get`. Acquire: with this, on the thread that won.
        let inherited = ptr::from_ref(self).cast_mut();
        if CURRENT
            .compare_exchange(inherited, new, AcqRel, Acquire)
            .is_err()
        {
            // SAFETY: it came from a box, and no other thread has seen it.
            drop(unsafe { Box::from_raw(new) });
        }
        Self::get()
    }

    /// Takes between one cell and a batch.
    pub(super) fn take(&self, class: Class) -> FreeList {
        self.depots[class.index()].take(class, &self.reserve)
    }

    /// # Safety
    /// The cells came from [`take`](Self::take) with this `class`, here or before a `fork`.
    pub(super) unsafe fn give(&self, class: Class, cells: FreeList) {
        // SAFETY: passed on from the caller.
        unsafe { self.depots[class.index()].give(class, cells, &self.reserve) }
    }

    /// As [`take`](Self::take), but all from one page.
    pub(super) fn take_from_page(&self, class: Class) -> FreeList {
        self.depots[class.index()].take_from_page(class, &self.reserve)
    }

    /// # Safety
    /// As for [`give`](Self::give).
    pub(super) unsafe fn give_to_pages(&self, class: Class, cells: FreeList) {
        // SAFETY: passed on from the caller.
        unsafe { self.depots[class.index()].give_to_pages(class, cells, &self.reserve) }
    }

    /// Returns the depots' cells to their pages, and releases the pages that have been empty for
    /// `period`.
    pub(super) fn trim(&self, period: Duration) {
        for (class, depot) in Class::all().zip(&self.depots) {
            depot.trim(class, &self.reserve);
        }
        self.reserve.trim(period);
    }
}
