//! An allocator for tasks and scoped jobs, built on thread-local free lists.
//!
//! A task is often allocated on one thread and freed on another, which is the system allocator's
//! worst case. So small allocations, called *cells*, are served here, much as in tcmalloc. Sizes
//! are rounded up to a [`class`], and a free cell is in one of four places, from the fastest to the
//! slowest:
//!
//! 1. Each thread has a [`cache`] of two short lists for each class, which it uses with no atomics.
//! 2. Threads exchange whole lists through the class's [`depot`], under a lock.
//! 3. What a depot has no room for goes back to the [`page`] that it was cut from.
//! 4. A page whose cells are all free goes to the [`reserve`], where any class can reuse it. From
//!    there it goes back to its [`block`], which came from the global allocator.
//!
//! No cell belongs to a thread, so any cell may outlive any thread.
//!
//! The danger of such caches is that the memory of a burst is never returned. One cell, even a free
//! one in some list, *pins* its page: the page cannot be given back. So each level has a limit, and
//! is emptied by a *trim*, which the pool's threads run on a timer:
//!
//! | Free memory in | Is at most | Moves on |
//! |---|---|---|
//! | a thread's [`cache`] | two lists of each class | at the thread's [`flush`] |
//! | a [`depot`] | 2 MiB, which pin at most 16 MiB | at any trim |
//! | the [`reserve`] | 32 MiB | at [`trim`], or if unused from one [`trim_unused`] to the next |
//! | a [`block`] | not resident | to the global allocator, with the block's last page |
//!
//! `--cfg skua_system_alloc` sends every cell to the global allocator, where the sanitizers can see
//! it. Builds for Miri and loom do the same, and so does a target with no threads to trim.

#![allow(unsafe_code)]

mod block;
mod cache;
mod class;
mod depot;
mod heap;
mod list;
mod page;
mod reserve;

#[cfg(test)]
mod tests;

use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;
use std::time::Duration;

use crate::os::HAS_THREADS;
use crate::sync::{MODEL, alloc};
pub(crate) use cache::{flush, promise_flushes};
use class::Class;
use heap::Heap;

/// How long a thread idles before it calls [`trim`]. It is longer than the gaps in most periodic
/// loads, and well under the second within which the docs say that memory is returned.
pub(crate) const TRIM_AFTER: Duration = Duration::from_millis(250);

/// Whether cells come from the free lists. If not, they come from the global allocator.
const FREE_LISTS: bool = HAS_THREADS && !(MODEL || cfg!(miri) || cfg!(skua_system_alloc));

/// Allocates memory for `layout`.
///
/// # Panics
/// If its size is zero.
#[inline]
pub(crate) fn allocate(layout: Layout) -> NonNull<u8> {
    assert!(layout.size() > 0);
    match Class::of(layout).filter(|_| FREE_LISTS) {
        Some(class) => cache::take(class),
        // SAFETY: the size is not zero.
        None => NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| handle_alloc_error(layout)),
    }
}

/// Frees a cell, on any thread.
///
/// # Safety
/// `cell` came from [`allocate`] with the same `layout`, and is not used again.
#[inline]
pub(crate) unsafe fn free(cell: NonNull<u8>, layout: Layout) {
    match Class::of(layout).filter(|_| FREE_LISTS) {
        // SAFETY: the same layout chose the same class in `allocate`.
        Some(class) => unsafe { cache::give(class, cell) },
        // SAFETY: the same layout chose the global allocator in `allocate`.
        None => unsafe { alloc::dealloc(cell.as_ptr(), layout) },
    }
}

/// For a thread that has gone idle. Gives back every page that has no cell in use or in another
/// thread's cache. This may be the last trim for a long time, so afterwards the depots and the
/// reserve keep nothing, until some thread allocates from a depot again.
pub(crate) fn trim() {
    flush();
    let heap = Heap::get();
    heap.trim(Duration::ZERO);
    // The first trim ran while the reserve still collected pages, so it released them together,
    // with one system call for each run of neighbours. The second catches what was freed in
    // between.
    heap.reserve.expect_no_trim();
    heap.trim(Duration::ZERO);
}

/// For a busy pool to call every [`TRIM_AFTER`]. Gives back the pages that have been empty since
/// the call before.
pub(crate) fn trim_unused() {
    flush();
    // Less than the whole period, so that a call is not passed over for being a little early.
    Heap::get().trim(TRIM_AFTER * 3 / 4);
}
