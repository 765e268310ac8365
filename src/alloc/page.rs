//! The pages that the cells of one class are cut from.
//!
//! A page ends with its header, at a multiple of its size, so a cell finds that by its own address.
//! Cells are cut from there downwards as they are needed, so the rest is not yet resident.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::block::{PAGE_SIZE, Page};
use super::class::{Class, MAX_ALIGN};
use super::list::{BATCH, FreeList};
use super::reserve::Reserve;
use crate::os;

const HEADER_SIZE: usize = size_of::<PageHeader>().next_multiple_of(MAX_ALIGN);

/// How much a class with only one page cuts at a time, so that a few tasks touch one OS page.
const FIRST_CUT: usize = 4096 - HEADER_SIZE;

/// Its fields are narrow so that it fits in [`MAX_ALIGN`] bytes.
struct PageHeader {
    free: FreeList,
    /// [`os::generation`] when the page was taken.
    generation: u32,
    /// Its index in `Pages::partial`, while it has a cell to give.
    listed_at: u32,
    /// The bytes below the header, and how many of those are cut into cells.
    room: u16,
    cut: u16,
    /// The cells that are elsewhere.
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
    /// The pages that have a cell to give.
    partial: Vec<NonNull<PageHeader>>,
    count: usize,
}

// SAFETY: pages are plain memory, and `&mut self` guards their headers.
unsafe impl Send for Pages {}

impl Pages {
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// Takes between one cell and a batch, from a new page if need be.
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

    /// Returns cells to their pages, and gives up the pages that become whole.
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
