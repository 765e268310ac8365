//! Where threads leave and fetch whole lists of free cells. There is one depot for each class.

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

pub(super) struct Depot(Mutex<Stock>);

struct Stock {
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

/// Each depot is always used with the same class and reserve.
impl Depot {
    pub(super) const fn new() -> Self {
        Self(Mutex::new(Stock {
            lists: Vec::new(),
            kept: 0,
            pages: Pages::new(),
        }))
    }

    /// Takes between one cell and a batch.
    pub(super) fn take(&self, class: Class, reserve: &Reserve) -> FreeList {
        reserve.note_demand();
        let mut stock = lock(&self.0);
        let kept = stock.take_kept();
        kept.unwrap_or_else(|| stock.pages.take(class, reserve))
    }

    /// # Safety
    /// The cells were taken with this `class`, from `self` or before a `fork`.
    pub(super) unsafe fn give(&self, class: Class, cells: FreeList, reserve: &Reserve) {
        let mut stock = lock(&self.0);
        if reserve.trim_is_coming() && stock.has_room(class) {
            stock.kept += cells.len();
            stock.lists.push(cells);
        } else {
            // SAFETY: passed on from the caller.
            unsafe { stock.pages.give(class, cells, reserve) };
        }
    }

    /// As [`take`](Self::take), but all from one page.
    pub(super) fn take_from_page(&self, class: Class, reserve: &Reserve) -> FreeList {
        reserve.note_demand();
        lock(&self.0).pages.take(class, reserve)
    }

    /// # Safety
    /// As for [`give`](Self::give).
    pub(super) unsafe fn give_to_pages(&self, class: Class, cells: FreeList, reserve: &Reserve) {
        // SAFETY: passed on from the caller.
        unsafe { lock(&self.0).pages.give(class, cells, reserve) };
    }

    /// Returns the kept cells to their pages, a list at a time so that no spawn waits for long.
    /// That includes the lists in use, or a light load would keep the same few pages for ever.
    pub(super) fn trim(&self, class: Class, reserve: &Reserve) {
        let lists = lock(&self.0).lists.len();
        for _ in 0..lists {
            let mut stock = lock(&self.0);
            let Some(cells) = stock.take_kept() else {
                break;
            };
            // SAFETY: each list came through `give`.
            unsafe { stock.pages.give(class, cells, reserve) };
        }
        let mut stock = lock(&self.0);
        stock.lists.shrink_to_fit();
        stock.pages.shrink();
    }
}
