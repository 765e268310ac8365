//! The size classes. An allocation is rounded up to the next one, so that any free cell of that
//! class will do for it.

use std::alloc::Layout;

/// Up to this size the classes are 8 bytes apart. Most tasks are small, and coarser rounding would
/// waste a large share of each.
const FINE_LIMIT: usize = 128;
const FINE_STEP: usize = 8;

/// Larger allocations go to the global allocator. They are rare, and initialising one costs more
/// than allocating it.
const LIMIT: usize = 1024;
const STEP: usize = 32;

/// The greatest alignment that a cell can have. Cells lie at multiples of their size from an
/// aligned address, so a class is aligned well enough if its size is a multiple of the alignment.
/// Up to this alignment, rounding a size up to its class keeps it such a multiple.
pub(super) const MAX_ALIGN: usize = STEP;

const FINE_CLASSES: usize = FINE_LIMIT / FINE_STEP;

#[derive(Clone, Copy)]
pub(super) struct Class(usize);

impl Class {
    pub(super) const COUNT: usize = FINE_CLASSES + (LIMIT - FINE_LIMIT) / STEP;

    /// The smallest class that fits a layout of non-zero size, if any does.
    #[inline]
    pub(super) fn of(layout: Layout) -> Option<Class> {
        match layout.pad_to_align().size() {
            _ if layout.align() > MAX_ALIGN => None,
            size @ ..=FINE_LIMIT => Some(Class((size - 1) / FINE_STEP)),
            size @ ..=LIMIT => Some(Class(FINE_CLASSES + (size - FINE_LIMIT - 1) / STEP)),
            _ => None,
        }
    }

    pub(super) fn all() -> impl Iterator<Item = Class> {
        (0..Self::COUNT).map(Class)
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0
    }

    pub(super) fn size(self) -> usize {
        match self.0.checked_sub(FINE_CLASSES) {
            None => (self.0 + 1) * FINE_STEP,
            Some(coarse) => FINE_LIMIT + (coarse + 1) * STEP,
        }
    }
}
