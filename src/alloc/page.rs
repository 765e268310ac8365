//! The pages that the cells of one size class are cut from.
//!
//! A cell has no header of its own, yet a free must find the cell's page. So every page ends at a
//! multiple of [`PAGE_SIZE`], with its header at that end, and the cell's address is enough. Cells
//! are cut from the header downwards only as they are needed, so the rest of a new page is not yet
//! resident.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::block::{PAGE_SIZE, Page};
use super::class::{Class, MAX_ALIGN};
use super::list::{BATCH, FreeList};
use super::reserve::Reserve;
use crate::os;

const HEADER_SIZE: usize = size_of::<PageHeader>().next_multiple_of(MAX_ALIGN);

/// While a class has only one page, it cuts at most this many bytes at a time, so that a program
/// with a few tasks touches only one OS page for each class.
const FIRST_CUT: usize = 4096 - HEADER_SIZE;

/// The end of a page. Its fields are narrow so that it fits in [`MAX_ALIGN`] bytes.
struct PageHeader {
    free: FreeList,
    /// [`os::generation`] when the page was taken.
    generation: u32,
    /// The page's index in `Pages::partial`, while it has a free or uncut cell.
    listed_at: u32,
    /// The bytes below the header, and how many of those are cut into cells.
    room: u16,
    cut: u16,
    /// How many of its cells are in use, in a thread's cache or in the depot's lists.
    out: u16,
}

impl PageHeader {
    fn uncut_cells(&self, size: usize) -> usize {
        usize::from(self.room - self.cut) / size
    }

    fn is_used_up(&self, size: usize) -> bool {
        self.free.len() == 0 && usize::from(self.room - self.cut) < size
    }
}

/// The pages of one class. Their headers are touched only through this.
#[derive(Default)]
pub(super) struct Pages {
    /// The pages that have a free or uncut cell. The others are found only through their cells.
    partial: Vec<NonNull<PageHeader>>,
    count: usize,
}

// SAFETY: pages are plain memory, and `&mut self` guards their headers.
unsafe impl Send for Pages {}

impl Pages {
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Takes at least one cell and at most a batch, all from one page, which may be a new one.
    pub(super) fn take(&mut self, class: Class, reserve: &Reserve) -> FreeList {
        let listed = self.partial.last().copied();
        let (page, size) = (listed.unwrap_or_else(|| self.add(reserve)), class.size());
        // SAFETY: a listed page is alive, and its header is ours.
        let header = unsafe { &mut *page.as_ptr() };
        let mut batch = FreeList::new();
        for cell in std::iter::from_fn(|| header.free.pop()).take(BATCH) {
            // SAFETY: the cell moves between two lists of one class.
            unsafe { batch.push(cell) };
        }
        if batch.len() == 0 {
            let most = if self.count > 1 {
                BATCH
            } else {
                FIRST_CUT / size
            };
            let (cut, count) = (usize::from(header.cut), header.uncut_cells(size).min(most));
            for index in 0..count.min(BATCH) {
                // SAFETY: the cell lies in the page, just below those that were cut before it.
                unsafe { batch.push(page.cast::<u8>().sub(cut + (index + 1) * size)) };
            }
            header.cut += (batch.len() * size) as u16;
        }
        header.out += batch.len() as u16;
        if header.is_used_up(size) {
            self.partial.pop();
        }
        batch
    }

    /// Returns cells to their pages. A page that gets its last cell back goes to the reserve.
    ///
    /// # Safety
    /// The cells were taken with this `class` and `reserve`, from `self` or before a `fork`.
    pub(super) unsafe fn give(&mut self, class: Class, mut cells: FreeList, reserve: &Reserve) {
        while let Some(cell) = cells.first() {
            let offset = cell.addr().get() % PAGE_SIZE;
            // SAFETY: the page is alive because this cell was out, and ends with its header.
            let page = unsafe { cell.add(PAGE_SIZE - HEADER_SIZE - offset) }.cast::<PageHeader>();
            // SAFETY: nothing writes this field while a cell is out.
            if unsafe { (*page.as_ptr()).generation } != os::generation() as u32 {
                // The page was inherited through a `fork`, and is not this heap's. Leak the cell.
                cells.pop();
                continue;
            }
            // SAFETY: the page was taken in this process, so its header is ours.
            let header = unsafe { &mut *page.as_ptr() };
            if header.is_used_up(class.size()) {
                header.listed_at = self.partial.len() as u32;
                self.partial.push(page);
            }
            // SAFETY: the cells that move were cut from this page.
            header.out -= unsafe { cells.move_run(&mut header.free, PAGE_SIZE) } as u16;
            if header.out == 0 {
                let index = header.listed_at;
                // SAFETY: no cell is out, so nothing points into the page, which is the reserve's.
                unsafe { reserve.give(self.remove(index)) };
            }
        }
    }

    pub(super) fn shrink(&mut self) {
        self.partial.shrink_to(2 * self.partial.len());
    }

    fn add(&mut self, reserve: &Reserve) -> NonNull<PageHeader> {
        let Page { start, len } = reserve.take();
        let room = len - HEADER_SIZE;
        let header = PageHeader {
            free: FreeList::new(),
            generation: os::generation() as u32,
            listed_at: self.partial.len() as u32,
            room: room as u16,
            cut: 0,
            out: 0,
        };
        // SAFETY: the page is ours, is longer than a header, and has an aligned end.
        let page = unsafe { start.add(room) }.cast::<PageHeader>();
        // SAFETY: as above.
        unsafe { page.write(header) };
        self.partial.push(page);
        self.count += 1;
        page
    }

    fn remove(&mut self, index: u32) -> Page {
        let page = self.partial.swap_remove(index as usize);
        self.count -= 1;
        // SAFETY: a listed page is alive, its header is ours, and it starts `room` below that.
        unsafe {
            if let Some(moved) = self.partial.get(index as usize) {
                (*moved.as_ptr()).listed_at = index;
            }
            let room = usize::from((*page.as_ptr()).room);
            Page {
                start: page.cast::<u8>().sub(room),
                len: room + HEADER_SIZE,
            }
        }
    }
}
