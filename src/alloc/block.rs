//! Large allocations from the global allocator, called blocks, which are cut into pages.
//!
//! Freeing memory need not shrink the resident set, and with glibc it seldom does. So when a page
//! comes back, we tell the OS ourselves that its contents can be dropped. That cannot be done for
//! the OS page that holds the global allocator's own header, so we keep that waste small by putting
//! many pages in one block. A block is freed when all its pages have come back.
//!
//! A page ends at a multiple of [`PAGE_SIZE`], which is how a cell finds its page. A block may
//! start at any address, so its first page may be short, and the bytes after its last page are
//! never touched.

#![allow(unsafe_code)]

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::ops::Range;
use std::ptr::NonNull;

use crate::os;

/// The size of our pages, which are not the OS's. It is small so that one long-lived task pins
/// little memory.
pub(super) const PAGE_SIZE: usize = 32 * 1024;

/// Enough for a header and the largest cell.
const SHORTEST_PAGE: usize = 2 * 1024;

/// The least and the greatest size of a block, in OS pages. With the greatest, the allocator's
/// headers keep under 2% of a large burst resident, and a task that outlives the burst keeps a
/// quarter of a megabyte from being freed.
const BLOCK_SIZES: Range<usize> = 16..64;

/// Blocks grow with the heap: a new one has one OS page for each `GROWTH` bytes that are allocated
/// already. A task that outlives a small burst thus pins only a small block.
const GROWTH: usize = 256 * 1024;

/// One bit for each page of a block. The top bit is never used, so that a shift by one more than a
/// page's index cannot overflow.
type Mask = u128;
const LARGEST_BLOCK: usize = (Mask::BITS as usize - 2) * PAGE_SIZE;

/// A page that has no cells in it. Whoever has this owns the memory.
pub(super) struct Page {
    pub(super) start: NonNull<u8>,
    pub(super) len: usize,
}

// SAFETY: a page is plain memory.
unsafe impl Send for Page {}

struct Block {
    start: NonNull<u8>,
    layout: Layout,
    /// The pages that are not handed out. They are not resident, as far as the OS allows.
    vacant: Mask,
}

// SAFETY: a block is plain memory.
unsafe impl Send for Block {}

impl Block {
    fn new(size: usize) -> Self {
        let layout = Layout::array::<u8>(size).expect("a block is small");
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc(layout) });
        let mut block = Self {
            start: start.unwrap_or_else(|| handle_alloc_error(layout)),
            layout,
            vacant: 0,
        };
        block.vacant = block.all_pages();
        block
    }

    /// Where page `index` ends, as an offset from the start of the block.
    fn end_of(&self, index: u32) -> usize {
        let start = self.start.addr().get();
        (start + SHORTEST_PAGE).next_multiple_of(PAGE_SIZE) - start + index as usize * PAGE_SIZE
    }

    fn all_pages(&self) -> Mask {
        (2 << ((self.layout.size() - self.end_of(0)) / PAGE_SIZE)) - 1
    }

    /// The bit of `page`, if it is in this block.
    fn bit_of(&self, page: &Page) -> Option<Mask> {
        let end = (page.start.addr().get() + page.len).checked_sub(self.start.addr().get())?;
        let past_first = end.checked_sub(self.end_of(0))?;
        (end <= self.layout.size()).then(|| 1 << (past_first / PAGE_SIZE))
    }

    /// The start and length of a run of consecutive pages.
    fn span(&self, pages: Range<u32>) -> (NonNull<u8>, usize) {
        let offset = self.end_of(pages.start).saturating_sub(PAGE_SIZE);
        let start = self.start.map_addr(|start| start.saturating_add(offset));
        (start, self.end_of(pages.end - 1) - offset)
    }

    /// Hands out the lowest vacant page. There must be one.
    fn take(&mut self) -> Page {
        let index = self.vacant.trailing_zeros();
        self.vacant ^= 1 << index;
        let (start, len) = self.span(index..index + 1);
        Page { start, len }
    }

    /// Tells the OS to drop the contents of `pages`. An OS page may be larger than one of ours, so
    /// each is released together with its vacant neighbours.
    fn release(&self, mut pages: Mask) {
        while pages != 0 {
            let index = pages.trailing_zeros();
            let first = Mask::BITS - (!self.vacant & ((1 << index) - 1)).leading_zeros();
            let end = index + (self.vacant >> index).trailing_ones();
            let (start, len) = self.span(first..end);
            // SAFETY: these pages are all vacant, and so are ours and hold nothing.
            unsafe { os::release_memory(start, len) };
            pages &= Mask::MAX << end;
        }
    }

    /// # Safety
    /// Every page is vacant.
    unsafe fn free(self) {
        // SAFETY: the block is ours and holds nothing, and came from `alloc` with this layout.
        unsafe {
            os::release_memory(self.start, self.layout.size());
            dealloc(self.start.as_ptr(), self.layout);
        }
    }
}

/// Every block that has a page in use.
#[derive(Default)]
pub(super) struct Blocks {
    by_address: Vec<Block>,
    /// No block before this one has a vacant page.
    search_from: usize,
    bytes: usize,
}

impl Blocks {
    pub(super) fn take(&mut self) -> Page {
        let mut rest = self.search_from..self.by_address.len();
        let found = rest.find(|&index| self.by_address[index].vacant != 0);
        self.search_from = found.unwrap_or_else(|| self.add());
        self.by_address[self.search_from].take()
    }

    /// Takes back the first of `pages`, which are sorted by address, and those after it that lie in
    /// the same block. Returns how many it took.
    ///
    /// # Safety
    /// The pages came from `self`, nothing points into them, and the caller gives up those taken.
    pub(super) unsafe fn give(&mut self, pages: &[Page]) -> usize {
        let index = self.count_up_to(pages[0].start) - 1;
        let block = &mut self.by_address[index];
        let given: Mask = pages.iter().map_while(|page| block.bit_of(page)).sum();
        block.vacant |= given;
        self.search_from = self.search_from.min(index);
        if block.vacant == block.all_pages() {
            self.bytes -= block.layout.size();
            // SAFETY: every page is vacant.
            unsafe { self.by_address.remove(index).free() };
        } else {
            block.release(given);
        }
        given.count_ones() as usize
    }

    /// Whether the heap has grown to where new blocks become larger than the first: 4 MiB.
    pub(super) fn are_many(&self) -> bool {
        self.bytes > BLOCK_SIZES.start * GROWTH
    }

    pub(super) fn shrink(&mut self) {
        self.by_address.shrink_to(2 * self.by_address.len());
    }

    #[cfg(test)]
    pub(super) fn pages_out(&self) -> usize {
        let out = |block: &Block| (block.all_pages() ^ block.vacant).count_ones() as usize;
        self.by_address.iter().map(out).sum()
    }

    /// Allocates a block, and returns its index.
    fn add(&mut self) -> usize {
        let os_pages = (self.bytes / GROWTH).clamp(BLOCK_SIZES.start, BLOCK_SIZES.end);
        let block = Block::new((os_pages * os::page_size()).min(LARGEST_BLOCK));
        let index = self.count_up_to(block.start);
        self.bytes += block.layout.size();
        self.by_address.insert(index, block);
        index
    }

    /// How many blocks start at or before `address`.
    fn count_up_to(&self, address: NonNull<u8>) -> usize {
        self.by_address
            .partition_point(|block| block.start <= address)
    }
}
