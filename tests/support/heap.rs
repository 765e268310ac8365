//! Counts the bytes that the process has allocated and not freed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LIVE: AtomicUsize = AtomicUsize::new(0);

/// The global allocator of a test binary that calls [`live_bytes`].
pub struct Counting;

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller meets the same conditions for this call.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `block` came from `System` with this layout, through `alloc` above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// It says something of a test only if that has the process to itself.
pub fn live_bytes() -> usize {
    let live = LIVE.load(Relaxed);
    assert!(live > 0, "`Counting` is not the global allocator");
    live
}
