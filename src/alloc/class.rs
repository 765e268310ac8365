//! The sizes in which cells come.

use std::alloc::Layout;

/// Up to here sizes step by one word, since most tasks are small and every word shows.
const FINE_LIMIT: usize = 128;
const FINE_STEP: usize = 8;

/// Beyond this size a cell is rare enough, and slow enough to fill, for the global allocator.
const LIMIT: usize = 1024;
const STEP: usize = 32;

/// A size is a multiple of its alignment, so up to here rounding keeps cells aligned.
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
