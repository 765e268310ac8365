//! A list of free cells, linked through their first words.

use std::ptr::NonNull;

/// How many cells move between a thread and a depot at once. It spreads the cost of the lock
/// to well under a nanosecond a cell.
pub(super) const BATCH: usize = 64;

type Link = Option<NonNull<u8>>;

#[derive(Default)]
pub(super) struct FreeList {
    first: Link,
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
        unsafe { cell.cast::<Link>().write(self.first) };
        self.first = Some(cell);
        self.len += 1;
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<NonNull<u8>> {
        let cell = self.first?;
        // SAFETY: the list owns the cell, and `push` wrote its link.
        self.first = unsafe { cell.cast::<Link>().read() };
        self.len -= 1;
        Some(cell)
    }
}
