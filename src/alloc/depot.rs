//! Where threads exchange lists of free cells. There is one depot for each size class.
//!
//! When one thread spawns and another frees, the first always runs out of cells and the second
//! always has too many. Sorting each cell back into its page would touch every one of them. So the
//! depot keeps the lists whole, and passing a batch on costs each side one lock.

#![allow(unsafe_code)]

use std::sync::Mutex;

use super::class::Class;
use super::list::FreeList;
use super::page::Pages;
use super::reserve::{Reserve, lock};

/// The most that a depot keeps in whole lists, which is enough for some tens of thousands of tasks.
/// Cells beyond this go back to their pages at once.
const KEPT_BYTES: usize = 2 << 20;

/// If tasks end in random order, each cell in the depot may pin a different page, which the next
/// trim would then have to release all at once. So once a class has this many pages, its depot
/// stops taking lists at this many cells.
pub(super) const MOST_PINNED: usize = 512;

/// The depot of one class, as the heap lends it out.
pub(super) struct Depot<'a> {
    pub(super) class: Class,
    pub(super) stock: &'a Mutex<Stock>,
    pub(super) reserve: &'a Reserve,
}

/// What a depot's lock guards. It is always used with the same class and reserve.
#[derive(Default)]
pub(super) struct Stock {
    lists: Vec<FreeList>,
    /// The number of cells in `lists`.
    kept: usize,
    pages: Pages,
}

impl Stock {
    fn take_kept(&mut self) -> Option<FreeList> {
        self.lists.pop().inspect(|list| self.kept -= list.len())
    }

    fn has_room(&self, class: Class) -> bool {
        self.kept * class.size() < KEPT_BYTES && self.kept.min(self.pages.count()) < MOST_PINNED
    }
}

impl Depot<'_> {
    /// Takes at least one cell, and at most a batch.
    pub(super) fn take(&self) -> FreeList {
        self.reserve.note_demand();
        let mut stock = lock(self.stock);
        let kept = stock.take_kept();
        kept.unwrap_or_else(|| stock.pages.take(self.class, self.reserve))
    }

    /// # Safety
    /// The cells were taken from this depot, or from that of the same class before a `fork`.
    pub(super) unsafe fn give(&self, cells: FreeList) {
        let mut stock = lock(self.stock);
        if self.reserve.trim_is_coming() && stock.has_room(self.class) {
            stock.kept += cells.len();
            stock.lists.push(cells);
        } else {
            // SAFETY: passed on from the caller.
            unsafe { stock.pages.give(self.class, cells, self.reserve) };
        }
    }

    /// As [`take`](Self::take), but skips the kept lists, so that all the cells come from one page.
    pub(super) fn take_from_page(&self) -> FreeList {
        self.reserve.note_demand();
        lock(self.stock).pages.take(self.class, self.reserve)
    }

    /// As [`give`](Self::give), but never keeps the list.
    ///
    /// # Safety
    /// As for [`give`](Self::give).
    pub(super) unsafe fn give_to_pages(&self, cells: FreeList) {
        // SAFETY: passed on from the caller.
        unsafe { lock(self.stock).pages.give(self.class, cells, self.reserve) };
    }

    /// Returns the kept cells to their pages. It takes the lock anew for each list, so that no
    /// spawn waits for long.
    ///
    /// It returns even lists that were used a moment ago. Their cells may be scattered over many
    /// pages, which a light load would otherwise keep pinned for ever.
    pub(super) fn trim(&self) {
        let lists = lock(self.stock).lists.len();
        for _ in 0..lists {
            let mut stock = lock(self.stock);
            let Some(cells) = stock.take_kept() else {
                break;
            };
            // SAFETY: each list came through `give`.
            unsafe { stock.pages.give(self.class, cells, self.reserve) };
        }
        let mut stock = lock(self.stock);
        stock.lists.shrink_to_fit();
        stock.pages.shrink();
    }
}
