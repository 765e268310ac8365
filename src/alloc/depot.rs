//! Where threads leave and fetch whole lists of free cells. There is one depot for each class.

#![allow(unsafe_code)]

use std::sync::Mutex;

use super::class::Class;
use super::list::FreeList;
use super::page::Pages;
use super::reserve::{Reserve, lock};

/// How much a depot keeps ready: a burst of some tens of thousands of tasks. The rest goes back
/// to its pages at once.
const KEPT_BYTES: usize = 2 << 20;

/// Each kept cell may be all that holds its page, until a trim has to release them all. So a class
/// with more pages than this keeps no more cells than this.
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
    /// Takes between one cell and a batch.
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

    /// As [`take`](Self::take), but all from one page.
    pub(super) fn take_from_page(&self) -> FreeList {
        self.reserve.note_demand();
        lock(self.stock).pages.take(self.class, self.reserve)
    }

    /// # Safety
    /// As for [`give`](Self::give).
    pub(super) unsafe fn give_to_pages(&self, cells: FreeList) {
        // SAFETY: passed on from the caller.
        unsafe { lock(self.stock).pages.give(self.class, cells, self.reserve) };
    }

    /// Returns the kept cells to their pages, a list at a time so that no spawn waits for long.
    /// That includes the lists in use, or a light load would keep the same few pages for ever.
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
