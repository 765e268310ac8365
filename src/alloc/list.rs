//! A list of free cells, linked through their first words.

#![allow(unsafe_code)]

use std::ptr::NonNull;

/// How many cells move between a thread and a depot at once. It spreads the cost of the lock
/// to well under a nanosecond a cell.
pub(super) const BATCH: usize = 64;

type NextFree = Option<NonNull<u8>>;

#[derive(Default)]
pub(super) struct FreeList {
    first: NextFree,
    len: usize,
}

// SAFETY: the list owns its cells, which are plain memory.
unsafe impl Send for FreeList {}

impl FreeList {
    pub(super) const fn new() -> Self {
        Self {
            first: None,
            len: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// # Safety
    /// The caller gives up `cell`, which was cut from a page of the same class as the others here.
    #[inline]
    pub(super) unsafe fn push(&mut self, cell: NonNull<u8>) {
        // SAFETY: every cell has the size and alignment of a pointer at least.
        unsafe { cell.cast::<NextFree>().write(self.first) };
        self.first = Some(cell);
        self.len += 1;
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<NonNull<u8>> {
        let cell = self.first?;
        // SAFETY: the list owns the cell, and `push` wrote its link.
        self.first = unsafe { cell.cast::<NextFree>().read() };
        self.len -= 1;
        Some(cell)
    }

    pub(super) fn first(&self) -> Option<NonNull<u8>> {
        self.first
    }

    /// Moves the first cell to `other`, with the run of cells after it that lie in the same aligned
    /// `span` of bytes. Returns how many it moved. The run is spliced in whole, so only the last
    /// cell's link is written.
    ///
    /// # Safety
    /// Both lists are of one class.
    #[inline]
    pub(super) unsafe fn move_run(&mut self, other: &mut Self, span: usize) -> usize {
        let Some(first) = self.pop() else { return 0 };
        let (mut last, mut count) = (first, 1);
        let is_near = |cell: &NonNull<u8>| cell.addr().get() / span == first.addr().get() / span;
        while let Some(next) = self.first.filter(is_near) {
            self.pop();
            (last, count) = (next, count + 1);
        }
        // SAFETY: `self` has given up the run, whose other links still lead from `first` to `last`.
        unsafe { other.push(last) };
        other.first = Some(first);
        other.len += count - 1;
        count
    }
}
