//! Memory for tasks and scoped jobs, from thread-local free lists.
//!
//! A task is often made on one thread and freed on another, which is the system allocator's worst
//! case. Here each thread keeps two short lists for each size class, and trades whole lists with
//! that class's [`depot`]. Cells are cut from pages, which go back to the [`reserve`] when all
//! their cells are free. No cell belongs to a thread, so any cell may outlive any thread.
//!
//! | Free memory in | Is at most | Moves on |
//! |---|---|---|
//! | a thread's [`cache`] | two lists of each class | at its [`flush`] |
//! | a [`depot`] | 2 MiB, which pin at most 16 MiB | at any trim |
//! | the [`reserve`] | 32 MiB | at [`trim`], or unused from one [`trim_unused`] to the next |
//! | a [`block`] | not resident | to the global allocator, with the block's last page |
//!
//! `--cfg skua_system_alloc` sends every cell to the global allocator, where the sanitizers can
//! see it. So do Miri and loom.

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

use crate::sync::{MODEL, alloc};
pub(crate) use cache::{flush, promise_flushes};
use class::Class;
use heap::Heap;

/// How long a thread idles before it calls [`trim`]: longer than the gaps in a periodic load, and
/// well within the second that users are promised.
pub(crate) const TRIM_AFTER: Duration = Duration::from_millis(250);

const FREE_LISTS: bool = !(MODEL || cfg!(miri) || cfg!(skua_system_alloc));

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

/// Gives back every page whose cells are all in the depots or in this thread's lists. Since no
/// other trim may follow, nothing more is kept until a thread next takes cells from a depot.
pub(crate) fn trim() {
    flush();
    let heap = Heap::get();
    heap.trim(Duration::ZERO);
    // Only now, so that most pages go together and neighbours share a system call.
    heap.reserve.expect_no_trim();
    heap.trim(Duration::ZERO);
}

/// For a pool that is active, to call every [`TRIM_AFTER`]. Gives back the pages that have been
/// empty since the call before.
pub(crate) fn trim_unused() {
    flush();
    // Less than the whole period, so that a call is not passed over for being a little early.
    Heap::get().trim(TRIM_AFTER * 3 / 4);
}
