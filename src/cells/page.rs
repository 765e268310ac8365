//! The pages that the cells of one class are cut from.
//!
//! A page is aligned to its size, so a cell finds the header of its page by its own address.

use std::ptr::NonNull;

use super::class::{Class, MAX_ALIGN};
use super::list::{BATCH, FreeList};
use super::reserve::{self, PAGE_ALIGN, PAGE_SIZE};

const FIRST_CELL: usize = size_of::<Header>().next_multiple_of(MAX_ALIGN);

struct Header {
    free: FreeList,
    /// Its index in `Pages::partial`, while `free` has cells.
    listed_at: usize,
}

/// The pages of one class. Their headers are touched only through this.
pub(super) struct Pages {
    /// The pages that have both free cells and cells that are elsewhere.
    partial: Vec<NonNull<Header>>,
}

// SAFETY: pages are plain memory, and `&mut self` guards their headers.
unsafe impl Send for Pages {}

fn cells_in_page(class: Class) -> usize {
    (PAGE_SIZE - FIRST_CELL) / class.size()
}

impl Pages {
    pub(super) const fn new() -> Self {
        Self {
            partial: Vec::new(),
        }
    }

    /// Takes between one cell and a batch, from a new page if need be.
    pub(super) fn take(&mut self, class: Class) -> FreeList {
        let page = self
            .partial
            .last()
            .copied()
            .unwrap_or_else(|| self.add(class));
        // SAFETY: a listed page is alive, and its header is ours.
        let free = unsafe { &mut (*page.as_ptr()).free };
        let mut batch = FreeList::new();
        for cell in std::iter::from_fn(|| free.pop()).take(BATCH) {
            // SAFETY: the cell moves between two lists of one class.
            unsafe { batch.push(cell) };
        }
        if free.len() == 0 {
            self.partial.pop();
        }
        batch
    }

    /// Returns cells to their pages, and gives up the pages that become whole.
    ///
    /// # Safety
    /// The cells were taken from `self`, with this `class`.
    pub(super) unsafe fn give(&mut self, class: Class, mut cells: FreeList) {
        let whole = cells_in_page(class);
        while let Some(cell) = cells.pop() {
            // SAFETY: the page starts at the aligned address below the cell, is alive because
            // this cell was out, and its header is ours. Once whole, nothing points into it.
            unsafe {
                let page = cell.sub(cell.addr().get() % PAGE_ALIGN).cast::<Header>();
                let header = &mut *page.as_ptr();
                header.free.push(cell);
                if header.free.len() == 1 {
                    header.listed_at = self.partial.len();
                    self.partial.push(page);
                } else if header.free.len() == whole {
                    let index = header.listed_at;
                    self.remove(index);
                }
            }
        }
    }

    pub(super) fn shrink(&mut self) {
        self.partial.shrink_to_fit();
    }

    fn add(&mut self, class: Class) -> NonNull<Header> {
        let start = reserve::take();
        let mut free = FreeList::new();
        for index in 0..cells_in_page(class) {
            // SAFETY: the cells lie in the new page, apart from each other and from the header.
            unsafe { free.push(start.add(FIRST_CELL + index * class.size())) };
        }
        let (page, listed_at) = (start.cast::<Header>(), self.partial.len());
        // SAFETY: the page is aligned, and has room for its header.
        unsafe { page.write(Header { free, listed_at }) };
        self.partial.push(page);
        page
    }

    /// # Safety
    /// Every cell of the page listed at `index` is free.
    unsafe fn remove(&mut self, index: usize) {
        let start = self.partial.swap_remove(index).cast::<u8>();
        // SAFETY: a listed page is alive and its header is ours. The removed one is unused, and
        // came from the reserve.
        unsafe {
            if let Some(moved) = self.partial.get(index) {
                (*moved.as_ptr()).listed_at = index;
            }
            reserve::give(start);
        }
    }
}
